# A stream's epochs. Earlier rows give a pilot, which judges all the rows of the next epoch, so
# past rows train and new ones are judged (Theorem 6 of the methods vignette).
#
# An epoch has its `number`, its `pilot`, its `splits` (one, if it certifies), and the sums of its
# rows so far for the `bounds`. Once it adds to the estimate, it also has
#   estimate, moments  the sums for that, and for approximate intervals
#   scale              the columns' units in those two; NA while a column has not varied
#   tied               what tied_columns() gives

# An epoch ends with this many times the rows that it began with. The first begins with
# at least `first_epoch` rows.
epoch_growth <- 8
first_epoch <- 16

# A pilot cannot judge a column in which so few of its rows are untied, for it learns no limits
# from them (src/pilot/extremes.c).
fewest_untied <- 8

# Nor one that has just started to vary, if it fails over this share of those rows: it has taken
# them for a far group, which they are only among the rows so far.
most_failing <- 0.1

start_epoch <- function(state) {
  forgets <- state$half_life < Inf
  settings <- state$settings
  if (state$seen >= state$capacity) state$past <- c(whole_part(state), at = state$seen)
  # A stream that forgets trains on a half-life's worth of its rows.
  x <- state$sample$x[rank(state$sample$key) <= state$half_life, , drop = FALSE]
  if (forgets || state$seen > state$capacity) state$fit <- fit_sample(state, x, NULL)
  rows <- if (forgets) ceiling(state$half_life / 2) else (epoch_growth - 1) * state$seen
  state$ends <- state$seen + rows
  # Its limits and ceiling are those for all the rows that will count at the epoch's end.
  pilot <- train_on(x, seq_len(nrow(x)), settings, list(
    center = fixed_center(settings, state$columns, ncol(x)), gamma = state$fit$path$gamma,
    estimates = TRUE, held_out = TRUE, judged = min(state$ends, 2 * state$half_life)
  ))
  number <- sum(state$epoch$number, 1)
  epoch <- list(number = number, pilot = pilot[names(pilot) != "passing"])
  # The bounds are tuned for the middle of the sizes at which this epoch has most rows.
  split <- epoch_split(epoch, rows / sqrt(epoch_growth))
  epoch$splits <- lapply(list(split)[settings$certify], tune_split, x, pilot$passing, settings)
  state$previous <- fullest_epoch(state)[c("splits", "bounds")]
  state$epoch <- c(epoch, open_estimate(x, pilot, state))
  state
}

# The split (bound-splits.R) of an `epoch` that expects `count` rows. The epochs' shares of the
# failure probability add up to 1.
epoch_split <- function(epoch, count) {
  list(
    fold = 2L, shared = TRUE, pilot = epoch$pilot, budget = list(count = count, options = 1L),
    surcharge = log((epoch$number + 5) * (epoch$number + 6) / 6)
  )
}

counted_rows <- function(epoch) sum(epoch$bounds$totals[[1L]][["counted"]])

fullest_epoch <- function(state) {
  epochs <- list(state$previous, state$epoch)
  epochs[[which.max(vapply(epochs, counted_rows, 0))]]
}

# What a new epoch needs to add to the past, if there is one. The rows `x` trained its `pilot`.
open_estimate <- function(x, pilot, state) {
  if (!is.null(state$past)) {
    list(scale = replace(pilot$scale, pilot$spread == 0, NA), tied = tied_columns(x, pilot, state))
  }
}

# The `columns` that have one `value` in most of the rows `x`, as a stuck sensor or a rare event
# has. For each, whether the pilot is `blind` to it, and how many more untied rows are `left` until
# the epoch ends: twice the growth of the rows, so that an unchanged column seldom ends it.
tied_columns <- function(x, pilot, state) {
  constant <- pilot$spread == 0
  value <- ifelse(constant, pilot$center, apply(x, 2L, stats::median))
  differs <- x != rep(value, each = nrow(x))
  untied <- colSums(differs) * !constant
  failing <- colSums(differs[-pilot$passing, , drop = FALSE]) > most_failing * untied
  blind <- untied <= fewest_untied | failing & seq_along(value) %in% ending_columns(state$epoch)
  at <- which(untied < nrow(x) / 2)
  list(
    columns = at, value = value[at], blind = blind[at],
    left = ceiling(2 * epoch_growth * pmax(untied[at], 2) * max(state$past$mass / nrow(x), 1))
  )
}

ending_columns <- function(epoch) epoch$tied$columns[epoch$tied$left == 0]

# How many of those `rows` of `x` it takes for a tied column to end the epoch, or Inf.
early_end <- function(tied, x, rows) {
  ends <- vapply(seq_along(tied$columns), function(k) {
    which(x[rows, tied$columns[k]] != tied$value[k])[tied$left[k]]
  }, 0)
  min(ends, Inf, na.rm = TRUE)
}

judge_piece <- function(state, x, at) {
  data <- list(x = x, fold = rep(2L, nrow(x)), case = row_weights(state, at))
  epoch <- state$epoch
  judge_observations(rows_to_judge(data, NULL, state$settings, epoch$number), epoch$pilot)
}

# NULL if the epoch has no split, or is NULL itself. Then `judged` is not evaluated.
add_to_bounds <- function(epoch, judged) {
  add_sums(epoch$bounds, sum_bounds(judged, lapply(epoch$splits, weigh_split, judged)))
}

# Adds the rows `x`, numbered `at`, to the epoch's sums. The estimate takes the lightest level.
add_to_epoch <- function(state, x, at) {
  epoch <- state$epoch
  tied <- epoch$tied
  judged <- judge_piece(state, x, at)
  epoch$bounds <- add_to_bounds(epoch, judged)
  away <- x[, tied$columns, drop = FALSE] - rep(tied$value, each = nrow(x))
  epoch$tied$left <- tied$left - colSums(away != 0)
  seen <- x
  for (k in which(tied$blind & epoch$tied$left < tied$left)) {
    # The estimate judges a row by its other columns. A constant one gets its first move as a unit.
    j <- tied$columns[k]
    seen[, j] <- tied$value[k]
    epoch$scale[j] <- stats::na.omit(c(epoch$scale[j], abs(away[away[, k] != 0, k])))[1L]
  }
  if (!identical(seen, x)) judged <- replace(judge_piece(state, seen, at), "data", judged["data"])
  verdicts <- row_verdicts(judged, weigh_rows(judged, 1L), 1L)
  state$tally <- state$tally + tally_rows(verdicts, count_blame(judged, seen))

  judged$pilot <- summing_pilot(epoch)
  left <- 0.5^(nrow(x) / state$half_life)
  epoch$estimate <- add_sums(fade_sums(epoch$estimate, left), sum_moments(judged, 1L, 2L)$sums)
  # The blend is not known yet, so the errors allow for all that it may give back.
  weights <- multiply(weigh_rows(judged, 1L, back = 1)$weight, judged$fade)
  moments <- row_moments(x, judged$rows, weights, judged$pilot, state$settings)
  epoch$moments <- add_sums(epoch$moments, moments)
  state$epoch <- epoch

  # Under one law, no column ends an epoch before the rows have doubled.
  if (state$seen < 2 * state$past$at) verdicts$woken <- ending_columns(epoch)
  verdicts$strange <- verdicts$score > 1 | verdicts$norm > 1
  list(state = state, verdicts = verdicts)
}

# The epoch's pilot, in the units of its sums.
summing_pilot <- function(epoch) {
  replace(epoch$pilot, "scale", list(ifelse(is.na(epoch$scale), epoch$pilot$scale, epoch$scale)))
}

# Neither argument is overwritten, since an earlier stream may hold it.
add_sums <- function(old, new) {
  if (length(old) == 0L) new else if (is.list(new)) Map(add_sums, old, new) else old + new
}

# The `sums` of sum_moments(), if any, once all but the share `left` of their weight has gone.
fade_sums <- function(sums, left) {
  if (!is.null(sums)) {
    # A squared weight fades twice as fast.
    sums$groups[, 2L] <- left * sums$groups[, 2L]
    sums$noise <- left * sums$noise
  }
  lapply(sums, `*`, left)
}
