#' Use the estimator in rrcov
#'
#' A control object for the functions of the rrcov package that take one, such as
#' `PcaCov(cov.control = )`, `QdaCov(method = )` and `restimate()`.
#'
#' In a classifier, the default screen can set aside a distinct part of a class, whose rows are then
#' misplaced. If every row belongs to its class, give `screen = FALSE`.
#'
#' rrcov is only suggested, so the two S4 classes are defined at the first call.
#' In a new R session, call this function before you use a saved result.
#'
#' @param ... Arguments of [clipcov()] other than `x`, by name.
#' @return An S4 object of class `CovControlClipcov`, which extends rrcov's
#'   `CovControl`. `rrcov::restimate()` turns it and a matrix into a `CovClipcov`,
#'   which extends `CovRobust`, and has the fit in its slot `fit`.
#' @examplesIf requireNamespace("rrcov", quietly = TRUE)
#' rrcov::PcaCov(stackloss, cov.control = clipcov_rrcov())
#' rule <- rrcov::QdaCov(iris[, 1:4], iris$Species, method = clipcov_rrcov())
#' table(rrcov::predict(rule)@classification, iris$Species)
#' @export
clipcov_rrcov <- function(...) {
  arguments <- check_dots(list(...), setdiff(names(formals(clipcov)), c("x", "data", "subset")))
  if (!requireNamespace("rrcov", quietly = TRUE)) {
    abort("input", "clipcov_rrcov() needs the rrcov package.")
  }
  if (is.null(rrcov_classes$control)) define_rrcov_classes()
  rrcov_classes$control(arguments = arguments)
}

# The namespace is locked by then, so the classes and the method live here.
rrcov_classes <- new.env()

define_rrcov_classes <- function() {
  methods::setPackageName("clipcov", rrcov_classes)
  subclass <- function(name, parent, slots) {
    methods::setClass(name, slots = slots, contains = parent, where = rrcov_classes)
  }
  rrcov_classes$result <- subclass("CovClipcov", "CovRobust", c(fit = "ANY"))
  control <- subclass("CovControlClipcov", "CovControl", c(arguments = "list"))
  methods::setMethod(rrcov::restimate, "CovControlClipcov", function(obj, x, ...) {
    fit <- eval(as.call(c(quote(clipcov), quote(x), obj@arguments, list(...))))
    kept <- which(!is.na(fit$weights))
    # rrcov measures all rows from one centre, so each group's rows are moved to it.
    rows <- fitted_observations(fit, seq_along(kept))
    if (is.null(fit$centers)) rows$group <- NULL
    if (anyNA(rows$x)) rows$x <- filled_rows(fit, rows$x, rows$group)
    if (!is.null(rows$group)) rows$x <- sweep(centred_rows(fit, rows), 2L, fit$center, "+")
    rrcov_classes$result(
      call = fit$call, cov = fit$cov, center = fit$center, n.obs = length(kept),
      method = "Cross-fitted norm clipping", X = rows$x,
      wt = as.double(fit$weights[kept] > 0), fit = fit
    )
  }, where = rrcov_classes)
  rrcov_classes$control <- control
}
