# Shared by the benchmarks. Run each from the repository's root, with clipcov
# installed.

library(clipcov)

need <- function(packages) {
  absent <- packages[!nzchar(vapply(packages, function(name) {
    system.file(package = name)
  }, ""))]
  if (length(absent) > 0) install.packages(absent)
}

operator_norm <- function(m) {
  max(abs(eigen(m, symmetric = TRUE, only.values = TRUE)$values))
}

relative_error <- function(estimate, truth) {
  operator_norm(estimate - truth) / operator_norm(truth)
}

size_label <- function(n, d) paste(formatC(n, format = "d", big.mark = ","), "x", d)

# Prints a data frame as a Markdown table.
show_table <- function(table, digits = 3) {
  cells <- lapply(table, function(column) {
    if (!is.numeric(column)) {
      return(as.character(column))
    }
    vapply(signif(column, digits), format, "", big.mark = ",", scientific = 6)
  })
  line <- function(...) paste("|", paste(..., sep = " | "), "|")
  writeLines(c(
    "", do.call(line, as.list(names(table))),
    do.call(line, as.list(rep("---", length(table)))),
    do.call(line, unname(cells)), ""
  ))
}

# Runs `job` in a process of its own. NULL if it fails, crashes R or overruns.
isolated <- function(job, arguments, seconds = 900) {
  tryCatch(
    callr::r(job, arguments, timeout = seconds),
    error = function(e) NULL
  )
}

# The value of `compute`, kept under bench/results so that slow peers run once.
# Delete that folder to run them again.
remembered <- function(name, compute) {
  path <- file.path("bench", "results", paste0(name, ".rds"))
  if (!file.exists(path)) {
    dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
    saveRDS(compute, path)
  }
  readRDS(path)
}

# lapply() on two cores, for benchmarks that time nothing.
in_parallel <- function(items, f) {
  cores <- if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1
  results <- parallel::mclapply(items, f, mc.cores = cores, mc.preschedule = FALSE)
  failed <- Filter(function(result) inherits(result, "try-error"), results)
  if (length(failed) > 0) stop(failed[[1]])
  results
}

seconds_for <- function(code) {
  start <- unclass(Sys.time())
  force(code)
  unclass(Sys.time()) - start
}

# The seconds of each of `jobs`, a row for each. They take turns, so that a slow
# spell of the machine meets them all.
run_jobs <- function(jobs, times) {
  seconds <- replicate(times, vapply(jobs, function(job) seconds_for(job()), 0))
  matrix(seconds, length(jobs), dimnames = list(names(jobs), NULL))
}

time_jobs <- function(jobs, times) apply(run_jobs(jobs, times), 1, median)

# Rows of a t law with 8 degrees of freedom and five spikes, with 5% outliers at
# ten times the scale. It is made column by column, to keep the peak memory low.
timing_rows <- function(n, d, seed = 1) {
  set.seed(seed)
  size <- ifelse(runif(n) < 0.05, 10, sqrt(6 / rchisq(n, 8)))
  vapply(seq_len(d), function(j) rnorm(n, sd = sqrt(1 + 10 * (j <= 5))) * size, numeric(n))
}

# This process's resident memory in MB, on Linux: "VmRSS" now, "VmHWM" at its peak.
resident_mb <- function(field = "VmHWM") {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("[^0-9]", "", line)) * 1024 / 1e6
}

# The library that holds the latest release, which is built once from git.
released_library <- function(commit = "1145d0c") {
  library <- file.path("bench", "results", paste0("library-", commit))
  if (!dir.exists(file.path(library, "clipcov"))) {
    archive <- tempfile(fileext = ".tar")
    sources <- tempfile()
    if (system2("git", c("archive", "-o", shQuote(archive), commit)) != 0) {
      stop("The released build needs commit ", commit, " in this clone.")
    }
    untar(archive, exdir = sources)
    dir.create(library, showWarnings = FALSE, recursive = TRUE)
    install.packages(sources, library, repos = NULL, type = "source", quiet = TRUE)
  }
  dirname(normalizePath(file.path(library, "clipcov"), mustWork = TRUE))
}

# Runs `job` in a process in which `clipcov` is that release.
with_release <- function(job, arguments = list(), seconds = 3600) {
  callr::r(job, arguments, libpath = c(released_library(), .libPaths()), timeout = seconds)
}

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

geometric_mean <- function(values) exp(mean(log(values[is.finite(values)])))

# Stein's loss for each column: 0 at the truth, free of units, and infinite for
# a singular estimate.
stein_loss <- function(estimate, truth) {
  root <- chol(truth)
  whitened <- backsolve(root, t(backsolve(root, estimate, transpose = TRUE)), transpose = TRUE)
  values <- eigen(whitened, symmetric = TRUE, only.values = TRUE)$values
  if (min(values) <= 1e-12 * max(values)) Inf else mean(values - log(values) - 1)
}
