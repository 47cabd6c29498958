# The tests' property check on many more seeds: Rscript bench/combinations.R [first last]
# It prints each seed for which something fails to hold.

source("bench/common.R")
checks <- new.env(parent = asNamespace("clipcov"))
sys.source("tests/testthat/helper-combinations.R", checks)

ends <- as.integer(c(commandArgs(trailingOnly = TRUE), 10001, 12000)[1:2])
seeds <- ends[1]:ends[2]
faults <- unlist(in_parallel(split(seeds, seeds %% 20), function(part) {
  pdf(NULL)
  lapply(part, checks$combination_fault)
}))
writeLines(c(faults, paste(length(faults), "of", length(seeds), "seeds fail")))
