# What the engine sees of the rows that were read.
#
# Observations have a matrix `x` with a row for each, and these vectors, any of
# which but `fold` may be NULL:
#   fold     its fold
#   count    how many equal rows it stands for
#   case     their case weight, added up; no single row's is above 1
#   share    a single row's weight in the bounds: no row's, or cluster's, is above 1
#   group    its group's label
#   cluster  its cluster's label
#   order    the observations, fold after fold, in the order drawn
#   of_row   for each row that was read, its observation, or NA if its status is
#            "unpaired"; NULL if each row is its own
#   single   for paired differences, a matrix with the first row of each, to take a centre from
#   origin   with frequencies, the row that it came from

# `runs` lists each fold's rows of `input$x`, in order. If it is NULL, all rows
# are in one fold.
new_observations <- function(input, runs, settings) {
  data <- c(
    input[c("x", "case", "group", "cluster")],
    list(share = input$case, fold = rep(1L, nrow(input$x)))
  )
  if (is.null(runs)) {
    return(data)
  }
  rows <- unlist(runs)
  fold <- rep(seq_along(runs), lengths(runs))
  if (is_paired(settings)) {
    return(paired_observations(input$x, matrix(rows, 2L), fold[c(TRUE, FALSE)]))
  }
  data$fold <- replace(rep(NA_integer_, nrow(input$x)), rows, fold)
  data$order <- rows
  if (length(rows) < nrow(input$x)) data$of_row <- replace(data$fold, rows, rows)
  data
}

# The difference of two rows, over sqrt(2), has mean zero and the same
# covariance. Each column of `pairs` holds two rows of `x`.
pair_differences <- function(x, pairs) {
  first <- pairs[1L, ]
  second <- pairs[2L, ]
  differences <- matrix(0, ncol(pairs), ncol(x))
  for (j in seq_len(ncol(x))) {
    differences[, j] <- within_range((x[first, j] - x[second, j]) / sqrt(2))
  }
  differences
}

paired_observations <- function(x, pairs, fold) {
  list(
    x = pair_differences(x, pairs), single = x[pairs[1L, ], , drop = FALSE],
    fold = fold[seq_len(ncol(pairs))], order = seq_len(ncol(pairs)),
    of_row = replace(rep(NA_integer_, nrow(x)), pairs, col(pairs))
  )
}

# A table with frequencies `count`, as observations: first one for each of the `drawn`
# positions of the expanded table, and then one for all the other copies of each row.
counted_observations <- function(data, count, drawn) {
  origin <- expanded_rows(drawn, count)
  rest <- count - tabulate(origin, length(count))
  origin <- c(origin, which(rest > 0))
  data <- take_observations(data, origin)
  data$count <- c(rep(1, length(drawn)), rest[rest > 0])
  data$case <- multiply(data$case, data$count)
  c(data, list(origin = origin, of_row = match(seq_along(count), origin)))
}

# Some of the observations, as a sample keeps them.
take_observations <- function(data, rows) {
  vectors <- data[names(data) %in% c("fold", "count", "case", "share", "group", "cluster", "key")]
  matrices <- data[names(data) %in% c("x", "single")]
  c(lapply(matrices, function(x) x[rows, , drop = FALSE]), lapply(vectors, `[`, rows))
}

# Turns `values`, one for each observation, into one for each of the user's rows.
# Unpaired rows get `unpaired`, and omitted ones NA.
by_given_row <- function(values, data, input, unpaired = NA) {
  if (!is.null(data$of_row)) {
    values <- replace(values[data$of_row], is.na(data$of_row), unpaired)
  }
  if (nrow(input$x) == input$given) {
    return(values)
  }
  values[match(seq_len(input$given), original_rows(input))]
}

# Bad `cells`, or NULL, with the user's row positions and any column names.
given_cells <- function(cells, data, input) {
  if (is.null(cells)) {
    return(NULL)
  }
  if (!is.null(data$origin)) {
    cells <- cells[cells$row %in% data$of_row, ]
    cells$row <- data$origin[cells$row]
  }
  cells$row <- original_rows(input)[cells$row]
  cells$name <- colnames(input$x)[cells$column]
  cells
}
