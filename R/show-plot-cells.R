# The map of a fit's bad cells.

# In conditional standard deviations.
far_residuals <- c(10, 30)

cell_colours <- c("#08306B", "#4292C6", "#C6DBEF", "#FDD0A2", "#F16913", "#99000D")

# Rows run across, so that a long table fits a wide page.
plot_cells <- function(fit, labels, ...) {
  if (is.null(fit$cells)) {
    abort("argument", "This plot needs a fit made with `cells = TRUE`.")
  }
  cells <- fit$cells[order(abs(fit$cells$residual)), ]
  row <- cells$row + if (is.null(cells$chunk)) 0 else cumsum(c(0, fit$chunk_rows))[cells$chunk]
  names <- strtrim(column_names(fit$cov), 14L)
  d <- length(names)
  margins <- graphics::par("mai")
  margins[2L] <- max(margins[2L], 0.3 + graphics::strwidth(names, "inches", cex = label_size))
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  breaks <- c(-rev(far_residuals), 0, far_residuals)
  kinds <- c(paste("<", breaks[1:3]), paste(">", breaks[3:5]))
  start_plot(list(
    xlim = c(0.5, fit$counts[["given"]] + 0.5), ylim = c(d + 0.5, 0.5), yaxt = "n",
    xlab = "Row", ylab = "",
    main = paste0(count_of(nrow(cells), "bad cell"), ", in sd from expected")
  ), new_key(kinds, cell_colours, 15L), ...)
  room <- graphics::par("pin")[2L] / (1.4 * graphics::strheight("M", "inches", cex = label_size))
  named <- seq(1L, d, by = ceiling(d / room))
  graphics::axis(2L, named, names[named], las = 1L, cex.axis = label_size, gap.axis = -1)
  # A tile is a row wide and a column tall, unless that is too small to see.
  half <- pmax(abs(graphics::xyinch(0.012)), c(0.5, 0.42))
  graphics::rect(
    row - half[1L], cells$column - half[2L], row + half[1L], cells$column + half[2L],
    col = cell_colours[1L + findInterval(cells$residual, breaks)], border = NA
  )
  if (length(named) < d) {
    far <- which(abs(cells$residual) >= far_residuals[2L])
    worst <- rev(utils::tail(seq_along(far), labels))
    label_outliers(row[far], cells$column[far], worst, names[cells$column[far[worst]]])
  }
  fit$cells
}
