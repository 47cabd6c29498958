# The cell model: a Gaussian law that fills in missing cells and finds bad ones,
# learnt from the training rows by a robust EM algorithm. The estimator vignette
# has the reasoning.
#
# A model has a `center` (a column for each group), a `scale`, and the
# correlation matrix `shape` with its inverse, `precision`. One that finds bad
# cells also has their `cut`, in conditional standard deviations, and the degrees of
# `freedom` of the rows' tail.

cell_tuning <- list(
  # A training row loses weight beyond this quantile of the distances.
  reach = 0.999,
  # The first cut is strict, so that moderately bad cells cannot mask each other.
  first_cut = 2.3, first_steps = 6L,
  # Steps under that cut, and under later ones, end at a change of this share of the
  # sampling error. Both only choose the cells: the estimate takes steps of its own.
  first_change = 1, last_change = 0.05,
  # Later cuts are no lower than this, or good cells' variance is cut short.
  least_cut = 2.7,
  # A smaller rise of the cut moves next to no cell.
  cut_tolerance = 0.05,
  # The share of good cells among those flagged within `window` of the cut.
  false_share = 0.3, window = 1,
  # Residuals' spread, less its tails, is known as if from this share of the rows.
  efficiency = 1 / 3,
  # From the heaviest tail with a variance to one that is as good as Gaussian.
  freedom_range = c(3, 1000),
  # Iterations stop once what is left to gain is this share of the sampling error.
  tolerance = 0.02, final_tolerance = 0.005, most_steps = 60L,
  # An extrapolation spans at most this many pairs of steps.
  longest_span = 8,
  # The ridge is (d / n)^ridge_power: nothing until d nears n.
  ridge_power = 4,
  # These keep collinear and nearly constant columns invertible.
  least_ridge = 1e-8, least_scale = 1e-4,
  # A variance below this share of the mean square is rounding error.
  rounding = 1e-13
)

# `data` has the rows `x`, and may have their `group` codes and `case` weights.
# `model` is from start_cell_model().
train_cell_model <- function(model, data, cells, runtime) {
  d <- ncol(data$x)
  # A row or cell that is left out of the model lies further from it, by this.
  leverage <- 1 / (1 - min((d + ncol(model$center) - 1) / nrow(data$x), 0.5))
  reach <- stats::qchisq(cell_tuning$reach, d) * leverage^2
  step <- function(model, adapt) {
    bad <- if (cells) bad_cells(data$x, data$group, model, runtime)
    x <- without_cells(data$x, bad)
    sums <- filled_sums(x, data$group, model, data$case, runtime, reach * model$size)
    model$size <- max(1, stats::median(sums$distance, na.rm = TRUE) / stats::qchisq(0.5, d))
    if (cells) model$freedom <- tail_freedom(sums$distance, d)
    if (adapt) model$cut <- leverage * next_cut(bad$residual, model)
    maximise(model, filled_moments(model, sums))
  }
  if (!cells) {
    return(settle(model, function(model) step(model, FALSE), nrow(data$x), cell_tuning$tolerance))
  }
  model$cut <- leverage * cell_tuning$first_cut
  model$freedom <- cell_tuning$freedom_range[2L]
  settle_cut(model, step, nrow(data$x))
}

# Steps under the first cut, and then under one that adapts. That one climbs as the
# variances recover from the first, and may end by swinging between two values.
settle_cut <- function(model, step, n) {
  for (i in seq_len(cell_tuning$first_steps)) {
    last <- model
    model <- step(last, FALSE)
    if (model_change(last, model, n) < cell_tuning$first_change) break
  }
  for (i in seq_len(cell_tuning$most_steps)) {
    last <- model
    model <- step(last, TRUE)
    climbing <- model$cut - last$cut > cell_tuning$cut_tolerance
    if (!climbing && model_change(last, model, n) < cell_tuning$last_change) break
  }
  model
}

without_cells <- function(x, bad) {
  if (length(bad$position) > 0L) x[bad$position] <- NA
  x
}

# Cells far beyond the cut say nothing about where it belongs, so only the near
# ones count. On clean rows the cut climbs until next to none is flagged.
next_cut <- function(residual, model) {
  near <- max(1, sum(abs(residual) < model$cut + cell_tuning$window))
  tail <- cell_tuning$false_share * near / sum(model$count) / 2
  max(cell_tuning$least_cut, -stats::qt(tail, max(cell_tuning$efficiency * mean(model$count), 2)))
}

# The degrees of freedom of a t law whose log distances are as widely spread. Bad
# cells and outliers touch the upper half of those, so it is read from the lower.
tail_freedom <- function(distance, d) {
  shares <- c(0.1, 0.5)
  seen <- stats::quantile(distance, shares, na.rm = TRUE, names = FALSE)
  excess <- (diff(log(seen))^2 - diff(log(stats::qchisq(shares, d)))^2) /
    diff(stats::qnorm(shares))^2
  range <- cell_tuning$freedom_range
  if (is.na(excess)) range[1L] else max(2 / max(excess, 2 / range[2L]), range[1L])
}

# Independent columns, at their medians and MADs. `center` is the known one, or NULL.
start_cell_model <- function(data, center, runtime) {
  n <- nrow(data$x)
  d <- ncol(data$x)
  columns <- if (is.null(data$group)) {
    c(column_summary(data$x, center, runtime), list(groups = is.null(center)))
  } else {
    grouped_summary(data, runtime)
  }
  constant <- columns$spread == 0
  scale <- ifelse(constant, 1, pmin(pmax(columns$spread, 1e-300), 1e300))
  seen <- columns$count / n
  list(
    center = matrix(columns$center, d), scale = scale, shape = diag(d), precision = diag(d),
    spread = scale * !constant, constant = constant, count = columns$count, size = 1,
    fixed_center = !is.null(center), slowest = 1 - min(seen),
    # How many means each column gives, and their share of the divisor.
    means = columns$groups, spent = columns$groups / n,
    # A tied column's cell is not bad for being one step from its mean.
    floor = ifelse(constant, Inf, columns$step / 2),
    # A column's observed rows pull against its ridge, hence their share.
    ridge = pmax(cell_ridge(d, columns$count - columns$groups) * seen, cell_tuning$least_ridge),
    unseen = unseen_pairs(data$x, columns$count, runtime)
  )
}

cell_ridge <- function(d, n) pmin(0.5, (d / n)^cell_tuning$ridge_power)

# As column_summary(), about each group's medians, with the number of `groups` that
# have each column. A group that lacks a column takes the overall median.
grouped_summary <- function(data, runtime) {
  x <- data$x
  overall <- column_summary(x, NULL, runtime)$center
  own <- lapply(split(seq_len(nrow(x)), data$group), function(rows) {
    column_summary(x[rows, , drop = FALSE], NULL, runtime)
  })
  gather <- function(name) matrix(vapply(own, `[[`, overall, name), ncol(x))
  count <- gather("count")
  center <- ifelse(count > 0, gather("center"), overall)
  residuals <- subtract_centers(x, t(center), data$group)
  # The middle cell of a group is its median, which is no sign of ties.
  residuals[which(residuals == 0 & t(count %% 2 == 1 & count < 8)[data$group, ])] <- NA
  columns <- column_summary(residuals, 0 * overall, runtime)
  columns[c("center", "count", "groups")] <- list(center, rowSums(count), rowSums(count > 0))
  columns
}

# The pairs of columns that no row has both of, as a matrix with a row for each.
unseen_pairs <- function(x, count, runtime) {
  sparse <- which(count + min(count) <= nrow(x))
  if (length(sparse) < 2L) {
    return(matrix(0L, 0L, 2L))
  }
  together <- rows_in_common(x[, sparse, drop = FALSE], runtime)
  matrix(sparse[which(together == 0 & upper.tri(together), arr.ind = TRUE)], ncol = 2L)
}

rows_in_common <- function(x, runtime) inner_products(1 - is.na(x), runtime)

# The centres' `shift` from the sums' origin, and the covariance, in the model's
# coordinates. `inflation` restores what pulling the rows in took from them.
filled_moments <- function(model, sums, inflation = 1) {
  total <- pmax(sums$total, .Machine$double.xmin)
  shift <- sums$first / rep(total, each = nrow(sums$first)) * !model$fixed_center
  scatter <- sums$second - tcrossprod(shift * rep(sqrt(total), each = nrow(shift)))
  constant <- diag(scatter) <= cell_tuning$rounding * diag(sums$second)
  conditional <- sums$conditional * tcrossprod(!model$constant)
  divisor <- sum(total) * tcrossprod(sqrt(rep_len(1 - model$spent, nrow(shift))))
  cov <- (inflation * scatter + conditional) / divisor * tcrossprod(!constant)
  list(shift = shift, cov = cov, constant = constant)
}

# The M step. A constant column keeps its scale, and stands apart from the others.
maximise <- function(model, moments) {
  model$constant <- moments$constant
  cov <- moments$cov * tcrossprod(sqrt(1 - model$ridge))
  least <- (cell_tuning$least_scale * model$spread / model$scale)^2
  diag(cov) <- ifelse(model$constant, 1, pmax(diag(moments$cov), least))
  untie_unseen(move_model(model, moments$shift, cov))
}

# The model with these centres and this covariance, given in its own coordinates.
move_model <- function(model, shift, cov) {
  spread <- sqrt(diag(cov))
  model$center <- model$center + shift * model$scale
  model$scale <- model$scale * spread
  model$shape <- cov / tcrossprod(spread)
  model$precision <- chol2inv(chol(model$shape))
  model
}

# The data say nothing of two columns never seen together, given the others. This
# moves their covariance toward the value that makes them independent given the
# others, column by column.
untie_unseen <- function(model) {
  pairs <- model$unseen
  precision <- model$precision
  for (j in unique(pairs[, 1L])) {
    apart <- pairs[pairs[, 1L] == j, 2L]
    slope <- -precision[, j] / precision[j, j]
    others <- precision - tcrossprod(slope) * precision[j, j]
    move <- -solve(others[apart, apart, drop = FALSE], slope[apart], tol = 0)
    variance <- 1 / precision[j, j] - sum(move * slope[apart])
    slope <- slope + drop(others[, apart, drop = FALSE] %*% move)
    precision <- others + tcrossprod(slope) / variance
    model$shape[apart, j] <- model$shape[j, apart] <- model$shape[apart, j] + move
  }
  model$precision <- precision
  model
}

# The symmetric Kullback-Leibler divergence between two models, over what sampling
# `n` rows would give.
model_change <- function(from, to, n) {
  ratio <- tcrossprod(to$scale / from$scale)
  shift <- (to$center - from$center) / from$scale
  d <- nrow(ratio)
  scatter <- sum((to$shape * ratio - from$shape) * (from$precision - to$precision / ratio))
  centers <- 2 * sum(shift * (from$precision %*% shift)) / ncol(shift)
  max(scatter + centers, 0) * n / (d * (d + 3))
}

# Repeats `step` until the model is near its fixed point. EM converges at the rate
# of the missing share of the information, so slow pairs of steps are extrapolated.
settle <- function(model, step, n, tolerance) {
  for (i in seq_len(cell_tuning$most_steps / 2L)) {
    first <- step(model)
    second <- step(first)
    change <- model_change(first, second, n)
    rate <- sqrt(change / max(model_change(model, first, n), .Machine$double.xmin))
    rate <- min(max(rate, model$slowest), 0.95)
    if (change * (rate / (1 - rate))^2 < tolerance) break
    model <- if (i > 1L && rate > 0.5) extrapolate(model, first, second) else second
  }
  second
}

# Varadhan and Roland's squared extrapolation, shortened until it is a covariance.
extrapolate <- function(start, first, second) {
  place <- function(model) {
    ratio <- model$scale / second$scale
    cbind(model$shape * tcrossprod(ratio), (model$center - second$center) / second$scale)
  }
  origin <- place(start)
  stride <- place(first) - origin
  bend <- place(second) - origin - 2 * stride
  span <- sqrt(sum(stride^2) / max(sum(bend^2), .Machine$double.xmin))
  span <- min(span, cell_tuning$longest_span)
  own <- seq_along(second$scale)
  while (span > 1.25) {
    to <- origin + 2 * span * stride + span^2 * bend
    if (all(diag(to) > 0)) {
      moved <- tryCatch(
        move_model(second, to[, -own, drop = FALSE], to[, own, drop = FALSE]),
        error = function(e) NULL
      )
      if (!is.null(moved)) {
        return(moved)
      }
    }
    span <- (span + 1) / 2
  }
  second
}
