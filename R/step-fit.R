# The last step of the engine: the fields that every `clipcov` object has.

# Raise it with any change to what a released fit or certificate stores, and add the
# migration from the previous format to check_format().
current_format <- 4L

new_fit <- function(estimate, bounds, path, level, pilots, sample, plan, settings) {
  # In a refit, one pilot judged all the folds.
  pilots <- lapply(pilots, function(pilot) pilot[names(pilot) != "passing"])
  pilots <- rep_len(pilots, length(plan$sizes))
  width <- settings$width
  totals <- as.list(estimate$totals)
  kept <- totals$kept
  aside <- totals$aside / (totals$aside + totals$mass)
  if (!settings$strict) warn_about_screen(pilots, aside, plan$weighted, settings)
  single <- sample$data$single
  center <- if (is.null(single)) estimate$center else robust_center(single, settings)
  recorded <- c(
    "centering", "norm", "screen", "strict", "select", "refit", "plain", "rho", "seed",
    "incomplete", "max_share", "pilot_rows", "drawn_seed", "fixed_split"
  )
  counts <- sample$counts
  usable <- counts[["given"]] - sum(counts[c("omitted", "weightless")])
  occasional <- counts[c("weightless", "missing")]
  fit <- list(
    cov = estimate$cov,
    center = stats::setNames(center, plan$columns),
    n.obs = as_count(width * kept),
    gamma = plan$grid[level],
    delta = settings$delta,
    shrinkage = estimate$shrinkage,
    counts = c(
      counts[c("given", "omitted")],
      unpaired = if (is.null(sample$data$count)) usable - width * sum(plan$sizes) else 0,
      set_aside = width * (sum(plan$sizes) - kept), clipped = width * totals$clipped,
      occasional[occasional > 0]
    ),
    path = path_table(path$levels, path$length),
    folds = fold_table(path, estimate$by_fold, plan),
    pilots = pilots,
    inflation = estimate$inflation,
    bounds = bounds,
    aside = aside,
    effective_rows = if (plan$weighted || width > 1L) totals$mass^2 / totals$square_mass,
    filled = counts[["filled"]],
    settings = c(settings[recorded], list(
      scale = settings$norm != "euclidean", fixed = !is.null(settings$gamma),
      c_bias = path$c_bias, blocks = plan$blocks, weighted = sample$weighted,
      na_kind = na_kind(settings$na_action), has_weights = !is.null(settings$design$case)
    )),
    preparation = plan$preparation,
    format = current_format
  )
  fit$cor <- stored_correlations(estimate$cov)
  if (plan$fills) fit$filling <- list(cov = if (settings$shrink) estimate$unshrunk)
  if (length(estimate$unseen) > 0L) fit$unseen <- estimate$unseen
  if (!is.null(rownames(estimate$centers))) {
    fit$centers <- `colnames<-`(estimate$centers, plan$columns)
    fit$settings$group_columns <- sample$group_columns
  }
  fit
}

# A wider fit leaves its correlations to `$`, and so holds one large matrix fewer.
stored_correlations <- function(cov) if (ncol(cov) <= 100L) correlation_matrix(cov)

# A constant column has correlations of NA, as in cor().
correlation_matrix <- function(cov) {
  spread <- sqrt(diag(cov, names = FALSE))
  spread[spread == 0] <- NA
  correlation <- cov / tcrossprod(spread)
  correlation[] <- pmax.int(pmin.int(correlation, 1), -1)
  diag(correlation) <- 1
  correlation
}

as_count <- function(n) if (max(n) <= .Machine$integer.max) as.integer(n) else n

# A table of some of a path's columns, whose lengths are multiples of `length`.
path_table <- function(columns, length) {
  if (length != 1) {
    columns$radius <- columns$radius * length
    squared <- names(columns) %in% c("envelope_raw", "envelope", "bias", "objective")
    columns[squared] <- lapply(columns[squared], function(values) values * length * length)
  }
  new_table(columns)
}

fold_table <- function(path, kept, plan) {
  fold <- rep(seq_along(plan$sizes), each = length(plan$grid))
  columns <- list(fold = fold, size = as_count(plan$sizes)[fold], kept = kept[fold])
  by_level <- c(list(gamma = plan$grid), path$splits)
  path_table(c(columns, lapply(by_level, rep_len, length(fold))), path$length)
}

# `share` of the rows, or if they are `weighted` of their weight, was set aside.
warn_about_screen <- function(pilots, share, weighted, settings) {
  if (weighted && share >= settings$max_share) {
    warn(
      "mixture", "The rows set aside have ", format_percent(share), " of the `weights`. If they ",
      "are correct, as after a jump in a series' volatility, use `screen = FALSE`."
    )
  } else if (any(vapply(pilots, `[[`, NA, "capped")) || share >= settings$max_share) {
    warn(
      "mixture", "A group of rows stands apart, but is over the share that the screen ",
      "may set aside (", format_percent(settings$max_share), "). The data may be a ",
      "mixture of groups, which one covariance does not describe: fit each group, ",
      "give `groups`, or use `screen = FALSE`. If they are very skewed, take logarithms."
    )
  }
}
