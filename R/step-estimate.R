# The estimate, from the merged sums.
#
# An estimate has `cov`, `center`, the groups' `centers`, its `inflation` and
# `shrinkage`, the number of observations `clipped`, a chunked fit's `moments`, the
# `spent_share` of its divisor that the centres took, and for wide data in memory
# its `expansion` (base-expansion.R and step-span.R).

finish_estimate <- function(sums, path, level, splits, plan, settings) {
  splits <- estimating(splits)
  scale <- common_scale(splits)
  totals <- 0
  mass <- numeric(length(splits))
  means <- matrix(0, plan$d, length(splits))
  for (k in seq_along(splits)) {
    totals <- totals + sums$totals[[k]][1:5]
    mass[k] <- sums$totals[[k]][["mass"]]
    if (mass[k] > 0) means[, k] <- sums$vectors[[k]][, 1L] * scale / mass[k]
  }
  shift <- if (is.null(sums$groups)) {
    recentring(means, mass, totals[["square_mass"]], splits, plan)
  } else {
    group_recentring(sums$groups, scale, plan$preparation$centers)
  }
  divisor <- sum(mass) - shift$spent
  if (sum(mass) != sum(path$kept)) {
    check_case_mass(sum(mass), divisor, totals[["case_aside"]], settings)
  }
  inflation <- if (settings$refit) path$inflation[level] else 1
  factor <- if (divisor > 0) inflation / divisor else 0
  rest <- scale_expansion(shift$expansion, factor)
  varies <- diag(sums$matrices$second) > 0
  cov <- assemble(sums$matrices$second, scale, factor, rest, plan$columns, settings$runtime, 0)
  check_representable(diag(cov), varies, plan$columns)
  if (settings$centering == "known") {
    loss <- totals[["loss"]] / sum(plan$sizes)
    whole <- lapply(sums$vectors[seq_along(splits)], `[`, , 2L)
    whole <- Reduce(`+`, whole) * scale / sum(plan$sizes)
    warn_about_mean(drop(means %*% mass) / sum(mass), cov, sum(path$kept), loss, whole)
  }
  list(
    cov = cov, center = shift$center, centers = shift$centers, inflation = inflation,
    shrinkage = 0, clipped = totals[["clipped"]], moments = sums$moments,
    spent_share = shift$spent / sum(mass),
    expansion = with_stack(rest, sums$stack, "second", factor)
  )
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
