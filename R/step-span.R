# Eigenvalues for wide data, computed in the span of the rows, at a cost that
# does not grow with the cube of the columns.

# The span pays from this many columns for each row.
span_ratio <- 3

# The rows of `blocks` that have any weight, as the columns of `vectors`: in the
# user's units, about their pilots' centres and times the root of their largest
# weight. For each matrix that the blocks name, `coefficients` has the factors on
# those columns' outer products. With one matrix they are all 1.
stack_rows <- function(x, blocks) {
  names <- matrix_names(blocks)
  parts <- lapply(blocks, function(block) {
    largest <- Reduce(pmax, block$matrices)
    used <- which(largest > 0)
    shares <- matrix(0, length(used), length(names), dimnames = list(NULL, names))
    for (name in names(block$matrices)) shares[, name] <- (block$matrices[[name]] / largest)[used]
    if (!is.null(block$x)) x <- block$x
    rows <- working_rows(x, block$rows[used], block$pilot, sqrt(largest[used]))
    list(rows = rows, shares = shares)
  })
  list(
    vectors = Reduce(cbind, lapply(parts, `[[`, "rows")),
    coefficients = Reduce(rbind, lapply(parts, `[[`, "shares"))
  )
}

# The `expansion` plus `factor` times the `stack`'s matrix of that `name`, or NULL if
# no rows were stacked. Only in_joint_span() reads the result.
with_stack <- function(expansion, stack, name, factor) {
  if (!is.null(stack)) c(expansion, list(stacked = factor * stack$coefficients[, name]))
}

# The columns of `z`, over `size`, in coordinates of their span if that is smaller.
# Lengths and angles stay, and so does every eigenvalue of a sum of their outer products.
in_row_span <- function(z, runtime, size = 1) {
  if (nrow(z) <= ncol(z) || ncol(z) == 0L) {
    return(z / size)
  }
  products <- inner_products(z, runtime, size)
  norm <- sqrt(diag(products))
  # Products of shorter columns than this have lost their digits.
  cosines <- products / tcrossprod(ifelse(norm > 1e-140, norm, Inf))
  # The warning is for a rank below the size, which is expected.
  root <- suppressWarnings(chol(cosines, pivot = TRUE))
  root <- root[seq_len(max(attr(root, "rank"), 1L)), order(attr(root, "pivot")), drop = FALSE]
  root * rep(norm, each = nrow(root))
}

# The share of the terms' trace that covers rounding on the way through the span,
# where a pivot below 1e-13 or so, a squared length, counts as zero.
span_allowance <- 1e-6

# The `expansions` in coordinates of their joint span, which keep their eigenvalues.
# Each `diagonal` stays as it is, and the vectors are multiples of `size`. An
# expansion may have `stacked` coefficients too, for the columns of `stack`.
in_joint_span <- function(expansions, stack, runtime) {
  vectors <- c(lapply(expansions, `[[`, "vectors"), list(stack))
  owner <- rep(seq_along(vectors), vapply(vectors, ncol, 0L))
  vectors <- do.call(cbind, vectors)
  size <- max(vectors, -min(vectors, 0), .Machine$double.xmin)
  root <- in_row_span(vectors, runtime, size)
  for (k in seq_along(expansions)) {
    own <- expansions[[k]]
    used <- which(own$stacked != 0)
    at <- c(which(owner == k), which(owner > length(expansions))[used])
    expansions[[k]] <- new_expansion(
      own$diagonal, root[, at, drop = FALSE], c(own$coefficient, own$stacked[used])
    )
  }
  c(expansions, size = size)
}

# An upper bound on the largest eigenvalue of an expansion from in_joint_span().
top_in_span <- function(expansion, size, runtime) {
  root <- expansion$vectors * rep(sqrt(abs(expansion$coefficient)), each = nrow(expansion$vectors))
  adds <- expansion$coefficient > 0
  inner <- gram(root[, adds, drop = FALSE], runtime) - gram(root[, !adds, drop = FALSE], runtime)
  top <- max(top_eigenvalue(inner, runtime), 0) + span_allowance * sum(root^2)
  top * size * size + max(expansion$diagonal)
}
