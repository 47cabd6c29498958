# Peak memory of a fit, on Linux: Rscript bench/memory.R

source("bench/common.R")
need("callr")

measure <- function(n, d, rho) {
  source("bench/common.R")
  invisible(clipcov(timing_rows(100, 5)))
  x <- timing_rows(n, d)
  invisible(gc())
  writeLines("5", "/proc/self/clear_refs") # resets the peak
  before <- resident_mb("VmRSS")
  fit <- clipcov(x, control = clipcov_control(rho = rho))
  certificate(fit)
  data.frame(
    n, d,
    levels = nrow(fit$path), x = 8 * n * d / 1e6, "d x d" = 8 * d^2 / 1e6,
    "peak beyond x" = resident_mb() - before,
    fit = as.double(object.size(fit)) / 1e6, check.names = FALSE
  )
}

cases <- list(
  c(1e5, 100, 2), c(1e6, 20, 2), c(1e4, 1000, 2), c(1e4, 1000, 1.4), c(200, 5000, 2)
)
cat("## Megabytes\n")
show_table(do.call(rbind, lapply(cases, function(case) isolated(measure, as.list(case)))))
