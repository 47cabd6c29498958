# The choices behind a split's bounds, from its kept training rows alone. They
# affect the bounds' width, never their truth. src/pilot/blend.c and tilts.c make them.
#
# A tuning has
#   diagonal, blend  a working row's squared length is sum(diagonal * z^2), if
#                    `diagonal` is not NULL, plus blend times its squared norm
#   ball             the rows of length up to 1, as an ellipsoid (metric.R), which is
#                    made from `root` and `prior` if they are not NULL
#   radius, lower_tilt, upper_tilt
#                    for a cross-fitted estimate one for each level, all of which
#                    the union bound covers; for a refit just one

tune_bounds <- function(x, rows, split, plan, settings) {
  sides <- 2 * if (settings$block) 1 else length(plan$sizes)
  if (!settings$refit) sides <- sides * length(plan$grid)
  tuning <- native_tune(list(
    x = x, rows = rows, pilot = split$pilot, refit = settings$refit,
    mahalanobis = settings$norm == "mahalanobis", count = judged_mass(split, plan),
    log_term = log(sides) - log(settings$delta) + split$surcharge
  ), settings$runtime)
  tuning$ball <- if (is.null(tuning$diagonal)) {
    clipping_ball(split$pilot, settings)
  } else if (is.null(tuning$root)) {
    new_ellipsoid(1 / tuning$diagonal)
  } else {
    new_ellipsoid(0 * tuning$diagonal, tuning$root, tuning$prior)
  }
  tuning
}

# About what the shares of the rows behind a split's bounds add up to.
judged_mass <- function(split, plan) max(plan$sizes[split$certifies] * plan$share, 1)
