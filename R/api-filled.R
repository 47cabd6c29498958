# Rows with their missing and bad cells replaced, for predict().

# `x` with those cells replaced. A row of no known group stays as it is.
filled_rows <- function(fit, x, group) {
  known <- if (is.null(group)) seq_len(nrow(x)) else which(!is.na(group))
  data <- list(x = x[known, , drop = FALSE], group = group[known])
  model <- estimate_model(fit)
  holed <- if (is.null(fit$cells)) data$x else good_cells(fit, data)
  filled <- fill_in(holed, group_positions(data, model$groups), model, new_runtime())
  holes <- which(is.na(holed), arr.ind = TRUE)
  limits <- filling_limits(fit)[, holes[, 2L], drop = FALSE]
  filled[holes] <- pmin(pmax(filled[holes], limits[1L, ]), limits[2L, ])
  x[known, ] <- filled
  x
}

# The observations' rows, less their bad cells. A skewed column's floor shields its long tail, and
# its errors too. A row that the screen sets aside all the same is searched again without it.
good_cells <- function(fit, data) {
  prepared <- prepare_observations(data, fit$preparation, new_runtime())
  aside <- which(judge_new_rows(fit, prepared$x)$outlier)
  model <- fit$preparation$cells
  model$floor[lengths(model$values) == 0L & is.finite(model$floor)] <- 0
  rows <- prepared$holed[aside, , drop = FALSE]
  bad <- bad_cells(rows, group_positions(data, model$groups)[aside], model, new_runtime())
  prepared$holed[aside, ] <- without_cells(rows, bad)
  prepared$holed
}

# The range of each column's good cells in the rows that the fit kept, or else in its sample.
filling_limits <- function(fit) {
  if (!is.null(fit$data$x)) {
    rows <- checked_rows(fit)
    return(column_ranges(rows$x[rows$weight > 0, , drop = FALSE]))
  }
  limits <- fit$preparation$cells$range
  if (is.null(limits)) matrix(c(-Inf, Inf), 2L, ncol(fit$cov)) else limits
}

# The data frame `data`, from which `x` was read, with the same cells replaced.
repaired_table <- function(fit, data, x, group) {
  if (!is.data.frame(data)) {
    abort("argument", '`type = "repaired"` needs a data frame as `newdata`. Or use "filled".')
  }
  wanted <- colnames(fit$cov)
  if (!is.null(fit$terms)) wanted <- sub("^`(.*)`$", "\\1", wanted)
  at <- if (is.null(wanted)) seq_len(ncol(x)) else match(wanted, settled_names(names(data)))
  plain <- vapply(at, function(j) j %in% seq_along(data) && is.null(dim(data[[j]])), NA)
  if (!all(plain)) {
    abort(
      "columns", "`newdata` has no plain column ", enumerate(column_labels(wanted, which(!plain))),
      ' to repair. `type = "filled"` gives the fit\'s own columns.'
    )
  }
  filled <- filled_rows(fit, x, group)
  changed <- !is.na(filled) & (is.na(x) | filled != x)
  for (j in which(colSums(changed) > 0)) {
    column <- data[[at[j]]]
    values <- filled[changed[, j], j]
    # A column of nothing but NA is logical by accident.
    whole <- !is.double(column) && !all(is.na(column))
    column[changed[, j]] <- if (whole) as.vector(round(values), typeof(column)) else values
    data[[at[j]]] <- column
  }
  data
}
