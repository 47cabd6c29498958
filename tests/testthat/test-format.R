# The file holds clipcov(longley[, 1:3], scale = TRUE) and two of its
# certificates, as format 1 saved them. Never regenerate it.
saved <- readRDS(test_path("fixtures", "format-1.rds"))

test_that("objects saved in format 1 open whole, and every method works", {
  withr::local_pdf(NULL)
  fit <- saved$fit
  expect_identical(c(fit$format, saved$clipped$format), c(1L, 1L))
  expect_match(printed(fit), "16 rows, 3 columns")
  expect_match(printed(summary(fit)), "chosen")
  expect_match(printed(summary(saved$covariance)), "no finite upper bound")
  numbers <- c("target", "cov", "center", "lower", "upper", "radius", "envelope", "n.obs")
  expect_equal(certificate(fit)[numbers], saved$clipped[numbers], tolerance = 1e-11)
  again <- certificate(fit, kurtosis = 3)
  expect_equal(again[numbers], saved$covariance[numbers], tolerance = 1e-11)
  expect_identical(check_format(saved$covariance)$population, again$population)
  expect_equal(confint(saved$clipped), confint(fit))
  expect_equal(predict(fit, longley), saved$predicted)
  expect_equal(prcomp(fit)$sdev^2, eigen(fit$cov)$values)
  expect_identical(plot(fit), fit$path)
  expect_identical(nrow(plot(fit, "rows")), 16L)
})

test_that("an object from a later format asks for an update", {
  saved$fit$format <- saved$clipped$format <- 99L
  expect_error(print(saved$fit), "format 99", class = "clipcov_error_format")
  expect_error(confint(saved$clipped), "Update the package")
})

# Fits of four kinds from version 0.1.0, each with what that version predicted and
# certified from it, and a control object. Never regenerate the file.
kinds <- readRDS(test_path("fixtures", "format-1-kinds.rds"))

test_that("every kind of format 1 fit predicts and certifies as it did", {
  numbers <- c("lower", "upper", "radius", "envelope")
  for (kind in kinds$fits) {
    fit <- kind$fit
    expect_equal(predict(fit, kinds$new), kind$predicted)
    expect_equal(certificate(fit, delta = 0.01)[numbers], kind$strict)
    bound <- suppressWarnings(certificate(fit, kurtosis = 3, contamination = 0.01))
    expect_equal(bound[numbers], kind$covariance)
    expect_identical(outliers(fit), fit$outliers)
    expect_error(outliers(fit, 0.975), "Refit")
    expect_match(printed(summary(fit)), "300 rows")
  }
  expect_true(any(kinds$fits$screened$predicted$outlier))
})

test_that("a control saved by version 0.1.0 still works", {
  expect_identical(
    clipcov(swiss, control = kinds$control)$bounds,
    clipcov(swiss, control = clipcov_control(3))$bounds
  )
})

# Twelve kinds of fit from version 0.2.0, with what that version made of them. Never regenerate
# the file.
second <- readRDS(test_path("fixtures", "format-2.rds"))

test_that("every kind of format 2 fit predicts, certifies and prints as it did", {
  withr::local_pdf(NULL)
  numbers <- c("lower", "upper", "radius", "envelope")
  for (kind in second$fits) {
    fit <- kind$fit
    groups <- if (!is.null(fit$centers)) 100000L
    expect_equal(predict(fit, second$new, groups = groups), kind$predicted)
    limits <- confint(fit, "correlations", method = "approximate")
    expect_equal(limits[, 1:2], kind$approximate, tolerance = 0.05)
    if (!is.null(kind$certificate)) {
      expect_equal(certificate(fit, delta = 0.01)[numbers], kind$certificate[numbers])
      bound <- suppressWarnings(certificate(fit, kurtosis = 5))
      expect_equal(bound[numbers], kind$covariance[numbers])
      expect_match(printed(summary(kind$certificate)), "at least 99%")
      expect_equal(confint(kind$certificate), confint(fit, level = 0.99), ignore_attr = TRUE)
    }
    expect_match(printed(summary(fit)), "120 rows")
    call_every_method(fit, list(x = second$new, design = list(groups = groups)))
  }
  expect_match(printed(second$components), "Robust principal components")
  scores <- predict(second$components, second$new[1, , drop = FALSE])
  expect_equal(scores[1, ], second$components$x[1, ])
  expect_identical(clipcov(trees, control = second$control)$bounds$options, 3L)
})
