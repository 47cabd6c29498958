# The strict fit beside other high-breakdown estimators: Rscript bench/strict.R
# docs/choosing.md has its figures.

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
