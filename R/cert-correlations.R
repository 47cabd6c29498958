#' Correlations with intervals and p-values
#'
#' A table of a fit's correlations or partial correlations, or of the differences
#' between those of two samples.
#'
#' The standard errors are those of `confint(method = "approximate")`. They allow for
#' heavy tails, and for the fit's weights, groups, clusters, order in time and
#' filled-in cells. They rest on large-sample theory and carry no guarantee. A p-value
#' tests that the correlation is 0, on Fisher's scale, and before adjustment it is below
#' `1 - level` exactly when the approximate interval leaves out 0. For a difference the
#' test compares the two correlations on that scale, while the interval combines their
#' own two intervals, so the two can disagree in a close case.
#'
#' With `shrink = TRUE` the estimates are those before shrinkage. A pair gets `NA` if one
#' of its columns does not vary, or if they were never observed together. Partial
#' correlations need the rows, which a chunked fit of complete rows does not keep.
#'
#' Under 10 rows give no p-value. If missing cells leave a pair so few, it has no error or
#' interval either.
#'
#' Where setting rows aside or clipping moved a correlation by more than 0.1, a note gives its
#' plain value: that of all the rows, with the fit's weights and groups and without any bad cells.
#' The intervals do not allow for that change. A chunked fit or a stream keeps no rows to compare
#' with, and has no such note.
#'
#' These are Pearson correlations. For polychoric ones see the psych package, and for
#' stratified surveys the survey package.
#'
#' @param fit A `clipcov` object.
#' @param partial `FALSE`; `TRUE` to hold all other columns fixed; or a character or integer
#'   vector of the columns to hold fixed, which then get no rows.
#' @param against A `clipcov` object, or `NULL`: a fit to an independent sample of the
#'   same columns. Its correlations are subtracted from those of `fit`.
#' @param adjust String: a method of [stats::p.adjust()], applied over the table's
#'   p-values. The intervals stay each on its own.
#' @param level Number in (0, 1): the confidence level.
#' @param method String: `"approximate"`, or `"certified"` for the limits of
#'   `confint(fit, "correlations", simultaneous = FALSE)`, which hold at any sample size for
#'   the target that the printout names. Standard errors and p-values stay approximate.
#'   It does not go with `partial` or `against`.
#' @return A data frame of class `clipcov_correlations`, with a row for each pair:
#'   `column1`, `column2`, `estimate`, `std.error`, `conf.low`, `conf.high`, `p.value` and `n`.
#'   `n` counts the kept rows in which both columns were observed, in both fits if there are two.
#'   For a chunked fit with missing cells it is estimated from a sample of the rows.
#'   Its attribute `claim` says what the numbers mean.
#' @seealso [print.clipcov_correlations()] to print it, draw it or make a matrix of it.
#' @examples
#' fit <- clipcov(swiss)
#' correlations(fit, adjust = "holm")
#' correlations(fit, partial = c("Education", "Catholic"))
#'
#' species <- lapply(split(iris[1:4], iris$Species), clipcov)
#' correlations(species$setosa, against = species$virginica)
#' @export
correlations <- function(fit, partial = FALSE, against = NULL, adjust = "none", level = 0.95,
                         method = c("approximate", "certified")) {
  if (!inherits(fit, "clipcov")) reject("fit", "a result of clipcov()", fit)
  fit <- check_format(fit)
  adjust <- check_choice(adjust, "adjust", stats::p.adjust.methods)
  level <- check_level(level)
  if (!is.logical(partial)) partial <- column_positions(partial, fit$cov, "partial")
  if (is.logical(partial)) check_flag(partial, "partial")
  found <- if (check_choice(method, "method", eval(formals()$method)) == "certified") {
    if (!isFALSE(partial) || !is.null(against)) {
      abort("argument", '`method = "certified"` does not go with `partial` or `against`.')
    }
    certified_correlations(fit, level)
  } else if (is.null(against)) {
    approximate_correlations(fit, partial, level)
  } else {
    correlation_differences(fit, against, partial, level)
  }
  names <- make.unique(column_names(fit$cov))
  table <- list2DF(c(
    list(column1 = names[found$pairs[, 2L]], column2 = names[found$pairs[, 1L]]),
    lapply(found$values, function(values) unname(replace(values, is.nan(values), NA)))
  ))
  table$p.value <- stats::p.adjust(table$p.value, adjust)
  structure(
    table,
    class = c("clipcov_correlations", "data.frame"), claim = found$claim,
    about = list(
      title = correlation_title(partial, names, against), level = level, adjust = adjust,
      diagonal = as.double(is.null(against)), names = names, limits = table$conf.low
    )
  )
}

correlation_title <- function(partial, names, against) {
  paste0(
    if (is.null(against)) "Robust " else "Differences in ", if (!isFALSE(partial)) "partial ",
    "correlations", if (isTRUE(partial)) ", given all other columns",
    if (is.numeric(partial)) paste(", given", enumerate(names[partial]))
  )
}

# The positions of different `columns` of `cov`, given by name or position as `argument`.
column_positions <- function(columns, cov, argument) {
  known <- if (is.character(columns)) column_names(cov) else seq_len(ncol(cov))
  at <- if (is.character(columns) || is.numeric(columns)) match(columns, known)
  if (anyNA(at)) {
    absent <- enumerate(backtick(columns[is.na(at)]))
    abort("argument", backtick(argument), " names what is no column of the fit: ", absent, ".")
  }
  if (length(at) == 0L || anyDuplicated(at)) reject(argument, "different columns", columns)
  at
}

# A list of the `pairs` of columns, the table's numeric `values`, the `errors` behind them,
# and in words their `claim` and `assumptions`.
approximate_correlations <- function(fit, partial, level) {
  sample <- influence_sample(fit, if (!isFALSE(partial)) "`partial` needs")
  describe <- function(cov) {
    if (isFALSE(partial)) {
      return(describe_quantities(cov, "correlations"))
    }
    describe_partial(replace(sample, "cov", list(cov)), partial)
  }
  errors <- quantity_errors(sample, describe(sample$cov))
  r <- replace(errors$estimate, which(sample$unseen(errors$pairs)), NA)
  known <- ifelse(is.na(r) | errors$error == Inf, NA, 1)
  limits <- approximate_limits(errors, (1 - level) / 2) * known
  n <- if (is.null(sample$shared)) rep(fit$n.obs, length(r)) else sample$shared[errors$pairs]
  p <- two_sided(atanh(r) / errors$error, errors$freedom)
  moved <- moved_note(fit, r, errors$pairs, describe)
  assumptions <- paste(c(sample_assumptions(fit, sample), moved), collapse = " ")
  list(
    pairs = errors$pairs, errors = errors, assumptions = assumptions,
    claim = paste(approximate_columns(level), assumptions),
    values = list(
      estimate = r, std.error = errors$error * (1 - r^2) * known, conf.low = limits[, "lower"],
      conf.high = limits[, "upper"], p.value = replace(p, n < fewest_tested, NA), n = n
    )
  )
}

# A change in a correlation that is worth a note.
much_moved <- 0.1

# A note on the correlations `r` that differ much from those of all the rows, or NULL.
moved_note <- function(fit, r, pairs, describe) {
  if (is.null(fit$data$x) || all(fit$weights == 1, na.rm = TRUE)) {
    return(NULL)
  }
  correlate <- function(weight) {
    tryCatch(describe(pairwise_shape(fit, weight))$estimate, clipcov_error = function(e) NA)
  }
  plain <- correlate(1)
  change <- abs(plain - r)
  # Filling in cells moves a correlation too, and rightly.
  if (!is.null(fit$filling)) change <- pmin(change, abs(plain - correlate(row_design(fit)$weight)))
  moved <- order(-change)[seq_len(sum(change > much_moved, na.rm = TRUE))]
  if (length(moved) > 0L) {
    names <- printable(make.unique(column_names(fit$cov)))
    paste0(
      "Note: setting rows aside or clipping moved ", count_of(length(moved), "correlation"),
      " by over ", much_moved, ", which the intervals do not allow for: ", enumerate(sprintf(
        "%s with %s is %.2f (plain: %.2f)", names[pairs[moved, 2L]], names[pairs[moved, 1L]],
        r[moved], plain[moved]
      ), 3L), "."
    )
  }
}

# The correlations of a fit's rows with this `weight`, each from the rows that have both cells.
pairwise_shape <- function(fit, weight) {
  rows <- checked_rows(fit)
  seen <- !is.na(rows$x)
  mass <- weight * rows$case * seen
  z <- replace(unname(subtract_centers(rows$x, rows$centers, rows$group)), mass == 0, 0)
  z <- divide_columns(z, apply(z, 2L, largest_size))
  if (fit$settings$centering != "known") z <- less_group_means(z, mass, rows$group)
  z <- z * sqrt(mass)
  squares <- if (all(seen)) matrix(colSums(z^2), ncol(z), ncol(z)) else crossprod(z^2, seen)
  inner_products(z) / pmax(sqrt(squares) * t(sqrt(squares)), .Machine$double.xmin)
}

approximate_columns <- function(level) {
  paste(
    "The p-values and the", format_percent(level, 8L), "intervals, each on its own, are",
    "approximate and carry no guarantee."
  )
}

two_sided <- function(statistic, freedom) 2 * stats::pt(-abs(statistic), freedom)

# As describe_quantities(), with the number of columns `given`. A partial correlation is
# that of two regressions' residuals, and errors in their coefficients move it only to
# second order. So the residuals serve as fixed forms.
describe_partial <- function(sample, partial) {
  d <- ncol(sample$cov)
  if (any(sample$unseen(column_pairs(sample$cov)))) {
    abort("argument", "`partial` needs every pair of columns to have been observed together.")
  }
  spread <- sqrt(diag(sample$cov))
  shape <- sample$cov / tcrossprod(replace(spread, spread == 0, 1))
  fixed <- intersect(if (isTRUE(partial)) seq_len(d) else partial, which(spread > 0))
  given <- max(length(fixed) - 2L * isTRUE(partial), 0L)
  root <- if (sample$size - given > 3) full_rank_root(shape[fixed, fixed, drop = FALSE])
  if (is.null(root)) {
    abort(
      "singular", "`partial` needs columns that are neither constant nor collinear, and 4 more ",
      "rows than columns held fixed; shrinkage does not help. Name fewer columns in `partial`."
    )
  }
  inverse <- chol2inv(root)
  pairs <- column_pairs(shape)
  if (isTRUE(partial)) {
    forms <- matrix(0, d, d)
    forms[fixed, fixed] <- inverse
    left <- 2 * diag(diag(forms), d) - forms
  } else {
    slopes <- inverse %*% shape[fixed, , drop = FALSE]
    forms <- diag(d)
    forms[fixed, ] <- forms[fixed, ] - slopes
    left <- shape - shape[, fixed, drop = FALSE] %*% slopes
    diag(left)[diag(left) < least_residual^2] <- 0
    pairs <- pairs[!pairs[, 1L] %in% partial & !pairs[, 2L] %in% partial, , drop = FALSE]
  }
  list(
    scale = "fisher", estimate = pair_correlations(left, pairs), pairs = pairs, forms = forms,
    given = given
  )
}

# As approximate_correlations(). The limits recover each side's variance from the two
# samples' own limits, and the test has Welch's degrees of freedom.
correlation_differences <- function(fit, against, partial, level) {
  if (!inherits(against, "clipcov")) reject("against", "a result of clipcov()", against)
  names <- make.unique(column_names(fit$cov))
  place <- match_against(names, make.unique(column_names(against$cov)), "columns")
  first <- approximate_correlations(fit, partial, level)
  if (is.numeric(partial)) partial <- place[partial]
  second <- approximate_correlations(check_format(against), partial, level)
  at <- match(pair_keys(matrix(place[first$pairs], ncol = 2L)), pair_keys(second$pairs))
  a <- c(first$values, first$errors[c("error", "freedom")])
  b <- lapply(c(second$values, second$errors[c("error", "freedom")]), `[`, at)
  both <- function(u, v) sqrt(u^2 + v^2)
  estimate <- a$estimate - b$estimate
  error <- both(a$error, b$error)
  freedom <- welch(a$error, a$freedom, b$error, b$freedom)
  p <- two_sided((atanh(a$estimate) - atanh(b$estimate)) / error, freedom)
  list(
    pairs = first$pairs,
    values = list(
      estimate = estimate, std.error = both(a$std.error, b$std.error),
      conf.low = estimate - both(a$estimate - a$conf.low, b$conf.high - b$estimate),
      conf.high = estimate + both(a$conf.high - a$estimate, b$estimate - b$conf.low),
      p.value = replace(p, pmin(a$n, b$n) < fewest_tested, NA), n = a$n + b$n
    ),
    claim = paste(approximate_columns(level), both_assumptions(first, second))
  )
}

# The positions of a fit's `names` among the `others` of `against`. Both name these `things`.
match_against <- function(names, others, things) {
  if (!setequal(names, others)) {
    odd <- enumerate(backtick(c(setdiff(names, others), setdiff(others, names))))
    abort("columns", "`against` needs the ", things, " of `fit`. Only one has ", odd, ".")
  }
  match(names, others)
}

# The degrees of freedom of a difference, from each side's error and its own.
welch <- function(first, first_freedom, second, second_freedom) {
  share <- ifelse(first > 0, 1 / (1 + (second / first)^2), 0)
  1 / (share^2 / first_freedom + (1 - share)^2 / second_freedom)
}

both_assumptions <- function(first, second) {
  each <- unique(c(first$assumptions, second$assumptions))
  paste(collapse = " ", c(
    "Each estimate is that of `fit` less that of `against`, whose samples must be independent.",
    if (length(each) == 1L) each else paste(c("For `fit`:", "For `against`:"), each)
  ))
}

certified_correlations <- function(fit, level) {
  limits <- stats::confint(fit, "correlations", level = level, simultaneous = FALSE)
  found <- approximate_correlations(fit, FALSE, level)
  found$values[c("conf.low", "conf.high")] <- list(limits[, "lower"], limits[, "upper"])
  found$claim <- paste(collapse = " ", c(
    "`conf.low` and `conf.high` are certified.", attr(limits, "claim"), attr(limits, "advice"),
    "\n\n`std.error` and `p.value` are approximate and carry no guarantee.",
    found$assumptions
  ))
  found
}
