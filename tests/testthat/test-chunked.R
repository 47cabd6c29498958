x <- spiked_rows(6000, 4, "t", df = 8, contamination = 0.05, mean = 3)
sigma <- attr(x, "sigma")
x <- matrix(x, 6000, dimnames = list(NULL, letters[1:4]))
cut_up <- function(x, sizes) {
  Map(function(end, size) {
    x[end - size + seq_len(size), , drop = FALSE]
  }, cumsum(sizes), sizes)
}
sizes <- c(0, 1, 2999, 0, 2, 1500, 7, 1491)
chunks <- cut_up(x, sizes)
fit <- without_call(clipcov_chunked(chunks))

test_that("uneven chunks give the estimate of the fit in memory", {
  whole <- clipcov(x)
  rows <- (cumsum(sizes) - sizes)[fit$outliers$chunk] + fit$outliers$row
  expect_s3_class(fit, "clipcov")
  expect_sound(fit)
  same <- c("cov", "center", "n.obs", "counts", "path")
  expect_equal(fit[same], whole[same])
  expect_equal(rows, whole$outliers)
  expect_equal(certificate(fit)$radius, certificate(whole)$radius, tolerance = 0.3)
  bound <- certificate(fit, kurtosis = 4.5, contamination = 0.005)
  expect_true(is_between(sigma, bound$lower, bound$upper))
  expect_match(printed(summary(fit)), "6,000 rows.*chunks without regard to their values")
})

test_that("one-row chunks work", {
  skip_on_cran()
  singles <- clipcov_chunked(1:200, function(i) x[i, , drop = FALSE], gamma = 0.1)
  whole <- clipcov(x[1:200, ], gamma = 0.1)
  expect_equal(singles[c("cov", "path")], whole[c("cov", "path")])
  expect_identical(singles$folds$size, whole$folds$size)
  expect_equal(certificate(singles)$envelope, certificate(whole)$envelope)
})

test_that("one-row chunks between empty ones still fill every fold", {
  skip_on_cran()
  for (folds in 2:3) {
    spaced <- clipcov_chunked(1:108, function(i) {
      x[if (i %% folds == 0) i else 0, , drop = FALSE]
    }, control = clipcov_control(folds, refit = FALSE))
    expect_identical(unique(spaced$folds$size), as.integer(108 / folds^2))
  }
})

test_that("clipcov()'s other arguments apply", {
  skip_on_cran()
  for (arguments in list(
    list(center = "paired"), list(scale = TRUE, shrink = TRUE),
    list(select = "lepski", control = clipcov_control(refit = FALSE)),
    list(gamma = 0.1, control = clipcov_control(5, seed = NULL))
  )) {
    withr::local_seed(1)
    chunked <- do.call(clipcov_chunked, c(list(chunks), arguments))
    whole <- do.call(clipcov, c(list(x), arguments))
    expect_lt(relative_error(chunked$cov, whole$cov), 0.1)
    expect_equal(chunked$center, whole$center, tolerance = 0.03)
  }
  chunks[[3]][1:2, 1] <- NA
  chunks[[3]][3, 1] <- 1e6
  expect_error(clipcov_chunked(chunks), "Chunk 3: .*2 missing values")
  omitted <- clipcov_chunked(chunks, na.action = na.omit)
  expect_identical(omitted$counts[["omitted"]], 2)
  expect_identical(subset(omitted$outliers, chunk == 3)$row[1], 3L)
})

test_that("the result ignores batches, order of completion and column order", {
  reversed <- function(tasks, f) lapply(rev(tasks), f)
  expect_identical(without_call(clipcov_chunked(chunks, map = reversed)), fit)
  expect_identical(without_call(clipcov_chunked(chunks, batch = 1)), fit)
  chunks[[6]] <- as.data.frame(chunks[[6]][, 4:1])
  chunks[1] <- list(NULL)
  turned <- without_call(clipcov_chunked(chunks))
  # The evidence of dependence adds up a chunk's columns in their own order.
  expect_equal(turned$dependence, fit$dependence)
  turned$dependence <- fit$dependence
  expect_identical(turned, fit)
})

test_that("the pilot sample is bounded, and represents all chunks", {
  sorted <- cut_up(x[order(x[, 1]), ], rep(500, 12))
  refit <- function(chunks, ...) {
    clipcov_chunked(chunks, control = clipcov_control(pilot_rows = 300), ...)
  }
  reads <- shipped <- 0
  small <- refit(
    sorted,
    batch = 2,
    read = function(chunk) {
      reads <<- reads + 1
      chunk
    },
    map = function(tasks, f) {
      expect_lte(length(tasks), 2)
      results <- lapply(tasks, f)
      shipped <<- shipped + sum(vapply(results, function(r) NROW(r$data$x), 0))
      results
    }
  )
  expect_identical(reads, 36)
  expect_lt(shipped, 3000)
  expect_identical(without_call(refit(sorted)), without_call(small))
  expect_equal(small$pilots[[1]]$center, rep(3, 4), tolerance = 0.1)
  expect_lt(relative_error(small$cov, sigma), 0.15)
})

test_that("a bad chunk is an error that names it", {
  named <- c(first = 1, second = 2, third = 3)
  expect_names <- function(change, cause) {
    read <- function(i) if (i == 2) change(x[1:50, ]) else x[1:50, ]
    expect_error(
      clipcov_chunked(named, read), paste0("Chunk 2 \\(second\\): .*", cause),
      class = "clipcov_error_chunk"
    )
  }
  expect_names(function(rows) stop("disk is gone"), "disk is gone")
  expect_names(function(rows) rows[, 1:3], "lacks column `d`")
  expect_names(function(rows) cbind(rows, e = 1), "unexpected column `e`")
  expect_names(unname, "column names")
  expect_names(function(rows) data.frame(rows, id = "p"), "`id` is text")
  for (changing_read in 2:3) {
    reads <- 0
    expect_names(function(rows) {
      reads <<- reads + 1
      rows[if (reads == changing_read) c(2, 1, 3:50) else 1:50, ]
    }, "changed between reads")
  }
})

test_that("bad calls are errors", {
  expect_error(clipcov_chunked(x), "`chunks`")
  expect_error(clipcov_chunked(list()), "`chunks`")
  expect_error(clipcov_chunked(list(x[0, ], NULL)), "0 rows.*at least 8")
  expect_error(clipcov_chunked(chunks, scael = TRUE), "`scael`")
  expect_error(clipcov_chunked(chunks, control = clipcov_control(1:9)), "not labels")
  expect_error(
    clipcov_chunked(chunks, map = function(tasks, f) lapply(tasks[-2], f)),
    "chunk 2 of 8",
    class = "clipcov_error_worker"
  )
})

test_that("workers get one thread unless told otherwise", {
  withr::local_options(clipcov.threads = NULL)
  threads_seen <- function(...) {
    seen <- NULL
    clipcov_chunked(chunks[7:8], map = function(tasks, f) {
      seen <<- environment(f)$shared$settings$runtime$threads
      lapply(tasks, f)
    }, ...)
    seen
  }
  expect_identical(threads_seen(control = clipcov_control(folds = 3)), 1L)
  expect_identical(threads_seen(control = clipcov_control(threads = 2)), 2L)
})

test_that("warnings from `read` come back once, with the chunk's name", {
  read <- function(i) {
    if (i == 2) warning("Stopped early on line 7")
    x[50 * i + 1:50, ]
  }
  silent_map <- function(tasks, f) suppressWarnings(lapply(tasks, f))
  for (map in list(lapply, silent_map)) {
    expect_identical(
      capture_warnings(clipcov_chunked(c(a = 1, b = 2), read, map)),
      "Chunk 2 (b): Stopped early on line 7"
    )
  }
})

test_that("a failure of `map` is put down to its own cause", {
  message <- function(map) conditionMessage(expect_error(clipcov_chunked(chunks, map = map)))
  expect_match(message(function(tasks, f) stop("quota exceeded")), "quota exceeded.$")
  expect_match(message(function(tasks) NULL), "called as `map\\(X, FUN\\)`")
  expect_match(message(function(tasks, f) seq_along(tasks)), "returned 1 where lapply")
  expect_match(message(function(tasks, f) list(NULL)), "worker may have died")
  absent <- "absent.package"
  expect_match(message(function(tasks, f) loadNamespace(absent)), "may lack a package")
})

test_that("descriptors without `read`, and too many folds, are refused", {
  for (descriptors in list(1:100, as.list(1:100), c("a.csv", "b.csv"))) {
    expect_error(
      clipcov_chunked(descriptors), "`read` is missing",
      class = "clipcov_error_argument"
    )
  }
  expect_error(
    clipcov_chunked(chunks, control = clipcov_control(1e9)), "at least 2,000,000,000",
    class = "clipcov_error_size"
  )
})

test_that("what a chunk returns does not grow with the folds or the levels", {
  returned <- function(...) {
    largest <- 0
    chunks <- list(spiked_rows(300, 100))
    clipcov_chunked(chunks, control = clipcov_control(...), map = function(x, f) {
      results <- lapply(x, f)
      largest <<- max(largest, object.size(results[[1]]$sums))
      results
    })
    largest / (8 * 100^2)
  }
  expect_lt(returned(), 7)
  expect_lt(returned(5, rho = 1.2, refit = FALSE), 7)
})

test_that("a counter among the columns is named once", {
  counted <- unname(split.data.frame(cbind(id = 1:900, x[1:900, ]), rep(1:3, each = 300)))
  expect_length(grep("`id`", capture_warnings(clipcov_chunked(counted))), 1)
})
