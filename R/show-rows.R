# A fit's own rows, for printing, plots and augment().

# fitted_rows() less their own group's centre.
centred_rows <- function(fit, rows) {
  rows$x - group_centers(fit)[group_positions(rows, rownames(fit$centers)), , drop = FALSE]
}

# As predict() on fitted_rows(), but with the verdicts that the fit itself reached.
# A chunked fit keeps none, so its rows are judged as new ones. So are alarms at a `level`.
judge_fitted_rows <- function(fit, rows, distance, level = NULL) {
  fit$terms <- NULL # the rows are already the formula's columns
  judged <- stats::predict(fit, rows$x, distance, groups = rows$group, level = level)
  if (!is.null(fit$rows)) {
    judged$weight <- unname(fit$weights)
    judged$score <- fit$rows$score
    if (is.null(level)) judged$outlier <- fit$rows$score > 1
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
