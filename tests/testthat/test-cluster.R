# Two real worker processes on the loopback interface. They load the installed
# package, so these tests skip when it is only loaded from source.

local_cluster <- function(frame = parent.frame()) {
  home <- getNamespaceInfo("clipcov", "path")
  testthat::skip_if_not(dir.exists(file.path(home, "Meta")), "not installed")
  cluster <- parallel::makePSOCKcluster(2, master = "127.0.0.1")
  withr::defer(
    for (i in 1:2) try(parallel::stopCluster(cluster[i]), silent = TRUE), frame
  )
  parallel::clusterCall(cluster, eval, call(".libPaths", c(dirname(home), .libPaths())))
  cluster
}

folder <- withr::local_tempdir()
files <- file.path(folder, paste0("part-", 1:5, ".csv"))
for (i in 1:5) write.csv(tidy_rows(100 * i, seed = i), files[i], row.names = FALSE)
expected <- without_call(clipcov_chunked(files, utils::read.csv))

deadly_read <- function(path) {
  if (endsWith(path, "4.csv")) tools::pskill(Sys.getpid(), tools::SIGKILL)
  utils::read.csv(path)
}
environment(deadly_read) <- baseenv()

test_that("parallel gives the serial result, and a killed worker an error", {
  cluster <- local_cluster()
  map <- function(tasks, f) parallel::parLapplyLB(cluster, tasks, f)
  expect_identical(without_call(clipcov_chunked(files, utils::read.csv, map)), expected)
  expect_error(
    suppressWarnings(clipcov_chunked(c(files, "absent.csv"), utils::read.csv, map)),
    "Chunk 6 (absent.csv)",
    fixed = TRUE
  )
  noisy_read <- function(path) {
    if (endsWith(path, "2.csv")) warning("ragged line")
    utils::read.csv(path)
  }
  environment(noisy_read) <- baseenv()
  expect_warning(clipcov_chunked(files, noisy_read, map), "part-2.csv\\): ragged line")
  skip_on_os("windows")
  expect_error(clipcov_chunked(files, deadly_read, map), class = "clipcov_error_worker")
})

test_that("future gives the serial result, and sends what `read` needs", {
  skip_on_cran()
  skip_if_not_installed("future.apply")
  cluster <- local_cluster()
  before <- future::plan(future::cluster, workers = cluster)
  withr::defer(future::plan(before))
  withr::local_environment(list2env(list(part_files = files)), name = "parts")
  read <- function(i) utils::read.csv(part_files[i])
  environment(read) <- globalenv()
  expect_silent(fit <- clipcov_chunked(1:5, read, future.apply::future_lapply))
  expect_identical(without_call(fit), expected)
  expect_s3_class(future::plan(), "cluster")
})
