# The blend: a refit gives back what clipping took, unless that was noise.

withr::local_seed(1)
skewed <- cbind(a = rlnorm(200), b = rt(200, 4), c = rexp(200), d = rnorm(200))

# The estimate, written out row by row from the pilot's norms.
by_hand <- function(fit, x, case = rep(1, nrow(x))) {
  pilot <- fit$pilots[[1]]
  z <- sweep(x, 2, pilot$center)
  y <- sweep(z, 2, pilot$scale * pilot$metric$spread, "/")
  pull <- pmin(1 / fit$rows$norm, 1)
  ratios <- sort(colSums(case * y^2) / colSums(case * (pull * y)^2))
  scaled <- min(ratios[ceiling(ncol(x) / 2)], ncol(x)^(1 / 16) * ratios[1])
  change <- case * (1 - scaled * pull^2)
  terms <- tcrossprod(change) * tcrossprod(y)^2
  share <- max(1 - sum(diag(terms)) / sum(terms), 0) * !fit$settings$fixed
  inflation <- (1 - share) * scaled + share
  back <- share / inflation
  weights <- pull^2 + back * (1 - pull^2)
  mean <- colSums(case * (pull + back * (1 - pull)) * z) / sum(case)
  scatter <- crossprod(z * sqrt(case * weights)) - sum(case) * tcrossprod(mean)
  list(
    cov = inflation * scatter / (sum(case) - sum(case^2) / sum(case)), center = pilot$center + mean,
    weights = weights, inflation = unname(inflation)
  )
}

test_that("the estimate is the blend, on tall, weighted and wide rows", {
  case <- runif(200, 1, 3)
  wide <- matrix(rnorm(15 * 60), 15) * rep(c(1, 1.5), c(11, 4)) + rnorm(15)
  fits <- list(clipcov(skewed), clipcov(skewed, weights = case), clipcov(wide, screen = FALSE))
  expected <- Map(by_hand, fits, list(skewed, skewed, wide), list(1 + 0 * case, case, rep(1, 15)))
  for (k in 1:3) expect_equal(fits[[k]][names(expected[[k]])], expected[[k]], ignore_attr = TRUE)
  expect_gt(fits[[1]]$pilots[[1]]$back, 0.1)
})

test_that("at a given level it is rescaled, and not blended", {
  fit <- clipcov(skewed, gamma = 0.2)
  expect_equal(fit$weights, pmin(1 / fit$rows$norm, 1)^2)
  expect_equal(fit$cov, by_hand(fit, skewed)$cov)
  expect_gt(fit$inflation, 1.05)
})

test_that("a total stays the sum of its parts", {
  total <- cbind(skewed, rowSums(skewed))
  for (options in list(list(), list(screen = FALSE), list(groups = rep(1:4, 50)))) {
    cov <- do.call(clipcov, c(list(total), options))$cov
    expect_equal(cov[, 5], rowSums(cov[, 1:4]))
  }
})

test_that("with no screen, long tails and valid groups keep their variance in every source", {
  x <- cbind(rnorm(12000), exp(1.5 * rnorm(12000)))
  x[seq(7, 12000, 20), 1] <- 100
  holed <- replace(x, seq(1, 12000, 20), NA)
  fits <- list(
    clipcov(x, screen = FALSE), clipcov(x, screen = FALSE, groups = rep(1:3, 4000)),
    clipcov(x, screen = FALSE, control = clipcov_control(pilot_rows = 500)),
    clipcov(x, screen = FALSE, scale = FALSE), clipcov_stream(x, screen = FALSE),
    clipcov_chunked(split.data.frame(x, 1:3), screen = FALSE)
  )
  for (fit in fits) {
    expect_equal(fit$cov[1, 1], var(x[, 1]), tolerance = 0.01)
    expect_equal(fit$cov[2, 2], var(x[, 2]), tolerance = 0.2)
  }
  filled <- clipcov(holed, screen = FALSE, na.action = na.pass)
  expect_equal(filled$cov[1, 1], var(holed[, 1], na.rm = TRUE), tolerance = 0.02)
})

test_that("clean spectra in two lots keep their second eigenvalue", {
  skip_on_cran()
  withr::local_seed(1)
  lot <- runif(300) < 0.3
  x <- rnorm(300, 0, 1 + lot) + outer(rnorm(300), cos(1:400 / 60)) + rnorm(120000, 0, 0.01)
  x[lot, 301:400] <- x[lot, 301:400] + rnorm(sum(lot) * 100, 0, 0.1)
  expect_equal(eigen(clipcov(x)$cov)$values[2], prcomp(x)$sdev[2]^2, tolerance = 0.15)
})

test_that("deleting an ordinary row moves no variance sharply", {
  skip_on_cran()
  skip_if_not_installed("MASS")
  x <- as.matrix(MASS::Cars93[c("Price", "Horsepower", "Weight", "Length")])
  fit <- clipcov(x)
  moves <- vapply(which(fit$weights == 1), function(row) {
    max(abs(log(diag(clipcov(x[-row, ])$cov) / diag(fit$cov))))
  }, 0)
  expect_lt(max(moves), 0.1)
})

test_that("a row that is far out in two columns of three inflates the third by little", {
  pupils <- replace(rlnorm(100), 1, 40)
  x <- cbind(pupils, pupils * rnorm(100, 1, 0.1), rnorm(100))
  expect_lte(clipcov(x, screen = FALSE)$cov[3, 3], var(x[, 3]) * 1.12)
})

test_that("what clipping takes from other columns at most doubles a clean one's variance", {
  x <- matrix(rnorm(1000), 100)
  x[1:4, -1] <- 9999
  for (scale in list(NULL, TRUE, FALSE)) {
    for (gamma in list(NULL, 0.25)) {
      fit <- clipcov(x, screen = FALSE, scale = scale, gamma = gamma)
      expect_lt(fit$cov[1, 1], (if (isFALSE(scale)) 2.1 else 1.3) * var(x[, 1]))
    }
  }
})

test_that("a few heavy-tailed rows keep their variances on average", {
  skip_on_cran()
  kept <- replicate(200, {
    x <- matrix(rnorm(160), 40) / sqrt(rchisq(40, 5))
    mean(diag(clipcov(x)$cov) / diag(cov(x)))
  })
  expect_gt(mean(kept), 0.915)
})
