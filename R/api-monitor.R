#' Alarms for new rows
#'
#' `monitor()` takes a fit to *reference* rows, and learns how far from their centre an ordinary new
#' row may lie. `predict()` then raises an alarm for each row beyond that limit, and names the
#' column to look at. `plot()` draws the control chart. A monitor keeps no rows, and can be saved
#' with [saveRDS()].
#'
#' @section The three methods:
#' **`"approximate"`** scores each reference row by a fit that did not see it, and takes the limit
#' from those distances. It needs up to ten more fits. Clusters are held out
#' whole, and a time series, or rows that follow their neighbours, in five blocks. A stream
#' uses its sample of rows. Where the rows are too few for the level, as 300 are for 0.999, it
#' extends their tail, and its printout says so.
#'
#' **`"certified"`** fits half of the rows and takes the limit from the other half. Then, for any
#' law: *a new row that comes from the same source as the reference rows, and passes the screen
#' from the fitted half, raises an alarm with a chance of at most `1 - level`.* With groups, that is
#' over all of them together, in the shares in which the reference drew them. This is Theorem 8 of
#' `vignette("methods", package = "clipcov")`. It needs 38 rows at 0.95, 198 at 0.99 and 1,998 at
#' 0.999, or as many clusters. The rows must be independent, and the settings and the level chosen
#' without looking at them. The fit's seed draws the halves, so if the rows are sorted by value, fit
#' them with `control = clipcov_control(seed = NULL)`. With `frequencies` a fixed seed is
#' not used. It refuses `weights`, a `half_life`, a time series, an `na.action` of your
#' own, and terms such as `poly()`.
#'
#' **`"gaussian"`** is Hotelling's limit, which needs no rows, and so also serves a chunked fit.
#' Skewed or heavy-tailed rows exceed it several times too often. A shrunk or wide fit goes by the
#' `robust_distance` of [predict.clipcov()] instead.
#'
#' Errors among the reference rows would raise a learnt limit. So rows that the default screen
#' sets aside do not count, also for a strict fit, nor do rows with a bad cell. New rows like them
#' raise alarms beyond the stated rate. With `screen = FALSE` every row counts.
#'
#' @section The distance:
#' It is the Mahalanobis distance under the estimate, from the row's own group's centre. A row that
#' breaks a linear relation among the columns, such as a total, or changes a constant column, is
#' very far. With under 1.5 rows for each column, a learnt limit uses the shrunk estimate.
#'
#' `monitor(prcomp(fit, rank. = k))` watches two distances: the *score distance* within the `k`
#' components, and the *orthogonal distance* from them. The stated rate is that of both together.
#' `distance` is then the larger of the two, each as a multiple of its own limit, and `limit` is 1.
#' With all the components, it is the monitor of the fit itself.
#'
#' @param fit A `clipcov` object, or a result of [prcomp.clipcov()] on one.
#' @param level Number in (0, 1): the share of ordinary new rows that should raise no alarm.
#' @param method String: how to find the limit.
#' @param object,x A `clipcov_monitor` object.
#' @param newdata,y Matrix or data frame of new rows, as in [predict.clipcov()].
#' @param ... For `plot()`, graphical arguments such as `main`. Otherwise empty.
#' @param groups Vector, or `NULL`: the new rows' groups, as in [predict.clipcov()].
#' @param type String: `"scores"` for the verdicts, or `"contributions"`.
#' @param incomplete Logical, or `NULL`: whether a row with missing cells is judged by the
#'   others, as in [predict.clipcov()]. A certified limit covers such rows only if the fit had
#'   `na.action = na.pass`.
#' @param labels Integer: the most alarms to label with their column.
#' @return `monitor()`: a list of class `clipcov_monitor`, with the `level`, the `method` and the
#'   `limit`. For components, `limits` has those of the two distances. A certified one has the fit
#'   `screen`, whose `predict()` says which rows fail its screen; with `cells = TRUE`, so do rows
#'   with a bad cell. Other fields are internal.
#'
#'   `predict()`: a data frame with a row for each new row, which `plot()` returns invisibly.
#'   * `distance`, `limit`: numbers, not squared.
#'   * `p.value`: the share of ordinary rows that lie at least as far out. A certified one is never
#'     below 1 over one more than the number of rows held out.
#'   * `outlier`: whether `distance` exceeds `limit`.
#'   * `column`: for an alarm, the name of the column with the largest contribution; else `NA`.
#'   * `score_distance`, `orthogonal_distance`: for components only.
#'
#'   With `type = "contributions"`, a numeric matrix with the fit's columns: the share of each row's
#'   squared distance that would go if that one cell were repaired. Near 1, that cell explains
#'   the alarm alone. The shares need not add up to 1: where two columns disagree, repairing either
#'   may do.
#' @seealso `vignette("monitoring", package = "clipcov")`
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets))
#' watch <- monitor(clipcov(window(returns, end = 1996)), level = 0.99)
#' watch
#' plot(watch, window(returns, start = 1996))
#'
#' # A petal that is too wide for its length.
#' watch <- monitor(clipcov(iris, groups = "Species"), 0.95, "certified")
#' watch
#' flower <- transform(iris[1, ], Petal.Width = 1.4)
#' predict(watch, flower)
#' round(predict(watch, flower, type = "contributions"), 2)
#' @export
monitor <- function(fit, level = 0.99, method = c("approximate", "certified", "gaussian")) {
  pca <- if (inherits(fit, "clipcov_pca")) fit
  if (!inherits(if (is.null(pca)) fit else pca$fit, "clipcov")) {
    reject("fit", "a fit from clipcov(), or prcomp() of one", fit)
  }
  fit <- check_format(if (is.null(pca)) fit else pca$fit)
  method <- check_choice(method, "method", eval(formals()$method))
  check_number(level, "level", level > 0 && alarm_rate(level) > 0, "between 0 and 1, such as 0.99")
  check_outlier_level(level, fit)
  # All the components together give the Mahalanobis distance.
  if (c(pca$rank, ncol(pca$rotation), Inf)[1L] >= ncol(fit$cov)) pca <- NULL
  learnt <- if (method == "gaussian") {
    gaussian_limit(fit, pca, level)
  } else {
    learnt_limit(fit, pca, level, method)
  }
  if (!is.null(pca)) names(learnt$limits) <- c("score_distance", "orthogonal_distance")
  structure(class = "clipcov_monitor", c(
    list(level = level, method = method), learnt,
    list(fit = without_rows(fit), format = monitor_format)
  ))
}

# A monitor's limit is for the joint_distance() in its `units`. Two distances are each measured
# in units of their own limit, which makes the joint one 1.
gaussian_limit <- function(fit, pca, level) {
  gauge <- own_gauge(fit, pca)
  law <- gaussian_law(fit, gauge)
  by_core <- is.null(law)
  if (by_core && !is.null(pca)) abort("size", "The rows are too few for so many components.")
  if (by_core) law <- outside_law(new_row_pilots(fit)[[1L]])
  limits <- law_limits(law, level)
  c(
    if (is.null(pca)) list(limit = limits, units = 1) else list(limit = 1, units = limits),
    list(limits = limits, gauge = gauge, law = law, by_core = by_core)
  )
}

learnt_limit <- function(fit, pca, level, method) {
  reference <- reference_rows(fit, pca)
  refusal <- if (method == "certified") monitor_refusal(fit, reference)
  if (!is.null(refusal)) {
    abort("combination", "No certified limit covers ", refusal, '. Use `method = "approximate"`.')
  }
  learn <- if (method == "certified") certified_limit else approximate_limit
  learnt <- learn(reference, level)
  limit <- ranking_limit(learnt$ranking, alarm_rate(level))
  if (limit == Inf) {
    warn(
      "constant", "The limit is infinite, so no row can raise an alarm. Some held-out rows have ",
      "a huge value, or are the only ones to vary in a column. Remove them, or lower `level`."
    )
  } else if (!is.null(pca) && limit > 0) {
    lengths <- intersect(names(learnt$ranking), c("scores", "anchor"))
    learnt$ranking[lengths] <- lapply(learnt$ranking[lengths], `/`, limit)
    learnt$units <- learnt$units * limit
    limit <- 1
  }
  c(learnt, list(
    limit = limit, limits = learnt$units * limit, rows = sum(reference$count),
    clustered = !is.null(reference$cluster), counted = reference$counted, signs = reference$signs
  ))
}

#' @rdname monitor
#' @export
predict.clipcov_monitor <- function(object, newdata, ..., groups = NULL,
                                    type = c("scores", "contributions"), incomplete = NULL) {
  monitor <- check_monitor(object)
  check_dots(list(...))
  type <- check_choice(type, "type", c("scores", "contributions"))
  if (missing(newdata)) abort("argument", "A monitor keeps no rows, so new rows are needed.")
  fit <- monitor$fit
  x <- read_new_rows(newdata, fit, "newdata")
  group <- new_groups(fit, newdata, groups, nrow(x))
  if (is.null(incomplete)) incomplete <- isTRUE(fit$settings$incomplete)
  check_flag(incomplete, "incomplete")
  if (type == "scores") {
    return(named_table(judge_alarms(monitor, x, group, incomplete), rownames(x)))
  }
  shares <- gauge_shares(monitor$gauge, monitored_rows(monitor, x, group, incomplete))
  `dimnames<-`(shares, list(rownames(x), column_names(fit$cov)))
}

# Standard rows, in which those that are not to be judged are all NA.
monitored_rows <- function(monitor, x, group, incomplete) {
  if (!incomplete && anyNA(x)) x[rowSums(is.na(x)) > 0, ] <- NA
  standard_rows(monitor$gauge, x, group)
}

# The columns of predict(), as a list.
judge_alarms <- function(monitor, x, group, incomplete) {
  z <- monitored_rows(monitor, x, group, incomplete)
  distances <- if (isTRUE(monitor$by_core)) {
    fit <- replace(monitor$fit, "terms", NULL) # the rows are already the formula's columns
    cbind(stats::predict(fit, x, FALSE, groups = group, incomplete = incomplete)$robust_distance)
  } else {
    gauge_distances(monitor$gauge, z)
  }
  distance <- joint_distance(distances, monitor$units)
  p <- if (is.null(monitor$law)) {
    ranking_p_values(monitor$ranking, distance)
  } else {
    law_p_values(monitor$law, distances)
  }
  outlier <- distance > monitor$limit
  column <- rep(NA_character_, nrow(x))
  alarms <- which(outlier)
  if (length(alarms) > 0L) {
    shares <- gauge_shares(monitor$gauge, z[, alarms, drop = FALSE])
    shares[is.na(shares)] <- -1
    column[alarms] <- column_names(monitor$fit$cov)[max.col(shares, "first")]
  }
  c(
    list(
      distance = distance, limit = rep(monitor$limit, nrow(x)), p.value = p, outlier = outlier,
      column = column
    ),
    if (ncol(distances) == 2L) {
      list(score_distance = distances[, 1L], orthogonal_distance = distances[, 2L])
    }
  )
}
