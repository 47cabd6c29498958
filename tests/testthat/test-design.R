# Case weights, groups and clusters.

x <- matrix(spiked_rows(600, 3, mean = 2), 600, dimnames = list(NULL, letters[1:3]))
case <- 0.99^(600:1)
group <- rep(c("p", "q", "r"), c(300, 200, 100))
shifted <- x + 50 * match(group, group)
in_chunks <- function(data, ...) {
  clipcov_chunked(unname(split(data, seq_len(nrow(data)) %% 4)), ...)
}
pooled <- function(x, group) {
  crossprod(residuals(lm(x ~ factor(group)))) / (nrow(x) - length(unique(group)))
}

test_that("on clean rows, weights give cov.wt()", {
  fit <- clipcov(x, weights = case)
  expected <- cov.wt(x, case)
  expect_lt(relative_error(fit$cov, expected$cov), 0.02)
  expect_equal(fit$center, expected$center, tolerance = 0.01)
  center <- rep(fit$pilots[[1]]$center, each = 600)
  expect_equal(fit$cov, fit$inflation * cov.wt(center + sqrt(fit$weights) * (x - center), case)$cov)
  expect_equal(clipcov(x, weights = 1e200 * case)$cov, fit$cov)
  expect_true(all(fit$weights <= 1) && median(fit$weights) == 1)
  crossed <- clipcov(x, weights = case, control = clipcov_control(refit = FALSE))
  expect_lt(relative_error(crossed$cov, expected$cov), 0.1)
})

test_that("a heavily weighted outlier is set aside", {
  x[600, ] <- 100
  fit <- clipcov(x, weights = case)
  expect_identical(fit$outliers, 600L)
  expect_lt(relative_error(fit$cov, cov.wt(x[-600, ], case[-600])$cov), 0.02)
})

test_that("weights that the estimate cannot follow are named", {
  x[596:600, ] <- 100 * x[596:600, ]
  heavy <- replace(rep(1, 600), 596:600, 100)
  expect_warning(clipcov(x, weights = heavy), "rows set aside have 4[0-9.]+% of the `weights`")
  expect_warning(in_chunks(data.frame(x, heavy), weights = "heavy"), "of the `weights`")
  expect_error(clipcov(x, weights = c(1, rep(1e-20, 599))), "has all the weight")
})

test_that("equal weights change nothing, and a zero weight drops its row", {
  same <- c("cov", "center", "n.obs", "bounds")
  expect_identical(clipcov(x, weights = rep(2.5, 600))[same], clipcov(x)[same])
  x[c(3, 9), ] <- 100
  fit <- clipcov(x, weights = replace(rep(1, 600), 2:3, 0))
  expect_identical(fit[same], clipcov(x[-(2:3), ])[same])
  expect_identical(fit$outliers, 9L)
  expect_identical(which(is.na(fit$weights)), 2:3)
  expect_identical(fit$counts[c("omitted", "weightless")], c(omitted = 0, weightless = 2))
})

test_that("groups give the pooled covariance, with a centre for each", {
  fit <- clipcov(shifted, groups = group)
  expect_lt(relative_error(fit$cov, pooled(x, group)), 0.02)
  expect_equal(fit$centers, rowsum(shifted, group) / c(300, 200, 100), tolerance = 1e-4)
  expect_equal(fit$center, colMeans(shifted), tolerance = 1e-4)
  judged <- predict(fit, shifted, groups = group)
  expect_identical(judged$robust_distance, fit$rows$robust_distance)
  expect_equal(judged$distance[600]^2, mahalanobis(shifted[600, ], fit$centers["r", ], fit$cov))
  expect_true(predict(fit, shifted[1, ], groups = "r")$outlier)
  expect_error(predict(fit, shifted), "`groups` must be the group of each new row")
  expect_error(predict(fit, shifted, groups = "z"), "no group `z`")
})

test_that("small groups work, with outliers in them", {
  skip_on_cran()
  for (size in c(2, 3, 5)) {
    small <- c(rep(seq_len(570 / size), each = size), 1000 + 1:30)
    rows <- x + 20 * small
    expect_lt(relative_error(clipcov(rows, groups = small)$cov, pooled(x, small)), 0.03)
    bad <- seq(1, 500, 30)
    rows[bad, 2] <- rows[bad, 2] + 1e4
    fit <- clipcov(rows, groups = small)
    expect_true(all(bad %in% fit$outliers))
    expect_true(all(small[fit$outliers] %in% small[bad]))
    expect_length(fit$outliers, length(bad) * if (size == 2) 2 else 1)
    expect_lt(relative_error(fit$cov, pooled(x, small)), 0.1)
  }
  expect_error(clipcov(x, groups = pmin(1:600, 598)), "fewer than 4 rows")
})

test_that("a grouped fit ignores the rows' order and the columns' units", {
  fit <- clipcov(shifted, groups = group, weights = case)
  at <- withr::with_seed(1, sample(600))
  units <- c(1e-5, 1, -300)
  other <- clipcov(shifted[at, ] %*% diag(units), groups = group[at], weights = case[at])
  expect_equal(other$cov / tcrossprod(units), unname(fit$cov))
})

test_that("columns can give the design, in memory and in chunks", {
  data <- data.frame(shifted, w = case, g = group, id = rep(1:60, 10))
  fit <- clipcov(data, weights = "w", groups = "g", cluster = "id")
  expect_identical(fit$cov, clipcov(shifted, weights = case, groups = group)$cov)
  expect_identical(predict(fit, data)$weight, fit$weights)
  chunked <- in_chunks(data, weights = "w", groups = "g", cluster = "id")
  expect_equal(chunked[c("cov", "center", "centers")], fit[c("cov", "center", "centers")])
  expect_error(in_chunks(data, weights = case), "the name of a column, for chunked data")
  expect_error(in_chunks(data, groups = "h"), "`h`, which is not a column")
})

test_that("a group that the sample misses still gets its centre", {
  data <- data.frame(shifted, g = replace(group, 1:2, "rare"))
  data[1:2, 1:3] <- data[1:2, 1:3] - 1e4
  control <- clipcov_control(pilot_rows = 60)
  fits <- list(
    clipcov(data, groups = "g", control = control), in_chunks(data, groups = "g", control = control)
  )
  for (fit in fits) {
    expect_identical(nobs(fit), 600L)
    expect_lt(relative_error(fit$cov, pooled(x, data$g)), 0.05)
  }
})

test_that("a grouped tibble is fitted within its groups, with a message", {
  skip_on_cran()
  skip_if_not_installed("dplyr")
  data <- dplyr::group_by(data.frame(shifted, g = match(group, group)), g)
  expected <- clipcov(shifted, groups = group)$cov
  expect_message(fit <- clipcov(data), "grouped by `g`")
  expect_equal(fit$cov, expected)
  expect_message(fit <- clipcov(~., data), "grouped by `g`")
  expect_equal(fit$cov, expected)
  expect_length(capture_messages(fit <- in_chunks(data)), 1)
  expect_equal(fit$cov, expected)
  expect_equal(clipcov(data, groups = "g")$cov, expected)
  expect_equal(clipcov(~., data, groups = g)$cov, expected)
  expect_error(clipcov(data, groups = rep(1:2, 300)), "grouped by `g`, and other `groups`")
  expect_error(clipcov(~., data, groups = a > 2), class = "clipcov_error_combination")
})

test_that("a data frame of labels gives their combinations", {
  skip_on_cran()
  labels <- data.frame(group, half = 1:2)
  expected <- clipcov(shifted, groups = paste(group, 1:2))$cov
  expect_equal(clipcov(shifted, groups = labels)$cov, expected)
  expect_equal(clipcov(~., shifted, 600:1, groups = labels)$cov, expected)
  expect_error(clipcov(x, weights = data.frame(case, case)), "`weights` must be numbers")
})

test_that("no certificate is given where the proofs do not apply", {
  fits <- list(
    "too few clusters or rows" = clipcov(x[1:12, ], groups = rep(1:6, 2)),
    "too few clusters" = clipcov(x, cluster = rep(1, 600)),
    "default `folds`" = clipcov(x, cluster = rep(1:60, 10), control = clipcov_control(3)),
    "span chunks" = in_chunks(data.frame(x, id = 1:60), cluster = "id")
  )
  for (i in seq_along(fits)) {
    expect_error(certificate(fits[[i]]), names(fits)[i], class = "clipcov_error_certificate")
  }
  expect_error(certificate(clipcov(x, weights = case), kurtosis = 3), "`kurtosis`.*weights")
  expect_identical(clipcov(x, cluster = rep(1:60, 10))$cov, clipcov(x)$cov)
})

test_that("labels are matched by value, in memory, in chunks and for new rows", {
  skip_on_cran()
  ids <- 1e15 + rep(1:3, 200)
  fit <- clipcov(x + ids %% 10 * 50, groups = ids)
  expect_identical(rownames(fit$centers), paste0("100000000000000", 1:3))
  expect_lt(relative_error(fit$cov, pooled(x, ids %% 10)), 0.02)
  expect_identical(predict(fit, x[1:2, ] + 50, groups = ids[1:2])$outlier, c(FALSE, TRUE))
  labels <- rep(c(1e5, 9), 100)
  chunks <- Map(list(labels, as.integer(labels), factor(labels)), 0:2, f = function(g, k) {
    data.frame(x[200 * k + 1:200, ], g)
  })
  expect_identical(rownames(clipcov_chunked(chunks, groups = "g")$centers), c("9", "100000"))
  expect_identical(nrow(clipcov(x, groups = addNA(replace(group, 1:99, NA)))$centers), 4L)
  expect_identical(nrow(clipcov(x, groups = rep(c(0.3, 0.1 + 0.2), 300))$centers), 2L)
  expect_warning(clipcov(x, groups = replace(group, 1:99, "P ")), '"P " and "p"')
})

test_that("`na.action` covers weights and labels", {
  for (name in c("weights", "groups", "cluster", "frequencies")) {
    values <- stats::setNames(list(replace(rep(1:4, 150), 7, NA)), name)
    expect_error(do.call(clipcov, c(list(x), values)), "missing in row 7")
    fit <- do.call(clipcov, c(list(x), values, na.action = na.omit))
    expect_equal(c(fit$na.action), 7)
    expect_identical(fit$cov, do.call(clipcov, c(list(x[-7, ]), lapply(values, `[`, -7)))$cov)
  }
})

test_that("the weights' scale does not matter to the intervals of chunks", {
  limits <- function(scale) {
    fit <- in_chunks(data.frame(x, w = scale * case), weights = "w")
    confint(fit, method = "approximate")[, 1:2]
  }
  expect_equal(limits(1e-200), limits(1))
  expect_equal(limits(1e200), limits(1))
})

test_that("a rare event keeps its variance within groups", {
  rare <- cbind(x, rep(1:0, c(1, 29)))
  expect_equal(clipcov(rare, groups = group)$cov[4, 4], pooled(rare, group)[4, 4], tolerance = 0.05)
})

test_that("a survey design is refused, with what to pass", {
  design <- structure(list(variables = x), class = c("survey.design2", "survey.design"))
  expect_error(clipcov(design), "Strata are not supported", class = "clipcov_error_type")
  expect_error(clipcov(~a, design), "Strata are not supported")
})

test_that("bad weights and labels, and what cannot be combined, are named", {
  expect_snapshot({
    tell(clipcov(x, weights = 1:3))
    tell(clipcov(x, weights = replace(case, 4, -1)))
    tell(clipcov(x, weights = replace(case, 4, NA)))
    tell(clipcov(x, weights = factor(group)))
    tell(clipcov(x, weights = 0 * case))
    tell(clipcov(x, groups = replace(group, 7, NA)))
    tell(clipcov(x, "paired", cluster = group))
    tell(clipcov(x, FALSE, groups = group))
    tell(clipcov(x, groups = group, control = clipcov_control(refit = FALSE)))
  })
})
