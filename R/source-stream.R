# The source of rows for a stream, which meets each row once.
#
# While its sample still holds every row that matters, the estimate is the usual fit to them.
# After that the stream goes in epochs (source-stream-epoch.R), whose estimates are pooled
# (source-stream-pool.R). The bounds come from epochs from the start.
#
# A stream's state has its `settings`, `columns` and `half_life`, whether to `shrink`, and
#   seen      the number of rows so far, without those omitted
#   capacity  the rows that the sample keeps
#   sample    rows `x`, each one's number `at` in the stream, and its `key`
#   fit       the usual fit to the sample, when it was last made
#   ends      the row that ends the epoch, at the latest
#   epoch     the present one, or NULL
#   previous  the earlier epoch with most rows in its bounds
#   past      the part() for the rows before the epoch, once the sample has lost any
#   tally     the rows `set_aside` and `clipped`, and then each column's `blame`

# Rows older than this many half-lives have under a 4,000th of the weight.
remembered_lives <- 12

new_stream <- function(settings, columns, d, half_life) {
  capacity <- 2^floor(log2(min(max(whole_values / d, 2^10), 2^13)))
  ends <- capacity / epoch_growth^floor(log(capacity / first_epoch, epoch_growth) + 1e-9)
  window <- max(ceiling(remembered_lives * half_life), first_epoch)
  settings$refusal <- c(settings$refusal, paste("the stream's first", ends, "rows only train"))[1L]
  if (half_life < Inf) {
    ends <- if (window <= capacity) Inf else capacity
    settings$refusal <- "the stream forgets old rows, for a law that drifts"
    settings$certify <- FALSE
  }
  list(
    settings = replace(settings, "shrink", FALSE), shrink = settings$shrink, columns = columns,
    half_life = half_life, seen = 0, ends = ends,
    capacity = min(capacity, window), tally = numeric(d + 2L),
    sample = list(x = matrix(0, 0L, d), at = numeric(), key = numeric(), threshold = Inf)
  )
}

# The `state` after the rows `x`, and for each piece of them its `verdicts`: each row's `score` and
# `robust_distance`, whether it is `strange`, and the columns that have `woken`. The pieces stop at
# the epochs' ends, so that the batches' sizes do not matter.
add_rows <- function(state, x) {
  verdicts <- list()
  done <- 0
  while (done < nrow(x)) {
    # A window moves on by a half-life at a time, so that rows are judged by their own time's law.
    most <- if (state$ends < Inf) state$ends - state$seen else max(state$half_life, first_epoch)
    rows <- seq.int(done + 1, min(done + most, nrow(x)))
    state$ends <- min(state$ends, state$seen + early_end(state$epoch$tied, x, rows))
    rows <- utils::head(rows, state$ends - state$seen)
    done <- max(rows)
    # A fit to the first few rows of a batch is replaced before the user sees it.
    replaced <- done < nrow(x) && state$ends < state$capacity
    piece <- x[rows, , drop = FALSE]
    added <- suppressWarnings(add_piece(state, piece), "clipcov_warning"[replaced])
    state <- added$state
    verdicts <- c(verdicts, list(added$verdicts))
  }
  list(state = state, verdicts = verdicts)
}

add_piece <- function(state, x) {
  at <- state$seen + seq_len(nrow(x))
  state$seen <- max(at)
  state$sample <- add_to_sample(state, x, at)
  add <- if (is.null(state$past)) add_to_fit else add_to_epoch
  added <- add(state, x, at)
  if (state$seen == state$ends) added$state <- start_epoch(added$state)
  added
}

# While the sample holds every row that matters, new rows are judged by the fit to them all.
add_to_fit <- function(state, x, at) {
  state$epoch$bounds <- add_to_bounds(state$epoch, judge_piece(state, x, at))
  fit <- state$fit <- fit_sample(state, state$sample$x, row_weights(state, state$sample$at))
  new <- match(at, state$sample$at)
  verdicts <- c(lapply(fit$rows, `[`, new), list(weight = fit$weights[new]))
  state$tally <- if (state$half_life == Inf) {
    c(fit$counts[c("set_aside", "clipped")], fit$blame)
  } else {
    state$tally + tally_rows(verdicts, 0 * fit$blame)
  }
  list(state = state, verdicts = c(verdicts, list(strange = verdicts$score > 1)))
}

tally_rows <- function(verdicts, blame) {
  aside <- verdicts$score > 1
  c(sum(aside), sum(!aside & verdicts$weight < 1), blame)
}

# The weights of the rows numbered `at`, or NULL if nothing is forgotten.
row_weights <- function(state, at) {
  if (state$half_life < Inf) 0.5^((state$seen - at) / state$half_life)
}

# The sample is the rows of lowest key, which spreads it over them as their weights are spread.
# Multiples of the golden ratio stand in for random numbers, so that no seed has to be carried.
add_to_sample <- function(state, x, at) {
  sample <- state$sample
  turns <- at * (sqrt(5) - 1) / 2
  key <- if (state$ends == Inf) -at else log2(turns - floor(turns)) - at / state$half_life
  enters <- which(key < sample$threshold)
  if (length(enters) == 0L) {
    return(sample)
  }
  key <- c(sample$key, key[enters])
  rank <- min(state$capacity, length(key)) + 1
  threshold <- sort.int(c(key, sample$threshold), partial = rank)[rank]
  old <- sample$key < threshold
  enters <- enters[key[length(old) + seq_along(enters)] < threshold]
  list(
    x = rbind(sample$x[old, , drop = FALSE], unname(x[enters, , drop = FALSE])),
    at = c(sample$at[old], at[enters]), key = key[key < threshold], threshold = threshold
  )
}

# The usual fit to the rows `x`, with their `case` weights.
fit_rows <- function(state, x, case, settings = state$settings) {
  colnames(x) <- state$columns
  input <- list(x = x, given = nrow(x), filled = 0, ordered = FALSE, case = case)
  # While a stream follows a change of law, its rows are a mixture.
  suppressWarnings(
    run_engine(memory_source(input, settings), settings),
    classes = "clipcov_warning_mixture"[state$half_life < Inf]
  )
}

# That fit, with the sums that approximate intervals need in place of the rows.
fit_sample <- function(state, x, case) {
  fit <- fit_rows(state, x, case)
  rows <- if (is.null(case)) seq_len(nrow(x)) else by_weight(seq_len(nrow(x)), fit$data)
  pilot <- fit$pilots[[1L]]
  about <- list(center = unname(fit$center), scale = pilot$scale)
  fit$moments <- row_moments(x, rows, fit$weights[rows], about, state$settings)
  fit$blame <- count_blame(list(rows = seq_len(nrow(x)), kept = fit$weights > 0, pilot = pilot), x)
  fit$data <- NULL
  fit
}

# The column_moments() of some `rows` with their `weights`, in the coordinates `about`.
row_moments <- function(x, rows, weights, about, settings) {
  block <- list(rows = rows, pilot = about, matrices = list(second = weights))
  column_moments(x, list(block), about$scale, settings$runtime)
}
