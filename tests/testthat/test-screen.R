# What the default screen sets aside, and what it keeps.

test_that("gross outliers that overlap the tail do not inflate the estimate", {
  expect_lt(mean_error(clipcov, 10, 1000, 4, "t", df = 8, contamination = 0.01), 0.15)
  expect_lt(mean_error(clipcov, 10, 400, 2, contamination = 0.2), 0.3)
})

test_that("a tight cluster of ordinary norm is found by its direction", {
  x <- spiked_rows(400, 100)
  x[1:40, ] <- 0.1 * x[1:40, ] + sqrt(150 / 100)
  fit <- clipcov(x)
  expect_identical(fit$outliers, 1:40)
  expect_lt(relative_error(fit$cov, attr(x, "sigma")), 0.4)
})

test_that("a tight cluster of a few rows is found among many", {
  for (seed in 1:5) {
    x <- spiked_rows(400, 100, seed = seed)
    x[1:20, ] <- 0.1 * x[1:20, ] + sqrt(150 / 100)
    expect_identical(clipcov(x)$outliers, 1:20)
  }
})

test_that("a lone outlier is set aside, though its fold never trained on one", {
  x <- spiked_rows(100, 4)
  x[17, 2] <- 100
  expect_identical(clipcov(x)$outliers, 17L)
  expect_length(clipcov(x, screen = FALSE)$outliers, 0)
})

test_that("a group beyond the largest share stays, with a warning of a mixture", {
  x <- spiked_rows(400, 4)
  x[1:168, ] <- x[1:168, ] + 200
  expect_warning(fit <- clipcov(x), "mixture", class = "clipcov_warning_mixture")
  expect_length(fit$outliers, 0)
  wider <- clipcov(x, control = clipcov_control(max_share = 0.49))
  expect_identical(wider$outliers, 1:168)
})

test_that("a group just over the largest share is not cut through", {
  x <- withr::with_seed(1, matrix(rnorm(8000), 100))
  x[1:35, ] <- x[1:35, ] + 8
  for (data in list(x, freeny.x)) {
    expect_warning(fit <- clipcov(data), class = "clipcov_warning_mixture")
    expect_length(fit$outliers, 0)
  }
  x[100, ] <- -1000
  expect_warning(fit <- clipcov(x), class = "clipcov_warning_mixture")
  expect_identical(fit$outliers, 100L)
})

test_that("outliers along the weakest direction are set aside", {
  withr::local_seed(1)
  axes <- qr.Q(qr(matrix(rnorm(400), 20)))
  z <- matrix(rnorm(8000), 400)
  z[1:40, 20] <- z[1:40, 20] + 15
  expect_identical(clipcov(z %*% (1e3^seq(0, -1, length.out = 20) * axes))$outliers, 1:40)
})

test_that("clean skewed laws keep their rows and their variances", {
  withr::local_seed(1)
  laws <- list(
    function(size) rnbinom(size, mu = 5, size = 0.3), function(size) rbeta(size, 0.3, 3),
    function(size) rweibull(size, 0.5), function(size) rexp(size) * (runif(size) < 0.3), rlnorm
  )
  for (law in laws) {
    for (d in c(1, 5)) {
      x <- matrix(law(5000 * d), 5000)
      fit <- expect_silent(clipcov(x))
      expect_lt(length(fit$outliers), 10)
      expect_lt(mean(abs(diag(fit$cov) / diag(cov(x)) - 1)), 0.1)
      expect_lt(max(abs(diag(fit$cov) / diag(cov(x)) - 1)), 0.2)
    }
  }
})

test_that("the mode of skewed columns is no tight cluster", {
  withr::local_seed(1)
  for (run in 1:3) {
    related <- pnorm(sqrt(0.5) * (rnorm(2000) + matrix(rnorm(8000), 2000)))
    expect_lt(length(clipcov(qgamma(related, 0.5))$outliers), 10)
    expect_lt(length(clipcov(matrix(rgamma(8000, 0.1), 2000))$outliers), 10)
  }
})

test_that("outliers() gives about the stated share of Gaussian rows", {
  for (size in list(c(2000, 4), c(400, 100))) {
    fit <- clipcov(spiked_rows(size[1], size[2]))
    expect_equal(length(outliers(fit, 0.975)) / size[1] / 0.025, 1, tolerance = 0.5)
    expect_lt(length(suppressMessages(outliers(fit, 0.999))) / size[1], 0.006)
  }
})

test_that("outliers() finds most random responders in a survey", {
  withr::local_seed(1)
  found <- replicate(10, {
    traits <- matrix(rnorm(10000), 500) %*% chol(0.6 + diag(0.4, 20))
    answers <- matrix(findInterval(traits, c(-1.3, -0.5, 0.5, 1.3)), 500)
    answers[1:50, ] <- sample(0:4, 1000, TRUE)
    sum(1:50 %in% suppressMessages(outliers(clipcov(answers), level = 0.999)))
  })
  expect_gte(min(found), 42)
})

test_that("iris and swiss, which hold groups, keep every row", {
  for (x in list(iris[, 1:4], swiss)) {
    fit <- expect_silent(clipcov(x))
    expect_length(fit$outliers, 0)
    expect_equal(operator_norm(fit$cov), operator_norm(cov(x)), tolerance = 0.15)
  }
})

test_that("the known outliers of hbk, starsCYG and wood are found", {
  skip_if_not_installed("robustbase")
  expect_identical(clipcov(robustbase::hbk[, 1:3])$outliers, 1:14)
  expect_identical(clipcov(robustbase::starsCYG)$outliers, c(11L, 20L, 30L, 34L))
  distance <- clipcov(robustbase::wood[, 1:5])$rows$robust_distance
  expect_setequal(order(-distance)[1:4], c(4, 6, 8, 19))
})

test_that("the known outliers of the octane spectra are found", {
  skip_if_not_installed("rrcov")
  sets <- new.env()
  data("octane", package = "rrcov", envir = sets)
  expect_identical(clipcov(sets$octane[, -1])$outliers, c(25:26, 36:39))
})

test_that("a slipped decimal point is found beside skewed and collinear columns, and named", {
  withr::local_seed(1)
  for (run in 1:10) {
    pupils <- rlnorm(400, 6, 1.2)
    x <- cbind(pupils, teachers = pupils / rnorm(400, 20, 2), age = round(rnorm(400, 45, 9)))
    x[1:3, "age"] <- 10 * x[1:3, "age"]
    fit <- clipcov(x)
    expect_true(all(1:3 %in% outliers(fit)))
    expect_equal(fit$cov[3, 3], var(x[-(1:3), 3]), tolerance = 0.12)
  }
  expect_match(printed(fit), "outliers: [1-3] \\(age = ")
  expect_match(printed(clipcov_chunked(list(x[1:99, ], x[-(1:99), ]))), "farthest out in `age`")
  expect_true(predict(fit, c(400, 20, 450))$outlier)
})

test_that("errors are found in a column of repeated values, on either side", {
  withr::local_seed(1)
  age <- rep(round(rnorm(90, 48, 10)), sample(1:9, 90, TRUE))
  expect_identical(outliers(clipcov(replace(age, 1:3, c(310, 320, 630)))), 1:3)
  income <- cbind(round(rlnorm(400, 5, 1)), rlnorm(400, 0, 1.5))
  income[1:20, 1] <- -999
  expect_true(all(1:20 %in% outliers(clipcov(income))))
})

test_that("errors in every column never cost over the largest share of the rows", {
  x <- withr::with_seed(1, matrix(rnorm(4000), 200))
  x[cbind(1:160, 1:20)] <- 40
  expect_lt(length(outliers(suppressWarnings(clipcov(x)))), 200 / 3)
})

test_that("no column of few Gaussian rows shows a gap by chance", {
  skip_on_cran()
  flagged <- vapply(1:100, function(seed) {
    length(clipcov(withr::with_seed(seed, matrix(rnorm(2400), 30)))$outliers) > 0
  }, NA)
  expect_lte(sum(flagged), 1)
})

test_that("a column that only outliers vary in gets a warning", {
  x <- cbind(tidy_rows(), flag = 0)
  x[5, ] <- c(300, 300, 300, 1)
  expect_warning(clipcov(x), "vary in `flag`", class = "clipcov_warning_constant")
})

test_that("case weights count in the screen and in the clipping", {
  x <- withr::with_seed(1, matrix(rnorm(5000), 1000))
  weights <- 0.94^(999:0)
  ratio <- function(x, ...) {
    sum(diag(clipcov(x, weights = weights)$cov)) / sum(diag(cov.wt(x, replace(weights, ...))$cov))
  }
  # Old rows of no weight do not hide a recent error.
  old <- x * rep(c(10, 1), c(850, 150))
  old[995, ] <- 15
  expect_equal(ratio(old, 995, 0), 1, tolerance = 0.1)
  # Five volatile days count by their weight.
  expect_equal(ratio(x * rep(c(1, 3), c(995, 5)), 0, 0), 1, tolerance = 0.1)
  # One row with most of the weight cannot hide.
  x[1, ] <- 8
  fit <- suppressWarnings(clipcov(x, weights = c(2000, rep(1, 999))))
  expect_identical(outliers(fit), 1L)
})

test_that("a far group does not take the clean tail of other columns with it", {
  withr::local_seed(1)
  x <- simulate_rows(10000, diag(10), "t", df = 4.5)
  x[1:1000, ] <- rnorm(10000) + rep(seq(3, 21, by = 2), each = 1000)
  aside <- outliers(clipcov(x))
  expect_identical(aside[1:1000], 1:1000)
  expect_lt(length(aside), 1010)
})

test_that("a clean heavy tail on all sides seldom loses a part", {
  skip_on_cran()
  withr::local_seed(1)
  aside <- replicate(200, length(outliers(clipcov(simulate_rows(400, diag(20), "t", df = 3)))))
  expect_lt(mean(aside > 4), 0.13)
})
