test_that("clean incomplete rows give the EM estimate, and gross rows do not move it", {
  set.seed(1)
  sigma <- ar_covariance(6, 0.9)
  x <- punch(normal_rows(600, sigma) + 3, 0.25)
  x <- x[rowSums(!is.na(x)) > 1, ]
  em <- textbook_em(x)
  fit <- fit_holed(x)
  expect_sound(fit)
  expect_equal(fit$cov, em$cov, tolerance = 0.015)
  expect_equal(unname(fit$center), em$center, tolerance = 0.003)
  expect_identical(fit$counts[["missing"]], as.double(sum(is.na(x))))
  dirty <- fit_holed(rbind(x, punch(matrix(rnorm(360, sd = 20), 60), 0.25)))
  expect_lt(stein(dirty$cov, sigma), 1.4 * stein(em$cov, sigma))
  expect_gte(sum(dirty$outliers > nrow(x)), 57)
})

test_that("cells missing at random leave no bias, in memory, from a sample and in chunks", {
  skip_on_cran()
  set.seed(2)
  sigma <- ar_covariance(3, 0.7)
  x <- normal_rows(12000, sigma)
  x[x[, 1] > -0.3, 2] <- NA
  em <- textbook_em(x, steps = 150)
  expect_lt(max(abs(em$cov - sigma)), 0.06)
  small <- clipcov_control(pilot_rows = 500)
  fits <- list(
    fit_holed(x), fit_holed(x, control = small),
    clipcov_chunked(in_pieces(x, 3), na.action = na.pass, control = small)
  )
  for (fit in fits) {
    expect_equal(fit$cov, em$cov, tolerance = 0.01)
    expect_lt(max(abs(fit$center - em$center)), 0.01)
  }
})

test_that("a chunk's missing cell is found though the sample has none", {
  set.seed(3)
  x <- normal_rows(3000, ar_covariance(3, 0.5))
  x[2999, 2] <- NA
  control <- clipcov_control(pilot_rows = 200)
  fit <- clipcov_chunked(in_pieces(x, 3), na.action = na.pass, control = control)
  expect_equal(fit$cov, cov(x[-2999, ]), tolerance = 0.02)
})

test_that("short histories are not mistaken for outliers", {
  set.seed(4)
  sigma <- 0.5 + diag(0.5, 6)
  x <- normal_rows(1000, sigma)
  x[1:850, 5:6] <- x[1:500, 4] <- NA
  fit <- fit_holed(x)
  expect_length(fit$outliers, 0)
  expect_equal(fit$cov, textbook_em(x, steps = 200)$cov, tolerance = 0.02)
})

test_that("a column seen only where another is large gets the likelihood's answer, or a warning", {
  skip_on_cran()
  set.seed(12)
  x <- normal_rows(2000, ar_covariance(2, 0.6))
  x[x[, 1] < qnorm(0.95), 2] <- NA
  line <- lm(x[, 2] ~ x[, 1])
  slope <- coef(line)[[2]] * sd(x[, 1])
  likeliest <- slope / sqrt(slope^2 + mean(resid(line)^2))
  expect_equal(cov2cor(fit_holed(x, gamma = 1e-4)$cov)[1, 2], likeliest, tolerance = 0.02)
  # Clipping three rows moves it by under half of its standard error, 0.15.
  expect_lt(abs(cov2cor(fit_holed(x)$cov)[1, 2] - likeliest), 0.07)
  local_internal("cell_tuning", replace(cell_tuning, "most_steps", 6L))
  expect_warning(fit_holed(x), "fewest values is #2", class = "clipcov_warning_convergence")
})

test_that("discrete columns keep their rows and variances", {
  skip_on_cran()
  set.seed(13)
  n <- 300
  tables <- list(
    rare = cbind(normal_rows(n, diag(2)), runif(n) < 0.04),
    balanced = (normal_rows(n, ar_covariance(6, 0.6)) > 0) + 0,
    sparse = (normal_rows(n, ar_covariance(8, 0.5)) > 1.3) + 0,
    dummies = cbind(rnorm(n), diag(3)[sample(3, n, TRUE, c(0.6, 0.33, 0.07)), ])
  )
  for (x in lapply(tables, punch, 0.15)) {
    x <- x[rowSums(!is.na(x)) > 0, ]
    fits <- list(
      fit_holed(x), fit_holed(x, cells = TRUE), fit_holed(x, weights = runif(nrow(x), 0.8, 1)),
      clipcov_chunked(in_pieces(x, 2), na.action = na.pass)
    )
    for (fit in fits) {
      expect_identical(fit$counts[["set_aside"]], 0)
      expect_gt(min(diag(fit$cov) / apply(x, 2, var, na.rm = TRUE)), 0.85)
    }
  }
  x <- punch(round(normal_rows(n, ar_covariance(5, 0.5))), 0.15)
  fit <- fit_holed(x, groups = seq_len(n) %% 3)
  expect_gt(min(diag(fit$cov) / apply(x, 2, var, na.rm = TRUE)), 0.85)
})

test_that("stand-ins keep a column's ties, unless that would break a collinearity", {
  set.seed(14)
  items <- round(normal_rows(300, ar_covariance(2, 0.5)))
  x <- cbind(items, rnorm(300))
  x <- cbind(x, x[, 1] + x[, 3])
  x[1:30, 2] <- x[31:60, c(1, 3)] <- NA
  fit <- fit_holed(x)
  rows <- stand_in(list(x = x), fit$preparation$cells, new_runtime())$x
  expect_true(all(rows[, 2] %in% items))
  expect_lt(max(abs(rows[, 1] + rows[, 3] - rows[, 4])), 0.05)
})

test_that("columns never seen together are named, and unrelated given the rest", {
  set.seed(5)
  x <- normal_rows(800, ar_covariance(4, 0.7))
  colnames(x) <- letters[1:4]
  x[1:400, "a"] <- x[401:800, "d"] <- NA
  expect_warning(fit <- fit_holed(x), "`a` with `d`", class = "clipcov_warning_unseen")
  expect_identical(fit$unseen, cbind(1L, 4L))
  expect_lt(abs(cov2cor(solve(fit$cov))[1, 4]), 0.01)
  x[1:3, "a"] <- x[1:3, "b"]
  expect_null(fit_holed(x, control = clipcov_control(pilot_rows = 60))$unseen)
})

test_that("empty rows are omitted, and empty columns refused", {
  x <- tidy_rows()
  x[c(3, 120), ] <- NA
  expect_identical(fit_holed(x)$cov, clipcov(x, na.action = na.omit)$cov)
  x[5, 1] <- NA
  fit <- fit_holed(x)
  expect_identical(which(is.na(fit$weights)), c(3L, 120L))
  expect_identical(fit$counts[["omitted"]], 2)
  expect_error(clipcov(x), "na.pass.*na.omit", class = "clipcov_error_missing")
  x[-1, "b"] <- NA
  expect_error(fit_holed(x), "`b`", class = "clipcov_error_missing")
  x[7, 1] <- Inf
  expect_error(fit_holed(x), class = "clipcov_error_infinite")
})

test_that("complete data get the usual fit, and its certificate", {
  x <- tidy_rows()
  expect_identical(certificate(fit_holed(x))$upper, certificate(clipcov(x))$upper)
  x[1, 1] <- NA
  expect_error(certificate(fit_holed(x)), "filled in", class = "clipcov_error_certificate")
})

test_that("the fit is free of row order, units, seed and threads", {
  set.seed(6)
  x <- punch(tidy_rows(400, 6), 0.2)
  units <- c(1e-100, 1, -3, 1e100, 7, 0.1)
  for (cells in c(FALSE, TRUE)) {
    fit <- fit_holed(x, cells = cells)
    order <- sample(400)
    moved <- fit_holed(
      x[order, ] * rep(units, each = 400),
      cells = cells, control = clipcov_control(seed = 9)
    )
    expect_equal(moved$cov / tcrossprod(units), fit$cov, tolerance = 1e-6)
    expect_setequal(order[moved$outliers], fit$outliers)
    threaded <- fit_holed(x, cells = cells, control = clipcov_control(threads = 2))
    expect_identical(threaded$cov, fit$cov)
  }
})

test_that("awkward columns and shapes give a sound fit", {
  skip_on_cran()
  set.seed(7)
  z <- normal_rows(300, ar_covariance(3, 0.5))
  x <- cbind(z, 7, z[, 1] + z[, 2], runif(300) < 0.04, round(z[, 3]))
  x <- cbind(x, rexp(300) * (runif(300) < 0.3))
  holed <- punch(x, 0.1)
  holed[1, ] <- -9999
  holed[2, 1] <- 1e308
  for (cells in c(FALSE, TRUE)) {
    fit <- fit_holed(holed, cells = cells)
    expect_sound(fit)
    expect_identical(unname(fit$cov[4, ]), numeric(8))
    expect_equal(fit$center[[4]], 7)
    ratio <- (diag(fit$cov) / apply(holed[-(1:2), ], 2, var, na.rm = TRUE))[c(1:3, 5:7)]
    expect_lt(max(abs(log(ratio))), 0.25)
    for (size in list(c(30, 29), c(20, 70), c(12, 2), c(40, 1))) {
      wide <- punch(normal_rows(size[1], 0.5 + diag(0.5, size[2])), 0.1)
      fit <- fit_holed(wide, cells = cells)
      expect_sound(fit)
      expect_equal(sum(diag(fit$cov)), sum(apply(wide, 2, var, na.rm = TRUE)), tolerance = 0.2)
    }
  }
})

test_that("a ridge keeps the fit sound as the columns near the rows, or repeat", {
  set.seed(16)
  sigma <- ar_covariance(25, 0.5)
  expect_lt(stein(fit_holed(punch(normal_rows(40, sigma), 0.15))$cov, sigma), 0.5)
  twice <- clipcov(rep(c(-1, 1), 8) %o% c(1, 1))
  expect_equal(c(predict(twice, c(1, NA), type = "filled")), c(1, 1), tolerance = 1e-6)
})

test_that("missing cells combine with weights, groups, a centre, clusters and shrinkage", {
  skip_on_cran()
  set.seed(8)
  sigma <- ar_covariance(4, 0.8)
  x <- punch(normal_rows(900, sigma), 0.15)
  x[, 1] <- ifelse(is.na(x[, 1]) & rowSums(is.na(x)) > 2, 0, x[, 1])
  plain <- fit_holed(x)
  case <- rexp(900)
  expect_equal(fit_holed(x, weights = case)$cov, textbook_em(x, case)$cov, tolerance = 0.02)
  expect_identical(fit_holed(x, cluster = rep(1:90, 10))$cov, plain$cov)
  known <- fit_holed(x + 2, center = rep(2, 4))
  expect_identical(unname(known$center), rep(2, 4))
  expect_equal(known$cov, plain$cov, tolerance = 0.02)
  expect_lt(stein(fit_holed(x, shrink = TRUE)$cov, sigma), 2 * stein(plain$cov, sigma))
  for (size in c(300, 3)) {
    group <- rep(seq_len(900 / size), each = size)
    grouped <- fit_holed(x + 10 * group, groups = group)
    expect_lt(stein(grouped$cov, sigma), 0.02)
    expect_lt(median(abs(grouped$centers - 10 * unique(group))), 1 / sqrt(size))
    pieces <- in_pieces(cbind(as.data.frame(x + 10 * group), group), 4)
    chunked <- clipcov_chunked(pieces, groups = "group", na.action = na.pass)
    expect_equal(unname(chunked$cov), grouped$cov, tolerance = 1e-3)
  }
})

test_that("what cannot go with filling in is refused by name", {
  x <- replace(tidy_rows(), 1, NA)
  refused <- function(code, name) expect_error(code, name, class = "clipcov_error_combination")
  refused(fit_holed(x, center = "paired"), "paired")
  refused(fit_holed(x, control = clipcov_control(refit = FALSE)), "refit")
  refused(clipcov_plain(x, na.action = na.pass), "clipcov_plain")
  refused(clipcov(x[-1, ], cells = TRUE, center = "paired"), "cells = TRUE")
})

test_that("predict() scores incomplete rows and fills them in", {
  set.seed(9)
  complete <- tidy_rows(300, 4)
  x <- rbind(punch(complete, 0.2), NA)
  fit <- fit_holed(x)
  scores <- predict(fit, x)
  expect_equal(scores$score, fit$rows$score)
  expect_equal(scores$weight, unname(fit$weights))
  expect_true(all(is.na(scores[301, ])))
  row <- c(6, NA, 4, NA)
  seen <- c(1, 3)
  filled <- fit$center + fit$cov[, seen] %*% solve(fit$cov[seen, seen], (row - fit$center)[seen])
  expect_equal(predict(fit, row, type = "filled"), t(filled), tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(predict(fit, x, type = "filled")[301, ], fit$center)

  usual <- clipcov(complete)
  expect_true(is.na(predict(usual, row)$score))
  rows <- rbind(row, row + c(90, 0, 0, 0))
  expect_identical(predict(usual, rows, incomplete = TRUE)$outlier, c(FALSE, TRUE))
})

test_that("a survey with no complete row is fitted", {
  skip_if_not_installed("psych")
  set.seed(10)
  items <- as.matrix(psych::bfi[1:25])
  holed <- replace(punch(items, 0.1), cbind(seq_len(2800), sample(25, 2800, TRUE)), NA)
  fit <- fit_holed(holed)
  expect_lt(length(fit$outliers), 28)
  expect_lt(max(abs(as.matrix(fit, cor = TRUE) - cor(items, use = "pairwise"))), 0.06)
})

test_that("approximate intervals allow for the filling in", {
  skip_on_cran()
  set.seed(11)
  n <- 4000
  x <- normal_rows(n, ar_covariance(2, 0.6))
  x[x[, 1] > 0, 2] <- NA
  # The second variance is 0.64 + slope^2, and half of the first column's range gives the slope.
  exact <- sqrt(c(2, 2 * 0.64^2 * 2 + 4 * 0.36 * 0.64 * 2 / (1 - 2 / pi) + 2 * 0.36^2) / n)
  fits <- list(
    fit_holed(x), fit_holed(x, shrink = TRUE), fit_holed(x, cells = TRUE),
    fit_holed(x, cluster = rep(1:200, 20)), fit_holed(ts(x)),
    fit_holed(x, groups = rep(1:2, n / 2)),
    clipcov_chunked(
      in_pieces(x, 2),
      na.action = na.pass, control = clipcov_control(pilot_rows = 1500)
    )
  )
  for (fit in fits) {
    limits <- confint(fit, "variances", method = "approximate")
    expect_lt(max(abs(log((limits[, 2] - limits[, 1]) / 4 / exact))), 0.4)
  }
  expect_match(printed(limits), "missing at random")
  fit <- fits[[1]]
  limits <- confint(fit, "variances", method = "approximate")
  combined <- confint(fit, "combinations", weights = diag(2), method = "approximate")
  expect_equal(c(combined), c(limits))
  expect_equal(unname(sqrt(diag(vcov(fit)))[1:2]), exact, tolerance = 0.25)
  fit$data <- NULL
  expect_error(vcov(fit), class = "clipcov_error_refit")
})

test_that("quick refits give the errors of exact ones, and report their progress", {
  set.seed(15)
  fit <- fit_holed(punch(normal_rows(400, ar_covariance(12, 0.3)), 0.1))
  quick <- filled_sample(fit)$moves
  local_internal("cell_tuning", replace(cell_tuning, "tolerance", 1e-5))
  withr::local_options(clipcov.progress = 0)
  said <- capture_messages(exact <- filled_sample(fit)$moves)
  expect_match(said[64], "refit 64 of 64")
  expect_equal(sqrt(sum(quick^2) / sum(exact^2)), 1, tolerance = 0.01)
})

test_that("intervals claim nothing of what was not observed", {
  skip_on_cran()
  set.seed(21)
  x <- normal_rows(300, ar_covariance(3, 0.6))
  limits <- function(fit, parm) confint(fit, parm, method = "approximate", simultaneous = TRUE)
  expect_no_match(printed(limits(fit_holed(punch(x, 0.3)), "variances")), "too few|no limits")
  expect_match(printed(limits(fit_holed(replace(x, 9:300, NA)), "variances")), "limits on #1")
  x[1:150, 1] <- x[151:300, 3] <- NA
  fit <- suppressWarnings(fit_holed(x))
  expect_equal(limits(fit, "correlations")[2, ], c(lower = -1, upper = 1))
  expect_identical(unname(is.finite(limits(fit, "covariances")[, 2])), c(TRUE, FALSE, TRUE))
  expect_identical(which(!is.finite(diag(vcov(fit)))), c("V1:V3" = 5L))
  expect_match(printed(limits(fit, "eigenvalues")), "unrelated given the other columns")
})
