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

lines_of <- function(fit) capture.output(print(fit))

test_that("print counts the rows, and leaves the tuning to summary()", {
  skip_on_cran()
  rownames(x) <- paste0("case", 1:400)
  fit <- clipcov(x, gamma = 1 / 16)
  farthest <- rownames(x)[which.max(fit$rows$robust_distance)]
  expect_match(printed(fit), paste(length(fit$outliers), "rows set aside as outliers:", farthest))
  expect_match(printed(summary(fit)), paste(fit$counts[["clipped"]], "rows clipped"))
  expect_no_match(printed(fit), "gamma|MinUpper|envelope")
  expect_output(expect_invisible(print(fit)))
  expect_error(print(fit, digits = 0), "`digits`", class = "clipcov_error")
  numbered <- data.frame(x, row.names = 1:400)
  expect_match(printed(clipcov(numbered[400:1, ])), "outliers, by row name: [0-9]")
  expect_no_match(printed(clipcov(numbered)), "by row name")
  expect_match(printed(clipcov_chunked(list(x[1:99, ], x[-(1:99), ]))), "row [0-9]+ of chunk 1")
  expect_match(printed(replace(fit, "data", list(NULL))), "outliers: case[0-9]+, case")
  expect_match(printed(clipcov_plain(x[-1, ] - 5)), "as published.*1 row left out")
  expect_match(printed(clipcov(spiked_rows(30, 19), shrink = TRUE)), "shrunk.*of 19 columns")
  expect_match(printed(summary(clipcov_plain(x[1:40, ] - 5))), "does not apply")
  expect_match(printed(clipcov(x, weights = 0:399)), "weighted.*1 row left out for a weight")
})

test_that("the table has the fit's means, spreads and correlations, and the plain spreads", {
  fit <- clipcov(x)
  row <- scan(text = sub("^c", "", grep("^c ", lines_of(fit), value = TRUE)), quiet = TRUE)
  spreads <- c(sqrt(fit$cov[3, 3]), sd(x[, 3]))
  expect_lt(max(abs(row - c(fit$center[3], spreads, fit$cor[3, ]))), 0.0051)
  expect_equal(plain_sds(clipcov(x, weights = 1:400)), unname(sqrt(diag(cov.wt(x, 1:400)$cov))))
  group <- factor(rep(1:2, 200))
  expect_equal(plain_sds(clipcov(x, groups = group)), unname(sigma(lm(x ~ group))))
  expect_identical(plain_sds(clipcov(cbind(x, 0.1)))[4], 0)
  x[1:9] <- NA
  expect_equal(plain_sds(clipcov(x, na.action = na.pass))[1], sd(x[, 1], na.rm = TRUE))
})

test_that("numbers keep the precision of their spread, at any size", {
  expect_identical(
    to_precision(c(1956.547, -1e-4, 5, 1.234e-30, 1.234e30, NA), c(3.4, 1, 0, 1e-30, 1e30, 1)),
    c("1956.55", "0.00", "5.00", "1.23e-30", "1.23e+30", "NA")
  )
  expect_identical(to_precision(c(99, 78.65), 10, 4L, trim = TRUE), c("99", "78.65"))
  expect_identical(format_count(c(0, 999, 1000, 1234567)), c("0", "999", "1,000", "1,234,567"))
})

test_that("each fit says what it estimates", {
  for (show in list(identity, summary)) {
    expect_match(printed(show(clipcov(x))), "estimates the main body's covariance")
    expect_match(printed(show(clipcov(x, screen = FALSE))), "estimates the population's covariance")
    expect_match(printed(show(clipcov(x, screen = "strict"))), "Gaussian-like bulk's scatter")
  }
})

test_that("a printout fits on a screen, whatever the table", {
  withr::local_seed(1)
  long <- function(count) paste0(strrep("a long name ", 9), seq_len(count))
  wild <- matrix(rlnorm(6000, 0, 2), 200, dimnames = list(long(200), long(30))) * 1e-30
  wild[sample(6000, 40)] <- 1e100
  holed <- replace(wild, sample(6000, 40), NA)
  fits <- suppressWarnings(list(
    clipcov(wild), clipcov(wild[1:20, ], scale = FALSE), clipcov(wild[, 1]),
    clipcov(holed, na.action = na.pass, cells = TRUE, weights = 0:199, groups = rep(1:8, 25)),
    clipcov(ts(holed), "paired", na.action = na.omit, shrink = TRUE),
    clipcov(wild, screen = "strict", frequencies = 1000 * 0:199),
    clipcov_chunked(list(holed), na.action = na.omit), clipcov(matrix(0, 20, 40))
  ))
  for (fit in fits) {
    lines <- lines_of(fit)
    expect_lte(length(lines), 25)
    expect_lte(max(nchar(lines)), 80)
    expect_lte(sum(startsWith(lines, "Note:")), 2)
  }
  expect_gt(sum(startsWith(lines_of(summary(fits[[1]])), "Note:")), 2)
})

test_that("printing does not refit", {
  skip_on_cran()
  fit <- clipcov(x)
  withr::defer(suppressMessages(untrace("screening_pilot", where = asNamespace("clipcov"))))
  suppressMessages(
    trace("screening_pilot", quote(stop("refit")), print = FALSE, where = asNamespace("clipcov"))
  )
  expect_output(print(fit), "set aside")
  expect_error(printed(summary(fit)), "refit")
})

test_that("the summary's objective is the sum of the columns beside it", {
  lines <- capture.output(summary(clipcov(x)))
  last <- scan(text = sub("<- chosen", "", grep("^ +0.5 ", lines, value = TRUE)), quiet = TRUE)
  expect_equal(last[3] + last[5], last[6], tolerance = 0.01)
})

test_that("a large share set aside is noted, with the columns that differ", {
  expect_no_match(printed(clipcov(x)), "of the rows were set aside")
  x[seq(1, 400, by = 7), "b"] <- x[seq(1, 400, by = 7), "b"] + 100
  blame <- "(farthest out in `b`:|[(]b = 10).*% of the rows were set aside.*screen = FALSE"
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
  expect_no_match(printed(fit), "ertifi")
  for (shown in list(summary(fit), prcomp(fit), prcomp(fit, scale. = TRUE))) {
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
    expect_identical(grepl("correlations", more), works(correlations(fit)))
    expect_true(!grepl("certificate", more) || works(certificate(fit)))
  }
})

test_that("the envelope is printed only where it is a bound of its own", {
  expect_no_match(printed(certificate(clipcov(x))), "envelope")
  expect_match(printed(certificate(clipcov_plain(scale(x)))), "envelope")
})

test_that("a summary adds the covariances and standard errors", {
  expect_match(printed(summary(clipcov(x))), "plain sd correlations.*Covariance:.*Standard errors")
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

test_that("tidy() labels approximate errors beside certified limits", {
  skip_if_not_installed("generics")
  fit <- clipcov(x[, 1:2])
  for (parm in c("covariances", "correlations")) {
    table <- generics::tidy(fit, parm = parm, method = "certified")
    expect_identical(unique(table$method), "certified")
    expect_identical(unique(table$std.error.method), "approximate")
  }
  expect_identical(generics::tidy(correlations(fit, method = "certified")), table)
})
