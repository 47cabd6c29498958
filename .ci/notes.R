# Fails unless the log of R CMD check, given as the argument, is complete and has
# nothing to report but what any new submission gets.

log <- commandArgs(trailingOnly = TRUE)
stopifnot("The check did not finish." = any(startsWith(readLines(log), "Status: ")))

found <- tools::check_packages_in_dir_details(logs = log)
rest <- trimws(gsub("(?m)^(Maintainer: .*|New submission)$", "", found$Output, perl = TRUE))
expected <- found$Status %in% c("OK", "INFO") |
  found$Check == "CRAN incoming feasibility" & !nzchar(rest)
print(found[!expected, ])
quit(status = as.integer(!all(expected)))
