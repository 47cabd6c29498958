# What is done to rows before a pilot sees them.
#
# A preparation has the model that fills in `cells` (step-fill.R), the groups'
# `centers` (step-groups.R), or both; or it is NULL.

# The sample with its `preparation`, and with prepared rows.
prepare_sample <- function(sample, settings) {
  if (needs_filling(sample, settings)) {
    members <- sample_members(sample)
    model <- learn_cells(sample, members, settings)
    sample$preparation <- list(cells = model)
    sample$data <- stand_in(take_observations(sample$data, members), model, settings$runtime)
    sample$rows <- match(sample$rows, members)
  }
  sample$refusal <- refusal_reason(sample, settings)
  if (is.null(sample$data$group)) {
    return(sample)
  }
  groups <- learn_groups(sample, settings)
  sample$preparation$centers <- groups$centers
  rows <- setdiff(sample$rows, groups$alone)
  sample$uncentred <- take_observations(sample$data, rows)
  sample$data <- center_groups(sample$uncentred, groups$centers)
  sample$rows <- seq_along(rows)
  sample
}

# Why the proofs do not cover these rows, or NULL if they do.
refusal_reason <- function(sample, settings) {
  data <- sample$data
  if (!is.null(settings$refusal)) {
    settings$refusal
  } else if (settings$cells) {
    "bad cells are found and filled in by a model of the very rows that would be certified"
  } else if (!is.null(sample$preparation$cells)) {
    "missing cells were filled in, and a bound on filled-in rows is none on the true covariance"
  } else if (!is.null(data$group) || !is.null(data$cluster)) {
    design_refusal(lapply(data[c("fold", "group", "cluster")], `[`, sample$rows), sample, settings)
  }
}

# The same for groups and clusters. It looks at their labels, never at the rows' values.
design_refusal <- function(data, sample, settings) {
  trains <- data$fold == 1L
  usable <- if (is.null(data$group)) trains else is_trained(data$group, data$group[trains])
  spare <- sum(usable & trains) - length(unique(data$group[usable]))
  if (!settings$block) {
    "groups and clusters need the default `folds` and `refit`, so that some rows only train"
  } else if (!is.null(data$cluster) && isTRUE(sample$chunked)) {
    "a cluster may span chunks"
  } else if (!is.null(data$group) && mean(usable) < 0.5) {
    "most rows are in groups too small to take a centre from the training rows alone"
  } else if (spare < 4L || length(sample$sizes) < 2L) {
    "too few clusters or rows are left to train on some and judge the others"
  }
}

# The sample's rows, and those that give every group a centre.
sample_members <- function(sample) {
  group <- sample$data$group
  sort(if (is.null(group)) sample$rows else union(sample$rows, first_of_groups(group)))
}

prepare_observations <- function(data, preparation, runtime) {
  if (!is.null(preparation$cells)) data <- stand_in(data, preparation$cells, runtime)
  if (is.null(preparation$centers)) data else center_groups(data, preparation$centers)
}
