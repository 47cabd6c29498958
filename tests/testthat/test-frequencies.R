withr::local_seed(1)
answers <- matrix(findInterval(rnorm(3000) + rnorm(6000), c(-1.5, -0.5, 0.5, 1.5)), 3000)
table <- aggregate(list(n = rep(1, 3000)), as.data.frame(answers), sum)
table <- rbind(table, c(99, 0, 4), c(7, 7, 0))
expand <- function(table) table[rep(seq_len(nrow(table)), table$n), names(table) != "n"]

expect_expanded <- function(table, ...) {
  fit <- clipcov(table, frequencies = "n", control = clipcov_control(seed = 1), ...)
  whole <- clipcov(expand(table), ...)
  same <- c("cov", "center", "n.obs", "centers")
  testthat::expect_equal(fit[same], whole[same], tolerance = 1e-6)
  aside <- which(rep(fit$weights, table$n) == 0)
  testthat::expect_identical(aside, outliers(whole), ignore_attr = TRUE)
  for (method in c("approximate", if (is.null(fit$bounds$refusal)) "certified")) {
    limits <- function(fit) confint(fit, "covariances", method = method)[, 1:2]
    testthat::expect_equal(limits(fit), limits(whole), tolerance = 1e-3)
  }
  fit
}

test_that("a table of counts gives the fit, outliers and intervals of its expanded rows", {
  skip_on_cran()
  fit <- expect_expanded(table)
  expect_identical(outliers(fit), 26L)
  expect_match(printed(fit), "27 rows that stand for 3,004")
  expect_identical(clipcov(~., table, frequencies = n)$cov, fit$cov)
  expect_expanded(transform(table, n = 30 * n))
})

test_that("they go with the other options", {
  skip_on_cran()
  for (scale in c(1, 10)) {
    large <- transform(table, n = scale * n)
    expect_expanded(large, screen = "strict")
    expect_expanded(large, shrink = TRUE)
    expect_expanded(cbind(large, w = 1:3), weights = "w")
  }
  expect_expanded(cbind(table, g = 1:3), groups = "g")
  expect_expanded(cbind(table, id = 1:9), cluster = "id")
  expect_expanded(replace(table, cbind(3:4, 1), NA), na.action = na.pass)
})

test_that("a huge table is not expanded", {
  fit <- clipcov(table[1:25, 1:2], frequencies = table$n[1:25] * 1e9)
  expect_identical(nobs(fit), 3e12)
  expect_equal(unname(fit$cov), cov(answers) * 2999 / 3000, tolerance = 1e-6)
  expect_lt(certificate(fit)$radius, 0.02)
})

test_that("what cannot go with frequencies is refused by name", {
  refused <- function(code, text) expect_error(code, text, class = "clipcov_error_combination")
  refused(clipcov(table, "paired", frequencies = "n"), "paired")
  refused(clipcov(table, frequencies = "n", control = clipcov_control(3)), "folds")
  refused(clipcov(ts(table[1:2]), frequencies = table$n), "time series")
  refused(clipcov_chunked(list(table), frequencies = "n"), "chunks")
  expect_error(clipcov(table[1:2], frequencies = table$n / 2), "whole numbers")
})

test_that("the split of a table of counts is drawn afresh and kept, unless a seed is given", {
  withr::local_seed(1)
  counted <- function(...) clipcov(c(0, -1, 1, 0), frequencies = c(15, 18, 19, 96), ...)
  fits <- replicate(2, counted(), simplify = FALSE)
  expect_false(fits[[1]]$settings$seed == fits[[2]]$settings$seed)
  expect_equal(fits[[1]]$cov, fits[[2]]$cov)
  expect_no_match(printed(certificate(fits[[1]])), "seed")
  again <- counted(control = clipcov_control(seed = fits[[1]]$settings$seed))
  expect_identical(again$bounds, fits[[1]]$bounds)
  for (fit in list(again, counted(control = clipcov_control(seed = 1)))) {
    expect_match(printed(certificate(fit)), "seed")
  }
})

test_that("so its bound holds as often as it says", {
  skip_on_cran()
  withr::local_seed(1)
  values <- c(0, -1, 1, 0)
  mass <- c(0.1, 0.125, 0.125, 0.65)
  fails <- replicate(300, {
    fit <- suppressWarnings(clipcov(values, frequencies = drop(rmultinom(1, 148, mass))))
    !is_between(exact_targets(fit, cbind(values), mass)$clipped, fit$bounds$lower, fit$bounds$upper)
  })
  expect_lt(mean(fails), 0.05)
})
