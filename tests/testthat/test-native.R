test_that("every kernel computes Gram products at awkward sizes", {
  skip_on_cran()
  withr::local_seed(1)
  shapes <- list(c(1, 1), c(7, 3), c(8, 129), c(20, 1531), c(129, 300), c(270, 33))
  shapes <- c(shapes, lapply(10:27, c, 5))
  for (shape in shapes) {
    x <- matrix(rnorm(prod(shape)), shape[1])
    for (kernel in available_kernels()) {
      runtime <- new_runtime(2, kernel)
      expect_equal(gram(x, runtime), tcrossprod(x), tolerance = 1e-13)
      expect_equal(inner_products(3e200 * t(x), runtime, 3e200), tcrossprod(x), tolerance = 1e-13)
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
      excess <- top_eigenvalue(m, new_runtime(1, kernel)) / max(values) - 1
      expect_gte(excess, 0)
      expect_lt(excess, 1e-9)
    }
  }
  expect_identical(top_eigenvalue(matrix(0, d, d)), 0)
  expect_gte(top_eigenvalue(diag(c(1e-12, rep(-1, 28)))), 1e-12)
})

test_that("a top eigenvector that the start vector misses is still found", {
  d <- 60
  start <- (seq_len(d) * sqrt(2)) %% 1 - 0.4
  basis <- qr.Q(qr(cbind(start, diag(d)[, 1])))
  m <- basis %*% (c(1, 5) * t(basis))
  expect_equal(top_eigenvalue(m, verify = FALSE), 1)
  expect_equal(top_eigenvalue(m), 5, tolerance = 1e-9)
})

test_that("a hidden eigenvalue is found however little it exceeds the visible top", {
  skip_on_cran()
  withr::local_seed(4)
  for (d in c(25, 62, 131)) {
    start <- (seq_len(d) * sqrt(2)) %% 1 - 0.4
    hidden <- qr.Q(qr(cbind(start, rnorm(d))))[, 2]
    for (leak in c(0, 1e-12, 1e-8, 1e-4)) {
      basis <- qr.Q(qr(cbind(hidden + leak * start, matrix(rnorm(d * (d - 1)), d))))
      for (top in 1 + c(2e-9, 1e-6, 0.1)) {
        rest <- runif(d - 2, 0, sample(c(0, 0.01, 0.3), 1))
        m <- basis %*% ((c(top, 1, rest) + sample(c(0, 1), 1)) * t(basis))
        excess <- top_eigenvalue(m) / eigen(m, TRUE, TRUE)$values[1] - 1
        expect_gte(excess, 0)
        expect_lt(excess, 1e-9)
      }
    }
  }
})

test_that("the path's variances are the pairs' own, however a pass splits its work", {
  skip_on_cran()
  withr::local_seed(5)
  # Several stripes and passes; then several batches, with two levels a pass.
  for (shape in list(c(2501, 3), c(601, 130))) {
    d <- shape[2]
    z <- matrix(rt(prod(shape), 3), d)
    norm <- sqrt(colSums(z^2))
    radius <- unname(quantile(norm, c(1, 1, 0.99, 0.9, 0.9, 0.8, 0.7, 0.5)))
    order <- sample(shape[1])
    pairs <- matrix(order[seq_len(even(length(order)))], 2)
    expected <- vapply(radius, function(r) {
      clipped <- t(z) / pmax(norm, r)
      a <- clipped[pairs[1, ], ]
      b <- clipped[pairs[2, ], ]
      cross <- crossprod(a * rowSums(a * b), b)
      sum <- crossprod(a * rowSums(a^2), a) + crossprod(b * rowSums(b^2), b) - cross - t(cross)
      eigen(sum, TRUE, TRUE)$values[1]
    }, 0)
    for (kernel in available_kernels()) {
      found <- pair_norms(z, norm, order, radius, new_runtime(2, kernel))
      expect_equal(found, expected, tolerance = 1e-9)
    }
    sums <- sum_tails(list(norm = c(9, norm), kept = c(FALSE, norm > 0)), radius, 1L, NULL, TRUE)
    expect_equal(c(sums$tails), vapply(radius, function(r) sum(norm[norm > r]^2), 0))
    expect_equal(sums$powers, outer(radius, 1:2, Vectorize(function(r, p) {
      sum(pmin(norm / r, 1)^(2 * p))
    })))
  }
})

test_that("weighted sums of rows are right in stripes, in tiles and on the BLAS", {
  withr::local_seed(6)
  for (shape in list(c(3001, 5), c(700, 131))) {
    x <- matrix(rnorm(prod(shape)), shape[1])
    rows <- sort(sample(shape[1], shape[1] - 50))
    pilot <- list(center = rnorm(shape[2]), scale = runif(shape[2]) + 1)
    weights <- replicate(3, rexp(length(rows)) * (runif(length(rows)) < 0.7))
    z <- scale(x[rows, ], pilot$center, pilot$scale / 2)
    block <- list(
      rows = rows, pilot = pilot, rescale = rep(2, shape[2]),
      matrices = list(a = weights[, 1], b = weights[, 2]), vectors = list(c = weights[, 3])
    )
    upper <- upper.tri(diag(shape[2]), diag = TRUE)
    for (kernel in available_kernels()) {
      sums <- weighted_sums(x, list(block, block), new_runtime(2, kernel))
      expect_equal(sums$matrices$b[upper], 2 * crossprod(z * sqrt(weights[, 2]))[upper])
      expected <- crossprod(z, weights[, 3])
      expect_equal(sums$vectors[[2]], expected)
    }
  }
})

test_that("judged rows have their own distances, whichever rows share their strip", {
  skip_on_cran()
  for (d in c(1, 7, 64, 131)) {
    x <- spiked_rows(300, d, "t")
    pilot <- clipcov(x)$pilots[[1]]
    z <- (t(x) - pilot$center) / pilot$scale
    distance <- function(metric) {
      u <- (z - metric$offset) / metric$spread
      along <- colSums((metric$factor %*% u)^2)
      unname(sqrt(if (metric$dense) along else colSums(u^2) - along))
    }
    diagonal <- 1 / seq_len(d)
    for (kernel in available_kernels()) {
      settings <- list(norm = "mahalanobis", runtime = new_runtime(2, kernel))
      judge <- function(rows) judge_rows(x, rows, pilot, settings, TRUE, diagonal)
      all <- judge(1:300)
      expect_equal(all$norm, distance(pilot$metric))
      expect_equal(all$core, distance(pilot$core))
      expect_equal(all$form, unname(colSums(diagonal * z^2)))
      expect_identical(all$kept, all$norm <= pilot$screen$cut)
      for (rows in list(300L, 278:300, 276:300, 300:1, 1:100 * 3L, integer())) {
        expect_identical(judge(rows), lapply(all, `[`, rows))
      }
    }
  }
})

test_that("a row too long to square keeps its direction, in any lane", {
  x <- matrix(1, 50, 2)
  far <- c(1L, 24L, 25L, 50L)
  x[far, ] <- rep(c(3e300, 4e300), each = 4)
  pilot <- list(center = c(0, 0), scale = c(1e-20, 1e-20))
  settings <- list(norm = "scaled", runtime = new_runtime())
  judged <- judge_rows(x, 1:50, pilot, settings, diagonal = c(1, 0))
  expect_equal(judged$norm[far], rep(1e60, 4))
  expect_equal(judged$form[far], rep(0.36e120, 4))
  expect_equal(judged$form[-far], rep(1e40, 46))
})

test_that("a bound's radius does not depend on the order of tied or far-flung lengths", {
  withr::local_seed(7)
  patterns <- list(
    abs(rt(3000, 3)), c(0, 1e-50, 1 + 1e-9 * rexp(2998)), rep(1:3, 1000), c(numeric(2990), 1:10)
  )
  for (values in patterns) {
    radius <- function(values) {
      native_tune(list(
        x = cbind(as.double(values)), rows = seq_along(values), refit = TRUE, mahalanobis = FALSE,
        pilot = list(center = 0, scale = 1, effective_rank = 1), count = 3000, log_term = 4
      ), new_runtime())$radius
    }
    found <- radius(sample(values))
    expect_identical(found, radius(sort(values)))
    expect_true(found %in% sort(values, decreasing = TRUE)[ceiling(sum(values > 0) / 2^(0:12))])
  }
})

test_that("levels that share a radius tie exactly, so rounding never chooses among them", {
  skip_on_cran()
  for (seed in 1:30) {
    x <- spiked_rows(80, 3, seed = seed)
    fit <- clipcov(x, control = clipcov_control(pilot_rows = 16, rho = 1.2))
    tied <- fit$path$radius == fit$path$radius[1]
    expect_gt(sum(tied), 2)
    expect_length(unique(fit$path$objective[tied]), 1)
  }
})

test_that("radii are order statistics of sorted, tied and patterned norms", {
  n <- 3000
  patterns <- list(1:n, n:1, c(1:(n / 2), (n / 2):1), rep(1:3, n / 3), rep(c(1, 9), c(n - 5, 5)))
  gamma <- c(0.001, 0.01, 0.25, 0.5)
  request <- list(
    center = 0, gamma = gamma, estimates = TRUE, held_out = TRUE, judged = n, proof = 1
  )
  settings <- list(
    norm = "euclidean", screen = FALSE, strict = FALSE, bare = TRUE, max_share = 0.3,
    runtime = new_runtime()
  )
  for (values in patterns) {
    pilot <- train_pilot(cbind(as.double(values)), seq_len(n), settings, request)
    expect_equal(pilot$radius * pilot$scale, sort(values)[n - round(gamma * n)])
  }
})

test_that("results do not depend on the number of threads", {
  for (shape in list(c(9000, 9), c(210000, 3), c(2400, 64), c(500, 140), c(40, 200))) {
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
