# Progress reports for long work.

# Returns report(text, last), which rewrites one line of the console once the work
# has taken as many seconds as the option `clipcov.progress` says.
new_progress <- function(wanted = interactive() || !is.null(getOption("clipcov.progress")),
                         started = Sys.time()) {
  if (!wanted) {
    return(function(text, last = FALSE) invisible())
  }
  force(started)
  quiet <- getOption("clipcov.progress", 2)
  if (!is.numeric(quiet) || !isTRUE(quiet >= 0)) {
    reject("clipcov.progress", "a number of seconds, or Inf for no reports", quiet)
  }
  function(text, last = FALSE) {
    if (as.double(Sys.time()) - as.double(started) >= quiet) {
      message("\r", formatC(paste("clipcov:", text), width = -50L), appendLF = last)
    }
  }
}
