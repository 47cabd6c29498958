withr::local_seed(1)
x <- cbind(a = rnorm(200), b = rnorm(200))

test_that("a row is named with its wild value, in the data's own units", {
  x[1, ] <- NA
  x[157, "b"] <- 99
  for (groups in list(NULL, rep(1:2, 100))) {
    fit <- clipcov(x + 1000, na.action = na.omit, groups = groups)
    expect_match(printed(fit), "1 row set aside as an outlier: 157 (b = 1099).", fixed = TRUE)
  }
  expect_match(printed(clipcov(x, na.action = na.pass)), "157 (b = 99)", fixed = TRUE)
})

test_that("a value that is odd only for its row stands beside what was expected", {
  tied <- cbind(x, total = 10 * (x[, "a"] + x[, "b"]) + rnorm(200, 0, 0.3))
  tied <- cbind(tied, copy = tied[, "total"] + rnorm(200, 0, 0.3))
  tied[7, ] <- c(1, 0.5, -15, 15)
  expect_match(printed(clipcov(tied)), "7 \\(total = -15, expected 1[456]\\)")
})

test_that("rows that share a wild value are named together", {
  x[1:7, "a"] <- -99
  x[8, "b"] <- 150
  expect_match(printed(clipcov(x)), ": [1-7] and 6 others \\(a = -99\\), 8 \\(b = 150\\)\\.")
})

test_that("Knock Hill is named, with its time", {
  skip_if_not_installed("MASS")
  expect_match(printed(clipcov(MASS::hills)), "Knock Hill (time = 78.65", fixed = TRUE)
})

test_that("far rows that were kept are named, with the variance that they hold", {
  x[, "b"] <- qlnorm(ppoints(200), 0, 1.1)
  fit <- clipcov(x)
  far <- far_kept(fit)
  share <- sum(((x[, "b"] - fit$center[["b"]])^2 * fit$weights)[far]) * fit$inflation /
    nobs(fit) / fit$cov[2, 2]
  expect_match(printed(fit), paste(length(far), "rows kept, but far from the bulk"))
  expect_match(printed(fit), paste0(round(100 * share), "% of the variance of `b`.*logar.*strict"))
  expect_no_match(printed(clipcov(x - 5)), "logarithms")
  expect_no_match(printed(clipcov(x, screen = FALSE)), "strict")
  expect_match(printed(summary(fit)), "a tenth of the rows hold .* of `b`, led by [0-9]+,")
})

test_that("a heavy tail does not make most rows far", {
  fit <- clipcov(spiked_rows(2000, 20, "t", df = 4))
  beyond <- suppressMessages(outliers(fit, 0.99^(1 / 2000)))
  expect_lt(length(far_kept(fit)), length(beyond) / 4)
})

test_that("where the rows set aside matter, the answer with them is given", {
  x[1:10, "a"] <- 15
  note <- sprintf("the sd of `a` would be %.2f[0-9]*, not .*`screen = FALSE`", sd(x[, 1]) - 0.0045)
  expect_match(printed(clipcov(x)), note)
  expect_equal(clipcov(x, screen = FALSE)$cov[1, 1], var(x[, 1]), tolerance = 0.1)
  x[11, "b"] <- 400
  expect_match(printed(clipcov(x)), "of `b` would be [0-9.]+, not [0-9.]+; `a` likewise")
  expect_match(printed(clipcov(x, screen = FALSE)), "of `b` would be [^`]*`cov\\(\\)` keeps")
})

test_that("a summary reports a group that was nearly set aside", {
  shifted <- function(by) clipcov(replace(x, 1:20, by + x[1:20] / 3))
  shifts <- seq(3, 9, 0.1)
  fit <- shifted(shifts[Position(function(by) nobs(shifted(by)) < 200, shifts) - 1])
  expect_match(printed(summary(fit)), "nearly set aside. Without them, the sd of `a`")
})

test_that("clean Gaussian fits seldom name a row or get a note", {
  skip_on_cran()
  texts <- replicate(100, printed(clipcov(matrix(rnorm(180), 60))))
  expect_lte(sum(grepl("Note|far from", texts)), 3)
})
