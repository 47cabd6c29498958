# Which rows go to which fold, and in what order.

# Evaluates `code` on a private random stream, then puts the user's back.
# `stream` tells apart several streams of one seed.
with_private_seed <- function(seed, code, stream = 0L) {
  if (is.null(seed)) {
    return(code)
  }
  saved <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- if (is.null(saved)) RNGkind()
  on.exit(if (is.null(saved)) {
    suppressWarnings(RNGkind(kinds[1L], kinds[2L], kinds[3L]))
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", saved, envir = globalenv())
    RNGkind() # makes R read the restored kinds
  })
  # The offset keeps the shuffle apart from data simulated under the same seed.
  scrambled <- (seed * 48271 + stream * 69621 + 1103515245) %% (2^31 - 1)
  set.seed(scrambled, "Mersenne-Twister", sample.kind = "Rejection")
  code
}

is_paired <- function(settings) settings$centering == "paired"

# Rows that make one observation.
rows_per_unit <- function(settings) if (is_paired(settings)) 2L else 1L

# Shuffles `n` rows into `count` runs of whole units, as even as can be. The longer
# runs start at run `turn` + 1. Rows that fill no unit are left out.
deal <- function(n, count, unit = 1L, turn = 0L) {
  units <- n %/% unit
  longer <- (seq_len(count) - 1L - turn) %% count < units %% count
  sizes <- as.double(unit * (units %/% count + longer))
  .Call(C_shuffle, list(n = n, sizes = sizes), simple_machine)
}

# A list of each fold's rows of `input$x`, in the fold's order.
assign_folds <- function(input, settings) {
  n <- nrow(input$x)
  labels <- settings$folds
  unit <- rows_per_unit(settings)
  if (is.factor(labels)) {
    if (length(labels) != input$given) {
      abort(
        "argument", "`folds` has ", count_of(length(labels), "label"),
        " but `x` has ", count_of(input$given, "row"), "."
      )
    }
    folds <- unname(split(seq_len(n), labels[original_rows(input)]))
  } else {
    check_enough_rows(n, settings, length(input$omitted))
    folds <- with_private_seed(settings$seed, deal(n, labels, unit))
  }
  if (settings$plain || unit == 2L) {
    folds <- lapply(folds, function(rows) rows[seq_len(even(length(rows)))])
  }
  check_fold_sizes(lengths(folds) %/% unit, unit)
  folds
}

even <- function(n) n - n %% 2L

check_enough_rows <- function(n, settings, omitted = 0L) {
  least <- rows_per_unit(settings) *
    if (settings$folds == 2L) 8 else 2 * settings$folds
  if (n < least) {
    abort(
      "size", "The data have ", count_of(n, "row"),
      if (omitted > 0L) paste(" after omitting", omitted, "incomplete ones"),
      ", but ", format_count(settings$folds), " folds need at least ",
      format_count(least), ".", if (settings$folds > 2L) " Use fewer `folds`."
    )
  }
}

check_fold_sizes <- function(sizes, unit) {
  if (min(sizes) < 2L || sum(sizes) - max(sizes) < 4L) {
    abort(
      "size", "Each of the `folds` needs at least ", 2L * unit,
      " rows, and at least ", 4L * unit, " outside it. They have ",
      enumerate(sizes * unit), "."
    )
  }
}

# What the engine sees: a matrix `x`, and its rows in each of the `folds`. Pairing
# replaces two consecutive rows of a fold by their difference over sqrt(2), which
# has mean zero and the same covariance; `pair` then says which one each row is in.
observations <- function(x, folds, settings) {
  if (!is_paired(settings)) {
    return(list(x = x, folds = folds))
  }
  rows <- matrix(unlist(folds), 2L)
  largest <- .Machine$double.xmax
  pairs <- matrix(0, ncol(rows), ncol(x))
  for (j in seq_len(ncol(x))) {
    difference <- (x[rows[1L, ], j] - x[rows[2L, ], j]) / sqrt(2)
    pairs[, j] <- pmax(pmin(difference, largest), -largest)
  }
  fold <- rep(seq_along(folds), lengths(folds) %/% 2L)
  list(
    x = pairs, folds = lapply(seq_along(folds), function(k) which(fold == k)),
    pair = replace(rep(NA_integer_, nrow(x)), rows, col(rows))
  )
}

# Turns `values`, one for each of observations(), into one for each of the user's
# rows, with NA for the rest.
by_given_row <- function(values, data, input) {
  if (!is.null(data$pair)) values <- values[data$pair]
  if (length(input$omitted) == 0L) {
    return(values)
  }
  values[match(seq_len(input$given), original_rows(input))]
}
