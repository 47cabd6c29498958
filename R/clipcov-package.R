#' @description
#' Estimates a covariance matrix from heavy-tailed data with outliers, and
#' certifies how wrong the answer can be.
#'
#' * [clipcov()] fits data in memory, [clipcov_chunked()] larger data, and [clipcov_stream()] rows
#'   as they arrive. [clipcov_plain()] is He and Yan's algorithm exactly as published.
#' * [correlations()] gives correlations with approximate intervals and p-values.
#' * [certificate()] bounds the error. [confint.clipcov()] and [prcomp.clipcov()]
#'   carry the bound to eigenvalues, correlations and principal components.
#'   `confint()` also gives narrower, approximate intervals.
#' * [outliers()], [variance_checks()], [plot.clipcov()], [predict.clipcov()] and [clipcov_tidiers]
#'   inspect a fit.
#' * [clipcov_rrcov()] plugs the estimator into the rrcov package.
#' * [simulate_rows()] and [covariance_error()] are the paper's simulation model
#'   and error measures.
#'
#' Start with `vignette("clipcov", package = "clipcov")`, and to report a result see
#' `vignette("reporting", package = "clipcov")`.
#'
#' @section Options:
#' `clipcov.threads` and `clipcov.kernel` set the defaults of [clipcov_control()].
#' `options(clipcov.kernel = "blas")` sends the Gram products to R's BLAS.
#' An interactive fit reports progress after `clipcov.progress` seconds: 2 by default, and
#' `Inf` for never. Setting the option turns reports on in scripts too.
#'
#' @aliases NULL clipcov-package
#' @keywords internal
#' @useDynLib clipcov, .registration = TRUE, .fixes = "C_"
#' @importFrom stats biplot confint na.fail nobs prcomp predict screeplot
"_PACKAGE"
