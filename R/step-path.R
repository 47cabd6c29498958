# The envelope and the bias proxy along the grid, and the choice of a level.
#
# A path has, in multiples of `length` so that squares stay in range,
#   levels  vectors by level: `gamma`, `radius`, `envelope_raw`, `envelope`,
#           `bias` and `objective`
#   splits  matrices by level and split: `radius`, `variance_norm`, `envelope`, `bias`
#   trace   by level, that of the clipped rows
# It also has the effective `rank`, and the weight `c_bias`.

# MinUpper's weight on the bias proxy, times the effective rank, over which that trace is spread.
# The envelope overstates the noise, so this is above 1. It clips about a row for each dimension.
bias_weight <- 20

# A refit's path, from its sample's `judged` rows, which stand for all.
sample_path <- function(judged, plan, settings) {
  # Sorted rows are dealt out over the blocks, which then need no seed.
  sums <- sum_norms(judged, if (plan$blocks > 1L) order(-judged$norm), plan$blocks, 0L)
  sums <- lapply(sums, `*`, sum(plan$sizes) / length(judged$rows))
  trace_path(list(sums), list(judged$pilot), plan, settings)
}

# The result of sum_tails(), for the judged rows in any given `order`.
sum_norms <- function(judged, order, blocks, first) {
  rows <- judged[c("norm", "kept", "pull", "cases", "copies")]
  if (!is.null(order)) rows <- lapply(rows, `[`, order)
  sum_tails(rows, judged$pilot$radius, blocks, first, judged$settings$whole_norms)
}

# From the `sums` of sum_norms() for each of the `pilots`: one, unless they are cross-fitted.
trace_path <- function(sums, pilots, plan, settings) {
  if (sum(gather("mass", sums)) == 0) {
    abort(
      "screen", "The screen set every row aside, so the folds cannot come ",
      "from one population. Let `folds` be a count, or use `screen = FALSE`."
    )
  }
  lengths <- vapply(pilots, norm_length, 0, settings)
  c_bias <- c(settings$c_bias, bias_weight / mean(gather("effective_rank", pilots)))[1L]
  path <- native_path(list(
    sums = sums, pilots = pilots, lengths = lengths / max(lengths), gamma = plan$grid, d = plan$d,
    delta = settings$delta, c_bias = c_bias
  ))
  c(path, list(c_bias = c_bias, length = max(lengths)))
}

# `difference` is for lepski_level().
select_level <- function(path, plan, settings, difference = NULL) {
  if (!is.null(settings$gamma)) {
    match(settings$gamma, plan$grid)
  } else if (settings$select == "minupper") {
    which.min(path$levels$objective)
  } else {
    lepski_level(path, difference)
  }
}

# The heaviest level whose estimate is within three envelopes of every lighter one's. A difference
# is positive semidefinite, so its norm is at most its trace. The paper's rule measures that norm
# with `difference(light, heavy)`. Without it, the trace is spread over the effective rank.
lepski_level <- function(path, difference) {
  limits <- 3 * path$levels$envelope
  agrees <- function(light, heavy) {
    trace <- path$trace[light] - path$trace[heavy]
    trace <= limits[light] ||
      (if (is.null(difference)) trace / path$rank else difference(light, heavy)) <= limits[light]
  }
  admissible <- function(heavy) {
    is.na(Position(function(light) !agrees(light, heavy), seq_len(heavy - 1L), right = TRUE))
  }
  Position(admissible, seq_along(limits), right = TRUE)
}
