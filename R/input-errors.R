# Errors that tell the user what is wrong with the data, and what to do.

column_labels <- function(names, positions) {
  names <- if (is.null(names)) character(length(positions)) else names[positions]
  ifelse(nzchar(names), backtick(printable(names)), paste0("#", positions))
}

check_not_infinite <- function(x, name) {
  at <- which(is.infinite(x), arr.ind = TRUE)
  if (nrow(at) > 0L) {
    first <- at[which.min(at[, 1L]), ]
    abort(
      "infinite", backtick(name), " has ", count_of(nrow(at), "infinite value"),
      "; the first is ", x[first[1L], first[2L]], " in row ", first[1L],
      ", column ", column_labels(colnames(x), first[2L]),
      ". A logarithm of zero or a division by zero is the usual cause. ",
      "Correct such values, or set them to NA and use `na.action = na.omit` or `na.pass`."
    )
  }
}

check_has_columns <- function(input, name) {
  if (ncol(input$x) == 0L) {
    abort("size", backtick(name), " has no columns; it needs at least 1.")
  }
}

check_no_empty_columns <- function(x, name) {
  empty <- which(colSums(!is.na(x)) == 0L)
  if (length(empty) > 0L) {
    abort(
      "missing", backtick(name), " has ",
      count_of(length(empty), "empty column"), ", with every value missing: ",
      enumerate(column_labels(colnames(x), empty)), ". Remove empty columns; ",
      "a separator at the end of each line of a file makes one."
    )
  }
}

# A stream's batch may be one row, in which a missing value is no empty column.
report_missing <- function(x, name, streamed) {
  if (!streamed) check_no_empty_columns(x, name)
  absent <- is.na(x)
  per_row <- rowSums(absent)
  trailing <- nrow(x) - max(which(per_row < ncol(x)), 0L)
  abort(
    "missing", backtick(name), " has ", count_of(sum(absent), "missing value"),
    " (NA or NaN) in ", count_of(sum(per_row > 0), "row"), ". Columns: ",
    enumerate(column_labels(colnames(x), which(colSums(absent) > 0))), ". ",
    if (trailing > 0L) {
      paste0(
        "It ends with ", count_of(trailing, "trailing empty row"),
        ", as spreadsheets often do. "
      )
    },
    if (streamed) {
      "To drop incomplete rows, start the stream with `clipcov_stream(x, na.action = na.omit)`."
    } else {
      paste(
        "Use `na.action = na.pass` to fit the incomplete rows too, or `na.action = na.omit`",
        "to drop them."
      )
    }
  )
}

report_not_numeric <- function(columns, name) {
  bad <- which(!vapply(columns, holds_numbers, NA))
  labels <- column_labels(names(columns), bad)
  shown <- seq_len(min(length(bad), 5L))
  abort(
    "type", backtick(name), " must hold only numbers, but has ",
    count_of(length(bad), "other column"), ":\n",
    paste0(
      "* ", labels[shown], " ", vapply(columns[bad[shown]], diagnose, ""),
      collapse = "\n"
    ),
    if (length(bad) > 5L) paste("\n* and", enumerate(labels[-shown], 10L))
  )
}

diagnose <- function(column) {
  if (!is.character(column) && !is.factor(column)) {
    return(paste0(
      "is of class ", class(column)[1L],
      ". Remove it, or convert it to numbers yourself."
    ))
  }
  text <- trimws(printable(as.character(column)))
  text[is.na(column)] <- ""
  parsed <- !is.na(suppressWarnings(as.double(text)))
  odd <- which(!parsed & nzchar(text))
  kind <- if (is.factor(column)) "is a factor" else "is text"
  if (length(odd) == 0L) {
    return(paste0(
      kind, " that looks numeric. Remove it if it is a label, or convert it ",
      "with as.numeric(as.character())."
    ))
  }
  paste0(
    kind, ', such as "', text[odd[1L]], '" in row ', odd[1L], ". ",
    text_hint(text[odd[1L]], odd, any(parsed))
  )
}

# `odd` lists the rows that are not numbers, and `value` is the first of them.
text_hint <- function(value, odd, has_numbers) {
  hints <- c(
    "[0-9].*(;|\\\\t|[|])|(;|\\\\t|[|]).*[0-9]" =
      "The file seems to use another separator: set `sep`, or use read.csv2().",
    "^[-+]?[0-9.]*,[0-9,.]+$" =
      'For a decimal comma read with `dec = ","`; strip thousands separators.',
    "[0-9].{0,2}%$" = "Strip the percent sign and convert to numbers.",
    "^(#?n/?a|#[a-z/0]+[!?]|null|none|nan|missing|[-.?]+)$" =
      "If that marks a missing value, list it in `na.strings` when reading.",
    "^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}" =
      "It looks like a date: remove the column.",
    "^[^[:alpha:]]*[0-9][^[:alpha:]]*$" =
      "Strip currency signs, brackets and spaces, and use a plain minus sign."
  )
  matched <- vapply(names(hints), grepl, NA, value, ignore.case = TRUE)
  if (any(matched)) {
    hints[[which(matched)[1L]]]
  } else if (has_numbers && odd[1L] <= 5L && length(odd) <= 5L) {
    "Correct it, or if a title or header row was read as data, set `skip`."
  } else if (has_numbers) {
    "Other values are numbers: correct this one, or list it in `na.strings`."
  } else {
    "Remove labels and identifiers. Give groups as `groups`, or code them with model.matrix()."
  }
}

check_not_survey <- function(x, name) {
  if (inherits(x, c("survey.design", "svyrep.design"))) {
    abort(
      "type", backtick(name), " is a survey design. Pass its `$variables`, with `weights` and ",
      "`cluster`. Strata are not supported: for those, use survey::svyvar()."
    )
  }
}

check_varying <- function(cov, what, remedy = NULL) {
  constant <- which(diag(cov) == 0)
  if (length(constant) == ncol(cov)) {
    abort("singular", what, " need columns that vary, but every variance is 0.", remedy)
  }
  if (length(constant) > 0L) {
    abort(
      "singular", what, " need every column to vary, but the estimate is ",
      "singular with variance 0 for ",
      enumerate(column_labels(colnames(cov), constant)),
      ". Remove constant columns, or refit with `shrink = TRUE`.", remedy
    )
  }
}
