# The certified limit: half of the reference rows train, and the others are scored.
# Theorem 8 of the methods vignette needs the gauge and the screen to come from the first alone.

# Why Theorem 8 does not cover a fit, or NULL if it does.
monitor_refusal <- function(fit, reference) {
  terms <- attributes(fit$terms)
  if (any(fit$settings$has_weights, !is.null(reference$case), fit$stream$half_life < Inf)) {
    "`weights` or a `half_life`: rows that need weights are not drawn as new rows are"
  } else if ("ordered" %in% reference$signs) {
    "a time series: a new row may depend on the rows before it"
  } else if (identical(fit$settings$na_kind, "other") || fit$filled > 0) {
    "an `na.action` of your own: it may fill in each row from the others"
  } else if (!identical(terms$predvars, terms$variables)) {
    "terms such as scale() or poly(): they are learnt from all the rows"
  }
}

# How many copies of each row are held out: half of the rows or of the clusters, by the fit's seed.
# A table of counts is sorted by value, so a seed that was not drawn at random will not do for it.
certified_split <- function(reference) {
  count <- reference$count
  unit <- if (is.null(reference$cluster)) seq_along(count) else reference$cluster
  seed <- if (!reference$counted || has_random_split(reference$fit)) reference$fit$settings$seed
  with_private_seed(seed, stream = 3L, {
    if (is.null(reference$cluster) && reference$counted) {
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
