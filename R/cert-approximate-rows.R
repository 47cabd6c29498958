# The rows' influence on a fit's estimate, summed over units that are independent:
# rows, pairs, clusters or blocks of time.

# A series of n rows is cut into this many times n^(1/3) blocks. Long blocks take
# in persistent volatility, and the t quantile pays for their small number.
time_block_factor <- 1.25

# The most correlation allowed for between neighbouring blocks. It triples an error.
most_carry_over <- 0.8

# Two units would give two influence values that mirror each other.
fewest_units <- 3L

# The kept observations of an in-memory fit, as a list.
# * `rows`: centred, pulled in by sqrt(weight), and scaled to variance 1.
# * `mass`: their shares of the case weights.
# * `unit`: their units' codes, or NULL if each is its own. `units` counts them,
#   and `kind` names them.
# * `cov`: the estimate before any shrinkage.
# * `correction`: the factor on an influence for the centres' degrees of freedom.
# * `members`: for differences of dependent rows, those rows as a list like this
#   one, with the `pair` that each belongs to.
influence_sample <- function(fit) {
  if (!is.null(fit$filling)) {
    return(filled_sample(fit))
  }
  data <- fit$data
  weight <- unname(fit$weights[!is.na(fit$weights)])
  case <- if (is.null(data$case)) rep(1, length(weight)) else data$case
  kept <- which(weight > 0 & case > 0)
  centers <- if (is.null(data$group)) {
    rep(fit$center, each = length(kept))
  } else {
    fit$centers[data$group[kept], , drop = FALSE]
  }
  sample <- list(
    rows = unname(data$x[kept, , drop = FALSE] - centers) * sqrt(weight[kept]),
    mass = case[kept] / sum(case[kept])
  )
  sample <- c(sample, independent_units(data, kept, sample$mass))
  if (is_paired(fit$settings)) sample <- paired_sample(sample, data$pair[kept])
  groups <- if (is.null(data$group)) 1 else length(unique(data$group[kept]))
  count <- nrow(sample$rows)
  if (is.null(sample$unit)) sample$units <- count
  check_enough_units(sample, count, groups)
  sample$correction <- sqrt((count - 1) / (count - groups))
  sample$cov <- fit$cov
  if (fit$shrinkage > 0) {
    lost <- if (fit$settings$centering == "estimated") groups * sum(sample$mass^2) else 0
    sample$cov[] <- fit$inflation * inner_products(sample$rows * sqrt(sample$mass)) / (1 - lost)
  }
  standardise_sample(sample)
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
    blocks <- max(ceiling(time_block_factor / sum(mass^2)^(1 / 3)), 2L * fewest_units)
    codes <- floor((cumsum(mass) - mass / 2) * blocks)
    kind <- "blocks of time"
  } else {
    return(list(unit = NULL, units = NULL, kind = "rows"))
  }
  unit <- match(codes, unique(codes))
  list(unit = unit, units = max(unit), kind = kind)
}

paired_sample <- function(sample, pair) {
  pair <- match(pair, unique(pair))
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
  divide <- function(rows) rows / rep(replace(spread, spread == 0, 1), each = nrow(rows))
  sample$rows <- divide(sample$rows)
  if (!is.null(sample$members)) sample$members$rows <- divide(sample$members$rows)
  sample
}

# Every influence value comes from here. `left` and `right` pick linear forms of
# the standardised rows: column positions, or a matrix with a form in each column.
# Returns the `mean` of each product of two forms, and `values`, with a column for
# each product and a row for each unit. A column's sum of squares estimates the
# variance of its mean.
product_influence <- function(sample, left, right = NULL) {
  if (!is.null(sample$moves)) {
    return(filled_influence(sample, left, right))
  }
  products <- function(rows) {
    form <- function(by) if (is.matrix(by)) rows %*% by else rows[, by, drop = FALSE]
    if (is.null(right)) form(left)^2 else form(left) * form(right)
  }
  values <- products(sample$rows) * sample$mass
  mean <- colSums(values)
  values <- values - tcrossprod(sample$mass, mean)
  # A unit pulls the mean toward itself, which hides a share of its deviation.
  by_unit <- function(values, part) {
    if (is.null(part$unit)) {
      return(values / sqrt(1 - part$mass))
    }
    rowsum(values, part$unit) / sqrt(1 - drop(rowsum(part$mass, part$unit)))
  }
  members <- sample$members
  values <- if (is.null(members)) {
    by_unit(values, sample)
  } else {
    # A difference's product is the mean of its two rows' own, which go to their
    # units, and a cross term that no other pair shares.
    own <- products(members$rows) * members$mass
    own <- own - tcrossprod(members$mass, colSums(own))
    rbind(by_unit(own, members), values - rowsum(own, members$pair))
  }
  list(mean = mean, values = unname(values) * sample$correction)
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
