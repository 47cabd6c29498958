#' Print a table of estimates, or take its values
#'
#' @param x,object A result of [derive()] or [means()], or some of its rows.
#' @param digits Integer: the significant digits to print.
#' @param parm,level Character or integer vector, and number in (0, 1): the estimates, by default
#'   all, and the confidence level.
#' @param ... For `print()`, arguments of [print.data.frame()]. Otherwise ignored.
#' @return `coef()`: the estimates, a named numeric vector. `vcov()`: their approximate sampling
#'   covariance, a numeric matrix with those names. `confint()`: a numeric matrix of limits.
#'   `print()`: `x`, invisibly.
#' @examples
#' table <- means(clipcov(trees))
#' print(table, digits = 4)
#' coef(table)
#' vcov(table[1:2, ])
#' @export
print.clipcov_estimates <- function(x, digits = 3L, ...) {
  shown <- as.data.frame(x)
  if (!is_estimate_table(x)) {
    print(shown, digits = digits, ...)
    return(invisible(x))
  }
  shown$p.value <- format_p_value(shown$p.value)
  say(attr(x, "about")$title)
  print(shown, digits = digits, row.names = FALSE, ...)
  say_each(c(
    if (anyNA(x$std.error)) "NA: a group has only one row, cluster or block of time.",
    if (nrow(x) == length(attr(x, "about")$limits)) joint_test_line(attr(x, "test")),
    attr(x, "claim")
  ))
  invisible(x)
}

joint_test_line <- function(test) {
  if (anyNA(test)) {
    "There is no joint test: the columns are collinear, or too many for the rows or clusters."
  } else if (!is.null(test)) {
    paste0(
      "Test that all the centres are equal: F = ", format_number(test[["statistic"]]), " on ",
      test[["df1"]], " and ", format_number(test[["df2"]]), " degrees of freedom, p ",
      sub("^([01])", "= \\1", format_p_value(test[["p.value"]])), "."
    )
  }
}

# Whether `x` still has the rows that its claim was made about.
is_estimate_table <- function(x) {
  about <- attr(x, "about")
  at <- match(estimate_names(x), rownames(about$vcov))
  !is.null(x$p.value) && length(at) > 0L && identical(x$conf.low, about$limits[at])
}

#' @rdname print.clipcov_estimates
#' @export
coef.clipcov_estimates <- function(object, ...) {
  stats::setNames(object$estimate, estimate_names(object))
}

#' @rdname print.clipcov_estimates
#' @export
vcov.clipcov_estimates <- function(object, ...) {
  if (!is_estimate_table(object)) {
    abort("argument", "This needs rows of one result of derive() or means(), with all columns.")
  }
  attr(object, "about")$vcov[estimate_names(object), estimate_names(object), drop = FALSE]
}

#' @rdname print.clipcov_estimates
#' @export
confint.clipcov_estimates <- function(object, parm, level = 0.95, ...) {
  found <- list(coefficients = coef(object), vcov = vcov(object))
  about <- attr(object, "about")
  found$freedom <- about$freedom[match(estimate_names(object), rownames(about$vcov))]
  confint.clipcov_lm(found, parm, level)
}

#' @exportS3Method generics::tidy
tidy.clipcov_estimates <- function(x, ...) as_tidy(list2DF(c(x))) # nolint: object_name_linter.
