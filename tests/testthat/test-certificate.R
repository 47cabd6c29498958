kinds_of_fit <- function(x) {
  list(
    clipcov(x), clipcov(x, scale = TRUE), clipcov(x, FALSE, screen = FALSE),
    clipcov(x, "paired"), clipcov(x, select = "lepski"), clipcov_plain(x)
  )
}

test_that("the radius reaches the farther bound, for wide data too", {
  skip_on_cran()
  for (shape in list(c(300, 1), c(301, 6), c(200, 40), c(24, 60), c(20, 90))) {
    x <- spiked_rows(shape[1], shape[2], "t", contamination = 0.05)
    for (fit in kinds_of_fit(x)) {
      bound <- certificate(fit)
      margin <- max(operator_norm(bound$upper - fit$cov), operator_norm(fit$cov - bound$lower))
      expect_identical(bound$target, "clipped")
      expect_gte(lowest_eigenvalue(bound$upper - bound$lower), 0)
      expect_gte(bound$radius, margin)
      if (shape[2] < shape[1]) {
        expect_equal(bound$radius, margin, tolerance = 1e-9)
      } else if (fit$settings$norm == "euclidean") {
        expect_equal(bound$radius, margin, tolerance = 0.01)
      }
    }
  }
})

test_that("the radius is near twice the error, and follows the effective rank", {
  skip_on_cran()
  relative <- function(x) certificate(clipcov(x))$radius / operator_norm(attr(x, "sigma"))
  for (case in list(c(2000, 4, 0.24), c(20000, 10, 0.087), c(2000, 50, 0.5), c(400, 200, 3.2))) {
    expect_lt(relative(spiked_rows(case[1], case[2], "t", df = 8)), case[3])
  }
  withr::local_seed(1)
  radii <- vapply(c(10, 160), function(d) {
    sigma <- diag(c(1, rep(4 / (d - 1), d - 1)))
    relative(structure(simulate_rows(4000, sigma), sigma = sigma))
  }, 0)
  expect_lt(radii[2], 1.3 * radii[1])
})

test_that("bounds are relative in small directions, in any units", {
  withr::local_seed(1)
  sigma <- 0.9^abs(outer(1:4, 1:4, "-"))
  last <- confint(clipcov(simulate_rows(20000, sigma)))[4, ]
  expect_lt(max(abs(last / eigen(sigma)$values[4] - 1)), 0.15)
  x <- simulate_rows(2000, 0.6 + diag(0.4, 4))
  for (units in list(rep(1, 4), c(1e-6, 1, 40, 1e9))) {
    fit <- clipcov(x %*% diag(units))
    expect_lt(max(confint(fit, "correlations")[, ] %*% c(-1, 1)) / 2, 0.2)
    expect_lt(max(confint(fit, "correlations", kurtosis = 3)[, ] %*% c(-1, 1)) / 2, 0.35)
  }
})

test_that("the envelope is the paper's where its theorem applies, and else a bound too", {
  x <- spiked_rows(2000, 5, "t", df = 8)
  for (fit in list(clipcov_plain(x), clipcov(x, scale = FALSE))) {
    expect_equal(certificate(fit)$envelope, fit$path$envelope[fit$path$gamma == fit$gamma])
  }
  far <- clipcov(spiked_rows(20000, 2, "t", df = 3), scale = FALSE, gamma = 0.5)
  expect_identical(certificate(far)$envelope, certificate(far)$radius)
})

test_that("the paper's envelope has the data's units, any delta, and covers heavier levels", {
  x <- 40 * matrix(spiked_rows(24, 2), 24)
  labels <- rep(1:2, 12)
  for (delta in c(0.05, 0.3)) {
    path <- reference_fit(x, labels, delta)$path
    envelopes <- vapply(path$gamma, function(gamma) {
      certificate(clipcov_plain(x, folds = labels, gamma = gamma), delta = delta)$envelope
    }, 0)
    expect_equal(envelopes, path$envelope)
  }
  # Every level has the radius 1, until one of them is given another.
  fit <- clipcov_plain(rep(c(1, -1, 0, 0), 100), folds = rep(1:2, each = 200), gamma = 1 / 64)
  expect_identical(nrow(fit$bounds$envelope$squares), sum(fit$path$gamma >= 1 / 64))
  fit$bounds$envelope$squares[2, ] <- 3
  expect_equal(certificate(fit)$envelope, 3 * fit$path$envelope[1])
})

test_that("few rows and many columns leave a finite bound on the covariance", {
  x <- spiked_rows(400, 200, "t", df = 8)
  expect_lt(certificate(clipcov(x), kurtosis = 4.5)$radius, 10 * operator_norm(attr(x, "sigma")))
})

test_that("a smaller delta widens the bounds without a refit", {
  fit <- clipcov(spiked_rows(500, 4))
  usual <- certificate(fit)
  strict <- certificate(fit, delta = 1e-4)
  expect_identical(strict$delta, 1e-4)
  expect_gt(strict$envelope, usual$envelope)
  expect_gt(lowest_eigenvalue(strict$upper - usual$upper), 0)
  expect_equal(strict$radius, max(
    operator_norm(fit$cov - strict$lower), operator_norm(strict$upper - fit$cov)
  ))
})

test_that("a stated kurtosis bounds the covariance of every kind of fit", {
  skip_on_cran()
  x <- spiked_rows(20000, 3, "t", df = 8)
  for (fit in kinds_of_fit(x)) {
    bound <- certificate(fit, kurtosis = 4.5)
    expect_identical(bound$target, "covariance")
    expect_true(is_between(attr(x, "sigma"), bound$lower, bound$upper))
    expect_gt(bound$radius, certificate(fit)$radius)
    expect_lt(bound$radius, Inf)
    expect_gt(lowest_eigenvalue(certificate(fit, kurtosis = 6)$upper - bound$upper), 0)
    dirty <- certificate(fit, kurtosis = 4.5, contamination = 0.01)
    expect_gt(lowest_eigenvalue(bound$lower - dirty$lower), 0)
    expect_gt(dirty$radius, bound$radius)
  }
})

test_that("an infinite bound is explained", {
  bound <- certificate(clipcov(spiked_rows(40, 2)), kurtosis = 9)
  expect_identical(bound$radius, Inf)
  expect_identical(bound$upper, diag(Inf, 2))
  expect_true(all(is.finite(bound$lower)))
  expect_match(printed(bound), "no finite upper bound.*More rows")
  swamped <- certificate(clipcov(1:40), kurtosis = 3, contamination = 0.99)
  expect_false(anyNA(unlist(swamped[c("lower", "upper", "radius")])))
})

test_that("a kurtosis that the data contradict gives a warning", {
  heavy <- clipcov(spiked_rows(5000, 4, "t", df = 3))
  expect_warning(certificate(heavy, kurtosis = 3), class = "clipcov_warning_kurtosis")
  for (seed in 1:10) {
    light <- clipcov(spiked_rows(40 * seed^2, 4, seed = seed))
    expect_silent(certificate(light, kurtosis = 3))
  }
})

test_that("bad arguments to certificate() are errors", {
  fit <- clipcov(tidy_rows())
  expect_error(certificate(diag(2)), "`fit` must be a fit")
  expect_error(certificate(fit, kurtosis = 0), "3 for a Gaussian")
  expect_error(certificate(fit, kurtosos = 3), "Unknown argument: `kurtosos`")
  expect_error(certificate(fit, contamination = 0.1), "needs `kurtosis`")
  expect_error(certificate(fit, kurtosis = 3, contamination = 5), "`contamination`")
})

test_that("shrinkage gives an invertible matrix within its own radius", {
  collinear <- cbind(tidy_rows(), tidy_rows(), 1)
  for (x in list(spiked_rows(30, 80), collinear)) {
    for (scale in c(FALSE, TRUE)) {
      fit <- clipcov(x, scale = scale, shrink = TRUE)
      bound <- certificate(fit)
      expect_true(fit$shrinkage > 0 && fit$shrinkage <= 1)
      expect_equal(unname(solve(fit$cov) %*% fit$cov), diag(ncol(x)))
      expect_identical(bound$upper, certificate(update(fit, shrink = FALSE))$upper)
      expect_gte(bound$radius, -lowest_eigenvalue(fit$cov - bound$upper))
      expect_gte(bound$radius, -lowest_eigenvalue(bound$lower - fit$cov))
    }
  }
  expect_error(clipcov(matrix(1, 20, 2), shrink = TRUE), "No column varies")
})

test_that("an `na.action` that fills cells in gets no certificate", {
  x <- replace(tidy_rows(), seq(2, 120, 2), NA)
  fill <- function(x) replace(x, is.na(x), 5)
  for (fit in list(clipcov(x, na.action = fill), clipcov_chunked(list(x), na.action = fill))) {
    expect_error(certificate(fit), "`na.action` filled in", class = "clipcov_error_certificate")
  }
})
