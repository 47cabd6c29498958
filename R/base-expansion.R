# Symmetric matrices held as a diagonal plus outer products, which need no d by d array.

# An expansion is the matrix diag(diagonal) plus the outer products of the
# columns of `root`, each times its `coefficient`.
new_expansion <- function(diagonal, root = matrix(0, length(diagonal), 0L),
                          coefficient = rep(1, ncol(root))) {
  list(diagonal = diagonal, root = root, coefficient = coefficient)
}

scale_expansion <- function(a, factor) {
  new_expansion(factor * a$diagonal, a$root, factor * a$coefficient)
}

# The expansion of a + factor * b, where a NULL `a` is zero.
add_expansions <- function(a, b, factor = 1) {
  b <- scale_expansion(b, factor)
  if (is.null(a)) {
    return(b)
  }
  new_expansion(
    a$diagonal + b$diagonal, cbind(a$root, b$root), c(a$coefficient, b$coefficient)
  )
}

# The diagonal of a dense matrix or an expansion.
diagonal_of <- function(m) {
  if (is.matrix(m)) {
    m[seq.int(1L, length(m), nrow(m) + 1L)]
  } else {
    m$diagonal + c(m$root^2 %*% m$coefficient)
  }
}

add_to_diagonal <- function(m, values) {
  if (is.matrix(m)) `diag<-`(m, diag(m) + values) else add_expansions(m, new_expansion(values))
}

# The dense matrix `x` plus `factor` times an expansion.
add_to_matrix <- function(x, expansion, factor = 1) {
  root <- expansion$root
  if (ncol(root) > 0L) {
    outer <- root %*% (factor * expansion$coefficient * t(root))
    x <- x + (outer + t(outer)) / 2
  }
  diag(x) <- diag(x) + factor * expansion$diagonal
  x
}
