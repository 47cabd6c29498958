# Seeded rows from the spiked model, with the covariance as an attribute.
spiked_rows <- function(n, d, law = "gaussian", ..., seed = 1, mean = 0) {
  withr::with_seed(seed, {
    sigma <- spiked_covariance(d, rank = max(1, min(5, d %/% 4)))
    structure(simulate_rows(n, sigma, law, ...) + mean, sigma = sigma)
  })
}

# A bare matrix with named columns and a few gross outliers.
tidy_rows <- function(n = 120, d = 3, seed = 1) {
  x <- spiked_rows(n, d, contamination = 0.03, seed = seed, mean = 5)
  matrix(x, n, dimnames = list(NULL, letters[seq_len(d)]))
}

relative_error <- function(estimate, truth) {
  operator_norm(estimate - truth) / operator_norm(truth)
}

lowest_eigenvalue <- function(m) {
  min(eigen(m, symmetric = TRUE, only.values = TRUE)$values)
}

is_between <- function(m, lower, upper) {
  slack <- -1e-10 * operator_norm(m)
  lowest_eigenvalue(m - lower) >= slack &&
    (any(upper == Inf) || lowest_eigenvalue(upper - m) >= slack)
}

without_call <- function(fit) {
  fit$call <- NULL
  fit
}

# What every fit must satisfy, whatever the data.
expect_sound <- function(fit) {
  has_nan <- function(x) {
    if (is.list(x)) any(vapply(x, has_nan, NA)) else is.double(x) && any(is.nan(x))
  }
  testthat::expect_false(has_nan(fit))
  testthat::expect_true(all(is.finite(fit$cov)))
  testthat::expect_identical(fit$cov, t(fit$cov))
  testthat::expect_gte(lowest_eigenvalue(fit$cov), -1e-13 * max(fit$cov))
}

# The printed text on one line.
printed <- function(x) {
  gsub(" +", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

ellipsoid_matrix <- function(ellipsoid, weights = 1 + 0 * ellipsoid$penalty) {
  root <- ellipsoid$root
  diag(weights[1] * ellipsoid$diagonal, nrow(root)) + root %*% (weights[-1] * t(root))
}

# How one split of a fit's bounds treats the rows of `x`: whether each `passes`,
# the row `y` about the split's centre, its squared length `square` in the
# ellipsoid, and its weight `w`.
split_verdicts <- function(split, x) {
  score <- judge_rows(x, seq_len(nrow(x)), split$pilot, list(
    norm = "scaled", runtime = new_runtime()
  ))$score
  y <- sweep(x, 2, split$pilot$center)
  reach <- ellipsoid_matrix(split$ellipsoid)
  unit <- sqrt(diag(reach))
  square <- mahalanobis(sweep(y, 2, unit, "/"), FALSE, reach / tcrossprod(unit))
  list(passes = score <= 1, y = y, square = square, w = pmin(1, 1 / square))
}

# For a law with the rows of `support` and probabilities `mass`, a fit's exact
# targets: the clipped covariance, and the covariance of the rows that pass.
exact_targets <- function(fit, support, mass) {
  targets <- list(clipped = 0, passing = 0)
  counts <- vapply(fit$bounds$splits, `[[`, 0, "counted")
  for (k in seq_along(counts)) {
    rows <- split_verdicts(fit$bounds$splits[[k]], support)
    p <- mass * rows$passes / sum(mass[rows$passes])
    share <- counts[k] / sum(counts)
    targets$clipped <- targets$clipped + share * crossprod(rows$y * sqrt(rows$w * p))
    targets$passing <- targets$passing + share * cov.wt(rows$y, p, method = "ML")$cov
  }
  targets
}

mean_error <- function(estimator, runs, ...) {
  mean(vapply(seq_len(runs), function(seed) {
    x <- spiked_rows(..., seed = seed, mean = 3)
    relative_error(as.matrix(estimator(x)), attr(x, "sigma"))
  }, 0))
}
