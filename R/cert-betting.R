# Certified limits on single correlations, by betting: Theorem 4 of the methods vignette.
# Each pair of columns gets a pilot from a few training units, which are rows or clusters.
# The other units are judged, and settle bets against each value that the correlation
# might have. The fit's verdicts and estimate play no part.
#
# A draw, which all pairs share, has each row's `group` and `cluster`, and
#   train   the training rows; a row that stands for several may be repeated
#   size    the number of training units
#   units   the number of judged units
#   case    each row's weight, over the mean weight of a training unit
#   copies  how many judged rows each row stands for
#
# A pair's pilot works on half_deviations() from its `origin`, which has a row for each group:
#   screen  what judge_rows() takes
#   shift   from the origin to the centre
#   spread  the two columns' scales, in which the ellipse's matrix has a unit diagonal
#   lean    that matrix's other entry

# The most of its wealth that a bet can lose on one unit.
stake <- 0.9

# The squared clipping radius, in training variances, over the root of the number of judged
# units. It makes that stake about the best one for Gaussian rows at 95%.
radius_rate <- 0.65

# The share of the failure probability that goes to the ratio of the two variances.
balance_share <- 0.04

# A grid with more points than this is not searched, and its limit is -1 or 1.
most_balances <- 200

# The pairs' limits, before they are widened, and how many judged rows each `set_aside`.
# `delta` is each pair's own failure probability.
betting_limits <- function(fit, pairs, draw, delta) {
  settings <- pair_settings(fit)
  t(vapply(seq_len(nrow(pairs)), function(k) {
    x <- unname(fit$data$x[, pairs[k, ], drop = FALSE])
    center <- if (fit$settings$centering == "known") unname(fit$center[pairs[k, ]])
    pilot <- train_pair(x, draw, center, settings)
    if (is.null(pilot)) {
      return(c(-1, 1, NA))
    }
    judged <- clip_pair(x, draw, pilot, settings)
    c(bet_on_pair(judged, pilot$lean, draw$units, delta), judged$set_aside)
  }, c(lower = 0, upper = 0, set_aside = 0)))
}

pair_settings <- function(fit) {
  list(
    norm = "mahalanobis", screen = fit$settings$screen, strict = fit$settings$strict, bare = FALSE,
    max_share = fit$settings$max_share, runtime = new_runtime()
  )
}

draw_units <- function(fit) {
  data <- fit$data
  ones <- rep(1, nrow(data$x))
  copies <- if (is.null(data$count)) ones else as.double(data$count)
  case <- if (is.null(data$case)) ones else data$case
  group <- if (is.null(data$group)) ones else data$group
  # In the rows' order, because a factor's levels may have been sorted by the data.
  cluster <- if (!is.null(data$cluster)) match(data$cluster, unique(data$cluster))
  counts <- if (is.null(cluster)) copies else rep(1, max(cluster))
  total <- sum(counts)
  # Every group's centre needs a few rows.
  size <- min(max(ceiling(2 * sqrt(total)), 8 * max(group)), total %/% 2)
  # A fit with no seed gets a fixed one, so that every call has the same target.
  seed <- if (is.null(fit$settings$seed)) 0L else fit$settings$seed
  drawn <- with_private_seed(seed, sample.int(total, size), stream = -1L)
  train <- sort(expanded_rows(drawn, counts))
  if (!is.null(cluster)) train <- rep(seq_along(ones), copies * (cluster %in% train))
  list(
    train = train, size = size, units = total - size, group = group, cluster = cluster,
    case = pmin(case / (sum(case[train]) / size), 1e60),
    copies = copies - tabulate(train, length(ones))
  )
}

# Halves, so that no difference overflows. NA in a group that has no origin.
half_deviations <- function(x, origin, group) x / 2 - origin[group, , drop = FALSE] / 2

# The pilot of the two columns `x`, from their training rows alone. NULL if those are too
# few, or show no spread. `center` is the known mean, or NULL.
train_pair <- function(x, draw, center, settings) {
  groups <- max(draw$group)
  by_group <- function(values, rows, f) {
    labels <- factor(draw$group[rows], seq_len(groups))
    matrix(apply(as.matrix(values), 2L, tapply, labels, f), groups)
  }
  # A group's only training row would be its own centre, and show no spread.
  rows <- draw$train[tabulate(draw$group[draw$train], groups)[draw$group[draw$train]] > 1L]
  if (length(rows) < 4L) {
    return(NULL)
  }
  origin <- if (is.null(center)) by_group(x[rows, ], rows, stats::median) else t(center)
  y <- half_deviations(x[rows, ], origin, draw$group[rows])
  screen <- screening_pilot(y, seq_along(rows), settings, if (!is.null(center)) c(0, 0))
  passed <- judge_rows(y, seq_along(rows), screen, settings)$kept
  rows <- rows[passed]
  size <- apply(abs(y) * passed, 2L, max)
  y <- y[passed, , drop = FALSE] / rep(size, each = length(rows))
  case <- draw$case[rows] / sum(draw$case[rows])
  shift <- is.null(center) * by_group(y * case, rows, sum) / c(by_group(case, rows, sum))
  scatter <- crossprod((y - shift[draw$group[rows], , drop = FALSE]) * sqrt(case))
  spread <- size * sqrt(diag(scatter) * radius_rate * sqrt(draw$units))
  if (!isTRUE(all(spread > 0))) {
    return(NULL)
  }
  # A few rows can lie on a line by chance, so the ellipse is never quite flat.
  lean <- scatter[2L] / prod(sqrt(diag(scatter))) * (1 - 1 / length(rows))
  list(
    origin = origin, screen = screen, shift = shift * rep(size, each = groups),
    spread = spread, lean = lean
  )
}

# The entries `first`, `second` and `cross` of the clipped outer product of each judged unit
# that passes, how many `times` it occurs, and the number of rows `set_aside`.
clip_pair <- function(x, draw, pilot, settings) {
  y <- half_deviations(x, pilot$origin, draw$group)
  z <- (y - pilot$shift[draw$group, , drop = FALSE]) / rep(pilot$spread, each = nrow(y))
  rows <- which(draw$copies > 0 & !is.na(z[, 1L]) & !is.na(z[, 2L]))
  rows <- rows[judge_rows(y[rows, , drop = FALSE], seq_along(rows), pilot$screen, settings)$kept]
  z <- pmin(pmax(z[rows, , drop = FALSE], -1e60), 1e60)
  products <- cbind(z * z, z[, 1L] * z[, 2L]) * draw$case[rows]
  times <- draw$copies[rows]
  if (!is.null(draw$cluster)) {
    products <- rowsum(products * times, draw$cluster[rows])
    times <- 1
  }
  square <- drop(products %*% c(1, 1, -2 * pilot$lean)) / (1 - pilot$lean^2)
  products <- products / pmax(square, 1)
  list(
    first = products[, 1L], second = products[, 2L], cross = products[, 3L], times = times,
    set_aside = sum(draw$copies) - sum(draw$copies[rows])
  )
}

# The least m >= 0 at which the log of the wealth, sum(times * log(base + m * gain)), is
# `goal` or more. That is convex in log(m), so each of Newton's steps ends at or above the
# root: stopping early only widens an interval.
winning_multiple <- function(base, gain, times, goal) {
  needed <- goal - sum(times * log(base))
  if (needed <= 0) {
    return(0)
  }
  gain <- pmax(gain, 0) / base
  multiple <- needed / sum(times * gain)
  for (step in 1:30) {
    grown <- multiple * gain
    change <- (needed - sum(times * log1p(grown))) / sum(times * grown / (1 + grown))
    if (!is.finite(change)) {
      return(Inf)
    }
    multiple <- multiple * exp(change)
    if (abs(change) < 1e-4) break
  }
  multiple
}

# The two limits. `judged` is from clip_pair(). The balance is half the log of the second
# variance over the first, and a bet against the value t is at the odds (1 - t) / (1 + t).
bet_on_pair <- function(judged, lean, units, delta) {
  # The last term here, and the margin on the limits, allow for rounding.
  goal <- log(2 / c(1 - balance_share, balance_share)) - log(delta) + 1e-14 * units
  # The odds at which it pays to lose `loss` and win odds times `gain`.
  odds <- function(loss, gain, goal) {
    winning_multiple(1 - stake * loss, stake * gain, judged$times, goal)
  }
  balance <- c(
    -log(odds(judged$first, judged$second, goal[2L])),
    log(odds(judged$second, judged$first, goal[2L]))
  ) / 2
  step <- 0.4 / units^0.25
  ends <- round(balance / step)
  mean_square <- function(s) (judged$first * exp(s) + judged$second * exp(-s)) / 2
  lower_limit <- function(cross, lean) {
    gain <- function(s) (mean_square(s) + cross) / (1 - lean)
    least <- odds((mean_square(0) - cross) / (1 - lean), gain(0), goal[1L])
    if (least <= 1) {
      return((2 / (1 + least) - 1) * cosh(max(balance[1L], -balance[2L], 0)))
    }
    if (!isTRUE(diff(ends) < most_balances)) {
      return(-1)
    }
    # Odds above 1 are for negative values. At odds of 1 all balances have the same bet.
    most <- 1 + max(vapply(step * ends[1L]:ends[2L], function(s) {
      odds(-2 * cross / (1 - lean), gain(s), goal[1L])
    }, 0))
    (2 / (1 + most) - 1) * cosh(step / 2)
  }
  limits <- c(lower_limit(judged$cross, lean), -lower_limit(-judged$cross, -lean))
  pmin(pmax(limits + c(-1e-9, 1e-9), -1), 1)
}
