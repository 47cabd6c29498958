# The plan, fixed by the folds' sizes before screening, and each fold's pilot,
# learnt from the other folds alone. The certificate rests on that separation.

# The most rows that each fold lends to the others' pilots.
pilot_quota <- function(settings, d, folds) {
  rows <- settings$pilot_rows
  if (is.null(rows)) rows <- min(max(2^19 %/% d, 2^11), 2^17)
  if (settings$plain) Inf else ceiling(rows / (folds - 1))
}

# Rising levels, for `training` rows in the smallest training set.
level_grid <- function(training, rho, gamma = NULL) {
  lowest <- min(1 / 4, 1 / training)
  steps <- floor(log(0.5 / lowest) / log(rho) + 1e-9)
  grid <- 0.5 / rho^(steps:0)
  for (level in c(lowest, gamma)) {
    grid <- c(grid[grid < level * (1 - 1e-9)], level, grid[grid > level * (1 + 1e-9)])
  }
  grid
}

# A pilot that sees only some of its training rows extends their tail, for up to
# this many doublings of the rows. The limit keeps the grid bounded.
most_doublings <- 8

# `sizes` are the folds' sizes, and `lent` how many rows each lends to pilots.
new_plan <- function(sizes, lent, d, columns, settings) {
  doublings <- pmin.int(log2((sum(sizes) - sizes) / (sum(lent) - lent)), most_doublings)
  training <- min(sum(sizes) - sizes, (sum(lent) - lent) * 2^most_doublings)
  # The extra halving gives a level whose radius is the largest training norm.
  if (!settings$plain) training <- 2 * training
  grid <- level_grid(training, settings$rho, settings$gamma)
  cells <- length(sizes) * length(grid)
  list(
    sizes = sizes, d = d, columns = columns, grid = grid, cells = cells,
    center = fixed_center(settings, columns, d), doublings = doublings,
    blocks = block_counts(sizes, cells, settings), whole_norms = settings$plain
  )
}

# The paper's number of median-of-means blocks.
published_blocks <- function(cells, delta) ceiling(8 * log(4 * cells / delta))

block_counts <- function(sizes, cells, settings) {
  published <- published_blocks(cells, settings$delta)
  counts <- if (settings$plain) {
    published
  } else if (!is.null(settings$block_size)) {
    sizes %/% settings$block_size
  } else if (settings$screen) {
    1 # the screen has done the median's job
  } else {
    pmin(published, sizes %/% 4)
  }
  pmax.int(pmin.int(counts, sizes), 1)
}

# `lent` lists, for each fold, the rows of `x` that it lends.
train_pilots <- function(x, lent, plan, settings) {
  lapply(seq_along(lent), function(k) {
    rows <- unlist(lent[-k])
    # In the matrix's own order they are much faster to read.
    if (length(rows) > 4096L) rows <- sort.int(rows, method = "radix")
    train_pilot(x, rows, plan, k, settings)
  })
}

train_pilot <- function(x, rows, plan, fold, settings) {
  .Call(C_pilot, list(
    x = x, rows = rows, center = plan$center, gamma = plan$grid,
    judged = sum(plan$sizes), doublings = plan$doublings[fold],
    scale = settings$scale, screen = settings$screen,
    max_share = settings$max_share
  ), settings$machine)
}

# At most `count` of `rows`, evenly spaced.
thin <- function(rows, count) {
  if (length(rows) <= count) {
    return(rows)
  }
  rows[ceiling(seq_len(count) * (length(rows) / count) - 0.5)]
}

# A centre to report for a paired fit, which judges no row by one.
robust_center <- function(x, settings) {
  rows <- thin(seq_len(nrow(x)), pilot_quota(settings, ncol(x), 2L))
  train_pilot(x, rows, list(grid = 0.5, sizes = nrow(x), doublings = 0), 1L, settings)$center
}

# Judges observations() by their folds' pilots. Returns `folds`, for the sums, and
# each row's `fold`, `norm` and `score`. The folds' rows go to `store`; if it is
# NULL, each fold has them as the columns of a matrix `z`.
judge_folds <- function(data, pilots, store, machine) {
  .Call(C_judge, list(
    x = data$x, folds = data$folds, pilots = pilots, store = store
  ), machine)
}

# Every judged row's `norm` over its fold's `radius`, and its `weight`.
weigh_rows <- function(judged, radius, machine) {
  rows <- judged[c("fold", "norm", "score")]
  .Call(C_weights, c(rows, list(radius = radius)), machine)
}

# As judge_folds() and weigh_rows(), for all of `x` under one pilot.
judge_alone <- function(x, pilot, level) {
  data <- list(x = x, folds = list(seq_len(nrow(x))))
  store <- new_store()
  on.exit(free_store(store))
  judged <- judge_folds(data, list(pilot), store, new_machine())
  weighed <- weigh_rows(judged, pilot$radius[level], new_machine())
  c(weighed, judged["score"])
}
