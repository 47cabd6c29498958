# Observations, judged by their splits' pilots. Nothing here learns from them.
#
# The judged record has the prepared observations `data`, the `settings`, the number of
# its `chunk` (NULL for all the rows), and the `splits`, each of which gains
#   rows         the observations that it judged, rising
#   norm, score  their clipping norm, and the screen's score
#   kept         whether they passed the screen
#   copies       how many equal rows each stands for, or NULL
# One that estimates also gains these, any of which may be NULL:
#   pull         the factor that brings a row under the ceiling
#   fade         its weight under a strict screen
#   cases        its weight in the estimate: the product of copies, case weight and fade
#   core         its distance from the core
# One that certifies gains
#   form         the diagonal part of a row's squared length in the bounds, or NULL
#   share        its weight in the bounds (design-observations.R), or NULL
#   x            the observations about the split's own group centres, or NULL

judge_splits <- function(data, splits, plan, settings, chunk = NULL) {
  given <- data
  data <- prepare_observations(data, plan$preparation, settings$runtime)
  splits <- lapply(splits, function(split) {
    everyone <- length(split$judges) > 1L && !anyNA(data$fold)
    rows <- if (everyone) seq_along(data$fold) else which(in_folds(data$fold, split$judges))
    if (!is.null(split$centers)) {
      own <- center_groups(given, split$centers)
      rows <- rows[!is.na(own$group[rows])]
      split$x <- own$x
    }
    split <- c(split, judge_rows(
      if (is.null(split$centers)) data$x else split$x, rows, split$pilot, settings,
      split$estimates, split$tuning$diagonal
    ))
    c(split, list(
      rows = rows, copies = data$count[rows], share = data$share[rows],
      cases = if (split$estimates) multiply(data$case[rows], split$fade)
    ))
  })
  list(data = data, splits = splits, settings = settings, chunk = chunk)
}

# A split names either one fold or all of them.
in_folds <- function(fold, folds) if (length(folds) == 1L) fold == folds else !is.na(fold)

judge_rows <- function(x, rows, pilot, settings, estimates = FALSE, diagonal = NULL) {
  native_judge(list(
    x = x, rows = rows, pilot = pilot, mahalanobis = settings$norm == "mahalanobis",
    estimates = estimates, diagonal = diagonal
  ), settings$runtime)
}

# The clipping weights of a judged split's rows at `level`; 0 if set aside.
split_weights <- function(split, level) estimate_weights(split, split$pilot$radius[level])$weight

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
