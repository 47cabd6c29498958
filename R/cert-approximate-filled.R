# The influence of units on an estimate that filled in cells. A row moves it twice:
# through its own cells, and through what the other rows' holes are filled with. So
# each unit's weight is halved in turn, and the EM steps are run to their end.

# Units are pooled into this many, which widens an interval by 2%.
most_refits <- 64L

# As influence_sample(), with the correlations `shape` and, in the columns of `moves`,
# each unit's influence on the standardised entries, and then on the centres.
filled_sample <- function(fit) {
  data <- fit$filling$rows
  if (is.null(data)) {
    data <- refit_rows(fit$data, seq_len(nrow(fit$data$x)))
    if (!is.null(data$group)) data$group <- rownames(fit$centers)[data$group]
  }
  if (fit$shrinkage > 0) fit[c("cov", "shrinkage")] <- list(fit$filling$cov, 0)
  data <- prepare_observations(data, fit$preparation, new_runtime())
  verdicts <- judge_new_rows(fit, data$x)
  kept <- which(!verdicts$outlier)
  case <- multiply(rep(1, length(kept)), data$case[kept])
  sample <- pooled_units(data, kept, case / sum(case), verdicts$robust_distance[kept])
  groups <- max(length(unique(data$group[kept])), 1)
  check_enough_units(sample, length(kept), groups)
  rows <- list(
    x = data$holed[kept, , drop = FALSE], group = data$group[kept], case = case,
    pull = sqrt(verdicts$weight[kept])
  )
  found <- refit_without_units(fit, rows, sample$unit)
  share <- drop(rowsum(case, sample$unit)) / sum(case)
  # As for complete rows, with the thinning undone.
  factor <- sqrt((length(kept) - 1) / (length(kept) - groups) * length(kept) / fit$n.obs)
  moves <- found$moves - tcrossprod(rowSums(found$moves), share)
  seen <- unique(cbind(sample$unit, multiply(rep(1L, length(kept)), rows$group)))
  few <- rep(tabulate(seen[, 2L], group_count(fit)) < 2L, each = ncol(fit$cov))
  moves[length(fit$cov) + which(few), ] <- NA
  c(sample, list(
    rows = matrix(0, sample$units, 0L), cov = fit$cov, shape = found$shape,
    moves = moves * factor, influence = filled_influence, size = fit$n.obs,
    shared = shared_rows(fit, rows$x),
    centers = function(sample, count) t(sample$moves[-seq_along(sample$shape), , drop = FALSE])
  ))
}

# For each pair of columns, the kept rows with good cells in both. A fit that does not keep
# its rows has only a sample of them, `holed`.
shared_rows <- function(fit, holed) {
  count <- fit$n.obs / nrow(holed)
  if (!is.null(fit$data$x)) {
    rows <- checked_rows(fit)
    holed <- rows$x
    count <- rows$count * (rows$weight > 0)
  }
  array(as_count(round(inner_products(sqrt(count) * !is.na(holed)))), dim(fit$cov))
}

# independent_units(), pooled into at most `most_refits`. Rows are dealt out in an order
# scrambled from their `distance`, and blocks of time stay in sequence.
pooled_units <- function(data, kept, mass, distance) {
  sample <- independent_units(data, kept, mass)
  unit <- sample$unit
  if (is.null(unit)) {
    # Copies of a row are scrambled too. Dealt out evenly, they would make the units too alike.
    copy <- rank(distance, ties.method = "first") - rank(distance, ties.method = "min")
    unit <- rank(sin(1000 * distance + copy^3), ties.method = "first")
  }
  sample$declared <- max(unit)
  sample$units <- min(max(unit), most_refits)
  sample$unit <- if (sample$kind == "blocks of time") {
    ceiling(unit * sample$units / max(unit))
  } else {
    unit %% sample$units + 1L
  }
  sample
}

refit_without_units <- function(fit, rows, unit) {
  model <- utils::modifyList(fit$preparation$cells, estimate_model(fit))
  model$unseen <- if (is.null(fit$unseen)) matrix(0L, 0L, 2L) else fit$unseen
  origin <- model$center
  runtime <- new_runtime()
  add_up <- function(model, rows) {
    filled_sums(
      rows$x, rows$group, model, rows$case, runtime,
      pull = rows$pull, origin = (origin - model$center) / model$scale
    )
  }
  # Halving a unit's weight gives this share of the sampling error.
  share <- 1 / max(unit) / 4
  refit <- function(model, rows, tolerance, ...) {
    step <- function(model) pulled_step(model, origin, fit$inflation, add_up(model, rows))
    settle(model, step, nrow(rows$x), share * tolerance, ...)
  }
  whole <- refit(model, rows, cell_tuning$tolerance^2)
  sums <- add_up(whole, rows)
  spread <- whole$found$scale * sqrt(diag(whole$found$cov))
  standardised <- function(model) {
    per <- ifelse(spread > 0, 1 / spread, 0)
    found <- model$found
    c(found$cov * tcrossprod(found$scale * per), (found$center - whole$found$center) * per)
  }
  start <- standardised(whole)
  # A first step needs only the unit's own rows. It falls short by about the share of
  # their products that is missing, so it is lengthened by that.
  lead <- min(1 / mean(!is.na(rows$x))^2, 2)
  report <- new_progress()
  moves <- vapply(seq_len(max(unit)), function(k) {
    own <- unit == k
    lost <- add_up(whole, list(
      x = rows$x[own, , drop = FALSE], group = rows$group[own], pull = rows$pull[own],
      case = rows$case[own] * lead / 2
    ))
    first <- pulled_step(whole, origin, fit$inflation, Map(`-`, sums, lost))
    rows$case <- rows$case / (1 + own)
    moved <- refit(whole, rows, cell_tuning$tolerance, first)
    report(paste("refit", k, "of", max(unit), "for standard errors"), last = k == max(unit))
    2 * (start - standardised(moved))
  }, start)
  list(shape = array(start, dim(fit$cov)), moves = moves)
}

# As product_influence(), for a filled_sample().
filled_influence <- function(sample, left, right) {
  if (is.null(right)) right <- left
  d <- nrow(sample$shape)
  pick <- function(entries) {
    entries <- array(entries, c(d, d))
    if (is.matrix(left)) colSums(left * (entries %*% right)) else entries[cbind(left, right)]
  }
  mean <- pick(sample$shape)
  values <- vapply(seq_len(sample$units), function(k) pick(sample$moves[, k]), mean)
  list(mean = mean, values = matrix(values, sample$units, byrow = TRUE))
}

# Which of the `pairs` of columns were never observed together.
is_unseen <- function(pairs, fit) {
  if (is.null(pairs) || is.null(fit$unseen)) FALSE else pair_keys(pairs) %in% pair_keys(fit$unseen)
}

# A column that is mostly missing needs this many values for large-sample limits.
least_observed <- 20

# What approximate intervals assume of the filled-in cells, or NULL.
filling_assumption <- function(fit) {
  if (is.null(fit$filling)) {
    return(NULL)
  }
  count <- fit$preparation$cells$count
  scarce <- which(count < min(least_observed, max(count) / 2))
  c(
    paste0(
      "They allow for the filling in, if cells are missing at random",
      if (!is.null(fit$cells)) " and the bad ones were all found", "."
    ),
    if (NROW(fit$cells) > 0L) {
      "Note: they do not allow for errors in choosing the bad cells, and can cover far less often."
    },
    if (!is.null(fit$unseen)) {
      paste(
        "A pair of columns never observed together has no limits. Eigenvalues and",
        "combinations assume that it is unrelated given the other columns."
      )
    },
    if (length(scarce) > 0L) {
      paste0(
        "Note: too few values were observed for reliable limits on ",
        enumerate(column_labels(colnames(fit$cov), scarce)), "."
      )
    }
  )
}
