#' Tidy a fit for broom
#'
#' Methods for the generics of the generics package, which broom re-exports.
#'
#' @param x A `clipcov` object.
#' @param data Matrix or data frame: the data that were fitted, which may have other
#'   columns. `NULL` stands for the columns that the fit keeps.
#' @param newdata Matrix or data frame, or `NULL`: rows to judge with
#'   [predict.clipcov()] instead.
#' @param distance Logical: whether to add `.distance`, which needs an invertible
#'   estimate.
#' @param groups,level Vector and number, or `NULL`: the rows' groups, and the level for
#'   `.outlier`, as in [predict.clipcov()].
#' @param method,simultaneous String and logical: the kind of limits, as in [confint.clipcov()].
#' @param conf.int Logical: whether to give limits.
#' @param conf.level Number in (0, 1): their confidence level, by default the fit's.
#' @param parm String: `"covariances"` for the estimate's entries, or `"correlations"` for
#'   the rows of [correlations()], whose `method` is by default `"approximate"`.
#' @param ... For `tidy()` and `glance()`, arguments of [certificate()]. For correlations,
#'   `partial`, `against` and `adjust` instead.
#' @return A data frame, which is a tibble if that package is installed.
#'   * `tidy()`: a row for each variance and covariance, with `column1`,
#'     `column2`, `estimate`, the limits `conf.low` and `conf.high`, the
#'     `target` and `population` that they bound, and their `method`. `std.error`
#'     is approximate whatever the limits are, as the last column, `std.error.method`, says.
#'     Both are `NA` for a fit that cannot give it. For correlations, the columns of
#'     [correlations()]; certified limits add `method` and `std.error.method`, which covers
#'     `p.value` too.
#'   * `glance()`: one row, with `nobs`, `columns`, `outliers`, `clipped`,
#'     `gamma`, `norm`, `effective.rank`, and the certificate's `radius`,
#'     `envelope`, `delta`, `target` and `population`.
#'   * `augment()`: the data, with any row names in `.rownames`, and with
#'     `.distance`, `.weight`, `.score`, `.outlier` and `.robust_distance`. These replace
#'     the columns that an earlier call added. With a `level`, `.outlier` is the alarm of
#'     [monitor()], and `.column`, `.limit` and `.p.value` are added.
#'
#'   Where a fit has no certificate, what would come from it is `NA`.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- clipcov(iris[, 1:4])
#' entries <- generics::tidy(fit)
#' entries$conf.high
#' generics::glance(fit)$radius
#' table(generics::augment(fit, iris)$.outlier)
#' @name clipcov_tidiers
# nolint start: object_name_linter.
#' @exportS3Method generics::tidy
tidy.clipcov <- function(x, ..., method = c("certified", "approximate"),
                         simultaneous = method == "certified", conf.int = TRUE,
                         conf.level = 1 - x$delta, parm = c("covariances", "correlations")) {
  fit <- check_format(x)
  pairs <- check_choice(parm, "parm", eval(formals()$parm)) == "correlations"
  if (pairs && missing(method)) method <- "approximate"
  method <- check_choice(method, "method", eval(formals()$method))
  check_flag(conf.int, "conf.int")
  table <- if (pairs) {
    if (!missing(simultaneous) && check_flag(simultaneous, "simultaneous")) {
      abort("argument", "For `simultaneous` limits on correlations, use confint().")
    }
    check_dots(list(...), c("partial", "against", "adjust"))
    correlation_rows(correlations(fit, ..., level = conf.level, method = method))
  } else {
    level <- if (!missing(conf.level)) conf.level
    entry_table(fit, method, check_simultaneous(simultaneous, method), conf.int, level, ...)
  }
  if (!conf.int) table[c("conf.low", "conf.high")] <- NULL
  as_tidy(table)
}

#' @exportS3Method generics::tidy
tidy.clipcov_correlations <- function(x, ...) as_tidy(correlation_rows(x))

# Certified limits stand beside approximate errors, so both get a label.
correlation_rows <- function(x) {
  certified <- any(grepl("are certified", attr(x, "claim"), fixed = TRUE))
  labels <- if (certified) list(method = "certified", std.error.method = "approximate")
  list2DF(c(x, lapply(labels, rep, nrow(x))))
}

entry_table <- function(fit, method, simultaneous, conf.int, level, ...) {
  at <- entry_positions(fit$cov)
  if (method == "approximate") {
    errors <- entry_errors(fit, simultaneous)
    limits <- entry_limits(errors, approximate_delta(fit, level, ...), simultaneous)
    about <- approximate_target(fit, errors[[1L]]$kind)
  } else {
    errors <- tryCatch(
      entry_errors(fit, FALSE),
      clipcov_error_refit = function(e) NULL, clipcov_error_size = function(e) NULL
    )
    if (is.null(fit$bounds$refusal) || ...length() > 0L) {
      about <- certificate_at(fit, level, ...)
      limits <- rbind(variance_limits(about), covariance_limits(about))
    } else {
      about <- certificate_if_any(fit)
      method <- NA_character_
      limits <- cbind(fit$cov[at], NA_real_, NA_real_)
      if (conf.int) message(refusal_claim(about), ' For limits, use `method = "approximate"`.')
    }
  }
  names <- column_names(fit$cov)
  data.frame(
    column1 = names[at[, 2L]], column2 = names[at[, 1L]], estimate = unname(limits[, 1L]),
    conf.low = unname(limits[, 2L]), conf.high = unname(limits[, 3L]),
    target = about$target, population = about$population, method = method,
    std.error = if (is.null(errors)) NA_real_ else unname(unlist(lapply(errors, plain_errors))),
    std.error.method = if (is.null(errors)) NA_character_ else "approximate"
  )
}

#' @rdname clipcov_tidiers
#' @exportS3Method generics::glance
glance.clipcov <- function(x, ...) {
  bound <- certificate_if_any(check_format(x), ...)
  size <- estimate_norm(x)
  as_tidy(data.frame(
    nobs = x$n.obs, columns = ncol(x$cov), outliers = x$counts[["set_aside"]],
    clipped = x$counts[["clipped"]], gamma = x$gamma, norm = size,
    effective.rank = effective_rank(x$cov, size),
    bound[c("radius", "envelope", "delta", "target", "population")]
  ))
}

#' @rdname clipcov_tidiers
#' @exportS3Method generics::augment
augment.clipcov <- function(x, data = NULL, newdata = NULL, distance = TRUE,
                            ..., groups = NULL, level = NULL) {
  # nolint end
  fit <- check_format(x)
  check_dots(list(...))
  if (is.null(newdata)) {
    rows <- fitted_rows(fit, data, groups)
    added <- judge_fitted_rows(fit, rows, distance, level)
    table <- if (is.data.frame(data)) data else rows$x
  } else {
    added <- stats::predict(fit, newdata, distance, groups = groups, level = level)
    table <- if (is.data.frame(newdata)) newdata else read_new_rows(newdata, fit, "newdata")
  }
  names <- if (!is.data.frame(table) || .row_names_info(table) > 0L) rownames(table)
  if (identical(names, as.character(seq_len(nrow(table))))) names <- NULL
  table <- settle_columns(as.data.frame(table))
  # An earlier call's columns would be stale, also those that this call does not add.
  table[intersect(names(table), augmented_columns)] <- NULL
  table <- cbind(table, stats::setNames(added, paste0(".", names(added))))
  if (!is.null(names) && !".rownames" %in% names(table)) table <- cbind(.rownames = names, table)
  rownames(table) <- NULL
  as_tidy(table)
}

augmented_columns <- c(
  ".distance", ".weight", ".score", ".outlier", ".robust_distance", ".column", ".limit", ".p.value"
)

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) {
    table <- tibble::as_tibble(table, .name_repair = "minimal")
  }
  table
}
