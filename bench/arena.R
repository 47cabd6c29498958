# Accuracy beside other estimators: Rscript bench/arena.R
# The defaults were tuned on seeds below 10,000; these seeds are above.

source("bench/common.R")
source("bench/scenarios.R")
need(c("callr", "robustbase", "rrcov", "MASS", "corpcor", "SpatialNP"))

ours <- list(
  clipcov = function(x) clipcov::clipcov(x)$cov,
  # The published algorithm assumes mean zero, so it gets centred columns.
  clipcov_plain = function(x) {
    clipcov::clipcov_plain(sweep(x, 2, apply(x, 2, median)), folds = 4)$cov
  }
)
peers <- list(
  cov = function(x) cov(x),
  covMcd = function(x) robustbase::covMcd(x)$cov,
  CovOgk = function(x) rrcov::getCov(rrcov::CovOgk(x)),
  CovMrcd = function(x) {
    if (nrow(x) > 2000) stop("one fit takes minutes")
    rrcov::getCov(rrcov::CovMrcd(x))
  },
  cov.trob = function(x) MASS::cov.trob(x)$cov,
  cov.shrink = function(x) unclass(corpcor::cov.shrink(x, verbose = FALSE)),
  mvhuberM = function(x) SpatialNP::mvhuberM(x)$scatter
)

# The error of each run in each cell. A slow estimator stops a cell after
# `seconds`. NULL where the estimator fails on any run.
cell_errors <- function(estimator, cells, seconds, runs = 30) {
  source("bench/common.R")
  source("bench/scenarios.R")
  run_cell <- function(cell) {
    start <- proc.time()[["elapsed"]]
    errors <- numeric()
    for (run in seq_len(runs)) {
      data <- draw_cell(cell, cell$seed + run)
      estimate <- suppressWarnings(estimator(data$x))
      errors[run] <- relative_error(estimate, data$sigma)
      if (proc.time()[["elapsed"]] - start > seconds) break
    }
    errors
  }
  lapply(split(cells, seq_len(nrow(cells))), function(cell) {
    tryCatch(run_cell(cell), error = function(e) NULL)
  })
}

cells <- arena_cells()
cells$seed <- 10000 + 100 * seq_len(nrow(cells))
size <- paste0(cells$n, "x", cells$d)

# One process for each estimator and size, so that a crash costs only those.
compete <- function(estimator, seconds = Inf) {
  errors <- vector("list", nrow(cells))
  for (part in split(seq_along(size), size)) {
    found <- isolated(cell_errors, list(estimator, cells[part, ], seconds), 3600)
    if (!is.null(found)) errors[part] <- found
  }
  errors
}

theirs <- sapply(names(peers), simplify = FALSE, function(name) {
  remembered(paste0("arena-", name), compete(peers[[name]], seconds = 4))
})
runs <- c(lapply(ours, compete), theirs)

# Each estimator's mean error, and clipcov's over the same data sets.
cell_means <- function(errors) {
  vapply(errors, function(e) if (length(e) > 0) mean(e) else NA_real_, 0)
}
errors <- sapply(runs, cell_means)
paired <- sapply(runs, function(other) {
  cell_means(Map(head, runs$clipcov, lengths(other)))
})
ratio <- paired / errors

geometric_mean <- function(values) exp(mean(log(values), na.rm = TRUE))
show_table(data.frame(
  estimator = colnames(errors),
  "cells fitted" = colSums(!is.na(errors)),
  "geometric mean error" = apply(errors, 2, geometric_mean),
  "clipcov / this, same data" = apply(ratio, 2, geometric_mean),
  "cells where it beats clipcov" = colSums(ratio > 1, na.rm = TRUE),
  check.names = FALSE
))

best <- cbind(seq_along(size), apply(ratio, 1, which.max))
lost <- data.frame(
  size, cells[c("law", "shape", "outliers", "share")],
  clipcov = paired[best], winner = colnames(errors)[best[, 2]],
  "its error" = errors[best], check.names = FALSE
)[order(-ratio[best])[seq_len(sum(ratio[best] > 1))], ]
cat("Cells lost:", nrow(lost), "of", nrow(cells), "\n")
show_table(lost, digits = 2)
