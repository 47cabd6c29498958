# Other packages' functions, given a fit or its matrix.

loadings <- c(0.9, 0.8, 0.7, 0.6, 0.5, 0.4)
sigma <- tcrossprod(loadings) + diag(1 - loadings^2)
dimnames(sigma) <- list(letters[1:6], letters[1:6])
x <- withr::with_seed(1, simulate_rows(2000, sigma, contamination = 0.05))
fit <- clipcov(x)

expect_loadings <- function(found) {
  testthat::expect_equal(abs(as.vector(found)), loadings, tolerance = 0.1)
}

test_that("princomp, factanal and mahalanobis take a fit", {
  pca <- princomp(x, covmat = fit)
  expect_equal(unname(pca$sdev^2), eigen(fit$cov)$values)
  expect_identical(pca$center, fit$center)
  expect_loadings(factanal(factors = 1, covmat = fit)$loadings)
  distances <- mahalanobis(x, fit$center, as.matrix(fit))
  expect_equal(median(distances[-fit$outliers]), qchisq(0.5, 6), tolerance = 0.05)
})

test_that("princomp takes singular fits, and factanal a shrunk one", {
  for (seed in 1:12) {
    wide <- spiked_rows(8 * seed, 12 * seed, seed = seed)
    expect_length(princomp(covmat = clipcov(wide))$sdev, 12 * seed)
    twice <- cbind(wide[, 1:3], wide[, 1:3], wide[, 1] - wide[, 2])
    expect_length(princomp(covmat = clipcov(twice))$sdev, 7)
  }
  shrunk <- clipcov(spiked_rows(20, 24), shrink = TRUE)
  expect_true(factanal(factors = 1, covmat = shrunk)$converged)
})

test_that("robustbase::covPlot takes a fit", {
  skip_if_not_installed("robustbase")
  withr::local_pdf(NULL)
  robustbase::covPlot(x, which = "distance", m.cov = fit, ask = FALSE)
  farthest <- max(predict(fit, x)$distance)
  expect_equal(par("usr")[4], farthest, tolerance = 0.1)
})

test_that("glasso takes the matrix", {
  skip_if_not_installed("glasso")
  sparse <- glasso::glasso(as.matrix(fit), rho = 1e-4)
  expect_equal(sparse$wi, unname(solve(fit$cov)), tolerance = 0.01)
})

test_that("psych::fa takes the matrix", {
  skip_if_not_installed("psych")
  expect_loadings(psych::fa(as.matrix(fit), n.obs = nobs(fit))$loadings)
})

test_that("lavaan takes the matrix", {
  skip_if_not_installed("lavaan")
  model <- lavaan::cfa(
    "g =~ a + b + c + d + e + f",
    sample.cov = as.matrix(fit), sample.nobs = nobs(fit), std.lv = TRUE
  )
  expect_loadings(lavaan::coef(model)[1:6])
  # After lavaan's rescaling by (N - 1) / N, an unclipped fit is what it makes of the rows.
  rows <- x[-attr(x, "outliers"), ][1:50, ]
  whole <- clipcov(rows, screen = FALSE, gamma = 1e-3)
  used <- function(...) lavaan::lavInspect(lavaan::cfa("g =~ a + b + c", ...), "sampstat")$cov
  expect_equal(used(sample.cov = as.matrix(whole), sample.nobs = nobs(whole)), used(data = rows))
})

test_that("fPortfolio takes an estimator built on a fit", {
  skip_on_cran()
  skip_if_not_installed("fPortfolio")
  skip_if_not_installed("timeSeries")
  # fPortfolio looks its estimator and solver up by name, on the search path.
  suppressMessages(withr::local_package("fPortfolio"))
  withr::local_environment(list2env(list(clipped = function(x, spec = NULL, ...) {
    fit <- clipcov(x)
    list(mu = fit$center, Sigma = fit$cov)
  })), name = "estimators")
  spec <- fPortfolio::`setEstimator<-`(fPortfolio::portfolioSpec(), "clipped")
  returns <- timeSeries::as.timeSeries(x[, 4:6])
  weights <- fPortfolio::getWeights(fPortfolio::minvariancePortfolio(returns, spec))
  best <- solve(clipcov(x[, 4:6])$cov, rep(1, 3))
  expect_equal(c(weights), best / sum(best), tolerance = 1e-3)
})
