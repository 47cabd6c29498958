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
  pilot <- train_estimate(sample, sample$rows, sum(plan$sizes), plan, settings)
  splits <- train_splits(sample, pilot, plan, settings)
  reduce <- source$judge(judge_observations, pilot, plan)
  first <- reduce(first_read, splits, plan)$sums
  path <- trace_path(list(first$norms), list(pilot), plan, settings)
  level <- select_level(path, plan, settings)
  splits <- Map(align_split, splits, first$disagreements, list(sample), list(settings))
  second <- reduce(second_read, level, splits, plan)
  sums <- second$sums$estimate
  centring <- recentre(sums$groups, pilot, plan$origins, settings)
  if (plan$weighted) check_divisor(centring)
  estimate <- scale_sums(sums, centring, pilot, path$restored[level], plan$columns, settings)
  if (plan$fills) estimate <- fill_estimate(estimate, reduce, level, pilot, sample, plan)
  estimate <- finish_estimate(estimate, sums, reduce, pilot, plan, settings)
  bounds <- finish_bounds(second$sums$bounds, splits, estimate, plan, settings)
  bounds <- with_envelope(bounds, path, level, list(pilot), settings)
  fit <- new_fit(estimate, bounds, path, level, list(pilot), sample, plan, settings)
  source$describe(c(fit, second$sums$rowless), second$rows)
}

first_read <- function(judged, splits, plan) {
  list(sums = list(
    norms = sum_norms(judged, plan), disagreements = lapply(splits, sum_disagreement, judged)
  ))
}

second_read <- function(judged, level, splits, plan) {
  block <- weigh_rows(judged, level)
  list(rows = row_verdicts(judged, block, level), sums = list(
    estimate = sum_moments(judged, block),
    bounds = sum_bounds(judged, lapply(splits, weigh_split, judged)),
    rowless = sum_for_rowless(judged, list(judged), list(block), plan)
  ))
}
