# The envelope and the bias proxy along the grid, and the choice of a level.
#
# A path has, in multiples of `length` so that squares stay in range,
#   levels  vectors by level: `gamma`, `radius`, `envelope_raw`, `envelope`,
#           `bias` and `objective`
#   splits  matrices by level and split: `radius`, `variance_norm`, `envelope`, `bias`
#   trace   by level, that of the clipped rows
# It also has the rows `kept` and their `mass` by split; in all, their `square_mass` and
# the mass set `aside` (sum_tails()); the rows kept `by_fold`; the effective `rank`; the
# weight `c_bias`; and for a refit each level's share `restored` (src/sums/loss.h).

# From the `sums` of sum_norms() for each of the `pilots`: one, unless they are cross-fitted.
trace_path <- function(sums, pilots, plan, settings) {
  mass <- gather("mass", sums)
  lengths <- vapply(pilots, norm_length, 0, settings)
  by_fold <- matrix(gather("by_fold", sums), ncol = length(sums))
  if (sum(mass) == 0) {
    abort(
      "screen", "The screen set every row aside, so the folds cannot come ",
      "from one population. Let `folds` be a count, or use `screen = FALSE`."
    )
  }
  path <- native_path(list(
    sums = sums, pilots = pilots, lengths = lengths / max(lengths), gamma = plan$grid, d = plan$d,
    delta = settings$delta, c_bias = settings$c_bias, refit = settings$refit
  ))
  c(path, list(
    kept = colSums(by_fold), mass = mass, square_mass = sum(gather("square_mass", sums)),
    aside = sum(gather("aside", sums)), by_fold = rowSums(by_fold), length = max(lengths)
  ))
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
