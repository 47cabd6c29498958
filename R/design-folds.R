# Which rows of a matrix go to which fold, and in what order.

fold_count <- function(settings) {
  if (is.factor(settings$folds)) nlevels(settings$folds) else settings$folds
}

# Shuffles `n` rows into `count` runs of whole observations, `width` rows each, as
# even as can be. Rows that fill no observation are left out.
deal <- function(n, count, width = 1L) {
  whole <- n %/% width
  shuffled_runs(n, width * (whole %/% count + (seq_len(count) <= whole %% count)))
}

# A list of each fold's rows of `input$x`, in the fold's order.
fold_runs <- function(input, settings) {
  n <- nrow(input$x)
  labels <- settings$folds
  width <- settings$width
  if (is.factor(labels)) {
    if (length(labels) != input$given) {
      abort(
        "argument", "`folds` has ", count_of(length(labels), "label"),
        " but `x` has ", count_of(input$given, "row"), "."
      )
    }
    runs <- unname(split(seq_len(n), labels[original_rows(input)]))
  } else {
    runs <- with_private_seed(settings$seed, deal(n, labels, width))
  }
  if (settings$even_folds || width == 2L) {
    runs <- lapply(runs, function(rows) rows[seq_len(even(length(rows)))])
  }
  check_fold_sizes(lengths(runs) %/% width, width)
  runs
}

# The observations of a matrix with their folds, the folds' `sizes`, and the `rows` of its sample.
arrange_rows <- function(input, settings) {
  n <- if (is.null(input$count)) nrow(input$x) else sum(input$count)
  if (!is.factor(settings$folds)) check_enough_rows(n, settings, row_counts(input))
  shuffled <- !settings$block || settings$width > 1L
  data <- new_observations(input, if (shuffled) fold_runs(input, settings), settings)
  if (shuffled) n <- length(data$order)
  size <- sample_size(n, ncol(data$x), settings)
  if (settings$block) {
    arranged <- draw_training(data, n, size, input$count, settings)
  } else {
    runs <- split(data$order, data$fold[data$order])
    share <- if (size < n) ceiling(size / length(runs)) else n
    arranged <- list(data = data, rows = unlist(lapply(runs, thin, share), use.names = FALSE))
  }
  data <- arranged$data
  sizes <- if (is.null(data$count)) tabulate(data$fold) else rowsum(data$count, data$fold)
  c(arranged, list(sizes = as.double(sizes), whole = length(arranged$rows) == n))
}

# Draws a sample of `size` from `n` rows, and a first fold that only trains.
draw_training <- function(data, n, size, count, settings) {
  training <- training_size(n, ncol(data$x), settings)
  rows <- with_private_seed(settings$seed, sample.int(n, if (size < n) size else training), 1L)
  trains <- rows[seq_len(training)]
  if (size == n) rows <- seq_len(n)
  if (!is.null(count)) {
    rows <- sort(rows)
    data <- counted_observations(data, count, rows)
    trains <- match(trains, rows)
    rows <- seq_along(rows)
  }
  if (!is.null(data$cluster)) {
    code <- first_seen(data$cluster)
    # As many of the clusters train as of the rows, and enough to see them vary.
    wanted <- min(ceiling(max(training / n * max(code), 2 * sqrt(max(code)))), max(code) %/% 2L)
    trains <- code %in% with_private_seed(settings$seed, sample.int(max(code), wanted), 2L)
    ones <- rep(1, length(code))
    data$share <- multiply(ones, data$share) / max(rowsum(multiply(ones, data$case), code))
  }
  data$fold <- rep.int(2L, length(data$fold))
  data$fold[trains] <- 1L
  list(data = data, rows = rows)
}

even <- function(n) n - n %% 2L

check_enough_rows <- function(n, settings, counts) {
  least <- settings$width *
    if (settings$folds == 2L) 8 else 2 * settings$folds
  if (n < least) {
    abort(
      "size", "The data have ", count_of(n, "row"),
      if (counts[["weightless"]] > 0) " with `weights` above 0",
      if (counts[["omitted"]] > 0) {
        paste(" after omitting", format_count(counts[["omitted"]]), "incomplete ones")
      },
      ", but a fit needs at least ", format_count(least),
      if (settings$folds > 2L) paste(" for", settings$folds, "`folds`. Use fewer"), "."
    )
  }
}

check_fold_sizes <- function(sizes, width) {
  if (min(sizes) < 2L || sum(sizes) - max(sizes) < 4L) {
    abort(
      "size", "Each of the `folds` needs at least ", 2L * width,
      " rows, and at least ", 4L * width, " outside it. They have ",
      enumerate(sizes * width), "."
    )
  }
}
