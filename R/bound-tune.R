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

# The `split` with its tuning, from those `rows` of `x`.
tune_split <- function(split, x, rows, settings) {
  tuning <- native_tune(list(
    x = x, rows = rows, pilot = split$pilot, refit = settings$refit,
    mahalanobis = settings$norm == "mahalanobis", count = split$budget$count,
    log_term = log(2 * split$budget$options) - log(settings$delta) + split$surcharge
  ), settings$runtime)
  tuning$ball <- if (is.null(tuning$diagonal)) {
    clipping_ball(split$pilot, settings)
  } else if (is.null(tuning$root)) {
    new_ellipsoid(1 / tuning$diagonal)
  } else {
    new_ellipsoid(0 * tuning$diagonal, tuning$root, tuning$prior)
  }
  split$tuning <- tuning
  split
}
