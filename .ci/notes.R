# Fails unless the log of R CMD check, given as the argument, is complete and has
# nothing to report but what any new submission gets, or that V8 is absent.

log <- commandArgs(trailingOnly = TRUE)
stopifnot("The check did not finish." = any(startsWith(readLines(log), "Status: ")))

found <- tools::check_packages_in_dir_details(logs = log)
routine <- "(?m)^(Maintainer: .*|New submission|Skipping checking math rendering: .*)$"
rest <- trimws(gsub(routine, "", found$Output, perl = TRUE))
expected <- found$Status %in% c("OK", "INFO") | nzchar(found$Output) & !nzchar(rest)
print(found[!expected, ])
quit(status = as.integer(!all(expected)))
