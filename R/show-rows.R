# The rows that a fit was made from, for printing, plots and augment().

# A list of `x`, a matrix with the fit's columns and a row for each that was given,
# each row's `group` label, or NULL, and the `count` of its copies. With `data = NULL`
# they are the rows that the fit keeps, with NA for those that it dropped.
fitted_rows <- function(fit, data = NULL, groups = NULL) {
  stored <- stored_rows(fit)
  if (is.null(data)) {
    if (is.null(fit$data$x)) {
      abort("argument", "This fit does not keep its rows, so `data` is needed.")
    }
    x <- fit$data$x[stored, , drop = FALSE]
    rownames(x) <- names(fit$weights)
  } else {
    # A table from augment() or model.frame() has the formula's columns ready made.
    if (all(colnames(fit$cov) %in% colnames(data))) fit$terms <- NULL
    x <- read_new_rows(data, fit, "data")
  }
  if (!is.null(fit$rows) && nrow(x) != nrow(fit$rows)) {
    abort(
      "argument", "`data` must be the ", count_of(nrow(fit$rows), "row"),
      " that were fitted, but has ", format_count(nrow(x)), "."
    )
  }
  if (is.null(groups) && !is.null(fit$data$group)) {
    groups <- rownames(fit$centers)[fit$data$group[stored]]
  }
  count <- if (is.null(fit$data$count)) rep(1, nrow(x)) else fit$data$count[stored]
  list(x = x, group = new_groups(fit, data, groups, nrow(x)), count = count)
}

# For each row that was given, its position among those that the fit keeps, or NA.
stored_rows <- function(fit) replace(cumsum(!is.na(fit$weights)), is.na(fit$weights), NA)

# fitted_rows() less their own group's centre, or else the fit's.
centred_rows <- function(fit, rows) {
  if (is.null(rows$group)) {
    return(sweep(rows$x, 2L, fit$center))
  }
  rows$x - fit$centers[match(rows$group, rownames(fit$centers)), , drop = FALSE]
}

# As predict() on fitted_rows(), but with the verdicts that the fit itself reached.
# A chunked fit keeps none, so its rows are judged as new ones.
judge_fitted_rows <- function(fit, rows, distance, level = NULL) {
  fit$terms <- NULL # the rows are already the formula's columns
  judged <- stats::predict(fit, rows$x, distance, groups = rows$group, level = level)
  if (!is.null(fit$rows)) {
    judged$weight <- unname(fit$weights)
    judged$score <- fit$rows$score
    judged$outlier <- fit$rows$score > 1
    if (!is.null(level)) {
      judged$outlier[!is.na(judged$outlier)] <- FALSE
      judged$outlier[outliers(fit, level)] <- TRUE
      judged$column <- stats::predict(fit, rows$x, FALSE, groups = rows$group, level = 1e-9)$column
      judged$column[!judged$outlier] <- NA
    }
    if (!is.null(judged$robust_distance)) judged$robust_distance <- fit$rows$robust_distance
  }
  judged
}

# The names of the rows at `positions`, or else their numbers.
row_labels <- function(names, positions) {
  if (is.null(names)) {
    return(as.character(positions))
  }
  names <- names[positions]
  ifelse(is.na(names) | !nzchar(names), positions, printable(names))
}

# The rows `at` of a fit's own data, with their groups' labels.
fitted_observations <- function(fit, at) {
  list(x = fit$data$x[at, , drop = FALSE], group = rownames(fit$centers)[fit$data$group[at]])
}
