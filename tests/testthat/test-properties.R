test_that("rotating the rows rotates a Euclidean fit", {
  skip_on_cran()
  for (seed in 1:6) {
    d <- c(3, 12, 70)[seed %% 3 + 1]
    x <- spiked_rows(64, d, contamination = 0.1, inflation = 1e4, seed = seed)
    q <- withr::with_seed(seed, qr.Q(qr(matrix(rnorm(d * d), d))))
    for (fitter in list(function(x) clipcov(x, scale = FALSE), clipcov_plain)) {
      fit <- fitter(x)
      turned <- fitter(x %*% q)
      expect_sound(fit)
      expect_identical(turned$outliers, fit$outliers)
      expect_equal(turned$path, fit$path)
      expect_equal(turned$cov, t(q) %*% fit$cov %*% q)
      expect_equal(turned$bounds$upper, t(q) %*% fit$bounds$upper %*% q)
    }
  }
})

test_that("scaling and shifting the rows carries over to the fit", {
  skip_on_cran()
  for (seed in 1:4) {
    x <- spiked_rows(151, 4, "t", contamination = 0.1, seed = seed)
    shift <- c(10, -200, 0.5, 3000)
    for (center in list(TRUE, "paired")) {
      fit <- clipcov(x, center)
      moved <- clipcov(sweep(-3 * x, 2, shift, "+"), center)
      expect_identical(moved$outliers, fit$outliers)
      expect_equal(moved$cov, 9 * fit$cov)
      expect_equal(moved$center, shift - 3 * fit$center)
      expect_equal(moved$bounds$radius, 9 * fit$bounds$radius)
    }
    known <- clipcov(sweep(x, 2, shift, "+"), shift)
    expect_equal(known$cov, clipcov(x, FALSE)$cov)
    expect_identical(known$center, shift)
  }
})

test_that("scale = TRUE is equivariant to each column's unit", {
  skip_on_cran()
  units <- c(1e-6, 1, -37, 1e8, 1e-3)
  for (seed in 1:4) {
    x <- cbind(spiked_rows(200, 4, "t", contamination = 0.05, seed = seed), 1:200 %% 5 == 0)
    for (select in c("minupper", "lepski")) {
      fit <- clipcov(x, scale = TRUE, select = select, shrink = seed > 2)
      other <- update(fit, x = sweep(x, 2, units, "*"))
      expect_identical(other$outliers, fit$outliers)
      expect_equal(other$path, fit$path)
      expect_equal(other$cov / tcrossprod(units), fit$cov)
      expect_equal(other$bounds$lower / tcrossprod(units), fit$bounds$lower)
    }
  }
})

test_that("the estimate is the covariance of the kept rows, pulled in and rescaled", {
  x <- spiked_rows(201, 4, "t", contamination = 0.1, mean = 7)
  fit <- clipcov(x, gamma = 0.2)
  center <- rep(fit$pilots[[1]]$center, each = 201)
  pulled <- (center + sqrt(fit$weights) * (x - center))[-fit$outliers, ]
  expect_gt(fit$inflation, 1)
  expect_equal(fit$cov, fit$inflation * cov(pulled))
  expect_equal(fit$center, colMeans(pulled))
  expect_equal(unname(fit$weights), pmin(1, fit$rows$norm^-2) * (fit$rows$score <= 1))
  expect_identical(
    fit$folds$kept[fit$folds$gamma == 0.2], c(table(fit$rows$fold[-fit$outliers])) + 0,
    ignore_attr = TRUE
  )
})

test_that("the cross-fitted estimate pulls each row toward its own fold's centre", {
  x <- spiked_rows(201, 4, "t", contamination = 0.1, mean = 7)
  fit <- clipcov(x, scale = TRUE, gamma = 0.2, control = clipcov_control(3, refit = FALSE))
  centers <- t(vapply(fit$pilots, `[[`, numeric(4), "center"))[fit$rows$fold, ]
  pulled <- (centers + sqrt(fit$weights) * (x - centers))[-fit$outliers, ]
  expected <- cov.wt(pulled)
  expect_equal(fit$cov, expected$cov)
  expect_equal(fit$center, expected$center)
  expect_identical(fit$n.obs, nrow(pulled))
  expect_identical(which(fit$weights == 0), fit$outliers)
  expect_equal(fit$counts[["clipped"]], sum(fit$weights > 0 & fit$weights < 1))
})

test_that("the default level minimises the objective", {
  x <- spiked_rows(300, 5, "t")
  fit <- clipcov(x, control = clipcov_control(c_bias = 3, block_size = 10))
  expect_equal(fit$path$objective, fit$path$envelope + 3 * fit$path$bias)
  expect_identical(fit$gamma, fit$path$gamma[which.min(fit$path$objective)])
  expect_equal(fit$settings$blocks, 30)
})
