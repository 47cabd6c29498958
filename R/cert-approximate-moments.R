# Sampling errors of entries from sums over rows, which a chunked fit keeps.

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
  groups <- group_count(fit)
  # A shrunk stream keeps its `unshrunk` estimate.
  cov <- if (is.null(fit$unshrunk)) fit$cov else fit$unshrunk
  if (fit$shrinkage > 0 && is.null(fit$unshrunk)) {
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

# As sandwich_errors(), for entries. Variances and covariances get the numbers that the rows
# would give. A correlation's freedom and leverage need more powers than are kept, so the first is
# its covariance's and the second an average. Case weights count as part of their rows, which can
# only raise the error of a variance or a covariance.
moment_errors <- function(sample, quantities) {
  moments <- sample$moments
  n <- moments$count
  variance <- moments$powers[, 1L] / n
  variance[variance == 0] <- Inf
  own <- cbind(1, cbind(diag(moments$pairs), moments$powers[, 2:3, drop = FALSE]) / n /
    outer(variance, 2:4, `^`))
  if (!all(is.finite(own))) {
    abort("range", "This fit's sums are beyond double precision. Rescale `weights`, and refit.")
  }
  found <- product_errors(own, n)
  pairs <- quantities$pairs
  if (!is.null(pairs)) {
    i <- pairs[, 1L]
    j <- pairs[, 2L]
    size <- pair_means(variance, pairs)
    higher <- if (is.null(moments$higher)) NA * moments$pairs else moments$higher
    above <- cbind(j, i)
    powers <- cbind(moments$pairs[above], moments$pairs[pairs], higher[above], higher[pairs])
    powers <- powers / n / outer(size, 1:4, `^`)
    fewer <- pmin(found$freedom[i], found$freedom[j])
    found <- product_errors(powers, n)
    # Sums that were saved without the higher powers show no skew, and only the columns' noise.
    if (is.null(moments$higher)) found[c("skew", "freedom")] <- list(0 * fewer, fewer)
    if (quantities$scale == "fisher") {
      r <- powers[, 1L]
      both <- powers[, 2L]
      cubes <- (moments$cubes[pairs] / variance[i] + moments$cubes[above] / variance[j]) / n / size
      noise <- both - r * cubes + r^2 * (own[i, 2L] + 2 * both + own[j, 2L]) / 4
      # The first-order mean of what working_influence() allows for leaving a row out.
      hidden <- 1 + (own[i, 2L] + own[j, 2L] - 2) / n
      found$noise <- ifelse(abs(r) < 1, hidden * noise / (1 - r^2)^2, 0)
    }
  }
  c(list(error = sqrt(pmax(found$noise, 0) / max(sample$size - 1, 1))), found[c("skew", "freedom")])
}

# The variance `noise` of each product, and the `skew` and `freedom` of its mean over `n` rows,
# from the means of its `powers` 1 to 4.
product_errors <- function(powers, n) {
  mean <- powers[, 1L]
  noise <- pmax(powers[, 2L] - mean^2, 0)
  divisor <- replace(noise, noise == 0, Inf)
  third <- powers[, 3L] - 3 * mean * powers[, 2L] + 2 * mean^3
  fourth <- powers[, 4L] - 4 * mean * powers[, 3L] + 6 * mean^2 * powers[, 2L] - 3 * mean^4
  list(
    noise = noise, skew = third / divisor^1.5 / sqrt(n),
    freedom = satterthwaite(fourth / divisor^2 / n, n)
  )
}
