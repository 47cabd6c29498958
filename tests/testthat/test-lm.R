withr::local_seed(1)
d <- data.frame(
  x = rnorm(200), z = rnorm(200), g = factor(rep(c("a", "b", "rare"), c(100, 95, 5))),
  id = rep(1:40, 5), w = runif(200)
)
d$y <- 1 + 2 * d$x + 50 * (d$g == "rare") + rnorm(200)
plain <- d[1:195, ]
fit <- clipcov_lm(y ~ x + g, d)
errors <- function(fit) sqrt(diag(vcov(fit)))

test_that("the coefficients are least squares with the screen's weights", {
  skip_on_cran()
  d$day <- as.Date("2020-01-01") + d$id
  formulas <- c(
    y ~ x * g, y ~ 0 + g + x:z, y ~ poly(x, 2) + log(w) + g + offset(z), y ~ g, y ~ 1,
    y ~ as.character(g) + I(x > 0) + day, y ~ x + I(2 * x) + g
  )
  for (formula in formulas) {
    found <- clipcov_lm(formula, d)
    d$used <- found$screen$weights
    wanted <- lm(formula, d, weights = used)
    expect_equal(coef(found), coef(wanted))
    expect_equal(fitted(found), fitted(wanted))
    expect_equal(residuals(found), residuals(wanted))
    expect_equal(predict(found, d[198:200, ]), fitted(found)[198:200])
    expect_equal(summary(found)$r.squared, summary(wanted)$r.squared, tolerance = 0.01)
  }
  expect_identical(dim(vcov(found, complete = FALSE)), c(4L, 4L))
  expect_match(printed(summary(found)), "aliased")
  summed <- clipcov_lm(y ~ g, d, contrasts = list(g = "contr.sum"))
  expect_named(coef(summed), c("(Intercept)", "g1", "g2"))
  expect_equal(predict(summed, data.frame(g = "b")), fitted(summed)[101], ignore_attr = TRUE)
})

test_that("a rare level keeps its large effect, and errors in it are still found", {
  d$dummy <- as.double(d$g == "rare")
  for (screen in list(TRUE, "strict", FALSE)) {
    expect_equal(coef(clipcov_lm(y ~ x + g, d, screen = screen))[["grare"]], 50, tolerance = 0.03)
  }
  expect_equal(coef(clipcov_lm(y ~ x + dummy, d))[["dummy"]], 50, tolerance = 0.03)
  expect_length(outliers(clipcov_lm(y ~ x + g, transform(d, x = x + 90 * dummy))), 0)
  for (wrong in c(-30, 1e6, 1e300)) {
    d$y[c(1, 200)] <- d$x[7] <- wrong
    found <- clipcov_lm(y ~ x * g, d)
    expect_identical(outliers(found), c(1L, 7L, 200L))
    expect_equal(coef(found), coef(lm(y ~ x * g, d[-outliers(found), ])), tolerance = 0.02)
  }
})

test_that("rare answers and levels of one row are not outliers", {
  expect_length(outliers(clipcov_lm(z > 1.7 ~ x + g, d)), 0)
  expect_length(outliers(clipcov_lm(pmax(z - 1, 0) ~ x + g, d)), 0)
  plain$h <- factor(c(1:120, rep(121:123, 25)))
  found <- clipcov_lm(y ~ x + h, plain)
  expect_length(outliers(found), 0)
  expect_equal(errors(found), errors(lm(y ~ x + h, plain)), tolerance = 0.1)
})

test_that("a level that loses all its rows is reported", {
  d$y[196:200] <- 0
  d$tied <- replace(pmax(d$z - 1, 0), 196:200, 1e6)
  expect_warning(found <- clipcov_lm(y ~ tied + g, d), "`grare` cannot be estimated")
  expect_identical(coef(found)[["grare"]], NA_real_)
})

test_that("the errors are those of leaving each unit out", {
  found <- clipcov_lm(y ~ x + z, plain, cluster = id, weights = w)
  plain$used <- found$screen$weights * plain$w
  left <- sapply(1:40, function(k) coef(lm(y ~ x + z, plain, id != k, used)) - coef(found))
  expect_equal(vcov(found), tcrossprod(left))
  expect_identical(df.residual(found), 39)
  found <- clipcov_lm(y ~ x + z, plain)
  left <- dfbeta(lm(y ~ x + z, plain, weights = found$screen$weights))
  expect_equal(vcov(found), crossprod(left), tolerance = 0.02)
  expect_equal(sigma(found), sigma(lm(y ~ x + z, plain)), tolerance = 0.02)
  expect_equal(fit$freedom[["grare"]], 5.5, tolerance = 0.05)
  wide <- data.frame(matrix(rnorm(3000), 100))
  expect_lt(abs(mean(errors(clipcov_lm(X1 ~ ., wide)) / errors(lm(X1 ~ ., wide))) - 1), 0.06)
})

test_that("frequencies, time series, fixed effects and filled-in cells have their errors", {
  skip_on_cran()
  k <- rep_len(1:3, 200)
  for (cluster in list(NULL, d$id)) {
    counted <- clipcov_lm(y ~ x * g, d, frequencies = k, cluster = cluster)
    copied <- clipcov_lm(y ~ x * g, d[rep(1:200, k), ], cluster = rep(cluster, k))
    expect_equal(confint(counted), confint(copied), tolerance = 1e-3)
  }
  slow <- ts(plain[rep(1:39, each = 10), c("x", "y")] + rnorm(780, sd = 0.1))
  series <- clipcov_lm(y ~ x, slow)
  expect_true(all(errors(series) > 2 * errors(clipcov_lm(y ~ x, as.data.frame(slow)))))
  expect_match(printed(summary(series)), "blocks of time")
  within <- clipcov_lm(y ~ x + factor(id), plain, cluster = id)
  expect_equal(errors(within), errors(lm(y ~ x + factor(id), plain)), tolerance = 0.1)
  plain$y[plain$x > 1] <- NA
  filled <- clipcov_lm(y ~ x + z + I(2 * z), plain, na.action = na.pass)
  complete <- lm(y ~ x + z + I(2 * z), plain)
  expect_equal(coef(filled), coef(complete), tolerance = 0.03)
  expect_equal(errors(filled), errors(complete), tolerance = 0.25)
  expect_identical(nobs(filled), 195L)
  bad <- transform(d[1:195, ], x = replace(x, 1:5, 40))
  expect_match(printed(clipcov_lm(y ~ x + z, bad, cells = TRUE)), "[5-7] bad cells")
})

test_that("rows are chosen and numbered as in clipcov()", {
  d$g[3] <- d$x[5] <- NA
  d$w[9] <- 0
  d$y[12] <- 1e3
  expect_error(clipcov_lm(y ~ x + g, d), "`x`, `g`", class = "clipcov_error_missing")
  found <- clipcov_lm(y ~ x + g, d, na.action = na.exclude, weights = w)
  expect_identical(outliers(found), 12L)
  expect_identical(nobs(found), 196L)
  expect_identical(unname(which(is.na(residuals(found) + predict(found)))), c(3L, 5L))
  expect_match(printed(found), "Set aside: 12. Omitted as incomplete: 2 rows")
  chosen <- clipcov_lm(y ~ ., d, subset = g != "a", weights = w, cluster = "id")
  expect_named(coef(chosen), c("(Intercept)", "x", "z", "grare"))
})

test_that("the methods agree with each other", {
  table <- coef(summary(fit))
  expect_equal(table[, 1:2], cbind(coef(fit), errors(fit)), ignore_attr = TRUE)
  expect_equal(confint(fit, "gb", 1 - table["gb", 4])[2], 0)
  expect_identical(dimnames(confint(fit, 2:3, 0.9)), list(c("x", "gb"), c("5 %", "95 %")))
  origin <- predict(fit, data.frame(x = c(0, NA), g = "a"), TRUE, "confidence")
  expect_equal(origin$fit[1, 2:3], confint(fit)[1, ], ignore_attr = TRUE)
  expect_equal(unname(origin$se.fit), c(errors(fit)[[1]], NA))
  expect_named(coef(update(fit, . ~ . - g + z, screen = FALSE)), c("(Intercept)", "x", "z"))
  expect_identical(dim(model.frame(fit)), c(200L, 3L))
  expect_match(printed(summary(fit)), "approximate and carry no guarantee.*coefficients follow")
  expect_silent(clipcov_lm(y ~ time, data.frame(y = plain$y, time = 1:195)))
  withr::local_pdf(NULL)
  expect_equal(plot(fit)$residual, unname(residuals(fit)) / sigma(fit))
  skip_if_not_installed("generics")
  tidied <- generics::tidy(fit, conf.int = TRUE)
  expect_equal(as.matrix(tidied[-1]), cbind(table, confint(fit)), ignore_attr = TRUE)
  expect_identical(generics::glance(fit)$nobs, 200L)
  expect_equal(generics::augment(fit, newdata = d[1:2, ])$.fitted, unname(fitted(fit)[1:2]))
  d$x[2] <- NA
  d$y[4] <- 99
  omitted <- clipcov_lm(y ~ x + g, d, na.action = na.omit)
  expect_identical(generics::augment(omitted, d)$.outlier[1:4], c(FALSE, NA, FALSE, TRUE))
  expect_equal(generics::augment(omitted)$.resid, unname(residuals(omitted)))
  expect_error(generics::augment(omitted, d[1:9, ]), "`data`", class = "clipcov_error_argument")
  skip_on_cran()
  skip_if_not_installed("lmtest")
  expect_equal(lmtest::coeftest(fit)[, ], table)
})

test_that("what cannot be fitted is refused by name", {
  refused <- function(words, call) expect_error(call, words, class = "clipcov_error")
  refused("`formula`", clipcov_lm(~x, d))
  refused("response `g`", clipcov_lm(g ~ x, d))
  refused("one column", clipcov_lm(cbind(y, z) ~ x, d))
  refused("absent", clipcov_lm(y ~ absent, d))
  refused("`groups`", clipcov_lm(y ~ x, d, groups = g))
  refused("`sreen`", clipcov_lm(y ~ x, d, sreen = FALSE))
  refused("`g` has under two", clipcov_lm(y ~ g, d, subset = 1:50))
  refused("no coefficient", clipcov_lm(y ~ 0, d))
  refused("infinite", clipcov_lm(y ~ log(id - 1), d))
  refused("more rows than", clipcov_lm(y ~ factor(x), d[1:10, ]))
  refused("3 clusters", clipcov_lm(y ~ x, d, cluster = z > 0))
  refused("neither factors", clipcov_lm(y ~ x + g, d, cells = TRUE))
  d$x[1] <- NA
  refused("fills cells", clipcov_lm(y ~ x, d, na.action = function(x) replace(x, is.na(x), 0)))
  refused("new level", predict(fit, data.frame(x = 1, g = "c")))
  refused("`interval`", predict(fit, interval = "prediction"))
  refused("`parm`", confint(fit, "z"))
  refused("`type`", predict(fit, type = "terms"))
  refused("`offset\\(\\)`", clipcov_lm(y ~ x, d, offset = z))
  refused("car::Anova", anova(fit))
})

test_that("intervals cover with unequal variances and gross outliers", {
  skip_on_cran()
  covered <- replicate(200, {
    rows <- data.frame(x = rnorm(100))
    rows$y <- rows$x + rnorm(100) * exp(rows$x / 2)
    rows[1:5, ] <- rows[1:5, ] + rep(c(8, -30), each = 5)
    prod(confint(clipcov_lm(y ~ x, rows), "x") - 1) < 0
  })
  expect_gt(mean(covered), 0.89)
})

test_that("filled-in coefficients keep their names when the terms are reordered", {
  filled <- function(formula) coef(clipcov_lm(formula, airquality, na.action = na.pass))
  expect_equal(filled(Ozone ~ Temp + Wind - Temp + Temp), filled(Ozone ~ Wind + Temp))
})

test_that("other packages get the formula, the model matrix and predictions", {
  formula <- breaks ~ wool + tension
  found <- clipcov_lm(formula, warpbreaks, subset = -1)
  expect_identical(formula(found), formula)
  expect_equal(model.matrix(found), model.matrix(lm(formula, warpbreaks, subset = -1)))
  expect_identical(predict(found, type = "response"), predict(found))
  skip_on_cran()
  skip_if_not_installed("car")
  expect_equal(car::Anova(found)["wool", "Chisq"], coef(summary(found))["woolB", "t value"]^2)
})

test_that("the printout gives no false all-clear", {
  spoilt <- transform(cars, dist = replace(dist, 20, 130))
  expect_match(printed(clipcov_lm(dist ~ speed, spoilt, screen = FALSE)), "large residual: 20\\.")
  exact <- data.frame(x = 1:20, y = 2 * (1:20))
  gaussian <- data.frame(y = qnorm(ppoints(5000)), x = sin(1:5000))
  for (rows in list(exact, gaussian)) expect_false(grepl("Kept", printed(clipcov_lm(y ~ x, rows))))
  spoilt$dist[1:10] <- 1000
  expect_match(printed(clipcov_lm(dist ~ speed, spoilt)), "That is 2.% of all.*`screen = FALSE`")
  expect_match(printed(clipcov_lm(Ozone ~ Temp, airquality, na.action = na.pass)), "in: 37 cells")
  strict <- summary(clipcov_lm(dist ~ speed, cars, screen = "strict"))
  expect_match(printed(strict), "too small under unequal error variances")
})

test_that("outliers() advises a call that judges rows, at a rounded level", {
  found <- clipcov_lm(perm ~ area + peri, rock, screen = FALSE)
  level <- 0.975^(1 / 7)
  expect_message(outliers(found, level), "predict(fit$screen, level = 0.99639).", fixed = TRUE)
  expect_message(outliers(found$screen, level), "predict(fit, level = 0.99639).", fixed = TRUE)
})

test_that("lm()'s choice of plots is refused by name", {
  model <- clipcov_lm(Volume ~ Girth, trees)
  expect_error(plot(model, which = 1), "no `which`", class = "clipcov_error_argument")
})
