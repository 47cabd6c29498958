# Prints a condition for a snapshot. testthat's own layout differs between its versions.
tell <- function(code) {
  condition <- tryCatch(code, condition = identity)
  writeLines(c(class(condition)[1], strwrap(conditionMessage(condition), 80)))
}
