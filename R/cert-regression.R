# A regression's coefficients and their errors, from the fit that judged its rows.
# Both routes return the fields of a `clipcov_lm` that need the rows' weights.

# A row with less weight is beyond 1e50 spreads, where its weight no longer pulls it in.
least_weight <- 1e-100

# Least squares with the weights of `screen`, for a `model` of input-model.R.
weighted_regression <- function(model, screen) {
  design <- row_design(screen)
  rows <- match(design$given, setdiff(seq_along(screen$weights), screen$na.action))
  kept <- which(design$weight > least_weight)
  copies <- as.double(design$count[kept])
  mass <- design$case[kept]
  root <- sqrt(mass * design$weight[kept])
  x <- unname(model$x)[rows[kept], , drop = FALSE] * root
  y <- model$y[rows[kept]] * root
  fit <- stats::.lm.fit(x, y)
  used <- fit$pivot[seq_len(fit$rank)]
  if (fit$rank < ncol(x)) warn_about_lost(model$x[rows, , drop = FALSE], used)
  sample <- independent_units(screen$data, kept, mass / sum(mass))
  if (is.null(sample$unit)) sample$units <- sum(copies)
  left <- sum(copies) - fit$rank
  if (left < 1 || fit$rank == 0L) {
    abort("size", "A regression needs more rows than coefficients, and a column that is not 0.")
  }
  check_enough_units(sample, sum(copies), 1)
  squares <- sum(fit$residuals^2)
  inverse <- backsolve(fit$qr, diag(fit$rank), fit$rank)
  errors <- leave_out_errors(x[, used, drop = FALSE], inverse, fit$residuals, copies, sample)
  errors$vcov <- errors$vcov * fade_factor(screen, 2)^2
  mean <- attr(model$terms, "intercept") * sum(y * root) / sum(root^2)
  df <- min(left, sample$units - 1)
  c(with_aliased(fit$coefficients[seq_along(used)], errors, used, ncol(x), df), list(
    sigma = sqrt(screen$inflation * squares / sum(mass) * sum(copies) / left),
    r.squared = 1 - squares / sum((y - mean * root)^2),
    assumptions = sample_assumptions(screen, sample)
  ))
}

warn_about_lost <- function(x, used) {
  whole <- qr(x)
  if (whole$rank > length(used)) {
    lost <- setdiff(whole$pivot[seq_len(whole$rank)], used)
    warn(
      "constant", "Without the rows that were set aside, ", enumerate(backtick(colnames(x)[lost])),
      " cannot be estimated. If they include all of a factor's first level, its other ",
      "coefficients change their meaning. See outliers(), or use `screen = FALSE`."
    )
  }
}

# A unit that leaves less than this share of a direction to the others decides it alone.
least_left <- 1e-8

# The `vcov` and `freedom` of least squares on the weighted rows `x`, whose triangular factor has
# this `inverse`. A unit's influence is the change that leaving it out would make. The degrees of
# freedom are Satterthwaite's for errors of equal variance, so they depend on `x` alone.
leave_out_errors <- function(x, inverse, residuals, copies, sample) {
  basis <- x %*% inverse
  size <- sqrt(rowSums(inverse^2))
  lever <- tcrossprod(basis, inverse / size)
  typical <- sqrt(sum(residuals^2) / (sum(copies) - ncol(x)))
  if (is.null(sample$unit)) {
    left <- 1 - rowSums(basis^2) / copies
    # Only leverage above the mean counts twice, or many coefficients would inflate every error.
    hidden <- sqrt(pmax(left * pmin(left / (1 - ncol(x) / sum(copies)), 1), 0))
    values <- lever * (ifelse(left > least_left, residuals / hidden, typical) / sqrt(copies))
    noise <- colSums((lever^2)^2 / copies)
  } else {
    parts <- lapply(split(seq_along(residuals), sample$unit), function(at) {
      own <- svd(basis[at, , drop = FALSE], nv = 0L)
      left <- 1 - own$d^2
      moves <- crossprod(own$u, lever[at, , drop = FALSE])
      along <- crossprod(own$u, residuals[at]) / replace(left, left <= least_left, Inf)
      list(values = crossprod(along, moves), alone = moves[left <= least_left, , drop = FALSE])
    })
    gather <- function(name) do.call(rbind, lapply(parts, `[[`, name))
    values <- rbind(allow_for_carry_over(gather("values"), sample), typical * gather("alone"))
    noise <- colSums(rowsum(lever^2, sample$unit)^2)
  }
  list(vcov = inner_products(values) * tcrossprod(size), freedom = 1 / noise)
}

# The coefficients `used` and their `errors`, among `count` of which the others are NA.
with_aliased <- function(coefficients, errors, used, count, df) {
  at <- match(seq_len(count), used)
  list(
    coefficients = coefficients[at], vcov = errors$vcov[at, at, drop = FALSE],
    freedom = pmin(errors$freedom[at], df), df.residual = df
  )
}

# The regression of the first column on the others, from a fit that filled in cells.
filled_regression <- function(screen) {
  shape <- correlation_matrix(screen$cov)[-1L, -1L, drop = FALSE]
  varying <- which(diag(screen$cov)[-1L] > 0)
  parts <- qr(shape[varying, varying, drop = FALSE], tol = sqrt(least_residual))
  used <- 1L + varying[parts$pivot[seq_len(parts$rank)]]
  spread <- sqrt(diag(screen$cov))[used]
  found <- derived_errors(screen, function(cov, center) {
    slopes <- if (length(used) > 0L) {
      solve(cov[used, used] / tcrossprod(spread), cov[used, 1L] / spread) / spread
    }
    c(center[1L] - sum(slopes * center[used]), slopes)
  })
  explained <- sum(found$estimate[-1L] * screen$cov[used, 1L])
  left <- screen$n.obs - 1 - length(used)
  df <- min(left, max(found$count) - 1)
  c(with_aliased(found$estimate, found, c(1L, used), ncol(screen$cov), df), list(
    sigma = sqrt(max(screen$cov[1L] - explained, 0) * (screen$n.obs - 1) / left),
    r.squared = explained / screen$cov[1L], assumptions = found$assumptions
  ))
}
