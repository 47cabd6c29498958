test_that("the spiked covariance has the paper's spectrum", {
  withr::local_seed(1)
  expect_equal(eigen(spiked_covariance(9))$values, rep(c(11, 1), c(5, 4)))
  expect_equal(spiked_covariance(3, rank = 0), diag(3))
})

test_that("every law has mean zero and the stated covariance", {
  withr::local_seed(2)
  sigma <- matrix(c(4, 1, 1, 2), 2)
  laws <- list(gaussian = NULL, t = 8, laplace = NULL, lognormal = NULL, f = 12)
  for (law in names(laws)) {
    x <- simulate_rows(50000, sigma, law, df = laws[[law]])
    expect_equal(crossprod(x) / 50000, sigma, tolerance = 0.04)
    expect_lt(max(abs(colMeans(x))), 0.04)
  }
})

test_that("contamination replaces the stated share of rows", {
  withr::local_seed(3)
  x <- simulate_rows(20000, diag(1), contamination = 0.1)
  replaced <- attr(x, "outliers")
  expect_length(replaced, 2000)
  expect_equal(c(var(x[replaced]) / 100, var(x[-replaced])), c(1, 1), tolerance = 0.06)
})

test_that("the error measures match a case worked by hand", {
  expect_equal(
    covariance_error(diag(c(3, 1, 2)), diag(c(4, 2, 0.5)), rank = 2),
    c(operator = 1.5 / 4, subspace = sqrt(2 / 4), eigenvalue = (1 / 4 + 0) / 2)
  )
})

test_that("bad models are errors", {
  expect_error(simulate_rows(5, diag(2), "t", df = 2), "above 2")
  expect_error(simulate_rows(5, diag(2), df = 5), "applies only")
  expect_error(simulate_rows(5, diag(c(1, -1))), "negative eigenvalue")
  expect_error(simulate_rows(5, matrix(1:4, 2)), "symmetric")
  expect_error(spiked_covariance(3, rank = 4), "`rank`")
  expect_error(covariance_error(diag(2), diag(3)), "same size")
})
