#' Print, draw or reshape a table of correlations
#'
#' `print()` shows the table with what it assumes. `as.matrix()` gives one of its columns
#' as a square matrix, for packages such as corrplot and qgraph. `plot()` draws a heatmap
#' that marks each p-value below `1 - level`, and has the estimates where there is room.
#'
#' @param x A result of [correlations()], or some of its rows.
#' @param digits Integer: the decimal places to print. Limits are rounded outward.
#' @param rows Integer: the most rows to print.
#' @param value String: the column of `x` to reshape.
#' @param ... For `plot()`, graphical arguments such as `main`. For `as.matrix()`, must be empty.
#' @return `as.matrix()`: a numeric symmetric matrix, with `NA` for pairs that `x` lacks. Its
#'   diagonal is 1 for correlations and their limits, and otherwise 0. `print()` and
#'   `plot()`: `x`, invisibly.
#' @examples
#' table <- correlations(clipcov(swiss), partial = TRUE, adjust = "BH")
#' table[table$p.value < 0.05, ]
#' round(as.matrix(table), 2)
#' round(as.matrix(table, "p.value"), 3)
#' plot(table)
#' @export
print.clipcov_correlations <- function(x, digits = 2L, rows = 45L, ...) {
  if (!is_correlation_table(x)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  about <- attr(x, "about")
  digits <- check_count(digits, "digits", 0L, 15L)
  shown <- utils::head(as.data.frame(x), check_number(rows, "rows", rows >= 0, "a count"))
  fixed <- function(values, by = round) decimals(by(values * 10^digits) / 10^digits, digits)
  shown$estimate <- fixed(shown$estimate)
  small <- which(shown$std.error < 0.5 / 10^digits)
  shown$std.error <- replace(fixed(shown$std.error), small, paste0("<", fixed(10^-digits)))
  shown$conf.low <- fixed(shown$conf.low, floor)
  shown$conf.high <- fixed(shown$conf.high, ceiling)
  shown$p.value <- format_p_value(shown$p.value)
  for (name in c("column1", "column2")) {
    padded <- format(c(name, printable(shown[[name]])))
    shown[[name]] <- padded[-1L]
    names(shown)[names(shown) == name] <- padded[1L]
  }
  say(about$title)
  if (nrow(shown) > 0L) print(shown, row.names = FALSE, ...) else say("(no pairs)")
  if (nrow(x) > rows) {
    say("(", count_of(nrow(x) - nrow(shown), "more pair"), ": see as.data.frame() or plot())")
  }
  say_each(c(
    if (about$adjust != "none") paste0('The p-values are adjusted by method "', about$adjust, '".'),
    if (anyNA(x$estimate)) "NA: a column does not vary, or the two were never observed together.",
    if (any(is.na(x$p.value) & !is.na(x$estimate))) {
      paste("NA: a test needs", fewest_tested, "rows that have both columns.")
    },
    attr(x, "claim")
  ))
  invisible(x)
}

format_p_value <- function(p) replace(sprintf("%.3f", p), which(p < 0.001), "<0.001")

# Adding 0 drops the sign of a negative zero.
decimals <- function(values, digits = 2L) sprintf("%.*f", digits, round(values, digits) + 0)

# Whether `x` still has the columns and the limits that its claim was made about.
is_correlation_table <- function(x) {
  needed <- c("column1", "column2", "estimate", "std.error", "conf.low", "conf.high", "p.value")
  about <- attr(x, "about")
  !is.null(about) && all(needed %in% names(x)) && all(x$conf.low %in% c(about$limits, NA))
}

#' @rdname print.clipcov_correlations
#' @export
as.matrix.clipcov_correlations <- function(x, value = "estimate", ...) {
  if (!is_correlation_table(x)) {
    return(as.matrix(as.data.frame(x), ...))
  }
  check_dots(list(...))
  value <- check_choice(value, "value", names(Filter(is.numeric, as.list(x))))
  about <- attr(x, "about")
  names <- intersect(about$names, c(x$column1, x$column2))
  at <- cbind(match(x$column1, names), match(x$column2, names))
  known <- !is.na(rowSums(at))
  out <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  out[at[known, , drop = FALSE]] <- out[at[known, 2:1, drop = FALSE]] <- x[[value]][known]
  diag(out) <- if (value %in% c("estimate", "conf.low", "conf.high")) about$diagonal else 0
  out
}
