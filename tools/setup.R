# Shared by the scripts here, which run from the repository's root.

# The first library that can be written to, made if there is none.
writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
    dir.create(own, showWarnings = FALSE, recursive = TRUE)
    .libPaths(c(own, .libPaths()))
  }
  .libPaths()[1]
}

# Installs `package` from CRAN if it is absent or older than `version`.
need <- function(package, version) {
  if (!nzchar(system.file(package = package)) || packageVersion(package) < version) {
    if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1, local.only = TRUE)
    install.packages(package, writable_library())
  }
}

# Builds a copy, so that the checkout stays clean and builds can run side by side.
install_clipcov <- function(library) {
  copy <- tempfile("clipcov")
  dir.create(copy)
  parts <- c("DESCRIPTION", "NAMESPACE", "LICENSE", "R", "src", "man", "inst")
  file.copy(parts, copy, recursive = TRUE)
  log <- tempfile()
  arguments <- c("CMD INSTALL --preclean -l", shQuote(library), shQuote(copy))
  if (system2(file.path(R.home("bin"), "R"), arguments, log, log) != 0) {
    writeLines(readLines(log))
    stop("clipcov did not build. It needs ", switch(Sys.info()[["sysname"]],
      Windows = "the Rtools for this version of R.",
      Darwin = "Xcode's command line tools, and the gfortran that CRAN gives for this R.",
      "R's headers, and compilers for C and Fortran: on Debian or Ubuntu, r-base-dev."
    ), call. = FALSE)
  }
}

# Puts the checkout's clipcov ahead of any other, for this process and those that it starts.
use_temporary_clipcov <- function() {
  library <- tempfile("library")
  dir.create(library)
  install_clipcov(library)
  .libPaths(c(library, .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
}

# Runs the test files that match the script's argument, or else all.
run_tests <- function(reporter, stop_on_failure) {
  filter <- commandArgs(trailingOnly = TRUE)
  testthat::test_dir(
    "tests/testthat",
    filter = if (length(filter) > 0) filter, package = "clipcov",
    load_package = "installed", reporter = reporter, stop_on_failure = stop_on_failure
  )
}
