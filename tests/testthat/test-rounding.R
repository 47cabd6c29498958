correlation <- 0.5^abs(outer(1:4, 1:4, "-"))

# With scales this far apart, each eigenvalue is its column's variance given the
# larger columns.
graded_eigenvalues <- function(sigma) {
  by_size <- order(-diag(sigma))
  diag(chol(sigma[by_size, by_size]))^2
}

test_that("eigenvalue limits are true and informative in mixed units", {
  skip_on_cran()
  withr::local_seed(1)
  for (spread in list(c(2e-4, 5, 3e7, 1e12), c(1e12, 1e-12, 1e4, 1e-4))) {
    sigma <- correlation * tcrossprod(spread)
    truth <- graded_eigenvalues(sigma)
    for (run in 1:3) {
      fit <- clipcov(matrix(rnorm(80000), ncol = 4) %*% chol(sigma), scale = TRUE)
      limits <- confint(fit, kurtosis = 3) / truth
      expect_true(all(limits[, "lower"] > 0.2 & limits[, "lower"] < 1))
      expect_true(all(limits[, "upper"] > 1 & limits[, "upper"] < 2))
      expect_equal(prcomp(fit)$sdev^2 / graded_eigenvalues(fit$cov), rep(1, 4), tolerance = 1e-6)
    }
  }
})

test_that("eigenvalues are enclosed at any scales, also of an indefinite bound", {
  withr::local_seed(1)
  for (reach in c(10, 20, 70)) {
    sigma <- correlation * tcrossprod(sample(10^seq(-reach, reach, length.out = 4)))
    truth <- graded_eigenvalues(sigma)
    bounds <- allow_for_rounding(list(lower = sigma, upper = sigma), 1, diag(sigma))
    expect_true(all(eigenvalues_below(bounds$lower) <= truth * (1 + 1e-12)))
    expect_true(all(eigenvalues_above(bounds$upper) >= truth * (1 - 1e-12)))
    expect_equal(covariance_spectrum(sigma)$values / truth, rep(1, 4))
  }
  lower <- diag(c(1e-6, -3, 1e20))
  expect_equal(eigenvalues_below(lower)[1:2] / c(1e20, 1e-6), c(1, 1), tolerance = 1e-6)
  expect_lte(eigenvalues_below(lower)[3], -3)
})

test_that("components of collinear and constant columns are orthonormal and exact", {
  x <- tidy_rows(200)
  fit <- clipcov(cbind(x, sum = x[, 1] + x[, 2], one = 1))
  pca <- prcomp(fit)
  expect_equal(crossprod(pca$rotation), diag(5), ignore_attr = TRUE)
  expect_equal(pca$rotation %*% (pca$sdev^2 * t(pca$rotation)), fit$cov)
  expect_lt(max(pca$sdev[4:5]), 1e-6)
  expect_identical(prcomp(clipcov(matrix(0, 20, 2)))$sdev, c(0, 0))
})

# A certificate whose bounds are exactly the 2 by 2 `sigma`, but for the allowance.
exact_certificate <- function(sigma) {
  bound <- certificate(clipcov(matrix(sin(1:80), 40)))
  bound[c("cov", "lower", "upper", "radius")] <- list(1.5 * sigma, sigma, sigma, norm(sigma, "2"))
  allow_for_rounding(bound, 1, diag(sigma))
}

test_that("a combination that cancels keeps true limits", {
  # The variance of k (a - b) is exactly k^2, and its terms are 2^52 times that.
  bound <- exact_certificate(matrix(2^52 + c(1, 0, 0, 0), 2))
  k <- seq(0.1, 3, by = 0.1)
  limits <- confint(bound, weights = cbind(k, -k, deparse.level = 0))
  expect_true(all(limits[, "lower"] <= k^2 & k^2 <= limits[, "upper"]))
})

test_that("limits beyond the range of doubles round outward", {
  bound <- exact_certificate(diag(2))
  limits <- confint(bound, weights = rbind(c(1e200, -1e200), c(1e-155, 0), 0))
  expect_identical(unname(limits[, "lower"]), c(.Machine$double.xmax, 0, 0))
  expect_identical(unname(limits[, "upper"]), c(Inf, .Machine$double.xmin, 0))
})

# The allowances are too small to see in a result, so these tests magnify them.

test_that("each bound moves outward by the vignette's share of its terms", {
  eps <- .Machine$double.eps
  expect_equal(rounding_share(1000, 3) / eps, 3 * (1000 + 8 * (3 + 16)))
  share <- rounding_share(1e13, 2)
  bounds <- list(lower = diag(c(-7, 1)), upper = diag(c(2, 9)), radius = 1)
  expect_equal(allow_for_rounding(bounds, 1e13, c(4, 4)), list(
    lower = diag(c(-7, 1) - share * c(7, 4)), upper = diag(c(2, 9) + share * c(4, 9)),
    radius = 1 + 9 * share
  ))
})

test_that("both theorems' bounds get that allowance", {
  x <- unname(tidy_rows(400))
  local_internal("rounding_share", function(rows, d) 0)
  exact <- clipcov(x)
  stated <- certificate(exact, kurtosis = 3)
  local_internal("rounding_share", function(rows, d) 1e-5 * rows * d)
  bounds <- clipcov(x)$bounds
  split <- bounds$splits[[1]]
  floors <- bound_floors(bounds$splits, split$counted, log(2 / 0.05))
  size <- diag(exact$bounds$upper) - diagonal_of(floors$lower)
  expect_equal(bounds$upper - exact$bounds$upper, diag(3e-5 * split$counted * size))
  expect_equal(exact$bounds$lower - bounds$lower, diag(3e-5 * split$counted * size))
  expect_equal(
    diag(certificate(exact, kurtosis = 3)$upper), (1 + 3e-5 * exact$n.obs) * diag(stated$upper)
  )
})

test_that("eigenvalue limits allow for the error of each decomposition", {
  local_internal("arithmetic_error", function(d) 0.01)
  singular <- c(50, 2, 1)
  residual <- 0.01 * sqrt(3)
  lower <- pmax(singular - 0.5, (1 - residual) / (1 / singular + 0.01))^2
  upper <- pmin(singular + 0.5, (1 + residual) / (1 / singular - 0.01))^2
  expect_equal(factor_eigenvalue_limits(diag(singular)), cbind(lower, upper), ignore_attr = TRUE)
  bound <- certificate(clipcov(tidy_rows()))
  bound[c("cov", "lower", "upper")] <- list(diag(singular^2))
  expect_equal(
    eigenvalue_limits(bound)[, c("lower", "upper")],
    cbind(pmax(lower, singular^2 - 25), pmin(upper, singular^2 + 25)),
    ignore_attr = TRUE
  )
  # An inverse that cannot be trusted is not used, nor a factor of part of `upper`.
  root <- matrix(c(1, 0, 1000, 1), 2)
  expect_equal(factor_eigenvalue_limits(root)[2, ], c(0, sum(svd(root)$d * c(0.01, 1))^2))
  expect_equal(eigenvalues_above(matrix(1, 2, 2)), c(2.02, 0.02))
})

test_that("a row whose squared length underflows keeps its whole weight in the bounds", {
  tuned <- list(blend = 1, radius = 1, lower_tilt = 0.5, upper_tilt = 0.5)
  rows <- list(norm = 1e-200, kept = TRUE, passed = TRUE, place = 1L, folds = 2L, fold = 2L)
  rows <- c(rows, list(x = matrix(0), pilot = list(center = 0, scale = 1)))
  terms <- bound_weights(rows, tuned, new_runtime())
  expect_identical(unlist(terms[c("lower", "upper")]), c(lower = 1, upper = 1))
})
