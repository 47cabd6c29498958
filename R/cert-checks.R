# Whether a fit's variances hang on a few rows, or on what the screen decided.

#' Which variances hang on a few rows
#'
#' Errors that are strewn along a tail look just like a skewed column, so no screen can tell
#' them apart. This shows where that choice matters. `summary()` has a note for each case.
#'
#' @param fit A `clipcov` object that keeps its rows: one fitted in memory.
#' @return A data frame with a row for each column of the data.
#'   * `column`, `sd`: its name, and its standard deviation in the fit.
#'   * `far_share`: the share of its variance that the farthest tenth of the kept rows hold.
#'     That is about 0.44 for Gaussian rows.
#'   * `concentrated`: whether that share is over 0.7, and over what Gaussian rows would
#'     give by chance. It is `FALSE` for a column with two values.
#'   * `far_rows`: a list with the positions of up to five of those rows, the farthest first.
#'     [utils::write.csv()] parts them by spaces.
#'   * `sd_all`: the plain standard deviation, with no row set aside or clipped.
#'   * `sd_fewer`: the plain standard deviation if the screen had asked for a fifth less
#'     evidence and so set more rows aside: a close call. It is `NA` if that changes nothing, for
#'     a fit without the default screen, and for one whose screen was learnt from a sample.
#'
#'   Cells that are missing, or that `cells = TRUE` replaced, are left out.
#' @seealso [outliers()], and `vignette("reporting", package = "clipcov")`.
#' @examples
#' fit <- clipcov(state.x77[, c("Population", "Income", "Area")])
#' variance_checks(fit)
#' @export
variance_checks <- function(fit) {
  if (!inherits(fit, "clipcov")) reject("fit", "a fit from clipcov()", fit)
  fit <- check_format(fit)
  if (is.null(fit$data$x)) {
    abort("refit", "variance_checks() needs the rows, which this fit does not keep.")
  }
  rows <- checked_rows(fit)
  kept <- which(rows$weight > 0)
  case <- rows$case[kept]
  fit$data$x <- rows$x
  pulled <- pulled_rows(fit, kept, rows$weight[kept])
  far <- lapply(seq_len(ncol(pulled)), function(j) far_tenth(pulled[, j], case))
  share <- vapply(far, `[[`, 0, "share")
  effective <- sum(case)^2 / sum(case * rows$each[kept]) - NROW(fit$centers)
  concentrated <- share > least_far_share(effective, ncol(pulled))
  concentrated[concentrated] <- vapply(which(concentrated), function(j) {
    length(unique(stats::na.omit(rows$x[kept, j]))) > 2L
  }, NA)
  checks <- list2DF(list(
    column = column_names(fit$cov), sd = sqrt(diag(fit$cov, names = FALSE)), far_share = share,
    concentrated = concentrated, far_rows = lapply(far, function(own) rows$given[kept[own$rows]]),
    sd_all = plain_spreads(rows, rows$case), sd_fewer = close_call(fit, rows)
  ))
  # Before R 4.2, list2DF() would drop this class.
  class(checks$far_rows) <- c("clipcov_positions", "list")
  checks
}

# write.csv() calls this, and does not quote the result, so it must have no comma.
#' @export
as.character.clipcov_positions <- function(x, ...) vapply(x, paste, "", collapse = " ")

#' @export
`[.clipcov_positions` <- function(x, ...) structure(NextMethod(), class = class(x))

# The row_design(), with the rows `x` less their bad cells, and their groups' `centers`.
checked_rows <- function(fit) {
  rows <- row_design(fit)
  bad <- match(fit$cells$row, rows$given) + length(rows$given) * (fit$cells$column - 1)
  c(rows, list(x = without_cells(fit$data$x, list(position = bad)), centers = group_centers(fit)))
}

# The `share` of a column's weighted squares in its farthest tenth, and the first such `rows`.
far_tenth <- function(values, case) {
  at <- order(-abs(values), na.last = NA)
  squares <- (values[at] / largest_size(values))^2
  case <- case[at]
  counted <- pmin(pmax(sum(case) / 10 - (cumsum(case) - case), 0), case)
  list(
    share = sum(squares * counted) / largest_size(sum(squares * case)),
    rows = utils::head(at[counted > 0], 5L)
  )
}

# A union bound over the columns and the tenths holds the false alarms to one Gaussian table
# in 200.
least_far_share <- function(rows, d) {
  far <- ceiling(rows / 10)
  if (rows > 200 || rows <= far + 1) {
    return(if (rows > 200) 0.7 else 1)
  }
  chance <- 0.005 / d / choose(ceiling(rows) + 1, far)
  max(stats::qbeta(chance, far / 2, (rows - far) / 2, lower.tail = FALSE), 0.7)
}

# The standard deviations, within groups, of checked_rows() with these `case` weights.
plain_spreads <- function(rows, case) {
  mass <- case * !is.na(rows$x)
  totals <- pmax(rowsum(mass, rows$group), .Machine$double.xmin)
  freedom <- colSums(totals - rowsum(mass * rows$each, rows$group) / totals)
  # Halves cannot overflow.
  z <- rows$x / 2 - (rows$centers / 2)[rows$group, , drop = FALSE]
  z[mass == 0] <- 0
  size <- vapply(seq_len(ncol(z)), function(j) largest_size(z[, j]), 0)
  z <- less_group_means(divide_columns(z, size), mass, rows$group)
  unname(size * sqrt(4 * colSums(z^2 * mass) / pmax(freedom, .Machine$double.xmin)))
}

# The plain standard deviations without the rows that a less cautious screen would set aside.
close_call <- function(fit, rows) {
  settings <- c(fit$settings, list(bare = FALSE, runtime = new_runtime()))
  n <- sum(rows$count)
  none <- rep(NA_real_, ncol(rows$x))
  plan <- list(refit = TRUE, block = TRUE, folds = 2L, pilot_rows = settings$pilot_rows)
  if (!settings$screen || settings$strict || sample_size(n, length(none), plan) < n) {
    return(none)
  }
  data <- list(x = rows$x, group = rownames(fit$centers)[fit$data$group])
  x <- prepare_observations(data, fit$preparation, settings$runtime)$x
  train <- by_weight(rep(seq_len(nrow(x)), rows$count), list(x = x, case = rows$each))
  pilot <- screening_pilot(x, train, settings, proof = 0.8)
  kept <- rows$weight > 0
  fewer <- kept & judge_rows(x, seq_along(kept), pilot, settings)$kept
  if (all(fewer == kept)) none else plain_spreads(rows, rows$case * fewer)
}
