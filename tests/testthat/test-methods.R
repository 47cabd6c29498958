x <- tidy_rows(300, 6)
fit <- clipcov(x)

test_that("as.matrix, nobs and update", {
  expect_identical(as.matrix(fit), fit$cov)
  expect_equal(as.matrix(fit, cor = TRUE), cov2cor(fit$cov))
  expect_identical(nobs(fit), 300L - length(fit$outliers))
  expect_identical(update(fit, gamma = 0.25)$cov, clipcov(x, gamma = 0.25)$cov)
})

test_that("predict judges new rows", {
  new <- rbind(middle = fit$center, far = 1000, absent = NA, x[1:20, ])
  judged <- predict(fit, new)
  expect_equal(judged$distance^2, unname(mahalanobis(new, fit$center, fit$cov)))
  expect_identical(judged$outlier[1:3], c(FALSE, TRUE, NA))
  expect_identical(judged$weight[1:3], c(1, 0, NA))
  expect_identical(rownames(judged)[1:2], c("middle", "far"))
  expect_identical(which(predict(fit, x)$outlier), fit$outliers)
  expect_identical(which(predict(clipcov(x, "paired"), x)$outlier), fit$outliers)
  heavy <- predict(clipcov(x, gamma = 0.5), x)$weight
  expect_equal(mean(heavy < 1), 0.5, tolerance = 0.2)
})

test_that("on the fitted rows, predict agrees with the fit", {
  for (rows in list(x, spiked_rows(30, 70, "t", contamination = 0.1), as.matrix(swiss))) {
    for (scale in list(NULL, FALSE)) {
      own <- clipcov(rows, scale = scale)
      judged <- predict(own, rows, distance = FALSE)
      expect_identical(judged$weight, unname(own$weights))
      expect_identical(as.list(judged[c(2, 4)]), as.list(own$rows[c("score", "robust_distance")]))
    }
  }
})

test_that("predict matches columns by name", {
  expect_identical(predict(fit, data.frame(id = "a", x[, 6:1])), predict(fit, x))
  expect_identical(predict(fit, x[1, ]), predict(fit, x[1, , drop = FALSE]))
  expect_identical(nrow(predict(fit, x[0, ])), 0L)
  expect_error(predict(fit, x[, -2]), "lacks column `b`", class = "clipcov_error_columns")
})

test_that("the tidiers describe entries, the fit and rows", {
  skip_if_not_installed("generics")
  entries <- generics::tidy(fit)
  expect_identical(nrow(entries), 21L)
  expect_identical(entries$estimate, fit$cov[cbind(entries$column1, entries$column2)])
  expect_true(all(entries$conf.low < entries$estimate & entries$estimate < entries$conf.high))
  expect_identical(generics::glance(fit)$radius, certificate(fit)$radius)
  expect_identical(generics::glance(fit, kurtosis = 3)$target, "covariance")
  rows <- generics::augment(fit, data.frame(x, id = "a"))
  expect_identical(rows$.weight, fit$weights)
  expect_named(rows, c(
    colnames(x), "id", ".distance", ".weight", ".score", ".outlier",
    ".robust_distance"
  ))
  expect_identical(generics::augment(fit, newdata = x[1:3, ])$.distance, rows$.distance[1:3])
  expect_identical(generics::augment(fit), generics::augment(fit, x))
})

test_that("a fit gives its correlations as `cor`", {
  fit <- clipcov(cbind(trees, one = 1))
  expect_equal(fit$cor[1:3, 1:3], cov2cor(fit$cov[1:3, 1:3]))
  expect_identical(fit[["cor"]][4, ], c(Girth = NA, Height = NA, Volume = NA, one = 1))
  expect_true("cor" %in% names(fit))
  expect_type(fit$folds$size, "integer")
})

test_that("a level raises alarms, and names a column", {
  x <- tidy_rows(300)
  for (fit in list(clipcov(x), clipcov(x, shrink = TRUE), clipcov_chunked(list(x)))) {
    rows <- rbind(fit$center, fit$center + c(0, 12, 0), NA)
    judged <- suppressMessages(predict(fit, rows, level = 0.99))
    expect_identical(judged$outlier, c(FALSE, TRUE, NA))
    expect_identical(judged$column, c(NA, "b", NA))
  }
  expect_error(predict(fit, x, level = 99), "between 0 and 1")
})

test_that("new rows that lack a column are told so, whatever else they hold", {
  expect_error(predict(clipcov(iris[1:4]), iris[-1]), "Sepal.Length", class = "clipcov_error")
})

test_that("tools that take a fit as a list see its correlations, unless it is wide", {
  x <- tidy_rows(9000)
  stream <- update(clipcov_stream(x[1:8500, ]), x[-(1:8500), ])
  for (fit in list(clipcov(x[1:50, ]), clipcov_chunked(list(x[1:50, ])), stream)) {
    expect_equal(unclass(fit)[["cor"]], cov2cor(fit$cov))
  }
  wide <- clipcov(spiked_rows(10, 101))
  expect_null(unclass(wide)[["cor"]])
  expect_equal(wide$cor, cov2cor(wide$cov))
})
