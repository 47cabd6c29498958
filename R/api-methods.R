#' The matrix and the row count of a fit
#'
#' `as.matrix()` gives the bare matrix, for functions such as
#' [stats::mahalanobis()] and `glasso::glasso()`. [stats::princomp()] and
#' [stats::factanal()] take the fit itself as `covmat`. [stats::update()] refits
#' with changed arguments, or a changed formula such as `~ . - a`.
#'
#' @param x,object A `clipcov` object.
#' @param cor Logical: whether to return correlations.
#' @param ... Must be empty for `as.matrix()`; ignored by `nobs()`.
#' @return `as.matrix()`: a numeric symmetric matrix. `nobs()`: the number of rows
#'   behind the estimate, which leaves out those set aside.
#' @examples
#' fit <- clipcov(state.x77)
#' round(as.matrix(fit, cor = TRUE), 2)
#' nobs(fit)
#' nobs(update(fit, screen = FALSE))
#' @export
as.matrix.clipcov <- function(x, cor = FALSE, ...) {
  check_dots(list(...))
  cov <- check_format(x)$cov
  if (!check_flag(cor, "cor")) {
    return(cov)
  }
  check_varying(cov, "Correlations")
  correlation <- pmax(pmin(cov / tcrossprod(sqrt(diag(cov))), 1), -1)
  diag(correlation) <- 1
  correlation
}

check_varying <- function(cov, what, remedy = NULL) {
  constant <- which(diag(cov) == 0)
  if (length(constant) == ncol(cov)) {
    abort("singular", what, " need columns that vary, but every variance is 0.", remedy)
  }
  if (length(constant) > 0L) {
    abort(
      "singular", what, " need every column to vary, but the estimate is ",
      "singular with variance 0 for ",
      enumerate(column_labels(colnames(cov), constant)),
      ". Remove constant columns, or refit with `shrink = TRUE`.", remedy
    )
  }
}

#' @rdname as.matrix.clipcov
#' @export
nobs.clipcov <- function(object, ...) object$n.obs
