# The default estimate depends on neither the seed, the rows' order nor the units.

# Continuous, tied and discrete rows, with a dense metric and with a wide one.
sets <- withr::with_seed(1, list(
  swiss = as.matrix(swiss),
  quakes = as.matrix(quakes),
  heavy = spiked_rows(3000, 8, "t", contamination = 0.05),
  wide = spiked_rows(50, 120, "t", contamination = 0.1),
  likert = matrix(sample(5, 3600, TRUE, c(1, 2, 6, 2, 1)), 600),
  sparse = matrix(rbinom(20000, 1, 0.05), 200),
  repeated = matrix(rnorm(400), 40)[rep(1:40, 10), ],
  design = as.matrix(expand.grid(1:5, 1:4, 0:1, 0:1, 1:5))
))

# What a fit reports, with its rows put back from `order` and its columns from
# `units` and `shift`.
reported <- function(fit, order = seq_along(fit$weights), units = 1, shift = 0) {
  back <- order(order)
  list(
    cov = unname(t(fit$cov / units) / units), center = unname(fit$center / units - shift),
    weights = unname(fit$weights[back]), outliers = sort(order[fit$outliers]),
    robust_distance = fit$rows$robust_distance[back]
  )
}
expected <- lapply(sets, function(x) reported(clipcov(x)))

test_that("the seed does not matter", {
  skip_on_cran()
  for (name in names(sets)) {
    for (seed in 2:4) {
      fit <- clipcov(sets[[name]], control = clipcov_control(seed = seed))
      expect_equal(reported(fit), expected[[name]], info = name)
    }
  }
})

test_that("the rows' order does not matter", {
  skip_on_cran()
  withr::local_seed(2)
  for (name in names(sets)) {
    x <- sets[[name]]
    for (order in list(sample(nrow(x)), sample(nrow(x)), order(x[, 1]))) {
      expect_equal(reported(clipcov(x[order, ]), order), expected[[name]], info = name)
    }
  }
})

test_that("the columns' units, signs and origins do not matter", {
  withr::local_seed(3)
  for (name in names(sets)) {
    x <- sets[[name]]
    units <- 10^runif(ncol(x), -8, 8) * rep_len(c(-1, 1), ncol(x))
    fit <- clipcov(sweep(x + 3, 2, units, "*"))
    expect_equal(reported(fit, units = units, shift = 3), expected[[name]], info = name)
  }
})

test_that("the screen is the same in every norm, and predict() repeats it", {
  skip_on_cran()
  for (name in names(sets)) {
    for (scale in list(NULL, FALSE, TRUE)) {
      fit <- clipcov(sets[[name]], scale = scale)
      expect_identical(unname(fit$outliers), expected[[name]]$outliers, info = name)
      again <- predict(fit, sets[[name]], FALSE)
      expect_identical(which(unname(again$outlier)), expected[[name]]$outliers, info = name)
      expect_equal(again$robust_distance, expected[[name]]$robust_distance, info = name)
    }
  }
})
