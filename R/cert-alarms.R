# A monitor's limit and p-values, from scores of held-out rows or from the Gaussian law.
# Theorem 8 of the methods vignette is about limits from scores.
#
# A ranking has the rising `scores`, and in `tail` the p-value of each and then that of a row
# beyond them all. One that may be extended further has its tail's `dimension`, `stretch` and
# `anchor`, the distance that the tail gives to the least of those p-values.

# Raise it with any change to what a released monitor stores, and migrate in check_monitor().
monitor_format <- 1L

check_monitor <- function(monitor) {
  if (!identical(monitor$format, monitor_format)) {
    abort(
      "format", "This monitor has format ", describe(monitor$format), ", and this version of ",
      "clipcov reads formats up to ", monitor_format, ". Update the package."
    )
  }
  monitor$fit <- check_format(monitor$fit)
  monitor
}

# Whether a reference, or a monitor, has the `signs` of rows in time.
in_time <- function(reference) any(reference$signs %in% c("ordered", "serial"))

# 1 - 0.9 is below 0.1 in double precision.
alarm_rate <- function(level) round(1 - level, 15L)

# The fewest scores whose largest is a limit at this `level`.
scores_needed <- function(level) {
  near <- round(1 / alarm_rate(level))
  near - (1 / near <= alarm_rate(level))
}

# Each score counts as `weights` rows, which add up to `total`, beside the new row's 1. They are
# raised a little, so that rounding cannot put a copy of a row beyond that row.
new_ranking <- function(scores, weights, total = sum(weights)) {
  at <- order(scores)
  above <- c(rev(cumsum(rev(unname(weights)[at]))), 0)
  list(scores = scores[at] * (1 + 1e-9), tail = pmin((above + 1) / (total + 1), 1))
}

# A bound, at 95% confidence, on the rate of one limit from `count` independent scores.
own_rate <- function(count, level) {
  beyond <- floor(round(alarm_rate(level) * (count + 1), 6L))
  stats::qbeta(0.95, beyond, count + 1 - beyond)
}

# The share of the scores that set an extended tail's stretch, and the number that set its anchor.
# The largest alone would be so noisy as to cost power.
tail_share <- 0.2
anchor_scores <- 5L

# Beyond the largest score, a distance goes as a power of a Gaussian row's distance of the same
# rarity. That power is fitted to the top scores, and is never below the Gaussian's 1.
extend_ranking <- function(ranking, dimension) {
  top <- which(ranking$tail[-1L] <= max(tail_share, min(ranking$tail) * 4) & ranking$scores > 0)
  scores <- log(ranking$scores[top])
  gaussian <- log(gaussian_distance(ranking$tail[top + 1L], dimension))
  stretch <- mean(scores - scores[1L]) / mean(gaussian - gaussian[1L])
  stretch <- max(stretch[is.finite(stretch)], 1)
  anchors <- utils::tail(scores + stretch * (gaussian[length(top)] - gaussian), anchor_scores)
  anchor <- max(exp(mean(anchors)), .Machine$double.xmin, na.rm = TRUE)
  c(ranking, list(dimension = dimension, stretch = stretch, anchor = anchor))
}

gaussian_distance <- function(tail, dimension) {
  sqrt(stats::qchisq(tail, dimension, lower.tail = FALSE))
}

# The least distance beyond which p-values are at most `rate`.
ranking_limit <- function(ranking, rate) {
  within <- which(ranking$tail[-1L] <= rate)
  if (length(within) > 0L) {
    return(ranking$scores[within[1L]])
  }
  gaussian <- gaussian_distance(c(rate, min(ranking$tail)), ranking$dimension)
  max(ranking$scores, ranking$anchor * (gaussian[1L] / gaussian[2L])^ranking$stretch)
}

ranking_p_values <- function(ranking, distance) {
  below <- findInterval(distance, ranking$scores, left.open = TRUE)
  p <- ranking$tail[below + 1L]
  beyond <- which(below == length(ranking$scores) & !is.null(ranking$stretch))
  if (length(beyond) > 0L) {
    ratio <- (distance[beyond] / ranking$anchor)^(1 / ranking$stretch)
    gaussian <- ratio * gaussian_distance(p[beyond], ranking$dimension)
    p[beyond] <- pmin(stats::pchisq(gaussian^2, ranking$dimension, lower.tail = FALSE), p[beyond])
  }
  p
}

# The largest of each row's `distances`, when each is divided by its entry of `units`.
joint_distance <- function(distances, units) {
  last <- length(units)
  pmax.int(distances[, 1L] / units[1L], distances[, last] / units[last])
}

# Gaussian limits -----------------------------------------------------------------------------
#
# Under a law, each squared distance is `scale` times an F variable with `dimension` and
# `freedom` degrees of freedom. The three have an entry for each distance.

# Hotelling's law for a new row, and Box's approximation for its distance from the components.
# NULL if the fit is too wide for that, or has a shrunk inverse.
gaussian_law <- function(fit, gauge) {
  rows <- c(fit$effective_rows, fit$n.obs)[1L]
  spent <- if (fit$settings$centering == "estimated") nrow(gauge$centers) else 0
  k <- gauge$dimension
  freedom <- rows - spent - k + 1
  inverted <- is.null(gauge$rest)
  if (freedom < 1 || inverted && (fit$shrinkage > 0 || rows - spent < ncol(fit$cov))) {
    return(NULL)
  }
  growth <- (1 + spent / rows) * (rows - spent) / freedom
  law <- list(scale = growth * k, dimension = k, freedom = freedom)
  if (inverted) {
    return(law)
  }
  # Sample eigenvalues are too widely spread, which adds 1 / freedom to their concentration.
  concentration <- sum((gauge$rest / sum(gauge$rest))^2) - 1 / freedom
  dimension <- 1 / max(concentration, 1 / length(gauge$rest))
  Map(c, law, list(growth * (1 + k / rows) * sum(gauge$rest), dimension, Inf))
}

# Two distances are taken for independent, and share the rate evenly.
law_limits <- function(law, level) {
  sqrt(law$scale * stats::qf(level^(1 / length(law$scale)), law$dimension, law$freedom))
}

law_p_values <- function(law, distances) {
  tail <- function(k) {
    stats::pf(distances[, k]^2 / law$scale[k], law$dimension[k], law$freedom[k], lower.tail = FALSE)
  }
  parts <- length(law$scale)
  -expm1(parts * log1p(-pmin.int(tail(1L), tail(parts))))
}
