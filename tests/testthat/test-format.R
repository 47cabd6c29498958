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
  skip_on_cran()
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
  skip_on_cran()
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
  }
  expect_match(printed(second$components), "Robust principal components")
  scores <- predict(second$components, second$new[1, , drop = FALSE])
  expect_equal(scores[1, ], second$components$x[1, ])
  expect_identical(clipcov(trees, control = second$control)$bounds$options, 3L)
})

# Fits, streams and other objects from version 0.3.0, with what that version made of them. Never
# regenerate the file.
third <- readRDS(test_path("fixtures", "format-3.rds"))

test_that("every kind of format 3 fit and stream predicts and certifies as it did", {
  for (kind in c(third$fits, third$streams)) {
    fit <- kind$fit
    expect_identical(fit$format, 3L)
    expect_equal(predict(fit, kind$new, FALSE, groups = kind$groups), kind$predicted)
    if (is.null(kind$certificate)) {
      expect_error(certificate(fit), class = "clipcov_error_certificate")
    } else {
      expect_equal(certificate(fit, delta = 0.01)[names(kind$certificate)], kind$certificate)
    }
    if (!is.null(kind$covariance)) {
      expect_equal(suppressWarnings(certificate(fit, kurtosis = 5))$radius, kind$covariance)
    }
  }
  clipped <- third$certificates$clipped
  expect_equal(confint(clipped), confint(third$fits$default$fit), ignore_attr = TRUE)
  expect_match(printed(summary(third$certificates$covariance)), "at least 95%")
  expect_match(printed(third$components), "Robust principal components")
  new <- third$fits$default$new
  expect_equal(predict(third$components, new), predict(prcomp(third$fits$default$fit), new))
  fixed <- vapply(third$fits, function(kind) check_format(kind$fit)$settings$fixed_split, NA)
  expect_named(which(fixed), "frequencies")
  expect_identical(clipcov(trees, control = third$control)$bounds$options, 3L)
})

test_that("every method works on fits of formats 2 and 3", {
  skip_on_cran()
  withr::local_pdf(NULL)
  for (kind in second$fits) {
    groups <- if (!is.null(kind$fit$centers)) 100000L
    call_every_method(kind$fit, list(x = second$new, design = list(groups = groups)))
  }
  for (kind in c(third$fits, third$streams)) {
    limits <- confint(kind$fit, "variances", method = "approximate")
    expect_equal(limits[, 1:2], kind$approximate, tolerance = 0.15)
    case <- list(x = kind$new, design = list(groups = kind$groups))
    withr::with_seed(1, call_every_method(kind$fit, case))
  }
})

test_that("a format 3 stream goes on, with the option and the sums that its bounds had", {
  for (kind in third$streams) {
    expect_equal(update(kind$fit, third$more[0, ])$cov, kind$fit$cov)
    stream <- update(kind$fit, third$more[1:100, ])
    expect_identical(stream$format, current_format)
    expect_equal(stream$cov, kind$updated$cov, tolerance = 0.05)
    expect_lt(max(abs(stream$center - kind$updated$center)), 0.1)
    expect_equal(stream$n.obs, kind$updated$n.obs, tolerance = 0.01)
    # The first stream trains its first pilot only now.
    if (!is.null(kind$certificate)) {
      expect_equal(certificate(stream, delta = 0.01)[c("lower", "upper")], kind$recertified)
    }
    later <- update(stream, third$more[101:700, ])
    expect_equal(later$cov, update(kind$fit, third$more)$cov)
    expect_lt(correlations(later)$p.value, 0.01)
  }
})

test_that("the bounds of a late format 3 stream go on into the next epoch", {
  skip_on_cran()
  stream <- update(third$streams$late$fit, third$more[rep(1:700, 12), ])
  expect_identical(stream$bounds$splits[[1]]$eligible, 9000 + 8400 - 8192)
  stream <- update(stream, third$more[rep(1:700, 170), ])
  expect_equal(stream$bounds$splits[[1]]$surcharge, log(10 * 11 / 6))
})

test_that("a format 3 fit to rows that `na.action` filled in has no certificate", {
  for (fit in third$filled) {
    expect_error(certificate(fit), "`na.action` filled in", class = "clipcov_error_certificate")
    expect_identical(check_format(fit)$bounds$lower, fit$bounds$lower)
    expect_match(printed(summary(fit)), "3 missing values")
  }
  expect_error(certificate(update(third$filled$stream, 1:3)), "`na.action` filled in")
})

test_that("every function that reads a fit checks its format", {
  withr::local_pdf(NULL)
  fit <- replace(third$fits$default$fit, "format", 99L)
  readers <- c(
    as.matrix, biplot, certificate, coef, confint, correlations, means, model.frame, monitor,
    outliers, plot, prcomp, predict, print, screeplot, summary, variance_checks, vcov,
    function(fit) derive(fit, diag), function(fit) confint(fit, method = "approximate"),
    function(fit) correlations(third$fits$default$fit, against = fit),
    function(fit) monitor(replace(third$components, "fit", list(fit))),
    function(fit) update(replace(third$streams$early$fit, "format", 99L), 1:2)
  )
  if (requireNamespace("generics", quietly = TRUE)) {
    readers <- c(readers, generics::tidy, generics::glance, generics::augment)
  }
  for (read in readers) expect_error(read(fit), class = "clipcov_error_format")
})
