# The steps of every fit, in order.
#
# A `source` of rows is a list of three functions:
#   sample()             counts the rows and draws those that pilots train on
#   judge(splits, plan)  gives reduce(step, ...), which runs step(judged, ...)
#                        on all the rows and returns their merged `sums`, and
#                        what the source keeps of the step's `rows`
#   describe(fit, rows)  adds to the fit what is known of single rows
#
# design-plan.R describes a sample, a plan and a split, and step-judge.R the
# judged rows.
run_engine <- function(source, settings) {
  sample <- prepare_sample(source$sample(), settings)
  plan <- new_plan(sample, settings)
  splits <- lapply(plan_splits(sample, plan, settings), train_split, sample, plan, settings)
  reduce <- source$judge(splits, plan)
  norms <- reduce(sum_norms, plan)$sums
  aligned <- align_splits(splits, norms$disagreements, sample, plan, settings)
  if (!is.null(aligned)) reduce <- source$judge(splits <- aligned, plan)
  path <- trace_path(norms$tails, splits, plan, settings)
  level <- select_level(path, reduce, splits, plan, settings)
  total <- reduce(sum_moments, level, plan)
  estimate <- finish_estimate(total$sums, path, level, splits, plan, settings)
  if (settings$norm == "euclidean") check_one_scale(estimate, splits[[1L]]$pilot, plan$columns)
  if (plan$fills) estimate <- fill_estimate(estimate, reduce, level, splits, sample, plan)
  estimate <- guard_variances(estimate, splits[[1L]]$pilot, plan, settings)
  if (settings$shrink) estimate <- shrink_estimate(estimate, reduce, splits, plan, settings)
  bounds <- finish_bounds(total$sums, estimate, path, level, splits, plan, settings)
  fit <- new_fit(estimate, bounds, path, level, splits, sample, plan, settings)
  source$describe(fit, total$rows)
}
