# Symmetric matrices held as a diagonal plus outer products, which need no d by d array.

# An expansion is the matrix diag(diagonal) plus the outer products of the
# columns of `vectors`, each times its `coefficient`.
new_expansion <- function(diagonal, vectors = matrix(0, length(diagonal), 0L),
                          coefficient = rep(1, ncol(vectors))) {
  list(diagonal = diagonal, vectors = vectors, coefficient = coefficient)
}

scale_expansion <- function(a, factor) {
  new_expansion(factor * a$diagonal, a$vectors, factor * a$coefficient)
}

# The expansion of a + factor * b, where a NULL `a` is zero.
add_expansions <- function(a, b, factor = 1) {
  b <- scale_expansion(b, factor)
  if (is.null(a)) {
    return(b)
  }
  new_expansion(
    a$diagonal + b$diagonal, cbind(a$vectors, b$vectors), c(a$coefficient, b$coefficient)
  )
}

expansion_diagonal <- function(expansion) {
  expansion$diagonal + drop(expansion$vectors^2 %*% expansion$coefficient)
}

# The dense matrix `x` plus `factor` times an expansion.
add_to_matrix <- function(x, expansion, factor = 1) {
  vectors <- expansion$vectors
  if (ncol(vectors) > 0L) {
    outer <- vectors %*% (factor * expansion$coefficient * t(vectors))
    x <- x + (outer + t(outer)) / 2
  }
  diag(x) <- diag(x) + factor * expansion$diagonal
  x
}
