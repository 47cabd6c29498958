# The steps that a source reduces for cross-fitting. Each runs a refit's step on every fold.

# The judged record (step-judge.R) of each fold, as `folds`, and of them all together.
judge_folds <- function(rows, pilots) {
  folds <- lapply(seq_along(pilots), function(k) {
    judge_observations(rows, pilots[[k]], which(rows$data$fold == k))
  })
  joined <- c("rows", "kept", "cases", "distance")
  c(rows, list(folds = folds), lapply(stats::setNames(nm = joined), gather, folds))
}

# For each fold, the sums of sum_norms(), with its rows in the order drawn. The paper's variance
# proxy also needs the norms of `pairs` of them.
sum_fold_norms <- function(judged, plan) {
  settings <- judged$settings
  data <- judged$data
  list(sums = Map(judged$folds, plan$blocks, f = function(fold, blocks) {
    order <- if (is.null(judged$chunk)) drawn_order(data, fold$rows) else seq_along(fold$rows)
    sums <- sum_norms(fold, order, blocks, judged$chunk)
    if (settings$paired_proxy) {
      # Only the paper's preset has pairs, and it keeps every row.
      z <- working_rows(data$x, fold$rows, fold$pilot)
      if (nrow(z) > ncol(z)) z <- in_row_span(z, settings$runtime)
      sums$pairs <- pair_norms(z, fold$norm, order, fold$pilot$radius, settings$runtime)
    }
    sums
  }))
}

# The positions in `rows` of those observations, in the order drawn.
drawn_order <- function(data, rows) {
  place <- replace(integer(length(data$fold)), rows, seq_along(rows))[data$order]
  place[place > 0L]
}

# The sums of the estimate and of its bounds at `level`, and each observation's verdict.
sum_folds <- function(judged, level, splits, plan) {
  folds <- judged$folds
  blocks <- lapply(folds, weigh_rows, level, sums = TRUE)
  verdicts <- Map(row_verdicts, folds, blocks, level)
  place <- replace(rep(NA_integer_, length(judged$data$fold)), judged$rows, seq_along(judged$rows))
  rows <- lapply(stats::setNames(nm = names(verdicts[[1L]])), function(name) {
    as.double(gather(name, verdicts))[place]
  })
  certified <- lapply(splits, function(split) weigh_split(split, folds[[split$fold]]))
  list(rows = rows[names(rows) != "cells"], sums = list(
    estimate = sum_blocks(judged, blocks, length(folds)), bounds = sum_bounds(judged, certified),
    rowless = sum_for_rowless(judged, folds, blocks, plan)
  ))
}

# For Lepski's rule: what going from `heavy` to `light` adds to the sum of outer products, in the
# path's units, or a smaller matrix with the same eigenvalues.
sum_difference <- function(judged, light, heavy) {
  runtime <- judged$settings$runtime
  blocks <- lapply(judged$folds, function(fold) {
    weight <- weigh_rows(fold, light)$weight - weigh_rows(fold, heavy)$weight
    used <- weight > 0
    list(rows = fold$rows[used], pilot = fold$pilot, matrices = list(difference = weight[used]))
  })
  x <- judged$data$x
  sum <- sum_products(x, blocks, ncol(x) > nrow(x), runtime)$matrices$difference
  list(sums = if (is.matrix(sum)) sum else inner_products(sum$root, runtime))
}
