# Weighted sums of rows and of their outer products.
#
# A block has some `rows`, the `pilot` whose working coordinates they take, named lists of their
# weights in `matrices` and in `vectors`, and perhaps observations `x` of its own. Blocks that are
# added up name the same matrices.

# The `matrices`, added up over the blocks, and for each block its `vectors` as columns. All are in
# multiples of the pilots' common_scale(). A matrix has only its upper triangle or, if the rows are
# `wide`, is an expansion (base-expansion.R).
sum_products <- function(x, blocks, wide, runtime) {
  scale <- common_scale(lapply(blocks, `[[`, "pilot"))
  if (length(blocks) > 1L) {
    blocks <- lapply(blocks, function(block) c(block, list(rescale = block$pilot$scale / scale)))
  }
  if (!wide) {
    return(weighted_sums(x, blocks, runtime))
  }
  sums <- weighted_sums(x, lapply(blocks, replace, "matrices", list(NULL)), runtime)
  replace(sums, "matrices", list(stack_rows(x, blocks, scale)))
}

# Those expansions. They share a `root`: the rows that have any weight, over `scale`, and times
# the square root of their largest weight.
stack_rows <- function(x, blocks, scale) {
  parts <- lapply(blocks, function(block) {
    largest <- Reduce(pmax, block$matrices)
    used <- which(largest > 0)
    own <- if (is.null(block$x)) x else block$x
    c(
      list(root = working_rows(own, block$rows[used], block$pilot, sqrt(largest[used]))),
      lapply(block$matrices, function(weight) (weight / largest)[used])
    )
  })
  root <- Reduce(cbind, lapply(parts, `[[`, "root")) / scale
  lapply(stats::setNames(nm = names(blocks[[1L]]$matrices)), function(name) {
    new_expansion(numeric(nrow(root)), root, gather(name, parts))
  })
}

# a + factor * b, for two sums from one call of sum_products().
combine_sums <- function(a, b, factor) {
  if (is.matrix(a)) {
    return(a + factor * b)
  }
  new_expansion(a$diagonal, a$root, a$coefficient + factor * b$coefficient)
}

# The squared Frobenius norm of such a sum, with its rows and columns multiplied by `scale`.
squared_size <- function(sum, scale, runtime) {
  if (is.matrix(sum)) {
    return(norm(assemble(new_expansion(0 * scale), NULL, runtime, sum, scale, 1), "F")^2)
  }
  drop(sum$coefficient %*% inner_products(sum$root * scale, runtime)^2 %*% sum$coefficient)
}

# `factor` times one of those sums, in the user's units, plus an `expansion`.
in_units <- function(sum, scale, factor, expansion, columns, runtime) {
  if (is.matrix(sum)) {
    return(assemble(expansion, columns, runtime, sum, scale, factor))
  }
  add_expansions(expansion, replace(sum, "root", list(sum$root * scale)), factor)
}

as_dense <- function(m, columns, runtime) if (is.matrix(m)) m else assemble(m, columns, runtime)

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
