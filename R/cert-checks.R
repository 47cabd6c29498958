# Whether a fit's variances hang on a few rows, or on what the screen decided.

#' Which variances hang on a few rows
#'
#' Errors that are strewn along a tail look just like a skewed column, so no screen can tell
#' them apart. This shows where that choice matters. A printed fit has a note for each case.
#'
#' @param fit A `clipcov` object that keeps its rows: one fitted in memory.
#' @return A data frame with a row for each column of the data.
#'   * `column`, `sd`: its name, and its standard deviation in the fit.
#'   * `far_share`: the share of its variance that the farthest tenth of the kept rows hold.
#'     That is about 0.44 for Gaussian rows.
#'   * `concentrated`: whether that share is over 0.7, and over what Gaussian rows would
#'     give by chance. It is `FALSE` for a column with two values.
#'   * `far_rows`: a list with the positions of up to five of those rows, the farthest first.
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
  given <- which(!is.na(fit$weights))
  if (NROW(fit$cells) > 0L) fit$data$x[cbind(match(fit$cells$row, given), fit$cells$column)] <- NA
  data <- fit$data
  weight <- unname(fit$weights[given])
  case <- multiply(multiply(rep(1, length(given)), data$case), data$count)
  centers <- if (is.null(data$group)) t(fit$center) else fit$centers
  z <- unname(subtract_centers(data$x, centers, multiply(rep(1L, length(given)), data$group)))
  kept <- which(weight > 0)
  pulled <- pulled_rows(fit, kept, weight[kept])
  far <- lapply(seq_len(ncol(z)), function(j) far_tenth(pulled[, j], case[kept]))
  share <- vapply(far, `[[`, 0, "share")
  rows <- sum(case[kept])^2 / sum(multiply(case, data$case)[kept]) - NROW(centers)
  concentrated <- share > least_far_share(rows, ncol(z))
  concentrated[concentrated] <- vapply(which(concentrated), function(j) {
    length(unique(stats::na.omit(data$x[kept, j]))) > 2L
  }, NA)
  list2DF(list(
    column = column_names(fit$cov), sd = sqrt(diag(fit$cov, names = FALSE)), far_share = share,
    concentrated = concentrated, far_rows = lapply(far, function(own) given[kept[own$rows]]),
    sd_all = plain_spreads(z, case, data), sd_fewer = close_call(fit, z, case, weight > 0)
  ))
}

# The `share` of a column's weighted squares in its farthest tenth, and the first such `rows`.
far_tenth <- function(values, case) {
  at <- order(-abs(values), na.last = NA)
  squares <- (values[at] / max(abs(values[at]), .Machine$double.xmin))^2
  case <- case[at]
  counted <- pmin(pmax(sum(case) / 10 - (cumsum(case) - case), 0), case)
  list(
    share = sum(squares * counted) / max(sum(squares * case), .Machine$double.xmin),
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

# The standard deviations, within groups, of rows with these weights.
plain_spreads <- function(z, case, data) {
  size <- pmax(apply(abs(z), 2L, max, na.rm = TRUE), .Machine$double.xmin)
  group <- multiply(rep(1L, nrow(z)), data$group)
  mass <- case * !is.na(z)
  z <- replace(z, is.na(z), 0) / rep(size, each = nrow(z))
  totals <- pmax(rowsum(mass, group), .Machine$double.xmin)
  z <- z - (rowsum(z * mass, group) / totals)[match(group, sort(unique(group))), , drop = FALSE]
  spent <- colSums(rowsum(multiply(mass, data$case), group) / totals)
  size * sqrt(colSums(z^2 * mass) / pmax(colSums(mass) - spent, .Machine$double.xmin))
}

close_call <- function(fit, z, case, kept) {
  settings <- c(fit$settings, list(bare = FALSE, runtime = new_runtime()))
  data <- fit$data
  count <- multiply(rep(1, nrow(z)), data$count)
  none <- rep(NA_real_, ncol(z))
  if (!settings$screen || settings$strict || sample_size(sum(count), ncol(z), list(
    refit = TRUE, block = TRUE, folds = 2L
  )) < sum(count)) {
    return(none)
  }
  if (!is.null(data$group)) data$group <- rownames(fit$centers)[data$group]
  x <- prepare_observations(data, fit$preparation, settings$runtime)$x
  rows <- rep(seq_along(count), count)
  if (!is.null(data$case)) rows <- by_weight(rows, list(x = x, case = data$case))
  pilot <- screening_pilot(x, rows, settings, proof = 0.8)
  fewer <- kept & judge_rows(x, seq_along(kept), pilot, settings)$kept
  if (all(fewer == kept)) none else plain_spreads(z, case * fewer, fit$data)
}
