# Installs clipcov in a temporary library and runs its tests. An argument is a
# regular expression that picks test files. Tests of suggested packages are
# skipped where those are absent. A warning fails a test, and so does a snapshot
# that has changed or was not yet recorded.

source("tools/setup.R")
need("testthat", "3.1.5")
need("withr", "2.5.0")
use_temporary_clipcov()

# testthat skips snapshots unless it is told that this is not CRAN.
Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(run_tests("check", stop_on_failure = FALSE))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sum(!failed & !skipped), " passed, ", sum(failed), " failed, ", sum(skipped),
  " skipped\n",
  sep = ""
)
quit(status = as.integer(any(failed)))
