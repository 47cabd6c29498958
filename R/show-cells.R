# Missing and bad cells in print, and the hint to look for bad ones.

# What became of the bad cells.
cell_line <- function(fit) {
  cells <- fit$cells
  if (NROW(cells) == 0L) {
    return(if (!is.null(cells)) "No bad cell was found.")
  }
  worst <- cells[utils::head(order(-abs(cells$residual)), 2L), ]
  paste0(
    count_of(nrow(cells), "bad cell"), " replaced, and listed in $cells. The worst: ",
    toString(paste0(
      "row ", brief(row_labels(names(fit$weights), worst$row)),
      if (!is.null(cells$chunk)) paste(" of chunk", worst$chunk),
      " (", brief(column_names(fit$cov)[worst$column]), " = ",
      to_precision(worst$value, sqrt(diag(fit$cov))[worst$column], 4L, trim = TRUE), ")"
    )), "."
  )
}

unseen_note <- function(fit) {
  if (!is.null(fit$unseen)) {
    paste(
      "for", count_of(nrow(fit$unseen), "pair"), "of columns never observed together, the",
      "covariance is assumed and not measured. See `$unseen`"
    )
  }
}

# Names the columns whose replaced cells held over a third of their variance.
lost_variance <- function(fit) {
  cells <- fit$cells
  if (NROW(cells) == 0L) {
    return(NULL)
  }
  columns <- sort(unique(cells$column))
  errors <- (cells$value - cells$expected) / sqrt(diag(fit$cov))[cells$column]
  share <- 1 / (1 + fit$n.obs / drop(rowsum(errors^2, cells$column)))
  lost <- utils::head(order(-share), sum(share > 1 / 3, na.rm = TRUE))
  if (length(lost) > 0L) {
    labels <- vapply(columns[lost], quoted_columns, "", fit = fit)
    paste0(
      "the replaced cells held much of the variance of ",
      enumerate(paste0(labels, " (about ", round(100 * pmin(share[lost], 0.99)), "%)"), 2L),
      ". If they are valid, as in a long tail, fit without `cells`"
    )
  }
}

# The hint needs this many rows with a far cell.
least_hint_rows <- 5L

# Suggests `cells = TRUE` where the farthest rows have far cells among ordinary ones, and in
# various columns. Far cells of one column may be a group of rows or a long tail.
cells_hint <- function(fit, far) {
  pilot <- fit$pilots[[1L]]
  usable <- NROW(far$x) >= least_hint_rows && is.null(fit$cells) && !is.null(pilot$spread) &&
    !is_paired(fit$settings) && ncol(fit$cov) < fit$n.obs
  if (!usable) {
    return(NULL)
  }
  z <- abs(t(far$x) - pilot$center) / pilot$spread
  wild <- z > far_residuals[1L]
  rows <- which(colSums(wild) > 0)
  scattered <- length(rows) >= least_hint_rows && max(rowSums(wild)) < length(rows) / 2
  # Ordinary cells have a median of 0.67, while a heavy tail makes whole rows large.
  if (isTRUE(scattered) && mean(z[, rows] < 1.25) > 0.5) {
    paste(
      "several rows have a far cell among ordinary ones. If such cells are errors,",
      "`cells = TRUE` replaces them and keeps the rest of their rows"
    )
  }
}
