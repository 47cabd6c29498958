# Missing and bad cells in print, and the hint to look for bad ones.

# What became of the cells.
cell_lines <- function(fit) {
  cells <- fit$cells
  missing <- fit$counts["missing"]
  c(
    if (!is.na(missing)) paste(count_of(missing, "missing cell"), "filled in from their rows."),
    if (NROW(cells) > 0L) {
      worst <- cells[utils::head(order(-abs(cells$residual)), 3L), ]
      rows <- paste0(
        row_labels(names(fit$weights), worst$row),
        if (!is.null(cells$chunk)) paste(" of chunk", worst$chunk)
      )
      paste0(
        count_of(nrow(cells), "bad cell"), " replaced, and listed in `$cells`. The worst: ",
        enumerate(paste(column_labels(colnames(fit$cov), worst$column), "in row", rows)), "."
      )
    } else if (!is.null(cells)) {
      "No bad cell was found."
    },
    lost_variance(fit),
    if (!is.null(fit$unseen)) {
      paste0(
        "Note: `$unseen` lists ", count_of(nrow(fit$unseen), "pair"), " of columns never ",
        "observed together, whose covariance is assumed and not measured."
      )
    }
  )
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
    labels <- column_labels(colnames(fit$cov), columns[lost])
    paste0(
      "Note: the replaced cells held much of the variance of ",
      enumerate(paste0(labels, " (about ", round(100 * pmin(share[lost], 0.99)), "%)")),
      ". If they are valid, as in a long tail, fit without `cells`."
    )
  }
}

# The hint needs this many rows with a far cell, and reads at most this many rows.
hint_rows <- c(least = 5, read = 2000)

# Suggests `cells = TRUE` where far cells lie in otherwise ordinary rows, and in various
# columns. Far cells of one column may be a group of rows or a long tail.
cells_hint <- function(fit) {
  usable <- !is.null(fit$data$x) && is.null(fit$cells) && fit$settings$refit &&
    is.null(fit$data$pair) && ncol(fit$cov) < fit$n.obs
  if (!usable) {
    return(NULL)
  }
  data <- take_observations(fit$data, thin(seq_len(nrow(fit$data$x)), hint_rows[["read"]]))
  if (!is.null(data$group)) data$group <- as.integer(factor(data$group))
  columns <- describe_columns(data, NULL, new_runtime())
  centers <- matrix(columns$center, ncol(data$x))[, if (is.null(data$group)) 1L else data$group]
  z <- t(abs(t(data$x) - centers) / pmax(columns$spread, columns$floor))
  far <- which(z > far_residuals[1L], arr.ind = TRUE)
  rows <- unique(far[, 1L])
  scattered <- length(rows) >= hint_rows[["least"]] && max(tabulate(far[, 2L])) < length(rows) / 2
  # Ordinary cells have a median of 0.67, while a heavy tail makes whole rows large.
  if (scattered && stats::median(z[rows, ], na.rm = TRUE) < 1.25) {
    paste0(
      "Note: ", format_percent(length(rows) / nrow(z)), " of the rows have a far cell among ",
      "ordinary ones. If such cells are errors, `cells = TRUE` replaces them and keeps the ",
      "rest of their rows."
    )
  }
}
