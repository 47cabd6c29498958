#' Robust covariance with a certificate
#'
#' @description
#' Estimates a covariance matrix from heavy-tailed rows with outliers. A *screen* sets aside
#' the rows that stand apart from the rest, and the farthest of the others are pulled in, or
#' *clipped*. What clipping took is then given back, unless it was noise.
#' The columns' units do not matter. [correlations()] and [confint.clipcov()] give intervals,
#' and [certificate()] bounds the error. [clipcov_support] says which fit supports which method.
#'
#' These are the everyday arguments. The others are seldom needed.
#'
#' | for | give |
#' |---|---|
#' | a population in which every row is valid | `screen = FALSE` |
#' | the bulk of the rows, without any long tail | `screen = "strict"` |
#' | missing values | `na.action = na.omit` or `na.pass` |
#' | a matrix to invert, or many columns | `shrink = TRUE` |
#' | the covariance within groups | `groups` |
#' | repeated measures | `cluster` |
#' | weighted rows, or a table of counts | `weights` or `frequencies` |
#' | errors in single cells of many rows | `cells = TRUE` |
#'
#' @section Three fits:
#' Errors strewn along a tail and a valid skewed column look the same, so you must say which you
#' have.
#'
#' | you believe | give | it estimates |
#' |---|---|---|
#' | every row is valid | `screen = FALSE` | the population's covariance |
#' | some rows may be errors | the default | that of the main body |
#' | only the bulk matters | `screen = "strict"` | the Gaussian-like bulk's scatter |
#'
#' **`screen = FALSE`** sets nothing aside, and converges on the population's covariance as rows
#' grow many. It withstands two or three wild values in a column, and no more.
#'
#' **The default** lets far groups go, and extreme tails count for less.
#' It sets rows aside where a gap parts them from the rest, in one column or in their
#' distances, or where they form a tight cluster. It sets aside under a third of the rows, or of
#' their weight, and warns if a larger group stands apart. It can take a distinct minority, or the
#' end of a very long tail, for outliers, however many rows there are: look at
#' `plot(fit, "distance")`, and give `groups` if you know them.
#'
#' Errors that are strewn along a tail look like a skewed column, and stay in. A *ceiling* on each
#' column limits what they can do, and the printout names far rows that were kept. See also
#' [variance_checks()].
#'
#' **`screen = "strict"`** describes the Gaussian-like bulk, as `robustbase::covMcd()` does. A row's
#' weight fades from 1 to 0 with its distance, gap or no gap, and any group of under half the rows
#' can go. It misses fewer errors, and understates the variance of a skewed or heavy-tailed column.
#'
#' `vignette("reporting", package = "clipcov")` shows how to choose.
#'
#' @section When another tool is better:
#' * **Affine equivariance.** The fit follows shifts and each column's unit, but
#'   other linear maps only nearly. Use `robustbase::covMcd()` if you need that exactly.
#' * **A covariance near a multiple of the identity**, from few rows. `corpcor::cov.shrink()`
#'   pools the variances, which a fit that is free of units cannot do.
#' * **Ordinal answers and stratified surveys.** See the psych package for polychoric
#'   correlations, and the survey package for sampling designs.
#'
#' @section Which weights, and which distance:
#' | name | what it is | use it to |
#' |---|---|---|
#' | `clipcov(weights = )` | case weights | make some rows matter more |
#' | `clipcov(frequencies = )` | counts of identical rows | fit a table of counts |
#' | `fit$weights` | clipping factors | see how much of each row was used |
#' | `confint(weights = )` | a combination of columns | bound its variance |
#' | `fit$rows$robust_distance` | distance from the central rows | rank rows by oddness |
#' | `fit$rows$score` | distance over the screen's cut | see how near a row is to going, at 1 |
#' | `fit$rows$norm` | distance over the clipping radius | see how near a row is to that radius |
#' | `predict(fit)$distance` | Mahalanobis distance in the estimate | monitor new rows |
#'
#' @section Missing and bad cells:
#' With `na.action = na.pass` a row is judged by its observed cells. The estimate is
#' that of the EM algorithm on the kept rows: each missing cell is replaced by its
#' regression on the rest of its row, and the variance that this leaves out is added
#' back. It is positive semidefinite. It is consistent on Gaussian rows whose cells are
#' missing at random, that is, for reasons that depend only on observed cells. A row
#' with no observed cell is omitted. Two columns never observed together give a
#' warning, and are taken to be unrelated given the others. There is also a warning if 500
#' steps do not converge.
#'
#' With `cells = TRUE` a cell is bad if it is far from its regression on the row's
#' other good cells, and is then treated as missing. The cut is about 4 standard
#' deviations on clean data, and falls toward 2.3 as cells near it grow many. A row most
#' of whose cells seem bad is judged whole. In a tied or skewed column only far errors are found.
#' Tails that are heavy in one column at a time are cut, so the variances of stock returns come out
#' too low. The printout names any column that lost much. See `plot(fit, "cells")`.
#'
#' A fit that fills in cells has no certificate, but its approximate intervals allow for
#' them. It inverts a `d` by `d` matrix at each step, and does not go with
#' `center = "paired"` or `refit = FALSE`.
#'
#' @section The clipping level:
#' `select` and `gamma` are the tuning of He and Yan's paper, and rarely need changing. The level
#' `gamma` is the share of the rows that are clipped. More clipping means less noise and more bias.
#' The *envelope* is a bound on that noise, computed from the rows. The *bias proxy* is the mean
#' squared length that clipping takes from a row. The rule *MinUpper* takes the level at which their
#' weighted sum is least, as `plot(fit)` shows.
#'
#' @section Input and size limits:
#' `x` may be a numeric or logical matrix, vector or data frame, or a `ts`, `zoo`,
#' `xts` or `Matrix` object. Text, factor and date columns, and infinite values,
#' are errors. A fit needs 8 rows, or 2 for each of more than two folds; paired
#' differences need twice as many.
#'
#' Up to 20,000 rows and two million values, the estimate does not depend on the rows' order or
#' the seed, unless `center = "paired"` or `refit = FALSE`. Beyond that, the screen and the radii
#' are learnt from a random sample, unless you raise `pilot_rows` in [clipcov_control()]. The
#' certificate always uses a random split: a few rows train, and the rest are judged.
#'
#' Beyond `x`, a fit takes a few numbers for each row and several `d` by `d` matrices, and
#' one too large for memory is refused at the start. It also keeps `x`, for plots and
#' approximate intervals. That costs no memory if `x` is a plain double matrix, and one
#' copy otherwise, but a saved fit holds the data: `fit$data <- NULL` removes them. There
#' may be up to 46,340 columns and `2^31 - 1` rows. For more rows than memory holds, see
#' [clipcov_chunked()].
#'
#' @param x Matrix or data frame of numbers, with observations in rows. Or a formula
#'   with no response, as in `clipcov(~ a + log(b), data, subset)`; the arguments
#'   after those three then need their names. A repeated column name gets a suffix, an empty one
#'   becomes `V` and its position, and bytes that are invalid in the locale are spelt out.
#' @param screen Logical or string: `TRUE` sets aside the rows that stand apart, `"strict"` all that
#'   are far from the bulk, and `FALSE` none. See "Three fits".
#' @param na.action Function: what to do with missing values. `na.fail` gives an error, `na.omit`
#'   drops their rows, and `na.pass` uses the cells that were observed. Both of those drop a row
#'   that lacks its weight, group or cluster.
#' @param weights Numeric vector, a column's name, or `NULL`: case weights of at least 0, as in
#'   [cov.wt()]. Their scale does not matter, and 0 drops the row. They count in the screen too,
#'   capped so that a heavy outlier cannot hide.
#' @param frequencies Numeric vector, a column's name, or `NULL`: how many identical rows each row
#'   stands for. The fit and its intervals are those of the expanded rows.
#' @param groups Vector, data frame, the names of columns, or `NULL`: each row's group. The
#'   estimate is then the pooled covariance within the groups, each about its own centre. A grouped
#'   tibble brings its own groups.
#' @param cluster Vector, data frame, the names of columns, or `NULL`: labels of rows that
#'   depend on each other, such as one subject's repeated measures. They change the intervals, the
#'   certificate, and how much `shrink` shrinks.
#' @param shrink Logical: whether to shrink the estimate, for a matrix that will be inverted, or
#'   when the columns are many beside the rows. Far rows are weighted down, and each eigenvalue of
#'   the correlations is replaced by an estimate of the variance that new rows would have along its
#'   eigenvector. The result is positive definite, even for wide or collinear data. Each variance
#'   stays within a factor of 4/3 of its unshrunk value, a constant column gets a tiny one, and the
#'   change vanishes as the rows grow many. It takes one more pass over the rows and one
#'   eigendecomposition. The certificate is true of the matrix returned.
#' @param cells Logical: whether to look for single bad cells, and keep the rest of
#'   their rows. Use it when many rows have an error in a column or two.
#' @param data Data frame, or `NULL`: where a formula's variables are looked up, before its
#'   environment. So are `subset`, `weights`, `frequencies`, `groups` and `cluster`, as in [lm()].
#' @param subset Logical, integer or character vector, or `NULL`: with a formula, the
#'   rows to use.
#' @param center `TRUE` to estimate the centre robustly; `FALSE` if the mean is
#'   zero; a numeric vector, the known mean; or `"paired"` to use differences of
#'   random pairs of rows, which need no centre but halve the sample and double the
#'   share of outliers.
#' @param delta Number in (0, 1): the certificate's failure probability.
#' @param scale Logical or `NULL`: `NULL` clips rows by their Mahalanobis distance; `FALSE` by
#'   their Euclidean norm; `TRUE` by that norm after dividing each column by a robust
#'   spread. The estimate and its bounds are always in the data's units.
#' @param select String: how to choose the clipping level, as [clipcov()] explains.
#'   `"minupper"` minimises the envelope plus a weighted bias proxy. `"lepski"` takes the most
#'   clipping that agrees with all lighter levels, which is usually far more.
#' @param gamma Number in (0, 0.5], or `NULL`: a clipping level, in place of `select`.
#'   The radius is the norm that this share of the training rows exceed, so this share
#'   of the rows is clipped only on average. It joins the grid of levels. The estimate is then
#'   scaled up, and the clipped rows get nothing back.
#' @param control A list from [clipcov_control()].
#' @return A list of class `clipcov`. Row positions refer to `x` as given, or to the
#'   rows that `subset` chose.
#'   * `cov`, `center`: the estimates, a numeric matrix and vector. The divisor is that of [cov()].
#'   * `cor`: the correlations. A fit of over 100 columns works them out when you ask.
#'   * `centers`: with `groups`, a matrix with each group's centre in a row.
#'   * `n.obs`: the integer number of rows behind them.
#'   * `outliers`: integer positions of the rows set aside. See [outliers()].
#'   * `weights`: a numeric vector, the factor on each row's outer product: 1 if untouched,
#'     less if clipped, 0 if set aside or unpaired, and `NA` if omitted or of case weight 0.
#'   * `inflation`: one number, at least 1: the factor that restores what clipping, and a strict
#'     screen, took.
#'   * `rows`: a data frame with each row's `fold`, its `norm` as a multiple of
#'     the radius, its `score` as a multiple of the screen's cut, and its
#'     `robust_distance` from the high-breakdown core, the number to rank rows by.
#'   * `counts`: a named vector of the rows that were `given`, `omitted`, `unpaired`, `set_aside`
#'     and `clipped`, and if any had case weight 0, `weightless`. If `na.pass` left
#'     any, also the number of `missing` cells.
#'   * `cells`: with `cells = TRUE`, a data frame with each bad cell's `row` and `column`
#'     positions, its `value`, the value `expected` from the rest of its row, their
#'     difference in standard deviations (`residual`), and the column's `name`, if any.
#'   * `unseen`: if some columns were never observed together, a matrix with the
#'     positions of each such pair in a row.
#'   * `gamma`, `delta`, `shrinkage`: numbers: the clipping level, the failure probability,
#'     and how much the estimate was shrunk, from 0 to 1.
#'   * `path`: a data frame by rising `gamma`, with the `radius`, the paper's
#'     envelope `envelope_raw`, its suffix maximum `envelope`, the proxy `bias`, and
#'     MinUpper's `objective`, which is no error bound. It is in the units of the
#'     clipping norm, which are the data's only with `scale = FALSE`.
#'   * `folds`: a data frame with a row for each `fold` and `gamma`: the fold's
#'     `size`, its rows `kept`, and its `radius`, `variance_norm` (the norm of the
#'     variance proxy), `envelope` and `bias`.
#'   * `pilots`: for each fold, a list with the `center`, column `scale`, `screen`
#'     and `radius` (in the clipping norm of the scaled rows) that its rows were
#'     judged by. The layout of `screen` is internal. Unless `refit = FALSE`, one
#'     pilot judges all the folds, which then share it and their path.
#'   * `na.action`, `call`, `terms`: as in [lm()]. `format`: the integer version of
#'     the object's layout.
#'
#'   Other fields are internal.
#' @references He, E. and Yan, Z. (2026). Computable Bernstein certificates for
#'   cross-fitted clipped covariance estimation. <https://arxiv.org/abs/2602.14020>
#' @seealso [outliers()], [plot.clipcov()], [predict.clipcov()], [as.matrix.clipcov()].
#'   `vignette("estimator", package = "clipcov")` says how the estimate is made.
#' @examples
#' fit <- clipcov(iris[, 1:4])
#' fit
#'
#' # A misplaced decimal point ruins cov(), and is set aside here.
#' flowers <- iris
#' flowers$Petal.Length[100] <- 41
#' diag(cov(flowers[, 1:4]))
#' diag(clipcov(flowers[, 1:4])$cov)
#' outliers(clipcov(flowers[, 1:4]))
#'
#' # The strict screen needs no gap.
#' outliers(clipcov(swiss, screen = "strict"))
#'
#' # The covariance within species, of two logarithms.
#' clipcov(~ log(Sepal.Length) + log(Sepal.Width), iris, groups = Species)$cov
#' @export
clipcov <- function(x, center = TRUE, scale = NULL, screen = TRUE,
                    select = c("minupper", "lepski"), gamma = NULL,
                    delta = 0.05,
                    na.action = na.fail, # nolint: object_name_linter.
                    control = clipcov_control(), shrink = FALSE, weights = NULL,
                    groups = NULL, cluster = NULL, cells = FALSE, data = NULL,
                    subset = NULL, frequencies = NULL) {
  if (inherits(x, "formula")) {
    call <- formula_call(sys.call(), parent.frame())
    model <- formula_arguments(x, call, parent.frame())
    fit <- do.call(clipcov, model$arguments)
    fit[c("call", "terms")] <- list(call, model$terms)
    fit$settings$group_columns <- model$group_columns
    return(fit)
  }
  if (!missing(data) || !missing(subset)) {
    abort("argument", "`data` and `subset` go with a formula as `x`, such as `~ a + b`.")
  }
  settings <- new_settings(
    center, scale, screen, select, gamma, delta, na.action, control, shrink,
    weights, groups, cluster, cells, frequencies
  )
  fit_in_memory(x, settings, match.call())
}

#' He and Yan's algorithm, as published
#'
#' Algorithm 1 of the paper, on the engine of [clipcov()]: mean zero assumed, no
#' screen, and the paper's constants. It is for study and comparison. For data
#' analysis use [clipcov()].
#'
#' As published, MinUpper withstands outliers only while most of its blocks hold
#' none, which at 10% outliers means a few hundred rows a fold. Beyond that it stops
#' clipping. On a few dozen clean rows it clips too much. Two folds are erratic
#' with outliers; three to five match the paper's tables.
#'
#' Where the paper is silent:
#' * An odd fold drops its last row, which leaves every training set too.
#' * Pairs and blocks are consecutive rows of a fold.
#' * A fold with fewer rows than the paper's number of blocks gets a block for
#'   each row. The paper's guarantee for the bias proxy then does not apply.
#' * MinUpper breaks ties toward less clipping, and Lepski's rule takes the
#'   largest admissible level.
#'
#' @inheritParams clipcov
#' @inheritParams clipcov_control
#' @param x Matrix or data frame of numbers, with observations in rows.
#' @param na.action Function: `na.fail` gives an error for missing values, and `na.omit` drops
#'   their rows.
#' @param c_bias Number of at least 1: the weight of the bias proxy in MinUpper.
#' @param ... `seed`, `threads` and `kernel`, as in [clipcov_control()].
#' @return A list of class `clipcov`, as from [clipcov()].
#' @inherit clipcov references
#' @examples
#' set.seed(1)
#' sigma <- spiked_covariance(50)
#' x <- simulate_rows(400, sigma, "t", contamination = 0.1)
#' fit <- clipcov_plain(x, folds = 4)
#' covariance_error(fit, sigma)
#' plot(fit)
#' @export
clipcov_plain <- function(x, select = c("minupper", "lepski"), folds = 2,
                          delta = 0.05, rho = 2, c_bias = 1, ..., gamma = NULL,
                          na.action = na.fail) { # nolint: object_name_linter.
  check_number(c_bias, "c_bias", c_bias >= 1, "a number of at least 1")
  check_dots(list(...), c("seed", "threads", "kernel"))
  settings <- new_settings(
    center = FALSE, scale = FALSE, screen = FALSE, select, gamma, delta,
    na.action, clipcov_control(folds, rho, ..., c_bias = c_bias, refit = FALSE),
    shrink = FALSE
  )
  settings[names(paper_preset)] <- paper_preset
  fit_in_memory(x, settings, match.call())
}
