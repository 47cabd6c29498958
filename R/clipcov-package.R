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
#' * [clipcov_lm()], [means()], [derive()] and [clipcov_lavaan()] fit models, and [monitor()] raises
#'   alarms for new rows.
#' * [clipcov_support] says which fit supports which of these.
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

#' Which fit supports which method
#'
#' Every fit has `print()`, `summary()`, `plot()`, `predict()`, `prcomp()` and `outliers()`. The
#' other methods need a proof that covers the fit, or need its rows. Where the table says no, the
#' call is an error that gives the reason.
#'
#' | fit | bounds | kurtosis | pairs | errors | models | monitor | rows |
#' |---|---|---|---|---|---|---|---|
#' | [clipcov()], any `screen` | yes | yes | yes | yes | yes | a c g | yes |
#' | `shrink` or `frequencies` | yes | yes | yes | yes | yes | a c g | yes |
#' | `groups` or `cluster` | yes | no | yes | yes | yes | a c g | yes |
#' | `weights` | yes | no | yes | yes | yes | a g | yes |
#' | a time series | yes | yes | yes | yes | yes | a g | yes |
#' | another `center` | yes | yes | yes | yes | no means | a c g | yes |
#' | `na.pass` or `cells` | no | no | no | yes | yes | a c g | yes |
#' | `na.action` that fills in | no | no | no | yes | yes | a g | yes |
#' | `certify = FALSE` | no | no | yes | yes | yes | a c g | yes |
#' | `fit$data <- NULL` | yes | yes | no | no | no | g | no |
#' | [clipcov_plain()] | yes | yes | yes | yes | no means | no | yes |
#' | [clipcov_chunked()] | yes | yes | no | yes | no | g | no |
#' | chunks: `weights` or `groups` | yes | no | no | yes | no | g | no |
#' | chunks: `weights` and `shrink` | yes | no | no | no | no | g | no |
#' | chunks: `cluster` | no | no | no | no | no | g | no |
#' | chunks: `na.pass` or `cells` | no | no | no | yes | yes | g | no |
#' | [clipcov_stream()] | yes | no | no | yes | no | a c g | no |
#' | stream: `half_life` | no | no | no | yes | no | a g | no |
#'
#' * **bounds**: [certificate()], and the certified limits of [confint.clipcov()] for variances,
#'   covariances, eigenvalues and combinations.
#' * **kurtosis**: the same with a stated `kurtosis`, for the covariance itself.
#' * **pairs**: the narrower certified limits that each correlation has of its own, from
#'   `confint(fit, "correlations", simultaneous = FALSE)` or `correlations(method = "certified")`.
#' * **errors**: [correlations()], and approximate intervals for variances, covariances and
#'   correlations.
#' * **models**: [derive()], [clipcov_lavaan()], [vcov.clipcov()], partial correlations, and
#'   approximate intervals for eigenvalues and combinations. Also [means()], if the fit estimated
#'   its centre.
#' * **monitor**: the methods of [monitor()]: approximate (a), certified (c) and Gaussian (g).
#' * **rows**: [variance_checks()] and `plot(fit, "pairs")`.
#'
#' A fit in memory that matches several lines has at most what they share. On a table with no
#' missing cell, `na.pass` gives an ordinary fit. [certificate()] lists the rarer designs that it
#' refuses.
#'
#' @name clipcov_support
NULL
