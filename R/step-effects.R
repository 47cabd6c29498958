# The effects of factors and interactions, taken out of a regression's columns before the screen.
# Left in, a rare level with a large effect would look like a group of outliers.

# The `model`'s (input-model.R) response and numeric variables, less those effects.
screened_columns <- function(model, input) {
  numeric <- c(TRUE, !model$discrete[model$variable[-1L]])
  if (all(numeric) && all(attr(model$terms, "order") == 1L)) {
    return(model$columns)
  }
  rows <- original_rows(input)
  x <- unname(model$x)[match(rows, setdiff(seq_len(input$given), input$omitted)), , drop = FALSE]
  z <- unname(input$x[, numeric, drop = FALSE])
  count <- multiply(rep(1, nrow(z)), input$count)
  # The screen knows a tied column by its ties, which would not survive.
  free <- !apply(z, 2L, function(values) {
    middle <- weighted_median(values, count)
    has_two_values(values) || sum(count[values == middle]) > sum(count) / 2
  })
  uses <- attr(model$terms, "factors")[!model$discrete, , drop = FALSE]
  levels <- cbind(1, x[, attr(model$x, "assign") %in% which(colSums(uses) == 0), drop = FALSE])
  predictors <- setdiff(which(free), 1L)
  if (length(predictors) > 0L) {
    z[, predictors] <- huber_residuals(z[, predictors, drop = FALSE], levels, count)
  }
  if (free[1L]) {
    # Huber's fit withstands a far response, but not a far predictor.
    near <- if (ncol(z) > 1L) huber_weights(about_medians(z[, -1L, drop = FALSE]), count) else 1
    z[, 1L] <- huber_residuals(z[, 1L, drop = FALSE], cbind(1, x), count, near^3)
  }
  columns <- array(NA_real_, c(input$given, ncol(z)), list(input$names, colnames(input$x)[numeric]))
  columns[c(rows, input$weightless), ] <- rbind(z, matrix(0, length(input$weightless), ncol(z)))
  columns
}

# A row has full weight up to this many median deviations, which is 2 standard deviations.
huber_cut <- 3
most_huber_steps <- 30L

# The lower median of values that each come `count` times, from at most 5,000; 1 if none comes.
weighted_median <- function(values, count) {
  at <- thin(which(count > 0), 5000L)
  at <- at[order(values[at])]
  c(values[at][cumsum(count[at]) >= sum(count[at]) / 2], 1)[1L]
}

about_medians <- function(z) subtract_centers(z, t(apply(z, 2L, stats::median)), rep(1L, nrow(z)))

# One weight for each row of `residuals`, so that every column is fitted by the same linear map.
huber_weights <- function(residuals, count) {
  far <- lapply(seq_len(ncol(residuals)), function(j) {
    size <- abs(residuals[, j])
    size / weighted_median(size, count * (size > 0))
  })
  pmin(huber_cut / Reduce(pmax, far), 1)
}

# The residuals of Huber's regression of `z` on `x`, whose first column is ones.
huber_residuals <- function(z, x, count, prior = 1) {
  z <- about_medians(z)
  # A level of one row has a residual of 0, which must not pass for a tiny spread.
  rounding <- 1e-10 * abs(z)
  weight <- huber_weights(z, count)
  for (step in seq_len(most_huber_steps)) {
    mass <- weight * count * prior
    parts <- qr(x * sqrt(mass))
    used <- x[, parts$pivot[seq_len(parts$rank)], drop = FALSE]
    # The normal equations see a wild response only times its weight.
    half <- backsolve(parts$qr, crossprod(used, z * mass), parts$rank, transpose = TRUE)
    z <- z - used %*% backsolve(parts$qr, half, parts$rank)
    z[abs(z) <= rounding] <- 0
    before <- weight
    weight <- huber_weights(z, count)
    if (all(abs(weight - before) <= 0.05 * before)) break
  }
  within_range(z)
}
