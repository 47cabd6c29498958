# Cross-fitting: Algorithm 1 of He and Yan's paper, for clipcov_plain() and `refit = FALSE`.
# Each fold is clipped by a pilot from the other folds, and the folds are then averaged. One
# fold's work is that of a refit (step-*.R), so only what joins the folds is here.

cross_fit <- function(source, sample, plan, settings) {
  # Each fold's radii, from the other folds.
  folds <- seq_along(plan$sizes)
  training <- lapply(folds, other_folds, sample, settings)
  pilots <- Map(train_estimate, list(sample), training, plan$sizes, list(plan), list(settings))
  splits <- if (is.null(plan$refusal)) {
    Map(shared_split, folds, pilots, list(sample), list(plan), list(settings))
  }
  reduce <- source$judge(judge_folds, pilots, plan)

  # The envelope and the bias proxy at every level, and the level that they choose.
  path <- trace_path(reduce(sum_fold_norms, plan)$sums, pilots, plan, settings)
  level <- select_level(path, plan, settings, if (settings$paired_proxy) {
    function(light, heavy) {
      top_eigenvalue(reduce(sum_difference, light, heavy)$sums, settings$runtime) / sum(plan$sizes)
    }
  })

  # The average of the clipped outer products at that level.
  splits <- lapply(splits, at_level, level)
  total <- reduce(sum_folds, level, splits, plan)
  sums <- total$sums$estimate
  pooled <- replace(pilots[[1L]], "scale", list(common_scale(pilots)))
  centring <- pool_centres(sums$groups, pilots, pooled$scale, settings)
  if (plan$weighted) check_divisor(centring)
  estimate <- scale_sums(sums, centring, pooled, plan$columns, settings)
  estimate <- finish_estimate(estimate, sums, reduce, pilots[[1L]], plan, settings)

  bounds <- finish_bounds(total$sums$bounds, splits, estimate, plan, settings)
  bounds <- with_envelope(bounds, path, level, pilots, sums$by_fold, settings)
  fit <- new_fit(estimate, bounds, path, level, pilots, sample, plan, settings)
  source$describe(c(fit, total$sums$rowless), total$rows)
}

# The clipped rows are put back around their own pilots' centres, and their scatter is taken about
# their pooled mean. So to the scatter within the folds it adds that between them.
pool_centres <- function(sums, pilots, scale, settings) {
  first <- pilots[[which.max(sums[, 1L])]]$center
  origins <- do.call(rbind, lapply(pilots, function(pilot) pilot$center - first))
  within <- recentre(sums, list(center = 0, scale = scale), origins, settings)
  between <- new_expansion(0 * scale, t(within$centers) - within$center, sums[, 1L])
  within$expansion <- add_expansions(within$expansion, between)
  within$center <- first + within$center
  within$centers <- t(within$center)
  within$spent <- (within$spent > 0) * sum(sums[, 2L]) / within$mass
  within
}

# A split whose tuning has one radius for each level, cut down to that of `level`.
at_level <- function(split, level) {
  chosen <- c("radius", "lower_tilt", "upper_tilt")
  split$tuning[chosen] <- lapply(split$tuning[chosen], `[`, level)
  split
}
