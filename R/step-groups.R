# Groups: each gets a robust centre, and the engine sees the residuals. The
# estimate later moves each centre to the mean of its group's clipped rows.

# Beside the sample, this many rows of every group serve for its centre, so that
# a small group has one however large the data are.
group_quota <- 25L

# The positions of each group's first `group_quota` rows.
first_of_groups <- function(group) {
  code <- match(group, unique(group))
  order(code)[sequence(tabulate(code)) <= group_quota]
}

# The `centers`, as rows named by the groups, and which rows of the sample are
# `alone` in their group: their residuals are 0, and say nothing of the spread.
learn_groups <- function(sample, settings) {
  members <- sample_members(sample)
  group <- group_factor(sample$data$group[members])
  code <- as.integer(group)
  x <- sample$data$x[members, , drop = FALSE]
  shared <- which(tabulate(code)[code] > 1L)
  if (length(members) - nlevels(group) < 4L) {
    abort(
      "size", "The ", count_of(nlevels(group), "group"), " leave fewer than 4 rows to ",
      "measure the spread within them, after one for each centre."
    )
  }
  centers <- group_medians(x, code)
  residuals <- subtract_centers(x, centers, code)
  pilot <- screening_pilot(residuals, shared, settings, numeric(ncol(x)))
  # Medians of a few rows distort the residuals' shape, so they only start the
  # search for each group's mean without its outliers.
  kept <- replace(rep(TRUE, nrow(x)), shared, pilot$kept)
  if (settings$screen) {
    count <- tabulate(code[kept], nlevels(group))
    shifts <- rowsum(residuals * kept / pmax(count, 1)[code], code)
    # A mostly tied column keeps its medians, so that the pilot still sees its ties.
    shifts[, colMeans(residuals[shared, , drop = FALSE] == 0) > 0.5] <- 0
    centers <- centers + shifts
  }
  dimnames(centers) <- list(levels(group), NULL)
  list(centers = centers, alone = members[-shared])
}

# A group needs this many training rows for its other rows to enter the bounds.
fewest_training <- 3L

# Which of the labels `group` are common enough among the `training` ones.
is_trained <- function(group, training) {
  group %in% unique(training)[tabulate(match(training, unique(training))) >= fewest_training]
}

# A split for the bounds, with `centers` from its training rows alone, and those rows about
# them as `own`. `given` is the sample's data before any centring.
center_split <- function(split, given, settings) {
  group <- given$group[split$train]
  data <- take_observations(given, split$train[is_trained(group, group)])
  split$train <- seq_along(data$group)
  split$centers <- learn_groups(list(data = data, rows = split$train), settings)$centers
  split$own <- center_groups(data, split$centers)$x
  split
}

group_medians <- function(x, code) {
  count <- tabulate(code)
  middle <- cumsum(count) - (count - 1) / 2
  matrix(nrow = length(count), apply(x, 2L, function(values) {
    sorted <- values[order(code, values)]
    sorted[floor(middle)] / 2 + sorted[ceiling(middle)] / 2
  }))
}

subtract_centers <- function(x, centers, code) {
  largest <- .Machine$double.xmax
  pmax(pmin(x - centers[code, , drop = FALSE], largest), -largest)
}

# Observations as residuals, with their groups as rows of `centers`.
center_groups <- function(data, centers) {
  data$group <- match(as.character(data$group), rownames(centers))
  data$x <- subtract_centers(data$x, centers, data$group)
  data
}

# A row for each of `count` groups: its kept rows' case weights, their squares,
# and their pulled-in working rows, each added up.
sum_groups <- function(data, split, block, count) {
  case <- multiply(split$kept, split$cases)
  rows <- t(working_rows(data$x, block$rows, block$pilot)) * block$vectors$pulled
  copies <- if (is.null(split$copies)) 1 else split$copies
  found <- rowsum(cbind(case, case^2 / copies, rows), data$group)
  sums <- matrix(0, count, ncol(found))
  sums[as.integer(rownames(found)), ] <- found
  sums
}

# As recentring(), about each group's own mean.
group_recentring <- function(sums, scale, centers) {
  mass <- replace(sums[, 1L], sums[, 1L] == 0, Inf)
  means <- t(sums[, -(1:2), drop = FALSE] / mass) * scale
  centers <- centers + t(means)
  list(
    center = drop((sums[, 1L] / sum(sums[, 1L])) %*% centers), centers = centers,
    expansion = new_expansion(0 * scale, means, -sums[, 1L]), spent = sum(sums[, 2L] / mass)
  )
}
