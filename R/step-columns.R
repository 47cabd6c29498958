# What the cell model (step-cells.R) knows of each column on its own.

# A column is skewed if one side ends within this many spreads where a Gaussian's takes 2,
# by two standard errors. The margin is for bad cells, which widen the spread.
short_side <- 1.5

# column_summary(), with the number of `groups` that give each column a centre, and its
# `floor`: the least standard deviation that a cell of a tied or skewed column is judged by.
# `center` is the known one, or NULL.
describe_columns <- function(data, center, runtime) {
  if (max(data$group) == 1L) {
    columns <- c(column_summary(data$x, center, runtime), list(groups = is.null(center)))
    own <- if (is.null(center)) columns else column_summary(data$x, NULL, runtime)
    deviations <- function(j) data$x[, j] - own$center[j]
  } else {
    columns <- own <- grouped_summary(data, runtime)
    deviations <- function(j) own$residuals[, j]
  }
  excess <- vapply(seq_along(own$spread), function(j) tail_excess(deviations(j), own$spread[j]), 0)
  columns$floor <- pmax(columns$step, excess * own$spread) / 2
  columns
}

# How many spreads further than a Gaussian's a column's long tail may go. Bad cells can
# lengthen a side of a column, but only skewness or ties shorten one. So the short side gives
# the `bend` of a log-normal law. That is read at three standard deviations, and believed up
# to twice the long side. A side ends where a fortieth of the `deviations` lie beyond it.
tail_excess <- function(deviations, spread) {
  # Counting rules most columns out, and is much quicker than sorting.
  limit <- short_side * spread
  beyond <- min(sum(deviations > limit, na.rm = TRUE), sum(deviations < -limit, na.rm = TRUE))
  if (beyond > length(deviations) / 40 + 1) {
    return(0)
  }
  ends <- abs(stats::quantile(deviations, c(1, 39) / 40, na.rm = TRUE, names = FALSE)) / spread
  bend <- min(3 * (log(short_side / min(ends)) - 2 / sqrt(sum(!is.na(deviations)))), 1)
  if (isTRUE(bend > 0)) min(expm1(3 * bend) / bend - 3, 2 * max(ends)) else 0
}

# The summary of the `residuals` from each group's medians. A group that lacks a column
# takes the overall median.
grouped_summary <- function(data, runtime) {
  x <- data$x
  overall <- column_summary(x, NULL, runtime)$center
  own <- lapply(split(seq_len(nrow(x)), data$group), function(rows) {
    column_summary(x[rows, , drop = FALSE], NULL, runtime)
  })
  gather <- function(name) matrix(vapply(own, `[[`, overall, name), ncol(x))
  count <- gather("count")
  center <- ifelse(count > 0, gather("center"), overall)
  residuals <- subtract_centers(x, t(center), data$group)
  # The middle cell of a group is its median, which is no sign of ties.
  residuals[which(residuals == 0 & t(count %% 2 == 1 & count < 8)[data$group, ])] <- NA
  c(column_summary(residuals, 0 * overall, runtime)[c("spread", "step")], list(
    center = center, count = rowSums(count), groups = rowSums(count > 0), residuals = residuals
  ))
}

# For each column its distinct values, rising, if one of them fills a quarter of it.
# Only a column with a `floor` can be so tied.
tied_values <- function(x, floor) {
  values <- vector("list", length(floor))
  for (j in which(floor > 0)) {
    seen <- unname(x[!is.na(x[, j]), j])
    if (4 * max(tabulate(match(seen, seen))) > length(seen)) values[[j]] <- sort(unique(seen))
  }
  values
}

# The stand-ins `x`, with each hole of a tied column moved to the column's nearest value.
# Values in between would hide the ties from the pilot, which would then take the rarer
# ones for outliers. A row stays as it was if the move would break a collinearity.
keep_ties <- function(x, holed, group, model, runtime) {
  tied <- which(lengths(model$values) > 1L)
  if (length(tied) == 0L) {
    return(x)
  }
  moved <- x
  for (j in tied) {
    holes <- which(is.na(holed[, j]))
    moved[holes, j] <- nearest_values(x[holes, j], model$values[[j]])
  }
  distance <- function(x) fill_rows(x, group, model, runtime)$distance
  broken <- distance(moved) > 10 * (distance(x) + 1)
  moved[broken, ] <- x[broken, ]
  moved
}

# For each of `x`, the nearest of the rising `values`.
nearest_values <- function(x, values) {
  values[findInterval(x, values[-1L] / 2 + values[-length(values)] / 2) + 1L]
}

# A matrix with each column's least and greatest value. A column with none has no limits.
column_ranges <- function(x) {
  vapply(seq_len(ncol(x)), function(j) {
    if (all(is.na(x[, j]))) c(-Inf, Inf) else range(x[, j], na.rm = TRUE)
  }, c(0, 0))
}
