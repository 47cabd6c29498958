# Small versions of the targets that bench/accuracy.R measures.

mean_error <- function(estimator, runs, ...) {
  mean(vapply(seq_len(runs), function(seed) {
    x <- spiked_rows(..., seed = seed, mean = 3)
    relative_error(as.matrix(estimator(x)), attr(x, "sigma"))
  }, 0))
}

test_that("gross outliers cost little, at small and large n", {
  expect_lt(
    mean_error(clipcov, 60, 40, 4, contamination = 0.1),
    1.5 * mean_error(clipcov, 60, 40, 4)
  )
  clean <- mean_error(clipcov, 10, 400, 20)
  expect_lt(mean_error(clipcov, 10, 400, 20, contamination = 0.1), 1.3 * clean)
  expect_lt(mean_error(clipcov, 10, 400, 20, contamination = 0.2), 1.6 * clean)
  expect_lt(mean_error(clipcov, 2, 50000, 4, contamination = 0.1), 0.06)
})

test_that("clean Gaussian rows lose little and are almost never set aside", {
  expect_lt(mean_error(clipcov, 100, 40, 4), 1.15 * mean_error(cov, 100, 40, 4))
  expect_lt(mean_error(clipcov, 10, 60, 60), 1.15 * mean_error(cov, 10, 60, 60))
  flagged <- vapply(1:200, function(seed) {
    length(clipcov(spiked_rows(40, 4, seed = seed))$outliers) > 0
  }, NA)
  expect_lt(mean(flagged), 0.02)
})

test_that("heavy tails are estimated better than by cov()", {
  for (df in c(3, 4.5)) {
    expect_lt(
      mean_error(clipcov, 60, 100, 10, "t", df = df),
      mean_error(cov, 60, 100, 10, "t", df = df)
    )
  }
})

test_that("a small pilot extends its tail, and does not clip a large sample hard", {
  x <- spiked_rows(40000, 2, "t")
  fit <- clipcov(x, control = clipcov_control(pilot_rows = 500))
  expect_identical(fit$path$gamma, clipcov(x)$path$gamma)
  expect_lt(sum(fit$weights < 1), 20)
  expect_lt(relative_error(fit$cov, clipcov(x)$cov), 0.03)
})

test_that("a tight cluster of ordinary norm is found by its direction", {
  x <- spiked_rows(400, 100)
  x[1:40, ] <- 0.1 * x[1:40, ] + sqrt(150 / 100)
  fit <- clipcov(x)
  expect_identical(fit$outliers, 1:40)
  expect_lt(relative_error(fit$cov, attr(x, "sigma")), 0.4)
})

test_that("a lone outlier is set aside, though its fold never trained on one", {
  x <- spiked_rows(100, 4)
  x[17, 2] <- 100
  expect_identical(clipcov(x)$outliers, 17L)
  expect_length(clipcov(x, screen = FALSE)$outliers, 0)
})

test_that("reaching the largest share warns of a mixture", {
  x <- spiked_rows(400, 4)
  x[1:168, ] <- x[1:168, ] + 200
  expect_warning(fit <- clipcov(x), "mixture", class = "clipcov_warning_mixture")
  expect_lt(length(fit$outliers), 168)
  wider <- clipcov(x, control = clipcov_control(max_share = 0.49))
  expect_identical(wider$outliers, 1:168)
})

seeds_that <- function(x, holds) {
  sum(vapply(1:20, function(seed) {
    holds(clipcov(x, control = clipcov_control(seed = seed)))
  }, NA))
}

test_that("iris has no outliers and keeps its top eigenvalue", {
  top <- operator_norm(cov(iris[, 1:4]))
  expect_gte(seeds_that(iris[, 1:4], function(fit) {
    length(fit$outliers) == 0 && abs(operator_norm(fit$cov) / top - 1) < 0.15
  }), 18)
})

test_that("the known outliers of hbk are found", {
  skip_if_not_installed("robustbase")
  expect_gte(seeds_that(robustbase::hbk[, 1:3], function(fit) {
    identical(fit$outliers, 1:14)
  }), 18)
})

test_that("the known outliers of the octane spectra are found", {
  skip_if_not_installed("rrcov")
  sets <- new.env()
  data("octane", package = "rrcov", envir = sets)
  expect_gte(seeds_that(sets$octane[, -1], function(fit) {
    identical(fit$outliers, c(25:26, 36:39))
  }), 18)
})
