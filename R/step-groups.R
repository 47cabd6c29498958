# Groups: each gets a robust centre, and the engine sees the residuals. The
# estimate later moves each centre to the mean of its group's clipped rows.

# Beside the sample, this many rows of every group serve for its centre, so that
# a small group has one however large the data are.
group_quota <- 25L

# The positions of each group's first `group_quota` rows: none, if `group` is NULL.
first_of_groups <- function(group) {
  code <- first_seen(group)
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
  if (settings$screen) {
    kept <- replace(rep(TRUE, nrow(x)), shared, pilot$kept)
    # Medians also break relations among columns, which can fail a whole group. Its nearer half
    # then gives the mean. The margin is for ties.
    lost <- which(!code %in% code[kept])
    score <- judge_rows(residuals, lost, pilot, settings)$score
    kept[lost] <- score <= 1.001 * stats::ave(score, code[lost], FUN = stats::median)
    means <- centers + rowsum(residuals * kept / tabulate(code[kept])[code], code)
    for (j in seq_len(ncol(x))) {
      centers[, j] <- tied_centers(means[, j], centers[, j], x[, j], residuals[shared, j])
    }
  }
  dimnames(centers) <- list(levels(group), NULL)
  list(centers = centers, alone = members[-shared])
}

# A column's centres, near its groups' `means`, such that the pilot still sees its ties.
# Otherwise it would take one step of a discrete column for empty space. `residuals` are about the
# `medians`. Where they mostly repeat, a centre is one of the column's `values`.
tied_centers <- function(means, medians, values, residuals) {
  if (2 * sum(residuals == 0) > length(residuals)) {
    return(medians)
  }
  if (2 * length(unique(residuals)) > length(residuals)) {
    return(means)
  }
  # Rounding must not decide where a mean half-way between two values goes.
  nearest_values(means + 1e-4 * stats::median(abs(residuals)), sort(unique(values)))
}

group_medians <- function(x, code) {
  count <- tabulate(code)
  middle <- cumsum(count) - (count - 1) / 2
  matrix(nrow = length(count), apply(x, 2L, function(values) {
    sorted <- values[order(code, values)]
    sorted[floor(middle)] / 2 + sorted[ceiling(middle)] / 2
  }))
}

subtract_centers <- function(x, centers, code) within_range(x - centers[code, , drop = FALSE])

# Observations as residuals, with their groups as rows of `centers`.
center_groups <- function(data, centers) {
  data$group <- match(as.character(data$group), rownames(centers))
  data$x <- subtract_centers(data$x, centers, data$group)
  data
}
