# Errors on simulated rows: Rscript bench/accuracy.R [part] [runs] [seed]
# The parts are clean, outliers, skewed and seed. docs/accuracy.md has the figures.

source("bench/common.R")
source("bench/parts.R")
source("bench/scenarios.R")
need("callr")
study <- new_study(runs = 100, seed = 30000)

sizes <- list(
  "100 x 10" = c(100, 10), "1,000 x 4" = c(1000, 4), "400 x 200" = c(400, 200),
  "2,000 x 50" = c(2000, 50), "20,000 x 20" = c(20000, 20)
)
quiet_fit <- function(...) suppressWarnings(clipcov(...))
estimators <- list(
  "cov()" = function(x) cov(x),
  "screen = FALSE" = function(x) clipcov::clipcov(x, screen = FALSE)$cov,
  default = function(x) clipcov::clipcov(x)$cov
)

# Large cells have a fifth of the runs.
new_cell <- function(size, law, outliers = "none", share = 0) {
  size <- sizes[[size]]
  list(
    n = size[1], d = size[2], law = law, shape = "spiked", outliers = outliers, share = share,
    seeds = study$seed + seq_len(study$runs / if (prod(size) > 1e4) 5 else 1)
  )
}

mean_error <- function(estimator, cell) {
  source("bench/common.R")
  source("bench/scenarios.R")
  mean(vapply(cell$seeds, function(seed) {
    data <- draw_cell(cell, seed)
    relative_error(suppressWarnings(estimator(data$x)), data$sigma)
  }, 0))
}

cells <- cells_of(law = c("gaussian", "t4.5", "t3"), size = names(sizes))
run_part(study, "clean", cells, function(law, size) {
  cell <- new_cell(size, law)
  t(c(
    vapply(estimators, mean_error, 0, cell),
    "latest release" = with_release(mean_error, list(estimators$default, cell))
  ))
})

# The default's errors. Outliers are at ten times the scale.
cells <- cells_of(law = c("gaussian", "t4.5", "t3"), size = names(sizes)[c(1, 2, 4)])
run_part(study, "outliers", cells, function(law, size) {
  t(vapply(c(none = 0, "1%" = 0.01, "10%" = 0.1, "20%" = 0.2), function(share) {
    mean_error(estimators$default, new_cell(size, law, "paper", share))
  }, 0))
})

# Percentages of the default's variances within 10% of cov()'s, and of the rows set aside, in clean
# tables of 1 to 20 columns.
related_normals <- function(n, d) (rnorm(n) + rnorm(n * d)) / sqrt(2)
skewed_laws <- list(
  "gamma(0.3)" = function(n, d) rgamma(n * d, 0.3),
  "negative binomial(0.3)" = function(n, d) rnbinom(n * d, mu = 5, size = 0.3),
  "70% zeros, exponential" = function(n, d) rexp(n * d) * (runif(n * d) < 0.3),
  "Weibull(0.5)" = function(n, d) rweibull(n * d, 0.5),
  "log-normal(1), correlated" = function(n, d) exp(related_normals(n, d))
)
run_part(study, "skewed", cells_of(law = names(skewed_laws), n = c(300, 3000)), function(law, n) {
  t(100 * rowMeans(vapply(rep_len(c(1, 3, 8, 20), study$runs / 2), function(d) {
    x <- matrix(skewed_laws[[law]](n, d), n)
    fit <- quiet_fit(x)
    near <- abs(diag(fit$cov) / diag(cov(x)) - 1) < 0.1
    c(within = mean(near), "set aside" = length(fit$outliers) / n)
  }, numeric(2))))
})

# Where the screen is learnt from a sample: an entry's standard deviation over 8 seeds, over its
# standard error, for the entry that moves most.
cells <- data.frame(law = c("gaussian", "t4.5", "t8"), share = c(0, 0, 0.05))
cells <- merge(cells, data.frame(n = c(30000, 1e6), d = c(20, 4)))
run_part(study, "seed", cells, function(...) {
  x <- draw_cell(list(..., shape = "ar1", outliers = "paper"), study$seed + 1)$x
  fits <- lapply(study$seed + 1:8, function(seed) {
    quiet_fit(x, control = clipcov_control(seed = seed, certify = FALSE))
  })
  entries <- vapply(fits, function(fit) c(fit$cov), numeric(ncol(x)^2))
  kept <- scale(x[fits[[1L]]$weights > 0, ], scale = FALSE)
  variance <- (crossprod(kept^2) - crossprod(kept)^2 / nrow(kept)) / nrow(kept)^2
  cbind(moved = max(apply(entries, 1L, sd) / sqrt(c(variance))))
})
