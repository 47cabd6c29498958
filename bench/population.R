# Real tables as populations: Rscript bench/population.R
# Samples are drawn from each public table of 1,000 rows or more, with no error planted, and an
# estimate is judged against the whole table's covariance. docs/choosing.md has the figures.

source("bench/common.R")
source("bench/real-sets.R")
source("bench/sampling.R")
options(clipcov.threads = 1)

tables <- populations(every_table())
uncertified <- clipcov_control(certify = FALSE)
fits <- list(
  "screen = FALSE" = function(x) clipcov(x, screen = FALSE, control = uncertified),
  default = function(x) clipcov(x, control = uncertified),
  strict = function(x) clipcov(x, screen = "strict", control = uncertified)
)
estimates <- c(list("cov()" = cov), lapply(fits, function(fit) function(x) fit(x)$cov))

cat("Mean absolute errors over", length(tables), "tables. In brackets, the tables on which the\n")
cat("error is over twice that of cov().\n")
errors <- lapply(c("100" = 100, "1,000" = 1000, "5,000" = 5000), function(n) {
  simplify2array(in_parallel(seq_along(tables), function(k) {
    population(tables[[k]], n, estimates, 10000 + k)
  }))
})
for (what in c("log variances", "correlations")) {
  cat(what, "\n")
  show_table(data.frame(check.names = FALSE, rows = names(errors), t(sapply(errors, function(all) {
    own <- all[what, , ]
    worse <- rowSums(own > 2 * rep(own["cov()", ], each = nrow(own)))
    stats::setNames(sprintf("%.3f (%d)", rowMeans(own), worse), rownames(own))
  }))))
}

cat("How often approximate 95% intervals from 1,000 rows cover the table's own values\n")
show_table(data.frame(fit = names(fits), t(sapply(fits, function(fit) {
  rowMeans(simplify2array(in_parallel(seq_along(tables), function(k) {
    population_coverage(tables[[k]], 1000, fit, 10000 + k)
  })))
}))))
