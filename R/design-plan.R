# The plan of a fit: its grid and its blocks. Both follow from sizes before
# screening, and from nothing else in the data.
#
# A sample has
#   data      observations (design-observations.R), of which only `rows` may be
#             read; they are uniform over all, and `data$fold` has their folds
#   whole     whether `rows` were all the observations
#   sizes     the observations in each fold
#   columns   the columns' names, or NULL
#   counts    how many rows were `given` and `omitted`, and how many cells `na.action`
#             `filled` in or left `missing`
#   weighted  whether the rows have unequal case weights
#   ordered   whether they are a time series
#   chunked   TRUE if they come in chunks
# and, once prepared, the `preparation` of step-prepare.R.

# Up to these sizes the estimate's pilot sees every row, and so needs no seed.
whole_rows <- 20000
whole_values <- 2e6

# Beyond them a pilot sees about this many values, within these numbers of rows.
pilot_values <- 2^19
pilot_range <- c(2^11, 2^17)

# The certificate's pilot takes this multiple of the square root of the rows. Its
# errors cost about 1 / rows of the radius squared, and each row that it takes
# 1 / n of it.
training_multiple <- 6

# A sample of at most this share of the rows trains the certificate too, so that
# no row is judged twice.
shared_share <- 1 / 4

pilot_quota <- function(settings, d) {
  if (is.null(settings$pilot_rows)) {
    min(max(pilot_values %/% d, pilot_range[1L]), pilot_range[2L])
  } else {
    settings$pilot_rows
  }
}

# How many of `n` observations the sample holds.
sample_size <- function(n, d, settings) {
  whole <- settings$refit && is.null(settings$pilot_rows) && n <= whole_rows &&
    as.double(n) * d <= whole_values
  if (whole) {
    return(n)
  }
  folds <- fold_count(settings)
  min(n, ceiling(pilot_quota(settings, d) * if (settings$block) 1 else folds / (folds - 1)))
}

# The size of the first fold, where it only trains for the second.
training_size <- function(n, d, settings) {
  size <- sample_size(n, d, settings)
  if (size <= shared_share * n) size else min(n %/% 2, ceiling(training_multiple * sqrt(n)), size)
}

# Rising levels, for radii that stand for `training` rows.
level_grid <- function(training, rho, gamma = NULL) {
  lowest <- min(1 / 4, 1 / training)
  steps <- floor(log(0.5 / lowest) / log(rho) + 1e-9)
  grid <- 0.5 / rho^(steps:0)
  for (level in c(lowest, gamma)) {
    grid <- c(grid[grid < level * (1 - 1e-9)], level, grid[grid > level * (1 + 1e-9)])
  }
  grid
}

# A plan has the folds' `sizes`; `d` and `columns`; the `grid`; the `center` that all rows share,
# or NULL; the rows' `preparation` (step-prepare.R), and whether it `fills` in cells; the `origins`
# that it takes from each group, as rows; the sample's `weighted` and `ordered`; and for each pilot
# its median-of-means `blocks`. The engine adds what bound_plan() gives.
new_plan <- function(sample, settings) {
  sizes <- sample$sizes
  d <- ncol(sample$data$x)
  traced <- seen <- length(sample$rows)
  if (!settings$refit) {
    traced <- sizes
    seen <- seen - max(tabulate(sample$data$fold[sample$rows]))
  }
  # The extra halving gives a level whose radius is the largest training norm.
  grid <- level_grid(seen * (1 + settings$extra_level), settings$rho, settings$gamma)
  centers <- sample$preparation$centers
  list(
    sizes = sizes, d = d, columns = sample$columns, grid = grid,
    center = if (is.null(centers)) fixed_center(settings, sample$columns, d) else numeric(d),
    preparation = sample$preparation, fills = !is.null(sample$preparation$cells),
    origins = if (is.null(centers)) matrix(0, 1L, d) else centers,
    weighted = sample$weighted, ordered = sample$ordered,
    blocks = block_counts(traced, length(traced) * length(grid), settings)
  )
}

# The sample's rows outside a `fold`, as many as a pilot takes.
other_folds <- function(fold, sample, settings) {
  rows <- sample$rows
  thin(rows[sample$data$fold[rows] != fold], pilot_quota(settings, ncol(sample$data$x)))
}

# The paper's number of median-of-means blocks.
published_blocks <- function(options, delta) ceiling(8 * log(4 * options / delta))

block_counts <- function(sizes, options, settings) {
  if ((settings$screen || settings$refit) && is.null(settings$block_size)) {
    return(rep(1, length(sizes))) # the screen or the blend does the median's job
  }
  counts <- if (!is.null(settings$block_size)) {
    sizes %/% settings$block_size
  } else {
    pmin(published_blocks(options, settings$delta), sizes %/% settings$least_block)
  }
  pmax.int(counts, 1)
}

# The centre that every fold shares, or NULL if each estimates its own.
fixed_center <- function(settings, columns, d) {
  if (settings$centering == "estimated") {
    return(NULL)
  }
  if (is.null(settings$center)) {
    return(numeric(d))
  }
  if (length(settings$center) != d) {
    wanted <- paste("a mean vector of length", d, "(one value a column)")
    reject("center", wanted, settings$center)
  }
  as.double(match_columns(t(drop(settings$center)), columns, d, "center"))
}
