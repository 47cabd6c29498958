# The steps of a fit, in order: an estimate from one pilot, and its certificate.
#
# A `source` of rows is a list of three functions:
#   sample()                   counts the rows and draws those that pilots train on
#   judge(judge, pilot, plan)  gives reduce(step, ...), which runs step(judged, ...) on all
#                              the rows as judge(rows, pilot) leaves them, and returns their
#                              merged `sums`, and what the source keeps of the step's `rows`
#   describe(fit, rows)        adds to the fit what is known of single rows
#
# design-plan.R describes a sample and a plan, and step-judge.R the judged rows.
run_engine <- function(source, settings) {
  sample <- prepare_sample(source$sample(), settings)
  plan <- c(new_plan(sample, settings), bound_plan(sample, settings))
  run <- if (settings$refit) refit else cross_fit
  run(source, sample, plan, settings)
}

refit <- function(source, sample, plan, settings) {
  # The sample gives the pilot and the level.
  pilot <- train_estimate(sample, sample$rows, sum(plan$sizes), plan, settings)
  reduce <- source$judge(judge_observations, pilot, plan)
  judged <- judge_sample(sample, pilot, reduce, settings)
  path <- sample_path(judged, plan, settings)
  level <- select_level(path, plan, settings)

  # One read of the rows gives the estimate.
  sums <- blend_sums(reduce(sum_moments, level, length(plan$sizes))$sums, pilot, settings)
  pilot$back <- sums$back
  centring <- recentre(sums$groups, pilot, plan$origins, settings)
  if (plan$weighted) check_divisor(centring)
  estimate <- scale_sums(sums, centring, pilot, plan$columns, settings)
  if (plan$fills) estimate <- fill_estimate(estimate, reduce, level, pilot, sample, plan)
  estimate <- finish_estimate(estimate, sums, reduce, pilot, plan, settings)

  # Another gives its certificate, and each row's final weight.
  splits <- lapply(train_splits(sample, pilot, plan, settings), align_split, judged, sample)
  center <- colMeans(estimate$centers - plan$origins)
  last <- reduce(last_read, level, pilot$back, center, splits, plan)
  bounds <- finish_bounds(last$sums$bounds, splits, estimate, plan, settings)
  bounds <- with_envelope(bounds, path, level, list(pilot), sum(sums$by_fold), settings)
  fit <- new_fit(estimate, bounds, path, level, list(pilot), sample, plan, settings)
  source$describe(c(fit, last$sums$rowless), last$rows)
}

last_read <- function(judged, level, back, center, splits, plan) {
  block <- weigh_rows(judged, level, back)
  block$pilot$center <- center
  list(rows = row_verdicts(judged, block, level), sums = list(
    bounds = sum_bounds(judged, lapply(splits, weigh_split, judged)),
    rowless = sum_for_rowless(judged, list(judged), list(block), plan)
  ))
}
