#' The outlying rows of a fit
#'
#' The screen is cautious: it sets rows aside only where they stand apart from the
#' rest. To see every doubtful row, give a `level`, or sort by
#' `fit$rows$robust_distance`.
#'
#' @param fit A `clipcov` object.
#' @param level Number in (0, 1), or `NULL` for the rows that were set aside. With
#'   a level such as 0.975, the rows whose `robust_distance` exceeds what that
#'   share of Gaussian rows stay within, for this many rows and columns. Skewed or
#'   heavy-tailed data have more such rows than `1 - level`.
#' @return Integer positions in the data as given, rising. For a chunked fit, its
#'   data frame of `chunk` and `row`; it takes no `level`.
#' @examples
#' fit <- clipcov(stackloss)
#' outliers(fit)
#' outliers(fit, level = 0.975)
#' @export
outliers <- function(fit, level = NULL) {
  if (!inherits(fit, "clipcov")) reject("fit", "a fit from clipcov()", fit)
  fit <- check_format(fit)
  if (is.null(level)) {
    return(fit$outliers)
  }
  check_outlier_level(level, fit)
  if (is.null(fit$rows)) {
    abort(
      "argument", "This fit keeps no distances. Use predict(fit, rows, level = ", level, ")."
    )
  }
  thresholds <- vapply(fit$pilots, outlier_threshold, 0, level)
  which(fit$rows$robust_distance > thresholds[fit$rows$fold])
}

check_outlier_level <- function(level, fit) {
  check_number(level, "level", level > 0 && level < 1, "NULL or between 0 and 1")
  if (is.null(fit$pilots[[1L]]$core)) {
    abort(
      "argument", "This fit has no robust distances, because it is from clipcov_plain() or ",
      "from version 0.1.0. Refit with clipcov()."
    )
  }
}
