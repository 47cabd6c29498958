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

# `mean` and `second` are the first two moments of `n` clipped rows about the
# assumed centre. `clipping` is the mean of (1 - weight)^2 over all the rows,
# those set aside included. `unclipped` is the plain mean of all the rows about
# that centre, or NULL; it is evaluated only where a warning is due.
warn_about_mean <- function(mean, second, n, clipping, unclipped = NULL) {
  spread <- sqrt(diag(second))
  varying <- spread > 0
  if (!any(varying)) {
    return(invisible())
  }
  spread <- spread[varying]
  mean <- mean[varying] / spread
  size <- mean_size(mean, second[varying, varying, drop = FALSE] / tcrossprod(spread), n)
  if (size <= min(1 / sqrt(n) + skew_allowance * clipping, obvious_mean)) {
    return(invisible())
  }
  # Clipping explains a mean that the unclipped rows mostly lack.
  explained <- !is.null(unclipped) &&
    isTRUE(abs(sum(mean * unclipped[varying] / spread)) < sum(mean^2) / 2)
  if (!explained) {
    warn(
      "mean", "The rows' mean is not the assumed centre, so the result is a ",
      "second moment and not a covariance, and bounds on the covariance may miss. ",
      "Centre the data, or use clipcov() with `center = TRUE`."
    )
  }
}

# The size of a standardised `mean` beyond what chance gives, or 0 if chance
# could explain it all.
mean_size <- function(mean, second, n) {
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
