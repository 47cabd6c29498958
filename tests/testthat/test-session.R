x <- tidy_rows()

# Sets the first kinds of generator, and the rest to their defaults, for the length of a test.
local_kinds <- function(kinds, frame = parent.frame()) {
  set_kinds <- function(kinds) suppressWarnings(do.call(RNGkind, as.list(kinds)))
  before <- RNGkind()
  withr::defer(set_kinds(before), frame)
  set_kinds(replace(rep("default", length(before)), seq_along(kinds), kinds))
}

test_that("a fit is repeatable, and leaves the random stream and every generator as they were", {
  expected <- clipcov(x)
  draws <- function() c(runif(1), rnorm(1), sample(1e6, 1), rbinom(50, 400, 0.5))
  check <- function(kinds) {
    local_kinds(kinds)
    set.seed(5)
    before <- list(kinds = RNGkind(), seed = .Random.seed, draws = draws())

    set.seed(5)
    expect_identical(clipcov(x), expected)
    expect_identical(list(kinds = RNGkind(), seed = .Random.seed, draws = draws()), before)

    rm(".Random.seed", envir = globalenv())
    expect_identical(clipcov(x), expected)
    expect_error(with_private_seed(1, stop("cut short")), "cut short")
    expect_false(exists(".Random.seed", globalenv()))
    set.seed(5)
    expect_identical(list(kinds = RNGkind(), seed = .Random.seed, draws = draws()), before)
  }
  check("default")
  check(c("L'Ecuyer-CMRG", "Ahrens-Dieter", "Rounding"))
})

test_that("a fit keeps the deviate that Box-Muller holds in reserve", {
  local_kinds(c("default", "Box-Muller"))
  draws <- function(between) {
    set.seed(2)
    c(rnorm(1), between, rnorm(2))
  }
  expect_identical(draws(c(clipcov(x)$cov, clipcov_chunked(list(x))$cov)[0]), draws(NULL))
})

test_that("the private stream is the one that set.seed() would start", {
  local_kinds(c("Mersenne-Twister", "Inversion", "Rejection"))
  for (seed in c(0, 1, 2^31 - 2)) {
    set.seed(seed)
    expect_identical(c(private_kinds, seed_state(seed)), .Random.seed)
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
