# The outlier map of Hubert, Rousseeuw and Vanden Branden (2005), with their two lines.

plot_outlier_map <- function(pca, data, labels = 20, groups = NULL, ...) {
  fit <- pca$fit
  if (!inherits(fit, "clipcov") || is.null(fit$data$x) && is.null(data)) {
    abort("argument", "The outlier map needs the components of a fit that has rows, or `data`.")
  }
  gauge <- component_gauge(pca)
  if (!any(gauge$rest > (least_spread * gauge$sdev[1L])^2)) {
    abort("argument", "These components leave nothing out. Choose fewer, as with `rank. = 2`.")
  }
  measure <- function(rows) gauge_distances(gauge, standard_rows(gauge, rows$x, rows$group))
  own <- if (!is.null(fit$data$x)) fitted_rows(fit)
  rows <- own
  if (!is.null(data)) {
    rows <- list(x = read_new_rows(data, fit, "data"))
    rows$group <- new_groups(fit, data, groups, nrow(rows$x))
  }
  distances <- measure(rows)
  # The power 2/3 of an orthogonal distance is nearly Gaussian.
  power <- stats::na.omit(measure(if (is.null(own)) rows else own)[, 2L]^(2 / 3))
  limits <- c(
    score_distance = gaussian_distance(1 - distance_share, gauge$dimension),
    orthogonal_distance = stats::qnorm(distance_share, stats::median(power), stats::mad(power))^1.5
  )
  score <- joint_distance(distances, limits)
  across <- distance_axis(distances[, 1L], limits[[1L]])
  up <- distance_axis(distances[, 2L], limits[[2L]])
  start_plot(list(
    xlim = across$limits, ylim = up$limits, main = "Outlier map",
    log = paste(c("x", "y")[c(across$log, up$log)], collapse = ""),
    xlab = paste("Score distance, within", count_of(ncol(gauge$axes), "component")),
    ylab = "Orthogonal distance, from them"
  ), rbind(
    alarm_key("beyond a line"), new_key("97.5% of Gaussian rows", inks$blue, lty = 2L)
  ), ...)
  row <- seq_along(score)
  names <- row_labels(rownames(rows$x), row)
  draw_alarms(across$at, up$at, (score > 1) %in% TRUE, score, labels, names)
  graphics::abline(v = limits[1L], h = limits[2L], col = inks$blue, lty = 2L)
  structure(limits = limits, data.frame(
    row = row, score_distance = distances[, 1L], orthogonal_distance = distances[, 2L],
    outlier = score > 1
  ))
}
