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
#' @param type String: `"scores"` to judge the rows, or `"filled"` to return them with
#'   each missing cell replaced by its regression on the rest of its row. A fit with
#'   `cells = TRUE` replaces bad cells too.
#' @param incomplete Logical, or `NULL`: whether a row with missing cells is judged by
#'   the others, or gives `NA`. `NULL` judges it if the fit had `na.action = na.pass` or
#'   `cells = TRUE`. Its distances are those that would be as rare in a complete row, so
#'   one threshold serves for all rows.
#' @return For `"filled"`, a numeric matrix with the fit's columns. For `"scores"`, a
#'   data frame with a row for each row of `newdata`, and these columns. `outlier` is
#'   logical and the others are numeric.
#'   * `distance`: the Mahalanobis distance, not squared, under the fit.
#'   * `weight`: the weight that the row would get; 0 if it would be set aside.
#'   * `score`: the screen's score, as a multiple of its cut.
#'   * `outlier`: whether the screen would set the row aside (`score > 1`).
#'   * `robust_distance`: the distance from the high-breakdown core, the number to
#'     rank rows by. It needs no inverse of the estimate. Fits from [clipcov_plain()] and
#'     from version 0.1.0 lack it.
#' @examples
#' fit <- clipcov(iris[, 1:4])
#' predict(fit, rbind(usual = c(5, 3, 1.5, 0.2), typo = c(5, 30, 1.5, 0.2)))
#' predict(fit, c(5, 3, NA, 0.2), type = "filled")
#' @export
predict.clipcov <- function(object, newdata, distance = TRUE, ..., groups = NULL,
                            type = c("scores", "filled"), incomplete = NULL) {
  fit <- check_format(object)
  check_dots(list(...))
  type <- check_choice(type, "type", eval(formals()$type))
  if (missing(newdata) || is.null(newdata)) {
    return(predict_fitted(fit, distance, type))
  }
  x <- read_new_rows(newdata, fit, "newdata")
  group <- new_groups(fit, newdata, groups, nrow(x))
  if (type == "filled") {
    return(filled_rows(fit, x, group))
  }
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
  centers <- if (is.null(group)) t(fit$center) else fit$centers
  out <- c(
    if (check_flag(distance, "distance")) {
      list(distance = estimate_distances(fit, data, centers))
    },
    judge_new_rows(fit, prepared$x)
  )
  out <- list2DF(lapply(out, `[`, match(seq_len(nrow(x)), scored)))
  if (!is.null(rownames(x))) .rowNamesDF(out, make.names = TRUE) <- rownames(x)
  out
}

predict_fitted <- function(fit, distance, type) {
  if (is.null(fit$data$x)) abort("argument", "This fit keeps no rows, so `newdata` is needed.")
  rows <- fitted_rows(fit)
  out <- if (type == "filled") {
    filled_rows(fit, rows$x, rows$group)
  } else {
    judge_fitted_rows(fit, rows, distance)
  }
  if (inherits(fit$na.action, "omit")) out[-fit$na.action, , drop = FALSE] else out
}

# `x` with its missing and bad cells replaced. A row of no known group stays as it is.
filled_rows <- function(fit, x, group) {
  known <- if (is.null(group)) seq_len(nrow(x)) else which(!is.na(group))
  model <- estimate_model(fit)
  code <- model_groups(list(group = group[known]), model)
  rows <- x[known, , drop = FALSE]
  if (!is.null(fit$cells)) {
    rows <- without_cells(rows, bad_cells(rows, code, fit$preparation$cells, new_runtime()))
  }
  x[known, ] <- fill_in(rows, code, model, new_runtime())
  x
}

# The labels of `count` new rows of a grouped fit, or NULL if it has no groups.
new_groups <- function(fit, newdata, groups, count) {
  known <- rownames(fit$centers)
  if (is.null(known)) {
    if (!is.null(groups)) abort("argument", "`groups` is for a fit that has groups.")
    return(NULL)
  }
  columns <- fit$settings$group_columns
  if (is.null(groups) && length(columns) > 0L && all(columns %in% colnames(newdata))) {
    groups <- design_columns(newdata, columns, "groups", "newdata")
  }
  rule <- if (!is.null(fit$terms)) fit$call$groups
  if (is.null(groups) && is.call(rule) && all(all.vars(rule) %in% colnames(newdata))) {
    groups <- eval(rule, as.data.frame(newdata), environment(fit$terms))
  }
  if (is.data.frame(groups)) groups <- as_labels(groups)
  if (!is.atomic(groups) || !length(groups) %in% c(1L, count) || is.null(groups)) {
    reject("groups", "the group of each new row, or one for them all", groups)
  }
  groups <- rep_len(as.character(as_labels(groups)), count)
  unknown <- setdiff(groups, c(label_text(known), NA))
  if (length(unknown) > 0L) {
    abort("argument", "The fit has no group ", enumerate(backtick(unknown)), ".")
  }
  known[match(groups, label_text(known))]
}

judge_new_rows <- function(fit, x) {
  pilots <- if (fit$settings$refit) fit$pilots[1L] else fit$pilots
  settings <- c(fit$settings, list(runtime = new_runtime()))
  verdicts <- lapply(pilots, function(pilot) {
    # A centred row has the same covariance as a paired difference.
    if (is_paired(settings)) pilot$center <- unname(fit$center)
    old_scores <- if (!is.null(pilot$screen$axes)) scores_from_1(x, pilot)
    if (!is.null(old_scores)) pilot$screen <- NULL
    judged <- judge_rows(x, seq_len(nrow(x)), pilot, settings, estimates = TRUE)
    judged$kept[] <- TRUE
    weight <- estimate_weights(judged, pilot$radius[fit$bounds$level])$weight
    list(
      weight = multiply(weight, judged$fade),
      score = if (is.null(old_scores)) judged$score else old_scores, core = judged$core
    )
  })
  average <- function(name) Reduce(`+`, lapply(verdicts, `[[`, name)) / length(pilots)
  outlier <- average("score") > 1
  c(
    list(weight = average("weight") * !outlier, score = average("score"), outlier = outlier),
    if (!is.null(pilots[[1L]]$core)) list(robust_distance = average("core"))
  )
}

estimate_distances <- function(fit, data, centers) {
  code <- if (is.null(data$group)) rep(1L, nrow(data$x)) else match(data$group, rownames(centers))
  x <- subtract_centers(data$x, centers, code)
  check_varying(fit$cov, "Distances", " `distance = FALSE` leaves distances out.")
  root <- if (fit$shrinkage > 0 || fit$n.obs >= ncol(x)) {
    tryCatch(chol(as.matrix(fit, cor = TRUE)), error = function(e) NULL)
  }
  if (is.null(root) || min(diag(root)) < 1e-6) {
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
