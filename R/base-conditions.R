# Classed conditions. Every error inherits from `clipcov_error` and every
# warning from `clipcov_warning`; `kind` adds a narrower class.

abort <- function(kind, ...) {
  class <- c(paste0("clipcov_error_", kind), "clipcov_error")
  stop(errorCondition(paste0(...), class = class))
}

warn <- function(kind, ...) {
  class <- c(paste0("clipcov_warning_", kind), "clipcov_warning")
  warning(warningCondition(paste0(...), class = class))
}

# As head() of a vector, in a tenth of the time.
first_few <- function(items, most) items[seq_len(min(length(items), most))]

# "a, b, c and 4 more"
enumerate <- function(items, most = 5L) {
  shown <- paste(first_few(items, most), collapse = ", ")
  hidden <- length(items) - most
  if (hidden > 0L) paste(shown, "and", format_count(hidden), "more") else shown
}

backtick <- function(names) paste0("`", names, "`")

format_count <- function(n) {
  text <- sprintf("%.0f", n)
  if (any(nchar(text) > 3L)) gsub("(?<=\\d)(?=(\\d{3})+$)", ",", text, perl = TRUE) else text
}

format_percent <- function(share, digits = 2L) {
  paste0(format(100 * share, digits = digits, scientific = FALSE), "%")
}

# "1 row", "2,000 rows"
count_of <- function(n, noun) {
  paste0(format_count(n), " ", noun, if (n != 1) "s")
}

# A short description of a bad argument.
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && !is.object(value) && length(value) == 1L) {
    deparse(value, control = NULL)
  } else {
    kind <- class(value)[1L]
    paste(if (grepl("^[aeio]", kind)) "an" else "a", kind, "of length", length(value))
  }
}
