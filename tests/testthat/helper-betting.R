# Theorem 4 of the methods vignette, written out with matrices and uniroot(). It takes from
# the package only which rows train, and the screen. bench/betting.R uses it for exact targets.

# The pilot of a fit's first two columns, or NULL. Its `unit()` gives the matrix A of a unit
# with the rows `x`, their weights `case` and their groups.
theorem_pilot <- function(fit) {
  x <- fit$data$x[, 1:2]
  or <- function(value, otherwise) if (is.null(value)) otherwise else value
  case <- or(fit$data$case, rep(1, nrow(x)))
  group <- or(fit$data$group, rep(1, nrow(x)))
  unit <- or(fit$data$cluster, seq_len(nrow(x)))
  train <- draw_units(fit)$train
  judged <- setdiff(unit, unit[train])
  mean_weight <- sum(case[train]) / length(unique(unit[train]))
  known <- if (fit$settings$centering == "known") fit$center[1:2]
  centers <- function(rows, f) {
    t(vapply(seq_len(max(group)), function(g) or(known, f(rows[group[rows] == g])), c(0, 0)))
  }
  train <- train[group[train] %in% group[train][duplicated(group[train])]]
  if (length(train) < 4) {
    return(NULL)
  }
  medians <- centers(train, function(rows) c(median(x[rows, 1]), median(x[rows, 2])))
  halves <- function(x, group) (x - medians[group, , drop = FALSE]) / 2
  settings <- pair_settings(fit)
  screen <- screening_pilot(
    halves(x[train, ], group[train]), seq_along(train), settings, if (!is.null(known)) c(0, 0)
  )
  passes <- function(x, group) {
    judge_rows(halves(x, group), seq_along(group), screen, settings)$kept
  }
  kept <- train[passes(x[train, ], group[train])]
  center <- centers(kept, function(i) c(case[i] %*% x[i, , drop = FALSE]) / sum(case[i]))
  s <- cov.wt(x[kept, ] - center[group[kept], ], case[kept], center = FALSE, method = "ML")$cov
  if (min(diag(s)) < 1e-25) {
    return(NULL)
  }
  sigma <- sqrt(0.65 * sqrt(length(judged)) * diag(s))
  r <- (1 - 1 / length(kept)) * cov2cor(s)[1, 2]
  inverse <- solve(matrix(c(1, r, r, 1), 2))
  clipped <- function(x, case = rep(1, nrow(x)), group = rep(1, nrow(x))) {
    b <- matrix(0, 2, 2)
    for (i in which(group %in% which(!is.na(center[, 1])))) {
      z <- (x[i, ] - center[group[i], ]) / sigma
      if (passes(x[i, , drop = FALSE], group[i])) b <- b + case[i] / mean_weight * tcrossprod(z)
    }
    b / max(1, sum(diag(inverse %*% b)))
  }
  list(r = r, unit = clipped, judged = function() {
    lapply(judged, function(i) {
      clipped(x[unit == i, , drop = FALSE], case[unit == i], group[unit == i])
    })
  })
}

theorem_limits <- function(fit, delta = 0.05) {
  pilot <- theorem_pilot(fit)
  a <- simplify2array(pilot$judged())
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

row_units <- function(support) {
  lapply(seq_len(nrow(support)), function(i) list(x = support[i, , drop = FALSE]))
}
