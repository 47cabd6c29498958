# Missing and bad cells in the engine. Pilots train on and judge *stand-ins*: complete
# rows that are as far out as the given rows' good cells are (src/model/fill.h). With
# their verdicts fixed, EM steps over all the rows then give the estimate.

needs_filling <- function(sample, settings) settings$cells || sample$counts[["missing"]] > 0

# The cell model of all the observations that a sample holds.
learn_cells <- function(sample, settings) {
  data <- sample$data
  groups <- if (!is.null(data$group)) levels(group_factor(data$group))
  data$group <- group_positions(data, groups)
  center <- fixed_center(settings, sample$columns, ncol(data$x))
  model <- start_cell_model(data, center, settings$runtime)
  check_observed(model, sample)
  train <- if (settings$cells) train_for_bad_cells else train_for_holes
  model <- train(model, data, settings$runtime)
  model$groups <- groups
  model
}

# A variance needs an observed cell beyond one for each centre.
check_observed <- function(model, sample) {
  scarce <- which(model$count <= model$means)
  if (length(scarce) > 0L) {
    abort(
      "missing", "Too few values for a variance in ", count_of(length(scarce), "column"),
      if (all(model$count[scarce] == 0)) ", which would be empty", ": ",
      enumerate(column_labels(sample$columns, scarce)), ". Remove such columns",
      if (!sample$whole) {
        paste0(
          ", or raise `pilot_rows`: this is judged from a sample of ",
          count_of(length(sample$rows), "row")
        )
      }, "."
    )
  }
}

# The observations with stand-ins as `x`. They gain the rows as given, less their bad
# cells, as `holed`, and those `cells` if the model looks for them.
stand_in <- function(data, model, runtime) {
  group <- group_positions(data, model$groups)
  if (!is.null(model$cut)) {
    bad <- bad_cells(data$x, group, model, runtime)
    holed <- without_cells(data$x, bad)
    data$cells <- list_cells(bad, data$x, holed, group, model, runtime)
    data$x <- holed
  }
  data$holed <- data$x
  filled <- fill_in(data$x, group, model, runtime, stand_in = TRUE)
  data$x <- keep_ties(filled, data$holed, group, model, runtime)
  data
}

fill_in <- function(x, group, model, runtime, stand_in = FALSE) {
  filled <- fill_rows(x, group, model, runtime, stand_in)$x
  for (j in which(model$constant)) {
    holes <- which(is.na(x[, j]))
    filled[holes, j] <- model$center[j, group[holes]]
  }
  filled
}

list_cells <- function(bad, x, holed, group, model, runtime) {
  at <- arrayInd(bad$position, dim(x))
  rows <- unique(at[, 1L])
  filled <- fill_in(holed[rows, , drop = FALSE], group[rows], model, runtime)
  cells <- list(
    row = at[, 1L], column = at[, 2L], value = x[bad$position],
    expected = filled[cbind(match(at[, 1L], rows), at[, 2L])], residual = bad$residual
  )
  list2DF(lapply(cells, `[`, order(cells$row)))
}

# The `estimate` from the stand-ins, replaced by the fixed point of EM steps that
# weigh and pull in each row as it did. It gains the pairs of columns `unseen`,
# and keeps its new `cov` as `unshrunk` and the old one as `of_stand_ins`.
fill_estimate <- function(estimate, reduce, level, pilot, sample, plan) {
  estimate$cov <- as_dense(estimate$cov, plan$columns, new_runtime())
  model <- plan$preparation$cells
  if (nrow(model$unseen) > 0L && !sample$whole) {
    model$unseen <- model$unseen[reduce(sum_in_common, model$unseen)$sums == 0, , drop = FALSE]
  }
  origin <- pilot$center + t(plan$origins)
  model$spent <- estimate$spent_share * model$means / ncol(model$center)
  step <- function(model) {
    sums <- reduce(sum_filled, model, origin, level, pilot$back)$sums
    pulled_step(model, origin, estimate$inflation, sums)
  }
  model <- settle(model, step, sum(plan$sizes))
  if (model$unsettled) warn_about_unsettled(model, plan$columns)
  found <- model$found
  # A column that the kept stand-ins leave constant has only rounding error.
  varies <- diag(estimate$cov) > 0 & !model$constant
  estimate$of_stand_ins <- estimate$cov
  estimate$cov[] <- found$cov * tcrossprod(found$scale * varies)
  check_representable(diag(estimate$cov), varies, plan$columns)
  if (!model$fixed_center) {
    estimate$center[varies] <- (found$center %*% (found$mass / sum(found$mass)))[varies]
    estimate$centers[, varies] <- t(found$center)[, varies]
  }
  estimate[c("unseen", "unshrunk")] <- list(model$unseen, estimate$cov)
  warn_about_unseen(model$unseen, plan$columns)
  estimate
}

# An EM step, from the filled_sums() of rows pulled in toward `origin`. The model gains
# what it `found` before its ridge.
pulled_step <- function(model, origin, inflation, sums) {
  moments <- filled_moments(model, sums, inflation)
  moments$shift <- moments$shift + (origin - model$center) / model$scale
  model$found <- list(
    cov = moments$cov, scale = model$scale, mass = sums$total,
    center = model$center + moments$shift * model$scale
  )
  maximise(model, moments)
}

sum_filled <- function(judged, model, origin, level, back) {
  data <- judged$data
  weights <- multiply(as.double(judged$kept), judged$cases)
  list(sums = filled_sums(
    data$holed, data$group, model, weights, judged$settings$runtime,
    pull = sqrt(weigh_rows(judged, level, back)$weight),
    origin = (origin - model$center) / model$scale
  ))
}

sum_in_common <- function(judged, pairs) {
  columns <- unique(c(pairs))
  common <- rows_in_common(judged$data$holed[, columns, drop = FALSE], judged$settings$runtime)
  list(sums = common[matrix(match(pairs, columns), ncol = 2L)])
}

warn_about_unsettled <- function(model, columns) {
  warn(
    "convergence", "Filling in cells had not converged after ", cell_tuning$most_steps,
    " steps, so the estimate may be far from the likelihood's. The column with the fewest ",
    "values is ", column_labels(columns, which.min(model$count)), ". Remove such columns, ",
    "or the rows that lack them."
  )
}

warn_about_unseen <- function(pairs, columns) {
  if (nrow(pairs) > 0L) {
    named <- paste(column_labels(columns, pairs[, 1L]), "with", column_labels(columns, pairs[, 2L]))
    warn(
      "unseen", count_of(nrow(pairs), "pair"), " of columns ",
      if (nrow(pairs) == 1L) "is" else "are", " never observed together: ", enumerate(named),
      ". The data cannot give such a covariance. It is set as if the two were unrelated ",
      "given the other columns; `$unseen` lists the pairs."
    )
  }
}

# The cell model that a fit's own estimate implies.
estimate_model <- function(fit) {
  d <- ncol(fit$cov)
  constant <- diag(fit$cov) == 0
  scale <- ifelse(constant, 1, sqrt(diag(fit$cov)))
  # An estimate that can be inverted is used as it is.
  ridge <- if (fit$shrinkage == 0 && fit$n.obs <= d) cell_ridge(d, fit$n.obs)
  shape <- unname(fit$cov) / tcrossprod(scale) * (1 - max(ridge, cell_tuning$least_ridge))
  diag(shape) <- 1
  list(
    center = unname(t(group_centers(fit))), scale = unname(scale), shape = shape,
    precision = chol2inv(chol(shape)), constant = constant, groups = rownames(fit$centers)
  )
}

# Enough of the observations `rows` of `data` to measure the sampling error by: half
# of a pilot's values. Groups and dependent rows would not survive thinning.
refit_rows <- function(data, rows) {
  free <- is.null(data$group) && is.null(data$cluster) && !isTRUE(data$ordered)
  quota <- pilot_quota(NULL, 2 * ncol(data$x))
  if (!is.null(data$count)) {
    if (!is.null(data$cluster) && sum(data$count) > quota) {
      abort(
        "refit", "Approximate intervals after filling in cells cannot take `cluster` with ",
        "`frequencies` that add up to over ", format_count(quota), "."
      )
    }
    rows <- expanded_rows(spaced_positions(sum(data$count), quota), data$count)
  }
  if (free) rows <- thin(rows, quota)
  c(take_observations(data, rows), data["ordered"])
}
