# The independent units on which correlations are bet, and which of them train. Both follow
# from the labels and the seed, and from no value in the data.
#
# A draw, which all pairs of columns share, has these for its observations:
#   x       the rows or, with groups, halved differences of two rows of a group
#   center  the known mean of `x`, or NULL
#   unit    each one's unit, or NULL if each copy of a row is a unit
#   case    its weight, over the mean weight of a training unit, or NULL for ones
#   count   how many equal ones it stands for, or NULL for ones
#   copies  how many of those are judged
#   aside   whether the fit set it, or one of its two rows, aside
#   train   those that pilots learn from; one that stands for several may be repeated
# and the number of units that train (`size`), the number of judged `units`, and the `worth`
# of a unit in rows.

# The most units that train, and the most copies of their rows that a pilot reads.
most_training <- 10000

# Differences need single rows, so they come from at most this many of a table's copies. Its number
# of lines depends on the values, so that may play no part.
most_copies <- 250000

# A block of this many rows loses a quarter of them to its mean, and has six differences.
block_rows <- 4L

draw_units <- function(fit) {
  data <- fit$data
  data$aside <- which(!is.na(fit$weights)) %in% fit$outliers
  # In the rows' order, because a factor's levels may have been sorted by the data.
  data$unit <- if (!is.null(data$cluster)) first_seen(data$cluster)
  data$center <- if (fit$settings$centering == "known") unname(fit$center)
  # A weight can underflow beside the heaviest.
  if (!is.null(data$case)) data$case <- pmax(data$case, .Machine$double.xmin)
  data$worth <- 1
  # A saved fit may have no seed. It gets a fixed one, so that every call has the same target.
  seed <- c(fit$settings$seed, 0L)[1L]
  with_private_seed(seed, stream = -1L, {
    split_units(if (is.null(data$group)) data else within_groups(data))
  })
}

split_units <- function(data) {
  count <- multiply(rep(1, nrow(data$x)), data$count)
  total <- if (is.null(data$unit)) sum(count) else max(data$unit, 0)
  size <- min(ceiling(2 * sqrt(total / data$worth)), total %/% 2, most_training)
  drawn <- sample.int(total, size)
  trains <- if (is.null(data$unit)) {
    tabulate(expanded_rows(drawn, count), length(count))
  } else {
    count * (data$unit %in% drawn)
  }
  case <- if (!is.null(c(data$case, data$unit))) multiply(rep(1, length(count)), data$case)
  list(
    x = unname(data$x), center = data$center, unit = data$unit, count = data$count,
    case = if (!is.null(case)) pmin(case / (sum(case * trains) / size), 1e60),
    copies = count - trains, aside = data$aside,
    train = expanded_rows(spaced_positions(sum(trains), most_training), trains),
    size = size, units = total - size, worth = data$worth
  )
}

# Grouped `data` as differences, which need no centre. A unit is a block of rows of one group,
# or of two clusters. Its weighted differences add up to its rows' scatter about their own mean.
within_groups <- function(data) {
  count <- multiply(rep(1, nrow(data$x)), data$count)
  wanted <- if (is.null(data$count)) length(count) else min(sum(count), most_copies)
  rows <- expanded_rows(sample.int(sum(count), wanted), count)
  group <- first_seen(data$group[rows])
  if (is.null(data$unit)) {
    unit <- block <- deal_blocks(group, block_rows)
    ends <- pairs_within(block)
  } else {
    cluster <- first_seen(data$unit[rows])
    # Clusters that share a group make the best partners.
    unit <- deal_blocks(vapply(split(group, cluster), min, 0L), 2L)[cluster]
    turn <- place_among(first_seen(cluster + as.double(max(cluster)) * group))
    block <- deal_blocks(first_seen(unit + as.double(max(unit)) * group), 2L, turn)
    ends <- pairs_within(block)
    # A difference within a cluster lacks the variation between clusters, if its group has any.
    spans <- group %in% group[cluster != cluster[match(group, group)]]
    ends <- ends[cluster[ends[, 1L]] != cluster[ends[, 2L]] | !spans[ends[, 1L]], , drop = FALSE]
  }
  case <- multiply(rep(1, length(rows)), data$case[rows])
  share <- case / rowsum(case, block)[block]
  first <- rows[ends[, 1L]]
  second <- rows[ends[, 2L]]
  list(
    x = data$x[first, , drop = FALSE] / 2 - data$x[second, , drop = FALSE] / 2,
    center = numeric(ncol(data$x)), unit = first_seen(unit[ends[, 1L]]),
    case = case[ends[, 1L]] * share[ends[, 2L]], aside = data$aside[first] | data$aside[second],
    worth = if (is.null(data$unit)) mean(tabulate(block)[tabulate(block) > 1L]) - 1 else 1
  )
}

# Each item's place among those that have its `code`, taken in the order of `turn`.
place_among <- function(code, turn = seq_along(code)) {
  replace(code, order(code, turn), sequence(tabulate(code)))
}

# Cuts the items of each `code` into the fewest blocks of at most `most`, as even as can be,
# and gives each item's block.
deal_blocks <- function(code, most, ...) {
  sizes <- tabulate(code)
  blocks <- ceiling(sizes / most)
  (cumsum(blocks) - blocks)[code] + ceiling(place_among(code, ...) * blocks[code] / sizes[code])
}

# A row for every two items of one `block`, with their positions.
pairs_within <- function(block) {
  at <- order(block)
  earlier <- sequence(tabulate(block)) - 1L
  later <- rep(seq_along(at), earlier)
  cbind(at[later - sequence(earlier)], at[later])
}
