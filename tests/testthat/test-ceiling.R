# Theorem 7 of the methods vignette, on rows that go to infinity with no gap between them.

x <- withr::with_seed(1, cbind(rlnorm(300), matrix(rnorm(600), 300)))
# 45 values climb from the column's tail, each the same factor beyond the last.
climbing <- function(factor) replace(x, 1:45, 3 * factor^(1:45))

theorem_7 <- function(fit, values, screen) {
  distance <- abs(values - median(values))
  n <- length(values)
  u <- median(distance[distance > 0])
  k <- ceiling(sum(distance > 0) / 5)
  q <- pmax(sort(distance, decreasing = TRUE)[c(k, 4)], 2 * u)
  b <- q[1] * sqrt(n + 7.5 * k * q[1] / u)
  # The centre pulls in at most a fifth of the rows for the one column, and sqrt(n) more.
  whole <- nobs(fit) - k - sqrt(n)
  own <- if (screen) b else q[2] * sqrt(n + 26)
  sqrt(min(fit$inflation, 3^(1 / 16)) / (nobs(fit) - 1)) * (own + 2.5 * n / whole * b)
}

test_that("rows that the screen misses cannot raise a variance beyond the bound", {
  for (factor in c(1.1, 1.3, 2, 100)) {
    far <- climbing(factor)
    fit <- suppressWarnings(clipcov(far))
    expect_lt(sqrt(fit$cov[1, 1]), theorem_7(fit, far[, 1], TRUE))
    expect_equal(diag(fit$cov)[2:3], c(1, 1), tolerance = 0.3)
  }
  expect_gt(sd(climbing(1.3)[, 1]), 100 * theorem_7(fit, climbing(1.3)[, 1], TRUE))
})

test_that("with no screen, a column withstands three wild values, in every source", {
  for (count in 1:3) {
    wild <- replace(x, 300 + seq_len(count), 1e9)
    fit <- clipcov(wild, screen = FALSE)
    expect_lt(sqrt(fit$cov[2, 2]), theorem_7(fit, wild[, 2], FALSE))
    expect_lt(fit$cov[2, 2], 2.5)
    expect_equal(clipcov_chunked(list(wild[1:99, ], wild[-(1:99), ]), screen = FALSE)$cov, fit$cov)
    # The pilot need not have seen them.
    sampled <- clipcov(wild, screen = FALSE, control = clipcov_control(pilot_rows = 30))
    expect_lt(sampled$cov[2, 2], 15)
  }
})

test_that("the estimate follows such rows without a jump", {
  skip_on_cran()
  fits <- lapply(seq(1, 1.12, 0.002), function(factor) clipcov(climbing(factor)))
  expect_identical(unique(vapply(fits, nobs, 0L)), 300L)
  expect_lt(max(abs(diff(log(vapply(fits, function(fit) fit$cov[1, 1], 0))))), 0.15)
  expect_equal(predict(fits[[61]], climbing(1.12))$weight, fits[[61]]$weights)
})

test_that("the ceiling holds in chunks, and where the pilot sees a sample", {
  far <- climbing(1.1)[rep(1:300, 4), ] * (1 + sin(1:3600) / 100)
  keeping <- function(...) {
    suppressWarnings(clipcov(far, control = clipcov_control(max_share = 0.001, ...)))$cov[1, 1]
  }
  expected <- keeping()
  expect_lt(expected, var(far[, 1]) / 3)
  expect_equal(keeping(pilot_rows = 600), expected, tolerance = 0.5)
  expect_equal(clipcov_chunked(list(far[1:500, ], far[-(1:500), ]))$cov, clipcov(far)$cov)
})

test_that("it holds beside a dummy, and where every row is far out in some column", {
  withr::local_seed(1)
  beside <- cbind(c(rnorm(81), rep(1e9, 19)), rbinom(100, 1, 0.3))
  fit <- suppressWarnings(clipcov(beside, control = clipcov_control(max_share = 0.05)))
  expect_lt(fit$cov[1, 1], 100)
  strewn <- replace(matrix(rnorm(1000), 100), cbind(1:100, 1:10), 1e9)
  for (scale in list(NULL, TRUE, FALSE)) {
    expect_lt(max(suppressWarnings(clipcov(strewn, scale = scale))$cov), 100)
  }
})
