#' Robust linear regression
#'
#' Fits a linear model by least squares, with the weight that [clipcov()] gives each row: 0 if it
#' stands apart in the response or the predictors, less than 1 if it is clipped, and otherwise 1.
#' The standard errors allow for unequal error variances and heavy tails.
#'
#' @section Factors and interactions:
#' The screen sees the response and the numeric variables. If the model has factors, yes/no columns
#' or interactions, their effects are first taken out by a robust fit, so that a rare level with
#' a large effect is not mistaken for a group of outliers. A column that is aliased with others gets
#' `NA`, as in [lm()], with a warning if the rows set aside are the cause.
#'
#' @section Standard errors:
#' They measure how far the coefficients move when each row, cluster or block of time is left out
#' (CR3 errors; for rows HC3, tending to HC2 as the coefficients grow many). Each coefficient has
#' its own degrees of freedom, which are few if a few rows or clusters decide it. Where one alone
#' does, as for a level with one row, the residuals' variance stands in for its own. The errors rest
#' on large-sample theory and carry no guarantee. Where the error variances are unequal, they
#' are too small for a strict fit, and for any fit to a few dozen rows.
#'
#' With `na.action = na.pass` or `cells = TRUE` the coefficients come from the covariance of the
#' filled-in rows, and their errors from [derive()]. The model must then have an intercept, and
#' neither factors nor interactions.
#'
#' @param formula Formula with one numeric response, as for [lm()]. A dot leaves out the columns
#'   that give weights, frequencies or clusters.
#' @param data Data frame, matrix, time series or `NULL`: where the variables are looked up, before
#'   the formula's environment. A time series gets errors that allow for its order.
#' @param ... `subset`, `weights`, `frequencies`, `cluster`, `screen`, `na.action`, `cells`, `gamma`
#'   and `control`, as in [clipcov()]. The first four are looked up in `data`. Missing values are an
#'   error unless you give `na.action`.
#' @param contrasts List or `NULL`: how to code factors, as in [lm()].
#' @return A list of class `clipcov_lm`. As in [lm()] it has `coefficients`, `fitted.values`,
#'   `residuals`, `df.residual`, `call`, `terms`, `model`, `xlevels`, `contrasts` and `na.action`.
#'   Rows that were set aside have residuals too. It also has:
#'   * `vcov`, `freedom`: the coefficients' sampling covariance, and their degrees of freedom.
#'   * `sigma`, `r.squared`: numbers, from the weighted rows. Unlike in [lm()], `sigma` does not
#'     depend on the scale of `weights`.
#'   * `screen`: the `clipcov` object that judged the rows. Its `weights` are theirs, and
#'     [outliers()] lists those set aside.
#'   * `assumptions`: a string, what the fit estimates and what its errors assume.
#' @seealso [summary.clipcov_lm()] for tables and the plot, and [predict.clipcov_lm()].
#' @examples
#' # A misplaced decimal point ruins lm(), and is set aside here.
#' flowers <- iris
#' flowers$Petal.Length[100] <- 41
#' coef(lm(Sepal.Length ~ Petal.Length + Species, flowers))
#' fit <- clipcov_lm(Sepal.Length ~ Petal.Length + Species, flowers)
#' summary(fit)
#' outliers(fit)
#' plot(fit)
#'
#' # Each chick was weighed many times.
#' confint(clipcov_lm(log(weight) ~ Time * Diet, ChickWeight, cluster = Chick))
#' @export
clipcov_lm <- function(formula, data = NULL, ..., contrasts = NULL) {
  call <- match.call()
  given <- eval(substitute(alist(...)))
  refused <- intersect(names(given), c("groups", "center", "offset"))
  if (length(refused) > 0L) {
    abort(
      "combination", "clipcov_lm() takes no ", backtick(refused[1L]), ". Use the formula: a ",
      "factor for groups, `0 +` for no intercept, and `offset()` for an offset."
    )
  }
  check_dots(given, c("subset", setdiff(design_arguments, "groups"), regression_options))
  model <- read_model(formula, data, given, parent.frame())
  options <- lapply(which(names(given) %in% regression_options), function(k) ...elt(k))
  names(options) <- intersect(names(given), regression_options)
  arguments <- c(model$design, options)
  settings <- do.call(settings_by_name, arguments)
  input <- read_input(model$columns, settings, "data", peak_matrices(settings), 0)
  model <- model_matrix(model, input, contrasts)
  if (settings$cells || any(input$holes > 0)) {
    model$columns <- fillable_columns(model)
  } else {
    model$columns <- screened_columns(model, input)
  }
  if (is.null(arguments$control)) arguments$control <- clipcov_control()
  arguments$control$certify <- FALSE
  screen <- withCallingHandlers(
    do.call(clipcov, c(list(keep_order(model$columns, input$ordered)), arguments)),
    # A row number is a fair predictor.
    clipcov_warning_label = function(w) {
      if (!startsWith(conditionMessage(w), "`")) invokeRestart("muffleWarning")
    }
  )
  screen$call <- NULL
  filled <- !is.null(screen$filling)
  fit <- if (filled) filled_regression(screen) else weighted_regression(model, screen)
  names(fit$coefficients) <- names(fit$freedom) <- colnames(model$x)
  dimnames(fit$vcov) <- list(colnames(model$x), colnames(model$x))
  fitted <- linear_predictor(model$x, fit$coefficients)
  structure(class = "clipcov_lm", c(fit, model[c("terms", "xlevels")], list(
    fitted.values = fitted + model$offset, residuals = model$y - fitted, screen = screen,
    call = call, model = model$frame, contrasts = attr(model$x, "contrasts"),
    na.action = input$omitted, formula = stats::formula(model$terms)
  )))
}

regression_options <- c("screen", "na.action", "cells", "gamma", "control")

# The response and then the variables, in the order of their coefficients.
fillable_columns <- function(model) {
  plain <- attr(model$terms, "intercept") == 1L && length(model$xlevels) == 0L &&
    all(attr(model$terms, "order") == 1L) && ncol(model$x) == ncol(model$columns)
  if (!plain) {
    abort(
      "combination", "`na.action = na.pass` and `cells = TRUE` need a model with an intercept, ",
      "and with neither factors nor interactions. Use `na.action = na.omit`, or `cells = FALSE`."
    )
  }
  factors <- as.matrix(attr(model$terms, "factors"))
  model$columns[, order(match(model$variable, row(factors)[factors > 0], 0L)), drop = FALSE]
}

#' Predictions of a robust regression
#'
#' @param object A result of [clipcov_lm()].
#' @param newdata Data frame, or `NULL` for the rows that were fitted.
#' @param se.fit Logical: whether to give standard errors.
#' @param interval String: `"confidence"` adds approximate limits for each mean response. There are
#'   none for a single new response, which would need the law of the errors.
#' @param level Number in (0, 1): their confidence level.
#' @param ... Must be empty.
#' @param type String: only `"response"`.
#' @return As for [predict.lm()]: a numeric vector, or with `interval` a matrix with the columns
#'   `fit`, `lwr` and `upr`. With `se.fit`, a list of that `fit`, its `se.fit`, and their degrees
#'   of freedom `df`. An aliased coefficient counts as 0, and an incomplete row gets `NA`.
#' @examples
#' fit <- clipcov_lm(dist ~ speed, cars)
#' predict(fit, data.frame(speed = c(10, 20)), interval = "confidence")
#' @export
predict.clipcov_lm <- function(object, newdata = NULL, se.fit = FALSE, # nolint: object_name_linter.
                               interval = c("none", "confidence"), level = 0.95, ...,
                               type = "response") {
  check_dots(list(...))
  check_choice(type, "type", "response")
  interval <- check_choice(interval, "interval", eval(formals()$interval))
  terms <- stats::delete.response(object$terms)
  frame <- if (is.null(newdata)) object$model else new_model_frame(terms, newdata, object$xlevels)
  x <- stats::model.matrix(terms, frame, object$contrasts)
  known <- !is.na(object$coefficients)
  fit <- linear_predictor(x, object$coefficients) + model_offset(frame)
  pad <- function(values) stats::napredict(if (is.null(newdata)) object$na.action, values)
  if (!check_flag(se.fit, "se.fit") && interval == "none") {
    return(pad(fit))
  }
  x <- x[, known, drop = FALSE]
  vcov <- object$vcov[known, known, drop = FALSE]
  error <- sqrt(pmax(rowSums(x * (x %*% vcov)), 0))
  # The coefficients' degrees of freedom count by their shares of the variance.
  shares <- x^2 * rep(diag(vcov), each = nrow(x)) + .Machine$double.xmin
  freedom <- 1 / drop((shares / rowSums(shares)) %*% (1 / object$freedom[known]))
  if (interval == "confidence") {
    margin <- stats::qt((1 + check_level(level)) / 2, freedom) * error
    fit <- cbind(fit = fit, lwr = fit - margin, upr = fit + margin)
  }
  if (se.fit) list(fit = pad(fit), se.fit = pad(error), df = pad(freedom)) else pad(fit)
}

linear_predictor <- function(x, coefficients) {
  stats::setNames(c(x %*% replace(coefficients, is.na(coefficients), 0)), rownames(x))
}
