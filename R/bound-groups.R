# Groups in the bounds. A few groups take their centres from training rows. The target then includes
# those centres' squared error, so many groups take none: the bounds see differences of random pairs
# of rows from one group and one fold, which have the covariance within the group.

# The centres' error raises the target by about the number of groups over that of training rows.
# That may be 1 / sqrt(n), which is under one standard error of a variance.
too_many_centres <- function(sample) {
  training <- min(sample$sizes[1L], length(sample$rows))
  nrow(sample$preparation$centers) / max(training, 1) > 1 / sqrt(sum(sample$sizes))
}

# A group needs this many training rows for a centre.
fewest_training <- 3L

# How many training observations are left to measure the spread.
spare_training <- function(sample, differenced) {
  trains <- sample$rows[sample$data$fold[sample$rows] == 1L]
  counts <- tabulate(multiply(rep(1L, length(trains)), sample$data$group[trains]))
  if (differenced) sum(counts %/% 2L) else sum(counts[counts >= fewest_training] - 1L)
}

# The `split` with its training rows as its `own` matrix: their differences, or else the rows about
# `centers` from them alone. `given` is the sample's data before any centring.
group_split <- function(split, given, differenced, settings) {
  if (differenced) {
    split$own <- pair_differences(given$x, group_pairs(given$group, split$train, settings$seed, 0L))
  } else {
    code <- first_seen(given$group[split$train])
    data <- take_observations(given, split$train[tabulate(code)[code] >= fewest_training])
    split$centers <- learn_groups(list(data = data, rows = seq_along(data$group)), settings)$centers
    split$own <- center_groups(data, split$centers)$x
  }
  replace(split, c("train", "differenced"), list(seq_len(nrow(split$own)), differenced))
}

# Random pairs of those `rows` that share a `group`, as the columns of a matrix.
group_pairs <- function(group, rows, seed, stream) {
  rows <- rows[with_private_seed(seed, sample.int(length(rows)), -2L - stream)]
  code <- first_seen(group[rows])
  counts <- tabulate(code)
  matrix(rows[order(code)][sequence(counts) <= rep(even(counts), counts)], 2L)
}

# The observations `x` that a split judges in place of those `rows` of the `judged` ones, and in the
# columns of `members` the rows behind each.
group_observations <- function(split, rows, judged) {
  given <- judged$given
  if (split$differenced) {
    members <- group_pairs(given$group, rows, judged$settings$seed, 1L + sum(judged$chunk))
    return(list(x = pair_differences(given$x, members), members = members))
  }
  data <- center_groups(take_observations(given, rows), split$centers)
  centred <- !is.na(data$group)
  list(x = data$x[centred, , drop = FALSE], members = t(rows[centred]))
}
