x <- matrix(spiked_rows(12000, 3, "t", df = 8, mean = 2), ncol = 3)
colnames(x) <- letters[1:3]
x[seq(50, 12000, 100), 2] <- 80
feed <- function(x, ends, ...) {
  batches <- Map(function(from, to) x[from:to, , drop = FALSE], c(1, head(ends, -1) + 1), ends)
  Reduce(update, batches[-1], clipcov_stream(batches[[1]], ...))
}
stream <- feed(x, c(100, 8191, 8192, 8193, 11900, 12000))

test_that("a stream is the usual fit at first, and stays near it, whatever the batches", {
  expect_equal(feed(x, c(30, 31, 900))$cov, clipcov(x[1:900, ])$cov)
  expect_lt(relative_error(stream$cov, clipcov(x)$cov), 0.01)
  whole <- clipcov_stream(x)
  same <- c("cov", "center", "n.obs", "counts", "bounds")
  expect_equal(stream[same], whole[same])
  for (options in list(list(center = c(2, 2, 2)), list(screen = "strict"), list(scale = FALSE))) {
    fits <- lapply(list(clipcov_stream, clipcov), do.call, c(list(x), options))
    expect_lt(relative_error(fits[[1]]$cov, fits[[2]]$cov), 0.02)
  }
})

test_that("the latest batch's outliers are listed, by their place in it", {
  expect_identical(outliers(stream), 50L)
  expect_equal(stream$latest$robust_distance, predict(stream, x[11950, ])$robust_distance)
  expect_identical(stream$counts[["set_aside"]], 120)
  expect_match(printed(stream), "120 rows set aside.*`b`. In the latest batch: 50\\.")
  omitting <- update(clipcov_stream(x[1:40, ], na.action = na.omit), rbind(NA, x[49:50, ]))
  expect_identical(outliers(omitting), 3L)
  expect_length(outliers(update(stream, x[0, ])), 0)
})

test_that("an update leaves its argument as it was, and a saved stream goes on alike", {
  saved <- serialize(stream, NULL)
  once <- update(stream, x[1:500, ])
  expect_identical(serialize(stream, NULL), saved)
  resumed <- update(unserialize(saved), x[1:500, ])
  expect_identical(resumed[c("cov", "bounds")], once[c("cov", "bounds")])
  expect_lt(object.size(update(once, x[rep(1:12000, 6), ] + 0)), 1.1 * object.size(once))
})

test_that("a bad batch is an error that names the cause", {
  expect_error(update(stream, x[, 1:2]), "lacks column `c`", class = "clipcov_error_columns")
  expect_error(update(stream, data.frame(a = 1, b = "two", c = 3)), class = "clipcov_error_type")
  expect_error(update(stream, c(1, Inf, 3)), class = "clipcov_error_infinite")
  expect_error(update(stream, c(1, NA, 3)), "start the stream", class = "clipcov_error_missing")
  expect_error(plot(stream, "distance"), "a stream keeps no", class = "clipcov_error_argument")
  expect_equal(update(stream, x[1:9, 3:1])$cov, update(stream, x[1:9, ])$cov)
  refused <- list(
    list(weights = "a"), list(center = "paired"), list(na.action = na.pass),
    list(control = clipcov_control(3))
  )
  for (options in refused) {
    expect_error(do.call(clipcov_stream, c(list(x), options)), class = "clipcov_error_combination")
  }
  expect_error(clipcov_stream(x, half_life = 0), "`half_life`")
})

test_that("a stream is a fit", {
  withr::local_pdf(NULL)
  errors <- lapply(list(stream, clipcov(x)), function(fit) correlations(fit)$std.error)
  expect_equal(errors[[1]] / errors[[2]], rep(1, 3), tolerance = 0.1)
  for (fit in list(stream, clipcov_stream(x[1:9, ]), clipcov_stream(x[1:99, ], half_life = 9))) {
    check_intervals(fit)
    call_every_method(fit, list(x = x[1:5, ]))
  }
  expect_match(printed(certificate(stream)), "at every update at once.*its own centre, screen")
  expect_error(certificate(stream, kurtosis = 5), "a stream", class = "clipcov_error_certificate")
})

test_that("the bounds are those of Theorem 6, from a pilot that saw only earlier rows", {
  skip_on_cran()
  # The epochs begin after 16, 128, 1,024 and 8,192 rows.
  for (at in list(c(rows = 100, epoch = 1), c(1100, 2), c(2500, 3), c(12000, 3))) {
    fit <- clipcov_stream(x[1:at[1], ])
    start <- 2 * 8^at[2]
    fold <- 1 + (seq_len(at[1]) > start & seq_len(at[1]) <= 8 * start)
    options <- theorem_cells(fit, x[1:at[1], ], fold, 6 / (at[2] + 5) / (at[2] + 6))
    bound <- lapply(certificate(fit)[c("lower", "upper")], unname)
    expect_equal(bound, theorem_2(options, 1, 0.05), tolerance = 1e-8, ignore_attr = TRUE)
    other <- clipcov_stream(x[1:at[1], ] + (seq_len(at[1]) > start) * sin(seq_len(3 * at[1])))
    judging <- c("pilot", "ellipsoid", "lower_tilt", "upper_tilt")
    expect_identical(other$bounds$splits[[1]][judging], fit$bounds$splits[[1]][judging])
  }
})

test_that("with a half-life the estimate is exponentially weighted, and follows a change", {
  skip_on_cran()
  clean <- withr::with_seed(1, matrix(rnorm(36000), ncol = 3))
  for (life in c(30, 800)) {
    rows <- if (life > 30) 12000 else 600
    stream <- feed(clean[1:rows, ], c(99, rows), half_life = life)
    n <- stream$counts[["given"]]
    expect_lt(relative_error(stream$cov, cov.wt(clean[1:n, ], 0.5^(n:1 / life))$cov), 0.03)
    expect_error(certificate(stream), "forgets", class = "clipcov_error_certificate")
    stream <- expect_silent(update(stream, 20 * clean[1:(3 * life), ]))
    expect_lt(sum(outliers(stream) > 2 * life), 0.05 * life)
    expect_gt(stream$cov[1, 1], 200)
  }
})

test_that("without one, a change gives one warning", {
  expect_warning(changed <- update(stream, x[1:99, ] + 50), class = "clipcov_warning_change")
  expect_silent(update(changed, x[1:9, ] + 50))
  passing <- rbind(x[1:99, ] + 50, x[1:99, ])
  expect_warning(update(stream, passing), "50 of 50 rows", class = "clipcov_warning_change")
})

test_that("a batch gets no warning from the fit to its first rows", {
  rows <- withr::with_seed(1, matrix(rnorm(1200), 400)) + 1000 * (1:400 <= 6)
  expect_warning(clipcov_stream(rows[1:16, ]), class = "clipcov_warning_mixture")
  expect_silent(clipcov_stream(rows))
})

test_that("with no screen, a shift gets its warning from the rows that are clipped", {
  unscreened <- clipcov_stream(x[-seq(50, 12000, 100), ], screen = FALSE)
  expect_silent(update(unscreened, x[1:49, ]))
  expect_warning(update(unscreened, x[1:49, ] + 100), class = "clipcov_warning_change")
})

# Columns 1 and 2 correlate, once the first has left its value of 0.
stuck <- withr::with_seed(2, matrix(rnorm(60000), ncol = 3))
stuck[, 1] <- (stuck[, 1] + stuck[, 2]) * (1:20000 > 9000)
quietly <- function(code) suppressWarnings(code, classes = "clipcov_warning_change")
expect_like_one_fit <- function(stream, x, ...) {
  fit <- clipcov(x, ...)
  expect_lt(scaled_difference(stream$cov, fit$cov), 0.02)
  errors <- lapply(list(stream, fit), function(fit) correlations(fit)$std.error)
  expect_lt(max(abs(log(errors[[1]] / errors[[2]]))), 0.2)
}

test_that("a sensor that was stuck gets the estimate and errors of one fit, and one warning", {
  skip_on_cran()
  expect_warning(stream <- clipcov_stream(stuck), "vary far more", class = "clipcov_warning_change")
  expect_like_one_fit(stream, stuck)
  expect_lt(scaled_difference(clipcov_stream(stuck[1:9020, ])$cov, cov(stuck[1:9020, ])), 0.01)
  same <- c("cov", "center", "counts", "bounds", "moments")
  expect_equal(quietly(feed(stuck, c(8999, 9001, 9002, 9040, 15000, 20000)))[same], stream[same])
})

test_that("that holds in any units, after any jump, and with errors in the sensor", {
  skip_on_cran()
  stream <- quietly(clipcov_stream(stuck))
  for (unit in c(1e-90, 0.001, 10, 1e90)) {
    scaled <- quietly(clipcov_stream(stuck %*% diag(c(unit, 1, 1))))
    expect_equal(scaled$cov / tcrossprod(c(unit, 1, 1)), stream$cov, tolerance = 1e-6)
    expect_equal(correlations(scaled)$std.error, correlations(stream)$std.error, tolerance = 1e-6)
  }
  for (start in c(8190, 9000)) {
    jumped <- stuck + cbind(100 * (1:20000 > start), 0, 0)
    suppressWarnings(classes = "clipcov_warning_mixture", {
      expect_warning(stream <- clipcov_stream(jumped), class = "clipcov_warning_change")
    })
    expect_lt(scaled_difference(stream$cov, cov(jumped)), 0.01)
  }
  wrong <- replace(stuck, seq(9100, 20000, 100), 1e6)
  expect_like_one_fit(quietly(clipcov_stream(wrong)), wrong)
  idle <- replace(stuck, 1:9000, stuck[1:9000, 3] * sin(1:9000) / 1000)
  expect_warning(clipcov_stream(idle), class = "clipcov_warning_change")
  weights <- 0.5^(20000:1 / 2000)
  forgetting <- expect_silent(clipcov_stream(stuck, half_life = 2000))
  expect_lt(scaled_difference(forgetting$cov, cov.wt(stuck, weights)$cov), 0.01)
})

test_that("a sensor's first moves are not taken for a far group", {
  skip_on_cran()
  for (seed in 1:12) {
    rows <- withr::with_seed(seed, matrix(rnorm(24000), ncol = 2))
    rows[1:9000, 1] <- 0
    expect_lt(scaled_difference(quietly(clipcov_stream(rows))$cov, cov(rows)), 0.03)
  }
})

test_that("a rare event that the first rows lack keeps its variance, with no warning", {
  rare <- cbind(replace(numeric(20000), seq(8500, 20000, 1000), 500), stuck[, 2:3])
  expect_like_one_fit(expect_silent(clipcov_stream(rare)), rare)
})

test_that("an epoch that a column ends early has the bounds of Theorem 6", {
  skip_on_cran()
  # A constant column ends the fourth epoch at its 32nd move. The next has few rows.
  rows <- stuck[c(1:8192, rep(1:8000, 2), 9001:9100), ]
  rows[24193:24292, 1] <- rows[24193:24292, 1] / 100
  fit <- clipcov_stream(rows[1:24250, ])
  fold <- 1 + (1:24250 > 8192 & 1:24250 <= 24192 + 32)
  options <- theorem_cells(fit, rows[1:24250, ], fold, 6 / 9 / 10)
  bound <- lapply(certificate(fit)[c("lower", "upper")], unname)
  expect_equal(bound, theorem_2(options, 1, 0.05), tolerance = 1e-8, ignore_attr = TRUE)
})

test_that("with no screen, a stream's ceiling widens as its rows grow", {
  skip_on_cran()
  # Eleven rows have a third of a variance, and come after the last pilot was trained.
  rows <- withr::with_seed(3, matrix(rnorm(4e5), ncol = 2))
  rows[seq(70000, 2e5, 13000), 1] <- 100 * (-1)^(1:11)
  expect_lt(scaled_difference(clipcov_stream(rows, screen = FALSE)$cov, cov(rows)), 0.05)
})

test_that("a stream shrinks, and its intervals and bounds are those before shrinkage", {
  wide <- withr::with_seed(4, matrix(rnorm(600), 20))
  expect_equal(feed(wide, c(9, 20), shrink = TRUE)$cov, clipcov(wide, shrink = TRUE)$cov)
  shrunk <- feed(x, c(100, 9000, 12000), shrink = TRUE)
  expect_gt(shrunk$shrinkage, 0)
  expect_false(isTRUE(all.equal(shrunk$cov, stream$cov)))
  expect_lt(scaled_difference(shrunk$cov, stream$cov), 0.01)
  expect_equal(shrunk$cor, cov2cor(shrunk$cov))
  expect_equal(shrunk$bounds$upper, stream$bounds$upper)
  expect_equal(correlations(shrunk)[1:6], correlations(stream)[1:6], ignore_attr = TRUE)
})

test_that("a stream's options work together, early and late", {
  skip_on_cran()
  withr::local_pdf(NULL)
  options <- list(
    list(shrink = TRUE, half_life = 20), list(shrink = TRUE, half_life = 700, screen = "strict"),
    list(shrink = TRUE, scale = FALSE, center = c(0, 0, 0), screen = FALSE),
    list(scale = TRUE, control = clipcov_control(certify = FALSE))
  )
  for (given in options) {
    for (rows in list(9001:9200, 1:9500)) {
      fit <- quietly(do.call(clipcov_stream, c(list(stuck[rows, ]), given)))
      expect_gt(lowest_eigenvalue(fit$cov), 0)
      check_intervals(fit)
      call_every_method(fit, list(x = stuck[1:5, ]))
    }
  }
})

test_that("there is no certificate from the batch in which `na.action` fills in a value", {
  filling <- clipcov_stream(x[1:99, ], na.action = function(x) replace(x, is.na(x), 2))
  expect_s3_class(certificate(filling), "clipcov_certificate")
  filled <- update(update(filling, c(1, NA, 3)), x[100:200, ])
  expect_error(certificate(filled), "filled in missing values", class = "clipcov_error_certificate")
})
