# Checks of single arguments. Each returns the value that it accepted.

reject <- function(name, wanted, value) {
  abort(
    "argument", backtick(name), " must be ", wanted, ", not ", describe(value),
    "."
  )
}

is_number <- function(value) {
  is.numeric(value) && length(value) == 1L && is.finite(value)
}

# `ok` is evaluated only once `value` is known to be a single finite number.
check_number <- function(value, name, ok, wanted) {
  if (!is_number(value) || !ok) reject(name, wanted, value)
  as.double(value)
}

check_count <- function(value, name, least = 1L, most = .Machine$integer.max) {
  as.integer(check_number(
    value, name, value == round(value) && value >= least && value <= most,
    if (missing(most)) {
      paste("a whole number of at least", least)
    } else {
      paste("a whole number from", least, "to", most)
    }
  ))
}

check_share <- function(value, name) {
  check_number(
    value, name, value >= 0 && value < 1, "a share of at least 0 and below 1"
  )
}

check_flag <- function(value, name) {
  if (!is.logical(value) || length(value) != 1L || is.na(value)) {
    reject(name, "TRUE or FALSE", value)
  }
  value[[1L]]
}

check_function <- function(value, name) {
  if (is.character(value) && length(value) == 1L) {
    value <- get0(value, globalenv(), mode = "function", ifnotfound = value)
  }
  if (!is.function(value)) reject(name, "a function", value)
  value
}

# As match.arg(), with an error that names the argument.
check_choice <- function(value, name, choices) {
  if (identical(value, choices)) {
    return(choices[1L])
  }
  found <- if (is.character(value) && length(value) == 1L) {
    pmatch(value, choices)
  }
  if (is.null(found) || is.na(found)) {
    wanted <- paste("one of", paste0('"', choices, '"', collapse = ", "))
    reject(name, wanted, value)
  }
  choices[found]
}

# `dots` is list(...), in which only the names `allowed` may appear.
check_dots <- function(dots, allowed = character()) {
  if (length(dots) == 0L) {
    return(dots)
  }
  names <- names(dots)
  if (is.null(names)) names <- character(length(dots))
  unknown <- names[!names %in% allowed]
  if (length(unknown) > 0L) {
    labels <- ifelse(nzchar(unknown), backtick(unknown), "one without a name")
    abort(
      "argument", "Unknown argument: ", enumerate(labels),
      ". Check the spelling against the help page."
    )
  }
  dots
}

check_delta <- function(delta) {
  check_number(
    delta, "delta", delta > 0 && delta < 1,
    "a failure probability between 0 and 1 (0.05 for 95% confidence)"
  )
}
