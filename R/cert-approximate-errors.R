# Standard errors, with their skew and degrees of freedom, for every kind of fit.
#
# influence_sample() turns a fit into a *sample*, and quantity_errors() measures any
# quantities on it. A sample is a list:
#   cov         the estimate before any shrinkage
#   kind        what is independent: "rows", "clusters" or "blocks of time"
#   units       how many of those there are
#   size        the number of independent rows that its weights and groups leave
#   unseen      a function: which pairs of columns were never observed together
#   shared      if cells were filled in, a matrix of the rows in which each pair was observed
#   influence   a function like product_influence(), and the fields that it reads,
#   centers     and a function like center_influence();
#   moments     or, in their place, the sums that a chunked fit keeps

# One far row takes Satterthwaite's degrees of freedom to 2, where the quantile,
# once exponentiated, widens intervals far more than it adds coverage.
least_freedom <- 5

# The relative variance at which a correlation's squared error is only half believed.
half_believed <- 0.75

# A correlation needs this many rows for a test. Three reject a true null one time in five.
fewest_tested <- 10

keeps_rows <- function(fit) !is.null(fit$data$x) || !is.null(fit$filling$rows)

# `rows_for` names what is wanted, if a chunked fit's sums are too little for it.
influence_sample <- function(fit, rows_for = NULL) {
  if (!keeps_rows(fit)) check_moments(fit, rows_for)
  sample <- if (!keeps_rows(fit)) {
    moment_sample(fit)
  } else if (is.null(fit$filling)) {
    row_sample(fit)
  } else {
    filled_sample(fit)
  }
  c(sample, unseen = function(pairs) is_unseen(pairs, fit))
}

check_moments <- function(fit, rows_for) {
  if (is.null(fit$moments) && is.null(fit$rows) && !is.null(fit$bounds$refusal)) {
    abort(
      "refit", "A chunked fit with `cluster` has no intervals, because a cluster may ",
      "span chunks. Fit the data in memory, or a random sample of whole clusters."
    )
  }
  if (is.null(fit$moments)) {
    abort(
      "refit", "This fit has neither its rows nor the sums that approximate ",
      "intervals need, as one saved by clipcov 0.1.0. Refit it with clipcov()."
    )
  }
  if (!is.null(rows_for)) {
    abort(
      "refit", rows_for, " the rows, which a chunked fit or a stream does not keep. It has ",
      "approximate intervals for variances, covariances and correlations."
    )
  }
}

# quantity_errors() of a `parm` of confint().
sampling_errors <- function(fit, parm, weights = NULL, jointly = FALSE) {
  sample <- influence_sample(fit, if (parm %in% c("eigenvalues", "combinations")) {
    paste("Approximate intervals for", parm, "need")
  })
  quantity_errors(sample, describe_quantities(sample$cov, parm, weights), jointly)
}

# The quantities' `names`, `estimate` and working `scale`. They are the variances of the
# `forms` or, given `pairs` of those, their covariances or correlations. Forms are
# as in product_influence(). On the plain scale an error is a multiple of `size`.
describe_quantities <- function(cov, parm, weights = NULL) {
  variances <- unname(diag(cov))
  if (parm %in% c("covariances", "correlations")) {
    pairs <- column_pairs(cov)
    plain <- parm == "covariances"
    return(list(
      names = rownames(pairs), pairs = pairs, scale = if (plain) "plain" else "fisher",
      estimate = if (plain) cov[pairs] else pair_correlations(cov, pairs),
      size = pair_means(variances, pairs), forms = seq_along(variances)
    ))
  }
  normalised <- function(forms) divide_columns(forms, apply(forms, 2L, largest_size))
  standardised <- function(directions) normalised(normalised(directions) * sqrt(variances))
  c(scale = "log", switch(parm,
    variances = list(names = column_names(cov), estimate = variances, forms = seq_along(variances)),
    combinations = list(
      names = rownames(weights), estimate = unname(combination_variances(weights, cov)),
      forms = standardised(t(weights))
    ),
    eigenvalues = {
      spectrum <- covariance_spectrum(cov)
      list(
        names = component_names(ncol(cov)), estimate = spectrum$values,
        forms = standardised(spectrum$vectors)
      )
    }
  ))
}

# The `quantities`, each with its standard `error`, `skew` and degrees of `freedom` on
# the working scale, and the sample's `kind` and `units`. `buckets` are sums of the
# standardised influence values, if `jointly` asks for them.
quantity_errors <- function(sample, quantities, jointly = FALSE) {
  errors <- sandwich_errors(sample, quantities, jointly)
  errors[c("kind", "units")] <- list(sample$kind, max(sample$units, sample$declared))
  if (quantities$scale == "fisher") {
    errors[c("error", "freedom")] <- correlation_errors(errors, sample, quantities)
  }
  if (!is.null(sample$shared) && !is.null(quantities$pairs)) {
    shared <- sample$shared[quantities$pairs]
    errors$freedom <- pmin(errors$freedom, pmax(shared - 2, 1))
    if (quantities$scale == "fisher") errors$error[shared < min(fewest_tested, sample$size)] <- Inf
  }
  errors$error[which(sample$unseen(quantities$pairs))] <- Inf
  c(quantities, errors)
}

sandwich_errors <- function(sample, quantities, jointly = FALSE) {
  count <- length(quantities$estimate)
  height <- max(NROW(sample$rows), ncol(sample$cov))
  jointly <- jointly && count <= most_multiplied
  if (isTRUE(sample$simple) && !is.null(quantities$pairs) && !jointly) {
    return(pair_errors(sample, quantities))
  }
  if (!is.null(sample$moments)) {
    return(moment_errors(sample, quantities))
  }
  parts <- lapply(batches(count, height), function(at) {
    values <- allow_for_carry_over(working_influence(sample, quantities, at), sample)
    summarise_influence(values, sample, jointly)
  })
  joined <- function(name) as.double(gather(name, parts))
  list(
    error = joined("error"), skew = joined("skew"), freedom = joined("freedom"),
    buckets = do.call(cbind, lapply(parts, `[[`, "buckets"))
  )
}

# The same numbers for pairs, where each row is a unit. The loop is in C, since pairs are many.
pair_errors <- function(sample, quantities) {
  if (is.matrix(quantities$forms)) {
    sample <- standardise_sample(replace(sample, "rows", list(sample$rows %*% quantities$forms)))
  }
  mean <- inner_products(sample$rows * sqrt(sample$mass))[quantities$pairs]
  relative <- quantities$scale == "fisher"
  sums <- native_influence(list(
    x = sample$rows, pairs = quantities$pairs, mean = mean, relative = relative,
    factor = sample$correction * sample$mass / sqrt(1 - sample$mass)
  ), new_runtime())
  second <- replace(sums[, 1L], sums[, 1L] == 0, Inf)
  list(
    error = sqrt(sums[, 1L]) * if (relative) ifelse(mean^2 < 1, 1 / (1 - mean^2), 0) else 1,
    skew = sums[, 2L] / second^1.5, freedom = satterthwaite(sums[, 3L] / second^2, sample$units)
  )
}

# The `error` and `freedom` of correlations, from their sandwich `errors`.
#
# Two skewed columns, such as rare yes/no answers, owe most of their correlation's
# error to rows that are large in both, and a sample often has none. So an error below
# that of independent columns is raised toward it, the more the noisier it is.
correlation_errors <- function(errors, sample, quantities) {
  forms <- quantities$forms
  own <- list(scale = "log", forms = forms, estimate = diag(sample$cov))
  own <- sandwich_errors(sample, own)$error^2
  first <- own[quantities$pairs[, 1L]]
  second <- own[quantities$pairs[, 2L]]
  noise <- sample$size * first * second + first + second
  doubt <- noise / (noise + half_believed)
  # Each column that a partial correlation holds fixed costs a row.
  left <- max(sample$size - sum(quantities$given), 2)
  variance <- errors$error^2 * max(sample$size - 1, 1) / (left - 1)
  # A unit pulls both columns' centres toward itself, and the sandwich allows for one.
  variance <- variance * errors$units / (errors$units - 1)
  list(
    error = sqrt(variance + doubt * pmax(1 / max(left - 3, 1) - variance, 0)),
    # A far row raises a correlation and its error together, so noise counts half.
    freedom = pmin(2 * errors$freedom, sample$units - 1, left - 1)
  )
}

# The influence values of the quantities `at`, on their working scale.
working_influence <- function(sample, quantities, at) {
  forms <- quantities$forms
  pick <- function(at) if (is.matrix(forms)) forms[, at, drop = FALSE] else forms[at]
  per_column <- function(values, divisor) {
    values * rep(ifelse(divisor > 0, 1 / divisor, 0), each = nrow(values))
  }
  if (quantities$scale == "log") {
    squares <- sample$influence(sample, pick(at), NULL)
    return(per_column(squares$values, squares$mean))
  }
  pairs <- quantities$pairs[at, , drop = FALSE]
  cross <- sample$influence(sample, pick(pairs[, 1L]), pick(pairs[, 2L]))
  if (quantities$scale == "plain") {
    return(cross$values)
  }
  used <- unique(c(pairs))
  pairs[] <- match(pairs, used)
  squares <- sample$influence(sample, pick(used), NULL)
  own <- per_column(squares$values, 2 * squares$mean)
  own <- own[, pairs[, 1L], drop = FALSE] + own[, pairs[, 2L], drop = FALSE]
  size <- pair_means(pmax(squares$mean, 0), pairs)
  values <- cross$values - own * rep(cross$mean, each = nrow(own))
  # A unit that supplies the share `own` of the variances hides that share of its
  # influence, as leaving it out would show. Beyond a half the expansion fails.
  if (!is.null(sample$copies)) own <- own / sqrt(sample$copies)
  per_column(
    values / (1 - pmin(pmax(own, 0), 0.5)), ifelse(size > 0, size - cross$mean^2 / size, 0)
  )
}

summarise_influence <- function(values, sample, jointly, count = max(nrow(values), sample$units)) {
  error <- sqrt(colSums(values^2))
  values <- divide_columns(values, error)
  single <- if (is.null(sample$copies)) values else values / sqrt(sample$copies)
  cubes <- values^2 * single
  list(
    error = error, skew = colSums(cubes),
    freedom = satterthwaite(colSums(cubes * single), count, sample$units),
    buckets = if (jointly) rowsum(values, seq_len(nrow(values)) %% multiplier_buckets)
  )
}

# The degrees of freedom of a sum of `count` squares that is 1, from the sum of
# their squares. A sample, and a clipped one still more, understates a heavy tail's
# kurtosis, so what exceeds a Gaussian's counts twice.
satterthwaite <- function(fourth, count, units = count) {
  noise <- pmax(fourth - 1 / count, 0) + pmax(fourth - 3 / count, 0)
  pmin(pmax(2 / noise, least_freedom), units - 1)
}
