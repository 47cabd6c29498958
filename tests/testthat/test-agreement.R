# A wrong answer is no crash, so on clean rows the estimate is compared with cov().

# Columns of each kind, from standard normal values.
clean_columns <- list(
  gaussian = identity, yes_no = function(z) z > 0, rare = function(z) z > 1.5,
  scores = function(z) findInterval(z, c(-1.2, -0.4, 0.4, 1.2)),
  counts = function(z) qpois(pnorm(z), 2), zeros = function(z) pmax(z, 0)
)

# `n` rows of two to five columns in any units, half the time all of one kind.
clean_rows <- function(n) {
  d <- sample(2:5, 1)
  kinds <- rep_len(sample(clean_columns, sample(c(1, d), 1), TRUE), d)
  shared <- sample(c(0, 0.4, 0.8), 1)
  common <- sqrt(shared) * rnorm(n)
  unname(vapply(kinds, function(kind) {
    10^runif(1, -3, 3) * kind(common + sqrt(1 - shared) * rnorm(n))
  }, numeric(n)))
}

# For each seed, compare() gives a `fit` and the `plain` covariance. No row may be set aside, and
# no entry may differ by over `most` standard errors of a Gaussian variance.
expect_agreement <- function(seeds, most, compare) {
  for (seed in seeds) {
    found <- withr::with_seed(seed, compare())
    errors <- scaled_difference(found$fit$cov, found$plain) / sqrt(2 / nobs(found$fit))
    expect_lt(errors, most, label = paste("the difference at seed", seed))
    expect_equal(found$fit$counts[["set_aside"]], 0, label = paste("rows aside at seed", seed))
  }
}

test_that("clean discrete rows get the answer of cov()", {
  skip_on_cran()
  expect_agreement(1:30, 1.5, function() {
    x <- clean_rows(sample(c(200, 1000), 1))
    list(fit = suppressWarnings(clipcov(x), "clipcov_warning_mixture"), plain = cov(x))
  })
})

test_that("clean rows in groups get the covariance of lm()'s residuals", {
  skip_on_cran()
  expect_agreement(31:60, 1.5, function() {
    x <- clean_rows(sample(c(200, 1000), 1))
    groups <- factor(sample(sample(c(2, 10, 25), 1), nrow(x), TRUE))
    x <- x + 5 * outer(as.integer(groups), apply(x, 2, sd))
    model <- lm(x ~ groups)
    list(fit = clipcov(x, groups = groups), plain = crossprod(resid(model)) / model$df.residual)
  })
})

test_that("so does a clean stream, in any batches, with no warning of a change", {
  skip_on_cran()
  expect_agreement(61:80, 0.5, function() {
    x <- clean_rows(20000)
    batch <- findInterval(1:20000, sort(sample(2000:20000, 3)))
    batches <- split.data.frame(x, batch)
    fit <- expect_silent(suppressWarnings(classes = "clipcov_warning_mixture", {
      Reduce(update, batches[-1], clipcov_stream(batches[[1]], screen = runif(1) < 0.7))
    }))
    list(fit = fit, plain = cov(x))
  })
})

test_that("and a stream in which a column starts late", {
  skip_on_cran()
  expect_agreement(81:100, 2, function() {
    x <- clean_rows(20000)
    x[seq_len(sample(c(8000, 8190, 9000, 15000), 1)), 1] <- 0
    list(fit = suppressWarnings(clipcov_stream(x), "clipcov_warning_change"), plain = cov(x))
  })
})
