correlated <- function(n, d, rho = 0) matrix(rnorm(n * d), n) %*% chol(toeplitz(rho^(1:d - 1)))
quiet_fit <- function(...) {
  suppressWarnings(clipcov(..., control = clipcov_control(certify = FALSE)))
}
alarms <- function(fit, rows, level = 0.99) mean(predict(fit, rows, level = level)$outlier)
methods <- c("approximate", "certified", "gaussian")

test_that("skewed rows, clusters and shrunk fits keep their rate", {
  skip_on_cran()
  withr::local_seed(1)
  skewed <- replicate(20, {
    alarms(quiet_fit(matrix(rexp(2000), 500), screen = "strict"), matrix(rexp(4000), 1000))
  })
  expect_equal(mean(skewed) / 0.01, 1, tolerance = 0.5)
  g <- rep(1:12, each = 5)
  clustered <- replicate(40, {
    fit <- quiet_fit(3 * correlated(12, 4)[g, ] + correlated(60, 4), cluster = g)
    alarms(fit, sqrt(10) * correlated(300, 4), 0.95)
  })
  expect_lt(mean(clustered), 0.09)
  shrunk <- replicate(10, {
    alarms(quiet_fit(correlated(60, 40, 0.8), shrink = TRUE), correlated(500, 40, 0.8), 0.999)
  })
  expect_lt(mean(shrunk), 0.005)
})

test_that("a series is held out in blocks, whether or not it is declared", {
  skip_on_cran()
  withr::local_seed(1)
  series <- function(n) apply(correlated(n + 100, 8), 2, filter, 0.95, "recursive")[-(1:100), ]
  rates <- replicate(15, {
    x <- series(300)
    new <- series(2000)
    vapply(list(ts(x), x, x[sample(300), ]), function(x) alarms(quiet_fit(x), new, 0.95), 0)
  })
  expect_lt(max(rowMeans(rates)[1:2]), 0.12)
  expect_gt(mean(rates[3, ]), 0.2)
})

test_that("a spike in a spectrum is found, and its channel named", {
  skip_on_cran()
  withr::local_seed(1)
  basis <- sapply(1:5, function(k) cos(k * pi * 1:200 / 200) / k)
  spectra <- function(n) correlated(n, 5) %*% t(basis) + rnorm(n * 200, 0, 0.01)
  x <- spectra(120)
  spiked <- spectra(200) + rep(0.2 * (1:200 %in% 100:104), each = 200)
  pca <- prcomp(quiet_fit(x), rank. = 5)
  watches <- list(
    monitor(quiet_fit(x, shrink = TRUE)), monitor(quiet_fit(x)), monitor(pca),
    monitor(pca, 0.98, "certified"), monitor(pca, method = "gaussian")
  )
  for (watch in watches) {
    expect_gt(mean(predict(watch, spiked)$column %in% paste0("V", 100:104)), 0.95)
    expect_lt(mean(predict(watch, spectra(500))$outlier), 0.06)
  }
  expect_match(printed(watches[[2]]), "was shrunk")
})

test_that("an alarm names the faulty sensor, beside two that nearly agree", {
  withr::local_seed(1)
  plant <- function(n, a = rnorm(n)) {
    cbind(level = a, valve = a + rnorm(n, 0, 0.001), coolant = rnorm(n))
  }
  rows <- plant(200) + rep(c(0, 0, 8), each = 200)
  expect_gt(mean(predict(clipcov(plant(500)), rows, level = 0.99)$column %in% "coolant"), 0.95)
})

test_that("a broken total or a changed constant raises an alarm", {
  withr::local_seed(1)
  totalled <- function(n, x = correlated(n, 4)) cbind(x, rowSums(x), 0, 7)
  fit <- clipcov(totalled(500))
  for (method in methods) {
    watch <- monitor(fit, method = method)
    expect_lt(mean(predict(watch, totalled(2000))$outlier), 0.03)
    wrong <- predict(watch, totalled(3) + 0.01 * diag(7)[5:7, ])
    expect_identical(wrong$outlier, rep(TRUE, 3))
    expect_identical(wrong$column[2:3], c("V6", "V7"))
  }
})

test_that("a value that one reference row has does not lift the limit out of reach", {
  withr::local_seed(1)
  x <- cbind(correlated(100, 2), rare = 1:100 == 1)
  expect_lt(monitor(quiet_fit(x, screen = FALSE))$limit, 30)
  x[, "rare"] <- certified_split(reference_rows(quiet_fit(x), NULL)) > 0 & 1:100 < 30
  expect_warning(monitor(quiet_fit(x, screen = FALSE), 0.95, "certified"), "limit is infinite")
})

test_that("predict() and augment() with a level are the monitor, with or without new rows", {
  skip_on_cran()
  fit <- clipcov(stackloss)
  judged <- predict(monitor(fit, 0.9), stackloss)
  expect_equal(predict(fit, level = 0.9)[names(judged)], judged)
  expect_equal(predict(fit, stackloss, level = 0.9)[names(judged)], judged)
  expect_named(predict(fit, level = 0.9), c(names(predict(fit)), "column", "limit", "p.value"))
  expect_equal(judged$distance, predict(fit)$distance)
  skip_if_not_installed("generics")
  expect_identical(generics::augment(fit, level = 0.9)$.outlier, judged$outlier)
  expect_identical(generics::augment(fit, newdata = stackloss, level = 0.9)$.column, judged$column)
})

test_that("the flag, the distance and the p-value agree, for every kind of fit", {
  skip_on_cran()
  withr::local_seed(1)
  withr::local_pdf(NULL)
  x <- `colnames<-`(correlated(120, 4, 0.5), letters[1:4])
  g <- rep(c("u", "v", "w"), 40)
  fits <- list(
    clipcov(x), clipcov(x, screen = "strict"), clipcov(x, screen = FALSE, scale = FALSE),
    clipcov(x, shrink = TRUE), clipcov(x, center = "paired"), clipcov(x, center = FALSE),
    clipcov(x, groups = g), clipcov(x, cluster = rep(1:60, 2)), clipcov(x, cells = TRUE),
    clipcov(replace(x, 1:9, NA), na.action = na.pass), clipcov(~ a + b + I(c + d), data.frame(x)),
    clipcov(x, gamma = 0.1, control = clipcov_control(refit = FALSE)), clipcov_stream(x),
    clipcov(x, frequencies = rep(1:3, 40))
  )
  new <- rbind(x[1:50, ] * 1.5, c(0, 30, 0, 0), c(1e308, 0, -1e308, 0), c(NA, 30, 0, 0), NA)
  for (fit in c(fits, lapply(fits, prcomp, rank. = 2))) {
    groups <- if (!is.null(c(fit$centers, fit$fit$centers))) "v"
    for (method in methods) {
      watch <- monitor(fit, 0.9, method)
      judged <- predict(watch, new, groups = groups, incomplete = TRUE)
      expect_identical(judged$outlier, judged$distance > judged$limit)
      expect_identical(judged$outlier, judged$p.value <= 0.1)
      expect_identical(judged$outlier[51:54], c(TRUE, TRUE, TRUE, NA))
      expect_identical(judged$column[c(51, 53, 54)], c("b", "b", NA))
      expect_identical(nrow(predict(watch, new[0, ], groups = groups)), 0L)
      expect_match(printed(watch), "10%")
      expect_identical(plot(watch, new, groups = groups, incomplete = TRUE), judged)
    }
  }
})

test_that("a contribution is what repairing one cell takes from the squared distance", {
  fit <- clipcov(swiss)
  watch <- monitor(fit, method = "gaussian")
  square <- function(row, at) mahalanobis(row[at], fit$center[at], fit$cov[at, at])
  row <- unlist(swiss[45, ])
  for (seen in list(1:6, c(1, 3, 4, 6))) {
    lost <- vapply(seen, function(j) 1 - square(row, setdiff(seen, j)) / square(row, seen), 0)
    holed <- replace(row, -seen, NA)
    shares <- predict(watch, holed, type = "contributions", incomplete = TRUE)
    expect_equal(unname(shares[1, ]), replace(rep(NA, 6), seen, lost))
    expect_equal(
      pchisq(predict(watch, holed, incomplete = TRUE)$distance^2, 6),
      pchisq(square(row, seen), length(seen))
    )
  }
  expect_identical(predict(watch, holed)$outlier, NA)
})

test_that("errors among the reference rows do not raise the limit", {
  withr::local_seed(1)
  x <- correlated(400, 3)
  spoilt <- replace(x, sample(1200, 30), 40)
  for (fit in list(clipcov(spoilt), clipcov(spoilt, cells = TRUE))) {
    for (method in methods[1:2]) {
      watch <- monitor(fit, 0.98, method)
      expect_lt(watch$limit, 4)
      expect_identical(predict(watch, c(0, 40, 0))$column, "V2")
    }
  }
  expect_match(printed(watch), "set aside [0-9]+ more rows")
})

test_that("weights say which rows the limit is for, and counts stand for copies", {
  withr::local_seed(1)
  x <- correlated(400, 2) * rep(c(1.8, 1), each = 200)
  limit <- function(...) monitor(quiet_fit(..., screen = FALSE), 0.95)$limit
  weights <- rep(c(1e-6, 1), each = 200)
  expect_equal(limit(x, weights = weights), limit(x[201:400, ]), tolerance = 0.03)
  count <- rep(1:4, 100)
  copies <- x[sample(rep(1:400, count)), ]
  expect_equal(limit(x, frequencies = count), limit(copies), tolerance = 0.01)
})

test_that("a limit depends on no seed, order or unit, and a saved monitor reopens", {
  withr::local_seed(1)
  x <- correlated(100, 3)
  before <- .Random.seed
  watch <- monitor(clipcov(x), 0.999)
  monitor(clipcov(x), 0.9, "certified")
  expect_identical(.Random.seed, before)
  expect_equal(monitor(clipcov(t(t(x[100:1, ]) * c(1e-90, 1, 1e90))), 0.999)$limit, watch$limit)
  expect_match(printed(watch), "extends the tail.*999 rows")
  expect_false(grepl("extends", printed(monitor(clipcov(x), 0.99))))
  expect_null(watch$fit$data)
  expect_identical(predict(unserialize(serialize(watch, NULL)), x), predict(watch, x))
  watch$format <- 99L
  expect_error(predict(watch, x), "format 99", class = "clipcov_error_format")
})

test_that("the Gaussian limit is Hotelling's, and serves fits without their rows", {
  withr::local_seed(1)
  x <- correlated(60, 3)
  fit <- clipcov_chunked(list(x))
  n <- nobs(fit)
  limit <- sqrt(3 * (n^2 - 1) / (n * (n - 3)) * qf(0.99, 3, n - 3))
  expect_equal(monitor(fit, method = "gaussian")$limit, limit)
  expect_error(monitor(fit), "chunked", class = "clipcov_error_refit")
  expect_message(judged <- predict(fit, x, level = 0.99), "Gaussian rows")
  expect_equal(judged$limit[1], limit)
  expect_message(predict(clipcov(x[1:8, ]), level = 0.99), "Gaussian rows")
  shrunk <- clipcov(x, shrink = TRUE)
  expect_identical(
    predict(monitor(shrunk, method = "gaussian"), x)$distance, predict(shrunk, x)$robust_distance
  )
})

test_that("a stream's limit is from its sample, and follows a half-life", {
  skip_on_cran()
  withr::local_seed(1)
  long <- update(clipcov_stream(correlated(100, 2)), correlated(12000, 2))
  expect_equal(monitor(long)$limit, sqrt(qchisq(0.99, 2)), tolerance = 0.05)
  moved <- update(clipcov_stream(correlated(500, 2), half_life = 100), 5 + correlated(1000, 2))
  expect_lt(mean(predict(monitor(moved, 0.95), 5 + correlated(1000, 2))$outlier), 0.1)
})

test_that("fits saved by earlier versions are monitored, or refused", {
  skip_on_cran()
  for (kind in readRDS(test_path("fixtures", "format-2.rds"))$fits) {
    fit <- kind$fit
    if (fit$settings$plain) next
    judged <- suppressMessages(predict(
      replace(fit, "terms", NULL), fit$center + 50 * sqrt(diag(fit$cov)),
      groups = rownames(fit$centers)[1], level = 0.9
    ))
    expect_true(judged$outlier)
  }
  expect_error(monitor(readRDS(test_path("fixtures", "format-1.rds"))$fit), "Refit")
})

test_that("bad arguments are named", {
  fit <- clipcov(trees)
  watch <- monitor(fit, method = "gaussian")
  expect_error(monitor(trees), "`fit` must be", class = "clipcov_error_argument")
  expect_error(monitor(prcomp(certificate(fit))), "`fit` must be")
  expect_error(monitor(fit, 99), "between 0 and 1")
  expect_error(monitor(fit, method = "exact"), "`method` must be")
  expect_error(predict(watch), "new rows are needed")
  expect_error(plot(watch), "new rows are needed")
  expect_error(predict(watch, trees, level = 0.9), "Unknown argument")
  expect_error(predict(watch, trees[-1]), "Girth", class = "clipcov_error_columns")
})

test_that("outliers() says when it flags far more rows than the level implies", {
  withr::local_seed(1)
  expect_message(outliers(clipcov(exp(correlated(500, 3))), 0.99), "1% of Gaussian rows")
  expect_silent(outliers(clipcov(correlated(500, 3)), 0.99))
})

test_that("a distance plot draws the rows that it is given", {
  withr::local_pdf(NULL)
  fit <- clipcov(trees)
  expect_identical(plot(fit, "distance", data = trees), plot(fit, "distance"))
  for (new in list(trees[1:5, ], trees * 2)) {
    drawn <- plot(fit, "distance", data = new)
    expect_identical(drawn$robust_distance, predict(fit, new)$robust_distance)
  }
})

test_that("an extended tail keeps p-values and flags together, and does not hang on one row", {
  withr::local_seed(1)
  x <- correlated(100, 3)
  for (fit in list(clipcov(x), prcomp(clipcov(x), rank. = 1))) {
    judged <- predict(monitor(fit, 0.999), 2 * correlated(500, 3))
    expect_identical(judged$outlier, judged$p.value <= 0.001)
    expect_false(is.unsorted(-judged$p.value[order(judged$distance)]))
  }
  limit <- function(top) ranking_limit(extend_ranking(new_ranking(top, rep(1, 300)), 5), 0.001)
  scores <- sqrt(qchisq(1:300 / 301, 5))
  expect_equal(limit(scores), sqrt(qchisq(0.999, 5)), tolerance = 1e-6)
  expect_lt(limit(scores * rep(c(1, 1.05), c(299, 1))) / limit(scores), 1.02)
})

# Theorem 8 -----------------------------------------------------------------------------------

test_that("a certified limit is an order statistic of rows that its fit did not see", {
  withr::local_seed(1)
  x <- exp(correlated(200, 3))
  x[1:6, 1] <- 1e4
  fit <- clipcov(x)
  held <- certified_split(reference_rows(fit, NULL)) > 0
  judged <- predict(clipcov(x[!held, ]), x[held, ])
  scores <- sort(judged$distance[!judged$outlier])
  watch <- monitor(fit, 0.9, "certified")
  expect_equal(watch$limit, scores[ceiling(0.9 * (length(scores) + 1))])
  expect_gt(watch$limit, scores[ceiling(0.9 * (length(scores) + 1))])
  expect_identical(predict(watch, c(1e6, 0, 0))$p.value, 1 / (length(scores) + 1))
  expect_match(printed(watch), "monitor's own screen, the chance of an alarm is at most 10%")
})

test_that("the guarantee says what it averages over, and which order it assumes", {
  withr::local_seed(1)
  promise <- function(...) printed(monitor(quiet_fit(correlated(80, 2), ...), 0.8, "certified"))
  expect_match(promise(groups = rep(1:2, 40)), "over all groups together, .* and not in each")
  expect_match(promise(cluster = rep(1:40, 2)), "clusters whose labels are not sorted by value")
})

test_that("a table of counts is split by one rule, whether or not its rows have copies", {
  withr::local_seed(1)
  x <- correlated(60, 2)
  held <- replicate(5, certified_split(reference_rows(clipcov(x, frequencies = rep(1, 60)), NULL)))
  expect_gt(var(colSums(held)), 0)
})

test_that("no held-out row sways the distance or the screen", {
  withr::local_seed(1)
  x <- correlated(80, 4)
  held <- certified_split(reference_rows(clipcov(x), NULL)) > 0
  other <- x
  other[held, ] <- 0.5 * x[held, 4:1]
  fitters <- list(
    clipcov, function(x) clipcov(x, screen = "strict", shrink = TRUE),
    function(x) clipcov(x, cells = TRUE), function(x) prcomp(clipcov(x), rank. = 2, scale = TRUE)
  )
  for (fitter in fitters) {
    found <- lapply(list(x, other), function(x) {
      watch <- monitor(suppressWarnings(fitter(x)), 0.9, "certified")
      list(watch$gauge, watch$screen$pilots, watch$units / watch$units[1])
    })
    expect_equal(found[[1]], found[[2]], tolerance = 1e-12)
  }
})

test_that("the certified rate holds with few rows, ties and clusters of uneven size", {
  skip_on_cran()
  withr::local_seed(1)
  rate <- function(draw, ...) {
    watch <- monitor(quiet_fit(draw(18), screen = FALSE, ...), 0.9, "certified")
    mean(predict(watch, draw(200))$outlier)
  }
  cauchy <- replicate(300, rate(function(n) matrix(rcauchy(2 * n), n)))
  expect_equal(mean(cauchy), 0.1, tolerance = 0.15)
  expect_lt(mean(replicate(100, rate(function(n) sample(4, n, TRUE)))), 0.1)
  # Large clusters lie near the centre, so counting rows would put the limit far too low.
  clustered <- replicate(150, {
    size <- sample(c(1, 12), 38, TRUE)
    g <- rep(1:38, size)
    fit <- quiet_fit(rnorm(length(g), 0, ifelse(size == 1, 3, 1)[g]), screen = FALSE, cluster = g)
    new <- rnorm(400, 0, c(3, 1))
    mean(predict(monitor(fit, 0.9, "certified"), new)$outlier)
  })
  expect_equal(mean(clustered), 0.09, tolerance = 0.3)
})

test_that("a certified limit says how many rows it needs, and refuses what is not proved", {
  skip_on_cran()
  withr::local_seed(1)
  x <- correlated(38, 2)
  certify <- function(fit, level = 0.95) monitor(fit, level, "certified")
  expect_s3_class(certify(clipcov(x, screen = FALSE)), "clipcov_monitor")
  expect_s3_class(certify(clipcov(x), 2 / 3), "clipcov_monitor")
  expect_error(certify(clipcov(x[1:36, ])), "at least 38 rows", class = "clipcov_error_size")
  expect_error(certify(clipcov(x), 0.99), "at least 198 rows")
  expect_error(certify(clipcov(x, cluster = rep(1:19, 2))), "at least 38 clusters")
  refused <- list(
    weights = clipcov(x, weights = 1:38), half_life = clipcov_stream(x, half_life = 30),
    "time series" = clipcov(ts(x)),
    na.action = clipcov(x, na.action = function(x) x),
    poly = clipcov(~ scale(X1) + X2, data.frame(x))
  )
  for (name in names(refused)) {
    expect_error(certify(refused[[name]]), name, class = "clipcov_error_combination")
  }
  counted <- clipcov(x, frequencies = 1:38, control = clipcov_control(seed = 1))
  expect_gt(sd(replicate(5, certify(counted)$limit)), 0)
  sorted <- clipcov(sort(rnorm(300)))
  expect_match(printed(certify(sorted)), "may be sorted or dependent")
  lonely <- certify(clipcov(correlated(80, 2), groups = c(1:10, rep(0, 70))), 0.9)
  expect_match(printed(lonely), "new ones get NA")
  expect_true(anyNA(predict(lonely, correlated(10, 2), groups = 1:10)$outlier))
})
