#' The outlying rows of a fit
#'
#' The screen is cautious: it sets rows aside only where they stand apart from the
#' rest. To see every doubtful row, give a `level`, or sort by
#' `fit$rows$robust_distance`.
#'
#' @param fit A `clipcov` object, or a result of `clipcov_lm()`.
#' @param level Number in (0, 1), or `NULL` for the rows that were set aside. With
#'   a level such as 0.975, the rows whose `robust_distance` exceeds what that
#'   share of Gaussian rows stay within, for this many rows and columns. Skewed or
#'   heavy-tailed data have more such rows than `1 - level`, and a message says when there are over
#'   three times as many. [monitor()] learns a limit from the rows themselves.
#' @return Integer positions in the data as given, rising. For a chunked fit, its
#'   data frame of `chunk` and `row`; it takes no `level`.
#' @examples
#' fit <- clipcov(stackloss)
#' outliers(fit)
#' outliers(fit, level = 0.975)
#' @export
outliers <- function(fit, level = NULL) {
  typed <- if (inherits(fit, "clipcov_lm")) "fit$screen" else "fit"
  if (inherits(fit, "clipcov_lm")) fit <- fit$screen
  if (!inherits(fit, "clipcov")) reject("fit", "a fit from clipcov()", fit)
  fit <- check_format(fit)
  if (is.null(level)) {
    return(fit$outliers)
  }
  check_outlier_level(level, fit)
  advice <- paste0("level = ", 1 - signif(1 - level, 3L), ").")
  if (is.null(fit$rows)) {
    abort("argument", "This fit keeps no distances. Use predict(fit, rows, ", advice)
  }
  thresholds <- vapply(fit$pilots, outlier_threshold, 0, level)
  beyond <- fit$rows$robust_distance > thresholds[fit$rows$fold]
  count <- multiply(!is.na(beyond), fit$data$count[stored_rows(fit)])
  say_excess(sum(count[which(beyond)]), sum(count, na.rm = TRUE), level, c(typed, ", ", advice))
  which(beyond)
}

# Speaks up if the `flagged` ones of `n` rows are over three times the rate, and not by chance.
say_excess <- function(flagged, n, level, arguments) {
  rate <- alarm_rate(level)
  if (flagged > 3 * rate * n && stats::pbinom(flagged - 1, n, rate, lower.tail = FALSE) < 0.001) {
    message(
      format_count(flagged), " of the ", count_of(n, "row"), " (", format_percent(flagged / n),
      ") are beyond a limit that ", format_percent(rate), " of Gaussian rows would exceed.\n",
      "They may be outliers, or the data may be skewed, heavy-tailed or in groups.\n",
      "For a limit learnt from the rows, use predict(", arguments
    )
  }
}

check_outlier_level <- function(level, fit) {
  check_number(level, "level", level > 0 && level < 1, "NULL or between 0 and 1")
  check_has_core(fit)
}
