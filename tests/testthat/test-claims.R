withr::local_seed(1)
x <- matrix(rnorm(8000), ncol = 2)

test_that("the population is named wherever a limit appears", {
  x[1:200, 1] <- x[1:200, 1] + 10
  fit <- clipcov(x)
  passing <- "clean rows that pass the screen"
  expect_identical(certificate(fit)$population, "rows that pass the screen")
  expect_identical(certificate(fit, kurtosis = 3)$population, passing)
  expect_identical(attr(confint(fit, kurtosis = 3), "population"), passing)
  expect_identical(prcomp(fit, kurtosis = 3)$population, passing)
  expect_no_match(printed(summary(fit)), "true covariance")
  expect_match(printed(summary(fit)), paste("to bound the covariance of the", passing))
  expect_match(printed(confint(fit)), "clipped covariance of the rows that pass")
  skip_if_not_installed("generics")
  expect_identical(unique(generics::tidy(fit, kurtosis = 3)$population), passing)
  expect_identical(generics::glance(fit, kurtosis = 3)$population, passing)
})

test_that("a claim tells the bounds' screen from the estimate's", {
  fit <- clipcov(x)
  fit$bounds$splits[[1]]$eligible <- fit$bounds$splits[[1]]$counted + 1
  expect_identical(certificate(fit)$population, "rows that pass the screen")
  expect_identical(certificate(fit, kurtosis = 3)$population, "all rows")
  fit <- clipcov(rbind(x, 50, 60))
  fit$bounds$missed <- 2
  expect_match(printed(confint(fit, kurtosis = 3)), "passed 2 rows that the estimate set")
  expect_no_match(printed(confint(fit, method = "approximate")), "passed")
})

test_that("a claim about filled-in data says so", {
  skip_on_cran()
  expect_identical(certificate(clipcov(x), kurtosis = 3)$population, "all rows")
  # Only a fit from an earlier version has both filled-in values and bounds.
  saved <- replace(clipcov(x), "filled", 300)
  for (shown in list(summary(saved), certificate(saved, kurtosis = 4), confint(saved))) {
    expect_match(printed(shown), "about the filled-in data")
    expect_no_match(printed(shown), "true covariance")
  }
  expect_no_match(printed(saved), "Certified")
  x[1:300, 2] <- NA
  fit <- clipcov(x, na.action = function(x) replace(x, is.na(x), 0))
  expect_match(printed(fit), "300 missing values filled in")
  expect_match(printed(summary(fit)), "about the filled-in data")
  expect_no_match(printed(clipcov(x, na.action = na.omit)), "filled")
  expect_error(
    clipcov(x, na.action = function(x) replace(x, is.na(x), Inf)), "na.action",
    class = "clipcov_error_infinite"
  )
})

test_that("rows of weight 0 are not in the population", {
  fit <- clipcov(x, weights = as.double(x[, 1] < 1))
  expect_identical(certificate(fit, kurtosis = 4)$population, "rows of positive weight")
  expect_no_match(printed(confint(fit, kurtosis = 4)), "true covariance")
})

test_that("changed limits lose their claim", {
  limits <- confint(clipcov(x))
  bare <- limits[, 1:2]
  expect_identical(sqrt(limits), sqrt(bare))
  expect_identical(round(limits, 1), round(bare, 1))
  expect_identical(-limits, -bare)
  expect_identical(252 * limits, 252 * bare)
  expect_identical(limits / limits, bare / bare)
  for (changed in list(pmax(limits, 1), replace(limits, 1, 5), t(limits))) {
    expect_no_match(printed(changed), "probability")
  }
})

test_that("level and delta are each honoured, and must agree", {
  fit <- clipcov(x)
  expect_identical(confint(fit, delta = 0.01), confint(fit, level = 0.99, delta = 0.01))
  expect_equal(confint(fit, delta = 0.01), confint(fit, level = 0.99))
  expect_error(confint(fit, level = 0.95, delta = 0.5), "disagree")
  expect_error(confint(fit, level = 0.5, delta = 0.05), "disagree")
  expect_error(confint(certificate(fit), delta = 0.01), "on the fit")
  expect_match(printed(confint(clipcov(x, delta = 1e-20))), "99.999999%")
})

test_that("the inverse is said to be certified only where `lower` is definite", {
  expect_match(printed(certificate(clipcov(x))), "inverse is certified")
  expect_no_match(printed(certificate(clipcov(x[1:12, ]))), "inverse")
  expect_no_match(printed(certificate(clipcov(cbind(x, x[, 1])))), "inverse")
  expect_match(printed(certificate(clipcov(x), kurtosis = 1e4)), "between 0 and the inverse")
})

test_that("a mean that could make the bound miss gives a warning", {
  warns <- function(...) {
    expect_warning(clipcov(..., center = FALSE), class = "clipcov_warning_mean")
  }
  large <- matrix(rnorm(80000), ncol = 4)
  for (mean in c(0.15, 0.55)) warns(sweep(large, 2, c(mean, 0, 0, 0), "+"))
  warns(sweep(large, 2, c(0.3, 0, 0, 0), "+"), gamma = 0.1)
  # In a direction of small variance, which no column shows.
  warns(cbind(large[, 1], large[, 1] + 0.01 * (large[, 2] + 0.5)))
  warns(matrix(rnorm(4000, 0.8), 40))
})

test_that("skewed rows with mean zero give no warning", {
  laws <- list(
    function(n) rexp(n) - 1, function(n) rlnorm(n) - exp(0.5),
    function(n) rgamma(n, 0.3) - 0.3
  )
  for (law in laws) {
    skewed <- matrix(law(12000), ncol = 3)
    expect_no_warning(clipcov(skewed, center = FALSE), class = "clipcov_warning_mean")
    expect_no_warning(clipcov_plain(skewed, gamma = 0.5))
  }
})

test_that("a mean that only the clipped rows have gives no warning", {
  check <- function(unclipped) {
    totals <- c(mass = 5000, kept = 5000, loss = 250)
    sums <- list(vectors = 5000 * cbind(-0.045, unclipped), totals = totals)
    check_mean(list(cov = matrix(0.0025), scale = 1), sums, 5000)
  }
  expect_silent(check(0.003))
  expect_warning(check(-0.04), "mean")
})

test_that("a kurtosis below the rows' own is remarked on", {
  skip_on_cran()
  fit <- clipcov(diff(log(EuStockMarkets)), screen = FALSE)
  expect_match(printed(certificate(fit, kurtosis = 10)), "own kurtosis is 12")
  expect_match(printed(confint(fit, kurtosis = 10)), "own kurtosis is 12")
  expect_no_match(printed(certificate(fit, kurtosis = 13)), "own kurtosis")
  for (n in c(20, 100, 400, 2000)) {
    gaussian <- clipcov(rbind(matrix(rnorm(4 * n), n), 1e3, NA), na.action = na.omit)
    expect_no_match(printed(certificate(gaussian, kurtosis = 3)), "own kurtosis")
  }
})

test_that("the population's name follows from the call, whatever the rows hold", {
  population <- function(...) certificate(clipcov(x, ...), kurtosis = 3)$population
  expect_identical(population(na.action = na.omit), "complete rows")
  expect_identical(population(na.action = na.pass), "complete rows")
  expect_identical(population(na.action = function(x) x), "rows from `na.action`")
  expect_identical(population(weights = rep(2, 4000)), "rows of positive weight")
})

test_that("the bounds' screen follows the estimate's, and the claim counts what it drops", {
  skip_if_not_installed("MASS")
  for (seed in c(21, 30)) {
    fit <- clipcov(MASS::Boston[c("crim", "medv")], control = clipcov_control(seed = seed))
    expect_gt(certificate(fit)$upper[1, 1], fit$cov[1, 1] / 4)
    split <- fit$bounds$splits[[1]]
    failed <- !split_verdicts(split, fit$data$x)$passes & fit$rows$fold == 2
    expect_equal(fit$bounds$dropped, sum(failed & fit$weights > 0))
  }
  fit$bounds$dropped <- 7
  for (shown in list(summary(fit), certificate(fit), confint(fit))) {
    expect_match(printed(shown), "failed 7 rows that the estimate kept")
  }
})

test_that("a fit's guarantee is one line, rounded outward, and only where it says something", {
  fit <- clipcov(x)
  line <- function(lower, upper) {
    fit$bounds[c("lower", "upper")] <- lapply(list(lower, upper), function(factor) {
      diag(factor^2 * diag(fit$cov))
    })
    grep("Certified", capture.output(fit), value = TRUE)
  }
  expect_identical(
    line(c(0.569, 0.7), c(1.1, 1.41)),
    "Certified at 95% for independent rows: clipped sds are 0.56 to 1.5 times `sd`."
  )
  expect_length(c(line(c(0.49, 0.9), 1.1), line(0.9, c(1.1, 2.01))), 0)
  expect_no_match(printed(clipcov(ts(x))), "Certified")
})

test_that("that line keeps the assumptions of its design", {
  expect_match(printed(clipcov(x, cluster = rep(1:2000, 2))), "95% for independent clusters:")
  expect_match(printed(clipcov(x, weights = rep(1:2, 2000))), "rows, given the weights:")
  expect_match(printed(clipcov_chunked(list(x))), "chunked without regard to their values:")
  expect_match(printed(clipcov(x, na.action = na.omit)), "clipped sds of complete rows")
  expect_match(printed(clipcov(cbind(x, 1))), "times `sd`, constant columns aside")
})

test_that("a probability over a split that the user's seed fixed says so", {
  fit <- clipcov(x)
  expect_no_match(printed(summary(fit)), "seed")
  fit$settings$fixed_split <- TRUE
  expect_match(printed(fit), "and a seed chosen at random:")
  for (shown in list(certificate(fit), certificate(fit, kurtosis = 3), confint(fit), prcomp(fit))) {
    expect_match(printed(shown), "seed was chosen at random, without regard to the table")
  }
})

test_that("bounds from pairs within groups speak of pairs, and of no centre", {
  fit <- clipcov(rbind(x, 50), groups = rep_len(1:2, 4001))
  fit$bounds[c("differenced", "missed", "unjudged")] <- list(TRUE, 2, 3)
  text <- printed(certificate(fit))
  expect_match(text, "paired differences.*random pairs of a group's rows.*passed 2 pairs")
  expect_match(text, "3 rows that found no pair")
  expect_no_match(text, "centre")
  expect_no_match(printed(confint(fit, method = "approximate")), "paired")
  fit$bounds$differenced <- NULL
  expect_match(printed(certificate(fit)), "centres from training rows.*3 rows of small groups")
})

test_that("a fit that skipped its certificate is told how to get one", {
  fit <- clipcov(x, control = clipcov_control(certify = FALSE))
  expect_no_match(printed(fit), "ertifi")
  expect_match(printed(summary(fit)), "There is no certificate, because .*certify")
})
