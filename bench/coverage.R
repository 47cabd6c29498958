# How often each bound fails, and how wide it is: Rscript bench/coverage.R [runs]
# The laws have finite support, so every target is exact.

source("bench/common.R")
source("bench/exact.R")
runs <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000)[1])

fitters <- list(
  default = clipcov, plain = clipcov_plain,
  "tuned for 0.5" = function(x) clipcov(x, delta = 0.5),
  "known mean" = function(x) clipcov(x, center = FALSE),
  scaled = function(x) clipcov(x, scale = TRUE),
  paired = function(x) clipcov(x, "paired"),
  crossed = function(x) clipcov(x, control = clipcov_control(refit = FALSE)),
  "3 folds" = function(x) clipcov(x, control = clipcov_control(3)),
  "one pilot" = function(x) clipcov(x, control = clipcov_control(pilot_rows = 300)),
  chunked = function(x) clipcov_chunked(split.data.frame(x, seq_len(nrow(x)) > 700)),
  strict = function(x) clipcov(x, screen = "strict"),
  shrunk = function(x) clipcov(x, shrink = TRUE)
)
cells <- read.table(sep = ";", header = TRUE, strip.white = TRUE, text = "
  law;                        fit;           n
  sparse signs;               default;       20000
  sparse signs;               tuned for 0.5; 2000
  two points, 2% rare;        default;       4000
  hidden tail;                known mean;    4000
  hidden tail;                default;       4000
  20% outliers at the centre; known mean;    20000
  basis vectors, d = 10;      plain;         2000
  basis vectors, d = 10;      default;       2000
  basis vectors, d = 50;      default;       16
  skewed;                     default;       2000
  skewed;                     scaled;        200
  heavy tails;                shrunk;        2000
  coarse and skewed;          paired;        2000
  5% outliers at the radius;  default;       2000
  10% far outliers;           default;       2000
  10% far outliers;           one pilot;     2000
  0.6% outliers near the cut; default;       2000
  0.6% outliers near the cut; chunked;       2000
  correlated, mixed units;    default;       2000
  correlated, mixed units;    crossed;       2000
  correlated, mixed units;    3 folds;       2000
  5% outliers at the radius;  strict;        2000
")
deltas <- c(0.05, 0.5)

outside <- function(truths, limits) any(truths < limits[, 1] - 1e-12 | truths > limits[, 2] + 1e-12)

# Whether a limit on an eigenvalue, or on the angle of a leading subspace, fails.
components_miss <- function(pca, target) {
  spectrum <- eigen(target, symmetric = TRUE)
  table <- pca$eigenvalues
  angles <- vapply(which(table$angle < 90), function(j) {
    cosines <- svd(crossprod(spectrum$vectors[, 1:j], pca$rotation[, 1:j]), 0, 0)$d
    acos(min(cosines, 1)) * 180 / pi
  }, 0)
  outside(spectrum$values, table[c("lower", "upper")]) ||
    any(angles > table$angle[table$angle < 90] + 1e-4)
}

# Whether anything that follows from the bounds fails.
intervals_miss <- function(bound, target) {
  if (ncol(target) == 1) {
    return(outside(c(target), confint(bound)))
  }
  weights <- seq_len(ncol(target)) - 1.5
  inverse <- lowest_eigenvalue(bound$lower) > 0 && is.finite(bound$radius)
  any(
    outside(diag(target), confint(bound, "variances")),
    outside(target[lower.tri(target)], confint(bound, "covariances")),
    outside(cov2cor(target)[lower.tri(target)], confint(bound, "correlations")),
    outside(c(weights %*% target %*% weights), confint(bound, weights = weights)),
    components_miss(prcomp(bound), target),
    all(diag(bound$cov) > 0) && components_miss(prcomp(bound, scale. = TRUE), cov2cor(target)),
    inverse && !is_between(solve(target), solve(bound$upper), solve(bound$lower))
  )
}

# The share of the bounds' width, about their midpoint, that the target needs.
used_width <- function(bound, target) {
  if (!is.finite(bound$radius)) {
    return(NA)
  }
  gap <- 2 * target - bound$upper - bound$lower
  max(abs(Re(eigen(solve(bound$upper - bound$lower, gap), FALSE, TRUE)$values)))
}

# A column of results for each of the `deltas`, all from one fit.
one_run <- function(cell, model, seen) {
  fit <- suppressWarnings(fitters[[cell$fit]](draw_from(model, cell$n)))
  clipped <- exact_targets(fit, seen$support, seen$mass)$clipped
  clean <- seen$mass * seen$is_clean
  screened <- fit$counts[["set_aside"]] > 0
  sigma <- if (screened) {
    exact_targets(fit, seen$support, clean)$passing
  } else {
    cov.wt(seen$support, clean, method = "ML")$cov
  }
  # Far outliers never pass the screen, so none need be declared.
  share <- if (cell$law == "10% far outliers" && screened) 0 else model$share
  # The rows serve only for printed notes, which take time.
  fit$data <- NULL
  sapply(deltas, function(delta) {
    bound <- certificate(fit, delta = delta)
    full <- suppressWarnings(
      certificate(fit, kurtosis = model$kurtosis, contamination = share, delta = delta)
    )
    c(
      envelope = operator_norm(fit$cov - clipped) > bound$envelope,
      clipped = misses(bound, clipped), covariance = misses(full, sigma),
      # They take most of the time, so only the narrowest are checked.
      intervals = if (delta == max(deltas)) intervals_miss(bound, clipped) else NA,
      "with kurtosis" = if (delta == max(deltas)) intervals_miss(full, sigma) else NA,
      "other cut" = any(vapply(fit$bounds$splits, `[[`, 0, "surcharge") > 1),
      "width used" = used_width(bound, clipped), "used with kurtosis" = used_width(full, sigma)
    )
  })
}

results <- in_parallel(seq_len(nrow(cells)), function(i) {
  cell <- as.list(cells[i, ])
  model <- laws[[cell$law]]
  seen <- if (cell$fit == "paired") differences(model) else model
  set.seed(40000 + i)
  replicate(runs, one_run(cell, model, seen), simplify = "array")
})
for (k in seq_along(deltas)) {
  cat("## Failures in", runs, "runs at delta =", deltas[k], "and the width used\n")
  show_table(cbind(cells, do.call(rbind, lapply(results, function(found) {
    used <- apply(found[7:8, k, ], 1, quantile, 1 - deltas[k], names = FALSE, na.rm = TRUE)
    c(na.omit(rowSums(found[1:6, k, ])), round(used, 2))
  }))))
}
