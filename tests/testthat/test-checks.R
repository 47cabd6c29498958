withr::local_seed(1)
x <- cbind(a = rnorm(200), b = rnorm(200))

test_that("a variance that a few rows carry is named, with those rows", {
  x[, "b"] <- sort(rlnorm(200, 0, 1.1))
  fit <- clipcov(cbind(x, rare = rep(1:0, c(1, 19))))
  checks <- variance_checks(fit)
  expect_identical(checks$concentrated, c(FALSE, TRUE, FALSE))
  expect_setequal(checks$far_rows[[2]], tail(which(fit$weights > 0), 5))
  squares <- sort((x[, "a"] - fit$center[["a"]])^2 * fit$weights, decreasing = TRUE)
  expect_equal(checks$far_share[1], sum(squares[1:20]) / sum(squares), tolerance = 0.01)
  expect_match(printed(fit), 'of the variance of `b`, led by [12][0-9]+,.*"strict".*logarithm')
})

test_that("where the rows set aside matter, the answer with them is given", {
  x[1:10, "a"] <- 15
  fit <- clipcov(x)
  expect_equal(variance_checks(fit)$sd_all, unname(apply(x, 2, sd)))
  note <- paste("or clipped, the standard deviation of `a` would be", signif(sd(x[, 1]), 3))
  expect_match(printed(fit), note)
  weighted <- variance_checks(clipcov(x, weights = 1:200))
  expect_equal(weighted$sd_all, unname(sqrt(diag(cov.wt(x, 1:200)$cov))))
})

test_that("every column that the rows set aside would move is named", {
  x[cbind(1:2, 1:2)] <- c(500, 400)
  expect_match(printed(clipcov(x)), "of `a` would be [0-9.]+, not [0-9.]+; `b` likewise")
})

test_that("where clipping alone takes over a third of a variance, the plain answer is given", {
  x[1:4, "b"] <- c(-6.5, 6.5)
  fit <- clipcov(x, screen = FALSE, gamma = 0.05, control = clipcov_control(refit = FALSE))
  expect_true(findInterval(var(x[, "b"]) / fit$cov[2, 2], c(1.5, 2)) == 1)
  note <- paste("or clipped, the standard deviation of `b` would be", signif(sd(x[, "b"]), 3))
  expect_match(printed(fit), note)
})

test_that("a replaced cell is not blamed for a variance", {
  x[1, ] <- NA
  x[100, "b"] <- 400
  fit <- clipcov(x, cells = TRUE, na.action = na.omit)
  checks <- variance_checks(fit)
  expect_false(any(checks$concentrated))
  expect_equal(checks$sd_all[2], sd(x[-c(1, 100), "b"]), tolerance = 0.05)
  expect_null(choice_notes(fit))
})

test_that("a group that was nearly set aside is reported, with the answer without it", {
  shifted <- function(by) clipcov(replace(x, 1:20, by + x[1:20] / 3))
  shifts <- seq(3, 9, 0.1)
  last_kept <- shifts[Position(function(by) nobs(shifted(by)) < 200, shifts) - 1]
  fit <- shifted(last_kept)
  expect_equal(variance_checks(fit)$sd_fewer[1], sd(x[-(1:20), 1]), tolerance = 0.05)
  expect_match(printed(fit), "nearly set aside. Without them, the standard deviation of `a`")
})

test_that("clean Gaussian fits get no such note", {
  noted <- replicate(200, length(choice_notes(clipcov(matrix(rnorm(100), 20)))) > 0)
  expect_lte(sum(noted), 2)
  expect_error(variance_checks(clipcov_chunked(list(x))), class = "clipcov_error_refit")
})
