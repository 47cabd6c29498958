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
