# From bounds on the clipped covariance to bounds on the covariance itself,
# under a stated kurtosis. The methods vignette has the proof.

# An upper confidence limit, with failure probability exp(-log_term), for the
# mean of a variable in [0, 1] whose average over `n` draws is `average`.
kl_upper_limit <- function(average, n, log_term) {
  x_log_ratio <- function(a, b) ifelse(a > 0, a * log(a / b), 0)
  low <- average
  high <- rep(1, length(average))
  for (step in seq_len(60L)) {
    middle <- (low + high) / 2
    divergence <- x_log_ratio(average, middle) +
      x_log_ratio(1 - average, 1 - middle)
    beyond <- n * divergence > log_term
    high[beyond] <- middle[beyond]
    low[!beyond] <- middle[!beyond]
  }
  high
}

# The assumptions, as they apply to what the engine saw.
observation_assumptions <- function(paired, kurtosis, contamination) {
  if (paired) {
    kurtosis <- (kurtosis + 3) / 2
    contamination <- 1 - (1 - contamination)^2
  }
  list(kurtosis = kurtosis, share = contamination)
}

# How far the mean of `n` vectors in the unit ball can lie from its expectation,
# except with probability exp(-log_term). Pinelis's inequality uses a bound on
# their mean `square`; McDiarmid's serves fits that did not record one.
mean_deviation <- function(n, log_term, square = NULL) {
  if (is.null(square)) {
    return((1 + sqrt(2 * log_term)) / sqrt(n))
  }
  log_term <- log_term + log(2)
  sqrt(2 * square * log_term / n) + 2 * log_term / (3 * n)
}

covariance_bounds <- function(fit, kurtosis, contamination, delta) {
  assumed <- observation_assumptions(is_paired(fit$settings), kurtosis, contamination)
  clean <- 1 - assumed$share
  splits <- fit$bounds$splits
  each <- function(name) gather(name, splits)
  n <- each("counted")
  square <- each("square")

  # Half of delta goes to the matrices, and half to the scalars of each option.
  clipped <- clipped_bounds(fit, delta / 2)
  log_term <- log(2 * (3 + !is.null(square)) * fit$bounds$options) - log(delta) + each("surcharge")
  # If the fit set nothing aside, the target is the whole law, in which a row that
  # fails a screen has the weight 0.
  rows <- if (was_screened(fit)) n else each("eligible")
  shortfall <- kl_upper_limit((each("shortfall") * n + rows - n) / rows, rows, log_term)
  p <- pmin(shortfall / clean, 1)
  weight <- 1 - sqrt(p)
  tail_loss <- sqrt(assumed$kurtosis * p)
  slack <- rep(assumed$share, length(n))
  # A screen can move the mean, so a known centre counts only if it cut nothing.
  if (fit$settings$centering == "estimated" || was_screened(fit)) {
    if (!is.null(square)) square <- kl_upper_limit(square, n, log_term)
    drift <- each("drift") + mean_deviation(n, log_term, square) + assumed$share
    tail_loss <- tail_loss + p / weight
    slack <- slack + (drift / clean)^2 / weight
  }
  ellipsoids <- function(factors) {
    total <- NULL
    for (k in seq_along(splits)) {
      total <- add_expansions(total, splits[[k]]$ellipsoid, factors[k])
    }
    total
  }

  # The screen could cut this share of the whole law.
  unseen <- if (fit$settings$screen && !was_screened(fit)) max(shortfall) else 0
  lower <- add_to_matrix((1 - unseen) * clipped$lower, ellipsoids(slack * n / sum(n)), -1)
  if (!all(is.finite(lower))) lower[] <- 0

  # The difference can cancel, so its rounding is taken off.
  retained <- clean * (1 - max(tail_loss) - arithmetic_error(1))
  upper <- clipped$upper / retained
  finite <- retained > 0 && all(is.finite(4 * diag(upper)))
  if (!finite) upper[] <- diag(Inf, ncol(upper))
  bounds <- list(
    lower = lower, upper = upper,
    radius = if (finite) loewner_radius(fit$cov, lower, upper) else Inf,
    parts = c(
      noise = clipped$radius, tail = sqrt(assumed$kurtosis * max(p)), share = assumed$share,
      outliers = max(diagonal_of(ellipsoids(assumed$share * n / sum(n))))
    )
  )
  allow_for_rounding(bounds, fit$n.obs, diag(clipped$upper))
}
