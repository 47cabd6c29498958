# The cell model: a Gaussian law that fills in missing cells and finds bad ones,
# learnt from the training rows by a robust EM algorithm. The estimator vignette
# has the reasoning.
#
# A model has a `center` (a column for each group), a `scale`, and the
# correlation matrix `shape` with its inverse, `precision`. A trained one has each
# column's `floor`, tied `values` (step-columns.R) and the `range` of its good cells. One
# that finds bad cells also has their `cut`, in conditional standard deviations, and the
# degrees of `freedom` of the rows' tail.

cell_tuning <- list(
  # A training row loses weight beyond this quantile of the distances.
  full_weight = 0.999,
  # The cut starts at its lowest, so that moderately bad cells cannot mask each other.
  least_cut = 2.3,
  # The share of good cells among those flagged within one deviation of the cut.
  false_share = 0.3,
  # Residuals' spread, less its tails, is known as if from this share of the rows.
  efficiency = 1 / 3,
  # Iterations stop once what is left to gain is this share of the sampling error.
  tolerance = 0.01, most_steps = 500L,
  # The ridge is (d / n)^ridge_power, which is nothing until d nears n. The least one
  # keeps collinear columns invertible.
  ridge_power = 4, least_ridge = 1e-8,
  # A variance below this share of the mean square is rounding error.
  rounding = 1e-13
)

# `data` has the rows `x` and their `group` codes, and may have `case` weights.
# `model` is from start_cell_model().
train_for_holes <- function(model, data, runtime) {
  step <- function(model) robust_step(model, data, runtime)$model
  c(settle(model, step, nrow(data$x)), list(range = column_ranges(data$x)))
}

train_for_bad_cells <- function(model, data, runtime) {
  n <- nrow(data$x)
  leverage <- held_out_factor(model, n)
  step <- function(model) {
    bad <- bad_cells(data$x, data$group, model, runtime)
    found <- robust_step(model, replace(data, "x", list(without_cells(data$x, bad))), runtime)
    model <- found$model
    model$freedom <- tail_freedom(found$distance, ncol(data$x))
    model$cut <- leverage * next_cut(bad$residual, model)
    model
  }
  model[c("cut", "freedom")] <- list(leverage * cell_tuning$least_cut, n)
  # These steps only choose the cells, and jump too much to be extrapolated.
  model <- step(model)
  for (i in seq_len(cell_tuning$most_steps)) {
    last <- model
    model <- step(last)
    if (model_change(last, model, n) < cell_tuning$tolerance) break
  }
  model$range <- column_ranges(without_cells(data$x, bad_cells(data$x, data$group, model, runtime)))
  model
}

# A row or cell that is left out of a model of `n` rows lies further from it, by this.
held_out_factor <- function(model, n) 1 / (1 - min((sum(dim(model$center)) - 1) / n, 0.5))

# The `model` after an EM step in which far rows lose weight, and each row's `distance` before it.
robust_step <- function(model, data, runtime) {
  x <- data$x
  limit <- stats::qchisq(cell_tuning$full_weight, ncol(x)) * held_out_factor(model, nrow(x))^2
  distance <- fill_rows(x, data$group, with_floors(model), runtime)$distance
  weights <- multiply(data$case, pmax(pmin(2 - distance / limit, 1), 0, na.rm = TRUE))
  sums <- filled_sums(x, data$group, model, weights, runtime)
  list(model = maximise(model, filled_moments(model, sums)), distance = distance)
}

# The model with each column's `floor` added as noise. Otherwise a rare value or a long
# tail costs its row weight, the column shrinks, and the row loses more.
with_floors <- function(model) {
  noise <- ifelse(is.finite(model$floor), pmin(model$floor / model$scale, 1e8), 0)^2
  if (any(noise > 0)) move_model(model, 0, model$shape + diag(noise, length(noise))) else model
}

without_cells <- function(x, bad) {
  if (length(bad$position) > 0L) x[bad$position] <- NA
  x
}

# Cells far beyond the cut say nothing about where it belongs, so only the near ones
# count. On clean rows the cut climbs until next to none is flagged. A residual's tail
# is that of the rows' t law given d - 1 cells, or of a spread learnt from few rows.
next_cut <- function(residual, model) {
  near <- max(1, sum(abs(residual) < model$cut + 1))
  tail <- cell_tuning$false_share * near / sum(model$count) / 2
  known <- cell_tuning$efficiency * mean(model$count)
  freedom <- min(model$freedom + length(model$count) - 1, max(known, 2))
  max(cell_tuning$least_cut, -stats::qt(tail, freedom))
}

# The degrees of freedom of a t law whose log distances are as widely spread, short of
# the top quarter, where outliers lie. At 2 it has no variance left to estimate.
tail_freedom <- function(distance, d) {
  shares <- c(0.1, 0.75)
  seen <- stats::quantile(distance, shares, na.rm = TRUE, names = FALSE)
  excess <- (diff(log(seen))^2 - diff(log(stats::qchisq(shares, d)))^2) /
    diff(stats::qnorm(shares))^2
  max(2 / max(excess, 1 / length(distance)), 2, na.rm = TRUE)
}

# Independent columns, at their medians and MADs. `center` is the known one, or NULL.
start_cell_model <- function(data, center, runtime) {
  n <- nrow(data$x)
  d <- ncol(data$x)
  columns <- describe_columns(data, center, runtime)
  constant <- columns$spread == 0
  scale <- ifelse(constant, 1, pmin(pmax(columns$spread, 1e-300), 1e300))
  seen <- columns$count / n
  list(
    center = matrix(columns$center, d), scale = scale, shape = diag(d), precision = diag(d),
    constant = constant, count = columns$count,
    fixed_center = !is.null(center), slowest = 1 - min(seen),
    # How many means each column gives, and their share of the divisor.
    means = columns$groups, spent = columns$groups / n,
    floor = ifelse(constant, Inf, columns$floor), values = tied_values(data$x, columns$floor),
    # A column's observed rows pull against its ridge, hence their share.
    ridge = pmax(cell_ridge(d, columns$count - columns$groups) * seen, cell_tuning$least_ridge),
    unseen = unseen_pairs(data$x, columns$count, runtime)
  )
}

cell_ridge <- function(d, n) pmin(0.5, (d / n)^cell_tuning$ridge_power)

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
  diag(cov) <- ifelse(model$constant, 1, diag(moments$cov))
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

# Repeats `step` until the model is near its fixed point, or marks it `unsettled`. EM
# converges at the rate of the missing share of the information, so slow pairs of steps
# are extrapolated. A jump hides the slow rate for a while, hence the `slowest` so far.
settle <- function(model, step, n, tolerance = cell_tuning$tolerance, first = step(model)) {
  for (i in seq_len(cell_tuning$most_steps / 2L)) {
    if (i > 1L) first <- step(model)
    second <- step(first)
    change <- model_change(first, second, n)
    rate <- sqrt(change / max(model_change(model, first, n), .Machine$double.xmin))
    if (rate < 1) second$slowest <- max(second$slowest, rate)
    second$unsettled <- change * (second$slowest / (1 - second$slowest))^2 > tolerance
    if (!second$unsettled) break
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
