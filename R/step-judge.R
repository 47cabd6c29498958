# Observations, judged by a pilot. Nothing here learns from them.
#
# A source hands over its rows as a record with
#   given, data  the observations, before and after their preparation
#   groups       how many groups there are: 1 if none was given
#   chunk        the number of their chunk, or NULL if they are all the rows
#   wide         whether their products are best held as the rows themselves (step-products.R)
#   memo         an environment, for what a step would otherwise work out at every read
# and the `settings`. Once judged, it also has the `pilot` and, for each of the judged `rows`,
#   norm, score  its clipping norm, and the screen's score
#   kept         whether it passed the screen
#   form         its squared length in the blend (step-blend.R)
# and these, any of which may be NULL:
#   pull         the factor that brings it under the ceiling
#   fade         its weight under a strict screen
#   copies       how many equal rows it stands for
#   cases        its weight in the estimate: the product of copies, case weight and fade
#   core         its distance from the core
#   distance     for shrinkage, its Mahalanobis distance

# The span of the rows pays from this many columns for each row.
span_ratio <- 3

rows_to_judge <- function(data, preparation, settings, chunk = NULL) {
  list(
    given = data, data = prepare_observations(data, preparation, settings$runtime),
    groups = max(nrow(preparation$centers), 1L), chunk = chunk, settings = settings,
    wide = is.null(chunk) && ncol(data$x) > span_ratio * max(nrow(data$x), sum(data$count)),
    memo = new.env(parent = emptyenv())
  )
}

# The sample's rows, judged by `pilot`. Where they are all the rows in memory, `reduce` has them.
judge_sample <- function(sample, pilot, reduce, settings) {
  if (sample$whole && is.null(sample$chunked) && is.null(sample$preparation)) {
    return(reduce(identity))
  }
  record <- replace(rows_to_judge(sample$data, NULL, settings), "given", list(sample$uncentred))
  judge_observations(record, pilot, sort.int(sample$rows, method = "radix"))
}

judge_observations <- function(record, pilot, rows = seq_along(record$data$fold)) {
  data <- record$data
  settings <- record$settings
  found <- judge_rows(data$x, rows, pilot, settings, TRUE, blend_diagonal(pilot, settings))
  if (settings$shrink) {
    found$distance <- if (settings$norm == "mahalanobis") {
      found$norm
    } else {
      judge_rows(data$x, rows, pilot, replace(settings, "norm", "mahalanobis"))$norm
    }
  }
  c(record, found, list(
    pilot = pilot, rows = rows, copies = data$count[rows],
    cases = multiply(data$case[rows], found$fade)
  ))
}

judge_rows <- function(x, rows, pilot, settings, estimates = FALSE, diagonal = NULL) {
  native_judge(list(
    x = x, rows = rows, pilot = pilot, mahalanobis = settings$norm == "mahalanobis",
    estimates = estimates, diagonal = diagonal
  ), settings$runtime)
}
