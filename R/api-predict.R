#' Judge new rows by a fit
#'
#' On the rows that were fitted, the result agrees with the fit. The exception is
#' a fit with `refit = FALSE`: a new row meets every fold's screen and radius and
#' gets their average verdict, where a fitted row met only its own fold's.
#'
#' @param object A `clipcov` object.
#' @param newdata Matrix or data frame with the fit's columns, matched by name if
#'   both have names. A vector is one row. Without it, the fitted rows are judged, and
#'   as in [lm()] those that `na.omit` dropped are left out, and those of `na.exclude` give `NA`.
#' @param distance Logical: whether to compute distances, which need an
#'   invertible estimate.
#' @param ... Must be empty.
#' @param groups Vector, or `NULL`: for a fit with groups, each new row's group, or
#'   one for them all. By default, the column of `newdata` that the fit used.
#' @param type String: `"scores"` to judge the rows, or `"filled"` or `"repaired"` to return them
#'   with each missing cell replaced by its regression on the rest of its row. That is held within
#'   the range of the column's good values, except by a stream or a chunked fit that filled in
#'   no cell. A fit with `cells = TRUE` replaces bad cells too, also in the rows that it sets
#'   aside, unless most of a row's cells seem bad.
#' @param incomplete Logical, or `NULL`: whether a row with missing cells is judged by
#'   the others, or gives `NA`. `NULL` judges it if the fit had `na.action = na.pass` or
#'   `cells = TRUE`. Its distances are those that would be as rare in a complete row, so
#'   one threshold serves for all rows.
#' @param level Number in (0, 1), or `NULL`. With a level such as 0.99, `outlier` and `distance` are
#'   those of `monitor(object, level)`, for fitted and new rows alike. That learns a limit at each
#'   call, so to judge rows one at a time, keep the [monitor()]. A fit that keeps no rows, or has
#'   too few to hold any out, gets the limit for Gaussian rows, and a message.
#' @return For `"filled"`, a numeric matrix with the fit's columns. For `"repaired"`, the data frame
#'   `newdata` with all its columns; integer and logical ones get rounded values. For `"scores"`, a
#'   data frame with a row for each row of `newdata`, and these columns. `outlier` is
#'   logical and the others are numeric.
#'   * `distance`: the Mahalanobis distance, not squared, under the fit.
#'   * `weight`: the weight that the row would get; 0 if it would be set aside.
#'   * `score`: the screen's score, as a multiple of its cut.
#'   * `outlier`: whether the screen would set the row aside (`score > 1`).
#'   * `robust_distance`: the distance from the high-breakdown core, the number to
#'     rank rows by. It needs no inverse of the estimate. Fits from [clipcov_plain()] and
#'     from version 0.1.0 lack it.
#'   * `column`, `limit`, `p.value`: with a `level`, as in [predict.clipcov_monitor()]. `column`
#'     is a string.
#' @examples
#' fit <- clipcov(iris[, 1:4])
#' predict(fit, rbind(usual = c(5, 3, 1.5, 0.2), typo = c(5, 30, 1.5, 0.2)))
#' predict(fit, c(5, 3, NA, 0.2), type = "filled")
#' head(predict(clipcov(airquality[1:4], na.action = na.pass), airquality, type = "repaired"))
#' predict(fit, rbind(c(5, 3, 1.5, 0.2), c(5, 3, 1.5, 1.4)), level = 0.99)
#' @export
predict.clipcov <- function(object, newdata, distance = TRUE, ..., groups = NULL,
                            type = c("scores", "filled", "repaired"), incomplete = NULL,
                            level = NULL) {
  fit <- check_format(object)
  check_dots(list(...))
  if (!is.null(level)) check_outlier_level(level, fit)
  type <- check_choice(type, "type", eval(formals()$type))
  if (missing(newdata) || is.null(newdata)) {
    return(predict_fitted(fit, distance, type, level))
  }
  x <- read_new_rows(newdata, fit, "newdata")
  group <- new_groups(fit, newdata, groups, nrow(x))
  switch(type,
    filled = filled_rows(fit, x, group),
    repaired = repaired_table(fit, newdata, x, group),
    scores = score_rows(fit, x, group, distance, incomplete, level)
  )
}

score_rows <- function(fit, x, group, distance, incomplete, level) {
  if (is.null(incomplete)) incomplete <- isTRUE(fit$settings$incomplete)
  most_holes <- if (check_flag(incomplete, "incomplete")) ncol(x) - 1L else 0L
  scored <- which(count_holes(x) <= most_holes & if (is.null(group)) TRUE else !is.na(group))
  data <- list(x = x[scored, , drop = FALSE], group = group[scored])
  preparation <- fit$preparation
  if (is.null(preparation$cells) && anyNA(data$x)) preparation$cells <- estimate_model(fit)
  prepared <- prepare_observations(data, preparation, new_runtime())
  if (anyNA(prepared$holed)) {
    data$x <- prepared$holed
    data <- stand_in(data, estimate_model(fit), new_runtime())
  }
  out <- c(
    if (check_flag(distance, "distance") && is.null(level)) {
      list(distance = estimate_distances(fit, data))
    },
    judge_new_rows(fit, prepared$x)
  )
  out <- lapply(out, `[`, match(seq_len(nrow(x)), scored))
  if (!is.null(level)) {
    alarms <- judge_alarms(any_monitor(fit, level), x, group, incomplete)
    verdicts <- c("outlier", "column", "limit", "p.value")
    out[verdicts] <- alarms[verdicts]
    out <- c(alarms["distance"][distance], out)
  }
  named_table(out, rownames(x))
}

named_table <- function(columns, names) {
  table <- list2DF(columns)
  if (!is.null(names)) .rowNamesDF(table, make.names = TRUE) <- names
  table
}

# The approximate monitor, or else the Gaussian one.
any_monitor <- function(fit, level) {
  tryCatch(monitor(fit, level), clipcov_error_refit = function(e) {
    message(
      "This fit has too few rows at hand to learn a limit from, so the limit is that for ",
      "Gaussian rows. Skewed or heavy-tailed rows will raise more false alarms."
    )
    monitor(fit, level, "gaussian")
  })
}

predict_fitted <- function(fit, distance, type, level) {
  if (is.null(fit$data$x)) abort("argument", "This fit keeps no rows, so `newdata` is needed.")
  if (type == "repaired") abort("argument", "Give the data frame to repair as `newdata`.")
  rows <- fitted_rows(fit)
  out <- if (type == "filled") {
    filled_rows(fit, rows$x, rows$group)
  } else {
    judge_fitted_rows(fit, rows, distance, level)
  }
  if (inherits(fit$na.action, "omit")) out[-fit$na.action, , drop = FALSE] else out
}

estimate_distances <- function(fit, data) {
  x <- subtract_centers(data$x, group_centers(fit), group_positions(data, rownames(fit$centers)))
  check_varying(fit$cov, "Distances", " `distance = FALSE` leaves distances out.")
  root <- if (fit$shrinkage > 0 || fit$n.obs >= ncol(x)) full_rank_root(correlation_matrix(fit$cov))
  if (is.null(root)) {
    abort(
      "singular", "Distances need an inverse, but the estimate is singular: ",
      "columns are collinear, or outnumber the rows. Refit with ",
      "`shrink = TRUE`, or use `distance = FALSE`."
    )
  }
  z <- t(x) / sqrt(diag(fit$cov))
  distances <- sqrt(colSums(backsolve(root, z, transpose = TRUE)^2))
  # A sentinel such as 1e308 overflows on the way.
  replace(distances, is.nan(distances), Inf)
}
