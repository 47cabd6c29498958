# The estimate, from the merged sums.
#
# An estimate has `cov`, `center`, the groups' `centers`, its `inflation` and `shrinkage`, its sums'
# `totals`, `by_fold` and `scale`, and the `spent_share` of its divisor that the centres took. Until
# it is finished, `cov` may be an expansion (base-expansion.R). Then it is dense, and `held` has its
# earlier form.

# What taking each group about its own mean does to the rows' scatter, from the `groups` of
# sum_moments(). Their rows were taken about the pilot's centre, from each group's `origins`. It
# gives the groups' `centers`, their mean `center`, the `expansion` that the scatter gains, the
# rows' `mass`, and what the centres have `spent` of it: 1 each, without case weights.
recentre <- function(groups, pilot, origins, settings) {
  estimated <- settings$centering == "estimated"
  mass <- groups[, 1L]
  divisor <- replace(mass, mass == 0 | !estimated, Inf)
  means <- t(groups[, -(1:2), drop = FALSE] / divisor) * pilot$scale
  centers <- origins + t(pilot$center + means)
  list(
    center = drop((mass / sum(mass)) %*% centers), centers = centers, mass = sum(mass),
    expansion = new_expansion(0 * pilot$scale, means, -mass), spent = sum(groups[, 2L] / divisor)
  )
}

# The estimate from the `sums` of sum_moments() and their `centring`.
scale_sums <- function(sums, centring, pilot, columns, settings) {
  scale <- pilot$scale
  squares <- diagonal_of(sums$second)
  inflation <- prod(sums$inflation, pilot$screen$consistency)
  divisor <- centring$mass - centring$spent
  factor <- if (divisor > 0) inflation / divisor else 0
  rest <- scale_expansion(centring$expansion, factor)
  about_pilot <- factor * squares * scale * scale
  check_representable(about_pilot, squares > 0 & divisor > 0, columns)
  cov <- in_units(sums$second, scale, factor, rest, columns, settings$runtime)
  # A column can be constant among the kept rows, away from the pilot's centre.
  constant <- which(about_pilot + diagonal_of(rest) <= least_difference * about_pilot & squares > 0)
  if (length(constant) > 0L) {
    cov <- as_dense(cov, columns, settings$runtime)
    cov[constant, ] <- cov[, constant] <- 0
  }
  list(
    cov = cov, center = centring$center, centers = centring$centers, inflation = inflation,
    shrinkage = 0, totals = sums$totals, by_fold = sums$by_fold, scale = scale,
    spent_share = centring$spent / centring$mass
  )
}

# Checks the estimate, and shrinks it if that was asked for.
finish_estimate <- function(estimate, sums, reduce, pilot, plan, settings) {
  if (settings$centering == "known") check_mean(estimate, sums, sum(plan$sizes))
  if (settings$norm == "euclidean") check_one_scale(estimate, pilot, plan$columns)
  estimate <- guard_variances(estimate, pilot, plan, settings)
  if (settings$shrink) estimate <- shrink_estimate(estimate, reduce, plan, settings)
  estimate$held <- estimate$cov
  estimate$cov <- as_dense(estimate$cov, plan$columns, settings$runtime)
  estimate
}

# A difference below this share of its terms is mostly rounding error.
least_difference <- 1e-13

check_divisor <- function(centring) {
  if (!isTRUE(centring$mass - centring$spent > least_difference * centring$mass)) {
    abort(
      "argument", "The `weights` leave no spread to measure: one row, or one in each group, ",
      "has all the weight, or they are beyond double precision."
    )
  }
}

# A strict screen can set aside every row in which a discrete column differs. So such a column
# keeps a quarter of the variance that its ties or its spread show, and gains about what one
# more row would give it, which keeps it apart from the others. In any other fit, a column that
# loses all its variance gets a warning.
guard_variances <- function(estimate, pilot, plan, settings) {
  variances <- diagonal_of(estimate$cov)
  if (settings$strict) {
    least <- (pmin(pilot$rounding, pilot$spread) / 2)^2
    extra <- pmax(least - variances, 4 * least / sum(plan$sizes))
    check_representable(variances + extra, FALSE, plan$columns)
    estimate$cov <- add_to_diagonal(estimate$cov, extra)
  } else if (any(variances == 0 & pilot$spread > 0)) {
    warn(
      "constant", "Only rows that were set aside vary in ",
      enumerate(column_labels(plan$columns, which(variances == 0 & pilot$spread > 0))),
      ", so the estimate gives that no variance. If those rows are correct, use `screen = FALSE`."
    )
  }
  estimate
}

# The Euclidean norm gives all columns one scale. Rows are shortened at 1e60 times that, and
# squares underflow at 1e-154 times it.
check_one_scale <- function(estimate, pilot, columns) {
  small <- pmax(pilot$spread, sqrt(abs(diagonal_of(estimate$cov)))) / pilot$scale < 1e-150
  narrowest <- min(pilot$spread[pilot$spread > 0], Inf)
  apart <- which(pilot$spread > 0 & small | pilot$spread / pmax(pilot$scale, narrowest) > 1e55)
  if (length(apart) > 0L) {
    abort(
      "range", "With `scale = FALSE` the columns need comparable units, but the spread of ",
      enumerate(column_labels(columns, apart)), " is too far from the others' for double ",
      "precision. Rescale the data, or use `scale = TRUE`."
    )
  }
}

check_representable <- function(variances, varies, columns) {
  huge <- !(variances < 1e306) | is.na(variances)
  tiny <- variances < 1e-305 & varies & !huge
  if (any(huge | tiny)) {
    abort(
      "range", "The variance of column ",
      column_labels(columns, c(which(huge), which(tiny))[1L]), " is too ",
      if (any(huge)) "large" else "small",
      " to be represented in double precision. Rescale the data."
    )
  }
}
