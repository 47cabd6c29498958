# Observations, judged by their splits' pilots. Nothing here learns from them.
#
# The judged record has the prepared observations `data`, the `settings`, the number of
# its `chunk` (NULL for all the rows), and the `splits`, each of which gains
#   rows         the observations that it judged, rising
#   norm, score  their clipping norm, and the screen's score over its cut
#   kept         their status: whether they passed the screen
#   passed       the same, but never changed by step-valley.R, so the bounds can use it
#   core         their distance from the core, if it `estimates`
#   form         the diagonal part of their squared length in the bounds, or NULL

judge_splits <- function(data, splits, plan, settings, chunk = NULL) {
  data <- prepare_observations(data, plan$preparation, settings$runtime)
  splits <- lapply(splits, function(split) {
    rows <- if (length(split$judges) > 1L && !anyNA(data$fold)) {
      seq_along(data$fold)
    } else {
      which(in_folds(data$fold, split$judges))
    }
    c(split, list(rows = rows), judge_rows(
      data$x, rows, split$pilot, settings, split$estimates, split$tuning$diagonal
    ))
  })
  list(data = data, splits = splits, settings = settings, chunk = chunk)
}

# A split names either one fold or all of them.
in_folds <- function(fold, folds) if (length(folds) == 1L) fold == folds else !is.na(fold)

judge_rows <- function(x, rows, pilot, settings, core = FALSE, diagonal = NULL) {
  judged <- native_judge(list(
    x = x, rows = rows, pilot = pilot, mahalanobis = settings$norm == "mahalanobis",
    core = core && !is.null(pilot$core), diagonal = diagonal
  ), settings$runtime)
  judged$kept <- judged$passed
  judged
}

# The clipping weights of a judged split's rows at `level`; 0 if set aside.
split_weights <- function(split, level) {
  estimate_weights(split$norm, split$kept, split$pilot$radius[level])$weight
}

# Whether the estimate kept each of a judged split's rows.
estimate_verdicts <- function(split, judged) {
  if (split$estimates) split$kept else judged$splits[[1L]]$kept[split$rows]
}

# Named vectors over all `count` observations, from such `values` for each of the
# `splits`. A NULL one becomes NA.
by_observation <- function(values, splits, count) {
  if (all(lengths(values[[1L]]) == count)) {
    return(values[[1L]])
  }
  out <- lapply(values[[1L]], function(value) rep(NA_real_, count))
  for (k in seq_along(splits)) {
    for (name in names(which(lengths(values[[k]]) > 0L))) {
      out[[name]][splits[[k]]$rows] <- values[[k]][[name]]
    }
  }
  out
}
