x <- tidy_rows()
clean <- clipcov(x)

expect_same_fit <- function(data, matrix = x) {
  fields <- c("cov", "center", "outliers", "path")
  testthat::expect_identical(clipcov(data)[fields], clipcov(matrix)[fields])
}

test_that("base R's tables give the fit of the numeric matrix", {
  counts <- round(10 * x)
  expect_same_fit(as.data.frame(x))
  expect_same_fit(ts(x))
  expect_same_fit(`storage.mode<-`(counts, "integer"), counts)
  expect_same_fit(x > 5, (x > 5) + 0)
  expect_same_fit(x[, 1], unname(x[, 1, drop = FALSE]))
  expect_same_fit(
    data.frame(a = x[, 1], m = I(x[, 2:3])), `colnames<-`(x, c("a", "m.b", "m.c"))
  )
})

test_that("other packages' tables give the fit of the numeric matrix", {
  skip_on_cran()
  days <- as.Date("2020-01-01") + seq_len(nrow(x))
  frame <- as.data.frame(x)
  forms <- list(
    tibble = function() tibble::as_tibble(x),
    data.table = function() data.table::as.data.table(x),
    zoo = function() zoo::zoo(x, days),
    xts = function() xts::xts(x, days),
    Matrix = function() Matrix::Matrix(x, sparse = TRUE),
    haven = function() transform(frame, a = haven::labelled(a, c(none = 0)))
  )
  for (package in names(forms)) {
    skip_if_not_installed(package)
    expect_same_fit(forms[[package]]())
  }
  expect_identical(names(clipcov(forms$xts())$weights), format(days))
  frame$b <- haven::labelled_spss(replace(frame$b, 4, 99), na_values = 99)
  expect_error(clipcov(frame), "1 missing value")
})

test_that("integer64 columns are read by value", {
  skip_if_not_installed("bit64")
  counts <- round(1e10 * x)
  frame <- as.data.frame(counts)
  frame$b <- bit64::as.integer64(frame$b)
  expect_same_fit(frame, counts)
})

test_that("names are kept and the data are not modified", {
  fit <- clipcov(USArrests)
  expect_identical(dimnames(fit$cov), dimnames(cov(USArrests)))
  expect_named(fit$center, names(USArrests))
  expect_named(fit$weights, rownames(USArrests))
  expect_identical(x, tidy_rows())
})

test_that("columns that are not numbers are named", {
  expect_error(clipcov(iris), "`Species` is a factor", class = "clipcov_error_type")
  frame <- data.frame(x, id = paste0("p", 1:120), day = Sys.Date(), z = 1i)
  expect_error(clipcov(frame), "`id` is text.*`day` is of class Date.*`z`")
  expect_error(clipcov_plain(as.matrix(frame)), "must hold only numbers")
  for (other in list(NULL, list(1, 2), array(0, c(9, 2, 2)), dist(x), mean)) {
    expect_error(clipcov(other), "`x` must be a matrix", class = "clipcov_error")
  }
})

test_that("a column read as text shows a value and hints at the cause", {
  hints <- c(
    "1,5" = "decimal comma", "12%" = "percent sign", "n/a" = "missing value",
    "Survey of 2020" = "title or header", "1;2;3" = "separator",
    "$12" = "currency", "2020-01-31" = "date"
  )
  for (value in names(hints)) {
    frame <- as.data.frame(x)
    frame$b[2] <- value
    error <- expect_error(clipcov(frame), hints[[value]], class = "clipcov_error_type")
    expect_match(
      conditionMessage(error), paste0('`b` is text, such as "', value, '" in row 2'),
      fixed = TRUE
    )
  }
  frame$b <- format(x[, 2])
  expect_error(clipcov(frame), "looks numeric")
  frame$b[2] <- "caf\xe9"
  expect_error(clipcov(frame), class = "clipcov_error_type")
})

test_that("missing values are counted, or omitted with the row numbers kept", {
  holed <- x
  holed[cbind(c(1, 1, 5), c(1, 3, 3))] <- c(NA, NaN, NA)
  expect_error(
    clipcov(holed), "3 missing values.*2 rows.*`a`, `c`.*na.omit",
    class = "clipcov_error_missing"
  )
  labels <- rep(1:2, 60)
  fit <- clipcov(holed, na.action = na.omit, control = clipcov_control(labels))
  rest <- clipcov(x[-c(1, 5), ], control = clipcov_control(labels[-c(1, 5)]))
  expect_identical(fit$cov, rest$cov)
  expect_identical(fit$outliers, clean$outliers)
  expect_identical(which(is.na(fit$weights)), c(1L, 5L))
  expect_match(printed(fit), "2 rows omitted")
  expect_error(clipcov(holed, na.action = function(x) x + 0), class = "clipcov_error_missing")
})

test_that("empty columns and trailing empty rows are named as such", {
  for (action in list(na.fail, na.omit)) {
    expect_error(clipcov(data.frame(x, X = NA), na.action = action), "empty column.*`X`")
  }
  expect_error(clipcov(rbind(x, NA, NA)), "2 trailing empty rows")
})

test_that("an infinite value is located", {
  x[cbind(c(9, 7), c(1, 2))] <- c(Inf, -Inf)
  expect_error(
    clipcov(x, na.action = na.omit), "-Inf in row 7, column `b`",
    class = "clipcov_error_infinite"
  )
})

test_that("too few rows or columns give the minimum", {
  expect_error(clipcov(x[1:7, ]), "7 rows.*at least 8", class = "clipcov_error_size")
  expect_error(clipcov(x[0, ]), "0 rows.*at least 8")
  expect_error(clipcov(as.data.frame(x)[0, ]), "0 rows.*at least 8")
  expect_error(clipcov(x[, 0]), "at least 1")
  expect_error(clipcov(data.frame()), "at least 1")
  expect_error(clipcov(x[1:15, ], "paired"), "at least 16")
  expect_error(clipcov_plain(x, folds = 1e9), "at least 2,000,000,000")
  expect_error(clipcov_plain(x, folds = c(1, rep(2, 119))), "at least 2 rows")
  expect_sound(clipcov(x[1:8, ]))
})

test_that("a result too large for memory is refused with its size", {
  expect_error(clipcov(matrix(0, 8, 2e5)), "1,600 GB", class = "clipcov_error_size")
})

test_that("bad arguments are errors that name them", {
  expect_error(clipcov(x, centre = FALSE), "centre")
  expect_error(clipcov_control(fold_count = 3), "Unknown argument: `fold_count`")
  expect_error(clipcov_plain(x, screen = TRUE), "Unknown argument: `screen`")
  expect_error(clipcov_plain(x, c_bias = 0.5), "`c_bias`")
  expect_error(clipcov_plain(x, folds = 1:3), "3 labels but `x` has 120 rows")
  fit_arguments <- list(
    delta = 95, gamma = 0.7, center = "median", center = 1:2, center = NA,
    scale = "yes", screen = NA, select = "best", na.action = 3, control = list(),
    shrink = 0.5, center = c(a = 0, b = 0, z = 0)
  )
  control_arguments <- list(
    rho = 1.0000001, folds = 1, folds = 2.5, folds = c(1, NA), seed = "a",
    threads = 0, c_bias = -1, block_size = 0, max_share = 0.5, pilot_rows = 2,
    kernel = "gpu"
  )
  expect_rejects <- function(f, arguments) {
    for (i in seq_along(arguments)) {
      name <- paste0("`", names(arguments)[i], "`")
      expect_error(do.call(f, arguments[i]), name, class = "clipcov_error")
    }
  }
  expect_rejects(function(...) clipcov(x, ...), fit_arguments)
  expect_rejects(clipcov_control, control_arguments)
})

test_that("an absent column of labels is refused with the columns that were read", {
  expect_error(clipcov(read.csv(text = "a;site\n1;x"), groups = "site"), "It has `a.site`")
})
