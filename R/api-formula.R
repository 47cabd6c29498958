# Methods that treat a fit as a model with a formula.

# The default method would pass a new formula as `formula`, where clipcov() takes it as `x`.
#' @importFrom stats update
#' @export
update.clipcov <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  request <- match.call()
  request[[1L]] <- stats::update.default
  request[c("object", "evaluate")] <- list(object, FALSE)
  request$formula. <- NULL
  call <- eval(request, parent.frame())
  if (!missing(formula.)) {
    if (is.null(object$terms)) {
      abort("argument", "This fit has no formula to update. Name the arguments to change.")
    }
    formula <- stats::update(stats::formula(object), formula.)
    call$x <- if (identical(formula[[2L]], quote(.))) formula[-2L] else formula
  }
  if (evaluate) eval(call, parent.frame()) else call
}

# As for lm(model = FALSE), the variables are looked up again.
#' @importFrom stats model.frame
#' @export
model.frame.clipcov <- function(formula, ...) {
  fit <- check_format(formula)
  if (is.null(fit$terms)) {
    return(as.data.frame(fitted_rows(fit)$x[!is.na(fit$weights), , drop = FALSE]))
  }
  home <- environment(fit$terms)
  given <- as.list(fit$call)[intersect(names(fit$call), c("data", "subset", "weights"))]
  given <- utils::modifyList(given, check_dots(list(...), c("data", "subset")))
  data <- formula_data(eval(given$data, home))
  if (is.function(data)) abort("argument", "The fit's `data` are gone. Give them as `data`.")
  frame <- stats::model.frame(fit$terms, data, na.action = stats::na.pass)
  weights <- eval(given$weights, data, home)
  frame[["(weights)"]] <- if (names_columns(weights)) data[[weights]] else weights
  frame <- frame[subset_rows(eval(given$subset, data, home), frame), , drop = FALSE]
  omitted <- if (...length() == 0L) fit$na.action
  if (!is.null(omitted)) frame <- frame[-omitted, , drop = FALSE]
  structure(frame, na.action = omitted)
}
