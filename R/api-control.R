#' Settings that rarely need changing
#'
#' @param folds Integer of at least 2, or a vector with one label for each row. With
#'   a count, the rows are shuffled into folds. With labels, rows keep their order
#'   inside a fold, and the certificate needs that order and the labels to be
#'   unrelated to the rows' values. Each fold is certified by a pilot from the
#'   others, except in a refit with a count of 2: a small first fold then only trains
#'   for the second, which gives the tightest certificate.
#' @param rho Number of at least 1.01: the ratio between neighbouring clipping
#'   levels. The time grows with the number of levels.
#' @param seed Integer, or `NULL`. A seed fixes the random split and leaves R's random
#'   stream as it was. `NULL` draws one from that stream, and the fit keeps it as `settings$seed`.
#'   So does a certified fit with `frequencies`, unless you give a seed: a table of counts has its
#'   rows in order, so its guarantee needs a split that is truly random.
#' @param threads Integer: the most threads to use. The default is the option
#'   `clipcov.threads`, or else 2 (1 on the workers of [clipcov_chunked()]).
#'   Results do not depend on it. A forked process uses one thread.
#' @param ... Must be empty, so that a misspelt name is an error.
#' @param c_bias Positive number, or `NULL`: the weight of the bias proxy in
#'   MinUpper. `NULL` is 20 over the data's effective rank, because the
#'   proxy measures a trace and the envelope an operator norm.
#' @param block_size Integer, or `NULL`: the rows in a block of the
#'   median-of-means bias proxy. `NULL` makes all the rows one block. With neither a screen nor a
#'   refit, it makes as many as the paper does, of four rows or more.
#' @param max_share Number in (0, 0.5): the screen sets aside under this share of its
#'   training rows. A larger group that stands apart stays, with a warning. With
#'   `screen = "strict"`, any group of under half the rows goes.
#' @param pilot_rows Integer, or `NULL`: the most rows from which a centre, a metric,
#'   a screen and radii are learnt. `NULL` takes all, up to the size limit in [clipcov()].
#'   Beyond that it takes about half a million values, and from 2,048 to 131,072 rows.
#' @param kernel String: what computes the Gram products. `"auto"` picks
#'   `"avx2"`, `"neon"` or `"portable"` to suit the processor, and `"avx512"` on AMD
#'   EPYC with Zen 5 cores, where it was measured faster. Any that the processor runs
#'   can be named, and `"blas"` is R's BLAS.
#'   The default is the option `clipcov.kernel`. Kernels differ only
#'   in rounding.
#' @param refit Logical: whether the estimate comes from one pilot for all the rows.
#'   `FALSE` returns the cross-fitted estimate: each fold is judged by a pilot from
#'   the others, and nothing that clipping took is given back. That depends on the seed.
#' @param certify Logical: whether to work out the certificate. `FALSE` saves that time, for rolling
#'   windows and resampling, and leaves the estimate as it is.
#' @return A list of class `clipcov_control`, for the `control` argument of
#'   [clipcov()] and [clipcov_chunked()].
#' @examples
#' clipcov_control()
#' clipcov(trees, control = clipcov_control(folds = 4, seed = 7))
#' @export
clipcov_control <- function(folds = 2, rho = 2, seed = 1,
                            threads = getOption("clipcov.threads", 2), ...,
                            c_bias = NULL, block_size = NULL, max_share = 1 / 3,
                            pilot_rows = NULL,
                            kernel = getOption("clipcov.kernel", "auto"), refit = TRUE,
                            certify = TRUE) {
  check_dots(list(...))
  chosen <- !missing(threads) || !is.null(getOption("clipcov.threads"))
  seeded <- !missing(seed)
  threads <- check_count(threads, "threads")
  limit <- .Machine$integer.max
  `class<-`(list(
    folds = check_folds(folds),
    rho = check_number(rho, "rho", rho >= 1.01, "a number of at least 1.01"),
    seed = if (!is.null(seed)) check_count(seed, "seed", -limit, limit),
    seeded = seeded, threads = threads,
    worker_threads = if (chosen) threads else 1L,
    c_bias = if (!is.null(c_bias)) {
      check_number(c_bias, "c_bias", c_bias > 0, "a positive number")
    },
    block_size = if (!is.null(block_size)) {
      check_count(block_size, "block_size")
    },
    max_share = check_number(
      max_share, "max_share", max_share > 0 && max_share < 0.5,
      "a share between 0 and 0.5"
    ),
    pilot_rows = if (!is.null(pilot_rows)) {
      check_count(pilot_rows, "pilot_rows", 16L)
    },
    kernel = check_choice(kernel, "kernel", c("auto", available_kernels())),
    refit = check_flag(refit, "refit"),
    certify = check_flag(certify, "certify")
  ), "clipcov_control")
}

# A count as an integer, or labels as a factor.
check_folds <- function(folds) {
  if (length(folds) <= 1L) {
    return(check_count(folds, "folds", 2L))
  }
  if (!is.atomic(folds) || anyNA(folds)) {
    reject("folds", "a count, or one label for each row with no NA", folds)
  }
  droplevels(as_labels(folds))
}

# Everything that a fit was asked for, checked: the arguments of clipcov(), the
# fields of its `control`, and
#   centering  the kind of `center`: "estimated", "known" or "paired"
#   width      the rows in an observation: 2 for paired differences, or else 1
#   strict     whether the screen is the strict one
#   norm       the clipping norm: "mahalanobis", "scaled" or "euclidean"
#   design     `weights`, `groups`, `cluster` and `frequencies`, which input-design.R checks
#   incomplete whether rows may have missing or bad cells
#   block      whether the first fold only trains, and the second is certified
#   drawn_seed   whether the `seed` was drawn for this fit
#   fixed_split  whether a table of counts is split by a seed that the user gave
# with the conventions of `default_preset`.
# nolint start: object_name_linter.
new_settings <- function(center, scale, screen, select, gamma, delta, na.action,
                         control, shrink, weights = NULL, groups = NULL, cluster = NULL,
                         cells = FALSE, frequencies = NULL) {
  # nolint end
  if (!inherits(control, "clipcov_control")) {
    reject("control", "the result of clipcov_control()", control)
  }
  control <- unclass(control)
  # A control saved by an earlier version lacks these.
  control[c("refit", "certify")] <- list(!isFALSE(control$refit), !isFALSE(control$certify))
  counted <- !is.null(frequencies) && control$certify
  fresh <- is.null(control$seed) || counted && !isTRUE(control$seeded) && control$seed == 1L
  if (fresh) control$seed <- sample.int(.Machine$integer.max, 1L)
  na_action <- check_function(na.action, "na.action")
  if (is_strict(screen)) control$max_share <- 0.5
  c(list(
    runtime = new_runtime(control$threads, control$kernel),
    centering = centering_of(center),
    width = 1L + identical(center, "paired"),
    center = if (is.numeric(center)) center,
    norm = norm_of(scale),
    screen = !isFALSE(screen), strict = is_strict(screen),
    select = check_choice(select, "select", c("minupper", "lepski")),
    gamma = if (!is.null(gamma)) {
      check_number(
        gamma, "gamma", gamma > 0 && gamma <= 0.5,
        "NULL or a share above 0 and at most 0.5"
      )
    },
    delta = check_delta(delta),
    na_action = na_action,
    shrink = check_flag(shrink, "shrink"),
    cells = check_flag(cells, "cells"),
    incomplete = cells || na_kind(na_action) == "pass",
    design = list(case = weights, group = groups, cluster = cluster, count = frequencies),
    refusal = if (!control$certify) {
      "`certify = FALSE` skipped it (refit without that to get one)"
    },
    drawn_seed = fresh, fixed_split = counted && !fresh,
    block = control$refit && identical(control$folds, 2L),
    progress = interactive() || !is.null(getOption("clipcov.progress"))
  ), control, default_preset)
}

# The same from some of clipcov()'s arguments, by name.
settings_by_name <- function(...) {
  arguments <- lapply(formals(clipcov)[names(formals(new_settings))], eval, environment())
  given <- check_dots(list(...), names(arguments))
  arguments[names(given)] <- given
  do.call(new_settings, arguments)
}

# Where the package departs from the paper, and the paper's own conventions.
#   plain         the label, for printing only
#   bare          pilots learn radii and nothing else
#   even_folds    an odd fold drops its last row
#   extra_level   the grid has a level that clips no training row
#   paired_proxy  the variance proxy comes from pairs of rows, not from norms
#   whole_norms   the bias proxy counts all of a clipped row, not what it lost
#   least_block   the fewest rows in a median-of-means block
default_preset <- list(
  plain = FALSE, bare = FALSE, even_folds = FALSE, extra_level = TRUE, paired_proxy = FALSE,
  whole_norms = FALSE, least_block = 4
)
paper_preset <- list(
  plain = TRUE, bare = TRUE, even_folds = TRUE, extra_level = FALSE, paired_proxy = TRUE,
  whole_norms = TRUE, least_block = 1, pilot_rows = Inf
)

is_strict <- function(screen) {
  if (!isTRUE(screen) && !isFALSE(screen) && !identical(screen, "strict")) {
    reject("screen", 'TRUE, FALSE or "strict"', screen)
  }
  is.character(screen)
}

norm_of <- function(scale) {
  if (is.null(scale)) {
    "mahalanobis"
  } else if (check_flag(scale, "scale")) {
    "scaled"
  } else {
    "euclidean"
  }
}

centering_of <- function(center) {
  if (isTRUE(center)) {
    "estimated"
  } else if (identical(center, "paired")) {
    "paired"
  } else if (isFALSE(center) || is.numeric(center) && all(is.finite(center))) {
    "known"
  } else {
    reject("center", 'TRUE, FALSE, "paired" or a finite mean vector', center)
  }
}
