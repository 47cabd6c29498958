# The three plots of robust distances.

# The share of Gaussian rows within the line.
distance_share <- 0.975

# Distances get a logarithmic axis once the largest is this far beyond the line.
linear_span <- 10

# The `limits` of an axis for `distances` and a `line`, whether it is in `log`s, and where on
# it each distance is drawn (`at`).
distance_axis <- function(distances, line) {
  log <- any(distances > linear_span * line, na.rm = TRUE)
  finite <- c(distances, line)[is.finite(c(distances, line))]
  limits <- if (log) log_limits(finite, above = 0.05) else c(0, 1.05 * max(finite, 0))
  list(limits = limits, log = log, at = pmin(pmax(distances, limits[1L]), limits[2L]))
}

plot_distances <- function(fit, which, data, labels, ...) {
  check_has_core(fit, ', or use `which = "rows"`')
  if (which != "dd" && !is.null(data)) fit <- with_new_rows(fit, data)
  rows <- judged_table(fit, "robust_distance")
  threshold <- function(share) outlier_threshold(fit$pilots[[1L]], share)
  line <- threshold(distance_share)
  height <- distance_axis(rows$robust_distance, line)
  y <- height$at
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
    xlim = range(x, across$line, finite = TRUE), ylim = height$limits,
    log = if (height$log) "y" else "", ylab = "Robust distance"
  )), rbind(
    status_key(rows$status),
    new_key(paste(format_percent(distance_share, 3L), "of Gaussian rows"), inks$blue, lty = 2L),
    if (which != "distance") new_key("equal", lty = 3L)
  ), ...)
  draw_rows(x, y, rows$status)
  graphics::abline(h = line, v = across$line, col = inks$blue, lty = 2L)
  if (which != "distance") graphics::abline(0, 1, lty = 3L, untf = TRUE)
  # Rows that are labelled were set aside, or are farther than any of as many
  # Gaussian rows should be.
  unusual <- rows$robust_distance > threshold(distance_share^(1 / length(y)))
  far <- farthest_rows(rows$status == "set aside" | unusual, rows$robust_distance, labels)
  label_points(x, y, far, row_labels(names(fit$weights), rows$row[far]))
  rows
}

# The fit with its verdicts on `data` in place of those on its own rows, unless they are the same.
with_new_rows <- function(fit, data) {
  if (!is.null(fit$data$x) && NROW(data) == nrow(fit$rows)) {
    if (all(fitted_rows(fit, data)$x == fitted_rows(fit)$x, na.rm = TRUE)) {
      return(fit)
    }
  }
  judged <- stats::predict(fit, data, FALSE)
  if (all(is.na(judged$score))) abort("argument", "`data` has no complete row to draw.")
  fit$rows <- cbind(judged, fold = ifelse(is.na(judged$score), NA, 1L))
  fit$weights <- stats::setNames(judged$weight, rownames(judged))
  fit$data <- NULL
  fit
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
  z <- divide_columns(z, apply(z, 2L, largest_size))
  group <- group_positions(rows, rownames(fit$centers))[at[complete]]
  count <- as.double(rows$count[at[complete]])
  parts <- qr(less_group_means(z, count, group) * sqrt(count))
  freedom <- sum(count) - length(unique(group))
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
