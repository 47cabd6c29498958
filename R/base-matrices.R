# Small operations on matrices.

# Each column of `x` over its entry of `by`. A column whose entry is 0 stays as it is.
divide_columns <- function(x, by) x / rep(replace(by, by == 0, 1), each = nrow(x))

# A divisor that brings `values` within 1.
largest_size <- function(values) max(abs(values), .Machine$double.xmin, na.rm = TRUE)

# The rows of `x` less their own `group`'s weighted mean. `mass` has the weight of each row or cell.
less_group_means <- function(x, mass, group) {
  place <- first_seen(group)
  totals <- pmax(c(rowsum(mass, place)), .Machine$double.xmin)
  x - (rowsum(x * mass, place) / totals)[place, , drop = FALSE]
}

# The Cholesky factor of the correlations `shape`, or NULL if the other columns leave one of them
# less than the share `least` of its spread.
full_rank_root <- function(shape, least = least_residual) {
  root <- tryCatch(chol(shape), error = function(e) NULL)
  if (!is.null(root) && isTRUE(min(diag(root)) >= least)) root
}

# A residual with less than this share of its column's spread is rounding error.
least_residual <- 1e-6
