# A pilot: all that rows are judged by, learnt from its training rows alone.
#
# It has these fields. Its radii may be 0 if it gives no part of the estimate.
#   center, scale   working coordinates, z = (x - center) / scale
#   spread          each column's robust standard deviation; 0 if it is constant
#   rounding        the standard deviation that its ties hide: half a step for a dummy
#   metric, core    the kept rows' own metric, and the high-breakdown one
#   core_law        the law of a Gaussian row's distance from the core
#   screen          the rule that sets rows aside, or NULL
#   ceiling         limits on the columns, into which rows are pulled, or NULL
#   radius          for each level, in the clipping norm
#   capped          whether a group stood apart but was too large to set aside
#   effective_rank  of the kept rows, in the clipping norm
#   passing         its training rows that pass the screen; a fit does not keep them
#   back            in a finished refit, the share of what clipping took that a row gets back

# The pilot for an estimate from `judged` rows, from those `rows` of the sample.
train_estimate <- function(sample, rows, judged, plan, settings) {
  if (plan$weighted) rows <- by_weight(rows, sample$data)
  train_on(sample$data$x, rows, settings, list(
    center = plan$center, gamma = plan$grid, estimates = TRUE, judged = judged,
    held_out = length(rows) < length(sample$rows) || !sample$whole
  ))
}

train_on <- function(x, rows, settings, request) {
  # In the matrix's own order the rows are much faster to read.
  if (is.unsorted(rows)) rows <- sort.int(rows, method = "radix")
  pilot <- train_pilot(x, rows, settings, c(request, proof = 1))
  c(pilot[names(pilot) != "kept"], list(passing = rows[pilot$kept]))
}

# A pilot counts its rows alike, so it gets a share of the `rows` that follows their case
# weights. Those are capped, so that a few heavy rows cannot hide: the heaviest ten, or three
# for each column, count alike, and so do all above the weighted mean weight.
by_weight <- function(rows, data) {
  case <- data$case[rows]
  cap <- sort(case, decreasing = TRUE)[min(max(10L, 3L * ncol(data$x)), length(rows))]
  case <- pmin(case / cap, 1)
  chance <- pmin(case * sum(case) / sum(case^2), 1)
  at <- order(-case)
  # Among equal weights the rows' sizes give an order that needs no seed.
  if (anyDuplicated(case[chance < 1])) {
    columns <- column_summary(data$x[rows, , drop = FALSE], NULL, simple_runtime)
    columns$scale <- pmax(columns$spread, 1e-300)
    at <- order(-case, colSums(abs(working_rows(data$x, rows, columns))))
  }
  rows[at][diff(floor(c(0, cumsum(chance[at])) + 0.4999)) > 0]
}

train_pilot <- function(x, rows, settings, request) {
  options <- settings[c("norm", "screen", "strict", "bare", "max_share")]
  native_train(c(list(x = x, rows = rows), request, options), settings$runtime)
}

# A pilot that serves only for its centre and its verdicts on its own `rows`. Its screen
# needs the share `proof` of the usual evidence.
screening_pilot <- function(x, rows, settings, center = NULL, proof = 1) {
  train_pilot(x, rows, settings, list(
    center = center, gamma = 0.5, estimates = FALSE, held_out = FALSE, judged = length(rows),
    proof = proof
  ))
}

# A centre to report for paired differences, which need none.
robust_center <- function(x, settings) {
  rows <- thin(seq_len(nrow(x)), pilot_quota(settings, ncol(x)))
  screening_pilot(x, rows, settings)$center
}
