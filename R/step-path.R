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

# From the `tails` of sum_norms().
trace_path <- function(sums, splits, plan, settings) {
  pilots <- lapply(estimating(splits), `[[`, "pilot")
  kept <- mass <- lengths <- numeric(length(sums))
  by_fold <- square_mass <- aside <- 0
  for (k in seq_along(sums)) {
    kept[k] <- sum(sums[[k]]$by_fold)
    mass[k] <- sums[[k]]$mass
    lengths[k] <- norm_length(pilots[[k]], settings)
    by_fold <- by_fold + sums[[k]]$by_fold
    square_mass <- square_mass + sums[[k]]$square_mass
    aside <- aside + sums[[k]]$aside
  }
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
    kept = kept, mass = mass, square_mass = square_mass, aside = aside, by_fold = by_fold,
    length = max(lengths)
  ))
}

select_level <- function(path, reduce, splits, plan, settings) {
  if (!is.null(settings$gamma)) {
    match(settings$gamma, plan$grid)
  } else if (settings$select == "minupper") {
    which.min(path$levels$objective)
  } else {
    lepski_level(path, reduce, settings)
  }
}

# The heaviest level whose estimate is within three envelopes of every lighter
# one's. A difference is positive semidefinite, so its norm is at most its trace.
# As for the variance proxy, only the paper's rule measures the norm itself.
lepski_level <- function(path, reduce, settings) {
  limits <- 3 * path$levels$envelope
  agrees <- function(light, heavy) {
    trace <- path$trace[light] - path$trace[heavy]
    if (!settings$paired_proxy || trace <= limits[light]) {
      return(trace / path$rank <= limits[light])
    }
    difference <- reduce(sum_difference, light, heavy)$sums
    top_eigenvalue(difference, settings$runtime) <= limits[light] * sum(path$kept)
  }
  admissible <- function(heavy) {
    is.na(Position(function(light) !agrees(light, heavy), seq_len(heavy - 1L), right = TRUE))
  }
  Position(admissible, seq_along(limits), right = TRUE)
}
