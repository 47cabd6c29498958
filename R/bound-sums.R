# The sums behind the bounds, from rows that the estimate has `judged` (step-judge.R).

# The observations `x` as a split sees them, with the fields of bounded_rows in src/sums/weights.h,
# and their `score` and `cluster`.
judge_split <- function(split, judged) {
  key <- as.character(split$fold)
  if (!identical(judged$memo[[key]]$split, split)) {
    own <- if (split$shared) {
      verdicts <- list(norm = judged$norm, kept = judged$kept, passed = judged$kept)
      c(observed_at(judged$data, judged$rows), verdicts)
    } else {
      own_verdicts(split, judged)
    }
    judged$memo[[key]] <- c(own, list(split = split, fold = split$fold, pilot = split$pilot))
  }
  judged$memo[[key]]
}

observed_at <- function(data, rows) {
  list(
    x = data$x, place = rows, folds = data$fold, copies = data$count[rows],
    share = data$share[rows], cluster = data$cluster[rows]
  )
}

own_verdicts <- function(split, judged) {
  data <- judged$data
  at <- which(data$fold[judged$rows] == split$fold)
  rows <- judged$rows[at]
  own <- c(observed_at(data, rows), list(kept = judged$kept[at]))
  if (!is.null(split$own)) {
    # An observation has the mean share of its rows, and is kept if they all are.
    found <- group_observations(split, rows, judged)
    kept <- replace(logical(length(data$fold)), rows, own$kept)
    average <- function(values) colMeans(array(values[found$members], dim(found$members)))
    own <- utils::modifyList(observed_at(data, found$members[1L, ]), list(
      x = found$x, place = seq_len(nrow(found$x)), folds = rep(split$fold, nrow(found$x)),
      share = if (!is.null(data$share)) average(data$share), kept = average(kept) == 1
    ))
  }
  found <- judge_rows(own$x, own$place, split$pilot, judged$settings)
  c(own, found[c("norm", "score")], list(passed = found$kept))
}

# A split's rows as a block (step-products.R), with the `totals` of bound_weights().
weigh_split <- function(split, judged) {
  own <- judge_split(split, judged)
  terms <- bound_weights(own, split$tuning, judged$settings$runtime)
  if (!is.null(own$cluster)) terms <- cluster_terms(terms, own$cluster, split$tuning)
  list(
    x = own$x, rows = own$place, pilot = split$pilot, matrices = terms[c("lower", "upper")],
    vectors = terms["weight"], totals = terms$totals
  )
}

# A whole cluster trains or is judged, and the judged ones take the place of rows in Theorem 2 of
# the methods vignette. So each row's own size is replaced by its cluster's.
cluster_terms <- function(terms, cluster, tuning) {
  code <- first_seen(cluster)
  size <- rowsum(terms$size, code)[code]
  log_ratio <- function(t) replace(log1p(t) / t, t == 0, 1)
  terms$lower <- terms$weight * log_ratio(tuning$lower_tilt * size)
  terms$upper <- terms$weight * log_ratio(-tuning$upper_tilt * size)
  terms
}

# The sum_products() of the splits' `blocks`, and their `totals`; NULL if there are none.
sum_bounds <- function(judged, blocks) {
  if (length(blocks) > 0L) {
    sums <- sum_products(judged$data$x, blocks, judged$wide, judged$settings$runtime)
    c(sums, list(totals = lapply(blocks, `[[`, "totals")))
  }
}
