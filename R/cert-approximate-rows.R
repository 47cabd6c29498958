# The rows' influence on a fit's estimate, summed over units that are independent:
# rows, pairs, clusters or blocks of time.

# A series of n rows is cut into this many times n^(1/3) blocks. Long blocks take
# in persistent volatility, and the t quantile pays for their small number.
time_block_factor <- 1.25

# The most correlation allowed for between neighbouring blocks. It triples an error.
most_carry_over <- 0.8

# Two units would give two influence values that mirror each other.
fewest_units <- 3L

# The sample (cert-approximate-errors.R) of a fit that keeps its complete rows. It adds:
#   rows        the kept ones: centred, pulled in by sqrt(weight), and scaled to variance 1
#   mass        their shares of the case weights, all copies of a row together
#   copies      how many identical units each stands for, or NULL for one
#   unit        their units' codes, or NULL if each is its own
#   group       their groups' positions
#   spent       the share of the variance that the centres take
#   correction  the factor on an influence for the centres' degrees of freedom
#   simple      whether each row is one unit
#   members     for differences of dependent rows, those rows as a list like this
#               one, with the `pair` that each belongs to
row_sample <- function(fit) {
  data <- fit$data
  design <- row_design(fit)
  kept <- which(design$weight > 0 & design$case > 0)
  copies <- as.double(design$count[kept])
  group <- as.double(design$group[kept])
  sample <- list(
    rows = pulled_rows(fit, kept, design$weight[kept]),
    mass = design$case[kept] / sum(design$case[kept]), cov = fit$cov, group = group,
    influence = product_influence, centers = center_influence
  )
  sample <- c(sample, independent_units(data, kept, sample$mass))
  if (!is.null(data$pair)) {
    sample <- paired_sample(sample, data$pair[kept])
    copies <- group <- rep(1, nrow(sample$rows))
  }
  if (is.null(sample$unit)) sample$units <- sum(copies)
  if (is.null(sample$unit) && any(copies > 1)) sample$copies <- copies
  groups <- length(unique(group))
  check_enough_units(sample, sum(copies), groups)
  # The shares of the variance that one centre would take, and that the groups' take.
  squares <- sample$mass^2 / copies
  sample$spent <- spent <- sum(rowsum(squares, group) / rowsum(sample$mass, group))
  sample$correction <- if (groups > 1L) sqrt((1 - sum(squares)) / (1 - spent)) else 1
  sample$size <- (1 - spent) / sum(squares) + 1
  sample$simple <- is.null(sample$unit) && is.null(sample$copies)
  if (fit$shrinkage > 0) {
    divisor <- 1 - spent * (fit$settings$centering == "estimated")
    sample$cov[] <- fit$inflation * inner_products(sample$rows * sqrt(sample$mass)) / divisor
  }
  standardise_sample(sample)
}

# The rows `at` of a fit's own data, about their centres and pulled in by the roots of their
# `weight`. That goes through working rows, because the weight of a row near 1e300 is that of
# its shortened form.
pulled_rows <- function(fit, at, weight) {
  pilot <- list(center = unname(fit$center), scale = fit$pilots[[1L]]$scale)
  x <- fit$data$x
  if (!is.null(fit$data$group)) {
    x <- subtract_centers(x, fit$centers, fit$data$group)
    pilot$center <- 0 * pilot$center
  }
  t(working_rows(x, at, pilot, sqrt(weight)))
}

check_enough_units <- function(sample, count, groups) {
  if (sample$units < fewest_units || count <= groups) {
    abort(
      "size", "Approximate intervals need at least ", fewest_units, " ", sample$kind,
      " behind the estimate, and more rows than groups."
    )
  }
}

independent_units <- function(data, kept, mass) {
  if (!is.null(data$cluster)) {
    codes <- data$cluster[kept]
    kind <- "clusters"
  } else if (isTRUE(data$ordered)) {
    squares <- mass^2 / multiply(1, data$count[kept])
    blocks <- max(ceiling(time_block_factor / sum(squares)^(1 / 3)), 2L * fewest_units)
    codes <- floor((cumsum(mass) - mass / 2) * blocks)
    kind <- "blocks of time"
  } else {
    return(list(unit = NULL, units = NULL, kind = "rows"))
  }
  unit <- first_seen(codes)
  list(unit = unit, units = max(unit), kind = kind)
}

paired_sample <- function(sample, pair) {
  pair <- first_seen(pair)
  ends <- matrix(order(pair), 2L)
  if (!is.null(sample$unit)) {
    sample$members <- c(sample[c("rows", "mass", "unit")], list(pair = pair))
  }
  rows <- sample$rows
  sample$rows <- (rows[ends[1L, ], , drop = FALSE] - rows[ends[2L, ], , drop = FALSE]) / sqrt(2)
  sample$mass <- sample$mass[ends[1L, ]] + sample$mass[ends[2L, ]]
  sample
}

standardise_sample <- function(sample) {
  spread <- sqrt(colSums((sample$rows * sqrt(sample$mass))^2))
  sample$rows <- divide_columns(sample$rows, spread)
  if (!is.null(sample$members)) sample$members$rows <- divide_columns(sample$members$rows, spread)
  sample
}

# Every row's influence comes from here. `left` and `right` pick linear forms of the
# standardised rows: column positions, or a matrix with a form in each column; NULL
# for `right` repeats `left`. Returns the `mean` of each product of two forms, and
# `values`, with a column for each product: what each row of `part` adds to that mean.
row_influence <- function(part, left, right) {
  form <- function(by) if (is.matrix(by)) part$rows %*% by else part$rows[, by, drop = FALSE]
  values <- part$mass * if (is.null(right)) form(left)^2 else form(left) * form(right)
  mean <- colSums(values)
  list(mean = mean, values = values - tcrossprod(part$mass, mean))
}

# As row_influence(), with a row of `values` for each unit. A column's sum of squares
# estimates the variance of its mean, so a row that stands for several identical
# units holds the value of one, times the root of their number.
product_influence <- function(sample, left, right = NULL) {
  # A unit pulls the mean toward itself, which hides a share of its deviation.
  by_unit <- function(values, part) {
    if (is.null(part$unit)) {
      return(values / sqrt(multiply(1, part$copies) - part$mass))
    }
    rowsum(values, part$unit) / sqrt(1 - drop(rowsum(part$mass, part$unit)))
  }
  found <- row_influence(sample, left, right)
  members <- sample$members
  values <- if (is.null(members)) {
    by_unit(found$values, sample)
  } else {
    # A difference's product is the mean of its two rows' own, which go to their
    # units, and a cross term that no other pair shares.
    own <- row_influence(members, left, right)$values
    rbind(by_unit(own, members), found$values - rowsum(own, members$pair))
  }
  list(mean = found$mean, values = unname(values) * sample$correction)
}

# As the `values` of product_influence(), for the standardised centres of `count` groups,
# one group after another. They are NA for a group of under two units.
center_influence <- function(sample, count) {
  group <- first_seen(sample$group)
  share <- sample$mass / rowsum(sample$mass, group)[group]
  values <- share * (sample$rows - rowsum(share * sample$rows, group)[group, , drop = FALSE])
  at <- cbind(seq_along(group), sample$group)
  if (!is.null(sample$unit)) {
    at[, 1L] <- sample$unit
    cell <- sample$unit + sample$units * sample$group
    values <- rowsum(values, cell, reorder = FALSE)
    share <- drop(rowsum(share, cell, reorder = FALSE))
    at <- at[!duplicated(cell), , drop = FALSE]
  }
  left <- pmax(multiply(1, sample$copies) - share, 0)
  values <- values * sqrt((1 - sample$spent) / left)
  do.call(cbind, lapply(seq_len(count), function(k) {
    own <- which(at[, 2L] == k)
    out <- matrix(0, max(at[, 1L]), ncol(values))
    out[at[own, 1L], ] <- values[own, ]
    if (sum(left[own]) > 0.5) out else out * NA
  }))
}

# Volatility can outlast a block of time. Each column of influence `values` grows
# by the long-run factor of a first-order autoregression on its blocks, whose
# coefficient has Kendall's correction for its bias.
allow_for_carry_over <- function(values, sample) {
  if (sample$kind != "blocks of time") {
    return(values)
  }
  count <- sample$units
  earlier <- seq_len(count - 1L)
  lagged <- colSums(values[earlier, , drop = FALSE] * values[earlier + 1L, , drop = FALSE])
  lagged <- lagged / pmax(colSums(values^2), .Machine$double.xmin)
  lagged <- pmin(pmax(lagged + (1 + 3 * lagged) / count, 0), most_carry_over)
  values * rep(sqrt((1 + lagged) / (1 - lagged)), each = nrow(values))
}

# The most influence values that are held at a time.
batch_values <- 2^21

# The positions 1 to `count`, in batches of `width` values each.
batches <- function(count, width, most = batch_values) {
  size <- max(most %/% width, 1)
  lapply(seq_len(ceiling(count / size)), function(k) ((k - 1) * size + 1):min(k * size, count))
}
