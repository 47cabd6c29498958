#' Certified and approximate intervals
#'
#' Intervals for eigenvalues, variances, covariances, correlations and the
#' variances of linear combinations, of two kinds.
#'
#' **Certified** intervals, the default, hold at any sample size. Those that
#' follow from one certificate hold together, however many you ask for and however
#' you choose them. They concern the certificate's target, which is the clipped
#' covariance unless a `kurtosis` is stated: see [certificate()]. On few rows they
#' are too wide to say anything. A fit's correlations have a narrower bound with a
#' target of its own, which is no part of any certificate: see the next section.
#'
#' **Approximate** intervals rest on large-sample theory and carry no guarantee.
#' They are far narrower, need no `kurtosis`, and concern what the fit estimates: see "Three fits"
#' in [clipcov()].
#'
#' [clipcov_support] says which fits have which intervals.
#'
#' @section Certified correlations:
#' `confint(fit, "correlations")` bounds each pair's *clipped correlation*, by betting.
#' About `2 * sqrt(n)` rows, drawn by the fit's seed, give each pair of columns eight
#' screens, each with a centre and an ellipse. The pair takes the screen that best agrees
#' with the fit, and its limits allow for that choice. Take the population's rows that pass it,
#' pull those outside the ellipse in to it, and form their second moments about the centre.
#' The target is the correlation of those moments. It is the same at every `level`, and
#' for either value of `simultaneous`. Nothing bounds its distance from the population's
#' own correlation, and the pairs' targets need not form a correlation matrix.
#'
#' With `simultaneous = FALSE` each interval holds on its own. Otherwise the pairs share
#' the failure probability, and hold together with each other, but not with the limits
#' on other quantities. For one statement about all of them, call `confint()` on
#' `certificate(fit)`.
#'
#' A known centre and `screen = FALSE` are respected. Rows count by their `weights`, and a
#' `cluster` is drawn and pulled in whole. With `groups`, differences of two rows of a group
#' take the rows' place. A pair whose training rows show no spread gets the limits -1 and 1.
#'
#' The limits come from the certificate instead, and `simultaneous = FALSE` is an error,
#' for a certificate, with `kurtosis`, and for a fit that does not hold its rows. The printed
#' claim names the target in every case.
#'
#' Each pair takes a few passes over the rows. Progress is reported as for a fit, and a
#' message comes first if the work would take over two minutes.
#'
#' @section Approximate intervals:
#' A sandwich standard error comes from each kept row's influence on the estimate.
#' Variances and eigenvalues are treated on the log scale, and correlations on
#' Fisher's. Heavy tails lower the t quantile's degrees of freedom, and skew shifts
#' the interval. On heavy-tailed rows, an interval for a variance covers less often
#' than stated until there are thousands of rows.
#'
#' Where the fit has clusters, or its input was a time series, the influences are
#' summed over each cluster or block of time, and only those need be independent.
#' Where cells were filled in, the influences come from up to 64 refits, which is slow.
#' After `cells = TRUE` the intervals assume that exactly the bad cells were found, and on
#' heavy tails with outliers they can cover far less often than stated.
#' A pair of columns never observed together gets no limits, and a column with few
#' observed cells gets a note.
#' With `shrink = TRUE` the intervals are centred on the estimate before shrinkage.
#' Eigenvalues that are close to others are biased; the result names them, and
#' marks them in its attribute `unreliable`.
#'
#' An in-memory fit keeps its data for this purpose. A double matrix is shared
#' with yours until one of them changes, other input is kept as a copy, and
#' [saveRDS()] writes it out: 8 bytes a value. `fit$data <- NULL` drops it. A
#' chunked fit keeps four `d` by `d` sums instead, or with filled-in cells a bounded sample of
#' its rows, and takes the rows as independent.
#'
#' @param object A `clipcov` or `clipcov_certificate` object.
#' @param parm String: which quantities. The default is `"eigenvalues"`, but
#'   `"combinations"` when `weights` is given, and `"variances"` for approximate
#'   intervals from a chunked fit's sums.
#' @param level Number in (0, 1): the confidence level, by default
#'   `1 - object$delta`. A certificate's level cannot be changed. `delta` may be
#'   given in its place.
#' @param ... For certified intervals from a fit, `kurtosis` and `contamination`,
#'   as in [certificate()].
#' @param weights Numeric vector, or a matrix with one combination in each row,
#'   such as portfolio weights. Names are matched to the data's columns.
#' @param method String: `"certified"`, or for a fit `"approximate"`.
#' @param simultaneous Logical: whether the intervals hold all together. Certified ones
#'   must, except for a fit's correlations. Approximate ones are then widened by random
#'   multipliers, which leave your random stream alone, or by Sidak's rule for a
#'   chunked fit or more than 1,000 quantities.
#' @param x A result of `confint()`.
#' @param digits,rows Integers: the significant digits, and the most rows, to print.
#' @return A numeric matrix of class `clipcov_confint`, with the columns `lower`
#'   and `upper` and a row for each quantity. Its attributes `target` and
#'   `population` are as in [certificate()], and `method` as given. A certified
#'   interval is widened to hold the estimate if need be, and the logical attribute
#'   `widened` marks those that were. It prints what it bounds, and the estimates.
#'   Arithmetic on it gives a plain matrix, which claims nothing.
#' @seealso [vcov.clipcov()]
#' @examples
#' set.seed(1)
#' x <- simulate_rows(20000, matrix(c(4, 1, 1, 2), 2))
#' fit <- clipcov(x)
#' confint(fit)
#' confint(fit, "correlations", kurtosis = 3)
#' confint(certificate(fit, kurtosis = 3), weights = c(0.5, 0.5))
#'
#' confint(clipcov(trees), "correlations", simultaneous = FALSE)
#' confint(clipcov(trees), "correlations", method = "approximate")
#' @export
confint.clipcov <- function(object,
                            parm = c(
                              "eigenvalues", "variances", "covariances",
                              "correlations", "combinations"
                            ),
                            level = 1 - object$delta, ..., weights = NULL,
                            method = c("certified", "approximate"),
                            simultaneous = method == "certified") {
  method <- check_choice(method, "method", eval(formals()$method))
  if (missing(parm)) parm <- default_quantity(object, weights, method)
  parm <- check_choice(parm, "parm", eval(formals()$parm))
  if ((parm == "combinations") == is.null(weights)) {
    abort("argument", '`weights` and `parm = "combinations"` go together.')
  }
  if (missing(level)) level <- NULL
  if (method == "certified" && parm == "correlations" && uses_bets(object, simultaneous, ...)) {
    delta <- betting_delta(object, level, ...)
    return(betting_intervals(check_format(object), delta, simultaneous))
  }
  simultaneous <- check_simultaneous(simultaneous, method)
  if (!is.null(weights)) weights <- read_combinations(weights, object$cov)
  if (method == "approximate") {
    delta <- approximate_delta(object, level, ...)
    return(approximate_intervals(check_format(object), parm, delta, simultaneous, weights))
  }
  bound <- certificate_at(object, level, ...)
  limits <- switch(parm,
    eigenvalues = eigenvalue_limits(bound),
    variances = variance_limits(bound),
    covariances = covariance_limits(bound),
    correlations = correlation_limits(bound),
    combinations = combination_limits(bound, weights)
  )
  claim <- joint_claim(bound, quantity_name(parm))
  certified_intervals(limits, claim, bound, any_empty(limits, parm, bound$cov))
}

#' @rdname confint.clipcov
#' @export
confint.clipcov_certificate <- confint.clipcov

# A chunked fit's sums give no approximate intervals for eigenvalues.
default_quantity <- function(object, weights, method) {
  if (!is.null(weights)) {
    "combinations"
  } else if (method == "approximate" && !is.null(object$moments)) {
    "variances"
  } else {
    "eigenvalues"
  }
}

quantity_name <- function(parm) {
  if (parm == "combinations") "variances of the combinations" else parm
}

check_simultaneous <- function(simultaneous, method) {
  if (!check_flag(simultaneous, "simultaneous") && method == "certified") {
    abort(
      "argument", "Intervals from a certificate are always simultaneous. For pointwise ones, ",
      'use `method = "approximate"`, or `confint(fit, "correlations")` with no `kurtosis`.'
    )
  }
  simultaneous
}

# Whether an interval leaves a variance unbounded on one side, or is as wide as
# the whole range of a correlation.
any_empty <- function(limits, parm, cov) {
  width <- limits[, "upper"] - limits[, "lower"]
  any(switch(parm,
    correlations = width >= 2,
    covariances = width > 2 * pair_means(diag(cov), column_pairs(cov)),
    width == Inf | (limits[, "lower"] == 0 & limits[, "estimate"] > 0)
  ))
}

approximate_delta <- function(object, level, ..., delta = NULL) {
  if (!inherits(object, "clipcov")) {
    abort("argument", "Approximate intervals come from a fit, not from a certificate.")
  }
  if (any(c("kurtosis", "contamination") %in% names(list(...)))) {
    abort("argument", "Approximate intervals take no `kurtosis` or `contamination`.")
  }
  check_dots(list(...))
  failure_probability(level, delta, object$delta)
}

# The failure probability that `level` and `delta` ask for; either may be NULL.
failure_probability <- function(level, delta, default) {
  if (!is.null(delta)) default <- check_delta(delta)
  if (is.null(level)) {
    return(default)
  }
  level <- check_number(level, "level", level > 0 && level < 1, "between 0 and 1")
  if (abs(1 - level - default) <= .Machine$double.eps) {
    return(default)
  }
  if (!is.null(delta)) {
    abort(
      "argument", "`level = ", level, "` and `delta = ", delta, "` disagree. ",
      "Give one of them: `level` is `1 - delta`."
    )
  }
  1 - level
}

certificate_at <- function(object, level, ..., delta = NULL) {
  delta <- failure_probability(level, delta, object$delta)
  if (inherits(object, "clipcov")) {
    return(certificate(object, ..., delta = delta))
  }
  if (delta != object$delta) {
    abort("argument", "To change `level`, call confint() on the fit.")
  }
  as_certificate(object, ...)
}

# `limits` is from new_limits(), and `about` has the `target` and `population`.
new_intervals <- function(limits, claim, about, ...) {
  structure(
    limits[, c("lower", "upper"), drop = FALSE],
    class = c("clipcov_confint", "matrix", "array"), claim = claim,
    target = about$target, population = about$population, limits = limits, ...
  )
}

certified_intervals <- function(limits, claim, about, empty, notes = NULL) {
  widened <- seq_len(nrow(limits)) %in% attr(limits, "widened")
  labels <- if (is.null(rownames(limits))) paste("row", seq_along(widened)) else rownames(limits)
  new_intervals(limits, claim, about, method = "certified", widened = widened, advice = c(
    notes,
    if (any(widened)) {
      paste0(
        "Widened to hold the estimate, which lay outside the certified limits: ",
        enumerate(labels[widened]), "."
      )
    },
    if (empty) paste("Some of these limits say nothing.", approximate_pointer)
  ))
}
