x <- tidy_rows(200)
fit <- clipcov(x)

test_that("components print their loadings and shares of the variance", {
  pca <- prcomp(clipcov(USArrests), scale. = TRUE)
  shares <- 100 * summary(pca)$importance[2:3, 2]
  expect_match(printed(pca), sprintf("PC2 [0-9.]+ %.1f%% %.1f%%", shares[1], shares[2]))
  expect_match(printed(pca), sprintf("Loadings: PC1 .* Rape %.3f", pca$rotation["Rape", 1]))
  wide <- prcomp(clipcov(cbind(spiked_rows(100, 30), 100 * x[1:100, 1])), rank. = 1)
  expect_match(printed(wide), "heaviest columns.* V31 -?1.000")
  expect_no_match(printed(wide), "PC2 *V")
})

test_that("new rows are scored by name, as R's own components score them", {
  pca <- prcomp(fit, scale. = TRUE)
  new <- data.frame(id = "a", x[1:4, 3:1], row.names = paste0("r", 1:4))
  new$a[2] <- NA
  expect_equal(predict(pca, new), predict(`class<-`(pca, "prcomp"), new))
  expect_equal(predict(prcomp(certificate(fit), scale. = TRUE), new), predict(pca, new))
  expect_error(predict(pca, new[2:3]), "lacks column `a`", class = "clipcov_error_columns")
  expect_error(predict(pca, new, groups = 1), "has groups", class = "clipcov_error_argument")
  pca$fit <- NULL
  expect_equal(predict(pca, new), predict(prcomp(fit, scale. = TRUE), new))
})

test_that("a formula's components score raw columns", {
  logs <- clipcov(~ log(Girth) + scale(Height), trees)
  pca <- prcomp(logs, trees)
  expect_equal(predict(pca, trees[5:6, ]), predict(pca)[5:6, ])
  expect_equal(cov(pca$x)[1, 1], pca$sdev[1]^2, tolerance = 0.1)
})

test_that("incomplete rows get the scores of their filled-in values", {
  air <- rbind(airquality, NA)
  filling <- clipcov(air[1:4], na.action = na.pass)
  pca <- prcomp(filling, air)
  filled <- predict(filling, air[-154, ], type = "filled")
  expect_equal(pca$x[-154, ], predict(`class<-`(pca, "prcomp"), filled), ignore_attr = TRUE)
  expect_true(all(is.na(pca$x[154, ])))
  expect_equal(predict(pca, air[5, ]), pca$x[5, , drop = FALSE], ignore_attr = TRUE)
  excluded <- prcomp(clipcov(air[1:4], na.action = na.exclude), air)$x
  expect_identical(unname(is.na(excluded[, 1])), !complete.cases(air))

  pca <- prcomp(clipcov(airquality[1:5], groups = "Month", na.action = na.pass), airquality)
  expect_false(anyNA(pca$x))
  expect_equal(predict(pca, airquality[1:4], groups = airquality$Month), pca$x)
  expect_identical(is.na(predict(pca, airquality[1:4])[, 1]), !complete.cases(airquality))
})

test_that("a second augment() replaces what the first added", {
  skip_if_not_installed("generics")
  for (other in list(clipcov(swiss), clipcov(~ log(Fertility) + Education, swiss))) {
    for (once in list(generics::augment(other), generics::augment(other, swiss))) {
      expect_identical(generics::augment(other, once), once)
    }
    expect_equal(generics::augment(other, newdata = once), once)
    expect_false(".distance" %in% names(generics::augment(other, once, distance = FALSE)))
  }
})

test_that("`scale` and `retx` work as in stats::prcomp(), and signs are fixed", {
  fit <- clipcov(USArrests)
  pca <- prcomp(fit, scale = TRUE)
  expect_identical(pca, prcomp(fit, scale. = TRUE))
  expect_identical(pca$x, prcomp(fit, USArrests, scale. = TRUE)$x)
  expect_null(prcomp(fit, retx = FALSE)$x)
  expect_true(all(apply(pca$rotation, 2, function(v) v[which.max(abs(v))]) > 0))
  expect_identical(sign(fix_signs(cbind(c(-1, 1 + 1e-12), c(1, -1 - 1e-12)))[1, ]), c(1, 1))
  by <- c(1, 20, 4, 2)
  given <- prcomp(fit, scale = by)
  rescaled <- prcomp(clipcov(t(t(USArrests) / by)))
  expect_equal(given[c("sdev", "rotation", "x")], rescaled[c("sdev", "rotation", "x")])
  upper <- eigen(certificate(fit)$upper / tcrossprod(by))$values
  expect_equal(given$eigenvalues$upper, upper, tolerance = 1e-6)
  expect_error(prcomp(fit, scale = 1:2), "for each column", class = "clipcov_error_argument")
  rows <- function(action) nrow(prcomp(clipcov(airquality[1:4], na.action = action))$x)
  expect_identical(c(rows(na.omit), rows(na.exclude), rows(na.pass)), c(111L, 153L, 153L))
})

test_that("the outlier map shows the six samples with alcohol", {
  skip_on_cran()
  withr::local_pdf(NULL)
  expect_error(plot(prcomp(clipcov(trees)), "outliers"), "leave nothing out")
  expect_identical(nrow(plot(prcomp(clipcov(trees)), 2)), 2L)
  skip_if_not_installed("rrcov")
  data(octane, package = "rrcov", envir = environment())
  pca <- prcomp(clipcov(octane[-1]), rank. = 2)
  map <- plot(pca, "outliers")
  expect_identical(which(map$outlier), c(25L, 26L, 36:39))
  residuals <- sweep(as.matrix(octane[-1]), 2, pca$center) - tcrossprod(pca$x, pca$rotation)
  expect_equal(map$orthogonal_distance, unname(sqrt(rowSums(residuals^2))))
  expect_equal(map$score_distance, unname(sqrt(colSums((t(pca$x) / pca$sdev[1:2])^2))))
  some <- plot(pca, "outliers", data = octane[24:25, ])
  expect_identical(some$outlier, c(FALSE, TRUE))
  expect_identical(attr(some, "limits"), attr(map, "limits"))
})
