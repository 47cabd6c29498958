#' Tables and a plot of a robust regression
#'
#' These methods work as those for [lm()] do, with the errors and degrees of freedom of
#' [clipcov_lm()]. So do [coef()], [fitted()], [residuals()], [update()], [sigma()],
#' [model.matrix()], `lmtest::coeftest()`, and broom's `tidy()`, `glance()` and `augment()`.
#'
#' There is no likelihood and no table of sums of squares, so [AIC()] and [anova()] do not apply.
#' For a Wald test of each term, use `car::Anova()`. It and `lmtest::coefci()` ignore each
#' coefficient's own degrees of freedom, and so are too bold where those are few.
#'
#' `plot()` draws each row's residual, in units of `sigma`, against its robust distance in the
#' response and the numeric predictors together. A far row with a small residual has unusual
#' predictors, and follows the model.
#'
#' @param object,x A result of [clipcov_lm()], or for `print()` its summary.
#' @param parm Character or integer vector: the coefficients, by default all.
#' @param level,conf.level Number in (0, 1): the confidence level.
#' @param complete Logical: whether to include aliased coefficients, as `NA`.
#' @param conf.int Logical: whether to give limits.
#' @param data Data frame, or `NULL` for the model frame: the rows that were fitted.
#' @param newdata Data frame, or `NULL`: rows to predict instead.
#' @param digits Integer: the significant digits to print.
#' @param labels Integer: the most rows to label.
#' @param ... For `plot()`, graphical arguments such as `main`. Otherwise ignored.
#' @return
#'   * `summary()`: a list, whose `coefficients` are a matrix as for [lm()], with the degrees of
#'     freedom beside it in `freedom`, and `sigma` and `r.squared`.
#'   * `confint()`, `vcov()`: numeric matrices. `nobs()`: the number of rows that were kept.
#'   * `tidy()`: a data frame with each `term`, `estimate`, `std.error`, `statistic` and `p.value`.
#'   * `glance()`: one row, with `r.squared`, `sigma`, `df.residual`, `nobs` and `outliers`.
#'   * `augment()`: the rows with `.fitted`, and unless they are new, `.resid`, `.weight`,
#'     `.outlier` and `.robust_distance`.
#'   * `plot()`: invisibly, a data frame with each `row`, its `distance`, `residual` and `status`.
#' @examples
#' fit <- clipcov_lm(stack.loss ~ ., stackloss, screen = "strict")
#' summary(fit)
#' confint(fit, level = 0.9)
#' plot(fit)
#' @export
summary.clipcov_lm <- function(object, ...) {
  table <- coefficient_table(object)[c("estimate", "std.error", "statistic", "p.value")]
  table <- `dimnames<-`(as.matrix(table), list(
    names(object$coefficients), c("Estimate", "Std. Error", "t value", "Pr(>|t|)")
  ))
  structure(class = "summary.clipcov_lm", c(
    object[c("call", "freedom", "sigma", "r.squared", "assumptions")],
    list(coefficients = table, rows = regression_rows(object)), object$screen$settings["strict"]
  ))
}

coefficient_table <- function(fit, level = 0.95) {
  found <- list(estimate = fit$coefficients, error = sqrt(diag(fit$vcov)), freedom = fit$freedom)
  table <- data.frame(term = names(fit$coefficients), estimate_columns(found, check_level(level)))
  table$statistic <- table$estimate / table$std.error
  table[c("term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high")]
}

# What became of the rows, in a few sentences.
regression_rows <- function(fit) {
  screen <- fit$screen
  named <- function(rows) enumerate(row_labels(names(screen$weights), rows))
  counts <- c(screen$counts, missing = 0)
  share <- counts[["set_aside"]] / (counts[["set_aside"]] + screen$n.obs)
  rows <- judged_residuals(fit)
  rows <- rows[order(-abs(rows$.resid)), ]
  # Gaussian errors pass this in one fit of a hundred. An exact fit's residuals are only rounding.
  limit <- -stats::qnorm(0.005 / nrow(rows)) * fit$sigma
  far <- rows$row[which(rows$.weight > 0 & abs(rows$.resid) > limit & fit$r.squared < 1)]
  paste0(
    "From ", count_of(screen$n.obs, "row"), ". Set aside: ",
    if (share == 0) "none" else named(screen$outliers), ".",
    if (share > 0.1) {
      paste(" That is", format_percent(share), "of all. If they are valid, use `screen = FALSE`.")
    },
    if (length(far) > 0L) paste0(" Kept, with a large residual: ", named(far), "."),
    if (counts[["omitted"]] > 0) {
      paste0(" Omitted as incomplete: ", count_of(counts[["omitted"]], "row"), ".")
    },
    if (counts[["missing"]] > 0) paste0(" Filled in: ", count_of(counts[["missing"]], "cell"), "."),
    if (!is.null(screen$cells)) paste0(" Replaced: ", count_of(nrow(screen$cells), "bad cell"), ".")
  )
}

#' @rdname summary.clipcov_lm
#' @export
print.clipcov_lm <- function(x, digits = 4L, ...) {
  writeLines(c("Robust regression", deparse(x$call), ""))
  print(x$coefficients, digits = digits)
  say_each(c("", paste(regression_rows(x), "More: summary(), confint(), plot().")))
  invisible(x)
}

#' @rdname summary.clipcov_lm
#' @export
print.summary.clipcov_lm <- function(x, digits = 3L, ...) {
  writeLines(c("Robust regression", deparse(x$call), ""))
  table <- cbind(x$coefficients, df = round(x$freedom, 1L))[, c(1:2, 5L, 3:4), drop = FALSE]
  stats::printCoefmat(table, digits, signif.stars = FALSE, cs.ind = 1:2, tst.ind = 4L)
  say_each(c(
    "", if (anyNA(x$coefficients[, 1L])) "NA: the column is aliased with others.",
    paste0(
      "Residual standard deviation: ", format_number(x$sigma, digits), ". R-squared: ",
      decimals(x$r.squared), "."
    ),
    x$rows,
    paste(
      "The errors and p-values are approximate and carry no guarantee.",
      if (x$strict) "With the strict screen they are too small under" else "They allow for",
      "unequal error variances.", sub("fit estimates", "coefficients follow from", x$assumptions)
    )
  ))
  invisible(x)
}

#' @rdname summary.clipcov_lm
#' @export
confint.clipcov_lm <- function(object, parm, level = 0.95, ...) {
  limits <- as.matrix(coefficient_table(object, level)[c("conf.low", "conf.high")])
  tails <- format(50 * c(1 - level, 1 + level), trim = TRUE, digits = 3L, scientific = FALSE)
  dimnames(limits) <- list(names(object$coefficients), paste(tails, "%"))
  limits[if (missing(parm)) TRUE else column_positions(parm, t(limits), "parm"), , drop = FALSE]
}

#' @rdname summary.clipcov_lm
#' @export
vcov.clipcov_lm <- function(object, complete = TRUE, ...) {
  shown <- check_flag(complete, "complete") | !is.na(object$coefficients)
  object$vcov[shown, shown, drop = FALSE]
}

#' @rdname summary.clipcov_lm
#' @export
nobs.clipcov_lm <- function(object, ...) object$screen$n.obs

#' @importFrom stats sigma
#' @export
sigma.clipcov_lm <- function(object, ...) object$sigma

#' @importFrom stats model.matrix
#' @export
model.matrix.clipcov_lm <- function(object, ...) {
  model.matrix(object$terms, object$model, object$contrasts)
}

#' @importFrom stats anova
#' @export
anova.clipcov_lm <- function(object, ...) {
  abort("combination", "A robust regression has no anova(). car::Anova() tests each of its terms.")
}

#' @rdname summary.clipcov_lm
#' @export
plot.clipcov_lm <- function(x, labels = 20, ...) {
  if ("which" %in% ...names()) {
    abort("argument", "A robust regression has one plot, so it takes no `which`.")
  }
  labels <- check_count(labels, "labels", 0L)
  rows <- judged_residuals(x)
  rows <- rows[!is.na(rows$.resid + rows$.weight), ]
  shown <- data.frame(
    row = rows$row, distance = rows$.robust_distance, status = row_status(rows$.weight),
    residual = rows$.resid / if (x$sigma > 0) x$sigma else 1
  )
  # Both axes are linear near 0 and logarithmic far from it, so that a gross error hides nothing.
  across <- asinh(shown$distance)
  up <- asinh(shown$residual / 2)
  start_plot(list(
    xlim = range(0, across, finite = TRUE), ylim = range(-1.2, 1.2, up, finite = TRUE),
    xlab = "Robust distance", ylab = "Residual, in standard deviations", xaxt = "n", yaxt = "n",
    main = "Residuals against distances"
  ), rbind(status_key(shown$status), new_key("2.5 standard deviations", inks$blue, lty = 2L)), ...)
  ticks <- c(0, 1, 2, 5, 10, 20, 10^(2:300))
  graphics::axis(1L, asinh(ticks), sprintf("%g", ticks))
  graphics::axis(2L, asinh(c(-ticks, ticks) / 2), sprintf("%g", c(-ticks, ticks) + 0))
  graphics::abline(h = asinh(c(-2.5, 2.5) / 2), col = inks$blue, lty = 2L)
  draw_rows(across, up, shown$status)
  far <- farthest_rows(shown$status == "set aside" | abs(shown$residual) > 3.5, across, labels)
  label_points(across, up, far, row_labels(names(x$screen$weights), shown$row[far]))
  invisible(shown)
}

# The columns of augment() for each `row` that was not omitted.
judged_residuals <- function(fit) {
  row <- setdiff(seq_along(fit$screen$weights), fit$na.action)
  list2DF(lapply(list(
    row = row, .fitted = fit$fitted.values, .resid = fit$residuals,
    .weight = fit$screen$weights[row], .outlier = row %in% fit$screen$outliers,
    .robust_distance = fit$screen$rows$robust_distance[row]
  ), unname))
}

# nolint start: object_name_linter.
#' @rdname summary.clipcov_lm
#' @exportS3Method generics::tidy
tidy.clipcov_lm <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  as_tidy(coefficient_table(x, conf.level)[seq_len(5L + 2L * check_flag(conf.int, "conf.int"))])
}

#' @rdname summary.clipcov_lm
#' @exportS3Method generics::glance
glance.clipcov_lm <- function(x, ...) {
  counts <- list(nobs = x$screen$n.obs, outliers = x$screen$counts[["set_aside"]])
  as_tidy(list2DF(c(x[c("r.squared", "sigma", "df.residual")], counts)))
}

#' @rdname summary.clipcov_lm
#' @exportS3Method generics::augment
augment.clipcov_lm <- function(x, data = NULL, newdata = NULL, ...) {
  if (is.null(newdata)) {
    added <- judged_residuals(x)
    table <- as.data.frame(if (is.null(data)) x$model else data)
    given <- seq_along(x$screen$weights)
    if (nrow(table) == length(given)) added <- added[match(given, added$row), ]
    if (nrow(table) != nrow(added)) reject("data", "the rows that were fitted", data)
  } else {
    table <- as.data.frame(newdata)
    added <- list(row = NULL, .fitted = unname(stats::predict(x, newdata)))
  }
  table[names(added)[-1L]] <- added[-1L]
  if (is.character(attr(table, "row.names"))) table <- cbind(.rownames = rownames(table), table)
  as_tidy(structure(table, terms = NULL, na.action = NULL))
}

# The default method would give every coefficient the same degrees of freedom.
#' @exportS3Method lmtest::coeftest
coeftest.clipcov_lm <- function(x, vcov. = NULL, df = NULL, ...) {
  table <- NextMethod()
  freedom <- x$freedom[rownames(table)]
  if (is.null(vcov.) && is.null(df)) table[, 4L] <- two_sided(table[, 3L], freedom)
  table
}
# nolint end
