x <- cbind(a = sin(1:40), b = cos(1:40 * 3))
fit <- clipcov(x)

test_that("errors about the data name the cause and the remedy", {
  expect_snapshot({
    tell(clipcov(iris))
    tell(clipcov(data.frame(x, price = "1,5")))
    tell(clipcov(replace(x, 3, NA)))
    tell(clipcov(replace(x, 43, -Inf)))
    tell(clipcov(cbind(x, empty = NA)))
    tell(clipcov(x[, 0]))
    tell(clipcov(list(1, 2)))
  })
})

test_that("errors about a fit name the cause and the remedy", {
  expect_snapshot({
    tell(predict(fit, cbind(a = 1, c = 2)))
    tell(predict(clipcov(0 * x), x))
    tell(predict(clipcov(cbind(x, one = 1)), cbind(x, one = 1)))
    tell(certificate(fit, contamination = 0.1))
    tell(certificate(replace(fit, "format", 99L)))
    tell(confint(fit, "means"))
    tell(confint(fit, level = 0.9, delta = 0.05))
    tell(confint(fit, "combinations"))
    tell(confint(certificate(fit), level = 0.5))
    tell(biplot(prcomp(certificate(fit))))
  })
})

test_that("warnings name the cause and the remedy", {
  expect_snapshot({
    tell(clipcov(cbind(X = 1:40, x)))
    tell(clipcov(x + 3, center = FALSE))
  })
})

test_that("the advice for all-zero data works", {
  zero <- clipcov(0 * x)
  expect_no_match(conditionMessage(expect_error(predict(zero, x))), "shrink")
  expect_identical(nrow(predict(zero, x, distance = FALSE)), 40L)
})
