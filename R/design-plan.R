# The plan of a fit: its grid and its splits. Both follow from sizes before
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
# and, once prepared (step-prepare.R), the reason for a `refusal` of the certificate, or NULL.
#
# A split has
#   train      the sample's rows that its pilot learns from
#   judges     the folds whose rows the pilot judges
#   estimates  whether those rows enter the estimate
#   certifies  the fold among them that enters the bounds, or NULL: never a training row
#   held_out   whether some judged rows are not training rows
# and, once trained, its `pilot` (step-train.R), and if it certifies its `tuning`
# (step-tune.R) and `surcharge` (step-align.R).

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

# A plan has the folds' `sizes`; `d` and `columns`; the `grid`; the `center` that
# all rows share, or NULL; the rows' `preparation` (step-prepare.R), and whether it
# `fills` in cells; the sample's `weighted` and `ordered`; for the bounds, the rows' mean
# `share`, the `design` that they allow for, or the reason for a `refusal`; and for each
# split behind the estimate its median-of-means `blocks`.
new_plan <- function(sample, settings) {
  sizes <- sample$sizes
  data <- sample$data
  d <- ncol(data$x)
  seen <- length(sample$rows)
  judged <- if (settings$refit) sum(sizes) else sizes
  if (!settings$refit) seen <- min(seen - tabulate(data$fold[sample$rows], length(sizes)))
  # The extra halving gives a level whose radius is the largest training norm.
  grid <- level_grid(seen * (1 + settings$extra_level), settings$rho, settings$gamma)
  design <- c(
    weights = sample$weighted, groups = !is.null(data$group), clusters = !is.null(data$cluster)
  )
  list(
    sizes = sizes, d = d, columns = sample$columns, grid = grid,
    center = if (design[["groups"]]) numeric(d) else fixed_center(settings, sample$columns, d),
    preparation = sample$preparation, fills = !is.null(sample$preparation$cells),
    weighted = sample$weighted, ordered = sample$ordered, design = names(design)[design],
    share = if (is.null(data$share)) 1 else mean(data$share[sample$rows]),
    refusal = sample$refusal, blocks = block_counts(judged, length(judged) * length(grid), settings)
  )
}

plan_splits <- function(sample, plan, settings) {
  folds <- seq_along(plan$sizes)
  new_split <- function(train, judges, estimates, certifies) {
    list(
      train = train, judges = judges, estimates = estimates,
      certifies = if (is.null(plan$refusal)) certifies,
      held_out = length(train) < length(sample$rows) || !sample$whole
    )
  }
  fold <- sample$data$fold[sample$rows]
  crossed <- function(k) {
    new_split(thin(sample$rows[fold != k], pilot_quota(settings, plan$d)), k, !settings$refit, k)
  }
  if (!settings$refit) {
    return(lapply(folds, crossed))
  }
  # The estimate's group centres come from judged rows too, so they cannot serve the bounds.
  shared <- settings$block && all(fold == 1L) && !"groups" %in% plan$design
  c(
    list(new_split(sample$rows, folds, TRUE, if (shared) 2L)),
    if (!shared && is.null(plan$refusal)) lapply(if (settings$block) 2L else folds, crossed)
  )
}

# A refit's first split gives the estimate, and otherwise all do.
estimating <- function(splits) if (splits[[length(splits)]]$estimates) splits else splits[1L]

# Only for a plan with no `refusal`, in which all splits but perhaps the first certify.
certifying <- function(splits) if (is.null(splits[[1L]]$certifies)) splits[-1L] else splits

# The paper's number of median-of-means blocks.
published_blocks <- function(options, delta) ceiling(8 * log(4 * options / delta))

block_counts <- function(sizes, options, settings) {
  if (settings$screen && is.null(settings$block_size)) {
    return(rep(1, length(sizes))) # the screen has done the median's job
  }
  counts <- if (!is.null(settings$block_size)) {
    sizes %/% settings$block_size
  } else {
    # One split for all the rows resists as many outliers as two folds do.
    published <- published_blocks(options, settings$delta)
    pmin(published * (1 + settings$refit), sizes %/% settings$least_block)
  }
  pmax(counts, 1)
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
