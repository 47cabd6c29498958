# The Loewner bounds on the clipped covariance, from the merged sums. The methods
# vignette has the proof, as Theorem 2.
#
# Bounds have the estimate's `level` and either the reason for a `refusal`, or
#   lower, upper, radius  at the fit's delta
#   slope     what they gain for each unit of log(1 / delta), as expansions
#   options   how many pairs of a split and a level the union bound covers
#   missed    the rows in the bounds that the estimate set aside
#   dropped   the rows that it kept, and that the bounds' screen failed
#   unjudged  with groups, the rows left out for lack of a centre or, if they are `differenced`,
#             of a partner
#   design    which of "weights", "groups" and "clusters" they allow for
#   envelope  what the paper's envelope needs at another delta; NULL in a stream
#   splits    for each split with rows in the bounds: its `pilot` and groups' `centers`; the number
#             `counted` of those `eligible`, and the `mass` of their shares; the
#             `ellipsoid`, in the user's units, to which it clips them; its two tilts; the
#             `surcharge` of its cut (bound-ladder.R); and, with the radius as 1, the means
#             `shortfall` and `square` and the length `drift` of the mean weighted row

# The floor is raised by this share, for the rounding between a row's length and
# the ellipsoid: a metric's condition number is up to 1e10.
floor_allowance <- 1e-4

# From the `sums` of sum_bounds(), and a finished `estimate`. Of the plan it needs the `columns`
# and what bound_plan() gives.
finish_bounds <- function(sums, splits, estimate, plan, settings) {
  used <- which(vapply(sums$totals, `[[`, 0, "counted") > 0)
  if (length(used) == 0L) {
    return(list(refusal = c(
      plan$refusal, "no judged row both passed the training rows' screen and could be centred"
    )[1L]))
  }
  scale <- common_scale(lapply(splits, `[[`, "pilot"))
  records <- lapply(used, function(k) {
    bound_record(splits[[k]], sums$totals[[k]], sums$vectors[[k]][, 1L], scale, settings)
  })
  totals <- Reduce(`+`, sums$totals[used])
  n <- totals[["mass"]]
  options <- splits[[1L]]$budget$options
  floors <- bound_floors(records, n, log(2 * options) - log(settings$delta))
  size <- diagonal_of(sums$matrices$upper) / n * scale * scale +
    diagonal_of(floors$upper) - diagonal_of(floors$lower)
  check_representable(size, FALSE, plan$columns)
  allowance <- rounding_share(totals[["counted"]], length(scale)) * size
  floors$lower$diagonal <- floors$lower$diagonal - allowance
  floors$upper$diagonal <- floors$upper$diagonal + allowance
  held <- lapply(c(lower = "lower", upper = "upper"), function(side) {
    in_units(sums$matrices[[side]], scale, 1 / n, floors[[side]], plan$columns, settings$runtime)
  })
  bounds <- lapply(held, as_dense, plan$columns, settings$runtime)
  sizes <- if (is.matrix(held$upper) || is.matrix(estimate$held)) {
    dense_sizes(estimate$cov, bounds, settings)
  } else {
    span_sizes(estimate$held, held, settings$runtime)
  }
  c(bounds, sizes, list(
    options = options, splits = records, missed = totals[["missed"]],
    dropped = totals[["dropped"]], design = plan$design,
    unjudged = if ("groups" %in% plan$design) {
      plan$sizes[2L] - (1 + plan$differenced) * totals[["eligible"]]
    },
    differenced = plan$differenced,
    slope = bound_floors(records, n, 1, penalties = FALSE)
  ))
}

bound_record <- function(split, totals, weighted, scale, settings) {
  tuned <- split$tuning
  n <- totals[["counted"]]
  mean <- weighted * (scale / split$pilot$scale) / n
  square <- sum(tuned$diagonal * mean * mean) +
    tuned$blend * squared_norm(mean, split$pilot, settings)
  list(
    pilot = split$pilot[c("center", "scale", "metric", "screen")], centers = split$centers,
    counted = n, mass = totals[["mass"]], eligible = totals[["eligible"]],
    ellipsoid = ellipsoid_in_units(tuned$ball, split$pilot, tuned$radius),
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
    floor <- new_expansion(
      weights[1L] * record$ellipsoid$diagonal, record$ellipsoid$root, weights[-1L]
    )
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

# The `bounds` with the estimate's `level`, and their `envelope`. That has, for the level and the
# heavier ones and by pilot, the squared radii in the user's units, the variance proxies and the
# rows `kept`.
with_envelope <- function(bounds, path, level, pilots, kept, settings) {
  if (is.null(bounds$refusal)) {
    stretch <- vapply(pilots, function(pilot) {
      norm_stretch(pilot, bounds$norm, settings) * pilot$radius^2
    }, path$levels$radius)
    at <- level:length(path$levels$radius)
    bounds$envelope <- list(
      squares = stretch[at, , drop = FALSE], kept = kept, options = length(stretch),
      variance = path$splits$variance_norm[at, , drop = FALSE], exact = settings$paired_proxy
    )
  }
  c(bounds[names(bounds) != "norm"], level = level)
}

rounding_share <- function(rows, d) d * (rows * .Machine$double.eps + 2 * arithmetic_error(d))
