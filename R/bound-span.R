# The radius for wide data, computed in the span of the rows, at a cost that does not grow with the
# cube of the columns.

# The share of the terms' trace that covers rounding on the way through the span,
# where a pivot below 1e-13 or so, a squared length, counts as zero.
span_allowance <- 1e-6

# As dense_sizes(), for expansions. The two `bounds` share their `root`.
span_sizes <- function(estimate, bounds, runtime) {
  root <- cbind(estimate$root, bounds$upper$root)
  size <- max(root, -min(root, 0), .Machine$double.xmin)
  root <- in_row_span(root, runtime, size)
  top <- function(own, bound, other) {
    diagonal <- own * estimate$diagonal + other * bound$diagonal
    coefficient <- c(own * estimate$coefficient, other * bound$coefficient)
    top_in_span(new_expansion(diagonal, root, coefficient), size, runtime)
  }
  list(
    radius = max(top(-1, bounds$upper, 1), top(1, bounds$lower, -1)), norm = top(1, bounds$upper, 0)
  )
}

# An upper bound on the largest eigenvalue of an expansion whose `root` is in multiples of
# `size`, and in coordinates of its own span.
top_in_span <- function(expansion, size, runtime) {
  root <- expansion$root * rep(sqrt(abs(expansion$coefficient)), each = nrow(expansion$root))
  adds <- expansion$coefficient > 0
  inner <- gram(root[, adds, drop = FALSE], runtime) - gram(root[, !adds, drop = FALSE], runtime)
  top <- max(top_eigenvalue(inner, runtime), 0) + span_allowance * sum(root^2)
  top * size * size + max(expansion$diagonal)
}
