# Certified limits on single correlations, by betting: Theorem 4 of the methods vignette.
# For each pair of columns, the training units of a draw (cert-betting-units.R) give a ladder
# of screens, and for each screen an ellipse. The other units settle bets against each value
# that the correlation might have (src/sums/bets.c). The fit's verdicts only pick a rung.

# The squared clipping radius, in training variances, over the root of the number of judged
# units. It makes the bets' stake about the best one for Gaussian rows at 95%.
radius_rate <- 0.65

# A rung passes the rows whose score, under the pair's trained screen, is at most its `cut`.
# Each has a `share` of the failure probability, so any may be picked after seeing all the rows.
pair_ladder <- list(
  cut = c(2^(-4:-1 / 2), 1, 2, 4, Inf),
  share = c(rep(0.02, 4), 0.8, 0.02, 0.02, 0.08)
)

# The pairs' limits, before they are widened, and how many judged observations each `set_aside`.
# `delta` is each pair's own failure probability, and `report` is from new_progress().
betting_limits <- function(fit, pairs, draw, delta, report = new_progress(FALSE)) {
  settings <- pair_settings(fit)
  # Reports are slow beside a small pair, so one comes about every million rows.
  every <- ceiling(1e6 / (nrow(draw$x) + pair_overhead))
  t(vapply(seq_len(nrow(pairs)), function(k) {
    if (k %% every == 0 || k == nrow(pairs)) {
      report(paste("pair", format_count(k), "of", format_count(nrow(pairs))), k == nrow(pairs))
    }
    pair <- train_pair(draw, pairs[k, ], settings)
    if (is.null(pair$ellipse)) {
      return(c(-1, 1, NA))
    }
    limits <- native_bets(c(pair, draw[c("copies", "case", "unit", "units")], list(
      log_delta = log(delta) + log(pair$share)
    )))
    c(limits, sum(draw$copies[!pair$passed]))
  }, c(lower = 0, upper = 0, set_aside = 0)))
}

pair_settings <- function(fit) {
  list(
    norm = "mahalanobis", screen = fit$settings$screen, strict = fit$settings$strict, bare = FALSE,
    max_share = fit$settings$max_share, runtime = new_runtime()
  )
}

# The two `columns` as `x`; their trained `screen`; the `cut` and `share` of the rung taken, and
# which observations `passed` it; and its `ellipse`. NULL if too few observations train.
train_pair <- function(draw, columns, settings) {
  if (length(draw$train) < 4L) {
    return(NULL)
  }
  x <- draw$x[, columns]
  center <- draw$center[columns]
  screen <- screening_pilot(x, draw$train, settings, center)
  verdicts <- judge_rows(x, seq_len(nrow(x)), screen, settings)
  rung <- if (settings$screen) pick_rung(verdicts, draw) else list(cut = Inf, share = 1)
  passed <- verdicts$score <= rung$cut
  rows <- draw$train[passed[draw$train]]
  ellipse <- if (length(rows) > 1L) pair_ellipse(x, rows, draw, center, screen$center)
  c(rung, list(x = x, screen = screen, passed = passed, ellipse = ellipse))
}

squared_radius <- function(draw) radius_rate * sqrt(draw$units / draw$worth)

# The rung that costs a bet least. A small share raises the log of the wealth that it needs,
# and each row on which it disagrees with the fit moves that log by about the row's squared
# length in the ellipse, up to 1.
pick_rung <- function(verdicts, draw) {
  rows <- which(verdicts$score > pair_ladder$cut[1L])
  square <- multiply(verdicts$norm[rows]^2 / squared_radius(draw), draw$case[rows])
  harm <- multiply(pmin.int(square, 1), draw$count[rows]) * (1 - 2 * draw$aside[rows])
  fails <- rep(verdicts$score[rows], each = length(pair_ladder$cut)) > pair_ladder$cut
  dim(fails) <- c(length(pair_ladder$cut), length(rows))
  best <- which.min(fails %*% harm - log(pair_ladder$share))
  list(cut = pair_ladder$cut[best], share = pair_ladder$share[best])
}

# The ellipse (src/sums/bets.h) of the training `rows` of `x`, or NULL if they show no spread.
# `origin` is a point among them, or the known `center`.
pair_ellipse <- function(x, rows, draw, center, origin) {
  y <- t(x[rows, ]) / 2 - origin / 2
  size <- c(max(abs(y[1L, ])), max(abs(y[2L, ])))
  y <- y / size
  case <- multiply(rep(1, length(rows)), draw$case[rows])
  case <- case / sum(case)
  shift <- is.null(center) * drop(y %*% case)
  scatter <- tcrossprod((y - shift) * rep(sqrt(case), each = 2L))
  spread <- sqrt(scatter[c(1L, 4L)])
  # Equal values leave a spread of rounding errors.
  if (!isTRUE(all(spread > 1e-12))) {
    return(NULL)
  }
  list(
    center = origin / 2 + shift * size, scale = size * spread * sqrt(squared_radius(draw)),
    # A few rows can lie on a line by chance, so the ellipse is never quite flat.
    lean = scatter[2L] / prod(spread) * (1 - 1 / length(rows))
  )
}
