# What is done to rows before a pilot sees them.
#
# A preparation has the model that fills in `cells` (step-fill.R), the groups'
# `centers` (step-groups.R), or both; or it is NULL.

# The sample with its `preparation`, and with prepared rows. With groups it keeps those rows
# `uncentred` too.
prepare_sample <- function(sample, settings) {
  if (needs_filling(sample, settings)) {
    members <- sample_members(sample)
    sample$data <- take_observations(sample$data, members)
    sample$rows <- match(sample$rows, members)
    sample$preparation <- list(cells = learn_cells(sample, settings))
    sample$data <- stand_in(sample$data, sample$preparation$cells, settings$runtime)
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
sample_members <- function(sample) sort(union(sample$rows, first_of_groups(sample$data$group)))

prepare_observations <- function(data, preparation, runtime) {
  if (!is.null(preparation$cells)) data <- stand_in(data, preparation$cells, runtime)
  if (is.null(preparation$centers)) data else center_groups(data, preparation$centers)
}
