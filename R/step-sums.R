# The steps that a source reduces. Each takes the judged record, and its `sums`
# add up across chunks of rows.

# The `disagreements` of step-align.R, and `tails`. For each split behind the estimate,
# those are the result of sum_tails(), with its rows kept `by_fold`, and for the paper's
# variance proxy `pairs`.
sum_norms <- function(judged, plan) {
  splits <- estimating(judged$splits)
  tails <- lapply(seq_along(splits), function(k) {
    sum_split_norms(splits[[k]], plan$blocks[k], judged, plan)
  })
  list(sums = list(tails = tails, disagreements = sum_disagreement(judged)))
}

sum_split_norms <- function(split, blocks, judged, plan) {
  settings <- judged$settings
  data <- judged$data
  radius <- split$pilot$radius
  first <- judged$chunk
  order <- NULL
  # Where no row stands apart, a median of blocks would only cut into a long tail.
  if (settings$refit && split$pilot$apart == 0 && is.null(settings$block_size)) blocks <- 1
  if (settings$refit && blocks > 1L) {
    # Sorted rows are dealt out over the blocks, which then need no seed.
    order <- order(split$norm, decreasing = TRUE)
    if (is.null(first)) first <- 0L
  } else if (!settings$refit && is.null(first)) {
    order <- drawn_order(data, split$rows)
  }
  rows <- if (is.null(order)) {
    split
  } else {
    lapply(split[c("norm", "kept", "pull", "cases", "copies")], `[`, order)
  }
  sums <- sum_tails(rows, radius, blocks, first, settings$whole_norms)
  sums$by_fold <- count_by_fold(split, data$fold, length(plan$sizes))
  if (settings$paired_proxy) {
    # Only the paper's preset has pairs, and it keeps every row.
    z <- in_row_span(working_rows(data$x, split$rows, split$pilot), settings$runtime)
    sums$pairs <- pair_norms(z, split$norm, order, radius, settings$runtime)
  }
  sums
}

# The positions in `rows` of those observations, in the order drawn.
drawn_order <- function(data, rows) {
  place <- replace(integer(length(data$fold)), rows, seq_along(rows))[data$order]
  place[place > 0L]
}

# What the estimate and its bounds need at `level`:
#   matrices  `second` for the estimate, `lower` and `upper` for the bounds, in
#             their splits' common_scale()
#   vectors   for each split, the sums of its pulled-in rows (if it estimates),
#             of its whole rows (if the centre is known too) and of its weighted
#             rows (if it certifies), as columns, and last the squares that clipping took
#   totals    for each split, the totals of its weights (src/sums/weights.h)
#   blame     for a chunk, the result of count_blame()
#   groups    the result of sum_groups(), if there are groups
#   moments   for a chunk, the result of column_moments()
#   stack     for wide data in memory, the result of stack_rows()
# and, in `rows`, each observation's verdict and the bad `cells`.
sum_moments <- function(judged, level, plan) {
  settings <- judged$settings
  data <- judged$data
  blocks <- lapply(judged$splits, weigh_split, judged, level)
  wide <- is.null(judged$chunk) && plan$d > span_ratio * sum(plan$sizes)
  replaced <- wide && shrinking_replaces(plan, settings)
  sums <- weighted_sums(data$x, lapply(blocks, function(block) {
    if (replaced) block$matrices$second <- NULL
    block
  }), settings$runtime)
  sums$totals <- lapply(blocks, `[[`, "totals")
  if (wide) sums$stack <- stack_rows(data$x, blocks)
  splits <- estimating(judged$splits)
  own <- seq_along(splits)
  rows <- by_observation(lapply(own, function(k) {
    split <- splits[[k]]
    list(
      norm = split$norm / split$pilot$radius[level], score = split$score,
      robust_distance = split$core, weight = multiply(blocks[[k]]$weight, split$fade)
    )
  }), splits, length(data$fold))
  rows$cells <- data$cells
  if (!is.null(judged$chunk)) sums$blame <- Reduce(`+`, lapply(splits, count_blame, data$x))
  if (!is.null(data$group)) {
    sums$groups <- sum_groups(data, splits[[1L]], blocks[[1L]], nrow(plan$preparation$centers))
  }
  # A cluster may span chunks, so no sums over single chunks would serve.
  if (!is.null(judged$chunk) && !plan$fills && is.null(data$cluster)) {
    sums$moments <- column_moments(data$x, blocks[own], common_scale(splits), settings$runtime)
  }
  list(sums = sums, rows = rows)
}

# Whether shrinking wide rows would replace the estimate, and need only its variances.
shrinking_replaces <- function(plan, settings) {
  settings$shrink && !plan$fills && !settings$strict && is.null(plan$center)
}

# A split's rows with their weights in each sum, as weighted_sums() takes them.
weigh_split <- function(split, judged, level) {
  data <- judged$data
  block <- list(rows = split$rows, pilot = split$pilot, x = split[["x"]])
  peers <- if (split$estimates) estimating(judged$splits) else certifying(judged$splits)
  if (length(peers) > 1L) block$rescale <- split$pilot$scale / common_scale(peers)
  if (split$estimates) {
    terms <- estimate_weights(split, split$pilot$radius[level])
    block <- c(block, terms[c("weight", "totals")], list(
      matrices = terms["second"], vectors = terms["pulled"], squares = terms$lost
    ))
    if (judged$settings$centering == "known") {
      block$vectors$whole <- multiply(rep(1, length(split$rows)), split$copies)
    }
  }
  if (!is.null(split$certifies)) {
    tuned <- tuning_at(split$tuning, level)
    kept <- estimate_verdicts(split, judged)
    terms <- bound_weights(split, kept, data$fold, tuned, judged$settings$runtime)
    if (!is.null(data$cluster)) terms <- cluster_terms(terms, split, data$cluster, tuned)
    block$matrices <- c(block$matrices, terms[c("lower", "upper")])
    block$vectors <- c(block$vectors, list(weighted = terms$weight))
    block$totals <- c(block$totals, terms$totals)
  }
  block
}

# The `blend`, `radius` and tilts of a tuning at `level`.
tuning_at <- function(tuning, level) {
  at <- min(level, length(tuning$radius))
  list(
    blend = tuning$blend, radius = tuning$radius[at], lower_tilt = tuning$lower_tilt[at],
    upper_tilt = tuning$upper_tilt[at]
  )
}

# For Lepski's rule: what going from `heavy` to `light` adds to the sum of outer
# products, in the path's units.
sum_difference <- function(judged, light, heavy) {
  settings <- judged$settings
  blocks <- lapply(judged$splits, function(split) {
    weight <- split_weights(split, light) - split_weights(split, heavy)
    list(
      rows = split$rows, pilot = split$pilot, matrices = list(difference = weight),
      rescale = split$pilot$scale / common_scale(judged$splits)
    )
  })
  x <- judged$data$x
  list(sums = if (ncol(x) > nrow(x)) {
    inner_products(stack_rows(x, blocks)$vectors / common_scale(judged$splits), settings$runtime)
  } else {
    weighted_sums(x, blocks, settings$runtime)$matrices$difference
  })
}
