# Maronna and Yohai's (2017) design: Gaussian rows, ten for each column, of which a share is
# moved along one axis. They move together, or are strewn by exponential amounts.

shift_settings <- expand.grid(
  share = c(0.1, 0.2), kind = c("cluster", "strewn"), d = c(5, 10, 20, 50),
  stringsAsFactors = FALSE
)
shifts <- c(3:6, 8, 10, 12)

# The mean Kullback-Leibler divergence of `estimate` from the identity. If `turned`, the axis
# is not a column's.
mean_divergence <- function(estimate, d, runs, seed, share = 0, kind = "cluster", shift = 0,
                            turned = FALSE) {
  mean(vapply(seed + seq_len(runs), function(seed) {
    set.seed(seed)
    x <- matrix(rnorm(10 * d * d), 10 * d)
    moved <- seq_len(share * nrow(x))
    x[moved, 1] <- x[moved, 1] + shift * if (kind == "strewn") rexp(length(moved)) else 1
    if (turned) x <- x %*% qr.Q(qr(matrix(rnorm(d * d), d)))
    values <- eigen(suppressWarnings(estimate(x)), TRUE, only.values = TRUE)$values
    sum(values - log(values) - 1)
  }, 0))
}

# The Gaussian `efficiency` at each size, and the `worst` mean divergence in each setting.
shift_figures <- function(estimate, seed, turned = FALSE) {
  runs <- function(d) max(200 %/% d, 5)
  list(
    efficiency = vapply(unique(shift_settings$d), function(d) {
      mean_divergence(cov, d, 5 * runs(d), seed) / mean_divergence(estimate, d, 5 * runs(d), seed)
    }, 0),
    worst = unlist(.mapply(function(share, kind, d) {
      max(vapply(shifts, function(shift) {
        mean_divergence(estimate, d, runs(d), seed, share, kind, shift, turned)
      }, 0))
    }, shift_settings, NULL))
  )
}
