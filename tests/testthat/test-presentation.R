x <- tidy_rows(400)
fit <- clipcov(x, gamma = 1 / 16)

test_that("a certificate names its target and its assumptions", {
  skip_on_cran()
  large <- spiked_rows(8000, 2)
  claim <- function(..., contamination = 0) {
    printed(certificate(clipcov(...), kurtosis = 3, contamination = contamination))
  }
  expect_match(claim(large), "the true covariance.*at most 3.*no outliers")
  expect_match(claim(large, FALSE), "have the stated mean")
  expect_match(claim(large, contamination = 0.01), "clean rows.*at most 1% outliers")
  expect_match(claim(x), "covariance of the clean rows that pass the screen")
  far <- rbind(large[1:398, ], 1e3, -2e3)
  expect_match(claim(far, "paired", contamination = 0.1), "of the clean paired differences.*19%")
  large[1, 1] <- NA
  expect_match(claim(large, na.action = na.omit), "covariance of the complete rows")
  expect_match(printed(certificate(fit, kurtosis = 3.996)), "at most 3.99 ")
})

test_that("a bound is set beside the estimate, and called too wide where it is", {
  expect_match(printed(summary(clipcov(spiked_rows(8000, 2)))), "[0-9]% of the estimate's")
  expect_match(printed(certificate(clipcov(spiked_rows(20, 10)))), "Verdict: too wide.*approximate")
})

test_that("a certificate opens with each column's limits, rounded outward, and a verdict", {
  bound <- certificate(fit)
  bound$cov[] <- diag(3)
  text <- function(lower, upper) {
    printed(replace(bound, c("lower", "upper"), list(diag(lower, 3), diag(upper, 3))))
  }
  expect_match(
    text(0.5678^2, 1.2341^2),
    "95%, every column's .* in the clipped covariance .* a 1 0.567 1.24 useful .*Verdict: useful"
  )
  mixed <- text(c(-1, 0.5, 0.5), c(2, 4.1, 2))
  expect_match(mixed, "a 1 0 1.42 too wide b 1 0.707 2.03 too wide c 1 0.707 1.42 useful")
  expect_match(mixed, "too wide to be useful for 2 of the 3 columns.*approximate")
  expect_match(text(0.1, c(2, 0.5, 2)), "outside the certified limits for the variance of `b`\\.")
  bound <- certificate(fit)
  bound$upper[1, 2] <- bound$upper[2, 1] <- 2 * sum(diag(bound$upper))
  expect_match(printed(bound), "in some direction, the estimate lies outside")
  expect_match(printed(certificate(clipcov(spiked_rows(40, 12)))), "10 of 12 columns")
})

test_that("printing rounds a bound up and a confidence down", {
  expect_identical(format_up(0.12301), "0.124")
  expect_identical(format_up(0.5), "0.5")
  expect_equal(round_down(c(1.239, -1.231, 0, -Inf)), c(1.23, -1.24, 0, -Inf))
  expect_identical(format_confidence(0.05), "95%")
  expect_identical(format_confidence(1e-20), "99.999999%")
})

test_that("the extrapolated rows do bring the radius near half the norm", {
  for (kurtosis in list(NULL, 3)) {
    about <- summary(certificate(clipcov(spiked_rows(120, 8)), kurtosis = kurtosis))
    expect_match(printed(about), "Effective rank.*Roughly.*an extrapolation")
    later <- vapply(1:5, function(seed) {
      larger <- clipcov(spiked_rows(about$rows_needed, 8, seed = seed))
      summary(certificate(larger, kurtosis = kurtosis))$relative_radius
    }, 0)
    expect_gt(median(later), 0.3)
    expect_lt(median(later), 0.65)
  }
  expect_equal(about$effective_rank, sum(diag(about$certificate$cov)) / about$norm)
  expect_identical(summary(certificate(clipcov(spiked_rows(9000, 2))))$rows_needed, NA_real_)
  hopeless <- summary(certificate(fit, kurtosis = 3, contamination = 0.4))
  expect_match(printed(hopeless), "No number of rows")
})

test_that("plots return their data, take arguments and leave par() alone", {
  withr::local_pdf(NULL)
  settings <- setdiff(names(par(no.readonly = TRUE)), c("usr", "xaxp", "yaxp", "xlog", "ylog"))
  before <- par(settings)
  expect_identical(expect_invisible(plot(fit, main = "Mine", log = "x")), fit$path)
  expect_false(par("ylog"))
  rows <- plot(fit, "rows", xlab = "Length")
  expect_identical(rows$row[rows$status == "set aside"], fit$outliers)
  drawn <- plot(fit, "ellipse", data = x, columns = c("c", "a"), asp = 1)
  expect_identical(drawn$points$x, x[, "c"])
  expect_identical(drawn$points$status, rows$status)
  expect_equal(
    range(mahalanobis(drawn$clipped, fit$center[c(3, 1)], fit$cov[c(3, 1), c(3, 1)])),
    rep(qchisq(0.95, 2), 2)
  )
  plot(prcomp(fit, kurtosis = 30), main = "Scree")
  for (which in c("correlations", "pairs")) expect_invisible(plot(fit, which, main = "Mine"))
  biplot(fit)
  expect_identical(plot(fit, "p"), fit$path)
  expect_identical(par(settings), before)
})

test_that("plots cope with degenerate fits and refuse bad requests", {
  skip_on_cran()
  withr::local_pdf(NULL)
  x[1:3, 1] <- c(1e308, 1e308, NA)
  odd <- list(
    clipcov(matrix(0, 20, 2)), clipcov_plain(x - 5, na.action = na.omit),
    clipcov(x, "paired", na.action = na.omit)
  )
  for (other in odd) {
    expect_silent(plot(other))
    for (which in c("rows", "correlations", "pairs")) expect_silent(plot(other, which))
  }
  for (which in c("distance", "dd", "qq")) {
    expect_silent(plot(odd[[1]], which))
    expect_silent(plot(odd[[3]], which))
    expect_error(plot(odd[[2]], which), "no robust distances")
  }
  expect_error(plot(clipcov(spiked_rows(10, 12)), "dd"), "more complete rows than columns")
  expect_error(plot(clipcov_chunked(list(x[-(1:3), ])), "qq"), "chunked fit")
  expect_error(plot(replace(fit, "data", list(NULL)), "ellipse"), "`data` is needed")
  expect_error(plot(fit, "ellipse", data = x[1:9, ]), "400 rows")
  expect_error(plot(fit, "ellipse", data = x, columns = c(1, 9)), "`columns`")
})
