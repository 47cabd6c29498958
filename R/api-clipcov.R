#' Robust covariance with a certificate
#'
#' Estimates a covariance matrix from heavy-tailed rows with outliers. Rows that
#' stand apart from the rest are set aside, and the farthest of the others are
#' pulled in, or *clipped*. The estimate is the covariance of the result, rescaled
#' so that clipping costs no variance. [certificate()] bounds its error, and
#' [confint.clipcov()] gives intervals.
#'
#' Rows are measured by a robust Mahalanobis distance, so the columns' units do not
#' matter. Up to 20,000 rows and two million values, neither do the rows' order and
#' the seed. Beyond that, the metric and the screen are learnt from a sample, unless
#' you raise `pilot_rows` in [clipcov_control()]. The certificate always uses a random
#' split: a few rows train, and the rest are judged.
#'
#' The screen sets rows aside only where a gap or a valley parts them from the
#' rest, or where they form a tight cluster. A long tail is clipped, never cut. It
#' sets aside under a third of the rows, and warns if a larger group stands apart.
#' A distinct minority group can be set aside though its rows are correct, so look at
#' `plot(fit, "distance")`, and give `groups` if you know them.
#'
#' @section When another estimator is the better tool:
#' * **Affine equivariance.** The fit follows shifts and each column's unit, but
#'   other linear maps only nearly. Use `robustbase::covMcd()` if you need that exactly.
#' * **Mild outliers that overlap the clean rows**, at twice their scale say, look
#'   like a heavy tail and count in the variances. `robustbase::covMcd()` cuts them,
#'   along with any clean tail.
#' * **A covariance near a multiple of the identity**, from few rows. `corpcor::cov.shrink()`
#'   pools the variances, which a fit that is free of units cannot do.
#' * **Very skewed columns on few rows**, such as the body masses of 60 mammals, have
#'   gaps in their tails, and lose correct rows. Take logarithms first.
#' * **Dependent rows.** For time series and clustered samples the estimate is still
#'   a covariance, and approximate intervals allow for the dependence, but no
#'   certificate holds.
#'
#' @section Missing and bad cells:
#' With `na.action = na.pass` a row is judged by its observed cells. The estimate is
#' that of the EM algorithm on the kept rows: each missing cell is replaced by its
#' regression on the rest of its row, and the variance that this leaves out is added
#' back. It is positive semidefinite. It is consistent on Gaussian rows whose cells are
#' missing at random, that is, for reasons that depend only on observed cells. A row
#' with no observed cell is omitted. Two columns never observed together give a
#' warning, and are taken to be unrelated given the others.
#'
#' With `cells = TRUE` a cell is bad if it is far from its regression on the row's
#' other good cells, and is then treated as missing. The cut is about 4 standard
#' deviations on clean data, and falls toward 2.7 as cells near it grow many. A row most
#' of whose cells seem bad is judged whole. The long tail of a skewed column looks like
#' bad cells, so transform such a column first. Tails that are heavy in one column at a time
#' are cut too, so the variances of stock returns come out too low. See `plot(fit, "cells")`.
#'
#' A fit that fills in cells has no certificate, but its approximate intervals allow for
#' them. It inverts a `d` by `d` matrix at each step, and does not go with
#' `center = "paired"` or `refit = FALSE`.
#'
#' @section Input and size limits:
#' `x` may be a numeric or logical matrix, vector or data frame, or a `ts`, `zoo`,
#' `xts` or `Matrix` object. Text, factor and date columns, and infinite values,
#' are errors. A fit needs 8 rows, or 2 for each of more than two folds; paired
#' differences need twice as many.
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
#'   after those three then need their names.
#' @param center `TRUE` to estimate the centre robustly; `FALSE` if the mean is
#'   zero; a numeric vector, the known mean; or `"paired"` to use differences of
#'   random pairs of rows, which need no centre but halve the sample and double the
#'   share of outliers.
#' @param scale Logical or `NULL`: `NULL` clips rows by their Mahalanobis distance; `FALSE` by
#'   their Euclidean norm; `TRUE` by that norm after dividing each column by a robust
#'   spread. The estimate and its bounds are always in the data's units.
#' @param screen Logical: whether to set outliers aside. Clipping alone withstands
#'   only a few.
#' @param select String: how to choose the clipping level. `"minupper"` minimises
#'   the envelope plus a weighted bias proxy. `"lepski"` takes the most clipping
#'   that agrees with all lighter levels, which is usually far more.
#' @param gamma Number in (0, 0.5], or `NULL`: a clipping level, in place of `select`.
#'   The radius is the norm that this share of the training rows exceed, so this share
#'   of the rows is clipped only on average. It joins the grid of levels.
#' @param delta Number in (0, 1): the certificate's failure probability.
#' @param na.action Function: what to do with missing values. `na.fail` gives an
#'   error, `na.omit` drops their rows, and `na.pass` uses the cells that were observed.
#' @param control A list from [clipcov_control()].
#' @param shrink Logical: whether to shrink the estimate, for a matrix that will be
#'   inverted, or when the columns are many beside the rows. Far rows
#'   are weighted down, and each eigenvalue of the correlations is replaced by an
#'   estimate of the variance that new rows would have along its eigenvector. The
#'   result is positive definite, even for wide or collinear data, and does not
#'   depend on the columns' units. Each variance stays within a factor of 4/3 of
#'   its unshrunk value, a constant column gets a tiny one, and the change vanishes
#'   as the rows grow many. It takes one more pass over the rows and one
#'   eigendecomposition. The certificate is true of the matrix returned.
#' @param weights Numeric vector, a column's name, or `NULL`: case weights of at least
#'   0, as in [cov.wt()]. A weight of 0 drops the row. Outliers are found without
#'   regard to the weights, with a warning if they hold over a third of the weight.
#'   Unequal weights leave no certificate.
#' @param groups Vector, data frame, the names of columns, or `NULL`: each row's group. The
#'   estimate is then the pooled covariance within the groups, each about its own
#'   centre, and has no certificate. A grouped tibble brings its own groups.
#' @param cluster Vector, data frame, the names of columns, or `NULL`: labels of rows that
#'   depend on each other, such as one subject's repeated measures. They change approximate
#'   intervals, not the estimate, and leave no certificate.
#' @param cells Logical: whether to look for single bad cells, and keep the rest of
#'   their rows. Use it when many rows have an error in a column or two.
#' @param frequencies Numeric vector, a column's name, or `NULL`: how many identical rows each stands for.
#' @param data Data frame, or `NULL`: where a formula's variables are looked up, and
#'   `subset`, `weights`, `groups` and `cluster` with them.
#' @param subset Logical, integer or character vector, or `NULL`: with a formula, the
#'   rows to use.
#' @return A list of class `clipcov`. Row positions refer to `x` as given, or to the
#'   rows that `subset` chose.
#'   * `cov`, `center`: the estimates, a numeric matrix and vector. The divisor is that of [cov()].
#'   * `centers`: with `groups`, a matrix with each group's centre in a row.
#'   * `n.obs`: the integer number of rows behind them.
#'   * `outliers`: integer positions of the rows set aside. See [outliers()].
#'   * `weights`: a numeric vector, the factor on each row's outer product: 1 if untouched,
#'     less if clipped, 0 if set aside or unpaired, and `NA` if omitted or of case weight 0.
#'   * `inflation`: one number, at least 1: the factor that restores what clipping took.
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
#' @references He, E. and Yan, Z. Computable Bernstein certificates for
#'   cross-fitted clipped covariance estimation.
#' @seealso [certificate()], [plot.clipcov()], [predict.clipcov()],
#'   [as.matrix.clipcov()]. `vignette("estimator", package = "clipcov")` says how the
#'   estimate is made.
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
