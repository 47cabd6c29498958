# Case weights, frequencies, groups and clusters: what is known of each row beside its values.

design_arguments <- c(
  case = "weights", group = "groups", cluster = "cluster", count = "frequencies"
)

# As read_rows(), with the rows' `case` weights, `count`, `group` and `cluster` labels,
# any of which may be NULL. Rows of weight or count 0 are dropped, and their positions are
# `weightless`. `design_columns` lists the columns that gave any of the four, and
# `grouped` says whether `x` was a grouped tibble.
read_input <- function(x, settings, name, ...) {
  check_not_survey(x, name)
  x <- settle_columns(x)
  design <- settings$design
  grouped <- uses_own_groups(x, design$group, name)
  if (grouped) design$group <- own_groups(x)
  named <- vapply(design, names_columns, NA) | names(design) == "group" & grouped
  columns <- lapply(design[named], valid_text)
  if (any(named)) {
    design[named] <- Map(design_columns, list(x), columns, design_arguments[names(columns)], name)
    x <- drop_columns(x, columns)
  }
  given <- names(design)[!vapply(design, is.null, NA)]
  for (field in given) design[[field]] <- check_design(design[[field]], field, NROW(x))
  lacking <- unlist(lapply(design[given], function(values) which(is.na(values))))
  input <- read_rows(x, settings$na_action, settings$runtime, name, lacking, ...)
  for (field in given) design[[field]] <- design_of_rows(design[[field]], field, input)
  input[names(design)] <- design
  input[c("design_columns", "grouped")] <- list(columns, grouped)
  if (any(input$case == 0, input$count == 0)) drop_weightless(input) else input
}

# Labels have an entry for each row, and no fit has as few as this.
most_names <- 5L

names_columns <- function(value) is.character(value) && length(value) %in% seq_len(most_names)

design_columns <- function(x, columns, argument, name) {
  found <- colnames(x)
  absent <- setdiff(columns, found)
  if (length(absent) > 0L && NROW(x) > 0L) {
    abort(
      "argument", backtick(argument), " names ", enumerate(backtick(absent)),
      ", which is not a column of ", backtick(name), ".",
      if (length(found) > 0L) paste0(" It has ", enumerate(backtick(printable(found))), ".")
    )
  }
  if (length(absent) > 0L) {
    return(numeric())
  }
  values <- lapply(columns, function(column) {
    if (is.data.frame(x)) x[[column]] else as.vector(x[, column])
  })
  if (length(values) == 1L) values[[1L]] else as_labels(list2DF(values))
}

drop_columns <- function(x, columns) {
  if (is.data.frame(x)) x <- as.data.frame(x)
  if (is.null(colnames(x))) x else x[, !colnames(x) %in% unlist(columns), drop = FALSE]
}

# Numbers for weights, and a factor for labels.
check_design <- function(values, field, rows) {
  argument <- design_arguments[[field]]
  if (is.data.frame(values) && length(values) == 1L) values <- values[[1L]]
  if (is.data.frame(values)) values <- as_labels(values)
  if (!is.atomic(values) || length(values) != rows) {
    abort(
      "argument", backtick(argument), " must be the name of a column, or a vector with a value ",
      "for each of the ", count_of(rows, "row"), ", not ", describe(values), "."
    )
  }
  if (field %in% c("group", "cluster")) {
    return(as_labels(values))
  }
  if (!holds_numbers(values)) reject(argument, "numbers", values)
  as_numbers(values)
}

# The `values` of the rows that `na.action` left.
design_of_rows <- function(values, field, input) {
  used <- original_rows(input)
  values <- values[used]
  argument <- backtick(design_arguments[[field]])
  if (anyNA(values)) {
    abort(
      "argument", argument, " is missing in row ", used[is.na(values)][1L],
      ". Use `na.action = na.omit` to drop such rows."
    )
  }
  counts <- field == "count"
  bad <- if (is.numeric(values)) {
    which(!is.finite(values) | values < 0 | counts & values != trunc(values))
  }
  if (length(bad) > 0L) {
    abort(
      "argument", argument, " must be ", if (counts) "whole numbers of" else "finite and",
      " at least 0, but is ", values[bad[1L]], " in row ", used[bad[1L]], "."
    )
  }
  if (counts && sum(values) > 2^51) abort("size", "`frequencies` may add up to 2^51 at most.")
  values
}

drop_weightless <- function(input) {
  used <- multiply(input$case, input$count) > 0
  input$weightless <- original_rows(input)[!used]
  input$x <- input$x[used, , drop = FALSE]
  input$holes <- input$holes[used]
  input[names(design_arguments)] <- lapply(input[names(design_arguments)], `[`, used)
  input
}

# Refuses the options that cannot go with each other, or with the rows `input`.
check_combination <- function(input, settings) {
  has <- function(field) !is.null(input[[field]])
  filling <- if (settings$cells) "cells = TRUE" else if (any(input$holes > 0)) "na.action = na.pass"
  refuse <- function(name, clashes, other, why) {
    if (length(name) > 0L && clashes) {
      abort("combination", backtick(name[1L]), " cannot be combined with ", other, ": ", why, ".")
    }
  }
  paired <- is_paired(settings)
  given <- design_arguments[vapply(names(design_arguments), has, NA)]
  refuse(given, paired, '`center = "paired"`', "a difference of two rows would have two of them")
  refuse(filling, settings$plain, "clipcov_plain()", "the published algorithm takes complete rows")
  refuse(filling, paired, '`center = "paired"`', "a difference would lose what either row lacks")
  refuse(filling, !settings$refit, "`refit = FALSE`", "cells are filled in from all the rows")
  if (has("count")) {
    refuse("frequencies", !settings$block, "other `folds` or `refit = FALSE`", "copies need folds")
    refuse("frequencies", input$ordered, "a time series", "a row's copies have no place in time")
  }
  if (has("group")) {
    refuse("groups", settings$centering == "known", "a given `center`", "each group has its own")
    refuse("groups", !settings$refit, "`refit = FALSE`", "a group's centre needs all of its rows")
  }
}

is_paired <- function(settings) settings$centering == "paired"

row_counts <- function(input) {
  c(
    given = input$given, omitted = length(input$omitted),
    weightless = length(input$weightless), filled = as.double(input$filled),
    missing = sum(multiply(as.double(input$holes), input$count))
  )
}
