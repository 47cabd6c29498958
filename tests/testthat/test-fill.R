# The routines under a given cell model, against their textbook forms.

example_model <- function(d) {
  shape <- 0.7^abs(outer(1:d, 1:d, "-"))
  list(
    center = matrix(as.double(1:d)), scale = 1:d / 2, shape = shape, precision = solve(shape),
    cut = 3, freedom = 1000, floor = numeric(d)
  )
}

model_rows <- function(model, n) {
  z <- matrix(rnorm(n * nrow(model$shape)), n) %*% chol(model$shape)
  t(t(z) * model$scale + drop(model$center))
}

# The regression of a row's holes on its other cells, in the model's coordinates.
regress_holes <- function(row, model) {
  z <- (row - drop(model$center)) / model$scale
  hole <- is.na(z)
  shape <- model$shape
  slope <- shape[hole, !hole, drop = FALSE] %*% solve(shape[!hole, !hole])
  z[hole] <- slope %*% z[!hole]
  conditional <- 0 * shape
  conditional[hole, hole] <- shape[hole, hole] - slope %*% shape[!hole, hole, drop = FALSE]
  list(z = z, conditional = conditional)
}

test_that("filled rows and their sums are the regression's, on every kernel", {
  skip_on_cran()
  set.seed(1)
  for (d in c(3, 13, 131)) {
    model <- example_model(d)
    n <- if (d > 100) 20 else 300
    x <- model_rows(model, n)
    x[, -1][runif(n * (d - 1)) < 0.3] <- NA
    x[5:9, ] <- model_rows(model, 5) + rep(0 * x[4, ], each = 5)
    weights <- runif(n)
    slow <- apply(x, 1, regress_holes, model)
    z <- t(sapply(slow, `[[`, "z"))
    for (kernel in available_kernels()) {
      runtime <- new_runtime(1L, kernel)
      filled <- fill_rows(x, NULL, model, runtime)$x
      expect_equal(filled, t(t(z) * model$scale + drop(model$center)))
      expect_identical(filled[!is.na(x)], x[!is.na(x)])
      sums <- filled_sums(x, NULL, model, weights, runtime)
      expect_equal(sums$total, sum(weights))
      expect_equal(drop(sums$first), colSums(weights * z))
      expect_equal(sums$second, crossprod(z * sqrt(weights)))
      expect_equal(
        sums$conditional, Reduce(`+`, Map(function(row, w) w * row$conditional, slow, weights))
      )
    }
  }
})

test_that("an incomplete row's distance and stand-in are spread as a complete row's", {
  set.seed(2)
  model <- example_model(8)
  x <- model_rows(model, 20000)
  x[, c(2, 3, 4, 8)] <- NA
  found <- fill_rows(x, NULL, model, new_runtime(1L), stand_in = TRUE)
  levels <- c(0.1, 0.5, 0.99)
  expect_equal(unname(quantile(found$distance, levels)), qchisq(levels, 8), tolerance = 0.02)
  z <- t((t(found$x) - drop(model$center)) / model$scale)
  expect_equal(mahalanobis(z, numeric(8), model$shape), found$distance)
  expect_lt(max(abs(cov(z) - model$shape)), 0.05)
})

test_that("the search ends where no single cell changes sides", {
  set.seed(3)
  model <- example_model(12)
  x <- model_rows(model, 200)
  spoilt <- sample(length(x), 150)
  x[spoilt] <- x[spoilt] + 6 * model$scale[col(x)[spoilt]]
  x[sample(length(x), 200)] <- NA
  bad <- bad_cells(x, NULL, model, new_runtime(1L))
  good <- without_cells(x, bad)
  residual <- function(position) {
    at <- arrayInd(position, dim(x))
    fit <- regress_holes(replace(good[at[1], ], at[2], NA), model)
    z <- (x[position] - model$center[at[2]]) / model$scale[at[2]]
    (z - fit$z[at[2]]) / sqrt(fit$conditional[at[2], at[2]])
  }
  expect_equal(bad$residual, vapply(bad$position, residual, 0), tolerance = 1e-6)
  expect_gt(min(abs(bad$residual)), 3)
  expect_lt(mean(abs(vapply(which(!is.na(good)), residual, 0)) > 3), 0.005)
  expect_gt(mean(spoilt[!is.na(x[spoilt])] %in% bad$position), 0.97)
})

test_that("a sentinel is one bad cell, and a wholly wild row has none", {
  set.seed(4)
  model <- example_model(10)
  x <- model_rows(model, 2)
  x[1, 4] <- 1e308
  x[2, ] <- 1e3 * rnorm(10)
  expect_identical(bad_cells(x, NULL, model, new_runtime(1L))$position, 7)
  x[1, 5] <- NA
  expect_true(all(is.finite(unlist(fill_rows(x, NULL, model, new_runtime(1L), TRUE)))))
})

test_that("the routines do not depend on the thread count", {
  set.seed(5)
  model <- example_model(40)
  x <- model_rows(model, 8000)
  x[sample(length(x), 30000)] <- NA
  run <- function(threads) {
    runtime <- new_runtime(threads)
    list(
      fill_rows(x, NULL, model, runtime, TRUE), filled_sums(x, NULL, model, NULL, runtime),
      bad_cells(x, NULL, model, runtime)
    )
  }
  expect_identical(run(1L), run(2L))
})
