# The Loewner bounds on the clipped covariance, from the merged sums. The methods
# vignette has the proof, as Theorem 2.
#
# Bounds have the estimate's `level` and either the reason for a `refusal`, or
#   lower, upper, radius  at the fit's delta
#   slope     what they gain for each unit of log(1 / delta), as expansions
#   options   how many pairs of a split and a level the union bound covers
#   missed    the rows in the bounds that the estimate set aside
#   dropped   the rows that it kept, and that the bounds' screen failed
#   unjudged  with groups, the rows left out because their group had few training rows
#   design    which of "weights", "groups" and "clusters" they allow for
#   envelope  what the paper's envelope needs at another delta; NULL without a `path`
#   splits    for each split with rows in the bounds: its `pilot` and groups' `centers`; the number
#             `counted` of those `eligible`, and the `mass` of their shares; the
#             `ellipsoid`, in the user's units, to which it clips them; its two tilts; the
#             `surcharge` of its cut (step-align.R); and, with the radius as 1, the means
#             `shortfall` and `square` and the length `drift` of the mean weighted row

# The floor is raised by this share, for the rounding between a row's length and
# the ellipsoid: a metric's condition number is up to 1e10.
floor_allowance <- 1e-4

finish_bounds <- function(sums, estimate, path, level, splits, plan, settings) {
  refuse <- function(reason) list(level = level, refusal = reason)
  if (!is.null(plan$refusal)) {
    return(refuse(plan$refusal))
  }
  scale <- common_scale(certifying(splits))
  records <- list()
  differing <- 0
  for (k in seq_along(splits)) {
    totals <- sums$totals[[k]]
    if (!is.null(splits[[k]]$certifies) && totals[["counted"]] > 0) {
      record <- bound_record(splits[[k]], totals, sums$vectors[[k]], level, scale, settings)
      records <- c(records, list(record))
      differing <- differing + totals[c("missed", "dropped")]
    }
  }
  if (length(records) == 0L) {
    return(refuse("the screen that the training rows gave set all the other rows aside"))
  }
  options <- length(certifying(splits)) * if (settings$refit) 1L else length(plan$grid)
  n <- sum(vapply(records, `[[`, 0, "mass"))
  floors <- bound_floors(records, n, log(2 * options) - log(settings$delta))
  size <- diag(sums$matrices$upper) / n * scale * scale +
    expansion_diagonal(floors$upper) - expansion_diagonal(floors$lower)
  check_representable(size, FALSE, plan$columns)
  allowance <- rounding_share(sum(vapply(records, `[[`, 0, "counted")), plan$d) * size
  floors$lower$diagonal <- floors$lower$diagonal - allowance
  floors$upper$diagonal <- floors$upper$diagonal + allowance
  side <- function(name) {
    assemble(sums$matrices[[name]], scale, 1 / n, floors[[name]], plan$columns, settings$runtime)
  }
  bounds <- list(lower = side("lower"), upper = side("upper"))
  sizes <- if (is.null(estimate$expansion)) {
    dense_sizes(estimate$cov, bounds, settings)
  } else {
    expansions <- Map(with_stack, floors, list(sums$stack), names(floors), 1 / n)
    span_sizes(estimate$expansion, expansions, sums$stack$vectors, settings)
  }
  c(bounds, list(
    radius = sizes$radius, level = level, options = options, splits = records,
    missed = differing[["missed"]], dropped = differing[["dropped"]], design = plan$design,
    unjudged = if ("groups" %in% plan$design) plan$sizes[2L] - records[[1L]]$eligible,
    slope = bound_floors(records, n, 1, penalties = FALSE),
    envelope = if (!is.null(path)) envelope_parts(path, level, sizes$norm, splits, settings)
  ))
}

bound_record <- function(split, totals, vectors, level, scale, settings) {
  tuned <- tuning_at(split$tuning, level)
  n <- totals[["counted"]]
  mean <- vectors[, ncol(vectors) - 1L] * (scale / split$pilot$scale) / n
  square <- sum(split$tuning$diagonal * mean * mean) +
    tuned$blend * squared_norm(mean, split$pilot, settings)
  list(
    pilot = split$pilot[c("center", "scale", "metric", "screen")], centers = split$centers,
    counted = n, mass = totals[["mass"]], eligible = totals[["eligible"]],
    ellipsoid = ellipsoid_in_units(split$tuning$ball, split$pilot, tuned$radius),
    lower_tilt = tuned$lower_tilt, upper_tilt = tuned$upper_tilt, surcharge = split$surcharge,
    shortfall = totals[["shortfall"]] / n,
    square = totals[["square"]] / n,
    drift = sqrt(square) / tuned$radius
  )
}

# The expansions that `lower` and `upper` add to the terms of their `n` rows, for a
# union bound that spends exp(-log_term) on each side of an option. Without `penalties`,
# what a change of `log_term` adds.
bound_floors <- function(records, n, log_term, penalties = TRUE) {
  lower <- upper <- NULL
  for (record in records) {
    weights <- log_term + penalties * (record$surcharge + record$ellipsoid$penalty)
    floor <- ellipsoid_expansion(record$ellipsoid, weights)
    lower <- add_expansions(lower, floor, -(1 + floor_allowance) / (n * record$lower_tilt))
    upper <- add_expansions(upper, floor, (1 + floor_allowance) / (n * record$upper_tilt))
  }
  list(lower = lower, upper = upper)
}

# How far from `cov`, in operator norm, a matrix between the bounds can be.
loewner_radius <- function(cov, lower, upper, runtime = new_runtime()) {
  max(top_eigenvalue(upper, runtime, less = cov), top_eigenvalue(cov, runtime, less = lower))
}

# The `radius`, and the estimate's `norm` if the envelope needs it.
dense_sizes <- function(cov, bounds, settings) {
  list(
    radius = loewner_radius(cov, bounds$lower, bounds$upper, settings$runtime),
    norm = if (settings$norm == "mahalanobis") top_eigenvalue(cov, settings$runtime, verify = FALSE)
  )
}

span_sizes <- function(estimate, bounds, stack, settings) {
  span <- in_joint_span(c(bounds, list(estimate = estimate)), stack, settings$runtime)
  top <- function(expansion) top_in_span(expansion, span$size, settings$runtime)
  list(
    radius = max(
      top(add_expansions(span$upper, span$estimate, -1)),
      top(add_expansions(span$estimate, span$lower, -1))
    ),
    norm = if (settings$norm == "mahalanobis") top(span$estimate)
  )
}

# For the chosen level and the heavier ones, by split: the squared radii in the
# user's units, the variance proxies and the rows kept.
envelope_parts <- function(path, level, norm, splits, settings) {
  stretch <- vapply(estimating(splits), function(split) {
    norm_stretch(split$pilot, norm, settings) * split$pilot$radius^2
  }, path$levels$radius)
  at <- level:length(path$levels$radius)
  list(
    squares = stretch[at, , drop = FALSE], kept = path$kept, options = length(stretch),
    variance = path$splits$variance_norm[at, , drop = FALSE], exact = settings$paired_proxy
  )
}

rounding_share <- function(rows, d) d * (rows * .Machine$double.eps + 2 * arithmetic_error(d))
