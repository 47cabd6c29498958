# The steps that a source reduces for the estimate. Each takes the judged record, and its sums add
# up across chunks of rows.

# The judged rows as a block (step-products.R) at `level`, with the other terms of
# src/sums/weights.h. Each gets `back` that share of what clipping took. Only with `sums` has it
# all that sum_blocks() needs.
weigh_rows <- function(judged, level, back = 0, sums = FALSE) {
  terms <- estimate_weights(judged, judged$pilot$radius[level], back, judged$settings$runtime, sums)
  whole <- if (sums && judged$settings$centering == "known") {
    list(whole = multiply(rep(1, length(judged$rows)), judged$copies))
  }
  c(judged[c("rows", "pilot")], terms, list(
    matrices = terms["second"], vectors = c(terms["pulled"], whole)
  ))
}

# What any estimate needs of some `blocks` from weigh_rows():
#   second   the sum of the clipped rows' outer products, from sum_products()
#   groups   a row for each block: the sums of its case weights, of their squares, and of its
#            pulled-in working rows
#   vectors  as columns, the pulled-in rows' sum and, with a known centre, the whole rows'
#   totals   the blocks'
#   by_fold  the rows kept in each of `folds` folds
sum_blocks <- function(judged, blocks, folds) {
  found <- sum_products(judged$data$x, blocks, judged$wide, judged$settings$runtime)
  totals <- vectors <- 0
  groups <- NULL
  for (k in seq_along(blocks)) {
    own <- blocks[[k]]$totals
    totals <- totals + own
    vectors <- vectors + found$vectors[[k]]
    groups <- rbind(groups, c(own[["mass"]], own[["square_mass"]], found$vectors[[k]][, 1L]))
  }
  c(found$matrices, list(
    vectors = vectors, totals = totals, groups = groups,
    by_fold = count_by_fold(judged, judged$data$fold, folds)
  ))
}

# Those sums for a refit, with a row of `groups` for each group. For the blend, they also have what
# clipping has `taken` from `second` and left `unpulled` in each group, and the `noise`.
sum_moments <- function(judged, level, folds) {
  block <- weigh_rows(judged, level, sums = TRUE)
  block$matrices$taken <- block$taken
  block$vectors$unpulled <- block$unpulled
  sums <- c(sum_blocks(judged, list(block), folds), block["noise"])
  sums$unpulled <- t(sums$vectors[, length(block$vectors)])
  if (judged$groups > 1L) {
    case <- multiply(judged$kept, judged$cases)
    mass <- sum_by_group(cbind(case, case^2 / multiply(1, judged$copies)), judged, judged$rows)
    sums$groups <- cbind(mass, sum_group_rows(block$pulled, judged))
    sums$unpulled <- sum_group_rows(block$unpulled, judged)
  }
  list(sums = sums)
}

sum_group_rows <- function(weight, judged) {
  rows <- which(weight > 0)
  sum_by_group(t(working_rows(judged$data$x, rows, judged$pilot)) * weight[rows], judged, rows)
}

sum_by_group <- function(values, judged, rows) {
  found <- rowsum(values, judged$data$group[rows])
  sums <- matrix(0, judged$groups, ncol(values))
  sums[as.integer(rownames(found)), ] <- found
  sums
}

# Each judged row's verdict, and the bad `cells`.
row_verdicts <- function(judged, block, level) {
  list(
    norm = judged$norm / judged$pilot$radius[level], score = judged$score,
    robust_distance = judged$core, weight = multiply(block$weight, judged$fade),
    cells = judged$data$cells
  )
}

# What a chunked fit keeps in place of its rows: the `blame` of count_blame(), and the `moments`
# of column_moments(). `parts` are the judged records behind the `blocks`.
sum_for_rowless <- function(judged, parts, blocks, plan) {
  if (is.null(judged$chunk)) {
    return(NULL)
  }
  x <- judged$data$x
  sums <- list(blame = Reduce(`+`, lapply(parts, count_blame, x)))
  # A cluster may span chunks, so no sums over single chunks would serve.
  if (!plan$fills && is.null(judged$data$cluster)) {
    scale <- common_scale(lapply(blocks, `[[`, "pilot"))
    sums$moments <- column_moments(x, blocks, scale, judged$settings$runtime)
  }
  sums
}
