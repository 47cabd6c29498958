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
    if (!is.null(fit$unseen)) {
      paste0(
        "Note: `$unseen` lists ", count_of(nrow(fit$unseen), "pair"), " of columns never ",
        "observed together, whose covariance is assumed and not measured."
      )
    }
  )
}

# The hint needs this many outlying rows and columns: with fewer, little is lost, and
# one cell explains almost any row. It reads at most `read` rows.
hint_sizes <- c(rows = 5, columns = 3, read = 200)

# Where bad cells are many, the screen finds no gap. So the rows beyond this share of
# Gaussian ones count too, but only a far cell explains those.
hint_share <- 0.999

# On heavy tails those are too many, and a row is far at this multiple of the median distance.
hint_multiple <- 3

# A row is ordinary within this quantile of the kept rows' distances, or a Gaussian's.
hint_ordinary <- 0.95

# More rows than this share that are off in one column are a group, not errors.
hint_group_share <- 0.15

cells_hint <- function(fit) {
  pilot <- fit$pilots[[1L]]
  usable <- !is.null(fit$data$x) && !is.null(pilot$core) && is.null(fit$cells) &&
    fit$settings$refit && !is_paired(fit$settings)
  if (!usable || ncol(fit$cov) < hint_sizes[["columns"]]) {
    return(NULL)
  }
  judged <- fit$rows[!is.na(fit$weights), ]
  distance <- judged$robust_distance
  limits <- c(outlier_threshold(pilot, hint_share), hint_multiple * stats::median(distance))
  share <- max(
    share_explained(fit, judged, Inf, 0),
    share_explained(fit, judged, limits[1L], far_residuals[1L]),
    share_explained(fit, judged, max(limits), far_residuals[2L])
  )
  if (share > 0.5) {
    paste0(
      "Note: a single cell explains ", format_percent(share), " of the outlying rows. If such ",
      "cells are errors, `cells = TRUE` replaces them and keeps the rest of their rows."
    )
  }
}

# Of the rows that are set aside or `beyond` a distance, the share that are ordinary without
# one cell, which gave them most of their squared distance. In a kept row, that cell must
# have a residual over `least`.
share_explained <- function(fit, judged, beyond, least) {
  kept <- judged$score <= 1
  found <- which(!kept | judged$robust_distance > beyond)
  if (length(found) < hint_sizes[["rows"]]) {
    return(0)
  }
  pilot <- fit$pilots[[1L]]
  at <- found[spaced_positions(length(found), hint_sizes[["read"]])]
  x <- prepare_observations(fitted_observations(fit, at), fit$preparation, new_runtime())$x
  worst <- worst_cells(working_rows(x, seq_along(at), pilot), pilot$core)
  ordinary <- max(
    outlier_threshold(pilot, distance_share),
    stats::quantile(judged$robust_distance[kept], hint_ordinary)
  )
  explained <- worst$square > pmax(worst$rest, (least * kept[at])^2) & worst$rest < ordinary^2
  in_one_column <- max(tabulate(worst$column[explained])) / length(at) * length(found)
  if (in_one_column > hint_group_share * length(kept)) 0 else mean(explained)
}

# For each working row, a column of `z`: its worst cell's `column` and squared residual
# `square`, and the `rest` of its squared distance from the `core`.
worst_cells <- function(z, core) {
  # A sentinel would drown the other cells in rounding error.
  u <- pmax(pmin((z - core$offset) / core$spread, 1e4), -1e4)
  slopes <- crossprod(core$factor, core$factor %*% u)
  precision <- colSums(core$factor^2)
  if (!core$dense) {
    slopes <- u - slopes
    precision <- 1 - precision
  }
  squares <- slopes^2 / precision
  column <- max.col(t(squares), "first")
  square <- squares[cbind(column, seq_along(column))]
  list(column = column, square = square, rest = colSums(u * slopes) - square)
}
