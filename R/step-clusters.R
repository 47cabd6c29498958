# Clusters in the bounds. A whole cluster trains or is judged, and the judged ones take
# the place of rows in Theorem 2 of the methods vignette.

# The terms of bound_weights(), with each row's own size replaced by its cluster's.
cluster_terms <- function(terms, split, cluster, tuned) {
  square <- (tuned$blend * split$norm^2 + if (is.null(split$form)) 0 else split$form)
  code <- match(cluster[split$rows], unique(cluster[split$rows]))
  size <- rowsum(terms$weight * square / tuned$radius^2, code)[code]
  log_ratio <- function(t) replace(log1p(t) / t, t == 0, 1)
  terms$lower <- terms$weight * log_ratio(tuned$lower_tilt * size)
  terms$upper <- terms$weight * log_ratio(-tuned$upper_tilt * size)
  terms
}
