# The warning that the rows' mean is not the centre that was assumed.

# Below, a mean's size is its square over the second moment in its direction. A
# mean of size s raises that moment by about the share s, and no bound resolves
# less than 1 / sqrt(n) of it.

# Clipping skewed rows moves their mean. By Cauchy and Schwarz the size that it
# adds is at most the mean of (1 - weight)^2, times the factor by which clipping
# cut the variance. That factor is about 4 for log-normal rows.
skew_allowance <- 4

# A mean of this size is reported however much was clipped.
obvious_mean <- 0.25

# With this many rows a column, the mean is sought in every direction.
rows_to_whiten <- 10

# `sums` are those of sum_moments(), over `count` rows, about the assumed centre.
check_mean <- function(estimate, sums, count) {
  spread <- sqrt(diagonal_of(estimate$cov))
  inverse <- ifelse(spread > 0, 1 / spread, 0)
  means <- sums$vectors[, 1:2, drop = FALSE] * estimate$scale * inverse
  mean <- means[, 1L] / sums$totals[["mass"]]
  n <- sums$totals[["kept"]]
  # The mean of (1 - weight)^2 over all the rows, those set aside included.
  clipping <- sums$totals[["loss"]] / count
  large <- any(mean != 0) && mean_size(mean, estimate$cov, spread, n) >
    min(1 / sqrt(n) + skew_allowance * clipping, obvious_mean)
  # Clipping explains a mean that the unclipped rows mostly lack.
  if (large && !isTRUE(abs(sum(mean * means[, 2L] / count)) < sum(mean^2) / 2)) {
    warn(
      "mean", "The rows' mean is not the assumed centre, so the result is a ",
      "second moment and not a covariance, and bounds on the covariance may miss. ",
      "Centre the data, or use clipcov() with `center = TRUE`."
    )
  }
}

# The size of a `mean`, which is in multiples of each column's `spread`, beyond what chance gives,
# or 0 if chance could explain it all.
mean_size <- function(mean, second, spread, n) {
  varying <- spread > 0
  mean <- mean[varying]
  second <- as_dense(second, NULL, new_runtime())[varying, varying, drop = FALSE] /
    tcrossprod(spread[varying])
  if (n >= rows_to_whiten * length(mean)) {
    # The warning is for collinear columns, which add no direction.
    root <- suppressWarnings(chol(second, pivot = TRUE, tol = 1e-10))
    total <- attr(root, "rank")
    size <- sum(backsolve(root, mean[attr(root, "pivot")], total, transpose = TRUE)^2)
    square <- size
    chance <- stats::qchisq(1e-4, total, lower.tail = FALSE)
  } else {
    total <- length(mean)
    square <- sum(mean^2)
    size <- square^2 / sum(mean * (second %*% mean))
    # Two bounds on the same quantile of a weighted sum of chi-squares.
    chance <- min(15 * total, total + 24 * sqrt(sum(second^2)))
  }
  if (n * square > chance) size * (1 - total / (n * square)) else 0
}
