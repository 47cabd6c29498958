# Nonlinear shrinkage: the spectrum, the matrix built from it, and `shrink = TRUE`.

# Equal weights, so that only the shrinkage acts.
shrink_plainly <- function(x, wide = nrow(x) < ncol(x)) {
  rows <- t(x) - colMeans(x)
  weighted <- list(scale = rep(1, ncol(x)), freedom = nrow(x) - 1)
  weighted$second <- if (wide) new_expansion(numeric(ncol(x)), rows) else tcrossprod(rows)
  shrunk <- shrink_covariance(cov(x), weighted, new_runtime())
  c(shrunk$cov, shrunk["shrinkage"], list(cov = as_dense(shrunk$cov, colnames(x), new_runtime())))
}

eigenvalues <- function(m) eigen(m, symmetric = TRUE, only.values = TRUE)$values

test_that("shrunk eigenvalues are near the true variances along the sample's axes", {
  set.seed(1)
  for (d in c(30, 99, 100, 101, 300)) {
    sigma <- stats::toeplitz(0.7^(seq_len(d) - 1))
    found <- eigen(cor(simulate_rows(101, sigma)), symmetric = TRUE)
    truth <- colSums(found$vectors * (sigma %*% found$vectors))
    shrunk <- shrunk_values(found$values, 100, d)
    expect_lt(sqrt(mean(log(shrunk / truth)^2)), 0.25)
    expect_true(all(diff(shrunk) < 1e-10))
    expect_equal(mean(shrunk), 1)
  }
})

test_that("well-sampled eigenvalues stay, however small", {
  values <- c(3.9, 0.09, 0.00999, 1e-5)
  expect_equal(shrunk_values(values, 1e3, 4) / values, rep(1, 4), tolerance = 0.02)
  expect_equal(shrunk_values(values, 1e7, 4) / values, rep(1, 4), tolerance = 1e-4)
})

test_that("wide rows give the same matrix from either Gram product", {
  set.seed(2)
  x <- simulate_rows(15, spiked_covariance(40))
  wide <- shrink_plainly(x)
  expect_equal(wide$cov, shrink_plainly(x, wide = FALSE)$cov)
  expect_equal(wide$cov, diag(wide$diagonal) + tcrossprod(wide$root))
  expect_lt(ncol(wide$root), nrow(x))
})

test_that("directions without variance get a little, and no more", {
  set.seed(3)
  low_rank <- matrix(rnorm(150), 50) %*% matrix(rnorm(300), 3)
  values <- eigenvalues(cov2cor(shrink_plainly(low_rank)$cov))
  expect_gt(min(values), 1e-3)
  expect_gt(sum(values[1:3]), 90)
  repeated <- matrix(rnorm(3000), 30)[sample(30, replace = TRUE), ]
  expect_gt(min(eigenvalues(cov2cor(shrink_plainly(repeated)$cov))), 0.1)
})

shrunk_cov <- function(x, ...) clipcov(x, ..., shrink = TRUE)$cov

test_that("a shrunk fit depends on neither the seed, the row order nor the units", {
  for (x in list(spiked_rows(80, 12, "t"), spiked_rows(20, 70, "t"))) {
    fit <- shrunk_cov(x)
    units <- 10^seq(-40, 40, length.out = ncol(x))
    expect_equal(shrunk_cov(x, control = clipcov_control(seed = 9)), fit)
    expect_equal(shrunk_cov(x[rev(seq_len(nrow(x))), ]), fit)
    expect_equal(shrunk_cov(sweep(x + 7, 2, units, "*")) / tcrossprod(units), fit)
  }
})

test_that("variances stay near their unshrunk values, in mixed units too", {
  for (x in list(state.x77, as.matrix(longley), spiked_rows(8, 30, "t"))) {
    ratio <- suppressWarnings(diag(shrunk_cov(x)) / diag(clipcov(x)$cov))
    expect_lte(max(ratio, 1 / ratio), 4 / 3 + 1e-8)
  }
})

test_that("the change vanishes on many rows, even beside a rare dummy", {
  set.seed(4)
  dummy <- rbinom(20000, 1, 0.02)
  x <- cbind(dummy, 5 * dummy + rnorm(20000), rexp(20000))
  plain <- clipcov(x, screen = FALSE)$cov
  fit <- clipcov(x, screen = FALSE, shrink = TRUE)
  expect_lt(max(abs(fit$cov - plain) / sqrt(tcrossprod(diag(plain)))), 0.05)
  expect_lt(fit$shrinkage, 1e-3)
})

test_that("shrinkage lowers Stein's loss, with every way to fit", {
  x <- spiked_rows(120, 40, "t")
  loss <- function(fit) {
    ratio <- solve(attr(x, "sigma"), fit$cov)
    sum(diag(ratio)) - determinant(ratio)$modulus[[1L]] - ncol(x)
  }
  group <- rep(1:3, 40)
  ways <- list(
    list(x), list(x, scale = FALSE), list(x, scale = TRUE), list(x, center = FALSE),
    list(x, center = "paired"), list(x, control = clipcov_control(refit = FALSE)),
    list(x, weights = group), list(x + 10 * group, groups = group)
  )
  for (way in ways) {
    expect_lt(loss(do.call(clipcov, c(way, shrink = TRUE))), 0.6 * loss(do.call(clipcov, way)))
  }
})

test_that("the matrix is positive definite on any shape of data", {
  x <- tidy_rows()
  shapes <- list(
    x[, 1, drop = FALSE], cbind(x, x[, 1] - x[, 2], 0, 5), cbind(spiked_rows(10, 50), 1),
    spiked_rows(30, 29), spiked_rows(30, 30), spiked_rows(10, 50)[rep(1:10, 2), ]
  )
  for (x in shapes) {
    fit <- suppressWarnings(clipcov(x, shrink = TRUE))
    expect_sound(fit)
    expect_gt(min(eigenvalues(cov2cor(fit$cov))), 1e-3)
    expect_true(fit$shrinkage > 0 && fit$shrinkage < 1)
  }
})

test_that("chunks give the same matrix as memory", {
  for (x in list(spiked_rows(90, 10, "t"), spiked_rows(30, 50))) {
    chunks <- lapply(split(seq_len(nrow(x)), rep(1:3, nrow(x) / 3)), function(rows) x[rows, ])
    expect_equal(clipcov_chunked(chunks, shrink = TRUE)$cov, shrunk_cov(x))
  }
})

test_that("filled-in cells are not counted as observed ones", {
  set.seed(5)
  sigma <- 0.3 + diag(0.7, 30)
  x <- normal_rows(750, sigma)
  x[1:720, 26:30] <- NA
  shrunk <- shrunk_cov(x, na.action = na.pass)
  unshrunk <- fit_holed(x)$cov
  expect_lt(stein(shrunk, sigma), 0.5 * stein(unshrunk, sigma))
  expect_lt(max(abs(diag(shrunk) / diag(unshrunk) - 1)), 0.02)
  chunked <- clipcov_chunked(in_pieces(x, 3), na.action = na.pass, shrink = TRUE)
  expect_equal(chunked$cov, shrunk, tolerance = 0.01)
})

test_that("the rows of a cluster are not counted as independent ones", {
  set.seed(6)
  sigma <- 0.3 + diag(0.7, 20)
  id <- rep(1:30, each = 10)
  own <- normal_rows(300, sigma)
  expect_equal(shrunk_cov(own, cluster = id), shrunk_cov(own), tolerance = 0.005)
  x <- sqrt(0.7) * normal_rows(30, sigma)[id, ] + sqrt(0.3) * own
  shrunk <- shrunk_cov(x, cluster = id)
  expect_lt(stein(shrunk, sigma), 0.5 * stein(shrunk_cov(x), sigma))
  chunked <- clipcov_chunked(in_pieces(data.frame(x, id), 3), cluster = "id", shrink = TRUE)
  expect_equal(unname(chunked$cov), shrunk)
})

test_that("the rows of a time series are not counted as independent ones", {
  set.seed(7)
  sigma <- 0.3 + diag(0.7, 20)
  noise <- normal_rows(400, sigma)
  expect_equal(unname(shrunk_cov(ts(noise))), shrunk_cov(noise), tolerance = 0.005)
  x <- stats::filter(noise * sqrt(1 - 0.9^2), 0.9, "recursive")
  expect_lt(stein(shrunk_cov(x), sigma), 0.6 * stein(shrunk_cov(matrix(x, 400)), sigma))
})
