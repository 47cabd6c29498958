withr::local_seed(1)
agreeing <- function(a, share) ifelse(runif(length(a)) < share, a, 1 - a)
nudged <- function(a) a + sample(-1:1, length(a), TRUE, c(1, 18, 1))
pooled <- function(x, group) cov2cor(cov(x - apply(x, 2, ave, group)))

test_that("no pattern of discrete answers is set aside within groups", {
  tables <- list(
    yes_no = function(n, a = rbinom(n, 1, 0.5)) cbind(a, agreeing(a, 0.75), agreeing(a, 0.93)),
    likert = function(n, a = sample(5, n, TRUE)) cbind(a, pmin(pmax(nudged(a), 1), 5)),
    ages = function(n, a = round(rnorm(n, 40, 5))) cbind(a, nudged(a)) / 10,
    levels = function(n, a = sample(3, n, TRUE, c(16, 16, 1))) cbind(a == 2, a == 3, rnorm(n))
  )
  for (draw in rep(tables, 3)) {
    for (count in c(10, 100)) {
      x <- draw(600)
      group <- rep_len(seq_len(count), 600)
      fit <- clipcov(x, groups = group, control = clipcov_control(certify = FALSE))
      expect_length(outliers(fit), 0)
      expect_lt(max(abs(fit$cor - pooled(x, group))), 0.03)
    }
  }
})

test_that("an error among discrete answers is still set aside", {
  a <- sample(5, 300, TRUE)
  x <- replace(cbind(a, nudged(a)), 7, 44)
  expect_identical(outliers(clipcov(x, groups = rep(1:10, 30))), 7L)
})

test_that("a group whose medians break a total is kept, less its errors", {
  group <- rep(1:10, 101)
  parts <- matrix(rnorm(2020), ncol = 2)
  # The medians of these parts add up to far less than the median of their total.
  parts[group == 1, ] <- parts[group == 1, ] / 10 + 3 * diag(3)[rep_len(1:3, 101), 1:2]
  x <- replace(cbind(parts, rowSums(parts)), 1, 1e6)
  expect_identical(outliers(clipcov(x, groups = group)), 1L)
})
