# Shared by try.R and test.R, which run from the repository's root.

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
    repos <- getOption("repos")
    repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
    install.packages(package, writable_library(), repos)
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
    stop("clipcov did not build. It needs a C compiler and R's headers.")
  }
}
