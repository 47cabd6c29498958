# The limits on single quantities that follow from a certificate's `lower` and
# `upper`. Each function returns a matrix with the columns `estimate`, `lower`
# and `upper`, and a row for each quantity.

# The estimate need not lie between the bounds. An interval that is widened to
# hold it stays true. The attribute `widened` has the positions of any that were.
new_limits <- function(estimate, lower, upper, names) {
  limits <- cbind(
    estimate = estimate, lower = pmin(lower, estimate, na.rm = TRUE),
    upper = pmax(upper, estimate, na.rm = TRUE)
  )
  rownames(limits) <- names
  outside <- unname(which(estimate < lower | estimate > upper))
  if (length(outside) > 0L) attr(limits, "widened") <- outside
  limits
}

column_names <- function(cov) {
  if (is.null(colnames(cov))) paste0("V", seq_len(ncol(cov))) else colnames(cov)
}

component_names <- function(count) paste0("PC", seq_len(count))

# The positions of the entries below the diagonal, with their names as row names.
column_pairs <- function(cov) {
  pairs <- which(lower.tri(cov), arr.ind = TRUE)
  names <- column_names(cov)
  rownames(pairs) <- paste(names[pairs[, 2L]], names[pairs[, 1L]], sep = ":")
  pairs
}

# A number for each pair, whichever of its columns comes first.
pair_keys <- function(pairs) {
  choose(pmax(pairs[, 1L], pairs[, 2L]), 2) + pmin(pairs[, 1L], pairs[, 2L])
}

# For each pair, the geometric mean of its two columns' `values`.
pair_means <- function(values, pairs) sqrt(values)[pairs[, 1L]] * sqrt(values)[pairs[, 2L]]

# NA where a column is constant.
pair_correlations <- function(cov, pairs) {
  scale <- pair_means(diag(cov), pairs)
  pmax(pmin(cov[pairs] / replace(scale, scale == 0, NA), 1), -1)
}

# Where columns far outnumber rows, a full eigendecomposition would take
# minutes, and the estimate has low rank.
has_low_rank <- function(bound) {
  !bound$basis$shrunk && ncol(bound$cov) > max(500, 2 * bound$n.obs)
}

estimate_spectrum <- function(bound) covariance_spectrum(bound$cov, has_low_rank(bound))

# The radius about the matrix whose exact spectrum estimate_spectrum() returns.
spectrum_radius <- function(bound) {
  bound$radius + arithmetic_error(ncol(bound$cov)) * sum(diag(bound$cov))
}

# Weyl's inequalities. `values` are the estimate's eigenvalues.
eigenvalue_limits <- function(bound, values = estimate_spectrum(bound)$values) {
  if (has_low_rank(bound)) {
    lower <- values - spectrum_radius(bound)
    upper <- values + spectrum_radius(bound)
  } else {
    lower <- eigenvalues_below(bound$lower)
    upper <- if (is.finite(bound$radius)) eigenvalues_above(bound$upper) else Inf
  }
  new_limits(values, pmax(lower, 0), upper, component_names(length(values)))
}

variance_limits <- function(bound) {
  new_limits(
    diag(bound$cov), pmax(diag(bound$lower), 0), diag(bound$upper),
    column_names(bound$cov)
  )
}

# With H half of upper - lower, entry (i, j) of the target is within
# sqrt(H[i, i] H[j, j]) of the bounds' midpoint.
covariance_limits <- function(bound, pairs = column_pairs(bound$cov)) {
  most <- pair_means(diag(bound$upper), pairs)
  low <- -most
  high <- most
  if (is.finite(bound$radius)) {
    middle <- (bound$lower[pairs] + bound$upper[pairs]) / 2
    leeway <- pair_means(diag(bound$upper) - diag(bound$lower), pairs) / 2
    low <- pmax(middle - leeway, low)
    high <- pmin(middle + leeway, high)
  }
  new_limits(bound$cov[pairs], low, high, rownames(pairs))
}

# The extremes over the 2 by 2 matrices between the bounds. Where a variance may
# be zero, the limits of the three entries serve instead.
correlation_limits <- function(bound) {
  pairs <- column_pairs(bound$cov)
  entries <- covariance_limits(bound, pairs)
  least <- pair_means(pmax(diag(bound$lower), 0), pairs)
  most <- pair_means(diag(bound$upper), pairs)
  sharp <- which(least > 0 & most < Inf)
  first <- pairs[sharp, 1L]
  second <- pairs[sharp, 2L]
  ratio <- diag(bound$lower) / diag(bound$upper)
  largest <- function(sign, entry) {
    limit <- ifelse(entry > 0, pmin(entry / least, 1), entry / most)
    limit[sharp] <- pmin(limit[sharp], largest_correlation(
      ratio[first], ratio[second], sign * bound$lower[pairs][sharp] / most[sharp],
      sign * bound$upper[pairs][sharp] / most[sharp]
    ))
    replace(limit, is.nan(limit), 1)
  }
  new_limits(
    pair_correlations(bound$cov, pairs), -largest(-1, -entries[, "lower"]),
    largest(1, entries[, "upper"]), rownames(pairs)
  )
}

# Steps in the search below. Its excess falls with their square.
balance_steps <- 16L

# The largest correlation of a matrix M between L = (first, low; low, second)
# and U = (1, high; high, 1), for positive `first` and `second`.
#
# The mean of M[1, 1] exp(s) and M[2, 2] exp(-s) is sqrt(M[1, 1] M[2, 2]) times
# cosh(s - balance), where `balance` is half the log of M[2, 2] / M[1, 1]. The
# largest ratio of M[1, 2] to that mean solves a quadratic. If it is negative for
# one s, it bounds the correlation. Otherwise the correlation is its maximum over
# s, which a grid of step h finds to within a factor cosh(h / 2).
largest_correlation <- function(first, second, low, high) {
  width <- pmax((1 - first) * (1 - second) - (high - low)^2, 0)
  # `a` and `b` are that mean for L and for U.
  largest_ratio <- function(a, b) {
    square <- 4 * (a * high - b * low)^2 + width * (4 * (a * b - low * high) + width)
    root <- (2 * (a * high + b * low) + sqrt(pmax(square, 0))) / (4 * a * b + width)
    replace(root, low >= a | high >= b, 1)
  }
  step <- -(log(first) + log(second)) / 2 / balance_steps
  smallest <- Inf
  greatest <- -Inf
  for (k in 0:balance_steps) {
    s <- log(second) / 2 + k * step
    ratio <- largest_ratio((first * exp(s) + second * exp(-s)) / 2, cosh(s))
    smallest <- pmin(smallest, ratio)
    greatest <- pmax(greatest, ratio)
  }
  # Each mean's own minimum gives a bound too, which is the sharper near 1.
  positive <- pmin(greatest * cosh(step / 2), largest_ratio(sqrt(first) * sqrt(second), 1))
  ifelse(smallest < 0, smallest, pmax(positive, 0))
}

# `weights` as a matrix with a combination in each row and the columns of `cov`.
read_combinations <- function(weights, cov) {
  weights <- as_double_matrix(
    if (is.null(dim(weights))) t(weights) else weights, "weights"
  )
  if (!all(is.finite(weights))) reject("weights", "finite", weights)
  match_columns(weights, colnames(cov), ncol(cov), "weights")
}

# The variance of each combination under `cov`. Powers of two keep the products
# in range without rounding them.
combination_variances <- function(weights, cov) {
  size <- apply(abs(weights), 1L, max)
  scale <- 2^floor(log2(replace(size, size == 0, 1)))
  weights <- weights / scale
  pmax(rowSums((weights %*% cov) * weights), 0) * scale * scale
}

combination_limits <- function(bound, weights) {
  lower <- combination_variances(weights, bound$lower)
  upper <- if (is.finite(bound$radius)) combination_variances(weights, bound$upper) else Inf
  # Beyond the range of doubles, each limit rounds outward.
  lower <- pmin(lower, .Machine$double.xmax) * (lower >= .Machine$double.xmin)
  upper <- ifelse(rowSums(weights != 0) > 0, pmax(upper, .Machine$double.xmin), 0)
  new_limits(combination_variances(weights, bound$cov), lower, upper, rownames(weights))
}

# Whether `lower` is positive definite, so that the bounds can be inverted.
bounds_inverse <- function(bound) {
  all(diag(bound$lower) > 0) && !has_low_rank(bound) &&
    ncol(definite_factor(bound$lower)) == ncol(bound$lower)
}
