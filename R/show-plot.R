#' Plot a fit
#'
#' `plot(fit)` draws two panels: the data, as `"ellipse"` for two columns and else as
#' `"distance"`, and beside them the `"path"`. It draws the path alone inside a layout that you
#' have set, for a fit that keeps no rows, and if `...` sets axes, as `xlim` or `log` do.
#' `which` picks one plot:
#'
#' * `"path"` draws the envelope, the weighted bias proxy and their sum against
#'   the clipping level, on logarithmic axes, and marks the chosen level. The sum only
#'   tunes the level: it is not an error bound.
#' * `"distance"` draws each row's robust distance against its number. The line is
#'   the distance that 97.5% of Gaussian rows stay within, as in [outliers()].
#' * `"dd"` draws the robust distance against the classical one, under [cov()].
#'   Rows at the top left are outliers that the classical distance misses.
#' * `"qq"` draws the sorted robust distances against those of Gaussian rows. Heavy
#'   tails bend away from the line, and outliers break away from it.
#' * `"rows"` says why rows are far. It draws how far each row lies in its most extreme
#'   column against its norm, and labels the far rows with that column. Rows at the top have
#'   one wild value; those at the lower right are odd only in combination. Rows beyond the
#'   radius, or beyond a column's ceiling, were clipped. A fit without its data has the row's number
#'   on the vertical axis.
#' * `"ellipse"` draws two columns of the data with the classical and the clipped
#'   ellipse. Each would hold 95% of Gaussian rows. With groups, it draws each row
#'   less its group's centre, and colours up to six groups. A row with only one of the two
#'   values is a tick on that value's axis.
#' * `"cells"` maps missing cells, and the bad cells of a fit with `cells = TRUE` by how far
#'   they lie below or above the values expected from the rest of their rows.
#' * `"correlations"` is a heatmap of [correlations()] that marks those with a p-value below
#'   `1 - level`.
#' * `"pairs"` draws each pair of columns with its 95% ellipse, and its correlation across the
#'   diagonal. Up to six groups each get a colour and an ellipse; with more, rows are drawn
#'   less their group's centre. The axes span the rows that were kept, and a row set aside
#'   beyond them is drawn on the edge. At most 2,000 rows of each status are drawn.
#'
#' @param x A `clipcov` object.
#' @param which String: the plot to draw, in place of the two panels.
#' @param data Matrix or data frame, or `NULL` for the rows that the fit keeps: the data that
#'   were fitted, for `"rows"`, `"ellipse"`, `"dd"`, `"cells"` and `"pairs"`. For `"distance"`
#'   and `"qq"`, other rows are judged as new ones; [monitor()] draws a control chart.
#' @param columns Character or integer vector: the columns to draw, in order. By default, the
#'   first 2 for `"ellipse"`, 6 for `"pairs"` and 100 for `"correlations"`.
#' @param labels Integer: the most outliers to label. Those for which there is no
#'   room are left out.
#' @param ... Arguments for [graphics::plot.default()], such as `main` or `xlim`.
#'   They replace the defaults. For `"correlations"`, also `partial`, `against`, `adjust` and
#'   `level`, as in [correlations()].
#' @return The plotted data, invisibly. By default and for `"path"`, the fit's `path`. For
#'   `"rows"`, a data frame with `row`, `norm`, `score` and `status`, and given the
#'   data, the extreme `column` and its `deviation` in standard deviations. For
#'   `"distance"`, one with `row`, `robust_distance` and `status`, to which `"dd"`
#'   adds `classical` and `"qq"` adds `expected`. For `"ellipse"`, a list of the data
#'   frame `points` and the matrices `classical` and `clipped`. For `"cells"`, the fit's
#'   `cells`. For `"correlations"`, the rows of [correlations()] that were drawn. For `"pairs"`,
#'   a data frame with each `row` drawn and its `status`.
#' @examples
#' set.seed(1)
#' x <- simulate_rows(300, matrix(c(2, 1, 1, 1), 2), "t", contamination = 0.05)
#' fit <- clipcov(x)
#' plot(fit)
#' plot(fit, "distance")
#' plot(fit, "dd")
#' plot(fit, "qq")
#' plot(fit, "rows")
#' plot(fit, "ellipse")
#'
#' plot(clipcov(mtcars), "correlations", adjust = "holm")
#' plot(clipcov(iris, groups = "Species"), "pairs")
#'
#' returns <- diff(log(EuStockMarkets))
#' returns[100, "DAX"] <- -0.7
#' plot(clipcov(returns, cells = TRUE), "cells")
#' @export
plot.clipcov <- function(x,
                         which = c(
                           "path", "rows", "ellipse", "distance", "dd", "qq", "cells",
                           "correlations", "pairs"
                         ),
                         data = NULL, columns = NULL, labels = 20, ...) {
  fit <- check_format(x)
  panels <- missing(which) && wants_panels(fit, names(list(...)))
  # These abbreviations named one plot before "pairs" and "correlations" shared their letters.
  if (identical(which, "p") || identical(which, "pa")) which <- "path"
  if (identical(which, "c")) which <- "cells"
  which <- check_choice(which, "which", eval(formals()$which))
  labels <- check_count(labels, "labels", 0L)
  chosen <- function(most) {
    if (is.null(columns)) columns <- seq_len(min(ncol(fit$cov), most))
    at <- column_positions(columns, fit$cov, "columns")
    if (length(at) < 2L || which == "ellipse" && length(at) > 2L) {
      reject("columns", paste(if (which == "ellipse") "two" else "two or more", "columns"), columns)
    }
    at
  }
  if (panels) {
    return(invisible(plot_panels(fit, data, columns, labels, ...)))
  }
  invisible(switch(which,
    path = plot_path(fit, ...),
    rows = plot_rows(fit, data, labels, ...),
    ellipse = plot_ellipse(fit, data, chosen(2L), labels, ...),
    cells = plot_cells(fit, data, labels, ...),
    correlations = plot_correlations(fit, chosen(100L), ...),
    pairs = plot_pairs(fit, data, chosen(6L), ...),
    plot_distances(fit, which, data, labels, ...)
  ))
}

# Two panels need the rows, a whole page, and no `arguments` that suit only one pair of axes.
wants_panels <- function(fit, arguments) {
  page <- graphics::par(c("mfrow", "fig", "new"))
  !is.null(fit$data$x) && !any(grepl("^([xy](lim|lab)|log|asp)$", arguments)) &&
    all(page$mfrow == 1L) && all(abs(page$fig - c(0, 1, 0, 1)) < 1e-6) && !page$new
}

# A title goes over the data.
plot_panels <- function(fit, data, columns, labels, ...) {
  which <- if (length(columns) == 2L || ncol(fit$cov) == 2L) {
    "ellipse"
  } else if (has_core(fit)) {
    "distance"
  } else {
    "rows"
  }
  # Setting `mfrow` resets `cex` and `mex`.
  old <- graphics::par(c("mfrow", "cex", "mex", "mar"))
  on.exit(graphics::par(old))
  size <- graphics::par("din")
  tall <- size[2L] > 1.2 * size[1L]
  graphics::par(mfrow = if (tall) 2:1 else 1:2, cex = old$cex * min(max(size) / 8.5, 1))
  graphics::par(mar = c(4.1, 4.1, 4.1, 1.1))
  plot.clipcov(fit, which, data, columns, labels, ...)
  beside <- function(..., main, sub) plot_path(fit, ...)
  beside(...)
}

plot_path <- function(fit, ...) {
  path <- fit$path
  curves <- cbind(path$objective, path$envelope, fit$settings$c_bias * path$bias)
  # The proxy falls to zero, and limits that followed it would flatten the sum.
  limits <- log_limits(curves[, 1:2], below = 0.25, above = 0.05)
  lines <- new_key(
    c("sum", "envelope (noise)", paste(format_number(fit$settings$c_bias, 2L), "x bias")),
    c("black", inks$blue, inks$vermillion),
    lty = c(1L, 2L, 4L), lwd = c(3, 2, 2)
  )
  start_plot(list(
    xlim = range(path$gamma), ylim = limits, log = "xy",
    xlab = "Share of rows clipped (gamma)",
    ylab = paste("Size, in", path_units[[fit$settings$norm]]),
    main = "How much to clip"
  ), rbind(lines, new_key(paste("chosen:", format_number(fit$gamma, 2L)), pch = 19L)), ...)
  graphics::abline(v = fit$gamma, lty = 3L)
  graphics::matlines(
    path$gamma, pmax(curves, limits[1L] / 100),
    col = lines$col, lty = lines$lty, lwd = lines$lwd
  )
  graphics::points(fit$gamma, path$objective[fit$bounds$level], pch = 19L, cex = 1.5)
  path
}

# The `row` and `status` of each row that was judged, with these of its `columns`.
judged_table <- function(fit, columns) {
  if (is.null(fit$rows)) {
    abort(
      "argument", "A chunked fit or a stream keeps no scores or distances: ",
      "use predict() on some of its rows."
    )
  }
  data.frame(
    row = seq_len(nrow(fit$rows)), fit$rows[columns], status = row_status(unname(fit$weights))
  )[!is.na(fit$rows$fold), ]
}

plot_rows <- function(fit, data, labels, ...) {
  rows <- judged_table(fit, c("norm", "score"))
  known <- !is.null(data) || !is.null(fit$data$x)
  if (known) rows[c("column", "deviation")] <- extreme_columns(fit, data, rows$row)
  height <- if (known) rows$deviation else rows$row
  xlim <- log_limits(c(rows$norm, 1), above = 0.1)
  ylim <- if (known) log_limits(height, above = 0.08) else range(height)
  start_plot(list(
    xlim = xlim, ylim = ylim, log = if (known) "xy" else "x", xlab = "Norm / clipping radius",
    ylab = if (known) "Most extreme column, in sd from its centre" else "Row",
    main = "Rows clipped and set aside"
  ), rbind(status_key(rows$status), new_key("radius", inks$orange, lty = 2L)), ...)
  graphics::abline(v = 1, col = inks$orange, lty = 2L)
  x <- pmin(pmax(rows$norm, xlim[1L]), xlim[2L])
  y <- pmin(pmax(height, ylim[1L]), ylim[2L])
  draw_rows(x, y, rows$status)
  aside <- rows$status == "set aside"
  far <- farthest_rows(rows$status != "kept", ifelse(aside, rows$score, -1 / rows$norm), labels)
  text <- row_labels(names(fit$weights), rows$row[far])
  label_points(x, y, far, if (known) paste0(text, ": ", rows$column[far]) else text)
  rows
}

# For the rows `at`, the name of the column that is most standard deviations from its
# centre, and that number.
extreme_columns <- function(fit, data, at) {
  z <- abs(centred_rows(fit, fitted_rows(fit, data))[at, , drop = FALSE])
  z <- z / rep(sqrt(diag(fit$cov)), each = nrow(z))
  z[is.na(z)] <- 0
  column <- max.col(z, "first")
  list(column_names(fit$cov)[column], z[cbind(seq_along(at), column)])
}
