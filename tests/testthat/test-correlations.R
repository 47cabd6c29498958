withr::local_seed(1)
sigma <- 0.6^abs(outer(1:4, 1:4, "-"))
draw <- function(n) `colnames<-`(matrix(rnorm(4 * n), n) %*% chol(sigma), letters[1:4])
x <- draw(2000)
fit <- clipcov(x)
table <- correlations(fit)

test_that("the table has confint()'s limits, and p-values that agree with them", {
  expect_named(table, c(
    "column1", "column2", "estimate", "std.error", "conf.low", "conf.high", "p.value", "n"
  ))
  expect_identical(table$n, rep(2000L, 6))
  expect_equal(as.matrix(table), as.matrix(fit, cor = TRUE))
  expect_equal(table$std.error, (1 - table$estimate^2) / sqrt(2000), tolerance = 0.05)
  small <- clipcov(x[1:40, ])
  found <- correlations(small, level = 0.8)
  limits <- confint(small, "correlations", level = 0.8, method = "approximate")
  expect_identical(paste(found$column1, found$column2, sep = ":"), rownames(limits))
  expect_equal(cbind(found$conf.low, found$conf.high), limits[, 1:2], ignore_attr = TRUE)
  expect_equal(correlations(small, level = 1 - found$p.value[2])$conf.low[2], 0)
  expect_equal(correlations(small, adjust = "holm")$p.value, p.adjust(found$p.value, "holm"))
})

test_that("partial correlations are those of residuals", {
  whole <- correlations(fit, partial = TRUE)
  expect_equal(as.matrix(whole), 2 * diag(4) - cov2cor(solve(fit$cov)))
  expect_equal(whole$std.error, (1 - whole$estimate^2) / sqrt(2000), tolerance = 0.05)
  expect_equal(c(correlations(fit, c("d", "b"))), c(whole[2, ]), tolerance = 1e-3)
  some <- correlations(fit, partial = 2)
  expect_equal(as.matrix(some), cor(residuals(lm(x[, -2] ~ x[, 2]))), tolerance = 0.01)
  expect_match(printed(some), "partial correlations, given b")
  expect_equal(correlations(clipcov(x * rep(10^c(-50, 0, 9, 50), each = 2000)), 2), some)
})

test_that("each column held fixed costs a row", {
  errors <- correlations(clipcov(matrix(rnorm(60 * 30), 60), screen = FALSE), partial = TRUE)
  expect_equal(mean(errors$std.error / (1 - errors$estimate^2)), 1 / sqrt(29), tolerance = 0.08)
})

test_that("differences match columns by name, and agree with Fisher's test", {
  y <- draw(1000)
  y[, "a"] <- y[, "a"] + 0.5 * rnorm(1000)
  other <- clipcov(y[, c(3, 1, 4, 2)])
  for (partial in list(FALSE, TRUE, "c")) {
    found <- correlations(fit, partial, against = other)
    expect_equal(c(found), c(correlations(fit, partial, against = clipcov(y))), tolerance = 1e-4)
  }
  found <- correlations(fit, against = other)
  second <- correlations(clipcov(y))$estimate
  expect_equal(found$estimate, table$estimate - second, tolerance = 1e-4)
  z <- (atanh(table$estimate) - atanh(second)) / sqrt(1 / 1997 + 1 / 997)
  expect_equal(qnorm(1 - found$p.value / 2), abs(z), tolerance = 0.06)
  expect_equal(found$conf.high - found$conf.low, 3.92 * found$std.error, tolerance = 0.02)
  expect_identical(unname(diag(as.matrix(found))), numeric(4))
  expect_error(correlations(fit, against = clipcov(y[, -2])), "Only one has `b`")
})

test_that("rare yes/no columns that never meet are not called correlated", {
  rare <- cbind(rep(c(1, 0, 0), c(12, 12, 176)), rep(c(0, 1, 0), c(12, 12, 176)))
  for (other in list(clipcov(rare, screen = FALSE), clipcov_chunked(list(rare), screen = FALSE))) {
    expect_gt(correlations(other)$p.value, 0.1)
  }
})

test_that("on 50 rows the test keeps its size, and nearly the power of cor.test()", {
  skip_on_cran()
  size <- replicate(100, correlations(clipcov(matrix(rexp(1000), 50)))$p.value < 0.05)
  expect_lt(abs(mean(size) - 0.05), 0.02)
  id <- rep(1:8, 6)
  size <- replicate(100, {
    rows <- matrix(rnorm(160), 8)[id, ] + matrix(rnorm(960), 48)
    correlations(clipcov(rows, screen = FALSE, cluster = id))$p.value < 0.05
  })
  expect_lt(abs(mean(size) - 0.05), 0.02)
  lost <- replicate(100, {
    rows <- sqrt(0.3) * rnorm(50) + sqrt(0.7) * matrix(rnorm(400), 50)
    r <- cor(rows)[lower.tri(diag(8))]
    (r * sqrt(48 / (1 - r^2)) > qt(0.975, 48)) - (correlations(clipcov(rows))$p.value < 0.05)
  })
  expect_lt(mean(lost), 0.035)
})

test_that("every kind of fit has correlations", {
  skip_on_cran()
  holed <- replace(x, seq(1, 8000, 23), NA)
  fits <- list(
    clipcov(holed, na.action = na.pass), clipcov(x, shrink = TRUE), clipcov(x, "paired"),
    clipcov(ts(x)), clipcov(x, cluster = rep(1:200, 10), weights = runif(2000)),
    clipcov(x + 1:4, groups = rep(1:4, 500)), clipcov_plain(x, gamma = 0.01)
  )
  for (partial in list(FALSE, TRUE, "b")) {
    expected <- correlations(fit, partial)
    for (other in fits) {
      found <- correlations(other, partial)
      expect_lt(max(abs(found$estimate - expected$estimate) / found$std.error), 3)
      expect_lt(max(abs(log(found$std.error / expected$std.error))), log(2.2))
    }
  }
  chunked <- clipcov_chunked(list(x[1:900, ], x[-(1:900), ]))
  expect_equal(c(correlations(chunked)), c(table), tolerance = 0.02)
  expect_error(correlations(chunked, TRUE), "`partial` needs", class = "clipcov_error_refit")
  wide <- clipcov(matrix(rnorm(600), 20), shrink = TRUE)
  expect_false(anyNA(c(correlations(wide), correlations(wide, 1:3)), recursive = TRUE))
  expect_error(correlations(wide, TRUE), "`partial`", class = "clipcov_error_singular")
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$fit
  expect_error(correlations(saved), "Refit", class = "clipcov_error_refit")
})

test_that("what the data cannot tell is NA, or refused", {
  skip_on_cran()
  small <- x[1:100, ]
  odd <- clipcov(cbind(small[, 1:3], one = 1))
  for (partial in list(FALSE, TRUE, "b")) {
    found <- correlations(odd, partial, adjust = "bonferroni")
    expect_identical(unname(rowSums(is.na(as.data.frame(found)))), 5 * (found$column2 == "one"))
    expect_match(printed(found), "NA: a column does not vary")
  }
  twice <- clipcov(cbind(small, e = 2 * small[, 1]))
  expect_equal(unlist(correlations(twice)[4, -(1:2)]), c(1, 0, 1, 1, 0, 100), ignore_attr = TRUE)
  expect_identical(is.na(correlations(twice, "a")$p.value), correlations(twice, "a")$column2 == "e")
  expect_error(correlations(twice, TRUE), "collinear", class = "clipcov_error_singular")
  small[1:50, 1] <- small[51:100, 2] <- NA
  apart <- suppressWarnings(clipcov(small, na.action = na.pass))
  expect_identical(is.na(correlations(apart)$estimate), 1:6 == 1)
  expect_error(correlations(apart, TRUE), "observed together")
  expect_match(printed(correlations(clipcov(x[, 1]))), "no pairs")
  expect_identical(dim(as.matrix(correlations(clipcov(`colnames<-`(x, rep("a", 4)))))), c(4L, 4L))
})

test_that("pairs count their shared rows, and under 10 give no test", {
  skip_on_cran()
  rows <- x[1:100, 1:3]
  rows[1:48, 1] <- rows[52:100, 2] <- NA
  rows[100, 3] <- 1e4
  holed <- suppressWarnings(clipcov(rows, na.action = na.pass))
  found <- correlations(holed, adjust = "bonferroni")
  expect_identical(found$n, c(3L, 51L, 51L))
  expect_identical(unname(rowSums(is.na(as.data.frame(found)))), c(4, 0, 0))
  expect_match(printed(found), "a test needs 10 rows")
  expect_equal(confint(holed, "cor", method = "approximate")[1, ], c(lower = -1, upper = 1))
  both <- correlations(holed, against = clipcov(x[1:40, 1:3]))
  expect_identical(both$n, found$n + 40L)
  expect_identical(is.na(both$p.value), c(TRUE, FALSE, FALSE))
  expect_true(all(is.na(correlations(clipcov(x[1:9, ]))$p.value)))
  expect_false(anyNA(correlations(clipcov(x[1:10, ], screen = FALSE))$p.value))
  rows <- replace(x[1:60, 1:2], 1:10, NA)
  counted <- clipcov(rows, na.action = na.pass, frequencies = rep(2, 60), screen = FALSE)
  expect_equal(correlations(counted)$n, 100)
  expect_equal(correlations(clipcov_chunked(list(rows), na.action = na.pass))$n, 50)
  rows <- replace(x[1:200, ], 1:3, 30)
  expect_equal(correlations(clipcov(rows, cells = TRUE))$n, rep(c(197L, 200L), each = 3))
})

test_that("a correlation that the screen moved is noted, with its plain value", {
  skip_on_cran()
  rows <- x[1:200, 1:3]
  rows[1:6, ] <- rows[1:6, ] + rep(c(15, -15, 0), each = 6)
  noted <- function(plain, ...) {
    expect_match(printed(correlations(...)), sprintf("a with b is 0... [(]plain: %.2f[)]", plain))
  }
  noted(cor(rows)[2], clipcov(rows))
  noted(-cov2cor(solve(cor(rows)))[2], clipcov(rows), partial = TRUE)
  noted(cor(rows)[2], clipcov(x[, 1:3]), against = clipcov(rows))
  case <- runif(200)
  noted(cov.wt(rows, case, cor = TRUE)$cor[2], clipcov(rows, weights = case))
  g <- gl(2, 1, 200)
  noted(cor(residuals(lm(rows ~ g)))[2], clipcov(rows + 9 * (g == 1), groups = g))
  noted(cor(rows)[2], clipcov(replace(rows, 590:600, NA), na.action = na.pass))
  expect_no_match(printed(table), "plain")
  # Here it is the filling in that moves it.
  rows <- x[1:400, 1:2]
  rows[rows[, 1] < 0, 2] <- NA
  expect_no_match(printed(correlations(clipcov(rows, na.action = na.pass))), "plain")
})

test_that("bad arguments are refused by name", {
  refused <- function(name, ...) {
    expect_error(correlations(...), name, class = "clipcov_error_argument")
  }
  refused("`fit`", x)
  refused("`partial`.*`z`", fit, c("a", "z"))
  refused("`partial`", fit, NA)
  refused("`partial`", fit, c(1, 1))
  refused("`against`", fit, against = x)
  refused("`adjust`", fit, adjust = "sidak")
  refused("`level`", fit, level = 95)
  refused("`partial` or `against`", fit, TRUE, method = "certified")
  refused("`partial` or `against`", fit, against = fit, method = "certified")
})

test_that("the printout says what is approximate, and only of its own numbers", {
  expect_match(printed(table), "a b 0[.][0-9]{2} .*<0.001 .*95% intervals.*approximate")
  expect_no_match(printed(table), "ertif")
  expect_output(print(table, digits = 1), " <0[.]1 ")
  expect_match(printed(correlations(fit, adjust = "BH")[2:3, ]), 'adjusted by method "BH"')
  expect_output(print(table, rows = 2), "4 more pairs")
  expect_identical(is.na(as.matrix(table[1:2, ])["b", ]), c(a = FALSE, b = FALSE, c = TRUE))
  for (changed in list(table[1:3], rbind(table, correlations(fit, level = 0.5)))) {
    expect_no_match(printed(changed), "95%")
    expect_type(as.matrix(changed), "character")
  }
})

test_that("certified limits are confint()'s, and the printout says which they are", {
  found <- correlations(fit, level = 0.9, method = "certified")
  limits <- confint(fit, "correlations", level = 0.9, simultaneous = FALSE)
  expect_equal(cbind(found$conf.low, found$conf.high), limits[, 1:2], ignore_attr = TRUE)
  expect_identical(found$p.value, table$p.value)
  expect_match(attr(found, "claim"), attr(limits, "claim"), fixed = TRUE)
  expect_match(printed(found), "`conf.high` are certified.*`p.value` are approximate")
  chunked <- clipcov_chunked(list(x))
  expect_error(correlations(chunked, method = "certified"), class = "clipcov_error_certificate")
})

test_that("tidy() gives the same rows", {
  skip_if_not_installed("generics")
  expect_identical(c(generics::tidy(fit, parm = "correlations")), c(table))
  expected <- correlations(fit, "a", adjust = "BH", level = 0.9)
  found <- generics::tidy(fit, parm = "cor", partial = "a", adjust = "BH", conf.level = 0.9)
  expect_identical(found, generics::tidy(expected))
  expect_null(generics::tidy(fit, parm = "correlations", conf.int = FALSE)[["conf.low"]])
  expect_error(generics::tidy(fit, parm = "cor", simultaneous = TRUE), "`simultaneous`")
  expect_error(generics::tidy(fit, parm = "cor", kurtosis = 3), "`kurtosis`")
})
