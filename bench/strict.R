# The strict fit beside other high-breakdown estimators: Rscript bench/strict.R
# docs/errors.md has its figures. Run nothing else meanwhile, for the last table has times.

source("bench/common.R")
source("bench/shifted.R")
need(c("robustbase", "RobStatTM"))

strict <- function(x) clipcov(x, screen = "strict")$cov
peers <- list(
  "deterministic MCD" = function(x) robustbase::covMcd(x, nsamp = "deterministic")$cov,
  covRob = function(x) RobStatTM::covRob(x)$cov
)
figures <- c(
  sapply(names(peers), simplify = FALSE, function(name) {
    remembered(paste0("strict-", make.names(name)), shift_figures(peers[[name]], 10000))
  }),
  list(
    strict = shift_figures(strict, 10000), "strict, turned" = shift_figures(strict, 10000, TRUE),
    default = shift_figures(function(x) clipcov(x)$cov, 10000)
  )
)
gather <- function(name) sapply(figures, `[[`, name)

cat("Gaussian efficiency\n")
show_table(data.frame(d = unique(shift_settings$d), gather("efficiency"), check.names = FALSE), 2)
cat("Worst mean divergence\n")
show_table(data.frame(shift_settings[3:1], gather("worst"), check.names = FALSE), 2)
cat("Geometric means\n")
show_table(data.frame(t(apply(gather("worst"), 2, geometric_mean)), check.names = FALSE))

cat("Milliseconds\n")
show_table(do.call(rbind, Map(c(100, 1000, 1e5), c(5, 20, 20), f = function(n, d) {
  x <- timing_rows(n, d)
  jobs <- list(default = function() clipcov(x), strict = function() strict(x))
  own <- 1000 * time_jobs(jobs, 41)
  peer <- if (n <= 1000) 1000 * time_jobs(list(function() peers$covRob(x)), 3) else NA
  data.frame(size = size_label(n, d), t(own), covRob = peer)
})))
