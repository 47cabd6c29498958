x <- tidy_rows(400)

test_that("the layout of each printout is kept", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_snapshot({
    saved$fit
    summary(saved$fit)
    saved$covariance
    confint(saved$fit, "correlations")
    prcomp(saved$fit)
    clipcov_control(folds = rep(1:3, 5), threads = 1, seed = NULL, kernel = "portable")
  })
})

# The words of a printout, with every number as N.
words <- function(object) {
  text <- gsub("-?[0-9][0-9,]*([.][0-9]+)?(e[-+][0-9]+)?", "N", printed(object))
  writeLines(strwrap(text, 80))
}

test_that("the wording of each kind of fit is kept", {
  expect_snapshot({
    words(clipcov(x, gamma = 0.25))
    words(clipcov(x, gamma = 0.25, groups = rep(c("u", "v"), 200)))
    words(confint(clipcov(x), "variances", method = "approximate"))
  })
})

test_that("print names the rows set aside, and leaves the tuning to summary()", {
  rownames(x) <- paste0("case", 1:400)
  fit <- clipcov(x, gamma = 1 / 16)
  text <- printed(fit)
  expect_match(text, paste0(length(fit$outliers), " rows set aside.*: case", fit$outliers[1], ","))
  expect_match(text, paste(sum(fit$weights %% 1 > 0), "rows clipped"))
  expect_match(text, "at least 95%.*of the clipped covariance.*independent rows")
  expect_no_match(text, "gamma|MinUpper|envelope")
  expect_output(expect_invisible(print(fit)))
  numbered <- data.frame(x, row.names = 1:400)
  expect_match(printed(clipcov(numbered[400:1, ])), "screen, by row name: [0-9]")
  expect_no_match(printed(clipcov(numbered)), "by row name")
  expect_match(printed(clipcov_chunked(list(x[1:99, ], x[-(1:99), ]))), "row [0-9]+ of chunk 1")
  expect_match(printed(clipcov_plain(x[-1, ] - 5)), "as published.*1 row left out")
  expect_match(printed(clipcov(spiked_rows(30, 9), shrink = TRUE)), "all 9.*Shrunk")
  expect_match(printed(summary(clipcov_plain(x[1:40, ] - 5))), "does not apply")
  expect_match(printed(clipcov(x, weights = 0:399)), "weighted.*1 row left out for a weight")
})

test_that("the summary's objective is the sum of the columns beside it", {
  lines <- capture.output(summary(clipcov(x)))
  last <- scan(text = sub("<- chosen", "", grep("^ +0.5 ", lines, value = TRUE)), quiet = TRUE)
  expect_equal(last[3] + last[5], last[6], tolerance = 0.01)
})

test_that("a large share set aside is noted, with the columns that differ", {
  expect_no_match(printed(clipcov(x)), "screen = FALSE")
  x[seq(1, 400, by = 7), "b"] <- x[seq(1, 400, by = 7), "b"] + 100
  blame <- "Farthest out in `b`\\..*% of the rows were set aside.*screen = FALSE"
  expect_match(printed(clipcov(x)), blame)
  chunks <- list(x[1:150, ], x[-(1:150), 3:1])
  grouped <- lapply(chunks, function(rows) data.frame(rows, g = c("u", "v")))
  for (fit in list(
    clipcov_chunked(chunks), clipcov_chunked(grouped, groups = "g"),
    clipcov_chunked(lapply(chunks, replace, 2:5, NA), na.action = na.pass),
    clipcov_chunked(chunks, center = "paired", control = clipcov_control(max_share = 0.45))
  )) {
    expect_match(printed(fit), blame)
  }
})

test_that("shrinkage is suggested where columns are many beside the rows", {
  wide <- spiked_rows(60, 20)
  expect_match(printed(clipcov(wide)), "shrink = TRUE")
  expect_no_match(printed(clipcov(wide, shrink = TRUE)), "shrink = TRUE")
  expect_no_match(printed(clipcov(spiked_rows(600, 20))), "shrink = TRUE")
})

test_that("a fit with no certificate says why, and still gives its estimates", {
  fit <- clipcov(x, cluster = rep(1:40, 10), control = clipcov_control(3))
  for (shown in list(fit, summary(fit), prcomp(fit), prcomp(fit, scale. = TRUE))) {
    expect_match(printed(shown), "because .*cluster")
    expect_no_match(printed(shown), "probability at least")
  }
  expect_equal(prcomp(fit)$sdev^2, eigen(fit$cov)$values)
  expect_error(confint(fit), "approximate", class = "clipcov_error_certificate")
  expect_error(prcomp(fit, kurtosis = 3), class = "clipcov_error_certificate")
  skip_if_not_installed("generics")
  expect_message(entries <- generics::tidy(fit), "no certificate")
  expect_true(all(is.na(entries$conf.low) & entries$std.error > 0))
  expect_identical(entries$estimate[1:3], unname(diag(fit$cov)))
  expect_identical(generics::glance(fit)$radius, NA_real_)
})

test_that("the printout points only to calls that work", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  clustered <- data.frame(x, id = rep(1:40, 10))
  fits <- list(
    clipcov(x), clipcov(clustered, cluster = "id"), clipcov_chunked(list(x)),
    clipcov_chunked(list(clustered), cluster = "id"), saved$fit,
    clipcov_chunked(list(replace(x, 1:9, NA)), na.action = na.pass)
  )
  works <- function(code) !inherits(try(code, silent = TRUE), "try-error")
  for (fit in fits) {
    more <- sub(".*More:", "", printed(fit))
    expect_identical(grepl("confint", more), works(confint(fit, method = "approximate")))
    expect_identical(grepl("certificate", more), works(certificate(fit)))
  }
})

test_that("the printed guarantee gives factors on the variances, rounded outward", {
  bound <- certificate(clipcov(x))
  line <- function(lower, upper) {
    bound[c("lower", "upper")] <- list(diag(lower * diag(bound$cov)), diag(upper * diag(bound$cov)))
    paste(guarantee_line(bound), collapse = " ")
  }
  expect_match(line(c(0.569, 0.7, 0.9), c(1.1, 1.41, 1.2)), "between 0.56 and 1.5 times its")
  expect_match(line(c(-1, 0.7, 0.9), 1.19), "at most 1.2 times.*2 columns at least 0.7 times")
  expect_no_match(line(-1, 2), "between|least 0|outside|roughly")
  expect_match(line(0.1, c(2, 0.5, 2)), "outside the certified limits for the variance of `b`\\.")
  bound$upper[1, 2] <- bound$upper[2, 1] <- 2 * sum(diag(bound$upper))
  expect_match(printed(bound), "in some direction, the estimate lies outside")
})

test_that("the envelope is printed only where it is a bound of its own", {
  expect_no_match(printed(certificate(clipcov(x))), "envelope")
  expect_match(printed(certificate(clipcov_plain(scale(x)))), "envelope")
})

test_that("a summary leads with standard deviations and correlations", {
  expect_match(printed(summary(clipcov(x))), "^[^:]*:[^:]*Standard deviations:[^:]*Correlations:")
})

test_that("a summary saved by version 0.1.0 still prints", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  about <- summary(saved$covariance)
  expect_identical(
    printed(replace(about, "certificate", list(saved$covariance))), printed(about)
  )
})

test_that("augment() keeps row names, and knows groups and formulas", {
  skip_if_not_installed("generics")
  expect_identical(generics::augment(clipcov(trees), trees)[[1]], trees$Girth)
  expect_identical(generics::augment(clipcov(swiss), swiss)$.rownames, rownames(swiss))
  flowers <- iris
  flowers$Petal.Width[3] <- NA
  fit <- clipcov(~ log(Sepal.Length) + Petal.Width, flowers, groups = Species, na.action = na.omit)
  rows <- generics::augment(fit, flowers)
  expect_identical(rows$.distance, predict(fit, flowers)$distance)
  expect_identical(generics::augment(fit)$.distance, rows$.distance)
  expect_identical(which(is.na(rows$.weight)), 3L)
  new <- generics::augment(fit, newdata = iris[51:52, 1:4], groups = "versicolor")
  expect_identical(new$.distance, rows$.distance[51:52])
  expect_identical(new$.rownames, c("51", "52"))
})

test_that("a share of the weight is not called a share of the rows", {
  x <- withr::with_seed(1, matrix(rnorm(2000), 1000)) + rep(c(50, 0), c(600, 400))
  fit <- clipcov(x, weights = rep(c(0.1, 1), c(600, 400)))
  expect_match(printed(fit), "600 rows set aside.*Note: 13% of the weight was set aside")
})
