# Chunks of 100,000 x 50, on one worker and on two, on Linux: Rscript bench/large.R [chunks]
# Run nothing else meanwhile.

source("bench/common.R")
need("callr")

run <- function(workers, chunks, rows = 1e5, d = 50) {
  source("bench/common.R")
  cluster <- parallel::makePSOCKcluster(workers, master = "127.0.0.1")
  on.exit(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, source, "bench/common.R")
  # Drawing 10^9 normals three times would take far longer than the fit, so each
  # chunk takes every column from its own window of one long Gaussian sequence.
  parallel::clusterCall(cluster, eval, envir = globalenv(), quote({
    set.seed(1)
    pool <- rnorm(5e6)
    NULL
  }))
  read <- eval(envir = globalenv(), bquote(function(chunk) {
    set.seed(chunk)
    size <- ifelse(runif(.(rows)) < 0.05, 10, sqrt(6 / rchisq(.(rows), 8)))
    starts <- sample.int(length(pool) - .(rows), .(d))
    vapply(seq_len(.(d)), function(j) {
      pool[starts[j]:(starts[j] + .(rows) - 1)] * size * sqrt(1 + 10 * (j <= 5))
    }, size)
  }))

  mapped <- bytes <- 0
  map <- function(tasks, f) {
    seconds <- system.time(gcFirst = FALSE, results <- parallel::parLapply(cluster, tasks, f))
    mapped <<- mapped + seconds[["elapsed"]]
    bytes <<- bytes + as.double(object.size(results))
    results
  }
  seconds <- system.time(fit <- clipcov_chunked(seq_len(chunks), read, map))
  reading <- parallel::clusterCall(cluster[1], eval, bquote(
    time_jobs(list(function() .(read)(1)), 9)
  ))
  data.frame(
    workers,
    seconds = seconds[["elapsed"]], "outside map" = seconds[["elapsed"]] - mapped,
    "one read" = reading[[1]], "MB returned a chunk" = bytes / chunks / 1e6,
    "driver MB" = resident_mb(),
    "worker MB" = max(unlist(parallel::clusterCall(cluster, resident_mb))),
    error = relative_error(fit$cov, diag(rep(c(11, 1), c(5, d - 5)))),
    radius = certificate(fit)$radius / 11, check.names = FALSE
  )
}

chunks <- as.integer(c(commandArgs(TRUE), 200)[1])
results <- do.call(rbind, lapply(1:2, function(workers) callr::r(run, list(workers, chunks))))
show_table(results)
cat("Two workers are", signif(results$seconds[1] / results$seconds[2], 3), "times as fast.\n")
