#' A structural equation model, with robust errors
#'
#' Fits a lavaan model to a fit's covariance, and gives lavaan the sampling covariance of its
#' entries. The standard errors and the scaled test then allow for heavy tails, and for the
#' fit's weights, frequencies, clusters, order in time and filled-in cells. On clean rows they
#' agree with those of `estimator = "MLM"`. They rest on large-sample theory and carry no
#' guarantee, as a message says. Read the scaled test, not the standard one.
#'
#' Exogenous variables are taken as random (`fixed.x = FALSE`). With `groups`, the model is fitted
#' to the pooled covariance within them, and can have no means. With `shrink = TRUE` it is fitted
#' to the estimate before shrinkage.
#'
#' @param model String or parameter table: the model, as for `lavaan::sem()`.
#' @param fit A `clipcov` object that was fitted in memory, with a column for each of the model's
#'   observed variables, of which there may be 100. Its other columns are not used.
#' @param ... Arguments of `lavaan::sem()`, such as `std.lv` or `meanstructure`. The `estimator`
#'   may be `"MLM"`, `"MLMV"`, `"MLMVS"`, `"ULSM"` or `"ULSMV"`. Arguments that supply or describe
#'   the data, such as `group`, are refused.
#' @return lavaan's own fit, an object of class `lavaan`.
#' @seealso [derive()]
#' @examplesIf requireNamespace("lavaan", quietly = TRUE)
#' \donttest{
#' scores <- clipcov(lavaan::HolzingerSwineford1939[paste0("x", 1:6)])
#' model <- clipcov_lavaan("visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6", scores)
#' lavaan::parameterEstimates(model)[1:6, ]
#' lavaan::fitMeasures(model, c("chisq.scaled", "df", "pvalue.scaled"))
#' }
#' @export
clipcov_lavaan <- function(model, fit, ...) {
  if (!inherits(fit, "clipcov")) reject("fit", "a result of clipcov()", fit)
  fit <- check_format(fit)
  if (!requireNamespace("lavaan", quietly = TRUE)) {
    abort("package", 'clipcov_lavaan() needs lavaan. Run install.packages("lavaan").')
  }
  own <- "^(data|group|cluster|missing|ordered|NACOV|conditional[.]x|sampl.*)$"
  refused <- grep(own, names(list(...)), value = TRUE)
  if (length(refused) > 0L) {
    abort("combination", backtick(refused[1L]), " is not for clipcov_lavaan(): `fit` settles it.")
  }
  sample <- influence_sample(fit, "clipcov_lavaan() needs")
  table <- if (is.character(model)) lavaan::lavaanify(model) else model
  # In the model's order, so that lavaan's and the data's are the same.
  used <- column_positions(lavaan::lavNames(table, "ov"), fit$cov, "model")
  cov <- `dimnames<-`(sample$cov, rep(list(column_names(fit$cov)), 2L))[used, used, drop = FALSE]
  arguments <- utils::modifyList(list(
    model = model, sample.cov = cov, sample.nobs = round(sample$size), estimator = "MLM",
    fixed.x = FALSE, meanstructure = any(table$op == "~1")
  ), list(...))
  # The other estimators ignore the sampling covariance, or need the rows.
  check_choice(toupper(arguments$estimator), "estimator", robust_estimators)
  if (!isFALSE(arguments$fixed.x)) reject("fixed.x", "FALSE here", arguments$fixed.x)
  has_means <- isTRUE(arguments$meanstructure) || any(table$op == "~1")
  if (has_means) arguments$sample.mean <- stats::setNames(fit$center[used], colnames(cov))
  arguments$NACOV <- arguments$sample.nobs * lavaan_covariance(fit, sample, used, has_means)
  found <- eval(as.call(c(quote(lavaan::sem), arguments)))
  claim <- "The errors and the scaled test are approximate and carry no guarantee."
  message(paste(strwrap(paste(claim, sample_assumptions(fit, sample))), collapse = "\n"))
  found
}

robust_estimators <- c("MLM", "MLMV", "MLMVS", "ULSM", "ULSMV")

# The sampling covariance of any means, and then of the lower triangle by columns.
lavaan_covariance <- function(fit, sample, used, has_means) {
  at <- which(lower.tri(diag(length(used)), diag = TRUE), arr.ind = TRUE)
  at[] <- used[at]
  if (length(used) > most_vcov_columns || any(sample$unseen(at))) {
    abort(
      "size", "`model` may have ", most_vcov_columns, " observed variables at most, and each pair ",
      "must have been observed together."
    )
  }
  if (has_means && !is.null(fit$centers)) {
    abort("combination", "A model with means cannot be fitted to a fit with `groups`.")
  }
  means <- if (has_means) {
    allow_for_carry_over(center_table(fit, sample, "A model with means"), sample)[, used]
  }
  size <- c(if (has_means) sqrt(diag(sample$cov))[used], pair_means(diag(sample$cov), at))
  entry_covariance(sample, at, first = if (has_means) as.matrix(means)) * tcrossprod(unname(size))
}
