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
  correlation_matrix(cov)
}

# `cor` always follows `cov`. The stored copy is for tools that take a fit as a plain list.
#' @export
`$.clipcov` <- function(x, name) {
  if (name == "cor") correlation_matrix(.subset2(x, "cov")) else .subset2(x, name, exact = FALSE)
}

#' @export
`[[.clipcov` <- function(x, i, ...) if (identical(i, "cor")) x$cor else NextMethod()

#' @export
with.clipcov <- function(data, expr, ...) {
  expr <- substitute(expr)
  if ("cor" %in% all.vars(expr)) data$cor <- data$cor
  eval(expr, data, parent.frame())
}

#' @rdname as.matrix.clipcov
#' @export
nobs.clipcov <- function(object, ...) object$n.obs
