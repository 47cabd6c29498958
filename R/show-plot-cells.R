# The map of a fit's bad and missing cells.

# In conditional standard deviations.
far_residuals <- c(10, 30)

cell_colours <- c("#08306B", "#4292C6", "#C6DBEF", "#FDD0A2", "#F16913", "#99000D")

# Rows run across, so that a long table fits a wide page.
plot_cells <- function(fit, data, labels, ...) {
  missing <- isTRUE(fit$counts["missing"] > 0)
  if (is.null(fit$cells) && !missing) {
    abort("argument", "This plot needs a fit made with `cells = TRUE`, or with missing cells.")
  }
  cells <- fit$cells[order(abs(as.double(fit$cells$residual))), ]
  row <- cells$row + if (is.null(cells$chunk)) 0 else cumsum(c(0, fit$chunk_rows))[cells$chunk]
  holes <- if (missing && !(is.null(data) && is.null(fit$data$x))) missing_cells(fit, data)
  room <- make_room(column_names(fit$cov), 2L)
  on.exit(graphics::par(room$old))
  breaks <- c(-rev(far_residuals), 0, far_residuals)
  kinds <- c(paste("<", breaks[1:3]), paste(">", breaks[3:5]))
  start_plot(list(
    xlim = c(0.5, max(nrow(fit$rows), fit$counts[["given"]] * is.null(fit$rows)) + 0.5),
    ylim = c(length(room$names) + 0.5, 0.5), yaxt = "n", xlab = "Row", ylab = "",
    main = paste(collapse = " and ", c(
      if (!is.null(cells)) count_of(nrow(cells), "bad cell"),
      if (missing) count_of(fit$counts[["missing"]], "missing cell")
    ))
  ), rbind(
    if (!is.null(holes)) new_key("missing", inks$grey, 15L),
    if (!is.null(cells)) new_key(c("sd from expected:", kinds), c(NA, cell_colours), 15L),
    if (missing && is.null(holes)) new_key("missing cells need `data`")
  ), ...)
  named <- name_axis(2L, room$names)
  # A tile is a row wide and a column tall, unless that is too small to see.
  width <- pmax(abs(graphics::xinch(rep(c(0.004, 0.012), c(NROW(holes), length(row))))), 0.5)
  height <- max(abs(graphics::yinch(0.012)), 0.42)
  across <- c(holes[, 1L], row)
  down <- c(holes[, 2L], cells$column)
  graphics::rect(
    across - width, down - height, across + width, down + height,
    col = c(rep(inks$grey, NROW(holes)), cell_colours[1L + findInterval(cells$residual, breaks)]),
    border = NA
  )
  if (!named && !is.null(cells)) {
    far <- which(abs(cells$residual) >= far_residuals[2L])
    worst <- rev(utils::tail(seq_along(far), labels))
    label_points(row[far], cells$column[far], worst, room$names[cells$column[far[worst]]])
  }
  fit$cells
}

# Their rows and columns, leaving out rows that the fit did not use.
missing_cells <- function(fit, data) {
  holes <- is.na(fitted_rows(fit, data)$x)
  which(holes & rowSums(!holes) > 0L, arr.ind = TRUE)
}
