# Every kind of fit against the transcribed theorems, and the rule behind them.

clean <- matrix(spiked_rows(900, 3, "t", df = 8), 900) %*% diag(c(1, 5, 0.2))
dirty <- clean
dirty[seq(7, 900, 25), ] <- 60 + dirty[seq(7, 900, 25), ]
crossed <- clipcov_control(refit = FALSE)

own_cuts <- function(fit) if (fit$settings$refit && fit$settings$screen) rep(0.9, 3)

expect_theorems <- function(fit, x, cells, fold = fit$rows$fold, known = FALSE,
                            convert = identity, shares = own_cuts(fit)) {
  count <- if (cells == "grid") nrow(fit$folds) else cells
  cells <- theorem_cells(fit, x, fold, shares)
  for (cell in cells) {
    testthat::expect_equal(sum(diag(cell$prior)), 1)
    testthat::expect_lt(cell$upper_tilt, 1)
  }
  expect_bounds <- function(bound, expected) {
    testthat::expect_equal(bound[c("lower", "upper")], expected, tolerance = 1e-8)
    margins <- c(
      -lowest_eigenvalue(fit$cov - expected$upper), -lowest_eigenvalue(expected$lower - fit$cov)
    )
    testthat::expect_gte(bound$radius, max(margins))
    if (bound$delta == fit$delta) testthat::expect_equal(bound$radius, max(margins))
  }
  for (delta in c(0.05, 0.001, 0.4)) {
    expect_bounds(certificate(fit, delta = delta), theorem_2(cells, count, delta))
  }
  for (share in c(0, 0.01)) {
    assumed <- convert(c(6, share))
    delta <- if (share > 0) 0.2 else 0.05
    expect_bounds(certificate(fit, kurtosis = 6, contamination = share, delta = delta), theorem_3(
      cells, count, delta, assumed[1], assumed[2], NROW(fit$outliers) == 0,
      fit$settings$screen, known
    ))
  }
}

test_that("a refit's bounds are the theorems', in every metric", {
  skip_on_cran()
  for (x in list(clean, dirty)) {
    for (scale in list(NULL, FALSE, TRUE)) expect_theorems(clipcov(x, scale = scale), x, 1)
  }
  expect_length(clipcov(clean)$outliers, 0)
  expect_length(clipcov(dirty)$outliers, 36)
  expect_theorems(clipcov(dirty, shrink = TRUE, delta = 0.001), dirty, 1)
  expect_theorems(clipcov(clean, screen = FALSE, gamma = 0.25), clean, 1)
  expect_theorems(clipcov(dirty, control = clipcov_control(pilot_rows = 200)), dirty, 1, shares = 1)
})

test_that("bounds over several folds are the theorems'", {
  skip_on_cran()
  expect_theorems(clipcov(dirty, control = clipcov_control(3)), dirty, 3)
  expect_theorems(clipcov(dirty, control = crossed), dirty, "grid")
  expect_theorems(clipcov(clean, scale = TRUE, gamma = 0.02, control = crossed), clean, "grid")
  expect_theorems(clipcov_plain(clean, folds = 3, gamma = 0.01), clean, "grid", known = TRUE)
})

test_that("so are bounds with a diagonal or a low-rank metric", {
  skip_on_cran()
  x <- matrix(spiked_rows(260, 66), 260)
  for (fit in list(clipcov(x), clipcov(x, control = crossed))) {
    cells <- theorem_cells(fit, x, fit$rows$fold, own_cuts(fit))
    count <- if (fit$settings$refit) 1 else nrow(fit$folds)
    expect_equal(certificate(fit)[c("lower", "upper")], theorem_2(cells, count, 0.05))
    expect_equal(sum(diag(cells[[1]]$prior)), 1)
  }
})

test_that("rows and their mean are measured in the ellipsoid, with a low-rank metric too", {
  x <- matrix(spiked_rows(1600, 66), 1600) %*% diag(1:66)
  for (fit in list(clipcov(x), clipcov(x, control = crossed))) {
    split <- rev(fit$bounds$splits)[[1]]
    rows <- split_verdicts(split, x[fit$rows$fold == 2, ])
    drift <- colMeans((rows$w * rows$y)[rows$passes, ])
    expect_false(split$pilot$metric$dense)
    expect_gt(ncol(split$ellipsoid$root), 0)
    expect_equal(split$square, mean(pmin(rows$square, 1)[rows$passes]))
    expect_equal(split$drift^2, mahalanobis(drift, FALSE, ellipsoid_matrix(split$ellipsoid)))
  }
})

test_that("a known mean counts only while nothing is set aside", {
  skip_on_cran()
  for (x in list(clean, dirty)) {
    fit <- suppressWarnings(clipcov(x, center = FALSE), classes = "clipcov_warning_mean")
    expect_theorems(fit, x, 1, known = TRUE)
  }
})

test_that("rows that only the certificate's screen fails count against the whole law", {
  screened <- clipcov(dirty)
  expect_equal(screened$bounds$splits[[1]]$eligible, sum(screened$rows$fold == 2))
  fit <- clipcov(clean)
  cells <- theorem_cells(fit, clean, fit$rows$fold, 0.9)
  cells[[1]]$failed <- 3
  fit$bounds$splits[[1]]$eligible <- cells[[1]]$n + 3
  expected <- theorem_3(cells, 1, 0.05, 9, 0, TRUE, TRUE, FALSE)
  expect_equal(certificate(fit, kurtosis = 9)[c("lower", "upper")], expected)
})

test_that("a fit that recorded no mean square is bounded by McDiarmid's inequality", {
  fit <- clipcov(clean, control = crossed)
  cells <- theorem_cells(fit, clean, fit$rows$fold)
  for (k in 1:2) fit$bounds$splits[[k]]$square <- NULL
  expected <- theorem_3(cells, nrow(fit$folds), 0.05, 6, 0, TRUE, TRUE, FALSE, old = TRUE)
  expect_equal(certificate(fit, kurtosis = 6)[c("lower", "upper")], expected)
})

test_that("Theorem 3 gives up where its terms leave their range", {
  swamped <- certificate(clipcov(clean), kurtosis = 6, contamination = 0.999)
  expect_equal(swamped[c("lower", "upper")], list(lower = diag(0, 3), upper = diag(Inf, 3)))
  # With a known mean, the upper bound is divided by 1 - sqrt(kurtosis * p).
  radius <- function(x, divisor) {
    fit <- clipcov(x, center = FALSE)
    root <- suppressWarnings(certificate(fit, kurtosis = 1))$basis$parts[["tail"]]
    certificate(fit, kurtosis = ((1 - divisor) / root)^2)$radius
  }
  expect_lt(radius(clean, 1e-10), Inf)
  expect_identical(radius(clean, 3e-15), Inf)
  expect_identical(radius(1e150 * clean, 1e-10), Inf)
})

test_that("the radius reaches the lower bound from an estimate that is too large", {
  fit <- clipcov(clean, scale = FALSE)
  fit$cov <- 5 * fit$cov
  fit$bounds$radius <- operator_norm(fit$cov - fit$bounds$lower)
  for (bound in list(certificate(fit, kurtosis = 6), certificate(fit, delta = 0.4))) {
    expect_gte(bound$radius, (1 - 1e-12) * operator_norm(fit$cov - bound$lower))
  }
})

test_that("the radius in the rows' span reaches both bounds, and allows for rounding", {
  vectors <- matrix(sin(1:18), 9)
  sized <- function(size) new_expansion(size * 1:9, vectors, c(size, size))
  unit <- 9 + operator_norm(tcrossprod(vectors)) + 1e-6 * sum(vectors^2)
  bounds <- list(lower = sized(1), upper = sized(3))
  expect_equal(span_sizes(sized(0), bounds, new_runtime())$radius, 3 * unit)
  expect_equal(span_sizes(sized(9), bounds, new_runtime())$radius, 8 * unit, tolerance = 1e-6)
  # Outside the span, products that are taken away leave the diagonal as it is.
  bounds <- list(lower = sized(9), upper = new_expansion(rep(1, 9), vectors, c(0, 0)))
  expect_gte(span_sizes(new_expansion(numeric(9), vectors), bounds, new_runtime())$radius, 1)
})

test_that("a screen that missed the outliers takes a rung of its ladder, at its price", {
  x <- matrix(spiked_rows(900, 3), 900)
  before <- clipcov(x)
  own <- before$bounds$splits[[1]]$pilot
  far <- which(before$rows$fold == 2)[1:150]
  # A group that the training rows never saw, just inside their cut.
  step <- judge_rows(t(own$center + 1), 1L, own, list(norm = "scaled", runtime = new_runtime()))
  x[far, ] <- x[far, ] / 10 + rep(own$center + 0.9 / step$score, each = 150)
  fit <- clipcov(x)
  rung <- fit$bounds$splits[[1]]$pilot$screen$cut / own$screen$cut
  expect_identical(fit$outliers, far)
  expect_identical(fit$bounds$missed, 0)
  expect_true(any(abs(rung - cut_ladder[cut_ladder < 1]) < 1e-12))
  expect_theorems(fit, x, 1, shares = 0.1 / 28)
  local_internal("rung_price", Inf)
  expect_identical(clipcov(x)$bounds$missed, 150)
})

test_that("paired differences convert the kurtosis and the share of outliers", {
  skip_on_cran()
  for (x in list(clean, dirty)) {
    fit <- clipcov(x, "paired", control = clipcov_control(rep(1:2, each = 450)))
    differences <- (x[c(TRUE, FALSE), ] - x[c(FALSE, TRUE), ]) / sqrt(2)
    expect_theorems(fit, differences, 2, rep(1:2, each = 225), TRUE, function(stated) {
      c((stated[1] + 3) / 2, 1 - (1 - stated[2])^2)
    })
  }
})

test_that("a chunked fit's bounds are the theorems'", {
  chunks <- unname(split.data.frame(dirty, rep(1:3, c(500, 1, 399))))
  reads <- list()
  fit <- clipcov_chunked(chunks, map = function(tasks, f) {
    reads[[length(reads) + 1]] <<- environment(f)$shared
    lapply(tasks, f)
  })
  fold <- unlist(lapply(1:3, function(i) {
    shared <- reads[[length(reads)]]
    chunk_observations(read_input(chunks[[i]], shared$settings, "x"), i, shared)$fold
  }))
  expect_theorems(fit, dirty, 1, fold)
})

# What judges the rows behind a bound may not depend on those rows, but for the
# choice of a cell: a level, or a rung, which these changes leave alone.
judging <- function(fit, k) {
  fit$bounds$splits[[k]][c("pilot", "ellipsoid", "lower_tilt", "upper_tilt")]
}

test_that("changing the certified rows leaves all that judges them as it was", {
  skip_on_cran()
  controls <- list(
    clipcov_control(), clipcov_control(pilot_rows = 200), clipcov_control(3),
    clipcov_control(3, pilot_rows = 200, refit = FALSE)
  )
  for (control in controls) {
    for (arguments in list(list(), list(scale = TRUE), list(center = "paired"))) {
      refit <- function(x) {
        suppressWarnings(do.call(clipcov, c(list(x, gamma = 0.1, control = control), arguments)))
      }
      fit <- refit(dirty)
      changed <- dirty
      own <- which(fit$rows$fold == 2)
      changed[own, ] <- 1.5 * dirty[rev(own), ] + 0.1
      other <- refit(changed)
      k <- min(2, length(fit$bounds$splits))
      expect_identical(judging(other, k), judging(fit, k))
      expect_identical(other$path$gamma, fit$path$gamma)
      changed[-own, ] <- 1.5 * dirty[-own, ]
      expect_false(identical(judging(refit(changed), k), judging(fit, k)))
    }
  }
})

test_that("so does changing them in chunks", {
  chunks <- unname(split.data.frame(dirty, rep(1:3, 300)))
  for (control in list(clipcov_control(), clipcov_control(pilot_rows = 100), clipcov_control(3))) {
    shared <- NULL
    fit <- clipcov_chunked(chunks, control = control, map = function(tasks, f) {
      shared <<- environment(f)$shared
      lapply(tasks, f)
    })
    changed <- lapply(1:3, function(i) {
      fold <- chunk_observations(read_input(chunks[[i]], shared$settings, "x"), i, shared)$fold
      chunks[[i]] * ifelse(fold == 2, 0.9, 1)
    })
    other <- clipcov_chunked(changed, control = control)
    k <- min(2, length(fit$bounds$splits))
    expect_identical(judging(other, k), judging(fit, k))
    expect_false(identical(other$bounds$lower, fit$bounds$lower))
  }
})

test_that("every rung's option is fixed by the training rows, whatever led to that rung", {
  skip_on_cran()
  settings <- chunked_settings()
  sample <- memory_source(read_input(clean, settings, "x"), settings)$sample()
  plan <- c(new_plan(sample, settings), bound_plan(sample, settings))
  split <- own_split(2L, sample, plan, settings)
  split$pilot$screen$clump <- replace(split$pilot$metric, "offset", list(rep(40, 3)))
  changed <- sample
  changed$data$x[-split$train, ] <- clean[-split$train, ] / 2
  rungs <- which(cut_ladder != 1 & cut_ladder > 1 / 8)
  cells <- lapply(rungs, function(j) {
    cell <- take_rung(split, c(replace(rep(9, 29), j, 0), 1), sample, settings)
    other <- take_rung(split, c(replace(rep(7e5, 29), j, 5), 300), changed, settings)
    expect_identical(other, cell)
    expect_equal(cell$pilot$screen$cut, cut_ladder[j] * split$pilot$screen$cut)
    expect_identical(is.null(cell$pilot$screen$clump), cut_ladder[j] > 1)
    expect_false(identical(cell$tuning, split$tuning))
    cell
  })
  others <- length(cut_ladder) - 1
  expect_equal(exp(-split$surcharge) + others * exp(-cells[[1]]$surcharge), 1)
})

test_that("a refit's bounds do not depend on the level, which may so be chosen freely", {
  skip_on_cran()
  for (control in list(clipcov_control(), clipcov_control(pilot_rows = 200), clipcov_control(3))) {
    for (scale in list(NULL, FALSE, TRUE)) {
      bounds <- function(...) {
        clipcov(dirty, scale = scale, control = control, ...)$bounds[c("lower", "upper", "splits")]
      }
      expect_identical(bounds(gamma = 0.3), bounds())
      expect_identical(bounds(gamma = 1e-5), bounds(select = "lepski"))
    }
  }
})

test_that("`certify = FALSE` skips the certificate, and nothing else", {
  skipping <- function(...) list(control = clipcov_control(..., certify = FALSE))
  pairs <- list(
    list(clipcov(dirty), do.call(clipcov, c(list(dirty), skipping()))),
    lapply(c(TRUE, FALSE), function(certify) {
      clipcov(dirty, control = clipcov_control(refit = FALSE, certify = certify))
    }),
    list(clipcov_chunked(list(dirty)), do.call(clipcov_chunked, c(list(list(dirty)), skipping()))),
    list(clipcov_stream(dirty), do.call(clipcov_stream, c(list(dirty), skipping())))
  )
  for (fits in pairs) {
    same <- c("cov", "center", "outliers", "path")
    expect_identical(fits[[2]][same], fits[[1]][same])
    expect_identical(correlations(fits[[2]])$std.error, correlations(fits[[1]])$std.error)
    expect_error(certificate(fits[[2]]), "certify = FALSE", class = "clipcov_error_certificate")
  }
})
