# Seeded coverage on laws with finite support, whose targets are exact. Each test
# also shows that it would reject a bound that was too narrow.

skip_on_cran() # simulations, which take long

# For each run, the smallest multiple of each bound's width that holds its target.
needed_multiples <- function(support, mass, n, runs, fitter, kurtosis) {
  reach <- function(bound, target) {
    gap <- target - (bound$upper + bound$lower) / 2
    max(abs(Re(eigen(solve((bound$upper - bound$lower) / 2, gap))$values)))
  }
  sigma <- cov.wt(support, mass, method = "ML")$cov
  withr::local_seed(n)
  as.data.frame(t(replicate(runs, {
    fit <- fitter(support[sample(nrow(support), n, TRUE, mass), , drop = FALSE])
    exact <- exact_targets(fit, support, mass)
    bound <- certificate(fit)
    c(
      envelope = operator_norm(fit$cov - exact$clipped) / bound$envelope,
      loewner = reach(bound, exact$clipped),
      covariance = reach(
        certificate(fit, kurtosis = kurtosis),
        if (length(fit$outliers) > 0) exact$passing else sigma
      )
    )
  })))
}

expect_covers <- function(needed, delta, rejected_at) {
  for (bound in names(needed)) {
    testthat::expect_lte(mean(needed[[bound]] > 1), delta)
    testthat::expect_gt(mean(needed[[bound]] > 1 / rejected_at[[bound]]), delta)
  }
}

test_that("random basis vectors are covered, and not by a narrower bound", {
  needed <- needed_multiples(
    rbind(diag(6), -diag(6)), rep(1 / 12, 12), 1200, 100, clipcov_plain, 6
  )
  expect_covers(needed, 0.05, c(envelope = 5, loewner = 4, covariance = 5))
})

test_that("a rare two-point law is covered at delta = 0.5", {
  needed <- needed_multiples(
    cbind(c(0, 1)), c(0.95, 0.05), 3000, 100,
    function(x) clipcov(x, delta = 0.5), 1 / (0.95 * 0.05) - 3
  )
  expect_covers(needed, 0.5, c(envelope = 20, loewner = 15, covariance = 25))
})

test_that("a skewed law is covered with estimated centres and scales", {
  values <- qexp(ppoints(25))
  kurtosis <- mean((values - mean(values))^4) / mean((values - mean(values))^2)^2
  support <- as.matrix(expand.grid(values, 50 * values))
  needed <- needed_multiples(
    unname(support), rep(1 / 625, 625), 1500, 100,
    function(x) clipcov(x, scale = TRUE), kurtosis
  )
  expect_covers(needed, 0.05, c(envelope = 12, loewner = 6, covariance = 10))
})

test_that("correlated columns in mixed units are covered by the default", {
  values <- qt(ppoints(12), 5)
  support <- as.matrix(expand.grid(values, values, values)) %*%
    chol(0.9^abs(outer(1:3, 1:3, "-"))) %*% diag(c(1, 30, 0.1))
  needed <- needed_multiples(support, rep(1 / 1728, 1728), 2500, 100, clipcov, 3)
  expect_covers(needed, 0.05, c(envelope = 15, loewner = 4, covariance = 6))
})
