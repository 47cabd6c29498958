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
    list(shrink = TRUE), list(weights = "a"), list(center = "paired"), list(na.action = na.pass),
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
