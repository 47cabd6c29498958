#' How wrong can the estimate be?
#'
#' Finite-sample bounds for a fit. With probability at least `1 - delta`, the
#' target lies between `lower` and `upper` in the Loewner order, and so within
#' `radius` of the estimate in operator norm. No second pass over the data is
#' needed. `vignette("methods", package = "clipcov")` has the proofs.
#'
#' @section What is bounded:
#' A certificate assumes that the rows are independent draws from one law,
#' and that the fit's settings, its seed included, were not picked by looking at
#' the results. Only `gamma` may be: freely in a refit, and otherwise from the
#' levels of the fit's `path`. Chunks
#' and fold labels must be unrelated to the rows' values. With an `na.action` that may
#' omit rows, all that follows concerns the complete rows. A printed certificate or summary adds a
#' note where the rows are plainly not independent: a time series, norms that follow their
#' neighbours', or many copies of continuous rows. No note does not confirm independence.
#'
#' **Without `kurtosis`**, the target is the *clipped covariance*. A few training
#' rows give the certificate a centre, a screen and a clipping radius of its own, and
#' the target is the population's second moment about that centre, among rows that
#' pass that screen, once they are clipped. (With several folds, it is their average.)
#' Nothing more is assumed. The bound covers sampling noise. It does not cover what
#' clipping removed, nor outliers that passed the screen. On skewed or heavy-tailed columns the
#' target can be far below the population's covariance. The estimate is clipped less, so it can lie
#' outside `lower` and `upper`; `radius` allows for that, and a printed certificate says so.
#'
#' **With `kurtosis`**, the target is the covariance itself. No sample can bound
#' that from above without an assumption, so you state one: the clean rows'
#' kurtosis is at most `kurtosis` in every direction, and each row is an outlier
#' with probability at most `contamination`. A centre that you gave must be the
#' clean rows' mean. If the fit set rows aside, both the target and the
#' assumptions concern the rows that pass the certificate's screen. That screen is
#' aligned with the fit's, and a printed certificate counts the rows on which they still differ.
#'
#' With `center = "paired"`, the two numbers are converted to those of a paired
#' difference, `(kurtosis + 3) / 2` and `1 - (1 - contamination)^2`. If the
#' screen set pairs aside, both the target and those values concern the
#' differences, over `sqrt(2)`, that pass.
#'
#' The upper bound on the covariance is infinite where the stated kurtosis
#' allows most of a direction's variance to lie beyond the clipping radius. More
#' rows may make it finite, and so may a smaller `gamma` with `refit = FALSE`.
#'
#' @section Weights, groups, clusters and streams:
#' These have a bound on the clipped covariance, and take no `kurtosis`.
#'
#' | fit | the target | what must be independent |
#' |---|---|---|
#' | `weights` | weighs rows by their case weights | the rows, given the weights |
#' | few `groups` | is within them, about centres from training rows | the rows, given the groups |
#' | many `groups` | is that of differences of two rows of a group, over `sqrt(2)` | the same |
#' | `cluster` | weighs rows equally, not clusters | the clusters |
#' | [clipcov_stream()] | is renewed as the rows grow eightfold | the rows |
#'
#' Groups are many when they outnumber the training rows over `sqrt(n)`, because the errors of
#' their centres would then raise the target.
#'
#' With `frequencies`, the certificate is that of the expanded rows. A table of counts has its rows
#' in order, so such a fit draws a fresh seed unless you give one, and its bounds change from
#' call to call. Its guarantee needs a seed that is truly random.
#'
#' @section Fits that have no certificate:
#' Asking for a certificate that no proof covers is an error that says why. [clipcov_support] has
#' the common cases: cells that the fit or its `na.action` filled in, clusters in chunks, a stream
#' with a `half_life`, and a fit with `clipcov_control(certify = FALSE)`. These are refused too:
#'
#' * many groups with `cluster`, or with `frequencies` that stand for more rows than the screen is
#'   learnt from;
#' * groups or clusters with other `folds` or `refit`;
#' * groups or clusters too few or too small to train on some rows and judge the others.
#'
#' @section Kurtosis of common laws:
#' Kurtosis is the fourth central moment over the squared variance, without
#' subtracting 3. With independent coordinates, mixed by any matrix, the largest
#' over all directions is at most the coordinates' largest, or 3 if that is more.
#'
#' | law | kurtosis |
#' |---|---|
#' | uniform | 1.8 |
#' | Gaussian | 3 |
#' | logistic | 4.2 |
#' | t with `df` above 4 | `3 + 6 / (df - 4)`: 4.5 at 8, 9 at 5, 15 at 4.5 |
#' | Laplace | 6 |
#' | signed log-normal, `sdlog = 0.5` | 2.72 |
#' | exponential | 9 |
#' | 0/1 with probability `p` | `1 / (p (1 - p)) - 3` |
#' | t with `df` of 4 or less | infinite: no bound on the covariance |
#'
#' Data that plainly contradict the stated value give a warning. If the kept
#' rows' own kurtosis is merely above it, a printed certificate says so. Silence does not
#' confirm it.
#'
#' @param fit A `clipcov` object.
#' @param ... Must be empty.
#' @param kurtosis Number of at least 1, or `NULL` for the clipped target.
#' @param contamination Number in `[0, 1)`: the largest share of arbitrary rows
#'   among those that pass the screen. It needs `kurtosis`.
#' @param delta Number in (0, 1): the failure probability; by default the fit's.
#' @return A list of class `clipcov_certificate`.
#'   * `target`: `"clipped"` or `"covariance"`.
#'   * `population`: a string that names the rows whose covariance that is, such
#'     as `"all rows"` or `"clean rows that pass the screen"`.
#'   * `cov`: the estimate.
#'   * `lower`, `upper`: numeric matrices. `target - lower` and `upper - target`
#'     are positive semidefinite. An infinite `upper` is `diag(Inf, d)`. Both
#'     allow for rounding. If `lower` is positive definite, the target's inverse
#'     lies between the inverses of `upper` and `lower`.
#'   * `radius`: a bound on the operator norm of `cov - target`; `Inf` if `upper`
#'     is infinite.
#'   * `envelope`: He and Yan's bound on the distance to the *clipped*
#'     covariance, whatever `target` is. Their theorem covers only
#'     [clipcov_plain()]; for any other fit it is never less than the clipped
#'     radius. `envelope` and `radius` each hold with probability `1 - delta`;
#'     the smaller of the two need not.
#'   * `delta`, `kurtosis`, `contamination`: as given.
#'   * `n.obs`: the rows behind the estimate.
#'   * `format`: the integer version of the object's layout.
#'
#'   Other fields are internal.
#' @seealso [confint.clipcov()] and [prcomp.clipcov()] for what follows from the
#'   bounds, and [summary.clipcov_certificate()].
#' @examples
#' set.seed(1)
#' sigma <- spiked_covariance(5, rank = 1)
#' fit <- clipcov(simulate_rows(20000, sigma, "t", df = 8))
#' certificate(fit)
#'
#' bound <- certificate(fit, kurtosis = 4.5)
#' c(error = norm(fit$cov - sigma, "2"), radius = bound$radius)
#' @export
certificate <- function(fit, ..., kurtosis = NULL, contamination = 0,
                        delta = fit$delta) {
  if (!inherits(fit, "clipcov")) reject("fit", "a fit from clipcov()", fit)
  fit <- check_format(fit)
  check_dots(list(...))
  delta <- check_delta(delta)
  contamination <- check_share(contamination, "contamination")
  check_certified(fit)
  clipped <- clipped_bounds(fit, delta)
  bounds <- if (!is.null(kurtosis)) {
    kurtosis <- check_number(
      kurtosis, "kurtosis", kurtosis >= 1,
      "a finite number of at least 1 (3 for a Gaussian)"
    )
    check_takes_kurtosis(fit)
    own_kurtosis <- excess_kurtosis(fit, kurtosis, contamination)
    covariance_bounds(fit, kurtosis, contamination, delta)
  } else if (contamination > 0) {
    abort("argument", "`contamination` needs `kurtosis` too.")
  } else {
    clipped
  }
  bound <- list(
    target = if (is.null(kurtosis)) "clipped" else "covariance",
    cov = fit$cov, center = fit$center, lower = bounds$lower,
    upper = bounds$upper, radius = bounds$radius,
    envelope = certified_envelope(fit, delta, clipped$radius), delta = delta,
    kurtosis = kurtosis, contamination = contamination, n.obs = fit$n.obs,
    basis = c(claim_basis(fit), list(
      shrunk = fit$shrinkage > 0, parts = bounds$parts,
      own_envelope = fit$bounds$envelope$exact,
      own_kurtosis = if (!is.null(kurtosis)) own_kurtosis
    )),
    format = current_format
  )
  bound$population <- population_name(bound)
  class(bound) <- "clipcov_certificate"
  bound
}

# A certificate for `object`, which may be one already.
as_certificate <- function(object, ...) {
  if (inherits(object, "clipcov")) {
    return(certificate(object, ...))
  }
  check_dots(list(...))
  check_format(object)
}

was_screened <- function(fit) fit$counts[["set_aside"]] > 0

check_certified <- function(fit) {
  if (!is.null(fit$bounds$refusal)) {
    abort(
      "certificate", "This fit has no certificate, because ", fit$bounds$refusal,
      '. For intervals without a guarantee, use confint(fit, method = "approximate").'
    )
  }
}

check_takes_kurtosis <- function(fit) {
  others <- c(fit$bounds$design, if (!is.null(fit$stream)) "a stream")
  if (length(others) > 0L) {
    abort(
      "certificate", "`kurtosis` cannot be combined with ", paste(others, collapse = " and "),
      ": the bound on the covariance itself is proved only for a fixed number of rows that are ",
      "alike. Without it, the clipped covariance is certified."
    )
  }
}

# Only the bounds' floors depend on delta. `parts` splits the radius into what
# more rows would shrink and what they would not: see rows_for_radius().
clipped_bounds <- function(fit, delta) {
  bounds <- fit$bounds[c("lower", "upper", "radius")]
  if (delta != fit$delta) {
    extra <- log(fit$delta) - log(delta)
    slope <- fit$bounds$slope
    bounds[names(slope)] <- Map(add_to_matrix, bounds[names(slope)], slope, extra)
    bounds$radius <- if (ncol(slope$upper$root) == 0L) {
      bounds$radius + max(extra * slope$upper$diagonal, -extra * slope$lower$diagonal)
    } else {
      loewner_radius(fit$cov, bounds$lower, bounds$upper)
    }
  }
  bounds$parts <- c(noise = bounds$radius, tail = 0, share = 0, outliers = 0)
  bounds
}

# The paper's envelope at the chosen level, in the user's units. Where its theorem
# does not cover the estimate, the clipped radius makes it a bound.
certified_envelope <- function(fit, delta, clipped_radius) {
  parts <- fit$bounds$envelope
  if (is.null(parts)) {
    return(clipped_radius)
  }
  max(paper_envelope(parts, length(fit$center), delta), if (!parts$exact) clipped_radius)
}
