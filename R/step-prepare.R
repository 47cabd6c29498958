# What is done to rows before a pilot sees them.
#
# A preparation has the model that fills in `cells` (step-fill.R), the groups'
# `centers` (step-groups.R), or both; or it is NULL.

# The sample with its `preparation`, and with prepared rows. With groups it keeps those rows
# `uncentred` too.
prepare_sample <- function(sample, settings) {
  if (needs_filling(sample, settings)) {
    members <- sample_members(sample)
    model <- learn_cells(sample, members, settings)
    sample$preparation <- list(cells = model)
    sample$data <- stand_in(take_observations(sample$data, members), model, settings$runtime)
    sample$rows <- match(sample$rows, members)
  }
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

# The sample's rows, and those that give every group a centre.
sample_members <- function(sample) {
  group <- sample$data$group
  sort(if (is.null(group)) sample$rows else union(sample$rows, first_of_groups(group)))
}

prepare_observations <- function(data, preparation, runtime) {
  if (!is.null(preparation$cells)) data <- stand_in(data, preparation$cells, runtime)
  if (is.null(preparation$centers)) data else center_groups(data, preparation$centers)
}
