expect_matches_paper <- function(x, labels, ...) {
  reference <- reference_fit(x, labels, ...)
  for (kernel in available_kernels()) {
    for (select in c("minupper", "lepski")) {
      fit <- suppressWarnings(
        clipcov_plain(x, select, folds = labels, ..., kernel = kernel),
        classes = "clipcov_warning_mean"
      )
      level <- reference[[select]]
      testthat::expect_equal(fit$path, reference$path, tolerance = 1e-9)
      testthat::expect_equal(fit$gamma, reference$path$gamma[level])
      testthat::expect_equal(fit$cov, reference$covs[[level]], tolerance = 1e-9)
    }
  }
  testthat::expect_equal(fit$n.obs, reference$n)
  testthat::expect_equal(
    certificate(fit)$envelope, reference$path$envelope[level],
    tolerance = 1e-9
  )
  invisible(reference)
}

test_that("every number of folds agrees with the paper, odd folds included", {
  skip_on_cran()
  for (folds in 2:10) {
    x <- spiked_rows(61 + folds, 5, "t", contamination = 0.1, seed = folds)
    expect_matches_paper(x, rep_len(seq_len(folds), nrow(x)))
  }
})

test_that("other constants agree with the paper", {
  skip_on_cran()
  x <- spiked_rows(164, 3, "t", seed = 2)
  labels <- rep(c("b", "a"), c(110, 54))
  for (rho in c(1.3, 3, 10)) expect_matches_paper(x, labels, rho = rho)
  expect_matches_paper(x, labels, delta = 0.5, c_bias = 7)
})

test_that("ties, zero rows and degenerate folds agree with the paper", {
  skip_on_cran()
  withr::local_seed(3)
  labels <- rep(1:2, 49)
  expect_matches_paper(matrix(sample(-2:2, 294, TRUE), 98), labels)
  expect_matches_paper(matrix(rnorm(196), 98) * (runif(98) < 0.3), labels)
  expect_matches_paper(matrix(rnorm(196), 98) * (labels == 1), labels)
  expect_matches_paper(matrix(sample(c(-1, 1), 98, TRUE) / 3), labels)
  expect_matches_paper(matrix(0, 98, 2), labels)
})

test_that("one column, many columns and d > n agree with the paper", {
  expect_matches_paper(spiked_rows(50, 1, "t"), rep(1:2, 25))
  expect_matches_paper(spiked_rows(90, 37, "t"), rep(1:3, 30))
  expect_matches_paper(spiked_rows(21, 45, contamination = 0.1), rep(1:3, 7))
  wide <- spiked_rows(12, 131)[c(1:12, 1:4), ] * (1:16 != 7)
  expect_matches_paper(wide, rep(1:2, each = 8))
})

test_that("long folds agree, where blocks are full and Lepski stops early", {
  skip_on_cran()
  x <- spiked_rows(2200, 2, contamination = 0.45, seed = 4)
  reference <- expect_matches_paper(x, rep(1:2, 1100))
  expect_lt(reference$lepski, nrow(reference$path))
})

test_that("each fold's quantities can be inspected", {
  x <- spiked_rows(40, 3, "t")
  labels <- rep(1:3, c(10, 13, 17))
  folds <- clipcov_plain(x, folds = labels)$folds
  second <- lapply(reference_fit(x, labels)$cells, `[[`, 2)
  expect_equal(unique(folds$size), c(10, 12, 16))
  columns <- c(
    radius = "radius", variance_norm = "variance", envelope = "envelope",
    bias = "bias"
  )
  for (name in names(columns)) {
    expect_equal(
      folds[folds$fold == 2, name], vapply(second, `[[`, 0, columns[[name]])
    )
  }
})

test_that("a case worked by hand", {
  # The grid is 1/4, 1/2. The first fold trains on the norms 1, 1, 2, 5, so its
  # radii are 2 and 1; the second trains on 1, 2, 3, 4 and gets 3 and 2.
  x <- c(1, -2, 3, -4, -1, 1, 2, -5)
  fit <- clipcov_plain(x, folds = rep(1:2, each = 4), gamma = 1 / 4)
  expect_equal(fit$folds$radius, c(2, 1, 3, 2))
  # At 1/4 the clipped squares are 1, 4, 4, 4 and 1, 1, 4, 9.
  expect_equal(c(fit$cov), 28 / 8)
  expect_equal(fit$weights, c(1, 1, 4 / 9, 4 / 16, 1, 1, 1, 9 / 25))
  # In each fold and level at most one pair differs.
  expect_equal(fit$folds$variance_norm, c(3 / 4, 0, 5 / 9, 0)^2 / 4)
  # Blocks have one row: the medians of 0 0 9 16, 0 4 9 16 and twice 0 0 0 25.
  expect_equal(fit$folds$bias, c(4.5, 6.5, 0, 0))
  # alpha = 0.025 / 8, and at 1/2 both proxies vanish.
  first <- log(4 * 320 / 3)
  bernstein <- first / 12 + (sqrt(5 / 3) + 1) * sqrt(first * log(2560)) / 4
  expect_equal(fit$path$envelope[2], (1 + 4) / 2 * bernstein)
})

test_that("a fixed level joins the grid", {
  x <- spiked_rows(100, 3, "t")
  chosen <- clipcov_plain(x)
  expect_identical(clipcov_plain(x, gamma = chosen$gamma)$cov, chosen$cov)
  fixed <- clipcov_plain(x, gamma = 0.1)
  expect_identical(fixed$gamma, 0.1)
  expect_identical(fixed$path$gamma, sort(c(chosen$path$gamma, 0.1)))
})

test_that("paired differences are the paper's", {
  x <- spiked_rows(80, 3, "t", mean = 50)
  differences <- (x[c(TRUE, FALSE), ] - x[c(FALSE, TRUE), ]) / sqrt(2)
  fit <- clipcov(
    x, "paired",
    scale = FALSE, screen = FALSE, gamma = 1 / 8,
    control = clipcov_control(rep(1:2, each = 40), refit = FALSE)
  )
  plain <- clipcov_plain(differences, folds = rep(1:2, each = 20), gamma = 1 / 8)
  expect_equal(fit$cov, plain$cov)
  expect_equal(fit$weights, rep(plain$weights, each = 2))
  expect_equal(fit$center, rep(50, 3), tolerance = 0.02)
})
