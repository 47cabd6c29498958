# The length of print(fit) on public tables, and its CPU time beside the fit's.
# Rscript bench/printing.R

source("bench/common.R")
source("bench/real-sets.R")

quiet_fit <- function(...) suppressWarnings(clipcov(...))

printouts <- lapply(every_table(), function(x) capture.output(quiet_fit(x)))
with_line <- function(pattern) mean(vapply(printouts, function(text) any(grepl(pattern, text)), NA))
cat(sprintf(
  "%d tables: a median of %.0f lines, and at most %d. %.0f%% name a far row that was kept.\n\n",
  length(printouts), median(lengths(printouts)), max(lengths(printouts)),
  100 * with_line("far from the bulk")
))

milliseconds <- function(run) {
  1000 * min(replicate(5, sum(system.time(for (k in 1:20) run())[1:2]))) / 20
}

set.seed(10001)
cat("| t rows with 3 degrees of freedom | fit, ms | print, ms |\n|---|---|---|\n")
for (size in list(c(100, 5), c(1000, 10), c(10000, 3), c(10000, 20), c(100, 300))) {
  x <- matrix(rt(prod(size), 3), size[1])
  fit <- quiet_fit(x)
  sink(nullfile())
  times <- c(milliseconds(function() quiet_fit(x)), milliseconds(function() print(fit)))
  sink()
  cat(sprintf("| %d x %d | %.1f | %.1f |\n", size[1], size[2], times[1], times[2]))
}
