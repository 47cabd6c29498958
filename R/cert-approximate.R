# Approximate intervals: a sandwich standard error on a scale where the estimate
# is nearly normal, a t quantile for that error's own noise, and a shift for skew.

# Random multipliers: their draws, the sums of units that they multiply, and the
# most quantities for which they are worth their cost over Sidak's rule.
multiplier_draws <- 2000L
multiplier_buckets <- 256L
most_multiplied <- 1000L

approximate_intervals <- function(fit, parm, delta, simultaneous, weights) {
  errors <- sampling_errors(fit, parm, weights, simultaneous)
  limits <- approximate_limits(errors, interval_tail(delta, simultaneous, errors))
  about <- approximate_target(fit, errors$kind)
  tied <- if (parm == "eigenvalues") near_ties(errors, fit$n.obs)
  new_intervals(
    limits, approximate_claim(about, errors, parm, delta, simultaneous), about,
    method = "approximate", unreliable = tied,
    advice = if (any(tied)) {
      paste0(
        "Unreliable, because other eigenvalues are too close: ",
        enumerate(rownames(limits)[tied]), ". Near a tie the larger estimate is too ",
        "high and the smaller too low."
      )
    }
  )
}

# The chance that each interval leaves in each of its tails.
interval_tail <- function(delta, simultaneous, errors) {
  if (!simultaneous) {
    return(delta / 2)
  }
  sidak <- -expm1(log1p(-delta) / max(length(errors$error), 1L)) / 2
  buckets <- errors$buckets
  # The draws cannot place a quantile with fewer than 20 of them beyond it.
  if (is.null(buckets) || delta * multiplier_draws < 20) {
    return(sidak)
  }
  buckets <- divide_columns(buckets, sqrt(colSums(buckets^2)))
  multipliers <- with_private_seed(1L, stats::rnorm(multiplier_draws * nrow(buckets)))
  draws <- abs(matrix(multipliers, multiplier_draws) %*% buckets)
  largest <- draws[cbind(seq_len(multiplier_draws), max.col(draws, "first"))]
  tail <- stats::pnorm(stats::quantile(largest, 1 - delta, names = FALSE), lower.tail = FALSE)
  min(max(tail, sidak), delta / 2)
}

approximate_limits <- function(errors, tail) {
  quantile <- stats::qt(tail, errors$freedom, lower.tail = FALSE)
  z <- stats::qnorm(tail, lower.tail = FALSE)
  error <- errors$error
  # Cornish and Fisher's term for a studentised mean, less what the logarithm
  # has already removed. It is a correction, so it may move a limit only halfway.
  shift <- switch(errors$scale,
    fisher = 0,
    plain = errors$skew * (2 * z^2 + 1) / 6,
    log = errors$skew * (2 * z^2 + 1) / 6 - error * z^2 / 2
  )
  shift <- pmax(pmin(shift, quantile / 2), -quantile / 2)
  estimate <- errors$estimate
  limit <- function(side) {
    step <- (shift + side * quantile) * error
    switch(errors$scale,
      fisher = replace(tanh(atanh(estimate) + step), is.na(estimate), side),
      plain = estimate + step * errors$size,
      log = estimate * exp(step)
    )
  }
  new_limits(estimate, limit(-1), limit(1), errors$names)
}

# sampling_errors() of the variances and of the covariances.
entry_errors <- function(fit, jointly) {
  sample <- influence_sample(fit)
  lapply(c("variances", "covariances"), function(parm) {
    quantity_errors(sample, describe_quantities(sample$cov, parm), jointly)
  })
}

# The limits of entry_errors() in one table. Simultaneous ones hold over both kinds.
entry_limits <- function(errors, delta, simultaneous) {
  buckets <- lapply(errors, `[[`, "buckets")
  tail <- interval_tail(delta, simultaneous, list(
    error = gather("error", errors),
    buckets = if (!any(vapply(buckets, is.null, NA))) do.call(cbind, buckets)
  ))
  do.call(rbind, lapply(errors, approximate_limits, tail))
}

# Standard errors of variances or covariances, in the data's units.
plain_errors <- function(errors) {
  errors$error * if (errors$scale == "log") errors$estimate else errors$size
}

# Which eigenvalues the expansion cannot be trusted for: those within four
# standard errors of another, which catches 49 exact ties of two in 50, and those
# that the others together push by half a standard error. The push of eigenvalue j
# on k is about error[j] * error[k] / 2 over their difference.
near_ties <- function(errors, rows) {
  values <- errors$estimate
  error <- plain_errors(errors)
  vapply(seq_along(values), function(k) {
    gap <- values[k] - values[-k]
    k >= rows || any(abs(gap) <= 2 * (error[k] + error[-k])) || abs(sum(error[-k] / gap)) > 1
  }, NA)
}

# What approximate intervals are about, in the shape of a certificate.
approximate_target <- function(fit, kind) {
  basis <- claim_basis(fit)
  basis[c("missed", "dropped", "unjudged")] <- 0
  if (isTRUE(fit$counts["missing"] > 0)) basis$omitted <- FALSE
  if (kind == "blocks of time") basis$dependence <- intersect(basis$dependence, "copied")
  about <- list(
    target = "covariance", contamination = 0, basis = basis,
    estimand = estimand(fit), shrunk = fit$shrinkage > 0,
    lost = clipping_loss(fit), filling = filling_assumption(fit),
    incomplete = basis$omitted && fit$counts[["omitted"]] > 0
  )
  about$population <- population_name(about)
  about
}

# The share of the variance that clipping took at the least, and that nothing put
# back, if it exceeds a Gaussian variance's standard error; else NULL.
clipping_loss <- function(fit) {
  rows <- row_design(fit)
  count <- (rows$weight > 0) * as.double(rows$count)
  lost <- if (any(count > 0)) 1 - fit$inflation * sum(count * rows$weight) / sum(count) else 0
  if (lost > sqrt(2 / fit$n.obs)) lost
}

approximate_claim <- function(about, errors, parm, delta, simultaneous) {
  paste0(
    "Approximate ", format_percent(1 - delta, 8L), " intervals, ",
    if (simultaneous) "all together" else "each on its own", ", for the ",
    quantity_name(parm), ". They rest on large-sample theory and carry no guarantee. ",
    approximate_assumptions(about, errors)
  )
}

approximate_assumptions <- function(about, errors) {
  paste(collapse = " ", c(
    paste0("The fit estimates ", about$estimand, "."),
    paste0(
      "Assumes ",
      if (errors$kind == "rows") {
        "independent rows"
      } else if (errors$kind == "clusters") {
        paste(format_count(errors$units), "independent clusters")
      } else {
        paste("a stationary series whose", errors$units, "blocks of time are nearly independent")
      },
      ", and a finite kurtosis."
    ),
    about$filling,
    if (about$incomplete) "Incomplete rows were left out.",
    if (about$shrunk) "The estimates are those before shrinkage.",
    if (!is.null(about$lost)) {
      paste(
        "Note: clipping took at least", format_percent(about$lost), "off the variances.",
        "The intervals do not allow for that."
      )
    },
    claim_notes(about$basis)
  ))
}
