#' Robust means with intervals, and a test that they are equal
#'
#' A table of each column's centre, by group if the fit has groups, or of the differences
#' between the centres of two samples.
#'
#' A centre is the mean of the rows that the fit kept, once the farthest are pulled in. On a
#' skewed column the default's can lie below the population's mean: use `screen = FALSE` for that.
#' The errors are those of [derive()]. Like Welch's, they do not assume that groups have equal
#' variances. They rest on large-sample theory and carry no guarantee.
#'
#' With groups or `against` there is one joint test, that the centres are equal in every column.
#' It is Wald's, on an F law whose degrees of freedom allow for unequal covariances. If both fits
#' have groups, each group is compared with its namesake. Collinear columns, or too few rows,
#' clusters or blocks of time, leave no test.
#'
#' For paired samples, fit the differences, or give `groups` and name the pairs in `cluster`.
#'
#' @param fit A `clipcov` object that was fitted in memory, with `center = TRUE`.
#' @param against Another such object, or `NULL`: a fit to an independent sample of the same
#'   columns and groups. Its centres are subtracted from those of `fit`.
#' @inheritParams derive
#' @return A data frame of class `clipcov_estimates`, with a row for each centre: its `group` if
#'   there are groups, `column`, `estimate`, `std.error`, `conf.low`, `conf.high`, and the
#'   `p.value` of a test that it is 0. The errors are `NA` for a group of one row or cluster. The
#'   attribute `claim` says what the numbers mean, and `test` holds the joint test's `statistic`,
#'   `df1`, `df2` and `p.value`. It has [coef()] and [vcov()] methods.
#' @seealso [derive()] for other contrasts, and [clipcov_lm()] to adjust for covariates.
#' @examples
#' means(clipcov(iris, groups = "Species"))
#'
#' species <- lapply(split(iris[1:4], iris$Species), clipcov)
#' means(species$versicolor, against = species$virginica)
#' @export
means <- function(fit, against = NULL, level = 0.95) {
  level <- check_level(level)
  found <- center_errors(fit, "fit")
  if (!is.null(against)) {
    found <- center_differences(found, center_errors(against, "against"))
  } else if (NROW(fit$centers) > 1L) {
    d <- ncol(fit$cov)
    found$test <- wald_test(found, kronecker(cbind(-1, diag(nrow(fit$centers) - 1L)), diag(d)), d)
  }
  title <- if (is.null(against)) "Robust means" else "Differences in robust means"
  new_estimates(found$labels, found, level, title)
}

# The linear_errors() of a fit's centres, with their `estimate` and `labels`.
center_errors <- function(fit, argument) {
  if (!inherits(fit, "clipcov")) reject(argument, "a result of clipcov()", fit)
  fit <- check_format(fit)
  sample <- influence_sample(fit, "means() needs")
  values <- center_table(fit, sample, "means()")
  values <- values * rep(sqrt(diag(sample$cov, names = FALSE)), each = nrow(values))
  columns <- make.unique(column_names(fit$cov))
  labels <- list(column = rep_len(columns, ncol(values)))
  labels <- c(list(group = rep(rownames(fit$centers), each = length(columns))), labels)
  c(linear_errors(values, sample, fit), list(
    estimate = c(t(group_centers(fit))),
    labels = Filter(length, labels), units = sample$units
  ))
}

center_differences <- function(first, second) {
  names <- lapply(list(first$labels, second$labels), estimate_names)
  at <- match_against(names[[1L]], names[[2L]], "columns and groups")
  both <- list(
    estimate = c(first$estimate, second$estimate[at]), count = c(first$count, second$count[at]),
    vcov = rbind(cbind(first$vcov, 0 * first$vcov), cbind(0 * first$vcov, second$vcov[at, at]))
  )
  error <- sqrt(first$error^2 + second$error[at]^2)
  list(
    labels = first$labels, estimate = first$estimate - second$estimate[at], error = error,
    freedom = welch(first$error, first$freedom, second$error[at], second$freedom[at]),
    vcov = first$vcov + second$vcov[at, at], assumptions = both_assumptions(first, second),
    test = wald_test(
      both, cbind(diag(length(at)), -diag(length(at))), length(unique(first$labels$column))
    )
  )
}

# The test that each `contrast` of the centres is 0, where a group has `d` of them. Hotelling's
# law stands in for the statistic's, with the degrees of freedom of the Wishart matrix that
# varies as much as the sum of the groups' own covariances does.
wald_test <- function(found, contrast, d) {
  q <- nrow(contrast)
  whiten <- function(vcov) {
    vcov <- contrast %*% tcrossprod(vcov, contrast)
    root <- full_rank_root(vcov / tcrossprod(sqrt(diag(vcov))))
    if (!is.null(root)) backsolve(root, contrast / sqrt(diag(vcov)), transpose = TRUE)
  }
  group <- (seq_len(ncol(contrast)) - 1L) %/% d
  joint <- whiten(found$vcov)
  apart <- whiten(found$vcov * outer(group, group, "=="))
  noise <- if (is.null(joint) || is.null(apart)) {
    NA
  } else {
    vapply(split(seq_along(group), group), function(at) {
      share <- crossprod(apart[, at, drop = FALSE]) %*% found$vcov[at, at]
      (sum(share * t(share)) + sum(diag(share))^2) / (max(found$count[at]) - 1)
    }, 0)
  }
  freedom <- min(q * (q + 1) / sum(noise), found$units - 1)
  if (!isTRUE(freedom > q)) {
    return(c(statistic = NA_real_, df1 = q, df2 = NA, p.value = NA))
  }
  left <- freedom - q + 1
  statistic <- sum((joint %*% found$estimate)^2) * left / (freedom * q)
  p <- stats::pf(statistic, q, left, lower.tail = FALSE)
  c(statistic = statistic, df1 = q, df2 = left, p.value = p)
}
