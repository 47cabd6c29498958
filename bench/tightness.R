# The width of the bounds on the paper's model: Rscript bench/tightness.R

source("bench/common.R")

# Means over 20 data sets, as multiples of the covariance's norm.
widths <- function(n, draw_sigma, fitter, df = NULL) {
  rowMeans(vapply(50000 + 1:20, function(seed) {
    set.seed(seed)
    sigma <- draw_sigma()
    fit <- fitter(simulate_rows(n, sigma, if (is.null(df)) "gaussian" else "t", df))
    bound <- certificate(fit)
    kurtosis <- if (is.null(df)) 3 else 3 + 6 / (df - 4)
    c(
      envelope = bound$envelope, radius = bound$radius,
      "radius on the covariance" = certificate(fit, kurtosis = kurtosis)$radius,
      "actual error" = operator_norm(fit$cov - sigma)
    ) / operator_norm(sigma)
  }, numeric(4)))
}

cells <- merge(
  data.frame(n = c(400, 2000, 20000), d = c(200, 50, 10), law = c("Gaussian", "t8", "t8")),
  data.frame(fit = c("clipcov", "clipcov_plain"))
)
found <- do.call(rbind, in_parallel(seq_len(nrow(cells)), function(i) {
  with(cells[i, ], widths(n, function() spiked_covariance(d), get(fit), if (law == "t8") 8))
}))
cat("## The radius beside the envelope\n")
show_table(cbind(cells, found, "envelope / radius" = found[, 1] / found[, 2]))

cat("## Effective rank and dimension, 4,000 Gaussian rows, gamma = 1/4\n")
cells <- data.frame(d = c(10, 40, 160, 160, 160), rank = c(5, 5, 5, 20, 80))
found <- do.call(rbind, in_parallel(seq_len(nrow(cells)), function(i) {
  sigma <- with(cells[i, ], diag(c(1, rep((rank - 1) / (d - 1), d - 1))))
  widths(4000, function() sigma, function(x) clipcov_plain(x, gamma = 1 / 4))
}))
show_table(cbind(setNames(cells, c("d", "effective rank")), found[, 1:2]))
