# Allowances for rounding, so that a limit that is true in exact arithmetic is
# true as computed.

# Widens `bounds` (`lower`, `upper`, `radius`), which were summed over `rows`
# rows. `size` bounds the diagonal of every matrix that went into them.
#
# Entry (i, j) of such a sum errs by at most rows * eps * sqrt(size[i] * size[j]),
# and so the matrix by d * rows * eps * diag(size) in the Loewner order. Quadratic
# forms and Cholesky factors of the bounds err in the same way, whatever the
# columns' units, so the allowance covers them too.
allow_for_rounding <- function(bounds, rows, size) {
  share <- rounding_share(rows, length(size))
  below <- share * pmax(size, abs(diag(bounds$lower)))
  above <- share * pmax(size, diag(bounds$upper))
  diag(bounds$lower) <- diag(bounds$lower) - below
  diag(bounds$upper) <- diag(bounds$upper) + above
  bounds$radius <- bounds$radius + max(below, above)
  bounds
}

eigenvalues <- function(x) eigen(x, symmetric = TRUE, only.values = TRUE)$values

# eigen() errs by a multiple of the largest eigenvalue, which swamps the small
# ones in mixed units. Returns that error.
eigen_error <- function(values) arithmetic_error(length(values)) * max(abs(values))

# Whether that error leaves some eigenvalue with fewer than six digits.
is_blurred <- function(values) 1e6 * eigen_error(values) > min(abs(values))

# The Cholesky factor of a positive definite block of `x`, grown greedily until
# no column can be added.
definite_factor <- function(x) {
  # The warning is for a block smaller than `x`, which is expected.
  root <- suppressWarnings(chol(x, pivot = TRUE, tol = 0))
  block <- seq_len(attr(root, "rank"))
  root[block, block, drop = FALSE]
}

# Limits, in two columns, on the eigenvalues of crossprod(root) for a triangular
# `root`. Its singular values resolve the largest 26 powers of ten, and those of
# its inverse the smallest 26.
factor_eigenvalue_limits <- function(root) {
  error <- arithmetic_error(ncol(root))
  enclose <- function(x) {
    values <- svd(x, 0L, 0L)$d
    cbind(pmax(values - error * values[1L], 0), values + error * values[1L])
  }
  limits <- enclose(root)
  inverse <- backsolve(root, diag(ncol(root)))
  # root %*% inverse is within this of the identity, in operator norm.
  residual <- error * norm(abs(root) %*% abs(inverse), "F")
  if (isTRUE(residual < 1)) {
    other <- enclose(inverse)[rev(seq_len(ncol(root))), , drop = FALSE]
    limits[, 1L] <- pmax(limits[, 1L], (1 - residual) / other[, 2L])
    limits[, 2L] <- pmin(limits[, 2L], (1 + residual) / other[, 1L])
  }
  limits^2
}

# Numbers no larger than the eigenvalues of a certificate's `lower`. Those of a
# principal block will do, by Cauchy's interlacing.
eigenvalues_below <- function(lower) {
  values <- eigenvalues(lower)
  limits <- values - eigen_error(values)
  if (is_blurred(values) && any(diag(lower) > 0)) {
    sharp <- factor_eigenvalue_limits(definite_factor(lower))[, 1L]
    limits[seq_along(sharp)] <- pmax(limits[seq_along(sharp)], sharp)
  }
  limits
}

# Numbers no smaller than the eigenvalues of a certificate's finite `upper`.
eigenvalues_above <- function(upper) {
  values <- eigenvalues(upper)
  limits <- values + eigen_error(values)
  root <- if (is_blurred(values)) definite_factor(upper)
  if (!is.null(root) && ncol(root) == sum(diag(upper) > 0)) {
    sharp <- factor_eigenvalue_limits(root)[, 2L]
    limits <- pmin(limits, c(sharp, numeric(length(limits) - length(sharp))))
  }
  limits
}

# As eigen() of a covariance matrix, with small eigenvalues that keep their
# digits in mixed units. With `low_rank`, `vectors` stop at the rank.
covariance_spectrum <- function(cov, low_rank = FALSE) {
  spread <- sqrt(diag(cov))
  if (!low_rank || all(spread == 0)) {
    spectrum <- eigen(cov, symmetric = TRUE)
    if (!is_blurred(spectrum$values)) {
      spectrum$values <- pmax(spectrum$values, 0)
      return(spectrum)
    }
  }
  # The rank is that of the correlations, which have no units.
  scale <- replace(spread, spread == 0, 1)
  root <- suppressWarnings(chol(cov / tcrossprod(scale), pivot = TRUE))
  rank <- attr(root, "rank")
  root <- root[seq_len(rank), order(attr(root, "pivot")), drop = FALSE]
  # Pivoting sorts the scales, which the singular values need to stay accurate.
  sorted <- qr(root * rep(spread, each = rank), LAPACK = TRUE)
  root <- qr.R(sorted)
  vectors <- svd(root, 0L, if (low_rank) rank else ncol(cov))$v
  list(
    values = c(svd(root, 0L, 0L)$d^2, numeric(ncol(cov) - rank)),
    vectors = vectors[order(sorted$pivot), , drop = FALSE]
  )
}
