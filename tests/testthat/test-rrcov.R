skip_if_not_installed("rrcov")
x <- tidy_rows(200)

test_that("rrcov's PCA uses the estimate, with its arguments", {
  pca <- rrcov::PcaCov(x, cov.control = clipcov_rrcov(shrink = TRUE))
  expect_equal(pca@eigenvalues, eigen(clipcov(x, shrink = TRUE)$cov)$values)
  estimate <- rrcov::restimate(clipcov_rrcov(), x)
  expect_s4_class(estimate, "CovRobust")
  expect_identical(which(estimate@wt == 0), estimate@fit$outliers)
  expect_error(clipcov_rrcov(centre = FALSE), "`centre`")
})

test_that("rrcov's quadratic rule uses it in each class", {
  rule <- rrcov::QdaCov(iris[, 1:4], iris$Species, method = clipcov_rrcov())
  expect_equal(rule@cov[, , 2], clipcov(iris[51:100, 1:4])$cov)
  expect_gt(mean(rrcov::predict(rule)@classification == iris$Species), 0.95)
})

test_that("rrcov measures each row from its own group's centre", {
  estimate <- rrcov::restimate(clipcov_rrcov(groups = iris$Species), iris[1:4])
  expect_equal(unname(rrcov::getDistance(estimate)), predict(estimate@fit)$distance^2)
  expect_lt(mean(!rrcov::getFlag(estimate)), 0.1)
})
