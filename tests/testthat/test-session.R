x <- tidy_rows()

test_that("a fit is repeatable and leaves the random stream as it was", {
  expected <- clipcov(x)
  withr::local_seed(5, .rng_kind = "L'Ecuyer-CMRG")
  before <- .Random.seed
  expect_identical(clipcov(x), expected)
  expect_identical(.Random.seed, before)

  rm(".Random.seed", envir = globalenv())
  expect_identical(clipcov(x), expected)
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(RNGkind()[1], "L'Ecuyer-CMRG")
  RNGkind("default")
})

test_that("a fit keeps the deviate that Box-Muller holds in reserve", {
  withr::defer(RNGkind(normal.kind = "default"))
  withr::local_seed(1, .rng_normal_kind = "Box-Muller")
  draws <- function(between) {
    set.seed(2)
    c(rnorm(1), between, rnorm(2))
  }
  expect_identical(draws(c(clipcov(x)$cov, clipcov_chunked(list(x))$cov)[0]), draws(NULL))
})

test_that("the private stream is the one that set.seed() would start", {
  for (seed in c(0, 1, 2^31 - 2)) {
    expected <- withr::with_seed(seed, .Random.seed, "Mersenne-Twister", "Inversion", "Rejection")
    expect_identical(c(default_kinds, seed_state(seed)), expected)
  }
})

test_that("seed = NULL draws from the user's stream", {
  folds <- function(seed) clipcov(x, control = clipcov_control(seed = seed))$rows$fold
  first <- withr::with_seed(1, list(folds(NULL), folds(NULL)))
  expect_identical(withr::with_seed(1, folds(NULL)), first[[1]])
  expect_false(identical(first[[1]], first[[2]]))
  expect_false(identical(folds(1), folds(2)))
})

test_that("a forked child fits after its parent has used threads", {
  skip_on_os("windows")
  large <- spiked_rows(20000, 10)
  expected <- clipcov(large)$cov
  job <- parallel::mcparallel(clipcov(large)$cov)
  found <- parallel::mccollect(job, wait = FALSE, timeout = 120)
  if (is.null(found)) tools::pskill(job$pid)
  expect_identical(found[[1]], expected)
})

test_that("so does a forked child that is the first to load the package", {
  skip_on_os(c("windows", "mac", "solaris"))
  skip_if_not_installed("data.table")
  home <- getNamespaceInfo("clipcov", "path")
  skip_if_not(dir.exists(file.path(home, "Meta")), "not installed")
  script <- withr::local_tempfile(lines = deparse(bquote({
    .libPaths(.(c(dirname(home), .libPaths())))
    data.table::setDTthreads(2)
    data.table::setorderv(data.table::data.table(a = stats::runif(1e6)), "a")
    job <- parallel::mcparallel(nobs(clipcov::clipcov(matrix(stats::rnorm(4e5), 1e4))))
    found <- parallel::mccollect(job, wait = FALSE, timeout = 60)
    if (is.null(found)) tools::pskill(job$pid, tools::SIGKILL)
    cat(found[[1]] > 9900)
  })))
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), script, TRUE), "TRUE")
})

test_that("progress shows only on a long run that wants it", {
  long <- Sys.time() - 10
  expect_message(new_progress(TRUE, long)("read 2"), "clipcov: read 2")
  expect_silent(new_progress(FALSE, long)("read 2"))
  expect_silent(new_progress(TRUE, Sys.time() + 99)("read 2"))
  withr::local_options(clipcov.progress = 0)
  expect_match(paste(capture_messages(clipcov(x)), collapse = ""), "judged.*finished")
  expect_match(capture_messages(clipcov_chunked(list(x), progress = TRUE))[2], "read 2, 1 of 1")
})

# A time limit leaves C by the same jump as Ctrl-C, so the sanitizers see that
# path.
test_that("C code stops when R asks it to, and works afterwards", {
  skip_on_cran()
  wide <- matrix(1, 600, 20000)
  limited <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = 0.001)
    gram(wide, new_runtime(1, "portable"))
  }
  expect_error(limited(), "time limit")
  expect_identical(gram(wide[1:2, ]), matrix(20000, 2, 2))
})
