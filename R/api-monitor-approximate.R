# The approximate limit: each fold of the reference rows is scored by a fit to the others.

# With many rows, a fit hardly changes when a third of them are held out. A series gets few
# blocks, because the rows at a block's ends resemble those that are fitted.
monitor_folds <- c(usual = 10L, many = 3L, series = 5L)
many_rows <- 20000

# For each fold, how many copies of each row it holds. Clusters stay whole, and a series is cut
# into blocks. Other rows are dealt in turn by their `distance`, so no seed or order matters.
held_out_counts <- function(reference, distance) {
  count <- reference$count
  folds <- monitor_folds[[if (length(count) > many_rows) "many" else "usual"]]
  if (!is.null(reference$cluster)) {
    rank <- rank(tapply(distance, reference$cluster, max), ties.method = "first")
    fold <- rank[reference$cluster] %% folds
  } else if (in_time(reference)) {
    mass <- multiply(count, reference$case)
    fold <- floor(monitor_folds[["series"]] * (cumsum(mass) - mass / 2) / sum(mass))
  } else {
    at <- order(distance)
    ends <- c(0, cumsum(count[at]))
    return(lapply(seq_len(folds), function(k) replace(count, at, diff((ends + k) %/% folds))))
  }
  lapply(unique(fold), function(k) count * (fold == k))
}

approximate_limit <- function(reference, level) {
  fit <- reference$fit
  all <- seq_along(reference$count)
  shrink <- needs_shrinking(reference, c(fit$effective_rows, fit$n.obs)[1L] - NROW(fit$centers))
  reshrunk <- shrink && fit$shrinkage == 0
  gauge <- if (reshrunk) {
    estimate_gauge(refit_reference(reference, reference$count, TRUE))
  } else {
    own_gauge(fit, reference$pca)
  }
  screen <- if (fit$settings$strict) refit_reference(reference, reference$count, screen = TRUE)
  passed <- passes_screen(if (is.null(screen)) fit else screen, reference, all)
  folds <- held_out_counts(reference, reference_distances(gauge, reference, all)[, 1L])
  case <- multiply(rep(1, length(all)), reference$case)
  scored <- do.call(rbind, lapply(folds, function(held) {
    rows <- passed[held[passed] > 0]
    refit <- refit_reference(reference, reference$count - held, shrink)
    distances <- reference_distances(refit_gauge(reference, refit, diag(fit$cov)), reference, rows)
    cbind(held[rows], case[rows], distances)
  }))
  scored <- scored[!is.na(scored[, 3L]), , drop = FALSE]
  if (nrow(scored) < 2L) {
    abort("refit", "Too few rows can be held out to learn a limit. Use `method = \"gaussian\"`.")
  }
  # Weighted rows add up to their effective number.
  mass <- scored[, 1L] * scored[, 2L]
  weights <- mass * sum(mass) / sum(mass * scored[, 2L])
  distances <- scored[, -(1:2), drop = FALSE]
  units <- distance_units(distances, weights, gauge, level)
  ranking <- new_ranking(joint_distance(distances, units), weights)
  list(
    gauge = gauge, units = units, ranking = extend_ranking(ranking, gauge$dimension),
    reshrunk = reshrunk, scored = sum(scored[, 1L]), set_aside = sum(reference$count[-passed])
  )
}
