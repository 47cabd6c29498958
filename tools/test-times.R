# Runs the tests as CRAN does, and prints the CPU seconds of each file, slowest first. An argument
# is a regular expression that picks test files. Fails if a test does, or the total is over budget.

budget <- 40

source("tools/setup.R")
need("testthat", "3.1.5")
need("withr", "2.5.0")
use_temporary_clipcov()
Sys.setenv(NOT_CRAN = "false")

cpu <- function() sum(proc.time()[-3], na.rm = TRUE)
starts <- c("(loading and helpers)" = cpu())
timer <- R6::R6Class(inherit = testthat::Reporter, public = list(
  start_file = function(filename) starts[basename(filename)] <<- cpu()
))
reporter <- testthat::MultiReporter$new(list(timer$new(), testthat::CheckReporter$new()))
run_tests(reporter, stop_on_failure = TRUE)

seconds <- stats::setNames(diff(c(starts, cpu())), names(starts))
seconds <- sort(seconds, decreasing = TRUE)
writeLines(sprintf("%6.1f  %s", seconds, names(seconds)))
writeLines(sprintf("%6.1f  in all, of %d allowed", sum(seconds), budget))
quit(status = as.integer(sum(seconds) > budget))
