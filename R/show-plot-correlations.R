# The heatmap of correlations.

plot_correlations <- function(fit, at, ..., partial = FALSE, against = NULL, adjust = "none",
                              level = 0.95) {
  table <- correlations(fit, partial, against, adjust, level)
  names <- make.unique(column_names(fit$cov))[at]
  table <- table[table$column1 %in% names & table$column2 %in% names, ]
  attr(table, "about")$names <- names
  title <- paste0(attr(table, "about")$title, column_share(length(at), fit))
  do.call(graphics::plot, c(list(table), utils::modifyList(list(main = title), list(...))), TRUE)
}

# Colours for `values` from -1 to 1: blue, white, red.
heat_colours <- function(values) {
  ramp <- grDevices::colorRamp(c("#053061", "#4393C3", "white", "#D6604D", "#67001F"))
  known <- pmin(pmax(replace(values, is.na(values), 0), -1), 1)
  replace(grDevices::rgb(ramp((known + 1) / 2), maxColorValue = 255), is.na(values), "grey75")
}

#' @rdname print.clipcov_correlations
#' @export
plot.clipcov_correlations <- function(x, ...) {
  if (!is_correlation_table(x) || nrow(x) == 0L) {
    abort("argument", "A heatmap needs some rows of correlations(), with all their columns.")
  }
  about <- attr(x, "about")
  values <- as.matrix(x)
  d <- ncol(values)
  # Names shrink with the tiles, to a size that can just be read.
  size <- max(min(0.85 * min(graphics::par("fin")) / d / graphics::par("csi"), legend_size), 0.4)
  room <- make_room(colnames(values), 1:2, size)
  on.exit(graphics::par(room$old))
  steps <- c(-1, -0.5, -0.2, 0.2, 0.5, 1)
  start_plot(list(
    xlim = c(0.5, d + 0.5), ylim = c(d + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    xlab = "", ylab = "", main = about$title, cex.main = 1
  ), rbind(
    new_key(as.character(steps), heat_colours(steps), 15L),
    if (anyNA(x$estimate)) new_key("NA", heat_colours(NA), 15L),
    new_key(paste0(
      "approximate p < ", format(1 - about$level, digits = 3L),
      if (about$adjust != "none") paste0(" (", about$adjust, ")")
    ), pch = 20L)
  ), ...)
  for (side in 1:2) name_axis(side, room$names, size, tick = FALSE, line = -0.7)
  i <- match(c(x$column1, x$column2), colnames(values))
  j <- match(c(x$column2, x$column1), colnames(values))
  r <- rep(x$estimate, 2L)
  graphics::rect(i - 0.5, j - 0.5, i + 0.5, j + 0.5, col = heat_colours(r), border = NA)
  graphics::segments(0.5, 0.5, d + 0.5, d + 0.5, col = "grey75")
  graphics::box(col = "grey75")
  ink <- ifelse(abs(r) > 0.6 & !is.na(r), "white", "black")
  tile <- min(abs(1 / graphics::xyinch()))
  # With room for them, the estimates stand below the diagonal and the marks above it.
  digits <- min(0.9 * tile / graphics::strwidth("-0.00", "inches"), 1)
  written <- digits > 0.45 & j > i
  if (any(written)) {
    graphics::text(i[written], j[written], decimals(r[written]), col = ink[written], cex = digits)
  }
  marked <- which(rep(x$p.value < 1 - about$level, 2L) & !written)
  dot <- min(0.9 * tile / graphics::par("csi"), 1.2)
  graphics::points(i[marked], j[marked], col = ink[marked], pch = 20L, cex = dot)
  invisible(x)
}
