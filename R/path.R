# The envelope and the bias proxy along the grid, and the choice of a level.

# Wang and Ramdas's radius D for `n` rows and a paired variance proxy of norm
# `variance`. An odd last row, which has no pair, can move the mean by 1 / n.
bernstein_radius <- function(variance, n, d, alpha) {
  m <- even(n)
  if (m == 0) {
    return(rep(1, length(variance)))
  }
  first <- log(m * d / (m - 1)) - log(alpha)
  second <- log(2 * m * d) - log(alpha)
  paired <- first / (3 * m) + sqrt(2 * variance * first / m) +
    (sqrt(5 / 3) + 1) * sqrt(first * second) / m
  (m * paired + n - m) / n
}

# The paper spends half of delta on the envelope, over two sides of every cell.
envelope_alpha <- function(delta, cells) delta / (4 * cells)

column_medians <- function(x) {
  sorted <- matrix(x[order(col(x), x, method = "radix")], nrow(x))
  middle <- (nrow(x) + 1) / 2
  (sorted[floor(middle), ] + sorted[ceiling(middle), ]) / 2
}

median_of_means <- function(sums) {
  filled <- sums$block_sizes > 0
  means <- sums$tails[filled, , drop = FALSE] / sums$block_sizes[filled]
  if (sum(filled) > 1L) column_medians(means) else colSums(means)
}

suffix_maximum <- function(values) rev(cummax(rev(values)))

# The length of one working unit on the path. With `scale = TRUE` the path stays
# in scaled units, so that no column's unit can sway the choice of level.
path_units <- function(pilots, settings) {
  vapply(pilots, function(pilot) if (settings$scale) 1 else pilot$scale[1L], 0)
}

# The proxy measures a trace, which overstates the bias in operator norm by
# about the effective rank. The rest comes from simulation: shrinkage helps in
# high dimension, and light tails can afford more of it. `loss` is about the
# share of the trace that the heaviest level removes.
bias_weight <- function(path, pilots, settings) {
  if (!is.null(settings$c_bias)) {
    return(settings$c_bias)
  }
  last <- length(path$bias)
  loss <- path$bias[last] / (path$bias[last] + path$radius[last]^2)
  ranks <- vapply(pilots, `[[`, 0, "effective_rank")
  200 * sqrt(loss) / (sum(ranks) / length(ranks))^1.5
}

# From sum_paths()'s results, with `pairs` reduced to norms. Matrices have a row
# for each level and a column for each fold. Lengths are multiples of `unit`,
# which keeps their squares in range.
trace_path <- function(sums, pilots, plan, settings) {
  kept <- vapply(sums, `[[`, 0, "kept")
  if (sum(kept) == 0) {
    abort(
      "screen", "The screen set every row aside, so the folds cannot come ",
      "from one population. Let `folds` be a count, or use `screen = FALSE`."
    )
  }
  units <- path_units(pilots, settings)
  relative <- units / max(units)
  by_fold <- function(f) vapply(seq_along(sums), f, plan$grid)
  alpha <- envelope_alpha(settings$delta, plan$cells)
  radius <- by_fold(function(k) pilots[[k]]$radius * relative[k])
  variance <- by_fold(function(k) pmax.int(sums[[k]]$pairs, 0) / max(even(kept[k]), 1))
  envelope <- radius^2 * by_fold(function(k) {
    bernstein_radius(variance[, k], kept[k], plan$d, alpha)
  })
  bias <- by_fold(function(k) median_of_means(sums[[k]]) * relative[k]^2)
  share <- kept / sum(kept)
  path <- list(
    gamma = plan$grid, radius = drop(radius %*% share),
    envelope_raw = drop(envelope %*% share)
  )
  path$envelope <- suffix_maximum(path$envelope_raw)
  path$bias <- drop(bias %*% share)
  c_bias <- bias_weight(path, pilots, settings)
  path$objective <- path$envelope + c_bias * path$bias
  list(
    path = path, kept = kept, c_bias = c_bias, unit = max(units),
    radius = radius, variance = variance, envelope = envelope, bias = bias
  )
}

# What each fold's rows are multiplied by for Lepski's differences. Dividing the
# sums by the kept rows then puts them in the path's units.
lepski_factors <- function(pilots, settings) {
  units <- path_units(pilots, settings)
  units / max(units)
}

needs_lepski <- function(settings) {
  settings$select == "lepski" && is.null(settings$gamma)
}

# `released(s)` is sum_released()'s matrix for level s.
select_level <- function(traced, released, settings) {
  if (needs_lepski(settings)) {
    limits <- 3 * traced$path$envelope * sum(traced$kept)
    lepski_level(limits, released, settings$machine)
  } else if (is.null(settings$gamma)) {
    which.min(traced$path$objective)
  } else {
    match(settings$gamma, traced$path$gamma)
  }
}

# The largest level whose estimate is within limits[s] of every earlier level
# s's. Those differences are positive semidefinite, so a trace can vouch for one.
lepski_level <- function(limits, released, machine) {
  admissible <- function(level) {
    difference <- 0
    for (s in rev(seq_len(level - 1L))) {
      difference <- difference + released(s)
      if (sum(diag(difference)) > limits[s] &&
        top_eigenvalue(difference, machine) > limits[s]) {
        return(FALSE)
      }
    }
    TRUE
  }
  Position(admissible, seq_along(limits), right = TRUE)
}

# The `path` and `folds` tables of a fit, in the user's units.
path_tables <- function(traced, plan) {
  unit <- traced$unit
  square <- function(values) c(values) * unit * unit
  path <- traced$path
  path$radius <- path$radius * unit
  squares <- c("envelope_raw", "envelope", "bias", "objective")
  path[squares] <- lapply(path[squares], square)
  per_fold <- function(values) rep(values, each = length(plan$grid))
  list(path = new_table(path), folds = new_table(list(
    fold = per_fold(seq_along(plan$sizes)), size = per_fold(plan$sizes),
    kept = per_fold(traced$kept), gamma = rep(plan$grid, length(plan$sizes)),
    radius = c(traced$radius) * unit, variance_norm = c(traced$variance),
    envelope = square(traced$envelope), bias = square(traced$bias)
  )))
}
