#' Principal components with certified eigenvalues and directions
#'
#' A [stats::prcomp()] result from the robust estimate, so that `predict()`,
#' `biplot()` and `summary()` work. It also says which components the data pin
#' down. All its bounds follow from one [certificate()], so they hold together
#' and concern that certificate's target.
#'
#' Components are in the data's own units, also for a fit with `scale = TRUE`,
#' unless `scale.` asks for those of the correlations. A fit that has no
#' certificate gets the estimates, with `NA` for their limits.
#'
#' Rows to score are read as in [predict.clipcov()]: by name, through the fit's formula,
#' and ignoring other columns. Scores are measured from the overall centre, also with groups.
#' A fit with `na.action = na.pass` or `cells = TRUE` first fills in a row's missing and
#' bad cells, for which it needs the row's group if it has groups. Otherwise an incomplete row
#' keeps its place and gets `NA`, as under [na.exclude()].
#'
#' @param x A `clipcov` or `clipcov_certificate` object.
#' @param data Matrix or data frame of rows to score, or `NULL` for those that the fit keeps.
#' @param rank. Integer, or `NULL` for all: the number of directions to keep.
#' @param ... For `prcomp()` of a fit, arguments of [certificate()]. Ignored by `predict()`.
#' @param scale.,scale Logical: whether to analyse the correlations. Or a numeric vector, by which
#'   the columns are divided. The two names are one argument, as in [stats::prcomp()].
#' @param retx Logical: whether to return the rows' scores, which `biplot()` needs.
#' @param groups Vector, or `NULL`: the groups of the rows to score, as in [predict.clipcov()].
#' @param object A result of `prcomp()` on a fit or a certificate.
#' @param newdata Matrix or data frame of rows to score, or `NULL` for those of `data`.
#' @return `predict()`: a numeric matrix of scores, a row for each row given.
#'
#'   `prcomp()`: a list of class `c("clipcov_pca", "prcomp")` with the usual
#'   `sdev`, `rotation`, `center`, `scale` and, if there are rows to score, `x`. In each column
#'   of `rotation` the largest loading is positive. It adds:
#'   * `eigenvalues`: a data frame with a row for each component, holding the
#'     `estimate`, its limits `lower` and `upper`, `separated` (whether it is
#'     certified above the next), and `angle`, a Davis-Kahan bound in degrees on
#'     the largest angle between the span of the components so far and the
#'     target's. An angle of 90 says nothing.
#'   * `certified`: the largest number of leading components that are certified
#'     apart from the rest; 0 if there is none.
#'   * `target`, `population`, `delta`: those of the certificate.
#' @seealso [screeplot.clipcov_pca()] for the plots, and [monitor()] for alarms.
#' @examples
#' set.seed(1)
#' x <- simulate_rows(5000, spiked_covariance(8, rank = 2), contamination = 0.05)
#' pca <- prcomp(clipcov(x))
#' pca
#' screeplot(pca)
#' head(predict(pca))
#' @export
# nolint start: object_name_linter.
prcomp.clipcov <- function(x, data = NULL, rank. = NULL, ..., scale. = FALSE, groups = NULL,
                           retx = TRUE, scale = scale.) {
  # nolint end
  x <- check_format(x)
  given_scale <- is.numeric(scale)
  scale <- component_scale(scale, x$cov)
  bound <- certificate_if_any(x, ...)
  if (!is.null(scale)) bound <- standardised_bound(bound, scale, given_scale)
  spectrum <- estimate_spectrum(bound)
  kept <- ncol(spectrum$vectors)
  if (!is.null(rank.)) kept <- min(kept, check_count(rank., "rank."))
  rotation <- fix_signs(spectrum$vectors[, seq_len(kept), drop = FALSE])
  dimnames(rotation) <- list(colnames(x$cov), component_names(kept))
  table <- component_table(bound, spectrum$values)
  pca <- list(
    sdev = sqrt(spectrum$values), rotation = rotation, center = x$center,
    scale = if (is.null(scale)) FALSE else scale, eigenvalues = table,
    certified = max(0L, which(table$separated)), target = bound$target,
    population = bound$population, delta = bound$delta,
    claim = joint_claim(bound, paste0(
      "eigenvalues and directions",
      if (given_scale) " of the rescaled columns" else if (!is.null(scale)) " of the correlations"
    )),
    given_scale = given_scale, rank = c(rank., ncol(x$cov))[1L]
  )
  # The rows stay, for monitor() and the outlier map.
  pca$fit <- replace(x, intersect(names(x), c("moments", "filling", "lower", "upper")), NULL)
  pca$fit$bounds <- x$bounds["level"]
  if (check_flag(retx, "retx")) {
    pca$x <- if (is.null(data)) fitted_scores(pca) else component_scores(pca, data, groups, "data")
  }
  structure(pca, class = c("clipcov_pca", "prcomp"))
}

# What the columns are divided by, or NULL.
component_scale <- function(scale, cov) {
  if (is.numeric(scale)) {
    if (length(scale) != ncol(cov) || !all(is.finite(scale) & scale > 0)) {
      reject("scale.", "TRUE, FALSE or a positive number for each column", scale)
    }
    drop(match_columns(t(scale), colnames(cov), ncol(cov), "scale."))
  } else if (check_flag(scale, "scale.")) {
    check_varying(cov, "Correlations")
    sqrt(diag(cov))
  }
}

# An eigenvector's sign differs between libraries, so the largest entry of each is made positive.
# Of several that differ only by rounding, that is the first.
fix_signs <- function(vectors) {
  largest <- apply(vectors, 2L, function(v) v[which.max(abs(v) >= max(abs(v)) * (1 - 1e-6))])
  vectors * rep(sign(as.double(largest)), each = nrow(vectors))
}

# The scores of the rows that the fit keeps, in the places that predict() gives them; or NULL.
fitted_scores <- function(pca) {
  if (is.null(pca$fit$data$x)) {
    return(NULL)
  }
  rows <- fitted_rows(pca$fit)
  pca$fit$terms <- NULL # the rows are already the formula's columns
  scores <- component_scores(pca, rows$x, rows$group, "data")
  if (inherits(pca$fit$na.action, "omit")) scores[-pca$fit$na.action, , drop = FALSE] else scores
}

#' @rdname prcomp.clipcov
#' @export
prcomp.clipcov_certificate <- prcomp.clipcov

#' @rdname prcomp.clipcov
#' @export
predict.clipcov_pca <- function(object, newdata = NULL, ..., groups = NULL) {
  if (is.null(newdata)) {
    return(check_scores(object))
  }
  if (is.null(object$fit)) NextMethod() else component_scores(object, newdata, groups, "newdata")
}

check_scores <- function(pca) {
  if (is.null(pca$x)) {
    abort(
      "argument", "There are no scores, because ",
      if (is.null(pca$fit$data$x)) "no rows were given" else "`retx` was FALSE",
      ". Call prcomp(fit, data = x)."
    )
  }
  pca$x
}

component_scores <- function(pca, data, groups, name) {
  fit <- pca$fit
  x <- read_new_rows(data, fit, name)
  if (!is.null(groups) || isTRUE(fit$settings$incomplete) && (anyNA(x) || !is.null(fit$cells))) {
    x <- completed_rows(fit, data, groups, x)
  }
  scale(x, pca$center, pca$scale) %*% pca$rotation
}

# The rows `x` that were read from `data`, with the cells that `fit` would fill in.
# Rows whose groups cannot be found stay as they are, and so does one with no observed cell.
completed_rows <- function(fit, data, groups, x = data) {
  if (!inherits(fit, "clipcov")) abort("argument", "`groups` is for a fit that has groups.")
  filled <- tryCatch(
    stats::predict(fit, data, type = "filled", groups = groups),
    clipcov_error_argument = function(e) if (is.null(groups)) x else stop(e)
  )
  seen <- rowSums(!is.na(x)) > 0L
  if (isTRUE(fit$settings$incomplete)) x[seen, ] <- filled[seen, ]
  x
}

# Stands in for a certificate of the target's correlations, in its `radius` and in
# the eigenvalues of its bounds. `spread` is the root of the estimate's diagonal, unless
# it was `given`: the bounds are then only put in its units.
#
# Dividing by variances that are too large can only lower the eigenvalues, and by
# ones that are too small only raise them (Ostrowski's theorem).
standardised_bound <- function(bound, spread, given = FALSE) {
  divided <- function(m, by) m / tcrossprod(by)
  bound$cov <- divided(bound$cov, spread)
  if (!is.null(bound$refusal)) {
    return(bound)
  }
  lower <- divided(bound$lower, spread)
  upper <- divided(bound$upper, spread)
  if (given) {
    if (is.finite(bound$radius)) bound$radius <- loewner_radius(bound$cov, lower, upper)
    return(replace(bound, c("lower", "upper"), list(lower, upper)))
  }
  least <- sqrt(pmax(diag(lower), 0))
  most <- sqrt(diag(upper))
  bound$lower <- if (all(most < Inf, lower > -Inf)) divided(lower, most) else 0 * bound$cov
  if (all(least > 0 & most < Inf)) {
    bound$upper <- divided(upper, least)
    stretch <- max(abs(1 / c(least, most) - 1))
    bound$radius <- loewner_radius(bound$cov, lower, upper) +
      top_eigenvalue(upper) * stretch * (2 + stretch)
  } else {
    bound$radius <- Inf
  }
  bound$trace <- length(spread)
  bound
}

# `values` are the estimate's eigenvalues. Davis and Kahan's sine bound needs a gap
# between one matrix's leading eigenvalues and the other's remaining ones; either
# way round will do.
component_table <- function(bound, values) {
  if (!is.null(bound$refusal)) {
    return(data.frame(
      estimate = values, lower = NA_real_, upper = NA_real_, separated = FALSE,
      angle = NA_real_, row.names = component_names(length(values))
    ))
  }
  limits <- eigenvalue_limits(bound, values)
  if (!is.null(bound$trace)) {
    limits[, "upper"] <- pmax(pmin(limits[, "upper"], bound$trace / seq_along(values)), values)
  }
  radius <- spectrum_radius(bound)
  next_upper <- c(limits[-1L, "upper"], Inf)
  gap <- pmax(values - next_upper, limits[, "lower"] - c(values[-1L], 0))
  sine <- ifelse(gap > radius, radius / gap, 1)
  sine[length(sine)] <- 0
  data.frame(
    limits,
    separated = limits[, "lower"] > next_upper, angle = asin(sine) * 180 / pi
  )
}
