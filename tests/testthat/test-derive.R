withr::local_seed(1)
sigma <- 0.5^abs(outer(1:3, 1:3, "-"))
draw <- function(n) `colnames<-`(matrix(rnorm(3 * n), n) %*% chol(sigma), letters[1:3])
x <- draw(400) + 5
fit <- clipcov(x)
whole <- function(x, ...) clipcov(x, screen = FALSE, gamma = 1e-4, ...)

test_that("the entries themselves get coef() and vcov()", {
  designs <- list(
    list(), list(shrink = TRUE), list(center = "paired"), list(screen = "strict"),
    list(cluster = rep(1:40, 10), weights = runif(400), groups = rep(1:2, each = 200))
  )
  fits <- c(lapply(designs, function(design) do.call(clipcov, c(list(x), design))), list(
    clipcov(ts(x)), clipcov(replace(x, 1:30, NA), na.action = na.pass)
  ))
  for (other in fits) {
    found <- derive(other, function(cov) c(diag(cov), cov[lower.tri(cov)]))
    expect_equal(found$estimate, unname(coef(other)))
    expect_equal(vcov(found), vcov(other), tolerance = 1e-6, ignore_attr = TRUE)
  }
  expect_identical(names(coef(fit)), rownames(vcov(fit, complete = FALSE)))
})

test_that("a function of the centre and the covariance has the jackknife's error", {
  rows <- matrix(runif(900)^2, 300)
  f <- function(cov, center) c(cv = sqrt(cov[1]) / center[[1]], center[[2]] - cov[2] * center[[3]])
  found <- derive(whole(rows), f, level = 0.9)
  left <- vapply(1:300, function(k) f(cov(rows[-k, ]), colMeans(rows[-k, ])), numeric(2))
  expect_equal(vcov(found), cov(t(left)) * 299^2 / 300, tolerance = 0.03, ignore_attr = TRUE)
  expect_identical(found$term, c("cv", "f2"))
  expect_equal(found$conf.high - found$estimate, 1.65 * found$std.error, tolerance = 0.02)
  entry <- function(level) derive(whole(rows), function(cov) cov[2], level)
  expect_equal(min(abs(unlist(entry(1 - entry(0.9)$p.value)[c("conf.low", "conf.high")]))), 0)
})

test_that("units and a far origin do not matter", {
  f <- function(cov, center) c(cov[2] / cov[1], (center[1] - center[2]) / sqrt(cov[1]))
  for (rows in list(x * 1e100, x * 1e-100, x + 1e9)) {
    expect_equal(c(derive(clipcov(rows), f)), c(derive(fit, f)), tolerance = 1e-3)
  }
  expect_equal(derive(clipcov(x * 1e100), sum)$std.error / 1e200, derive(fit, sum)$std.error)
})

test_that("what cannot be derived is refused", {
  refused <- function(words, ...) expect_error(derive(...), words, class = "clipcov_error")
  refused("`fit`", x, sum)
  refused("`f`", fit, 3)
  refused("`level`", fit, sum, 95)
  refused("finite numbers", fit, function(cov) "a")
  refused("not smooth", fit, function(cov) if (cov[1] > fit$cov[1]) NA else 1)
  refused("chunked", clipcov_chunked(list(x)), sum)
  refused("100 columns", clipcov(matrix(rnorm(1010), 10)), sum)
  refused("`center = TRUE`", clipcov(x, center = "paired"), function(cov, center) center)
  known <- clipcov(x, center = rep(5, 3))
  expect_identical(derive(known, function(cov, center) center)$std.error, numeric(3))
  x[1:200, 1] <- x[201:400, 2] <- NA
  apart <- suppressWarnings(clipcov(x, na.action = na.pass))
  refused("observed together", apart, sum)
  expect_gt(derive(apart, function(cov) cov[3])$std.error, 0)
})

test_that("means of clean rows are those of t.test()", {
  first <- matrix(runif(60))
  second <- matrix(2 * runif(40))
  found <- means(whole(first))
  expect_equal(c(found$conf.low, found$conf.high), c(t.test(first)$conf.int), tolerance = 1e-3)
  welch <- t.test(first, second)
  found <- means(whole(first), whole(second))
  expect_equal(c(found$conf.low, found$conf.high), c(welch$conf.int), tolerance = 1e-3)
  test <- attr(found, "test")
  expect_equal(test[["statistic"]], welch$statistic[[1]]^2, tolerance = 0.01)
  expect_equal(test[["df2"]], welch$parameter[[1]], tolerance = 0.01)
  grouped <- means(whole(rbind(first, second), groups = rep(1:2, c(60, 40))))
  expect_equal(attr(grouped, "test"), test, tolerance = 0.01)
})

test_that("the joint test is Hotelling's for equal samples, and matches columns by name", {
  other <- draw(400) + 5.1
  found <- means(whole(x), whole(other[, 3:1]))
  hotelling <- summary(manova(rbind(x, other) ~ gl(2, 400)))$stats[1, ]
  expect_equal(found$estimate, unname(colMeans(x) - colMeans(other)), tolerance = 0.01)
  expect_equal(unname(attr(found, "test")), unname(hotelling[3:6]), tolerance = 0.02)
  expect_match(printed(found), "Differences in robust means.*F = .* on 3 and .*approximate")
  expect_error(means(fit, clipcov(other[, 1:2])), "Only one has `c`", class = "clipcov_error")
  g <- rep(1:2, 200)
  by_group <- means(clipcov(x, groups = g), clipcov(other, groups = g))
  expect_identical(attr(by_group, "test")[["df1"]], 6)
  expect_error(means(fit, clipcov(other, groups = g)), "columns and groups")
  total <- clipcov(cbind(x, rowSums(x)), groups = g)
  expect_match(printed(means(total)), "no joint test")
})

test_that("means follow the fit's design", {
  ratio <- function(other) mean(means(other)$std.error / means(fit)$std.error)
  expect_equal(ratio(clipcov(x[rep(1:400, 3), ], cluster = rep(1:400, 3))), 1, tolerance = 0.03)
  expect_equal(ratio(clipcov(x, frequencies = rep(4, 400))), 0.5, tolerance = 0.03)
  expect_equal(ratio(clipcov(x, weights = rep(c(1, 1e-6), 200))), sqrt(2), tolerance = 0.1)
  expect_equal(ratio(clipcov(x, shrink = TRUE)), 1, tolerance = 0.02)
  expect_equal(ratio(clipcov(rbind(x, 1e4 + x[1:20, ]))), 1, tolerance = 0.03)
  expect_equal(ratio(clipcov(replace(x, 1:20, NA), na.action = na.pass)), 1, tolerance = 0.2)
  expect_gt(ratio(clipcov(ts(x[rep(1:40, each = 10), ]))), 2)
  expect_error(means(clipcov(x, center = rep(5, 3))), "`center = TRUE`", class = "clipcov_error")
  expect_error(means(clipcov_chunked(list(x))), class = "clipcov_error_refit")
  expect_error(means(fit, x), "`against`", class = "clipcov_error_argument")
})

test_that("pairs in clusters give the paired test, and a lone row no error", {
  before <- runif(40)
  after <- before + runif(40) / 10 - 0.04
  paired <- whole(c(before, after), groups = gl(2, 40), cluster = rep(1:40, 2))
  wanted <- t.test(after, before, paired = TRUE)
  expect_equal(attr(means(paired), "test")[["p.value"]], wanted$p.value, tolerance = 0.02)
  change <- derive(paired, function(cov, center) diff(center))
  expect_equal(change$std.error / wanted$stderr, 1, tolerance = 0.01)
  g <- rep(c("p", "q", "r"), c(200, 199, 1))
  for (rows in list(x, replace(x, 1:5, NA))) {
    lone <- clipcov(rows, groups = g, na.action = na.pass)
    found <- means(lone)
    expect_identical(is.na(found$std.error), found$group == "r")
    expect_equal(found$std.error[1:6], rep(sqrt(1 / 200), 6), tolerance = 0.25)
    expect_identical(is.na(derive(lone, function(cov, center) center[, 2])$std.error), 1:3 == 3)
  }
})

test_that("a table keeps its claim only while it has its own rows", {
  found <- means(clipcov(x, groups = rep(1:2, 200)))
  expect_identical(names(coef(found))[3:4], c("1:c", "2:a"))
  expect_identical(vcov(found[c(5, 2), ]), vcov(found)[c(5, 2), c(5, 2)])
  expect_match(printed(found[1:2, ]), "approximate")
  expect_no_match(printed(found[1:2, ]), "Test that")
  for (changed in list(found[1:3], rbind(found, means(clipcov(x + 1, groups = rep(1:2, 200)))))) {
    expect_no_match(printed(changed), "95%")
    expect_error(vcov(changed), class = "clipcov_error_argument")
  }
  skip_if_not_installed("generics")
  expect_identical(c(generics::tidy(found)), c(found))
})

test_that("a strict fit's errors allow for its fading weights", {
  skip_on_cran()
  found <- replicate(250, {
    rows <- draw(120) / sqrt(rchisq(120, 3))
    slopes <- clipcov_lm(a ~ ., rows, screen = "strict")
    centers <- means(slopes$screen)
    c(coef(slopes)[-1] - c(0.5, 0), coef(centers)) /
      c(sqrt(diag(vcov(slopes))[-1]), centers$std.error)
  })
  expect_lt(sd(found[1:2, ]), 1.15)
  expect_lt(sd(found[3:5, ]), 1.08)
})

test_that("the centre goes only to an argument that is meant for it", {
  expect_equal(coef(derive(fit, diag)), diag(fit$cov))
  expect_equal(derive(fit, function(cov, power = 2) cov[1]^power)$estimate, fit$cov[1]^2)
  expect_equal(coef(derive(fit, function(s, m) m)), fit$center)
  expect_error(derive(fit, function(center) center[1]), "first", class = "clipcov_error")
})

test_that("confint() gives a table's own limits", {
  small <- clipcov(x[1:30, ], groups = rep(1:2, c(10, 20)))
  tables <- list(
    means(small, level = 0.9)[c(5, 1), ], means(fit, clipcov(x[1:12, ]), level = 0.9),
    derive(small, diag, level = 0.9)
  )
  for (table in tables) {
    expect_equal(unname(confint(table, level = 0.9)), cbind(table$conf.low, table$conf.high))
  }
  expect_identical(rownames(confint(means(fit), "b")), "b")
})
