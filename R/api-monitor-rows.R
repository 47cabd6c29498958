# A monitor's reference rows, and refits to some of them.
#
# A reference has the `fit`, its components `pca` or NULL, its rows `x`, the `signs` of dependence
# among them, and for each row its `count` of copies and its `case` weight, `group` label and
# `cluster` code, any of which three may be NULL. It is `counted` if the fit has frequencies.

reference_rows <- function(fit, pca) {
  rows <- fit$data[c("x", "case", "cluster", "count")]
  state <- fit$stream
  if (!is.null(state)) {
    at <- order(state$sample$at)
    rows <- list(x = `colnames<-`(state$sample$x[at, , drop = FALSE], state$columns))
    # Any other sample is already spread as the weights are.
    if (state$ends == Inf) rows$case <- row_weights(state, state$sample$at[at])
  }
  if (is.null(rows$x)) {
    abort(
      "refit", "This fit keeps no rows to learn a limit from, as a chunked fit does not. ",
      'Use `method = "gaussian"`, or fit a sample of the rows with clipcov().'
    )
  }
  fit$terms <- NULL # the rows are already the formula's columns
  list(
    fit = fit, pca = pca, x = rows$x, case = rows$case, cluster = rows$cluster,
    count = multiply(rep(1, nrow(rows$x)), rows$count), counted = !is.null(rows$count),
    group = rownames(fit$centers)[fit$data$group], signs = fit_dependence(fit)
  )
}

# A fit to `count` copies of each reference row. It takes from the reference's fit only what
# the user asked for, and nothing that was learnt from the rows.
refit_reference <- function(reference, count, shrink = FALSE,
                            screen = if (settings$strict) "strict" else settings$screen) {
  fit <- reference$fit
  settings <- fit$settings
  rows <- which(count > 0)
  x <- reference$x[rows, , drop = FALSE]
  labels <- function(values) if (!is.null(values)) factor(values[rows])
  share <- if (settings$strict) 1 / 3 else settings$max_share
  tryCatch(
    suppressWarnings(classes = "clipcov_warning", clipcov(
      if (isTRUE(fit$data$ordered)) stats::ts(x, names = colnames(x)) else x,
      center = switch(settings$centering, estimated = TRUE, known = fit$center, "paired"),
      scale = switch(settings$norm, scaled = TRUE, euclidean = FALSE), screen = screen,
      select = settings$select, gamma = if (settings$fixed) fit$gamma,
      na.action = if (isTRUE(settings$incomplete)) stats::na.pass else stats::na.fail,
      shrink = shrink, weights = reference$case[rows], groups = labels(reference$group),
      cluster = labels(reference$cluster), cells = !is.null(fit$cells),
      frequencies = if (any(count > 1)) count[rows],
      control = clipcov_control(
        rho = settings$rho, max_share = share, refit = settings$refit, certify = FALSE
      )
    )),
    clipcov_error = function(e) {
      abort(
        "refit", "A limit needs a fit to ", count_of(sum(count), "row"), " of the ",
        format_count(sum(reference$count)), ', so give more rows or use `method = "gaussian"`. ',
        "That fit failed: ", conditionMessage(e)
      )
    }
  )
}

# With fewer rows than this for each column, an inverse changes too much with the rows held out.
rows_to_invert <- 1.5

# Whether a fit with this many rows, less one for each group, is to be shrunk for its distances.
needs_shrinking <- function(reference, spare) {
  few <- spare < rows_to_invert * ncol(reference$x)
  reference$fit$shrinkage > 0 || few && is.null(reference$pca)
}

# The gauge of a refit, with as many components as the reference has, scaled as they are.
refit_gauge <- function(reference, refit, fallback = 0) {
  pca <- reference$pca
  if (is.null(pca)) {
    return(estimate_gauge(refit, fallback))
  }
  scale <- pca$scale
  if (!isFALSE(scale) && !isTRUE(pca$given_scale)) scale <- gauge_scale(refit, fallback)
  component_gauge(stats::prcomp(refit, rank. = pca$rank, scale. = scale, retx = FALSE))
}

# Which of the reference's `rows` pass the screen of the fit `screen`, and have no bad cell.
passes_screen <- function(screen, reference, rows) {
  if (!is.null(reference$group)) rows <- rows[!is.na(group_codes(reference$group[rows], screen))]
  group <- new_groups(screen, NULL, reference$group[rows], length(rows))
  data <- list(x = reference$x[rows, , drop = FALSE], group = group)
  bad <- if (!is.null(screen$cells)) {
    stand_in(data, screen$preparation$cells, new_runtime())$cells$row
  }
  fails <- stats::predict(screen, data$x, FALSE, groups = data$group)$outlier
  rows[!fails & !seq_along(rows) %in% bad]
}

reference_distances <- function(gauge, reference, rows) {
  z <- standard_rows(gauge, reference$x[rows, , drop = FALSE], reference$group[rows])
  gauge_distances(gauge, z)
}

# What each of two `distances` is divided by, so that both raise alarms about as often.
distance_units <- function(distances, weights, gauge, level) {
  if (ncol(distances) == 1L) {
    return(1)
  }
  dimensions <- c(gauge$dimension, length(gauge$rest))
  limits <- vapply(1:2, function(k) {
    ranking <- extend_ranking(new_ranking(distances[, k], weights), dimensions[k])
    ranking_limit(ranking, alarm_rate(level))
  }, 0)
  # Rows that lie within the components are at distances from them that are rounding error.
  pmin(pmax(limits, least_spread * c(1, gauge$sdev[1L])), farthest_cell)
}
