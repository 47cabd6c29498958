# The sums behind the bounds, from rows that the estimate has `judged` (step-judge.R).

# The rows as a split sees them, with the fields of bounded_rows in src/sums/weights.h and their
# `score`. With centres of its own it also has the observations `x` about those.
judge_split <- function(split, judged) {
  key <- paste("fold", split$fold)
  if (!identical(judged$memo[[key]]$split, split)) {
    own <- if (split$shared) shared_verdicts(split, judged) else own_verdicts(split, judged)
    data <- judged$data
    judged$memo[[key]] <- c(own, list(
      split = split, copies = data$count[own$place], share = data$share[own$place],
      folds = data$fold, fold = split$fold
    ))
  }
  judged$memo[[key]]
}

shared_verdicts <- function(split, judged) {
  form <- if (!is.null(split$tuning$diagonal)) {
    plain <- replace(judged$settings, "norm", "scaled")
    coordinates <- split$pilot[c("center", "scale")]
    judge_rows(judged$data$x, judged$rows, coordinates, plain, FALSE, split$tuning$diagonal)$form
  }
  c(judged[c("norm", "kept")], list(place = judged$rows, form = form, passed = judged$kept))
}

own_verdicts <- function(split, judged) {
  data <- judged$data
  own <- data$fold[judged$rows] == split$fold
  if (!is.null(split$centers)) {
    data <- center_groups(judged$given, split$centers)
    own <- own & !is.na(data$group[judged$rows])
  }
  rows <- judged$rows[own]
  found <- judge_rows(data$x, rows, split$pilot, judged$settings, FALSE, split$tuning$diagonal)
  c(found[c("norm", "score", "form")], list(
    x = data$x, place = rows, passed = found$kept, kept = judged$kept[own]
  ))
}

# A split's rows as a block (step-products.R), with the `totals` of bound_weights().
weigh_split <- function(split, judged) {
  own <- judge_split(split, judged)
  terms <- bound_weights(own, split$tuning, judged$settings$runtime)
  cluster <- judged$data$cluster[own$place]
  if (!is.null(cluster)) terms <- cluster_terms(terms, own, cluster, split$tuning)
  list(
    x = own[["x"]], rows = own$place, pilot = split$pilot, matrices = terms[c("lower", "upper")],
    vectors = terms["weight"], totals = terms$totals
  )
}

# A whole cluster trains or is judged, and the judged ones take the place of rows in Theorem 2 of
# the methods vignette. So each row's own size is replaced by its cluster's.
cluster_terms <- function(terms, own, cluster, tuning) {
  square <- (tuning$blend * own$norm^2 + if (is.null(own$form)) 0 else own$form)
  code <- match(cluster, unique(cluster))
  size <- rowsum(terms$weight * square / tuning$radius^2, code)[code]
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
