# Small versions of the targets that bench/accuracy.R measures.

skip_on_cran() # simulations, which take long

test_that("gross outliers cost little, at small and large n", {
  expect_lt(
    mean_error(clipcov, 60, 40, 4, contamination = 0.1),
    1.5 * mean_error(clipcov, 60, 40, 4)
  )
  clean <- mean_error(clipcov, 10, 400, 20)
  expect_lt(mean_error(clipcov, 10, 400, 20, contamination = 0.1), 1.3 * clean)
  expect_lt(mean_error(clipcov, 10, 400, 20, contamination = 0.2), 1.6 * clean)
  expect_lt(mean_error(clipcov, 2, 50000, 4, contamination = 0.1), 0.06)
})

test_that("clean Gaussian rows lose little and are almost never set aside", {
  expect_lt(mean_error(clipcov, 100, 40, 4), 1.15 * mean_error(cov, 100, 40, 4))
  expect_lt(mean_error(clipcov, 10, 60, 60), 1.15 * mean_error(cov, 10, 60, 60))
  flagged <- vapply(1:200, function(seed) {
    length(clipcov(spiked_rows(40, 4, seed = seed))$outliers) > 0
  }, NA)
  expect_lt(mean(flagged), 0.02)
})

test_that("heavy tails are estimated better than by cov()", {
  for (df in c(3, 4.5)) {
    expect_lt(
      mean_error(clipcov, 60, 100, 10, "t", df = df),
      mean_error(cov, 60, 100, 10, "t", df = df)
    )
  }
})

test_that("a small pilot costs a large sample little variance", {
  x <- spiked_rows(40000, 2, "t")
  fit <- clipcov(x, control = clipcov_control(pilot_rows = 500))
  expect_lt(relative_error(fit$cov, clipcov(x)$cov), 0.03)
})

test_that("counts that rise together keep their variances", {
  x <- withr::with_seed(1, matrix(rpois(6000, 5 * rgamma(300, 0.5, 0.5)), 300))
  expect_lt(max(abs(diag(clipcov(x)$cov) / diag(cov(x)) - 1)), 0.15)
})

test_that("clipping does not shrink the variances", {
  withr::local_seed(1)
  mean_variance <- function(runs, n, d, law) {
    mean(replicate(runs, mean(diag(clipcov(simulate_rows(n, diag(d), law))$cov))))
  }
  expect_equal(mean_variance(150, 20, 3, "gaussian"), 1, tolerance = 0.05)
  expect_equal(mean_variance(10, 400, 200, "t"), 1, tolerance = 0.07)
})

test_that("rows far out in a few columns do not inflate the others", {
  for (x in list(mtcars, USJudgeRatings, LifeCycleSavings)) {
    expect_lt(median(diag(clipcov(x)$cov) / diag(cov(x))), 1.02)
  }
  skip_if_not_installed("MASS")
  x <- MASS::cpus[2:9]
  expect_lt(max(diag(clipcov(x)$cov) / diag(cov(x))), 1.26)
})

test_that("a clipped row without weight inflates nothing", {
  returns <- diff(log(EuStockMarkets))[1:330, ]
  weights <- rep(c(1e-6, 1), c(200, 130))
  fit <- suppressWarnings(clipcov(returns, weights = weights))
  expect_equal(fit$cov * 1e4, clipcov(returns[201:330, ])$cov * 1e4, tolerance = 0.02)
})

test_that("a rolling variance jumps little more often than cov()'s", {
  returns <- diff(log(EuStockMarkets))
  totals <- vapply(0:299, function(start) {
    window <- returns[start + 1:60, ]
    c(sum(clipcov(window)$cov), sum(cov(window)))
  }, numeric(2))
  jumps <- colSums(abs(apply(log(totals), 1, diff)) > log(1.1))
  expect_lt(jumps[1], 1.7 * jumps[2])
})
