# Theorem 5 of the methods vignette, transcribed, and the rule behind it.

withr::local_seed(1)
id <- rep(1:150, rep(c(2, 6), 75))
x <- matrix(rnorm(450), 150)[id, ] + matrix(rt(1800, 8), 600)
x[seq(5, 600, 50), ] <- 50
designs <- list(
  list(weights = runif(600, 1, 4)), list(groups = c(rep(1:3, 199), 4, 4, 5)), list(cluster = id),
  list(weights = 1:600, groups = rep(1:2, 300), cluster = id, screen = "strict")
)
fit_design <- function(x, design) do.call(clipcov, c(list(x), design))

theorem_5 <- function(fit, design, delta) {
  split <- fit$bounds$splits[[1]]
  unit <- if (is.null(design$cluster)) 1:600 else design$cluster
  case <- if (is.null(design$weights)) rep(1, 600) else design$weights
  share <- case / max(rowsum(case, unit))
  y <- x
  own <- match(design$groups, rownames(split$centers))
  if (!is.null(design$groups)) y <- x - split$centers[own, ]
  judged <- which(fit$rows$fold == 2 & complete.cases(y))
  rows <- split_verdicts(split, y[judged, ])
  half <- t(chol(ellipsoid_matrix(split$ellipsoid)))
  z <- t(solve(half, t(rows$y))) * sqrt(rows$w * share[judged] * rows$passes)
  units <- lapply(split.data.frame(z, unit[judged]), crossprod)
  logs <- log(2 / delta) + split$surcharge + split$ellipsoid$penalty
  floor <- ellipsoid_matrix(split$ellipsoid, logs)
  lapply(c(lower = split$lower_tilt, upper = -split$upper_tilt), function(theta) {
    terms <- lapply(units, function(a) {
      if (any(a != 0)) a * log1p(theta * sum(diag(a))) / sum(diag(a)) else a
    })
    total <- half %*% Reduce(`+`, terms) %*% t(half) - (1 + 1e-4) * floor
    total / (theta * sum(share[judged][rows$passes]))
  })
}

test_that("the bounds are those of Theorem 5", {
  skip_on_cran()
  for (design in designs) {
    fit <- fit_design(x, design)
    for (delta in c(0.05, 0.001)) {
      bound <- certificate(fit, delta = delta)
      expect_equal(bound[c("lower", "upper")], theorem_5(fit, design, delta), tolerance = 1e-8)
    }
  }
})

test_that("whole clusters train, and no judged row moves what judges it", {
  local_internal("rung_price", 1e9)
  for (design in designs) {
    for (control in list(clipcov_control(), clipcov_control(pilot_rows = 100))) {
      design$control <- control
      fit <- fit_design(x, design)
      judged <- fit$rows$fold == 2
      if (!is.null(design$cluster)) expect_length(intersect(id[judged], id[!judged]), 0)
      other <- fit_design(x + judged * sin(seq_along(x)), design)
      judging <- c("pilot", "centers", "ellipsoid", "lower_tilt", "upper_tilt")
      expect_identical(other$bounds$splits[[1]][judging], fit$bounds$splits[[1]][judging])
      expect_false(identical(other$bounds$lower, fit$bounds$lower))
    }
  }
})

test_that("the claim names the target and what is independent", {
  claims <- vapply(designs, function(design) printed(certificate(fit_design(x, design))), "")
  expect_match(claims[1], "by their case weights. Assumes independent rows, given the weights")
  expect_match(claims[2], "within groups, about centres from training rows")
  expect_match(claims[3], "rows equally, not clusters. Assumes independent clusters")
  expect_match(claims[3], "given the rows' cluster labels")
  expect_match(claims[2], "leaves out [1-3] rows? of small groups")
  expect_no_match(claims, "kurtosis|population's mean")
})

test_that("chunks with weights and groups are certified too", {
  table <- data.frame(x, w = designs[[1]]$weights, g = 1:3)
  fit <- clipcov_chunked(split(table, 1:2), weights = "w", groups = "g")
  expected <- certificate(clipcov(table, weights = "w", groups = "g"))$radius
  expect_equal(certificate(fit)$radius, expected, tolerance = 0.4)
})

many <- rep(1:60, 10)

test_that("many groups are certified by differences, as Theorem 2 has it", {
  fit <- clipcov(x + many, groups = many)
  pairs <- group_pairs(many, which(fit$rows$fold == 2), 1L, 1L)
  expect_identical(many[pairs[1, ]], many[pairs[2, ]])
  expect_false(anyDuplicated(c(pairs)) > 0)
  expect_equal(fit$bounds$unjudged, sum(fit$rows$fold == 2) - length(pairs))
  share <- exp(-fit$bounds$splits[[1]]$surcharge)
  differences <- (x[pairs[1, ], ] - x[pairs[2, ], ]) / sqrt(2)
  expected <- theorem_2(theorem_cells(fit, differences, rep(2, ncol(pairs)), share), 1, 0.05)
  expect_equal(certificate(fit)[c("lower", "upper")], expected, ignore_attr = TRUE)
  expect_match(printed(certificate(fit)), "random pairs of a group's rows")

  local_internal("rung_price", 1e9)
  fits <- lapply(list(x, x + (fit$rows$fold == 2) * sin(seq_along(x))), clipcov, groups = many)
  judging <- c("pilot", "ellipsoid", "lower_tilt", "upper_tilt")
  expect_identical(fits[[1]]$bounds$splits[[1]][judging], fits[[2]]$bounds$splits[[1]][judging])
})

test_that("their limits hold the true variance, in any order and source", {
  withr::local_seed(2)
  g <- rep(1:200, 50)
  rows <- data.frame(a = rnorm(10000) + g, b = rnorm(10000) - g, g, w = runif(10000, 1, 2))
  sorted <- rows[order(rows$g, rows$a), ]
  fits <- list(
    clipcov(rows[1:3], groups = "g"), clipcov(sorted, groups = "g", weights = "w"),
    clipcov(rows[1:3], groups = "g", control = clipcov_control(pilot_rows = 1000)),
    clipcov(rows[1:3], groups = "g", frequencies = rep(1, 10000)),
    clipcov_chunked(split(rows[1:3], rep(1:2, each = 5000)), groups = "g")
  )
  for (fit in fits) {
    limits <- confint(fit, "variances")
    expect_true(all(limits[, 1] > 0.8 & limits[, 1] < 1 & limits[, 2] > 1 & limits[, 2] < 1.2))
  }
})

test_that("rows that can be neither centred nor paired have no certificate", {
  skip_on_cran()
  for (design in list(list(cluster = id), list(frequencies = rep(5000, 600)))) {
    fit <- fit_design(x, c(design, list(groups = rep(1:300, 2))))
    expect_error(certificate(fit), "groups are too many", class = "clipcov_error_certificate")
  }
})
