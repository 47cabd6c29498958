test_that("a formula gives the fit of its terms", {
  fit <- clipcov(~ Murder + log(UrbanPop), USArrests, Assault > 100, gamma = 0.25)
  rows <- USArrests[USArrests$Assault > 100, ]
  x <- cbind(Murder = rows$Murder, "log(UrbanPop)" = log(rows$UrbanPop))
  expect_identical(fit$cov, clipcov(x, gamma = 0.25)$cov)
  expect_named(fit$weights, rownames(rows))
  expect_identical(predict(fit, rows)$weight, unname(fit$weights))
  expect_identical(predict(fit, unlist(rows[1, ]))$distance, predict(fit, rows[1, ])$distance)
  expect_error(clipcov(~Murder, "USArrests"), "`data` must be a data frame")
  expect_identical(update(fit, gamma = NULL)$cov, clipcov(x)$cov)
  expect_identical(update(fit, subset = NULL)$n.obs, 50L)
  expect_identical(clipcov(~., as.matrix(USArrests))$cov, clipcov(USArrests)$cov)
})

test_that("a dot leaves out the columns that have another role", {
  expected <- clipcov(iris[1:4], groups = iris$Species)$cov
  expect_identical(clipcov(~., iris, groups = Species)$cov, expected)
  expect_identical(clipcov(~., iris, groups = "Species")$cov, expected)
  expect_identical(clipcov(~ . - Species, iris)$cov, clipcov(iris[1:4])$cov)
  fit <- clipcov(~., iris, -(1:5), groups = Species, weights = Sepal.Width)
  expect_identical(dim(fit$cov), c(3L, 3L))
  expect_identical(predict(fit, iris[-(1:5), ])$robust_distance, fit$rows$robust_distance)
})

test_that("variables are found from a function that passes its arguments on", {
  wrapper <- function(...) clipcov(...)
  fit <- local({
    u <- swiss$Fertility
    v <- swiss$Catholic > 50
    wrapper(~ u + v, screen = FALSE)
  })
  expect_equal(unname(fit$cov), unname(clipcov(cbind(swiss[1], swiss[5] > 50), screen = FALSE)$cov))
})

test_that("missing values in a formula's data follow `na.action`", {
  expect_error(clipcov(~ Ozone + Wind, airquality), class = "clipcov_error_missing")
  fit <- clipcov(~ Ozone + Wind, airquality, na.action = na.omit)
  expect_identical(unname(which(is.na(fit$weights))), which(is.na(airquality$Ozone)))
})

test_that("a formula that cannot be fitted is an error that says why", {
  expect_snapshot({
    tell(clipcov(Murder ~ Rape, USArrests))
    tell(clipcov(~., iris))
    tell(clipcov(~., USArrests, c(1, 99)))
    tell(clipcov(~., USArrests, NULL, FALSE))
    tell(clipcov(USArrests, subset = 1:20))
  })
})

test_that("update() changes the formula, in the caller's frame", {
  rows <- trees[-1, ]
  fit <- clipcov(~., rows)
  expected <- clipcov(~ Girth + Volume, rows, screen = FALSE)$cov
  expect_identical(update(fit, ~ . - Height, screen = FALSE)$cov, expected)
  expect_identical(update(fit, . ~ . - Height, screen = FALSE)$cov, expected)
  expect_identical(update(fit, subset = Height > 70)$counts[["given"]], sum(rows$Height > 70) + 0)
  expect_identical(
    update(clipcov(rows), shrink = TRUE, evaluate = FALSE), quote(clipcov(x = rows, shrink = TRUE))
  )
  expect_error(update(clipcov(rows), ~Girth), "no formula", class = "clipcov_error_argument")
})

test_that("a formula keeps a time series' order, and fills in a plain matrix", {
  returns <- diff(log(EuStockMarkets))
  limits <- function(fit) confint(fit, "correlations", method = "approximate")
  expect_identical(limits(clipcov(~ DAX + SMI, returns)), limits(clipcov(returns[, 1:2])))
  fit <- clipcov(~ log(Ozone) + Wind, airquality, na.action = na.pass)
  expect_named(attributes(predict(fit, airquality, type = "filled")), c("dim", "dimnames"))
})

test_that("a dot keeps a column that `weights` or `groups` only mention", {
  cars <- mtcars[c("mpg", "hp", "wt", "cyl")]
  columns <- function(fit) colnames(fit$cov)
  fit <- clipcov(~., cars, groups = wt > 3)
  expect_identical(columns(fit), names(cars))
  expect_identical(predict(fit, cars), predict(fit, cars, groups = cars$wt > 3))
  expect_identical(columns(clipcov(~., cars, weights = 1 / wt)), names(cars))
  expect_identical(columns(clipcov(~., cars, groups = factor(cyl))), names(cars)[1:3])
})

test_that("weights are also found where the formula was made", {
  formula <- local({
    own <- seq_len(31)
    ~ Girth + Height
  })
  expected <- clipcov(trees[1:2], weights = 1:31)$cov
  expect_identical(clipcov(formula, trees, weights = own)$cov, expected)
})

test_that("model.frame() and predict() treat omitted rows as lm() does", {
  for (action in list(na.omit, na.exclude)) {
    fit <- clipcov(~ log(Ozone) + Wind, airquality, Month > 5, weights = Temp, na.action = action)
    model <- lm(log(Ozone) ~ Wind, airquality, Month > 5, Temp, na.action = action)
    expect_equal(c(model.frame(fit)), c(model.frame(model)))
    expect_identical(rownames(predict(fit)), names(predict(model)))
    expect_identical(is.na(predict(fit)$distance), unname(is.na(predict(model))))
  }
  expect_equal(model.frame(clipcov(trees)), trees)
})

test_that("a dot takes columns whose names are repeated, empty or misread", {
  for (name in c("Girth", "", rawToChar(as.raw(c(0x48, 0xf6))))) {
    frame <- stats::setNames(trees, c("Girth", name, "Volume"))
    for (data in list(frame, as.matrix(frame))) {
      fit <- clipcov(~., data)
      expect_identical(unname(fit$cov), unname(clipcov(trees)$cov))
      expect_identical(predict(fit, data)$weight, unname(fit$weights))
      expect_identical(dim(model.frame(fit)), dim(trees))
    }
  }
})
