withr::local_seed(1)
# Skewed sizes that nearly agree, as a stone's do.
size <- 4 + rexp(500)
stones <- data.frame(
  id = paste0("s", 1:500), price = as.integer(100 * size + rnorm(500, 0, 20)),
  size * matrix(rnorm(2000, 1, 0.01), 500, dimnames = list(NULL, c("w", "x", "y", "z")))
)

test_that("bad cells of skewed columns are replaced in a row that is set aside", {
  spoilt <- stones[-1]
  spoilt[7, c("y", "z")] <- c(2, 0) * spoilt[7, c("y", "z")]
  fit <- clipcov(spoilt, cells = TRUE)
  expect_identical(outliers(fit), 7L)
  filled <- predict(fit, type = "filled")
  expect_equal(filled[7, ], unlist(stones[7, -1]), tolerance = 0.02)
  expect_identical(filled[-7, ], as.matrix(spoilt[-7, ]), ignore_attr = TRUE)
  chunked <- clipcov_chunked(list(spoilt[1:200, ], spoilt[-(1:200), ]), cells = TRUE)
  expect_equal(predict(chunked, spoilt, type = "filled"), filled, ignore_attr = TRUE)
})

test_that("a filled-in value lies within the range of its column's good cells", {
  income <- rnorm(300)
  x <- cbind(income, age = rnorm(300), debt = pmax(income + rnorm(300, 0, 0.3), 0))
  x[1, "debt"] <- -999
  poor <- c(income = -2, age = 0, debt = NA)
  fits <- list(clipcov(x), clipcov(x, cells = TRUE), clipcov_chunked(list(x), cells = TRUE))
  for (fit in fits) expect_equal(c(predict(fit, poor, type = "filled")), c(-2, 0, 0))
})

test_that("a repaired data frame keeps its other columns, its types and its good cells", {
  spoilt <- stones[6:1]
  spoilt$price[3] <- NA
  spoilt$x[9] <- -999
  spoilt$lot <- rep(c("a", "b"), 250)
  fits <- list(
    clipcov(spoilt[1:5], cells = TRUE, na.action = na.pass),
    clipcov(~ . - id, spoilt, groups = lot, cells = TRUE, na.action = na.pass)
  )
  for (fit in fits) {
    repaired <- predict(fit, spoilt, type = "repaired")
    expect_identical(repaired[-c(3, 9), ], spoilt[-c(3, 9), ])
    expect_equal(repaired$price[3], 100 * size[3], tolerance = 0.02)
    expect_equal(repaired$x[9], size[9], tolerance = 0.02)
  }
  expect_type(predict(fits[[1]], replace(spoilt[1, ], "x", NA), type = "repaired")$x, "double")
})

test_that("what cannot be repaired in place is refused", {
  fit <- clipcov(~ log(x) + y, stones)
  expect_error(predict(fit, stones, type = "repaired"), "no plain column `log\\(x\\)`")
  expect_error(predict(fit, type = "repaired"), "as `newdata`")
  expect_error(predict(clipcov(trees), as.matrix(trees), type = "repaired"), "needs a data frame")
})
