# Theorems 2 and 3 of the methods vignette, transcribed literally and slowly. They
# take from a fit only what its training rows chose: each split's centre, screen,
# ellipsoid, prior and tilts.

matrix_function <- function(m, f) {
  spectrum <- eigen(m, symmetric = TRUE)
  spectrum$vectors %*% (f(spectrum$values) * t(spectrum$vectors))
}

# For each split: a square root `half` of its ellipsoid, the `prior` in the
# coordinates that it gives, the passing rows `z` in them, and their sums of matrix
# logarithms. `cut_shares` are the weights of the splits' cuts in the union bound,
# where there is a ladder.
theorem_cells <- function(fit, x, fold, cut_shares = NULL) {
  splits <- fit$bounds$splits
  certified <- if (length(splits) == 1) 2 else seq_along(splits)
  Map(splits, certified, f = function(split, k) {
    rows <- split_verdicts(split, x[which(fold == k), , drop = FALSE])
    half <- t(chol(ellipsoid_matrix(split$ellipsoid)))
    penalty <- ellipsoid_matrix(split$ellipsoid, split$ellipsoid$penalty)
    penalty <- solve(half, t(solve(half, penalty)))
    z <- t(solve(half, t(rows$y[rows$passes, , drop = FALSE])))
    w <- pmin(1, 1 / rowSums(z^2))
    log_sum <- function(theta) {
      Reduce(`+`, lapply(seq_along(w), function(i) {
        matrix_function(diag(ncol(z)) + theta * w[i] * tcrossprod(z[i, ]), log)
      }))
    }
    c(split[c("lower_tilt", "upper_tilt")], list(
      lower_logs = log_sum(split$lower_tilt), upper_logs = log_sum(-split$upper_tilt),
      share = if (is.null(cut_shares)) 1 else cut_shares[match(k, certified)],
      half = half, prior = matrix_function(penalty, function(v) exp(-v)), z = z,
      w = w, n = nrow(z), failed = sum(!rows$passes)
    ))
  })
}

# `count` is C, the number of cells in the union bound.
theorem_2 <- function(cells, count, delta) {
  n <- sum(vapply(cells, `[[`, 0, "n"))
  side <- function(cell, theta) {
    identity <- diag(ncol(cell$z))
    logs <- if (theta > 0) cell$lower_logs else cell$upper_logs
    floor <- log(2 * count / (cell$share * delta)) * identity - matrix_function(cell$prior, log)
    mean <- (logs - (1 + 1e-4) * floor) / (cell$n * theta)
    cell$n / n * cell$half %*% mean %*% t(cell$half)
  }
  list(
    lower = Reduce(`+`, lapply(cells, function(cell) side(cell, cell$lower_tilt))),
    upper = Reduce(`+`, lapply(cells, function(cell) side(cell, -cell$upper_tilt)))
  )
}

kl_limit <- function(average, n, ell) {
  divergence <- function(q) {
    (if (average > 0) average * log(average / q) else 0) +
      (1 - average) * log((1 - average) / (1 - q))
  }
  uniroot(function(q) n * divergence(q) - ell, c(max(average, 1e-300), 1 - 1e-12), tol = 1e-15)$root
}

# `whole`: the target is the whole law. `screen`: there is one. `known`: the centre
# is the clean mean. `old`: the fit was saved by version 0.1.0.
theorem_3 <- function(cells, count, delta, kappa, epsilon, whole, screen, known, old = FALSE) {
  clipped <- theorem_2(cells, count, delta / 2)
  n <- sum(vapply(cells, `[[`, 0, "n"))
  terms <- lapply(cells, function(cell) {
    ell <- log((if (old) 6 else 8) * count / (cell$share * delta))
    weights <- c(cell$w, if (whole) rep(0, cell$failed))
    p_bar <- kl_limit(mean((1 - weights)^2), length(weights), ell)
    p <- p_bar / (1 - epsilon)
    s <- sqrt(p)
    tau <- kl_limit(mean(cell$w * rowSums(cell$z^2)), cell$n, ell)
    m <- ell + log(2)
    deviation <- sqrt(2 * tau * m / cell$n) + 2 * m / (3 * cell$n)
    if (old) deviation <- (1 + sqrt(2 * ell)) / sqrt(cell$n)
    g <- (sqrt(sum(colMeans(cell$w * cell$z)^2)) + deviation + epsilon) / (1 - epsilon)
    moves <- !(whole && known)
    list(
      p_bar = p_bar, t = (1 - epsilon) * (1 - sqrt(kappa * p) - moves * p / (1 - s)),
      slack = cell$n / n * (epsilon + moves * g^2 / (1 - s)) * tcrossprod(cell$half)
    )
  })
  q <- if (whole && screen) max(vapply(terms, `[[`, 0, "p_bar")) else 0
  list(
    lower = (1 - q) * clipped$lower - Reduce(`+`, lapply(terms, `[[`, "slack")),
    upper = clipped$upper / min(vapply(terms, `[[`, 0, "t"))
  )
}

# Replaces an object of the package until the calling test ends.
local_internal <- function(name, value, frame = parent.frame()) {
  saved <- get(name, asNamespace("clipcov"))
  utils::assignInNamespace(name, value, "clipcov")
  withr::defer(utils::assignInNamespace(name, saved, "clipcov"), frame)
}
