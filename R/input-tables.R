# The one input layer: any table of numbers becomes a double matrix, which is
# finite except for the missing cells that na.pass leaves.

# Returns `x`, the matrix; `given`, the number of rows before any were omitted;
# `omitted`, their positions; `names`, the names of all the rows; `filled`, the
# number of missing values that `na_action` replaced; and `ordered`, whether the
# input is a time series. The rows `lacking` a weight or a label count as incomplete.
# Rows that are `streamed` get other advice on missing values. `...` goes to check_memory().
read_rows <- function(x, na_action, runtime, name = "x", lacking = NULL, ..., streamed = FALSE) {
  check_memory(x, name, ...)
  ordered <- is_time_series(x)
  x <- settle_columns(as_double_matrix(x, name))
  input <- list(
    x = x, given = nrow(x), omitted = NULL, names = rownames(x), filled = 0,
    ordered = ordered
  )
  if (length(lacking) > 0L && na_kind(na_action) != "fail") input$x[lacking, ] <- x[lacking, ] <- NA
  if (all_finite(x, runtime)) {
    return(input)
  }
  holes <- count_holes(x)
  if (is.null(holes)) check_not_infinite(x, name)
  if (na_kind(na_action) == "pass") {
    return(keep_holes(input, holes))
  }
  if (na_kind(na_action) != "fail") {
    complete <- na_action(x)
    input$omitted <- attr(complete, "na.action")
    input$x <- as_double_matrix(complete, name)
    if (nrow(input$x) + length(input$omitted) != nrow(x)) {
      abort("missing", "`na.action` dropped rows without recording which.")
    }
    check_not_infinite(input$x, paste0("na.action(", name, ")"))
    input$filled <- sum(rowSums(is.na(x))[original_rows(input)]) - sum(is.na(input$x))
  }
  if (anyNA(input$x)) report_missing(x, name, streamed)
  input
}

# "fail", "pass", "omit", or "other" for a function that may fill values in.
na_kind <- function(na_action) {
  kinds <- c(na.fail = "fail", na.pass = "pass", na.omit = "omit", na.exclude = "omit")
  for (name in names(kinds)) {
    # Some packages replace these functions with S4 generics.
    generic <- c(attr(na_action, "generic"))
    if (identical(na_action, getExportedValue("stats", name)) || identical(generic, name)) {
      return(kinds[[name]])
    }
  }
  "other"
}

is_time_series <- function(x) inherits(x, c("ts", "zoo", "timeSeries"))

# Under na.pass the rows keep their missing cells, and `holes` counts each row's. A
# row with nothing else is omitted.
keep_holes <- function(input, holes) {
  empty <- holes == ncol(input$x)
  if (any(empty)) {
    input$omitted <- structure(which(empty), names = input$names[empty], class = "omit")
    input$x <- input$x[!empty, , drop = FALSE]
  }
  input$holes <- holes[!empty]
  input
}

# Positions in the user's data of the rows that read_rows() kept.
original_rows <- function(input) {
  rows <- seq_len(input$given)
  dropped <- c(input$omitted, input$weightless)
  if (length(dropped) > 0L) rows[-dropped] else rows
}

as_double_matrix <- function(x, name) {
  if (is.matrix(x) && is.double(x) && !is.object(x)) {
    return(x)
  }
  if (inherits(x, c("zoo", "Matrix"))) {
    return(as_double_matrix(unwrap(x), name))
  }
  if (is.data.frame(x)) {
    return(frame_to_matrix(x, name))
  }
  if (!is_table_like(x)) {
    reject(name, "a matrix, a data frame or a numeric vector", x)
  }
  if (!holds_numbers(x)) report_not_numeric(split_columns(x), name)
  labels <- if (is.matrix(x)) dimnames(x) else list(names(x), NULL)
  matrix(as_numbers(x), NROW(x), NCOL(x), dimnames = unname(labels))
}

is_table_like <- function(x) {
  !is.null(x) && is.atomic(x) && length(dim(x)) <= 2L && !inherits(x, "dist")
}

# Their as.matrix() methods exist only once their packages are loaded.
unwrap <- function(x) {
  home <- if (inherits(x, "xts")) "xts" else if (isS4(x)) "Matrix" else "zoo"
  need_package(home)
  as.matrix(x)
}

need_package <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("input", "Reading these data needs the ", package, " package.")
  }
}

holds_numbers <- function(x) is.numeric(x) || is.logical(x)

as_numbers <- function(x) {
  if (inherits(x, "integer64")) {
    need_package("bit64")
    return(as.double(x))
  }
  values <- as.double(unclass(x))
  # SPSS files declare their own missing codes.
  if (inherits(x, "haven_labelled_spss")) {
    need_package("haven")
    values[is.na(x)] <- NA
  }
  values
}

# A named list of vectors. Matrix and data frame columns are opened up.
split_columns <- function(x, prefix = NULL) {
  if (length(dim(x)) < 2L) {
    return(stats::setNames(list(x), prefix))
  }
  labels <- colnames(x)
  if (!is.null(prefix)) {
    suffix <- if (is.null(labels)) seq_len(ncol(x)) else labels
    labels <- if (ncol(x) == 1L) prefix else paste(prefix, suffix, sep = ".")
  }
  column <- function(j) if (is.data.frame(x)) .subset2(x, j) else x[, j]
  do.call(c, lapply(seq_len(ncol(x)), function(j) {
    split_columns(column(j), labels[j])
  }))
}

frame_to_matrix <- function(x, name) {
  columns <- split_columns(x)
  if (nrow(x) > 0L && !all(vapply(columns, holds_numbers, NA))) {
    report_not_numeric(columns, name)
  }
  out <- matrix(0, nrow(x), length(columns))
  for (j in seq_along(columns)) out[, j] <- as_numbers(columns[[j]])
  named <- .row_names_info(x) > 0L
  dimnames(out) <- list(if (named) row.names(x), names(columns))
  out
}

# Puts the columns of `x` in the order of `wanted`, by name if both have names.
match_columns <- function(x, wanted, d, name, extra_ok = FALSE) {
  given <- settled_names(colnames(x), distinct = FALSE)
  x <- settle_columns(x)
  found <- colnames(x)
  wanted <- settled_names(wanted)
  if (is.null(wanted) || is.null(found) || identical(found, wanted)) {
    if (ncol(x) != d) {
      abort(
        "columns", backtick(name), " has ", count_of(ncol(x), "column"),
        ", not ", d, "."
      )
    }
    return(x)
  }
  faults <- list(
    lacks = setdiff(wanted, found),
    "has the unexpected" = if (!extra_ok) setdiff(found, wanted),
    "cannot be matched on the repeated" = intersect(wanted, given[!found %in% wanted])
  )
  faults <- vapply(faults[lengths(faults) > 0L], function(columns) {
    paste0(
      if (length(columns) > 1L) "columns " else "column ",
      enumerate(backtick(columns))
    )
  }, "")
  if (length(faults) > 0L) {
    abort(
      "columns", backtick(name), " ",
      paste(names(faults), faults, collapse = " and "), "."
    )
  }
  x[, match(wanted, found), drop = FALSE]
}

# Rows to be read against an existing fit, with its columns picked out. They may
# hold missing values.
read_new_rows <- function(x, fit, name) {
  wanted <- settled_names(colnames(fit$cov))
  d <- ncol(fit$cov)
  if (!is.null(fit$terms)) x <- formula_rows(fit$terms, x)
  found <- if (is.data.frame(x)) settled_names(names(x), distinct = FALSE)
  if (any(found %in% wanted)) {
    x <- stats::setNames(as.data.frame(x)[found %in% wanted], found[found %in% wanted])
  }
  if (is.vector(x, "numeric") && d > 1L) x <- t(x)
  x <- match_columns(as_double_matrix(x, name), wanted, d, name, TRUE)
  check_not_infinite(x, name)
  x
}
