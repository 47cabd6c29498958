withr::local_seed(1)
strict <- function(...) clipcov(..., screen = "strict")
gaussian <- function(n, d) matrix(rnorm(n * d), n)

test_that("the strict fit is consistent on Gaussian rows, in any order and with any seed", {
  x <- gaussian(20000, 2)
  fit <- strict(x)
  expect_equal(fit$cov, cov(x), tolerance = 0.005)
  expect_gt(fit$inflation, 1.02)
  expect_equal(strict(x[20000:1, ], control = clipcov_control(seed = 9))$cov, fit$cov)
  expect_equal(mean(diag(strict(gaussian(100, 400))$cov)), 1, tolerance = 0.03)
})

test_that("weights fade smoothly, and new rows get the same", {
  fit <- strict(gaussian(500, 3))
  weights <- predict(fit, cbind(seq(0, 7, 0.01), 0, 0))$weight
  expect_identical(range(weights), c(0, 1))
  expect_lt(max(abs(diff(weights))), 0.02)
  expect_equal(predict(fit, fit$data$x)$weight, fit$weights)
})

test_that("rows strewn along an axis, or shifted along it, do not count", {
  x <- gaussian(400, 20)
  strewn <- replace(x, 1:40, x[1:40] + 12 * rexp(40))
  expect_lt(strict(strewn)$cov[1, 1], 1.5)
  expect_lt(strict(replace(x, 1:80, x[1:80] + 7))$cov[1, 1], 1.5)
  chunks <- list(strewn[1:150, ], strewn[-(1:150), ])
  expect_equal(clipcov_chunked(chunks, screen = "strict")$cov, strict(strewn)$cov)
})

test_that("any group of under half the rows is set aside", {
  x <- gaussian(200, 4) + rep(c(30, 0), c(90, 110))
  expect_identical(outliers(expect_silent(strict(x))), 1:90)
})

test_that("random responders are set aside", {
  answers <- matrix(findInterval(rnorm(300) + 0.6 * gaussian(300, 20), -1.5:1.5), 300)
  answers[1:30, ] <- sample(0:4, 600, TRUE)
  expect_gte(sum(1:30 %in% outliers(strict(answers))), 27)
})

test_that("discrete columns keep their variance, and are never singular", {
  x <- cbind(gaussian(300, 2), rbinom(300, 1, 0.05), rpois(300, 0.3))
  expect_gt(min(diag(strict(x)$cov) / diag(cov(x))), 0.7)
  # Every row with the rare value is far out in another column.
  x[, 1] <- x[, 1] + 50 * x[, 3]
  fit <- strict(cbind(x, 1 - x[, 3]))
  expect_gt(fit$cov[3, 3], var(x[, 3]) / 4)
  expect_gt(lowest_eigenvalue(fit$cor), 1e-3)
})

test_that("approximate intervals cover, with outliers", {
  skip_on_cran()
  root <- chol(matrix(c(1, 0.6, 0.6, 1), 2))
  covered <- replicate(300, {
    fit <- strict(rbind(gaussian(190, 2) %*% root, 9 + gaussian(10, 2)))
    limits <- lapply(c("variances", "correlations"), confint, object = fit, method = "approximate")
    c(prod(limits[[1]][1, ] - 1), prod(limits[[2]][1, ] - 0.6)) < 0
  })
  expect_gt(min(rowMeans(covered)), 0.9)
})

test_that("small or wide clean tables keep their rows", {
  skip_on_cran()
  withr::local_seed(2)
  for (size in list(c(10, 3), c(20, 5), c(20, 100), c(30, 300))) {
    aside <- replicate(20, length(outliers(strict(gaussian(size[1], size[2])))))
    expect_lte(sum(aside > 0), 3)
    expect_lte(mean(aside), size[1] / 40)
  }
  expect_identical(outliers(strict(gaussian(20, 100) * rep(c(2.5, 1), c(2, 18)))), 1:2)
})

test_that("a far cell in every row gives a sound fit, or an error that says so", {
  skip_on_cran()
  x <- gaussian(50, 70)
  x[cbind(sample(rep(1:50, 7)), 1:70)] <- 1e308
  expect_lt(max(strict(x)$cov), 100)
  # The rows that are kept may be ordinary, while a column's spread overflows when squared.
  withr::local_seed(3)
  for (shrink in rep(c(FALSE, TRUE), 30)) {
    x <- replace(gaussian(8, 20), sample(160, 48), 1e308)
    cov <- tryCatch(strict(x, shrink = shrink)$cov, clipcov_error = function(e) 0)
    expect_true(all(is.finite(cov)))
  }
})

test_that("`screen` takes nothing else", {
  expect_error(clipcov(trees, screen = "stern"), 'TRUE, FALSE or "strict"')
})
