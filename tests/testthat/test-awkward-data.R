x <- tidy_rows(200, 4)
clean <- clipcov(x)
every_norm <- list(NULL, FALSE, TRUE)

test_that("sentinels are set aside and nothing overflows", {
  for (sentinel in c(-9999, 1e308, -.Machine$double.xmax)) {
    marked <- x
    marked[c(1, 50), ] <- sentinel
    marked[c(2, 120), 2] <- -sentinel
    for (scale in every_norm) {
      fit <- clipcov(marked, scale = scale)
      expect_sound(fit)
      expect_setequal(fit$outliers, c(1, 2, 50, 120, clean$outliers))
      expect_lt(relative_error(fit$cov, clean$cov), 0.1)
    }
    expect_sound(clipcov(marked, "paired"))
    expect_sound(clipcov(marked, screen = FALSE, select = "lepski"))
    expect_sound(clipcov_plain(marked - 5))
    expect_true(all(predict(clean, marked[1:2, ])$outlier))
  }
})

test_that("sentinel rows are set aside beside an intercept and a rare indicator", {
  for (sentinel in c(-9999, 1e308)) {
    marked <- cbind(x, one = 1, rare = 1:200 %% 25 == 0)
    marked[seq(3, 200, 20), ] <- sentinel
    for (scale in every_norm) {
      fit <- clipcov(marked, scale = scale)
      expect_setequal(fit$outliers, c(seq(3, 200, 20), clean$outliers))
      expect_lt(fit$cov["one", "one"], 1e-10)
      expect_gt(fit$cov["rare", "rare"], 0.02)
    }
  }
})

test_that("sentinels are set aside where columns outnumber rows", {
  wide <- spiked_rows(30, 100)
  wide[1:2, ] <- 1e308
  wide[3, 5] <- -9999
  for (scale in every_norm) {
    fit <- clipcov(wide, scale = scale)
    expect_sound(fit)
    expect_identical(fit$outliers, 1:3)
  }
})

test_that("a row-number column hides no outlier", {
  rows <- withr::with_seed(1, matrix(rnorm(3000), 1000))
  bad <- seq(7L, 1000L, 50L)
  rows[bad, ] <- rows[bad, ] + 30
  expect_identical(suppressWarnings(clipcov(cbind(1:1000, rows)))$outliers, bad)
})

test_that("a mostly tied column keeps its variance", {
  tied <- c(2, 2, 7, 2, 2, 11, 2, 2, 5, 2)
  expect_gt(c(clipcov(tied)$cov), 0.5 * var(tied))
})

test_that("out-of-range codes among yes/no answers are set aside", {
  withr::local_seed(1)
  found <- replicate(10, {
    answers <- matrix(1 + rbinom(55 * 17, 1, 0.04), 55)
    answers[1:3, 1:9] <- sample(3:5, 27, TRUE)
    sum(1:3 %in% suppressWarnings(clipcov(answers))$outliers)
  })
  expect_gte(sum(found), 28)
})

test_that("extreme units scale the fit, or are a clear error", {
  skip_on_cran()
  for (unit in c(1e-100, 1e100, 1e-140, 1e140)) {
    fit <- clipcov(x * unit)
    expect_equal(fit$cov / unit^2, clean$cov)
    expect_equal(certificate(fit)$radius / unit^2, certificate(clean)$radius)
    expect_identical(fit[c("gamma", "outliers")], clean[c("gamma", "outliers")])
    expect_equal(confint(fit, "cor")[, ], confint(clean, "cor")[, ])
    expect_equal(clipcov_plain((x - 5) * unit)$cov / unit^2, clipcov_plain(x - 5)$cov)
  }
  expect_error(clipcov(x * 1e200), "too large", class = "clipcov_error_range")
  expect_error(clipcov(x * 1e-200), "too small", class = "clipcov_error_range")
})

test_that("units too far apart for one scale are refused by the Euclidean norm alone", {
  withr::local_seed(1)
  tiny <- 1e-90 * rnorm(80)
  for (x in list(cbind(tiny, huge = 1e90 * rnorm(80)), cbind(tiny, rare = rep(1:0, c(8, 72))))) {
    expect_error(clipcov(x, scale = FALSE), "comparable units", class = "clipcov_error_range")
    expect_equal(diag(clipcov(x)$cov) / diag(cov(x)), c(1, 1), tolerance = 0.1, ignore_attr = TRUE)
  }
  shrunk <- clipcov(cbind(tiny, huge = 1e90 * rnorm(80), constant = 7), shrink = TRUE)
  expect_equal(sum(prcomp(shrunk, scale. = TRUE)$sdev^2), 3)
})

test_that("a huge mean costs only the input's own rounding", {
  expect_equal(clipcov(x + 1e9)$cov, clean$cov, tolerance = 1e-6)
})

test_that("constant and collinear columns give a singular fit", {
  skip_on_cran()
  extended <- cbind(x, one = 1, pi = pi * 1e6, copy = x[, 1], sum = x[, 1] + x[, 2])
  for (scale in every_norm) {
    for (center in list(TRUE, "paired")) {
      fit <- clipcov(extended, center, scale)
      expect_sound(fit)
      expect_true(all(fit$cov[c("one", "pi"), ] == 0))
      expect_equal(fit$cov["copy", ], fit$cov["a", ])
    }
  }
  expect_error(as.matrix(fit, cor = TRUE), "`one`, `pi`.*shrink = TRUE")
  collinear <- clipcov(extended[, -(5:6)])
  expect_error(predict(collinear, extended), "shrink = TRUE", class = "clipcov_error_singular")
  expect_named(
    predict(collinear, extended, FALSE), c("weight", "score", "outlier", "robust_distance")
  )
  zeros <- clipcov(matrix(0, 20, 3))
  expect_sound(zeros)
  expect_identical(zeros$cov, matrix(0, 3, 3))
  expect_match(printed(summary(zeros)), "too wide")
})

test_that("discrete and sparse data keep their variances", {
  skip_on_cran()
  for (seed in 1:3) {
    withr::local_seed(seed)
    n <- 400
    cases <- list(
      likert = matrix(sample(5, 6 * n, TRUE, c(1, 2, 12, 3, 2)), n),
      binary = matrix(rbinom(5 * n, 1, 0.1), n),
      dummies = diag(12)[sample(12, n, TRUE), ],
      mixed = cbind(matrix(rnorm(2 * n, sd = 0.05), n), rbinom(n, 1, 0.05)),
      zero_rows = matrix(rnorm(4 * n), n) * (runif(n) < 0.2),
      some_zero_rows = matrix(rnorm(2 * n), n) * (runif(n) < 0.6),
      counts = matrix(rpois(8 * n, 0.15), n),
      repeated = matrix(rnorm(20 * 40), 40)[rep(1:40, 10), ],
      positive_or_zero = matrix(rexp(10 * n), n) * (runif(n) < 0.75),
      balanced = cbind(rnorm(n), rep(0:1, n / 2)),
      percentages = round(100 * prop.table(matrix(rgamma(4 * n, 5), n), 1), 1),
      resampled = matrix(rnorm(20 * n), n)[sample(n, replace = TRUE), ]
    )
    for (data in cases) {
      for (scale in every_norm) {
        fit <- expect_silent(clipcov(data, scale = scale))
        expect_sound(fit)
        expect_lte(length(fit$outliers), 4)
        expect_gt(min(diag(fit$cov) / diag(cov(data))), 0.7)
      }
    }
  }
})

test_that("a column that varies in one row only has a variance", {
  for (scale in every_norm) {
    expect_gt(clipcov(cbind(x, 1:200 == 3), scale = scale)$cov[5, 5], 0)
    expect_gt(clipcov(1:200 == 3, scale = scale)$cov[1, 1], 0)
  }
})

test_that("a few rows among equal ones keep their variance", {
  withr::local_seed(8)
  for (scale in every_norm) {
    for (ones in c(1, 3, 7)) {
      event <- rep(1:0, c(ones, 200 - ones))
      expect_equal(clipcov(event, scale = scale)$cov[1, 1], var(event), tolerance = 0.02)
    }
    rare <- 5 + matrix(rnorm(4000), 200) * (1:200 <= 12)
    expect_equal(sum(diag(clipcov(rare, scale = scale)$cov)), sum(diag(cov(rare))), tolerance = 0.1)
  }
})

test_that("the screen treats rows at the centre alike in any order", {
  wide <- rbind(sin(1:200), matrix(0, 99, 200))
  fits <- lapply(list(1:100, 100:1), function(rows) {
    suppressWarnings(clipcov(wide[rows, ], center = FALSE))
  })
  expect_equal(fits[[1]]$weights, rev(fits[[2]]$weights))
})

test_that("rows whose squares underflow, among ordinary ones, give a fit", {
  tiny <- c(2.2, -0.86, 0.24, -0.76) * 1e-100
  tinier <- c(4.9e-30, 5.6, 1, 12, -1.7, -5.6) * 1e-171
  values <- c(tiny, tinier, 0.2, -0.83, -1.8, -2.5, 0.88, -0.21)
  values <- values[c(1, 11, 5, 2, 12, 13, 6, 3, 7, 14, 4, 8, 15, 16, 9, 10)]
  for (scale in every_norm) {
    fit <- clipcov(values, scale = scale, screen = FALSE, control = clipcov_control(folds = 4))
    expect_gt(fit$cov[1, 1], 0)
    expect_lte(fit$cov[1, 1], 1.25 * var(values))
  }
})

test_that("one column and far more columns than rows give a fit", {
  expect_equal(c(clipcov(qnorm(ppoints(500)))$cov), 1, tolerance = 0.03)
  wide <- clipcov(spiked_rows(10, 300))
  expect_sound(wide)
  expect_identical(qr(wide$cov)$rank, 9L)
})

test_that("sorted rows are fitted as well as shuffled ones", {
  rows <- spiked_rows(3000, 5, "t", df = 8, contamination = 0.1)
  for (key in list(rows[, 1], rowSums(rows^2))) {
    fit <- clipcov(rows[order(key), ])
    expect_lt(relative_error(fit$cov, clipcov(rows)$cov), 0.05)
  }
})

test_that("very different units get a note where they matter", {
  expect_match(printed(clipcov(state.x77, scale = FALSE)), "spreads differ")
  expect_no_match(printed(clipcov(state.x77)), "spreads differ")
  expect_no_match(printed(clipcov(state.x77, scale = TRUE)), "spreads differ")
  expect_no_match(printed(clean), "spreads differ")
})

test_that("an obvious mean gives a warning where it is assumed away", {
  expect_warning(clipcov_plain(x), class = "clipcov_warning_mean")
  expect_warning(clipcov(x, center = FALSE), class = "clipcov_warning_mean")
  expect_silent(clipcov(x, center = rep(5, 4)))
  expect_silent(clipcov_plain(qexp(ppoints(5000)) - 1, gamma = 0.5))
})

test_that("a fold that is wholly unlike the others is no silent failure", {
  labels <- rep(1:5, 40)
  x[labels == 1, ] <- x[labels == 1, ] + 1000
  fit <- clipcov(x, control = clipcov_control(labels))
  expect_sound(fit)
  expect_true(all(fit$weights[labels == 1] == 0))
  expect_lt(certificate(fit)$envelope, Inf)
  expect_error(
    clipcov(x, control = clipcov_control(labels == 1, refit = FALSE)),
    class = "clipcov_error_screen"
  )
})
