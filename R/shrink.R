# The opt-in positive definite estimate: Ledoit and Wolf's (2004) linear
# shrinkage, applied to the clipped rows.

# Keeps the scaled condition number below d / 1e-6.
least_shrinkage <- 1e-6

# Returns `estimate` with `cov` shrunk and its `shrinkage`. The Loewner bounds
# are about the population, so they stand; the radius grows by what `cov` moved.
shrink_estimate <- function(estimate, sums, choice, settings, span) {
  machine <- settings$machine
  n <- sum(estimate$bounds$kept)
  scaled <- estimate$cov / tcrossprod(choice$unit)
  level <- mean(diag(scaled))
  if (level == 0) {
    abort("singular", "No column varies, so there is nothing to shrink toward.")
  }
  fourth <- sum(sums$totals[3L, ] * colMeans(choice$spread^2)^2) / n
  squares <- sum(scaled^2)
  noise <- (fourth - squares) / n
  distance <- squares - level^2 * ncol(scaled)
  weight <- if (distance > max(noise, 0)) noise / distance else 1
  weight <- max(weight, least_shrinkage)

  target <- level * choice$unit^2
  cov <- (1 - weight) * estimate$cov
  diag(cov) <- diag(cov) + weight * target
  bounds <- estimate$bounds
  estimate$bounds$radius <- if (is.null(span)) {
    loewner_radius(cov, bounds$lower, bounds$upper, machine)
  } else {
    extra <- estimate$plus / choice$unit
    top <- norm_in_span(span, choice, "second", extra, machine)
    bounds$radius + weight * max(top - min(target), target)
  }
  estimate$cov <- cov
  estimate$shrinkage <- weight
  estimate
}

# How far from `cov`, in operator norm, a matrix between the bounds can be.
loewner_radius <- function(cov, lower, upper, machine = new_machine()) {
  max(top_eigenvalue(upper - cov, machine), top_eigenvalue(cov - lower, machine))
}
