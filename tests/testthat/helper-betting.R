# Theorem 4 of the methods vignette, written out with matrices and uniroot(). It takes from the
# package only the draw, the trained screen and the rung. bench/betting.R uses it for exact targets.

# The pilot of a fit's first two columns, or NULL. Its `unit()` gives the matrix A of a unit
# with the observations `x` and their weights `case`.
theorem_pilot <- function(fit) {
  or <- function(value, otherwise) if (is.null(value)) otherwise else value
  draw <- draw_units(fit)
  grouped <- !is.null(fit$data$group)
  x <- draw$x[, 1:2]
  case <- or(if (grouped) draw$case else fit$data$case, rep(1, nrow(x)))
  unit <- or(if (grouped) draw$unit else fit$data$cluster, seq_len(nrow(x)))
  train <- draw$train
  known <- if (grouped) c(0, 0) else if (fit$settings$centering == "known") fit$center[1:2]
  if (length(train) < 4) {
    return(NULL)
  }
  settings <- pair_settings(fit)
  screen <- screening_pilot(x, train, settings, unname(known))
  cut <- train_pair(draw, 1:2, settings)$cut
  share <- if (!settings$screen) 1 else if (cut == 1) 0.8 else if (cut == Inf) 0.08 else 0.02
  passes <- function(x) judge_rows(x, seq_len(nrow(x)), screen, settings)$score <= cut
  kept <- train[passes(x[train, ])]
  center <- or(known, c(case[kept] %*% x[kept, , drop = FALSE]) / sum(case[kept]))
  s <- if (length(kept) > 1) cov.wt(x[kept, ], case[kept], center = center, method = "ML")$cov
  if (is.null(s) || min(diag(s)) < 1e-25) {
    return(NULL)
  }
  sigma <- sqrt(0.65 * sqrt(draw$units / draw$worth) * diag(s))
  r <- (1 - 1 / length(kept)) * cov2cor(s)[1, 2]
  inverse <- solve(matrix(c(1, r, r, 1), 2))
  mean_weight <- sum(case[train]) / draw$size
  clipped <- function(x, case = 1) {
    z <- (t(x) - center) / sigma
    b <- z %*% (t(z) * passes(x) * case / mean_weight)
    b / max(1, sum(diag(inverse %*% b)))
  }
  # The sum of A over rows that are each a unit of weight 1.
  total <- function(x) {
    z <- (t(x) - center) / sigma
    z %*% (t(z) * passes(x) / pmax(1, colSums(z * (inverse %*% z))))
  }
  list(r = r, share = share, unit = clipped, total = total, judged = function() {
    lapply(setdiff(unit, unit[train]), function(i) {
      clipped(x[unit == i, , drop = FALSE], case[unit == i])
    })
  })
}

theorem_limits <- function(fit, delta = 0.05) {
  pilot <- theorem_pilot(fit)
  a <- simplify2array(pilot$judged())
  delta <- delta * pilot$share
  lambda <- 0.9
  # Where a log wealth that falls from `from` to `to` meets the threshold.
  crossing <- function(log_wealth, threshold, from, to, never) {
    excess <- function(v) log_wealth(v) - log(threshold)
    if (excess(from) < 0) never else uniroot(excess, c(from, to), tol = 1e-13)$root
  }
  v_below <- function(s) sum(log(1 + lambda * (exp(-2 * s) * a[2, 2, ] - a[1, 1, ])))
  v_above <- function(s) sum(log(1 + lambda * (exp(2 * s) * a[1, 1, ] - a[2, 2, ])))
  b_low <- crossing(v_below, 2 / (0.04 * delta), -200, 200, -Inf)
  b_high <- crossing(v_above, 2 / (0.04 * delta), 200, -200, Inf)
  h <- 0.4 * dim(a)[3]^(-1 / 4)
  lower <- function(cross, r) {
    t_at <- function(s) {
      m <- (a[1, 1, ] * exp(s) + a[2, 2, ] * exp(-s)) / 2
      w <- function(t) sum(log(1 + 2 * lambda / (1 - r) * (cross - t * m) / (1 + t)))
      crossing(w, 2 / (0.96 * delta), -1 + 1e-12, as.double(s == 0), -1)
    }
    if (t_at(0) >= 0) {
      return(t_at(0) * cosh(max(b_low, -b_high, 0)))
    }
    if (round(b_high / h) - round(b_low / h) + 1 > 200) {
      return(-1)
    }
    cosh(h / 2) * min(vapply(h * round(b_low / h):round(b_high / h), t_at, 0))
  }
  pmin(pmax(c(lower(a[1, 2, ], pilot$r), -lower(-a[1, 2, ], -pilot$r)), -1), 1)
}

# The package's limits for the first pair, before they are widened to hold the estimate.
unwidened_limits <- function(fit, delta = 0.05) {
  unname(betting_limits(fit, cbind(1, 2), draw_units(fit), delta)[1, 1:2])
}

# The exact clipped correlation, where a unit is one of `units`, each a list of arguments
# for the pilot's unit(), with the probabilities `mass`. NaN if it is undefined.
exact_correlation <- function(fit, units, mass) {
  pilot <- theorem_pilot(fit)
  if (is.null(pilot)) {
    return(NaN)
  }
  m <- Reduce(`+`, Map(function(unit, p) p * do.call(pilot$unit, unit), units, mass))
  m[1, 2] / sqrt(m[1, 1] * m[2, 2])
}

# The same for rows drawn evenly from `population`.
row_correlation <- function(fit, population) {
  pilot <- theorem_pilot(fit)
  if (is.null(pilot)) NaN else cov2cor(pilot$total(population))[1, 2]
}

row_units <- function(support) {
  lapply(seq_len(nrow(support)), function(i) list(x = support[i, , drop = FALSE]))
}
