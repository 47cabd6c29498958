spoilt_rows <- function(n, sigma, share, value) {
  x <- normal_rows(n, sigma)
  spoilt <- which(runif(length(x)) < share)
  structure(replace(x, spoilt, value), spoilt = spoilt)
}

positions <- function(cells, n) cells$row + n * (cells$column - 1)

test_that("bad cells are listed, and the rest of their rows kept", {
  set.seed(1)
  sigma <- ar_covariance(20, 0.9)
  x <- spoilt_rows(1000, sigma, 0.05, 5)
  colnames(x) <- letters[1:20]
  fit <- clipcov(x, cells = TRUE)
  expect_sound(fit)
  expect_lt(stein(fit$cov, sigma), 0.016)
  expect_lt(length(fit$outliers), 5)
  cells <- fit$cells
  expect_named(cells, c("row", "column", "value", "expected", "residual", "name"))
  expect_gt(mean(attr(x, "spoilt") %in% positions(cells, 1000)), 0.99)
  expect_gt(mean(cells$value == 5), 0.98)
  expect_identical(cells$value, x[positions(cells, 1000)])
  expect_identical(cells$name, letters[cells$column])
  expect_identical(sign(cells$residual), sign(cells$value - cells$expected))
  repaired <- predict(fit, x, type = "filled")
  expect_setequal(which(repaired != x), positions(cells, 1000))
  expect_equal(repaired[positions(cells, 1000)], cells$expected, tolerance = 0.02)
  expect_match(printed(confint(fit, "variances", method = "approximate")), "far less often")
  expect_error(certificate(fit), "bad cells", class = "clipcov_error_certificate")
})

test_that("cells that only contradict the correlation are found", {
  set.seed(2)
  sigma <- ar_covariance(10, 0.95)
  x <- normal_rows(500, sigma)
  flipped <- sample(which(abs(x) > 1 & abs(x) < 2), 250)
  x[flipped] <- -x[flipped]
  fit <- clipcov(x, cells = TRUE)
  expect_gt(mean(flipped %in% positions(fit$cells, 500)), 0.85)
  expect_lt(stein(fit$cov, sigma), 0.03)
})

test_that("clean rows lose next to nothing, with light or heavy tails", {
  skip_on_cran()
  set.seed(3)
  for (size in list(c(50, 5), c(200, 10), c(1000, 20))) {
    sigma <- ar_covariance(size[2], 0.9)
    losses <- replicate(2000 / size[1], {
      x <- normal_rows(size[1], sigma)
      c(stein(clipcov(x, cells = TRUE)$cov, sigma), stein(cov(x), sigma))
    })
    expect_lt(sum(losses[1, ]), 1.15 * sum(losses[2, ]))
  }
  few <- replicate(30, nrow(clipcov(normal_rows(40, ar_covariance(4, 0.5)), cells = TRUE)$cells))
  expect_lt(sum(few), 15)
  heavy <- normal_rows(1000, sigma) / sqrt(rchisq(1000, 5) / 3)
  expect_lt(nrow(clipcov(heavy, cells = TRUE)$cells), 40)
})

test_that("wild rows are still set aside whole", {
  set.seed(4)
  x <- spoilt_rows(400, ar_covariance(10, 0.5), 0.03, -8)
  x[1:30, ] <- rnorm(300, sd = 30)
  fit <- clipcov(x, cells = TRUE)
  expect_identical(fit$outliers, 1:30)
})

test_that("rows refer to the user's data, in memory and in chunks", {
  set.seed(5)
  x <- normal_rows(300, ar_covariance(5, 0.8))
  x[c(2, 170), ] <- NA
  x[cbind(c(10, 220), c(4, 1))] <- c(-9999, 40)
  x[10, 2] <- NA
  fit <- fit_holed(x, cells = TRUE)
  expected <- data.frame(row = c(10L, 220L), column = c(4L, 1L))
  expect_identical(fit$cells[c("row", "column")], expected)
  pieces <- append(in_pieces(x, 2), list(NULL), 1)
  chunked <- clipcov_chunked(pieces, cells = TRUE, na.action = na.pass)
  expected <- data.frame(chunk = c(1L, 3L), row = c(10L, 70L))
  expect_identical(chunked$cells[c("chunk", "row")], expected)
  expect_equal(chunked$cov, fit$cov)
  expect_error(clipcov(x, cells = TRUE), class = "clipcov_error_missing")
  expect_error(clipcov(x, cells = "yes"), class = "clipcov_error_argument")
})

test_that("a cell is bad for its own group", {
  set.seed(6)
  group <- rep(1:3, c(150, 140, 10))
  x <- normal_rows(300, ar_covariance(5, 0.5)) + 12 * group
  x[295, 2] <- 24
  fit <- clipcov(x, groups = group, weights = runif(300), cells = TRUE)
  far <- fit$cells[abs(fit$cells$residual) > 5, ]
  expect_identical(positions(far, 300), 595)
  expect_lt(abs(far$expected - 36), 2)
})

test_that("a default fit suggests `cells` where single cells explain its outliers", {
  skip_on_cran()
  set.seed(7)
  for (d in c(10, 80)) {
    sigma <- ar_covariance(d, 0.5)
    x <- spoilt_rows(500, sigma, 0.1 / d, 25)
    expect_match(printed(clipcov(x)), "`cells = TRUE`")
    expect_no_match(printed(clipcov(x, cells = TRUE)), "`cells = TRUE`")
    x <- normal_rows(500, sigma) * rep(c(10, 1), c(40, 460))
    expect_no_match(printed(clipcov(x)), "`cells = TRUE`")
  }
})

test_that("the suggestion withstands heavy tails, and is not made of a second group", {
  set.seed(9)
  x <- normal_rows(1000, ar_covariance(30, 0.5)) / sqrt(rchisq(1000, 3))
  expect_no_match(printed(clipcov(x)), "`cells = TRUE`")
  x[cbind(1:60, 1:30)] <- 100
  expect_match(printed(clipcov(x)), "`cells = TRUE`")
  expect_no_match(printed(clipcov(quakes)), "`cells = TRUE`")
})

test_that("the suggestion is not made of long tails or of one column", {
  set.seed(10)
  expect_no_match(printed(summary(clipcov(matrix(rlnorm(6000), 1000)))), "`cells = TRUE`")
  x <- normal_rows(300, ar_covariance(5, 0.5))
  expect_no_match(printed(summary(clipcov(replace(x, 1:20, 40)))), "`cells = TRUE`")
  expect_no_match(printed(summary(clipcov(replace(x, cbind(1:4, 1:4), 40)))), "`cells = TRUE`")
  group <- rep(1:2, 150)
  x <- replace(x, cbind(1:10, 1:5), 40) + 100 * group
  expect_match(printed(clipcov(x, groups = group)), "`cells = TRUE`")
})

test_that("tied and skewed columns keep their variance, and lose their far errors", {
  set.seed(11)
  n <- 600
  x <- cbind(
    normal_rows(n, ar_covariance(2, 0.5)), rlnorm(n, sdlog = 0.8), -rexp(n), runif(n) < 0.03,
    ifelse(runif(n) < 0.54, ifelse(runif(n) < 0.15, 20, rnorm(n, 130, 40)), 0)
  )
  plain <- diag(clipcov(x)$cov)
  fits <- list(
    clipcov(x, cells = TRUE), clipcov(x, cells = TRUE, center = colMeans(x)),
    clipcov_chunked(in_pieces(x, 2), cells = TRUE)
  )
  for (fit in fits) expect_lt(max(abs(log(diag(fit$cov) / plain))), 0.1)
  group <- rep(1:3, n / 3)
  expect_lt(nrow(clipcov(x + 50 * group, groups = group, cells = TRUE)$cells), 3)
  errors <- cbind(1:4, 3:6)
  fit <- clipcov(replace(x, errors, c(150, -99, 99, -9999)), cells = TRUE)
  expect_true(all((1:4 + n * 2:5) %in% positions(fit$cells, n)))
})

test_that("moderate errors on one side neither mask each other nor pass for skewness", {
  set.seed(12)
  sigma <- ar_covariance(10, 0.9)
  losses <- replicate(5, stein(clipcov(spoilt_rows(200, sigma, 0.1, 3), cells = TRUE)$cov, sigma))
  expect_lt(mean(losses), 0.055)
})

test_that("a heavy tail is not cut, so that intervals stay centred", {
  set.seed(13)
  kept <- replicate(10, {
    x <- normal_rows(1000, ar_covariance(4, 0.6)) * sqrt(6 / rchisq(1000, 8))
    sum(diag(clipcov(x, cells = TRUE)$cov)) / sum(diag(cov(x)))
  })
  expect_gt(mean(kept), 0.985)
})

test_that("the printout names the columns that lost much of their variance", {
  set.seed(14)
  x <- normal_rows(400, ar_covariance(4, 0.5))
  expect_no_match(printed(clipcov(replace(x, 1, 8), cells = TRUE)), "much of the variance")
  x[1:4, 2] <- 10
  expect_match(printed(clipcov(x, cells = TRUE)), "variance of `V2` \\(about [45][0-9]%\\)\\.")
})

test_that("cells are printed and mapped", {
  set.seed(8)
  x <- normal_rows(200, ar_covariance(60, 0.5))
  colnames(x) <- paste0("v", 1:60)
  x[cbind(c(7, 150, 3), c(2, 40, 9))] <- c(30, -50, NA)
  fit <- fit_holed(x, cells = TRUE)
  expect_match(printed(fit), "1 missing cell filled in.*worst: row 150 \\(v40 = .*row 7 \\(v2 = ")
  chunked <- clipcov_chunked(in_pieces(x, 2), cells = TRUE, na.action = na.pass)
  expect_match(printed(chunked), "row 50 of chunk 2 \\(v40 = ")
  withr::local_pdf(NULL)
  for (each in list(fit, chunked)) {
    grDevices::dev.control("enable")
    expect_identical(plot(each, "cells"), each$cells)
    calls <- lapply(grDevices::recordPlot()[[1]], `[[`, 2)
    tiles <- Find(function(call) identical(call[[1]]$name, "C_rect"), calls)
    expect_equal(utils::tail((tiles[[2]] + tiles[[4]]) / 2, 2), c(7, 150))
    expect_identical(utils::tail(tiles$col, 2), cell_colours[c(6, 1)])
  }
  expect_error(plot(clipcov(trees), "cells"), "cells = TRUE", class = "clipcov_error_argument")
})
