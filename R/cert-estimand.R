# What a fit estimates, as words that follow "The fit estimates".
estimand <- function(fit) {
  settings <- fit$settings
  # Only a refit at a level of its own choosing gives back what clipping took.
  clipped <- !settings$refit || isTRUE(settings$fixed)
  paste0(
    if (settings$strict) {
      "the Gaussian-like bulk's scatter"
    } else if (settings$screen) {
      "the main body's covariance"
    } else {
      "the population's covariance"
    },
    if (!is.null(fit$centers)) " within groups",
    if (clipped) " once far rows are pulled in",
    if (!settings$refit) ", which makes it smaller",
    if (settings$screen && !settings$strict && !clipped) {
      ": far groups go, and extreme tails count for less"
    }
  )
}
