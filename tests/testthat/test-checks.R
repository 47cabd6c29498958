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
})

test_that("where the rows set aside matter, the answer with them is given", {
  x[1:10, "a"] <- 15
  fit <- clipcov(x)
  expect_equal(variance_checks(fit)$sd_all, unname(apply(x, 2, sd)))
  weighted <- variance_checks(clipcov(x, weights = 1:200))
  expect_equal(weighted$sd_all, unname(sqrt(diag(cov.wt(x, 1:200)$cov))))
})

test_that("groups, frequencies and a sentinel give the plain standard deviations", {
  group <- rep(1:4, 50)
  pooled <- variance_checks(clipcov(x + 10 * group, groups = group))$sd_all
  expect_equal(pooled[1], sigma(lm(x[, 1] ~ factor(group))))
  counted <- variance_checks(clipcov(x, frequencies = group))
  expect_equal(counted[2:3], variance_checks(clipcov(x[rep(1:200, group), ]))[2:3])
  expect_equal(counted$sd_all[2], sd(rep(x[, 2], group)))
  expect_equal(variance_checks(clipcov(replace(x, 1, -1e308)))$sd_all[1], 1e308 / sqrt(200))
})

test_that("the checks, or some of them, are written to a file and read back", {
  checks <- variance_checks(clipcov(trees))
  file <- withr::local_tempfile()
  for (part in list(checks, checks[2:3, ])) {
    write.csv(part, file, row.names = FALSE)
    back <- read.csv(file)
    expect_equal(back$sd_all, part$sd_all)
    expect_identical(scan(text = back$far_rows[2], what = 0L, quiet = TRUE), part$far_rows[[2]])
  }
})

test_that("a replaced cell is not blamed for a variance", {
  x[1, ] <- NA
  x[100, "b"] <- 400
  fit <- clipcov(x, cells = TRUE, na.action = na.omit)
  checks <- variance_checks(fit)
  expect_false(any(checks$concentrated))
  expect_equal(checks$sd_all[2], sd(x[-c(1, 100), "b"]), tolerance = 0.05)
})

test_that("a group that was nearly set aside is reported, with the answer without it", {
  shifted <- function(by) clipcov(replace(x, 1:20, by + x[1:20] / 3))
  shifts <- seq(3, 9, 0.1)
  last_kept <- shifts[Position(function(by) nobs(shifted(by)) < 200, shifts) - 1]
  fit <- shifted(last_kept)
  expect_equal(variance_checks(fit)$sd_fewer[1], sd(x[-(1:20), 1]), tolerance = 0.05)
  sampled <- clipcov(fit$data$x, control = clipcov_control(pilot_rows = 199))
  expect_identical(variance_checks(sampled)$sd_fewer, c(NA_real_, NA_real_))
  with_sentinel <- variance_checks(clipcov(rbind(fit$data$x, 1e308)))
  expect_equal(with_sentinel$sd_fewer, variance_checks(fit)$sd_fewer, tolerance = 0.05)
})

test_that("clean Gaussian fits have no concentrated variance", {
  skip_on_cran()
  noted <- replicate(200, any(variance_checks(clipcov(matrix(rnorm(100), 20)))$concentrated))
  expect_lte(sum(noted), 2)
  expect_error(variance_checks(clipcov_chunked(list(x))), class = "clipcov_error_refit")
})
