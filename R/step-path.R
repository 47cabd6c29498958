# The envelope and the bias proxy along the grid, and the choice of a level.
#
# A path has, in multiples of `length` so that squares stay in range,
#   levels  vectors by level: `gamma`, `radius`, `envelope_raw`, its largest from that level on as
#           `envelope`, `bias` and `objective`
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
  mass <- gather("mass", sums)
  if (sum(mass) == 0) {
    abort(
      "screen", "The screen set every row aside, so the folds cannot come ",
      "from one population. Let `folds` be a count, or use `screen = FALSE`."
    )
  }
  lengths <- vapply(pilots, norm_length, 0, settings)
  unit <- lengths / max(lengths)
  # Kish's effective number of rows.
  kept <- mass / pmax.int(gather("square_mass", sums), .Machine$double.xmin) * mass
  radius <- variance <- bias <- squares <- matrix(0, length(plan$grid), length(pilots))
  for (k in seq_along(pilots)) {
    powers <- sums[[k]]$powers / max(mass[k], .Machine$double.xmin)
    radius[, k] <- pilots[[k]]$radius * unit[k]
    variance[, k] <- variance_proxy(sums[[k]]$pairs, powers, kept[k], pilots[[k]]$effective_rank)
    bias[, k] <- median_of_means(sums[[k]]) * unit[k]^2
    squares[, k] <- radius[, k]^2 * powers[, 1L]
  }
  envelope <- radius^2 * bernstein_radius(variance, kept, plan$d, settings$delta, length(radius))
  rank <- sum(gather("effective_rank", pilots)) / length(pilots)
  c_bias <- c(settings$c_bias, bias_weight / rank)[1L]
  raw <- pool_splits(envelope, kept)
  levels <- list(
    gamma = plan$grid, radius = pool_splits(radius, kept), envelope_raw = raw,
    envelope = rev(cummax(rev(raw))), bias = pool_splits(bias, kept)
  )
  levels$objective <- levels$envelope + c_bias * levels$bias
  list(
    levels = levels, trace = pool_splits(squares, mass), rank = rank, c_bias = c_bias,
    splits = list(radius = radius, variance_norm = variance, envelope = envelope, bias = bias),
    length = max(lengths)
  )
}

# By level, the mean of the splits' `values`. A matrix product could round equal rows apart, and
# so choose among levels of one radius.
pool_splits <- function(values, weights) {
  size <- dim(values)
  .rowSums(values * rep(weights / sum(weights), each = size[1L]), size[1L], size[2L])
}

# By level, the norm of the paper's variance proxy, from `pairs` of the `kept` rows. Without pairs,
# it is that of rows with these mean `powers`, which spread evenly over `rank` directions.
variance_proxy <- function(pairs, powers, kept, rank) {
  if (is.null(pairs)) {
    pmax.int(powers[, 2L] - powers[, 1L]^2 / rank, 0) / rank
  } else {
    pmax.int(pairs, 0) / max(even(kept), 1)
  }
}

# By level, the bias proxy.
median_of_means <- function(sums) {
  filled <- sums$block_sizes > 0
  means <- sums$tails[filled, , drop = FALSE] / sums$block_sizes[filled]
  if (nrow(means) < 2L) {
    return(colSums(means))
  }
  means[] <- means[order(col(means), means)]
  middle <- (nrow(means) + 1) / 2
  means[floor(middle), ] / 2 + means[ceiling(middle), ] / 2
}

# Wang and Ramdas's radius D, for a column of `variance` proxies from each of `n` rows. The paper
# spends half of delta on the envelope, over two sides of each of its `options`: a level and a
# split. An odd last row, which has no pair, can move the mean by 1 / n.
bernstein_radius <- function(variance, n, d, delta, options) {
  n <- rep(n, each = nrow(variance))
  m <- pmax.int(even(n), 2)
  log_alpha <- log(delta) - log(4 * options)
  first <- log(m * d / (m - 1)) - log_alpha
  second <- log(2 * m * d) - log_alpha
  paired <- first / (3 * m) + sqrt(2 * variance * first / m) +
    (sqrt(5 / 3) + 1) * sqrt(first * second) / m
  radius <- (m * paired + n - m) / n
  radius[n < 2] <- 1
  radius
}

# The paper's envelope for `d` columns, from the `parts` of with_envelope().
paper_envelope <- function(parts, d, delta) {
  radius <- bernstein_radius(parts$variance, parts$kept, d, delta, parts$options)
  max(pool_splits(parts$squares * radius, parts$kept))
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
