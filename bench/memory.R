# Peak memory of a fit beside the latest release, on Linux: Rscript bench/memory.R

source("bench/common.R")
need("callr")

# Megabytes: the process's peak, that peak beyond what it held with the data, and
# the fit without its data. With `chunks`, the rows come in that many.
measure <- function(n, d, chunks) {
  source("bench/common.R")
  invisible(clipcov(timing_rows(100, 5)))
  x <- timing_rows(n, d)
  if (chunks > 0) x <- split.data.frame(x, seq_len(n) %% chunks)
  invisible(gc())
  writeLines("5", "/proc/self/clear_refs") # resets the peak
  before <- resident_mb("VmRSS")
  fit <- if (chunks > 0) clipcov_chunked(x) else clipcov(x)
  certificate(fit)
  peak <- resident_mb()
  fit$data <- NULL
  c(peak = peak, "beyond x" = peak - before, fit = as.double(object.size(fit)) / 1e6)
}

cases <- data.frame(
  n = c(1e5, 1e6, 1e4, 200, 4800, 4800), d = c(100, 20, 1000, 5000, 1000, 1000),
  chunks = c(0, 0, 0, 0, 0, 8)
)
found <- t(vapply(seq_len(nrow(cases)), function(i) {
  arguments <- as.list(cases[i, ])
  c(isolated(measure, arguments), "release's peak" = with_release(measure, arguments)[["peak"]])
}, numeric(4)))
cat("## Megabytes\n")
show_table(data.frame(
  size = size_label(cases$n, cases$d), chunks = cases$chunks, x = 8 * cases$n * cases$d / 1e6,
  found,
  check.names = FALSE
))
