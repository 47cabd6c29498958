# The width of the certificates: Rscript bench/tightness.R

source("bench/common.R")
source("bench/real-sets.R")

# Means over 20 data sets of t rows with 8 degrees of freedom, as multiples of the
# covariance's norm; the 95% quantile of the error, over `runs`; and the standard
# deviations behind the means.
widths <- function(cells, runs) {
  t(mapply(cells$n, cells$d, cells$spikes, FUN = function(n, d, spikes) {
    found <- vapply(seq_len(runs), function(run) {
      set.seed(50000 + run)
      sigma <- spiked_covariance(d, spikes)
      fit <- clipcov(simulate_rows(n, sigma, "t", df = 8))
      stated <- if (run <= 20) certificate(fit, kurtosis = 4.5)$radius else NA
      c(certificate(fit)$radius, stated, operator_norm(fit$cov - sigma)) / operator_norm(sigma)
    }, numeric(3))
    c(rowMeans(found[1:2, 1:20]), quantile(found[3, ], 0.95), apply(found[1:2, 1:20], 1, sd))
  }))
}

cells <- data.frame(
  n = c(2000, 20000, 2000, 400), d = c(4, 10, 50, 200), spikes = c(1, 2, 5, 5)
)
now <- widths(cells, 200)
cat("## The radius, without and with the true kurtosis\n")
show_table(data.frame(
  size = size_label(cells$n, cells$d), spikes = cells$spikes,
  "95% quantile of the error" = now[, 3],
  radius = now[, 1], sd = now[, 4], "with kurtosis" = now[, 2], sd = now[, 5], check.names = FALSE
))

# A column for each of 20 data sets.
over_seeds <- function(f) {
  rbind(sapply(50000 + 1:20, function(seed) {
    set.seed(seed)
    f()
  }))
}

cat("## Effective rank and dimension, 4,000 Gaussian rows\n")
cells <- data.frame(d = c(10, 160, 160), rank = c(5, 5, 80))
show_table(data.frame(
  d = cells$d, "effective rank" = cells$rank, check.names = FALSE,
  radius = mapply(cells$d, cells$rank, FUN = function(d, rank) {
    sigma <- diag(c(1, rep((rank - 1) / (d - 1), d - 1)))
    mean(over_seeds(function() certificate(clipcov(simulate_rows(4000, sigma)))$radius))
  })
))

cat("## Public tables: the factors within which each clipped variance lies\n")
factors <- t(vapply(every_table(), function(x) {
  bound <- certificate(suppressWarnings(clipcov(x)))
  over <- function(limit) (diag(limit) / diag(bound$cov))[diag(bound$cov) > 0]
  c(nrow(x), min(over(bound$lower)), max(over(bound$upper)))
}, numeric(3)))
rows <- cut(factors[, 1], c(0, 99, 499, Inf), c("under 100", "100 to 499", "500 or more"))
show_table(data.frame(
  rows = levels(rows), tables = tabulate(rows),
  "with lower limits" = c(tapply(factors[, 2] > 0, rows, sum)),
  "median upper factor" = c(tapply(factors[, 3], rows, median)), check.names = FALSE
))
