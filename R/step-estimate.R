# The estimate, from the merged sums.
#
# An estimate has `cov`, `center`, the groups' `centers`, its `inflation` and
# `shrinkage`, the number of observations `clipped`, a chunked fit's `moments`, the
# `spent_share` of its divisor that the centres took, and for wide data in memory
# its `expansion` (base-expansion.R and step-span.R). Where shrinking will replace
# a wide `cov`, that is only its diagonal.

variances_of <- function(cov) if (is.matrix(cov)) diag(cov) else cov

finish_estimate <- function(sums, path, level, splits, plan, settings) {
  splits <- estimating(splits)
  scale <- common_scale(splits)
  mass <- path$mass
  totals <- lost <- 0
  means <- matrix(0, plan$d, length(splits))
  for (k in seq_along(splits)) {
    vectors <- sums$vectors[[k]]
    totals <- totals + sums$totals[[k]][c("clipped", "loss")]
    lost <- lost + vectors[, ncol(vectors)]
    if (mass[k] > 0) means[, k] <- vectors[, 1L] * scale / mass[k]
  }
  shift <- if (is.null(sums$groups)) {
    recentring(means, mass, path$square_mass, splits, plan)
  } else {
    group_recentring(sums$groups, scale, plan$preparation$centers)
  }
  divisor <- sum(mass) - shift$spent
  if (plan$weighted) check_divisor(divisor, sum(mass))
  second <- sums$matrices$second
  squares <- if (is.null(second)) {
    drop((sums$stack$vectors / scale)^2 %*% sums$stack$coefficients[, "second"])
  } else {
    diag(second)
  }
  restored <- if (settings$refit) path$restored[level] else 0
  inflation <- restoring_factor(restored, squares, lost, settings$norm == "euclidean")
  if (settings$strict) inflation <- inflation * splits[[1L]]$pilot$screen$consistency
  factor <- if (divisor > 0) inflation / divisor else 0
  rest <- scale_expansion(shift$expansion, factor)
  about_pilot <- factor * squares * scale * scale
  check_representable(about_pilot, squares > 0 & divisor > 0, plan$columns)
  # A column can be constant among the kept rows, away from the pilot's centre.
  variances <- about_pilot + expansion_diagonal(rest)
  constant <- which(variances <= least_difference * about_pilot & squares > 0)
  if (is.null(second)) {
    cov <- stats::setNames(replace(variances, constant, 0), plan$columns)
  } else {
    cov <- assemble(second, scale, factor, rest, plan$columns, settings$runtime, 0)
    if (length(constant) > 0L) cov[constant, ] <- cov[, constant] <- 0
  }
  if (settings$centering == "known") {
    loss <- totals[["loss"]] / sum(plan$sizes)
    whole <- lapply(sums$vectors[seq_along(splits)], `[`, , 2L)
    whole <- Reduce(`+`, whole) * scale / sum(plan$sizes)
    warn_about_mean(drop(means %*% mass) / sum(mass), cov, sum(path$kept), loss, whole)
  }
  list(
    cov = cov, center = shift$center, centers = shift$centers, inflation = inflation,
    shrinkage = 0, clipped = totals[["clipped"]], moments = sums$moments, blame = sums$blame,
    spent_share = shift$spent / sum(mass),
    expansion = if (length(constant) == 0L) with_stack(rest, sums$stack, "second", factor)
  )
}

# Restoring may leave none of `d` variances above this multiple of what it is without clipping.
# Among many columns, some lose little by chance.
most_excess <- function(d) 1 + 0.06 * log(d + 2)

# Clipping makes variances too small, so the estimate is scaled up, until the median column has
# back the share `restored` of what it `lost` from its sum of `squares`. A Euclidean fit must
# turn with the rows, so it pools the columns.
restoring_factor <- function(restored, squares, lost, pooled) {
  if (restored == 0 || !any(squares > 0)) {
    return(1)
  }
  lost <- if (pooled) sum(lost) / sum(squares) else (lost / squares)[squares > 0]
  min(1 + restored * stats::median(lost), most_excess(length(lost)) * (1 + min(lost)))
}

# A difference below this share of its terms is mostly rounding error.
least_difference <- 1e-13

check_divisor <- function(divisor, mass) {
  if (!isTRUE(divisor > least_difference * mass)) {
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
  variances <- variances_of(estimate$cov)
  if (settings$strict) {
    least <- (pmin(pilot$rounding, pilot$spread) / 2)^2
    extra <- pmax(least - variances, 4 * least / sum(plan$sizes))
    diag(estimate$cov) <- variances + extra
    if (!is.null(estimate$expansion)) estimate$expansion$diagonal <- extra
  } else if (any(variances == 0 & pilot$spread > 0)) {
    warn(
      "constant", "Only rows that were set aside vary in ",
      enumerate(column_labels(plan$columns, which(variances == 0 & pilot$spread > 0))),
      ", so the estimate gives that no variance. If those rows are correct, use `screen = FALSE`."
    )
  }
  estimate
}

# With estimated centres, the clipped rows are put back around their own pilots'
# centres and their scatter is taken about their pooled mean. That removes each
# split's mean, a column of `means`, and adds the spread between the splits.
# `spent` is what the centre takes from the divisor: 1 without case weights.
recentring <- function(means, mass, square_mass, splits, plan) {
  none <- numeric(plan$d)
  if (!is.null(plan$center)) {
    return(list(center = plan$center, expansion = new_expansion(none), spent = 0))
  }
  origin <- splits[[which.max(mass)]]$pilot$center
  offsets <- vapply(splits, function(split) split$pilot$center - origin, none) + means
  pooled <- drop(offsets %*% (mass / sum(mass)))
  list(
    center = origin + pooled, spent = square_mass / sum(mass),
    expansion = new_expansion(none, cbind(offsets - pooled, means), c(mass, -mass))
  )
}

# The Euclidean norm gives all columns one scale. Rows are shortened at 1e60 times that, and
# squares underflow at 1e-154 times it.
check_one_scale <- function(estimate, pilot, columns) {
  small <- pmax(pilot$spread, sqrt(abs(variances_of(estimate$cov)))) / pilot$scale < 1e-150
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
