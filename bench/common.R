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
