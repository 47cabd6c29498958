test_that("every kernel computes Gram products at awkward sizes", {
  withr::local_seed(1)
  shapes <- list(c(1, 1), c(7, 3), c(8, 129), c(20, 1531), c(129, 300), c(270, 33))
  for (shape in shapes) {
    x <- matrix(rnorm(prod(shape)), shape[1])
    for (kernel in available_kernels()) {
      expect_equal(gram(x, new_machine(2, kernel)), tcrossprod(x), tolerance = 1e-13)
    }
  }
})

test_that("a product that spans several rounds loses no term", {
  x <- matrix(as.double(seq_len(2 * 300001) %% 7), 2)
  expect_identical(gram(x), tcrossprod(x))
})

test_that("top eigenvalues agree with LAPACK and err upward", {
  withr::local_seed(2)
  d <- 70
  rotation <- qr.Q(qr(matrix(rnorm(d * d), d)))
  spectra <- list(
    spread = runif(d), repeated = rep(c(3, 1), c(5, d - 5)), flat = rep(2, d),
    clustered = 1 + 1e-8 * seq_len(d), rank_one = c(1, numeric(d - 1)),
    close = c(1, 1 - 1e-7, runif(d - 2, 0, 0.9)), indefinite = c(-9, runif(d - 1)),
    huge = 1e250 * runif(d), tiny = 1e-250 * runif(d)
  )
  for (values in spectra) {
    m <- rotation %*% (values * t(rotation))
    for (kernel in available_kernels()) {
      excess <- top_eigenvalue(m, new_machine(1, kernel)) / max(values) - 1
      expect_gte(excess, 0)
      expect_lt(excess, 1e-9)
    }
  }
  expect_identical(top_eigenvalue(matrix(0, d, d)), 0)
})

test_that("a top eigenvector that the start vector misses is still found", {
  d <- 60
  start <- (seq_len(d) * sqrt(2)) %% 1 - 0.4
  basis <- qr.Q(qr(cbind(start, diag(d)[, 1])))
  m <- basis %*% (c(1, 5) * t(basis))
  expect_equal(top_eigenvalue(m, verify = FALSE), 1)
  expect_equal(top_eigenvalue(m), 5, tolerance = 1e-9)
})

test_that("results do not depend on the number of threads", {
  for (shape in list(c(9000, 9), c(500, 140), c(40, 200))) {
    x <- spiked_rows(shape[1], shape[2], "t", contamination = 0.05)
    fits <- lapply(1:2, function(threads) {
      without_call(clipcov(x, control = clipcov_control(threads = threads)))
    })
    expect_identical(fits[[1]], fits[[2]])
  }
})

test_that("the default fit is the same on every kernel", {
  x <- spiked_rows(300, 30, "t", contamination = 0.05)
  expected <- clipcov(x)
  for (kernel in available_kernels()) {
    withr::local_options(clipcov.kernel = kernel)
    fit <- clipcov(x)
    expect_identical(fit$outliers, expected$outliers)
    expect_equal(fit$bounds, expected$bounds, tolerance = 1e-9)
  }
})

test_that("the shuffle is uniform", {
  withr::local_seed(3)
  orders <- table(replicate(2400, paste(unlist(deal(4, 2)), collapse = "")))
  expect_length(orders, 24)
  expect_gt(chisq.test(orders)$p.value, 0.001)
})
