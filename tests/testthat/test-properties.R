test_that("rotating the rows rotates the fit", {
  for (seed in 1:6) {
    d <- c(3, 12, 70)[seed %% 3 + 1]
    x <- spiked_rows(64, d, "t", contamination = 0.1, seed = seed)
    q <- withr::with_seed(seed, qr.Q(qr(matrix(rnorm(d * d), d))))
    for (fitter in list(clipcov, clipcov_plain)) {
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

test_that("changing a fold's rows leaves all that judges them as it was", {
  for (n in c(90, 7500)) {
    x <- spiked_rows(n, 10, "t", contamination = 0.1)
    for (center in list(TRUE, "paired")) {
      refit <- function(x) {
        control <- clipcov_control(3, pilot_rows = 4000)
        suppressWarnings(clipcov(x, center, scale = TRUE, control = control))
      }
      fit <- refit(x)
      changed <- x
      own <- which(fit$rows$fold == 2)
      changed[own, ] <- 3 * x[rev(own), ] + 1
      other <- refit(changed)
      expect_identical(other$pilots[[2]], fit$pilots[[2]])
      expect_identical(other$path$gamma, fit$path$gamma)
      expect_false(identical(other$pilots[[1]]$radius, fit$pilots[[1]]$radius))
    }
  }
})

test_that("the estimate is the covariance of the kept rows, pulled in", {
  x <- spiked_rows(201, 4, "t", contamination = 0.1, mean = 7)
  fit <- clipcov(x, scale = TRUE, gamma = 0.2, control = clipcov_control(3))
  centers <- t(vapply(fit$pilots, `[[`, numeric(4), "center"))[fit$rows$fold, ]
  pulled <- (centers + sqrt(fit$weights) * (x - centers))[-fit$outliers, ]
  expected <- cov.wt(pulled, method = "ML")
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
  expect_equal(fit$settings$blocks, c(15, 15))
})
