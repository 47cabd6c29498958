# Lints the package, its tests and vignettes, and the scripts around it.

source("tools/setup.R")
use_temporary_clipcov()

# lintr must see the functions that tests and scripts share between files.
library(testthat)
lines <- unlist(lapply(Sys.glob("bench/*.R"), readLines))
sourced <- sub('^source\\("(.*)"\\)$', "\\1", grep('^source\\(".*"\\)$', lines, value = TRUE))
for (file in Sys.glob("tests/testthat/helper-*.R")) source(file)

# A benchmark's files are not run, because they install their peers.
library(clipcov)
for (code in unlist(lapply(unique(sourced), function(file) as.list(parse(file))))) {
  if (identical(code[[1]], quote(`<-`)) && is.name(code[[2]])) {
    defines_function <- is.call(code[[3]]) && identical(code[[3]][[1]], quote(`function`))
    assign(as.character(code[[2]]), if (defines_function) eval(code[[3]]))
  }
}

scripts <- Sys.glob(c("bench/*.R", "tools/*.R", ".ci/*.R"))
lints <- c(list(lintr::lint_package()), lapply(scripts, lintr::lint))
for (found in Filter(length, lints)) print(found)
quit(status = as.integer(sum(lengths(lints)) > 0))
