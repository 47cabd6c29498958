#' The estimate's entries, and their sampling covariance
#'
#' `coef()` gives the entries, and `vcov()` the sandwich estimate behind
#' `confint(method = "approximate")`. They serve functions such as `car::deltaMethod()`.
#' `vcov()` allows for heavy tails, and for clusters or blocks of time where the fit has them.
#' It is a large-sample approximation. Both concern the estimate before any shrinkage.
#'
#' lavaan's `NACOV` has another order: use [clipcov_lavaan()].
#'
#' @param object A `clipcov` object. For `vcov()`, one that was fitted in memory,
#'   with at most 100 columns.
#' @param ... Only `complete`, which other packages pass, and which changes nothing.
#' @return `coef()`: a numeric vector in the order of `tidy()`: the variances, then the
#'   covariances below the diagonal, column by column, with names such as `"a:a"` and `"a:b"`.
#'
#'   `vcov()`: a numeric symmetric matrix with those rows and columns.
#'   A pair of columns never observed together has variance `Inf` and covariances `NA`.
#' @seealso [derive()] for any function of the estimate, and [confint.clipcov()].
#' @examples
#' fit <- clipcov(trees)
#' cbind(estimate = coef(fit), std.error = sqrt(diag(vcov(fit))))
#' @importFrom stats vcov
#' @export
vcov.clipcov <- function(object, ...) {
  fit <- check_format(object)
  check_dots(list(...), "complete")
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

#' @rdname vcov.clipcov
#' @importFrom stats coef
#' @export
coef.clipcov <- function(object, ...) {
  fit <- check_format(object)
  check_dots(list(...), "complete")
  cov <- if (fit$shrinkage > 0) influence_sample(fit)$cov else fit$cov
  at <- entry_positions(cov)
  stats::setNames(cov[at], rownames(at))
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

# The influence values of the standardised entries `at`.
entry_influence <- function(sample, at) {
  do.call(cbind, lapply(batches(nrow(at), max(NROW(sample$rows), 1)), function(part) {
    allow_for_carry_over(sample$influence(sample, at[part, 1L], at[part, 2L])$values, sample)
  }))
}

# Their cross products, block by block, after those of any other influence values `first`.
entry_covariance <- function(sample, at, held = vcov_values, first = NULL) {
  blocks <- batches(nrow(at), max(min(sample$units, NROW(sample$rows)), 1), held)
  influence <- function(k) {
    cbind(if (k == 1L) first, entry_influence(sample, at[blocks[[k]], , drop = FALSE]))
  }
  before <- if (is.null(first)) 0L else ncol(first)
  place <- function(k) c(if (k == 1L) seq_len(before), before + blocks[[k]])
  out <- matrix(0, before + nrow(at), before + nrow(at))
  for (k in seq_along(blocks)) {
    values <- influence(k)
    out[place(k), place(k)] <- inner_products(values)
    for (other in seq_len(k - 1L)) {
      out[place(k), place(other)] <- crossprod(values, influence(other))
      out[place(other), place(k)] <- t(out[place(k), place(other)])
    }
  }
  out
}
