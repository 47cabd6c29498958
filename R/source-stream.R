# The source of rows for a stream, which meets each row once.
#
# While its sample still holds every row that matters, the estimate is the usual fit to them.
# After that the stream goes in epochs. The usual fit to the sample gives a pilot, which judges
# all the rows of the next epoch, and the epochs' estimates are pooled. The bounds always come
# from such epochs, so past rows train and new ones are judged (Theorem 6 of the methods vignette).
#
# A stream's state has its `settings`, `columns` and `half_life`, and
#   seen      the number of rows so far, without those omitted
#   capacity  the rows that the sample keeps
#   sample    rows `x`, each one's number `at` in the stream, and its `key`
#   fit       the usual fit to the sample, when it was last made
#   ends      the row that ends the epoch
#   epoch     its `pilot`, its `splits` (one, if it certifies), the `sums` of its rows so far for
#             the `estimate` and the `bounds`, and its `number`; or NULL
#   previous  the epoch before it
#   past      the part() for the rows before the epoch, once the sample has lost any
#   tally     the rows `set_aside` and `clipped`, and then each column's `blame`

# Each epoch ends with this many times the rows that it began with. The first begins with
# at least `first_epoch` rows.
epoch_growth <- 8
first_epoch <- 16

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
  }
  list(
    settings = settings, columns = columns, half_life = half_life, seen = 0, ends = ends,
    capacity = min(capacity, window), tally = numeric(d + 2L),
    sample = list(x = matrix(0, 0L, d), at = numeric(), key = numeric(), threshold = Inf)
  )
}

# The `state` after the rows `x`, and the `verdicts` on them. The rows go in pieces that stop at
# the epochs' ends, so that the batches' sizes do not matter.
add_rows <- function(state, x) {
  verdicts <- list()
  done <- 0
  while (done < nrow(x)) {
    # A window moves on by a half-life at a time, so that rows are judged by their own time's law.
    most <- if (state$ends < Inf) state$ends - state$seen else max(state$half_life, first_epoch)
    rows <- seq.int(done + 1, min(done + most, nrow(x)))
    done <- max(rows)
    added <- add_piece(state, if (length(rows) < nrow(x)) x[rows, , drop = FALSE] else x)
    state <- added$state
    verdicts <- c(verdicts, list(added$verdicts))
  }
  list(state = state, verdicts = if (done > 0) do.call(Map, c(list(c), verdicts)))
}

add_piece <- function(state, x) {
  at <- state$seen + seq_len(nrow(x))
  state$seen <- max(at)
  state$sample <- add_to_sample(state, x, at)
  if (!is.null(state$epoch)) {
    found <- sum_piece(state, x, at)
    state$epoch$sums <- add_sums(state$epoch$sums, found$sums, 0.5^(nrow(x) / state$half_life))
    verdicts <- found$rows
  }
  if (is.null(state$past)) {
    state$fit <- fit_sample(state, state$sample$x, row_weights(state, state$sample$at))
    new <- match(at, state$sample$at)
    verdicts <- c(lapply(state$fit$rows, `[`, new), list(weight = state$fit$weights[new]))
  }
  aside <- verdicts$score > 1
  state$tally <- if (is.null(state$past) && state$half_life == Inf) {
    c(state$fit$counts[c("set_aside", "clipped")], state$fit$blame)
  } else {
    blame <- if (is.null(state$past)) 0 * state$fit$blame else found$blame
    state$tally + c(sum(aside), sum(!aside & verdicts$weight < 1), blame)
  }
  if (state$seen == state$ends) state <- start_epoch(state)
  list(state = state, verdicts = verdicts[c("score", "robust_distance")])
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
  threshold <- if (length(key) > state$capacity) {
    sort.int(key, partial = state$capacity + 1)[state$capacity + 1]
  } else {
    sample$threshold
  }
  old <- sample$key < threshold
  enters <- enters[key[length(old) + seq_along(enters)] < threshold]
  list(
    x = rbind(sample$x[old, , drop = FALSE], unname(x[enters, , drop = FALSE])),
    at = c(sample$at[old], at[enters]), key = key[key < threshold], threshold = threshold
  )
}

# The usual fit to the rows `x`, with the sums that approximate intervals need in place of them.
fit_sample <- function(state, x, case) {
  colnames(x) <- state$columns
  input <- list(x = x, given = nrow(x), filled = 0, ordered = FALSE, case = case)
  fit <- withCallingHandlers(
    run_engine(memory_source(input, state$settings), state$settings),
    # While a stream follows a change of law, its rows are a mixture.
    clipcov_warning_mixture = function(w) if (state$half_life < Inf) invokeRestart("muffleWarning")
  )
  rows <- if (is.null(case)) seq_len(nrow(x)) else by_weight(seq_len(nrow(x)), input)
  pilot <- fit$pilots[[1L]]
  about <- list(center = unname(fit$center), scale = pilot$scale)
  block <- list(rows = rows, pilot = about, matrices = list(second = fit$weights[rows]))
  fit$moments <- column_moments(x, list(block), pilot$scale, state$settings$runtime)
  fit$blame <- count_blame(list(rows = seq_len(nrow(x)), kept = fit$weights > 0, pilot = pilot), x)
  fit$data <- NULL
  fit
}

start_epoch <- function(state) {
  forgets <- state$half_life < Inf
  if (state$seen >= state$capacity) state$past <- c(whole_part(state), at = state$seen)
  x <- state$sample$x
  if (forgets) {
    recent <- order(state$sample$key)
    x <- x[utils::head(recent, state$half_life), , drop = FALSE]
  }
  if (forgets || state$seen > state$capacity) state$fit <- fit_sample(state, x, NULL)
  number <- sum(state$epoch$number, 1)
  epoch <- list(pilot = state$fit$pilots[[1L]], splits = list(), number = number)
  if (!forgets && !isFALSE(state$settings$certify)) {
    # The epochs' shares of the failure probability add up to 1. The bounds are tuned for the middle
    # of the sizes at which this epoch has most rows.
    split <- list(
      fold = 2L, shared = TRUE, pilot = epoch$pilot,
      surcharge = log((number + 5) * (number + 6) / 6),
      budget = list(count = (epoch_growth - 1) / sqrt(epoch_growth) * state$seen, options = 1L)
    )
    epoch$splits <- list(tune_split(split, x, which(state$fit$weights > 0), state$settings))
  }
  rows <- if (forgets) ceiling(state$half_life / 2) else (epoch_growth - 1) * state$seen
  state$ends <- state$seen + rows
  state[c("previous", "epoch")] <- list(state$epoch, epoch)
  state
}

# The sums and verdicts for some rows of the epoch, at the lightest level.
sum_piece <- function(state, x, at) {
  data <- list(x = x, fold = rep(2L, nrow(x)), case = row_weights(state, at))
  epoch <- state$epoch
  judged <- judge_observations(rows_to_judge(data, NULL, state$settings, epoch$number), epoch$pilot)
  block <- weigh_rows(judged, 1L, epoch$pilot$back)
  list(rows = row_verdicts(judged, block, 1L), blame = count_blame(judged, x), sums = list(
    estimate = sum_moments(judged, 1L, 2L)$sums,
    bounds = sum_bounds(judged, lapply(epoch$splits, weigh_split, judged))
  ))
}

# The sums `old`, which have lost all but the share `left` of their weight, plus the `new` ones.
# Neither is overwritten, since an earlier stream may hold them.
add_sums <- function(old, new, left) {
  if (is.null(old)) {
    return(new)
  }
  # A squared weight fades twice as fast.
  old$estimate$groups[, 2L] <- left * old$estimate$groups[, 2L]
  old$estimate$noise <- left * old$estimate$noise
  add <- function(old, new) if (is.list(new)) Map(add, old, new) else left * old + new
  add(Filter(length, old), Filter(length, new))
}

# Some rows' `mass` and `square_mass`, their `center`, and their mean `scatter` about it.
part <- function(state, mass, square_mass, estimate) {
  spent <- if (state$settings$centering == "known") 0 else square_mass / mass
  list(
    mass = mass, square_mass = square_mass, center = unname(estimate$center),
    scatter = estimate$cov * ((mass - spent) / mass)
  )
}

# The part() for all the rows so far.
whole_part <- function(state) {
  past <- state$past
  if (is.null(past)) {
    mass <- multiply(state$fit$weights > 0, row_weights(state, state$sample$at))
    return(part(state, sum(mass), sum(mass^2), state$fit))
  }
  left <- 0.5^((state$seen - past$at) / state$half_life)
  past[c("mass", "square_mass")] <- list(left * past$mass, left^2 * past$square_mass)
  sums <- state$epoch$sums$estimate
  if (!isTRUE(sums$groups[1L] > 0)) {
    return(past[names(past) != "at"])
  }
  pilot <- state$epoch$pilot
  sums <- blend_sums(sums, pilot, state$settings)
  centring <- recentre(sums$groups, pilot, 0, state$settings)
  estimate <- scale_sums(sums, centring, pilot, state$columns, state$settings)
  new <- part(state, centring$mass, sums$groups[2L], estimate)
  mass <- past$mass + new$mass
  share <- new$mass / mass
  shift <- new$center - past$center
  list(
    mass = mass, square_mass = past$square_mass + new$square_mass,
    center = past$center + share * shift,
    scatter = (1 - share) * (past$scatter + share * tcrossprod(shift)) + share * new$scatter
  )
}

# The fields of a fit, for all the rows so far.
stream_fit <- function(state) {
  fit <- state$fit
  whole <- whole_part(state)
  rows <- whole$mass^2 / whole$square_mass
  if (!is.null(state$past)) {
    fit$cov <- whole$scatter / (1 - (state$settings$centering != "known") / rows)
    fit$center[] <- whole$center
    fit$bounds$level <- 1L
    fit$gamma <- fit$path$gamma[1L]
  }
  fit$moments <- lapply(fit$moments, `*`, rows / fit$moments$count)
  fit$n.obs <- as_count(if (state$half_life < Inf) round(rows) else state$seen - state$tally[[1L]])
  fit$counts[c("set_aside", "clipped")] <- state$tally[1:2]
  fit[c("blame", "aside")] <- list(unname(state$tally[-(1:2)]), state$tally[[1L]] / state$seen)
  fit[c("rows", "weights", "effective_rows")] <- NULL
  fit$settings$weighted <- FALSE
  counted <- function(epoch) sum(epoch$sums$bounds$totals[[1L]][["counted"]])
  epoch <- if (counted(state$epoch) > counted(state$previous)) state$epoch else state$previous
  if (counted(epoch) > 0) {
    about <- list(columns = state$columns, design = character())
    bounds <- finish_bounds(epoch$sums$bounds, epoch$splits, fit["cov"], about, state$settings)
    fit$bounds <- c(bounds[names(bounds) != "norm"], fit$bounds["level"])
  }
  fit
}
