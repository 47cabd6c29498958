# Sampling errors of entries from sums over rows, which a chunked fit keeps.

# The column_moments() of `rows` that are centred and weighted already.
row_moments <- function(rows, scale = rep(1, ncol(rows))) {
  block <- list(
    rows = seq_len(nrow(rows)), pilot = list(center = 0 * scale, scale = scale),
    matrices = list(second = rep(1, nrow(rows)))
  )
  column_moments(rows, list(block), scale, new_runtime())
}

# The sums of z[i] z[j], as a whole matrix.
second_moments <- function(moments) {
  second <- moments$pairs
  second[lower.tri(second)] <- t(second)[lower.tri(second)]
  diag(second) <- moments$powers[, 1L]
  second
}

# The sample (cert-approximate-errors.R) of a chunked fit. Each group's centre costs a row.
moment_sample <- function(fit) {
  moments <- fit$moments
  count <- moments$count
  groups <- max(NROW(fit$centers), 1)
  cov <- fit$cov
  if (fit$shrinkage > 0) {
    if (fit$settings$weighted) {
      abort(
        "refit", "A chunked fit with both `weights` and `shrink = TRUE` has no approximate ",
        "intervals. Refit without `shrink`: they concern the estimate before shrinkage."
      )
    }
    divisor <- count - groups * (fit$settings$centering == "estimated")
    cov[] <- second_moments(moments) * (fit$inflation / divisor) *
      tcrossprod(moments$powers[, 4L] / count)
  }
  list(cov = cov, kind = "rows", units = count, size = count - groups + 1, moments = moments)
}

# As sandwich_errors(), for entries. The sums hold no mixed power above the fourth,
# so a pair takes the fewer of its columns' degrees of freedom, and no skew. Case weights
# count as part of their rows, which can only raise the error of a variance or a covariance.
moment_errors <- function(sample, quantities) {
  moments <- sample$moments
  n <- moments$count
  variance <- moments$powers[, 1L] / n
  variance[variance == 0] <- Inf
  # Moments of the columns once they have variance 1.
  fourth <- diag(moments$pairs) / n / variance^2
  sixth <- moments$powers[, 2L] / n / variance^3
  eighth <- moments$powers[, 3L] / n / variance^4
  if (!all(is.finite(eighth))) {
    abort("range", "This fit's sums are beyond double precision. Rescale `weights`, and refit.")
  }
  noise <- pmax(fourth - 1, 0)
  divisor <- replace(noise, noise == 0, Inf)
  freedom <- satterthwaite((eighth - 4 * sixth + 6 * fourth - 3) / divisor^2 / n, n)
  skew <- (sixth - 3 * fourth + 2) / divisor^1.5 / sqrt(n)
  pairs <- quantities$pairs
  if (!is.null(pairs)) {
    i <- pairs[, 1L]
    j <- pairs[, 2L]
    r <- pair_correlations(second_moments(moments), pairs)
    r[is.na(r)] <- 0
    both <- moments$pairs[pairs] / n / variance[i] / variance[j]
    noise <- both - r^2
    if (quantities$scale == "fisher") {
      cubes <- (moments$cubes[pairs] / variance[i] + moments$cubes[cbind(j, i)] / variance[j]) /
        n / pair_means(variance, pairs)
      noise <- both - r * cubes + r^2 * (fourth[i] + 2 * both + fourth[j]) / 4
      # The first-order mean of what working_influence() allows for leaving a row out.
      hidden <- 1 + (fourth[i] + fourth[j] - 2) / n
      noise <- ifelse(abs(r) < 1, hidden * noise / (1 - r^2)^2, 0)
    }
    freedom <- pmin(freedom[i], freedom[j])
    skew <- 0 * r
  }
  error <- sqrt(pmax(noise, 0) / max(sample$size - 1, 1))
  list(error = unname(error), skew = skew, freedom = freedom)
}
