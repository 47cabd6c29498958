# Stein loss with missing and bad cells, beside other estimators:
# Rscript bench/cells.R [part] [runs] [seed]
# The parts are missing, spoilt and clean. docs/incomplete.md has the figures.

source("bench/common.R")
source("bench/parts.R")
need("cellWise")
study <- new_study(runs = 10, seed = 30000)

ar <- function(d, rho) rho^abs(outer(1:d, 1:d, "-"))
gaussian <- function(n, sigma) matrix(rnorm(n * nrow(sigma)), n) %*% chol(sigma)
punch <- function(x, share) replace(x, runif(length(x)) < share, NA)
sizes <- list("200 x 10" = c(200, 10), "1,000 x 20" = c(1000, 20))

with_holes <- function(x) clipcov(x, na.action = na.pass)$cov
with_cells <- function(x) clipcov(x, cells = TRUE)$cov
cell_mcd <- function(x) cellWise::cellMCD(x, checkPars = list(silent = TRUE))$S

# The mean loss of `estimator` on `samples`. A peer's is kept under its `name`.
mean_loss <- function(estimator, samples, sigma, name = NULL) {
  loss <- function() mean(vapply(samples, function(x) stein_loss(estimator(x), sigma), 0))
  if (is.null(name)) {
    return(loss())
  }
  remembered(paste("cells", name, format(sum(unlist(samples), na.rm = TRUE), digits = 15)), loss())
}

# A loss over more columns is steadier, so 20 columns get half of the runs of 10.
draw <- function(sigma, sample, times = 1) {
  replicate(ceiling(times * study$runs * 10 / nrow(sigma)), sample(), simplify = FALSE)
}

patterns <- list(
  "10% at random" = function(x) punch(x, 0.1),
  "30% at random" = function(x) punch(x, 0.3),
  "even columns lost where the one before is high" = function(x) {
    replace(x, col(x) %% 2 == 0 & cbind(0, x[, -ncol(x)]) > 0.25, NA)
  },
  "10% at random, and a tenth as many gross rows" = function(x) {
    punch(rbind(x, matrix(rnorm(length(x) / 10, sd = 10), ncol = ncol(x))), 0.1)
  }
)
run_part(study, "missing", cells_of(pattern = names(patterns)), function(pattern) {
  sigma <- ar(20, 0.5)
  samples <- draw(sigma, function() patterns[[pattern]](gaussian(1000, sigma)), 2)
  omitting <- function(x) {
    if (sum(complete.cases(x)) > ncol(x)) clipcov(x, na.action = na.omit)$cov else 0 * sigma
  }
  data.frame(
    na.pass = mean_loss(with_holes, samples, sigma), na.omit = mean_loss(omitting, samples, sigma),
    pairwise = mean_loss(function(x) cov(x, use = "pairwise"), samples, sigma)
  )
})

three_losses <- function(samples, sigma) {
  c(
    "cells = TRUE" = mean_loss(with_cells, samples, sigma),
    default = mean_loss(function(x) suppressWarnings(clipcov(x))$cov, samples, sigma),
    cellMCD = mean_loss(cell_mcd, samples, sigma, "cellMCD")
  )
}

# Each spoils a `share` of every column's cells. The last moves a row's spoilt cells
# along their direction of least variance, to `by` times their usual distance.
generated <- function(type) {
  function(n, sigma, share, by) {
    cellWise::generateData(n, nrow(sigma), numeric(nrow(sigma)), sigma, share, by, type)$X
  }
}
spoilers <- list(
  replaced = generated("cellwisePlain"),
  shifted = function(n, sigma, share, by) {
    shifts <- replicate(nrow(sigma), sample(n) <= share * n) * by
    gaussian(n, sigma) + shifts * sample(c(-1, 1), length(shifts), TRUE)
  },
  "against the correlation" = generated("cellwiseStructured")
)
# Geometric means over the three ways, with 2% and 10% of the cells spoilt.
run_part(
  study, "spoilt", cells_of(size = names(sizes), rho = c(0.5, 0.9), by = c(3, 5, 10)),
  function(size, rho, by) {
    sigma <- ar(sizes[[size]][2], rho)
    ways <- cells_of(how = names(spoilers), share = c(0.02, 0.1))
    losses <- mapply(function(how, share) {
      samples <- draw(sigma, function() spoilers[[how]](sizes[[size]][1], sigma, share, by), 0.5)
      three_losses(samples, sigma)
    }, ways$how, ways$share)
    t(apply(losses, 1, geometric_mean))
  }
)

sizes <- c(list("50 x 5" = c(50, 5)), sizes)
run_part(study, "clean", cells_of(size = names(sizes)), function(size) {
  sigma <- ar(sizes[[size]][2], 0.9)
  samples <- draw(sigma, function() gaussian(sizes[[size]][1], sigma), 4)
  t(three_losses(samples, sigma) / mean_loss(cov, samples, sigma))
})
