#' Any function of the estimate, with its standard error
#'
#' Applies the delta method to a smooth function of a fit's covariance and centre, such as a
#' reliability, an indirect effect or a ratio of means.
#'
#' The errors come from each unit's influence on the fit, as those of [correlations()] do. They
#' allow for heavy tails, and for the fit's weights, frequencies, groups, clusters, order in time
#' and filled-in cells. They rest on large-sample theory and carry no guarantee.
#'
#' An interval is the estimate plus or minus a multiple of its error. For a quantity with a
#' bound, such as a ratio of variances, let `f` return its logarithm and transform the limits back.
#' `f` is differentiated numerically, so it must have no jump or kink at the estimate: fix the sign
#' of an eigenvector, which [eigen()] may flip.
#' With `shrink = TRUE` it is given the estimate before shrinkage. For a strict fit to heavy-tailed
#' rows, the errors of functions of the covariance are somewhat too small.
#'
#' ggplot2 has a `derive()` too. If you attach it after this package, write `clipcov::derive()`.
#'
#' @param fit A `clipcov` object that was fitted in memory, with at most 100 columns.
#' @param f Function of the covariance matrix and, if it has a second argument with no default, the
#'   centre: a named vector, or for a fit with `groups` the matrix `fit$centers`. It returns a
#'   numeric vector, whose names label the table.
#' @param level Number in (0, 1): the confidence level.
#' @return A data frame of class `clipcov_estimates`, with a row for each value of `f`: its
#'   `term`, `estimate`, `std.error`, `conf.low`, `conf.high`, and the `p.value` of a test that it
#'   is 0. Its attribute `claim` says what the numbers mean. It has [coef()] and [vcov()] methods.
#' @seealso [clipcov_lm()] for regressions, [means()] for centres, and [clipcov_lavaan()].
#' @examples
#' fit <- clipcov(attitude)
#'
#' # Cronbach's alpha.
#' derive(fit, function(cov) c(alpha = 7 / 6 * (1 - sum(diag(cov)) / sum(cov))))
#'
#' # The indirect effect of learning on rating, through complaints.
#' derive(fit, function(cov) {
#'   slopes <- function(y, x) solve(cov[x, x], cov[x, y])
#'   first <- slopes("complaints", "learning")
#'   second <- slopes("rating", c("complaints", "learning"))
#'   c(indirect = first * second[[1]], direct = second[[2]])
#' })
#'
#' # The semi-partial correlation of rating with learning, once complaints is taken out of
#' # learning; and the difference of two correlations that share a column.
#' derive(fit, function(cov) {
#'   r <- cov2cor(cov)
#'   shared <- r["learning", "complaints"]
#'   c(
#'     semipartial = (r["rating", "learning"] - r["rating", "complaints"] * shared) /
#'       sqrt(1 - shared^2),
#'     difference = r["rating", "complaints"] - r["rating", "learning"]
#'   )
#' })
#'
#' # Cohen's d, from the groups' centres and the pooled variance.
#' teeth <- clipcov(~len, ToothGrowth, groups = supp)
#' derive(teeth, function(cov, center) c(d = (center["OJ", 1] - center["VC", 1]) / sqrt(cov[1])))
#' @export
derive <- function(fit, f, level = 0.95) {
  if (!inherits(fit, "clipcov")) reject("fit", "a result of clipcov()", fit)
  level <- check_level(level)
  found <- derived_errors(check_format(fit), check_function(f, "f"))
  new_estimates(list(term = names(found$estimate)), found, level, "Derived from the fit")
}

check_level <- function(level) {
  check_number(level, "level", level > 0 && level < 1, "between 0 and 1")
}

# The linear_errors() of `f`, with its `estimate`.
derived_errors <- function(fit, f) {
  d <- ncol(fit$cov)
  if (d > most_vcov_columns) {
    abort("size", "derive() takes at most ", most_vcov_columns, " columns. Fit those that it uses.")
  }
  sample <- influence_sample(fit, "derive() needs")
  found <- differentiate(f, sample$cov, if (is.null(fit$centers)) fit$center else fit$centers)
  at <- entry_positions(sample$cov)
  if (any(found$entries[sample$unseen(at), ] != 0)) {
    abort("argument", "`f` uses the covariance of columns that were never observed together.")
  }
  values <- do.call(cbind, lapply(seq_along(found$estimate), function(k) {
    form <- replace(matrix(0, d, d), at, found$entries[, k])
    rowSums(sample$influence(sample, form, diag(d))$values)
  }))
  if (any(found$centers != 0) && fit$settings$centering != "known") {
    moves <- center_table(fit, sample, "A function of the centre")
    unknown <- is.na(moves[1L, ])
    values <- values + moves[, !unknown, drop = FALSE] %*% found$centers[!unknown, , drop = FALSE]
    values[, colSums(found$centers != 0 & unknown) > 0] <- NA
  }
  c(found["estimate"], linear_errors(values, sample, fit))
}

# The step of a central difference, in standard deviations.
difference_step <- 1e-6

# The `estimate` f(cov, center), and in a column for each of its values the slopes on the
# standardised `entries`, in the order of entry_positions(), and `centers`, group after group.
differentiate <- function(f, cov, center) {
  arguments <- as.list(formals(args(f)))
  arguments <- arguments[names(arguments) != "..."]
  if (any(names(arguments)[1L] %in% c("center", "centre"))) {
    abort("argument", "`f` gets the covariance first. Write it as `function(cov, center)`.")
  }
  takes_center <- "center" %in% names(arguments) || identical(unname(arguments[1:2]), alist(, ))
  call <- function(cov, center) c(if (takes_center) f(cov, center) else f(cov))
  estimate <- call(cov, center)
  if (!is.numeric(estimate) || length(estimate) == 0L || !all(is.finite(estimate))) {
    abort("argument", "`f` must return finite numbers, not ", describe(unname(estimate)), ".")
  }
  slope <- function(moved, step) {
    change <- moved(step) - moved(-step)
    if (length(change) != length(estimate) || !all(is.finite(change))) {
      abort("argument", "`f` is not smooth at the estimate: a tiny step leaves it undefined.")
    }
    change / (2 * step)
  }
  spread <- sqrt(diag(cov))
  entries <- apply(entry_positions(cov), 1L, simplify = FALSE, function(at) {
    both <- rbind(at, rev(at))
    moved <- function(step) call(replace(cov, both, cov[both] + step * prod(spread[at])), center)
    slope(moved, difference_step)
  })
  places <- if (is.matrix(center)) order(row(center)) else seq_along(center)
  centers <- Map(function(at, spread) {
    # A centre far from 0 needs a step that its rounding does not swallow.
    step <- difference_step + if (spread > 0) 1e-11 * abs(center[[at]]) / spread else 0
    slope(function(step) call(cov, replace(center, at, center[at] + step * spread)), step)
  }, places, spread)
  names <- if (is.null(names(estimate))) character(length(estimate)) else names(estimate)
  names(estimate) <- make.unique(ifelse(nzchar(names), names, paste0("f", seq_along(names))))
  list(estimate = estimate, entries = do.call(rbind, entries), centers = do.call(rbind, centers))
}

# The most influence values on centres that are held: 512 MB.
most_center_values <- 2^26

# The `sample`'s center_influence(), for what is `wanted`.
center_table <- function(fit, sample, wanted) {
  if (fit$settings$centering != "estimated") {
    abort("combination", wanted, " needs a fit with `center = TRUE`.")
  }
  groups <- group_count(fit)
  count <- as.double(groups) * ncol(fit$cov)
  if (max(min(sample$units, nrow(sample$rows)), count) * count > most_center_values) {
    abort("size", wanted, " would take too much memory. Fit fewer columns or groups at a time.")
  }
  sample$centers(sample, groups) * fade_factor(fit, 0)
}

# A strict fit's weights follow its estimate, so a row that moves it also lets in more rows on
# its own side. For elliptical rows that multiplies every influence on a centre (`power` 0) or a
# slope (2) by this factor, which comes from how fast the weights fall with the distance.
fade_factor <- function(fit, power) {
  if (!fit$settings$strict || is.null(fit$rows)) {
    return(1)
  }
  rows <- row_design(fit)
  score <- pmin(fit$rows$score[rows$given], 2)
  weight <- stats::approxfun(c(0, score, 1), c(1, rows$weight, 0), rule = 2L, ties = mean)
  fall <- (weight(score * exp(-0.05)) - weight(score * exp(0.05))) / 0.1
  mass <- score^power * rows$case
  lost <- sum(mass * fall) / sum(mass * weight(score)) / (ncol(fit$cov) + power)
  1 / (1 - min(lost, 0.5, na.rm = TRUE))
}

# From a column of influence `values` for each quantity: its `error`, degrees of `freedom` and
# the `count` of units that move it, their `vcov`, and the `assumptions` in words.
linear_errors <- function(values, sample, fit) {
  size <- apply(values, 2L, largest_size)
  values <- allow_for_carry_over(divide_columns(values, size), sample)
  count <- pmax(colSums(multiply(values != 0, sample$copies)), 2)
  units <- list(copies = sample$copies, units = pmin(count, sample$units))
  found <- summarise_influence(values, units, FALSE, count)
  list(
    error = found$error * size, freedom = found$freedom, count = units$units,
    vcov = inner_products(values) * tcrossprod(size), assumptions = sample_assumptions(fit, sample)
  )
}

sample_assumptions <- function(fit, sample) {
  units <- list(kind = sample$kind, units = max(sample$units, sample$declared))
  approximate_assumptions(approximate_target(fit, sample$kind), units)
}

# The columns of a table, from each `estimate`, its `error` and its degrees of `freedom`.
estimate_columns <- function(found, level) {
  margin <- stats::qt((1 + level) / 2, found$freedom) * found$error
  lapply(list(
    estimate = found$estimate, std.error = found$error, conf.low = found$estimate - margin,
    conf.high = found$estimate + margin,
    p.value = two_sided(found$estimate / found$error, found$freedom)
  ), function(values) unname(replace(values, is.nan(values), NA)))
}

# A table whose rows have the columns `labels`.
new_estimates <- function(labels, found, level, title) {
  table <- list2DF(c(labels, estimate_columns(found, level)))
  dimnames(found$vcov) <- rep(list(estimate_names(table)), 2L)
  structure(
    table,
    class = c("clipcov_estimates", "data.frame"), test = found$test,
    claim = paste(approximate_columns(level), found$assumptions),
    about = list(title = title, vcov = found$vcov, limits = table$conf.low, freedom = found$freedom)
  )
}

estimate_names <- function(table) {
  do.call(paste, c(unclass(table)[names(table) %in% c("term", "group", "column")], sep = ":"))
}
