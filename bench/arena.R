# Accuracy beside other estimators: Rscript bench/arena.R
# docs/accuracy.md has its figures. The defaults were tuned on seeds below 10,000; these are above.

source("bench/common.R")
source("bench/scenarios.R")
source("bench/ledoit-wolf.R")
need(c("callr", "robustbase", "rrcov", "MASS", "corpcor", "SpatialNP"))

ours <- list(
  default = function(x) clipcov(x, control = clipcov_control(certify = FALSE))$cov,
  shrink = function(x) clipcov(x, shrink = TRUE, control = clipcov_control(certify = FALSE))$cov
)
peers <- list(
  cov = function(x) cov(x),
  "nonlinear Ledoit-Wolf" = nonlinear_ledoit_wolf,
  cov.shrink = function(x) unclass(corpcor::cov.shrink(x, verbose = FALSE)),
  cov.trob = function(x) MASS::cov.trob(x)$cov,
  CovOgk = function(x) rrcov::getCov(rrcov::CovOgk(x)),
  covMcd = function(x) {
    if (ncol(x) > 100) stop("one fit takes a minute")
    robustbase::covMcd(x)$cov
  },
  mvhuberM = function(x) SpatialNP::mvhuberM(x)$scatter,
  CovMrcd = function(x) {
    if (nrow(x) > 2000) stop("one fit takes minutes")
    rrcov::getCov(rrcov::CovMrcd(x))
  }
)

# For each cell, both losses of each run. A cell ends after `runs`, or with the
# run that passes `seconds` of CPU time. NULL where the estimator fails on any run.
cell_losses <- function(estimator, cells, seconds, runs = 20) {
  source("bench/common.R")
  source("bench/scenarios.R")
  options(clipcov.threads = 1)
  run_cell <- function(cell) {
    start <- cpu_seconds()
    losses <- NULL
    for (run in seq_len(runs)) {
      data <- draw_cell(cell, cell$seed + run)
      estimate <- suppressWarnings(estimator(data$x))
      losses <- rbind(losses, c(
        operator = relative_error(estimate, data$sigma), stein = stein_loss(estimate, data$sigma)
      ))
      if (cpu_seconds() - start > seconds) break
    }
    losses
  }
  lapply(split(cells, seq_len(nrow(cells))), function(cell) {
    tryCatch(run_cell(cell), error = function(e) NULL)
  })
}

cells <- arena_cells()
cells$size <- paste0(cells$n, "x", cells$d)

# One process for each estimator and size, so that a crash costs only those.
compete <- function(estimator, seconds = 1.5, run = isolated) {
  losses <- vector("list", nrow(cells))
  for (part in split(seq_len(nrow(cells)), cells$size)) {
    found <- run(cell_losses, list(estimator, cells[part, ], seconds), 3600)
    if (!is.null(found)) losses[part] <- found
  }
  losses
}

released <- remembered("arena-released", compete(function(x) clipcov(x)$cov, Inf, with_release))
theirs <- sapply(names(peers), simplify = FALSE, function(name) {
  remembered(paste0("arena-", make.names(name)), compete(peers[[name]]))
})
runs <- c(lapply(ours, compete, seconds = Inf), list("latest release" = released), theirs)

# A column for each estimator: its mean loss in each cell. With `of`, the mean
# loss of that estimator instead, over the same data sets.
cell_means <- function(loss, of = NULL) {
  sapply(runs, function(other) {
    mapply(function(mine, theirs) {
      if (is.null(mine) || is.null(theirs)) NA else mean(head(mine[, loss], NROW(theirs)))
    }, if (is.null(of)) other else runs[[of]], other)
  })
}

# NA where either loss is infinite.
ratios <- function(loss, of) {
  ratio <- cell_means(loss, of) / cell_means(loss)
  replace(ratio, !is.finite(log(ratio)), NA)
}

for (set in list("first", "harder", c("first", "harder"))) {
  within <- cells$set %in% set
  over_cells <- function(values) apply(values[within, ], 2, geometric_mean)
  cat("Geometric means over the", sum(within), paste(set, collapse = " and "), "cells\n")
  show_table(data.frame(
    estimator = names(runs),
    "cells fitted" = colSums(!is.na(cell_means("operator")[within, ])),
    "operator error" = over_cells(cell_means("operator")),
    "default / this" = over_cells(ratios("operator", "default")),
    "shrink / this" = over_cells(ratios("operator", "shrink")),
    "Stein loss" = over_cells(cell_means("stein")),
    "default / this" = over_cells(ratios("stein", "default")),
    "shrink / this" = over_cells(ratios("stein", "shrink")),
    check.names = FALSE
  ))
}

# The cells in which some peer's operator error is lower by both 10% and 0.05.
clear_losses <- function(of) {
  errors <- cell_means("operator")[, names(peers)]
  mine <- cell_means("operator", of)[, names(peers)]
  margin <- ifelse(errors < 0.9 * mine, mine - errors, 0)
  margin[is.na(margin)] <- 0
  best <- cbind(seq_len(nrow(cells)), apply(margin, 1, which.max))
  data.frame(
    cells[c("set", "size", "law", "shape", "outliers", "share")],
    error = mine[best], winner = names(peers)[best[, 2]], "its error" = errors[best],
    check.names = FALSE
  )[margin[best] > 0.05, ]
}
for (of in names(ours)) {
  lost <- clear_losses(of)
  cat(of, "clearly loses", sum(lost$set == "first"), "first cells and", sum(lost$set == "harder"))
  cat(" harder ones\n")
  show_table(lost, digits = 2)
}
