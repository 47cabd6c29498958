# A monitor's limit from its reference rows, each scored by a fit that did not see it.
#
# A reference has the `fit`, its components `pca` or NULL, its rows `x`, the `signs` of dependence
# among them, and for each row its `count` of copies and its `case` weight, `group` label and
# `cluster` code, any of which three may be NULL.

reference_rows <- function(fit, pca) {
  rows <- fit$data[c("x", "case", "cluster", "count")]
  state <- fit$stream
  if (!is.null(state)) {
    at <- order(state$sample$at)
    rows <- list(x = `colnames<-`(state$sample$x[at, , drop = FALSE], state$columns))
    # Any other sample is already spread as the weights are.
    if (state$ends == Inf) rows$case <- row_weights(state, state$sample$at[at])
  }
  if (is.null(rows$x)) {
    abort(
      "refit", "This fit keeps no rows to learn a limit from, as a chunked fit does not. ",
      'Use `method = "gaussian"`, or fit a sample of the rows with clipcov().'
    )
  }
  fit$terms <- NULL # the rows are already the formula's columns
  list(
    fit = fit, pca = pca, x = rows$x, case = rows$case, cluster = rows$cluster,
    count = multiply(rep(1, nrow(rows$x)), rows$count),
    group = rownames(fit$centers)[fit$data$group], signs = fit_dependence(fit)
  )
}

# A fit to `count` copies of each reference row. It takes from the reference's fit only what
# the user asked for, and nothing that was learnt from the rows.
refit_reference <- function(reference, count, shrink = FALSE,
                            screen = if (settings$strict) "strict" else settings$screen) {
  fit <- reference$fit
  settings <- fit$settings
  rows <- which(count > 0)
  x <- reference$x[rows, , drop = FALSE]
  labels <- function(values) if (!is.null(values)) factor(values[rows])
  share <- if (settings$strict) 1 / 3 else settings$max_share
  tryCatch(
    suppressWarnings(classes = "clipcov_warning", clipcov(
      if (isTRUE(fit$data$ordered)) stats::ts(x, names = colnames(x)) else x,
      center = switch(settings$centering, estimated = TRUE, known = fit$center, "paired"),
      scale = switch(settings$norm, scaled = TRUE, euclidean = FALSE), screen = screen,
      select = settings$select, gamma = if (settings$fixed) fit$gamma,
      na.action = if (isTRUE(settings$incomplete)) stats::na.pass else stats::na.fail,
      shrink = shrink, weights = reference$case[rows], groups = labels(reference$group),
      cluster = labels(reference$cluster), cells = !is.null(fit$cells),
      frequencies = if (any(count > 1)) count[rows],
      control = clipcov_control(
        rho = settings$rho, max_share = share, refit = settings$refit, certify = FALSE
      )
    )),
    clipcov_error = function(e) {
      abort(
        "refit", "A limit needs a fit to ", count_of(sum(count), "row"), " of the ",
        format_count(sum(reference$count)), ', so give more rows or use `method = "gaussian"`. ',
        "That fit failed: ", conditionMessage(e)
      )
    }
  )
}

# With fewer rows than this for each column, an inverse changes too much with the rows held out.
rows_to_invert <- 1.5

# Whether a fit with this many rows, less one for each group, is to be shrunk for its distances.
needs_shrinking <- function(reference, spare) {
  few <- spare < rows_to_invert * ncol(reference$x)
  reference$fit$shrinkage > 0 || few && is.null(reference$pca)
}

# The gauge of a refit, with as many components as the reference has, scaled as they are.
refit_gauge <- function(reference, refit, fallback = 0) {
  pca <- reference$pca
  if (is.null(pca)) {
    return(estimate_gauge(refit, fallback))
  }
  scale <- pca$scale
  if (!isFALSE(scale) && !isTRUE(pca$given_scale)) scale <- gauge_scale(refit, fallback)
  component_gauge(stats::prcomp(refit, rank. = pca$rank, scale. = scale, retx = FALSE))
}

# Which of the reference's `rows` pass the screen of the fit `screen`, and have no bad cell.
passes_screen <- function(screen, reference, rows) {
  if (!is.null(reference$group)) rows <- rows[!is.na(group_codes(reference$group[rows], screen))]
  group <- new_groups(screen, NULL, reference$group[rows], length(rows))
  data <- list(x = reference$x[rows, , drop = FALSE], group = group)
  bad <- if (!is.null(screen$cells)) {
    stand_in(data, screen$preparation$cells, new_runtime())$cells$row
  }
  fails <- stats::predict(screen, data$x, FALSE, groups = data$group)$outlier
  rows[!fails & !seq_along(rows) %in% bad]
}

reference_distances <- function(gauge, reference, rows) {
  z <- standard_rows(gauge, reference$x[rows, , drop = FALSE], reference$group[rows])
  gauge_distances(gauge, z)
}

# What each of two `distances` is divided by, so that both raise alarms about as often.
distance_units <- function(distances, weights, gauge, level) {
  if (ncol(distances) == 1L) {
    return(1)
  }
  dimensions <- c(gauge$dimension, length(gauge$rest))
  limits <- vapply(1:2, function(k) {
    ranking <- extend_ranking(new_ranking(distances[, k], weights), dimensions[k])
    ranking_limit(ranking, alarm_rate(level))
  }, 0)
  # Rows that lie within the components are at distances from them that are rounding error.
  pmin(pmax(limits, least_spread * c(1, gauge$sdev[1L])), farthest_cell)
}

# The approximate limit ---------------------------------------------------------------------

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

# The certified limit -----------------------------------------------------------------------

# Why Theorem 8 does not cover a fit, or NULL if it does.
monitor_refusal <- function(fit, reference) {
  terms <- attributes(fit$terms)
  if (any(fit$settings$has_weights, !is.null(reference$case), fit$stream$half_life < Inf)) {
    "`weights` or a `half_life`: rows that need weights are not drawn as new rows are"
  } else if ("ordered" %in% reference$signs) {
    "a time series: a new row may depend on the rows before it"
  } else if (!is.null(fit$data$count) && !has_random_split(fit)) {
    paste(
      "`frequencies` under a fixed seed: a table of counts is sorted by value, so its split must",
      "be drawn afresh, as with `control = clipcov_control(seed = NULL)`"
    )
  } else if (identical(fit$settings$na_kind, "other") || fit$filled > 0) {
    "an `na.action` of your own: it may fill in each row from the others"
  } else if (!identical(terms$predvars, terms$variables)) {
    "terms such as scale() or poly(): they are learnt from all the rows"
  }
}

# How many copies of each row are held out: half of the rows or of the clusters, by the fit's seed.
certified_split <- function(reference) {
  count <- reference$count
  unit <- if (is.null(reference$cluster)) seq_along(count) else reference$cluster
  with_private_seed(reference$fit$settings$seed, stream = 3L, {
    if (is.null(reference$cluster) && any(count > 1)) {
      as.double(stats::rbinom(length(count), count, 0.5))
    } else {
      count * (unit %in% sample.int(max(unit), ceiling(max(unit) / 2)))
    }
  })
}

certified_limit <- function(reference, level) {
  held <- certified_split(reference)
  training <- reference$count - held
  units <- function(rows) {
    if (is.null(reference$cluster)) sum(held[rows]) else length(unique(reference$cluster[rows]))
  }
  check_enough_scores(units(which(held > 0)), 0, reference, level)
  spare <- sum(training) - length(unique(reference$group[training > 0]))
  refit <- refit_reference(reference, training, needs_shrinking(reference, spare))
  screen <- refit
  if (refit$settings$strict) screen <- refit_reference(reference, training, screen = TRUE)
  rows <- passes_screen(screen, reference, which(held > 0))
  check_enough_scores(units(rows), units(which(held > 0)) - units(rows), reference, level)
  gauge <- refit_gauge(reference, refit)
  own <- passes_screen(screen, reference, which(training > 0))
  scales <- distance_units(reference_distances(gauge, reference, own), training[own], gauge, level)
  # A cluster counts as one row, which its rows that pass share.
  weights <- held[rows]
  if (!is.null(reference$cluster)) {
    weights <- weights / stats::ave(weights, reference$cluster[rows], FUN = sum)
  }
  scores <- joint_distance(reference_distances(gauge, reference, rows), scales)
  list(
    gauge = gauge, units = scales, ranking = new_ranking(scores, weights, units(rows)),
    reshrunk = refit$shrinkage > 0 && reference$fit$shrinkage == 0, scored = sum(held[rows]),
    set_aside = sum(held[-rows]), screen = without_rows(screen)
  )
}

check_enough_scores <- function(count, failed, reference, level) {
  needed <- scores_needed(level)
  if (count < needed) {
    unit <- if (is.null(reference$cluster)) "row" else "cluster"
    abort(
      "size", "A certified limit at level ", level, " needs ", count_of(needed, unit), " that are ",
      "held out and pass the screen, and there are ", format_count(count), ". Half of the ", unit,
      "s are held out, so give ", if (failed > 0) "about " else "at least ",
      count_of(ceiling(2 * needed * (count + failed) / max(count, 1)), unit), ", lower `level` to ",
      round_down(count / (count + 1)), ', or use `method = "approximate"`.'
    )
  }
}
