# The three plots of robust distances.

# The share of Gaussian rows within the line.
distance_share <- 0.975

# Distances get a logarithmic axis once the largest is this far beyond the line.
linear_span <- 10

plot_distances <- function(fit, which, data, labels, ...) {
  if (is.null(fit$pilots[[1L]]$core)) {
    abort(
      "argument", "This fit has no robust distances, because it is from clipcov_plain() or ",
      'from version 0.1.0. Refit with clipcov(), or use `which = "rows"`.'
    )
  }
  rows <- judged_table(fit, "robust_distance")
  threshold <- function(share) outlier_threshold(fit$pilots[[1L]], share)
  line <- threshold(distance_share)
  y <- rows$robust_distance
  logarithmic <- max(y) > linear_span * line
  ylim <- if (logarithmic) log_limits(c(y, line)) else c(0, max(y, line, 1, na.rm = TRUE))
  y <- pmin(pmax(y, ylim[1L]), ylim[2L])
  across <- switch(which,
    distance = list(x = rows$row, xlab = "Row", main = "Robust distances"),
    dd = classical_axis(fit, data, rows$row),
    qq = list(
      x = gaussian_distances(threshold, y, fit$data$count[stored_rows(fit)[rows$row]]),
      xlab = "Distance expected of Gaussian rows", main = "Robust distances against Gaussian ones"
    )
  )
  x <- across$x
  if (which != "distance") rows[[if (which == "dd") "classical" else "expected"]] <- x
  start_plot(c(across[c("xlab", "main")], list(
    xlim = range(x, across$line, finite = TRUE), ylim = ylim, log = if (logarithmic) "y" else "",
    ylab = "Robust distance"
  )), rbind(
    status_key(rows$status),
    new_key(paste(format_percent(distance_share, 3L), "of Gaussian rows"), inks$blue, lty = 2L),
    if (which != "distance") new_key("equal", lty = 3L)
  ), ...)
  graphics::abline(h = line, v = across$line, col = inks$blue, lty = 2L)
  if (which != "distance") graphics::abline(0, 1, lty = 3L, untf = TRUE)
  draw_rows(x, y, rows$status)
  # Rows that are labelled were set aside, or are farther than any of as many
  # Gaussian rows should be.
  unusual <- rows$robust_distance > threshold(distance_share^(1 / length(y)))
  far <- farthest_rows(rows$status == "set aside" | unusual, rows$robust_distance, labels)
  label_points(x, y, far, row_labels(names(fit$weights), rows$row[far]))
  rows
}

# What Gaussian rows would have at the ranks of `distances`, from the `threshold` at a share.
# A row with a `count` of copies takes their middle rank.
gaussian_distances <- function(threshold, distances, count) {
  at <- order(distances)
  shares <- stats::ppoints(length(at))
  if (!is.null(count)) shares <- (cumsum(count[at]) - count[at] / 2) / sum(count)
  scores <- stats::qnorm(shares)
  knots <- seq(scores[1L], scores[length(at)], length.out = 200L)
  stats::approx(knots, vapply(stats::pnorm(knots), threshold, 0), scores, rule = 2L)$y[order(at)]
}

# The Mahalanobis distances of the rows `at` under their own mean and cov(), within
# groups if there are any. They follow from the leverages, also of collinear columns.
classical_axis <- function(fit, data, at) {
  rows <- fitted_rows(fit, data)
  complete <- stats::complete.cases(rows$x[at, , drop = FALSE])
  z <- centred_rows(fit, rows)[at[complete], , drop = FALSE]
  z <- z / rep(pmax(apply(abs(z), 2L, max, 0), .Machine$double.xmin), each = nrow(z))
  group <- rep(1L, nrow(z))
  if (!is.null(rows$group)) group <- as.integer(factor(rows$group[at[complete]]))
  count <- as.double(rows$count[at[complete]])
  means <- rowsum(z * count, group) / drop(rowsum(count, group))
  parts <- qr((z - means[group, , drop = FALSE]) * sqrt(count))
  freedom <- sum(count) - max(group, 0L)
  if (parts$rank >= freedom) {
    abort(
      "singular", "Classical distances need more complete rows than columns. ",
      'Use `which = "distance"`.'
    )
  }
  leverage <- rowSums(qr.Q(parts)[, seq_len(parts$rank), drop = FALSE]^2) / count
  list(
    x = replace(rep(NA_real_, length(at)), complete, sqrt(freedom * leverage)),
    line = sqrt(stats::qchisq(distance_share, parts$rank)),
    xlab = "Classical distance", main = "Robust against classical distances"
  )
}
