withr::local_seed(1)
x <- tidy_rows(300)

test_that("a counter or a date among the columns is named", {
  days <- as.integer(format(as.Date("2021-11-20") + 1:300, "%Y%m%d"))
  columns <- list(
    1:300, 300:1, sample(300), sort(sample(900, 300)), 1e9 + 1:300,
    days, sample(days[1:5], 300, TRUE)
  )
  kinds <- rep(c("row number", "yyyymmdd"), c(5, 2))
  for (i in seq_along(columns)) {
    expect_match(label_columns(cbind(x, X = columns[[i]])), paste("^`X` .*", kinds[i]))
  }
  expect_warning(clipcov(data.frame(X = 1:300, x)), "`X`", class = "clipcov_warning_label")
})

test_that("measurements in whole numbers are not taken for labels", {
  for (n in c(10, 30, 300, 5000)) {
    honest <- cbind(
      rpois(n, 5), sort(rpois(n, 1000)), round(rlnorm(n, 10)), sample(1e6, n, TRUE),
      round(rnorm(n, 2e7, 1e5)), 20200101, seq_len(n) + runif(n)
    )
    expect_identical(label_columns(honest), character())
  }
  for (data in list(women, longley, state.x77, quakes, mtcars, trees, USArrests, rock)) {
    expect_identical(label_columns(as.matrix(data)), character())
  }
})

# "Zurich" with an umlaut, as read.csv() reads it from a UTF-8 file and from a Latin-1 one.
from_utf8 <- rawToChar(as.raw(c(0x5a, 0xc3, 0xbc, 0x72, 0x69, 0x63, 0x68)))
from_latin1 <- rawToChar(as.raw(c(0x5a, 0xfc, 0x72, 0x69, 0x63, 0x68)))

# Runs `check()` in the C locale, and in the current one if that is UTF-8.
in_locales <- function(check) {
  if (l10n_info()[["UTF-8"]]) check()
  withr::with_locale(c(LC_CTYPE = "C"), check())
}

test_that("accented labels serve as plain ones do, in any locale", {
  skip_on_cran()
  table <- function(city) data.frame(x, site = rep(c(city, "Bern"), 150))
  pupils <- function(city) paste(city, rep(1:30, 10))
  plain <- clipcov(table("Zurich"), groups = "site", cluster = pupils("Zurich"))
  in_locales(function() {
    for (city in c(from_utf8, from_latin1)) {
      data <- table(city)
      fit <- clipcov(data, groups = "site", cluster = pupils(city))
      expect_identical(fit$cov, plain$cov)
      expect_identical(predict(fit, data)$score, predict(plain, table("Zurich"))$score)
      expect_identical(
        rownames(fit$centers), c("Bern", if (city == from_utf8) "Z\u00fcrich" else "Z<fc>rich")
      )
      expect_identical(clipcov(data[-ncol(data)], groups = factor(data$site))$centers, fit$centers)
    }
    # Each chunk spells the label in its own encoding.
    cities <- list(from_utf8, "Z\u00fcrich", iconv("Z\u00fcrich", "UTF-8", "latin1"))
    chunked <- clipcov_chunked(lapply(cities, table), groups = "site")
    expect_identical(rownames(chunked$centers), c("Bern", "Z\u00fcrich"))
  })
})

test_that("repeated, empty and wrongly encoded column names are settled once", {
  skip_on_cran()
  expect_identical(settled_names(c("", "V1", NA, "a", "a")), c("V1.1", "V1", "V3", "a", "a.1"))
  named <- function(rows, names) `colnames<-`(x[rows, c(1:3, 1)] + sin(seq_len(4 * 150)), names)
  in_locales(function() {
    given <- c("a", "a", "", from_latin1)
    settled <- c("a", "a.1", "V3", if (l10n_info()[["UTF-8"]]) "Z<fc>rich" else from_latin1)
    first <- named(1:150, given)
    second <- named(151:300, given)
    fit <- clipcov(first)
    fits <- list(
      fit, clipcov(stats::setNames(data.frame(unname(first)), given)),
      clipcov_chunked(list(first, second)), update(clipcov_stream(first), second),
      clipcov(cbind(first, g = 1:2), groups = "g")
    )
    for (each in fits) expect_identical(colnames(as.matrix(each)), settled)
    expect_identical(rownames(confint(fit, "variances")), settled)
    expect_output(print(correlations(fit)), "a.1")
    scores <- predict(fit, unname(second))$score
    expect_identical(predict(fit, second)$score, scores)
    expect_identical(predict(fit, cbind(second, extra = 1))$score, scores)
    expect_identical(predict(fit, named(151:300, settled)[, 4:1])$score, scores)
    expect_error(predict(fit, cbind(second, a = 1)), "repeated", class = "clipcov_error_columns")
    table <- stats::setNames(data.frame(unname(first)), given)
    expect_identical(names(augment.clipcov(fit, table))[1:4], settled)
    # A saved fit may have the names as they were given.
    dimnames(fit$cov) <- list(given, given)
    expect_identical(predict(fit, stats::setNames(data.frame(unname(second)), given))$score, scores)
  })
})

test_that("accented fold labels serve as plain ones do", {
  folded <- function(city) {
    clipcov(x, control = clipcov_control(folds = rep(c(city, "Bern"), 150), refit = FALSE))$cov
  }
  in_locales(function() {
    for (city in c(from_utf8, from_latin1)) expect_identical(folded(city), folded("Zurich"))
  })
})
