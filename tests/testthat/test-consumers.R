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
  skip_on_cran()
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
  skip_on_cran()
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

test_that("clipcov_lavaan() agrees with lavaan's MLM, in any order of the variables", {
  skip_on_cran()
  skip_if_not_installed("lavaan")
  rows <- withr::with_seed(2, matrix(runif(4800), 800) %*% chol(sigma)) * rep(1:6, each = 800)
  whole <- clipcov(rows, screen = FALSE, gamma = 1e-4)
  for (model in c("g =~ e + a + f + c", "b ~ f + a; d ~ b", "g =~ e + a + f; g ~ b; a ~ 1")) {
    expect_message(found <- clipcov_lavaan(model, whole), "approximate")
    wanted <- lavaan::sem(model, as.data.frame(rows), estimator = "MLM", fixed.x = FALSE)
    terms <- names(lavaan::coef(found))
    expect_equal(c(lavaan::coef(found)), c(lavaan::coef(wanted))[terms], tolerance = 1e-3)
    expect_lt(max(abs(diag(lavaan::vcov(found)) / diag(lavaan::vcov(wanted))[terms] - 1)), 0.02)
    scaled <- function(model) unname(lavaan::fitMeasures(model, "chisq.scaled"))
    expect_equal(scaled(found), scaled(wanted), tolerance = 0.01)
  }
})

test_that("clipcov_lavaan() follows the fit's design, and refuses what the fit settles", {
  skip_on_cran()
  skip_if_not_installed("lavaan")
  model <- "g =~ a + b + c + d"
  errors <- function(fit) {
    sqrt(diag(lavaan::vcov(suppressMessages(clipcov_lavaan(model, fit, std.lv = TRUE)))))
  }
  rows <- x[-attr(x, "outliers"), ][1:400, ]
  base <- errors(clipcov(rows))
  id <- rep(1:400, 4)
  expect_equal(errors(clipcov(rows[id, ], cluster = id)), base, tolerance = 0.05)
  expect_equal(errors(clipcov(rows, frequencies = rep(4, 400))), base / 2, tolerance = 0.05)
  expect_equal(errors(clipcov(replace(rows, 1:9, NA), na.action = na.pass)), base, tolerance = 0.2)
  expect_loadings(lavaan::coef(suppressMessages(
    clipcov_lavaan("g =~ a + b + c + d + e + f", fit, std.lv = TRUE)
  ))[1:6])
  expect_error(clipcov_lavaan(model, fit, group = "a"), "`group`", class = "clipcov_error")
  expect_error(clipcov_lavaan("g =~ a + b + zz", fit), "`zz`", class = "clipcov_error")
  for (other in c("ML", "MLR", "WLS")) {
    expect_error(clipcov_lavaan(model, fit, estimator = other), "MLMV", class = "clipcov_error")
  }
  expect_error(clipcov_lavaan(model, fit, fixed.x = TRUE), "FALSE", class = "clipcov_error")
  expect_message(clipcov_lavaan(model, fit, fixed.x = FALSE, estimator = "mlmv"), "approximate")
  grouped <- clipcov(rows, groups = rep(1:2, 200))
  expect_error(clipcov_lavaan(model, grouped, meanstructure = TRUE), "`groups`")
  expect_error(clipcov_lavaan(model, clipcov_chunked(list(rows))), class = "clipcov_error_refit")
})

test_that("car::deltaMethod takes a fit", {
  skip_on_cran()
  skip_if_not_installed("car")
  found <- car::deltaMethod(fit, "`a:b` / `a:a`")
  wanted <- derive(fit, function(cov) cov[2] / cov[1])
  expect_equal(c(found$Estimate, found$SE), c(wanted$estimate, wanted$std.error))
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
