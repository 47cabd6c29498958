#' Sampling covariance of the estimate's entries
#'
#' The sandwich estimate behind `confint(method = "approximate")`, for the delta
#' method or for weighted least squares. It allows for heavy tails, and for
#' clusters or blocks of time where the fit has them. It is a large-sample
#' approximation, and concerns the estimate before any shrinkage.
#'
#' @param object A `clipcov` object that was fitted in memory, with at most 100
#'   columns.
#' @param ... Must be empty.
#' @return A numeric symmetric matrix. Its rows and columns are the entries of the
#'   estimate in the order of `tidy()`: the variances, then the covariances below
#'   the diagonal, column by column. They have names such as `"a:a"` and `"a:b"`.
#'   A pair of columns never observed together has variance `Inf` and covariances `NA`.
#' @seealso [confint.clipcov()]
#' @examples
#' fit <- clipcov(trees)
#' sqrt(diag(vcov(fit)))
#' @importFrom stats vcov
#' @export
vcov.clipcov <- function(object, ...) {
  fit <- check_format(object)
  check_dots(list(...))
  d <- ncol(fit$cov)
  count <- d * (d + 1) / 2
  if (d > most_vcov_columns) {
    abort(
      "size", "With ", count_of(d, "column"), ", vcov() would have ",
      count_of(count, "row"), " and take ", format_bytes(8 * count^2), "; the limit is ",
      most_vcov_columns, " columns. Fit fewer columns, or use tidy() for the standard errors."
    )
  }
  sample <- influence_sample(fit, "vcov() needs")
  at <- entry_positions(fit$cov)
  size <- pair_means(diag(sample$cov), at)
  out <- entry_covariance(sample, at) * tcrossprod(size)
  if (!all(is.finite(out)) || any(size > 0 & size^2 < .Machine$double.xmin)) {
    abort("range", "These fourth moments are beyond double precision. Rescale the data.")
  }
  unseen <- which(sample$unseen(at))
  out[unseen, ] <- out[, unseen] <- NA
  out[cbind(unseen, unseen)] <- Inf
  dimnames(out) <- list(rownames(at), rownames(at))
  out
}

# 5,050 entries, whose covariance takes 204 MB.
most_vcov_columns <- 100L

# The diagonal, then column_pairs().
entry_positions <- function(cov) {
  names <- column_names(cov)
  diagonal <- matrix(seq_along(names), length(names), 2L)
  rownames(diagonal) <- paste(names, names, sep = ":")
  rbind(diagonal, column_pairs(cov))
}

# The most influence values that vcov() holds, twice over.
vcov_values <- 2^24

# The cross products of the entries' influence values, block by block.
entry_covariance <- function(sample, at, held = vcov_values) {
  influence <- function(entries) {
    do.call(cbind, lapply(batches(length(entries), max(NROW(sample$rows), 1)), function(part) {
      products <- sample$influence(sample, at[entries[part], 1L], at[entries[part], 2L])
      allow_for_carry_over(products$values, sample)
    }))
  }
  blocks <- batches(nrow(at), max(min(sample$units, NROW(sample$rows)), 1), held)
  out <- matrix(0, nrow(at), nrow(at))
  for (k in seq_along(blocks)) {
    own <- blocks[[k]]
    values <- influence(own)
    out[own, own] <- inner_products(values)
    for (other in blocks[seq_len(k - 1L)]) {
      out[own, other] <- crossprod(values, influence(other))
      out[other, own] <- t(out[own, other])
    }
  }
  out
}
