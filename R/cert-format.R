# The stored layout of fits and certificates, and its migrations.

# Returns `object` in the current format.
check_format <- function(object) {
  if (identical(object$format, 1L)) object <- migrate_from_1(object)
  if (identical(object$format, 2L)) object <- migrate_from_2(object)
  if (identical(object$format, 3L)) object <- migrate_from_3(object)
  if (!identical(object$format, current_format)) {
    abort(
      "format", "This object has format ", describe(object$format),
      ", and this version of clipcov reads formats up to ", current_format,
      ". Update the package."
    )
  }
  object
}

# Format 3 had other forms for an ellipsoid, an expansion and a stream's epochs. It split
# frequencies by a fixed seed, and certified rows that `na.action` had filled in.
migrate_from_3 <- function(object) {
  object$format <- 4L
  if (!is.null(object$settings)) object$settings$fixed_split <- !is.null(object$data$count)
  if (!is.null(object$bounds$splits)) {
    object$bounds$slope <- lapply(object$bounds$slope, stats::setNames, names(new_expansion(0)))
    object$bounds$splits <- lapply(object$bounds$splits, function(split) {
      replace(split, "ellipsoid", list(ellipsoid_from_3(split$ellipsoid)))
    })
  }
  if (!is.null(object$stream)) object$stream <- stream_from_3(object$stream, object)
  refuse_if_filled(object)
}

refuse_if_filled <- function(fit) {
  if (isTRUE(fit$filled > 0)) fit$bounds$refusal <- filled_refusal
  fit
}

ellipsoid_from_3 <- function(old) {
  c(new_expansion(old$diagonal, old$root), old["penalty"])
}

# The `state` of the stream `fit`. Its sums for the estimate have no blend, so all its rows so far
# become its past, and its sample stands for them in the moments.
stream_from_3 <- function(state, fit) {
  old <- state$epoch$sums
  state$fit <- migrate_from_3(state$fit)
  state$shrink <- FALSE
  state$settings$certify <- state$half_life == Inf
  epochs <- intersect(c("previous", "epoch"), names(Filter(length, state)))
  state[epochs] <- lapply(state[epochs], epoch_from_3)
  if (!is.null(state$past)) {
    x <- state$sample$x
    pilot <- state$epoch$pilot
    judged <- judge_piece(state, x, state$sample$at)
    weights <- multiply(weigh_rows(judged, 1L)$weight, judged$fade)
    about <- list(center = unname(fit$center), scale = pilot$scale)
    moments <- row_moments(x, judged$rows, weights, about, state$settings)
    left <- 0.5^((state$seen - state$past$at) / state$half_life)
    mass <- sum(left * state$past$mass, old$mass)
    square_mass <- sum(left^2 * state$past$square_mass, old$square_mass)
    state$past <- c(part(state, mass, square_mass, fit, moments), at = state$seen)
    pilot$passing <- which(judged$kept)
    state$epoch <- c(state$epoch, open_estimate(x, pilot, state))
  }
  state
}

# An epoch keeps its option and the sums of its bounds, so Theorem 6 goes on holding.
epoch_from_3 <- function(old) {
  epoch <- list(number = old$number, pilot = old$split$pilot, splits = list())
  tuning <- old$split$tuning
  if (!is.null(tuning)) {
    tuning$ball <- ellipsoid_from_3(tuning$ball)
    epoch$splits <- list(c(epoch_split(epoch, NA), list(tuning = tuning)))
  }
  if (!is.null(tuning) && !is.null(old$sums)) {
    vectors <- old$sums$vectors[[1L]]
    epoch$bounds <- list(
      matrices = old$sums$matrices[c("lower", "upper")],
      vectors = list(vectors[, ncol(vectors) - 1L, drop = FALSE]),
      totals = list(old$sums$totals[[1L]][-(1:2)])
    )
  }
  epoch
}

# Format 2 had no strict screen and no frequencies, and other names for some internal fields.
migrate_from_2 <- function(object) {
  object$format <- 3L
  if (!is.null(object$target)) {
    object$basis$own_envelope <- object$envelope < object$radius
    return(object)
  }
  renamed <- function(x, old, new) stats::setNames(x, replace(names(x), names(x) == old, new))
  object$settings[c("strict", "max_share")] <- list(FALSE, 1 / 3)
  object$pilots <- lapply(object$pilots, function(pilot) {
    if (!is.null(pilot$screen)) pilot$screen$fade <- 1
    pilot
  })
  if (is.null(object$bounds$refusal)) {
    bounds <- renamed(object$bounds, "cells", "options")
    bounds$envelope <- renamed(bounds$envelope, "cells", "options")
    bounds$splits <- lapply(bounds$splits, renamed, "reach", "ellipsoid")
    object$bounds <- bounds
  }
  object
}

# Format 1 kept no data, and did not record whether values were filled in. Its
# certificates named no population and made no allowance for rounding.
migrate_from_1 <- function(object) {
  if (is.null(object$target)) {
    object[c("filled", "inflation")] <- list(0, 1)
    object$settings$norm <- if (object$settings$scale) "scaled" else "euclidean"
    object$settings$refit <- FALSE
    object$bounds <- bounds_from_1(object)
  } else {
    object$basis[c("filled", "dependence")] <- list(FALSE, character())
    object$population <- population_name(object)
    size <- 2 * diag(object$cov) + abs(diag(object$lower))
    object <- allow_for_rounding(object, object$n.obs, size)
  }
  object$format <- 2L
  object
}

# Format 1 had one split for each fold, in the metric of its column scales.
bounds_from_1 <- function(fit) {
  old <- fit$bounds
  bounds <- allow_for_rounding(old, fit$n.obs, diag(old$upper))
  bounds$slope <- list(lower = new_expansion(-old$slope), upper = new_expansion(old$slope))
  bounds[c("cells", "missed")] <- list(nrow(fit$folds), 0)
  bounds$splits <- lapply(which(old$kept > 0), function(k) {
    radius <- fit$pilots[[k]]$radius[old$level]
    list(
      counted = old$kept[k], eligible = old$kept[k], shortfall = old$shortfall[k],
      drift = old$weighted_mean[k] / radius, surcharge = 0,
      reach = new_ellipsoid((radius * fit$pilots[[k]]$scale)^2)
    )
  })
  by_cell <- function(values) {
    matrix(values, nrow(fit$path))[old$level:nrow(fit$path), , drop = FALSE]
  }
  radii <- unlist(lapply(fit$pilots, function(pilot) pilot$radius * max(pilot$scale)))
  bounds$envelope <- list(
    squares = by_cell(radii^2), kept = old$kept, cells = nrow(fit$folds),
    variance = by_cell(fit$folds$variance_norm),
    exact = fit$settings$centering != "estimated" && fit$shrinkage == 0
  )
  bounds
}
