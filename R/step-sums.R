# The steps that a source reduces for the estimate. Each takes the judged record, and its sums add
# up across chunks of rows.

# The result of sum_tails(), with the rows kept `by_fold`.
sum_norms <- function(judged, plan) {
  # Where no row stands apart, a median of blocks would only cut into a long tail.
  if (plan$blocks == 1L || judged$pilot$apart == 0 && is.null(judged$settings$block_size)) {
    return(sum_in_blocks(judged, NULL, 1, judged$chunk, plan))
  }
  # Sorted rows are dealt out over the blocks, which then need no seed.
  sum_in_blocks(judged, order(judged$norm, decreasing = TRUE), plan$blocks, sum(judged$chunk), plan)
}

sum_in_blocks <- function(judged, order, blocks, first, plan) {
  rows <- judged[c("norm", "kept", "pull", "cases", "copies")]
  if (!is.null(order)) rows <- lapply(rows, `[`, order)
  sums <- sum_tails(rows, judged$pilot$radius, blocks, first, judged$settings$whole_norms)
  c(sums, list(by_fold = count_by_fold(judged, judged$data$fold, length(plan$sizes))))
}

# The judged rows as a block (step-products.R), with their clipping `weight` at `level`, and the
# `totals` of src/sums/weights.h.
weigh_rows <- function(judged, level) {
  terms <- estimate_weights(judged, judged$pilot$radius[level])
  whole <- if (judged$settings$centering == "known") {
    list(whole = multiply(rep(1, length(judged$rows)), judged$copies))
  }
  c(judged[c("rows", "pilot")], terms[c("weight", "totals")], list(
    matrices = terms["second"], vectors = c(terms["pulled"], whole), squares = terms$lost
  ))
}

# What the estimate needs of a `block` from weigh_rows():
#   second   the sum of the clipped rows' outer products, from sum_products()
#   groups   a row for each group: the sums of its case weights, of their squares, and of its
#            pulled-in working rows
#   vectors  as columns, the sums of the pulled-in rows, of the whole ones if the centre is known,
#            and last of the squares that clipping took
#   totals   the block's
sum_moments <- function(judged, block) {
  sums <- sum_blocks(judged, list(block))
  if (judged$groups > 1L) sums$groups <- sum_groups(judged, block)
  sums
}

# The same with each of several `blocks` as a group.
sum_blocks <- function(judged, blocks) {
  found <- sum_products(judged$data$x, blocks, judged$wide, judged$settings$runtime)
  totals <- do.call(rbind, lapply(blocks, `[[`, "totals"))
  pulled <- do.call(rbind, lapply(found$vectors, `[`, , 1L))
  list(
    second = found$matrices$second, vectors = Reduce(`+`, found$vectors), totals = colSums(totals),
    groups = unname(cbind(totals[, c("mass", "square_mass"), drop = FALSE], pulled))
  )
}

sum_groups <- function(judged, block) {
  case <- multiply(judged$kept, judged$cases)
  rows <- t(working_rows(judged$data$x, block$rows, block$pilot)) * block$vectors$pulled
  found <- rowsum(cbind(case, case^2 / multiply(1, judged$copies), rows), judged$data$group)
  sums <- matrix(0, judged$groups, ncol(found))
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
