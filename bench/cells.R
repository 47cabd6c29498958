# Stein loss with missing and bad cells, beside other estimators:
# Rscript bench/cells.R [part] [runs] [seed]
# The parts are missing, spoilt, clean, coverage, shrink, designs and speed.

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
  "histories of 40% to 100% of the rows" = function(x) {
    replace(x, row(x) <= 0.6 * nrow(x) * (col(x) - 1) / (ncol(x) - 1), NA)
  },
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

# The share of 95% intervals that cover a variance, on clean t rows.
run_part(study, "coverage", cells_of(freedom = c(5, 8, Inf)), function(freedom) {
  t(rowMeans(replicate(20 * study$runs, {
    x <- gaussian(1000, ar(4, 0.6))
    if (freedom < Inf) x <- x * sqrt((freedom - 2) / rchisq(1000, freedom))
    vapply(c("cells = TRUE" = TRUE, default = FALSE), function(cells) {
      limits <- confint(clipcov(x, cells = cells), "variances", method = "approximate")
      mean(limits[, 1] < 1 & limits[, 2] > 1)
    }, 0)
  })))
})

# Rows that say less than their number suggests, as arguments of clipcov().
thin_rows <- list(
  "150 rows, 30% missing" = function(sigma) {
    list(punch(gaussian(150, sigma), 0.3), na.action = na.pass)
  },
  "750 rows, five columns seen in 30" = function(sigma) {
    x <- gaussian(750, sigma)
    x[1:720, 26:30] <- NA
    list(x, na.action = na.pass)
  },
  "40 clusters of 10, with 70% of the variance" = function(sigma) {
    id <- rep(1:40, 10)
    list(gaussian(40, 0.7 * sigma)[id, ] + gaussian(400, 0.3 * sigma), cluster = id)
  },
  "a series of 400, autocorrelation 0.9" = function(sigma) {
    list(window(stats::filter(gaussian(500, 0.19 * sigma), 0.9, "recursive"), 101))
  }
)
run_part(study, "shrink", cells_of(rows = names(thin_rows)), function(rows) {
  t(vapply(list("one factor" = 0.3 + diag(0.7, 30), "rho 0.8" = ar(30, 0.8)), function(sigma) {
    losses <- replicate(study$runs, {
      given <- thin_rows[[rows]](sigma)
      loss <- function(shrink) stein_loss(do.call(clipcov, c(given, shrink = shrink))$cov, sigma)
      c(loss(TRUE), loss(FALSE))
    })
    sum(losses[1, ]) / sum(losses[2, ])
  }, 0))
})

# With weights, the relative distance from cov.wt(). With groups, the loss over that of
# the pooled covariance.
run_part(study, "designs", cells_of(size = names(sizes)), function(size) {
  n <- sizes[[size]][1]
  sigma <- ar(sizes[[size]][2], 0.9)
  samples <- draw(sigma, function() gaussian(n, sigma), 4)
  weighted <- function(case) {
    mean(vapply(samples, function(x) {
      relative_error(clipcov(x, weights = case)$cov, cov.wt(x, case)$cov)
    }, 0))
  }
  grouped <- function(members) {
    group <- ceiling(seq_len(n) / members)
    pooled <- function(x) crossprod(x - (rowsum(x, group) / members)[group, ]) / (n - max(group))
    mean_loss(function(x) clipcov(x + 10 * group, groups = group)$cov, samples, sigma) /
      mean_loss(pooled, samples, sigma)
  }
  cbind(
    "survey weights" = weighted(runif(n, 0.2, 1.8)), forgetting = weighted(0.05^(n:1 / n)),
    "groups of 2" = grouped(2), "of 5" = grouped(5), "of 25" = grouped(25)
  )
})

# Median seconds of 5 turns, on one thread.
if (wants_part(study, "speed")) {
  set.seed(study$seed)
  compare <- function(case, jobs) {
    seconds <- time_jobs(jobs, 5)
    data.frame(case, seconds = seconds[1], other = seconds[2], ratio = seconds[1] / seconds[2])
  }
  cases <- cells_of(how = names(spoilers), share = c(0.02, 0.1))
  show_table(do.call(rbind, Map(function(how, share) {
    x <- spoilers[[how]](1000, ar(20, 0.9), share, 5)
    compare(
      paste0("1,000 x 20, ", 100 * share, "% ", how, "; cellMCD"),
      list(function() with_cells(x), function() cell_mcd(x))
    )
  }, cases$how, cases$share)))
  show_table(do.call(rbind, lapply(c(1e5, 2e5, 4e5), function(n) {
    x <- gaussian(n, ar(50, 0.9))
    holed <- punch(x, 0.05)
    compare(
      paste0(size_label(n, 50), ", 5% missing; complete"),
      list(function() with_holes(holed), function() clipcov(x))
    )
  })))
  holed <- punch(gaussian(2000, ar(100, 0.5)), 0.1)
  fit <- clipcov(holed, na.action = na.pass)
  wide <- matrix(rnorm(200 * 5000), 200)
  show_table(rbind(
    compare("2,000 x 100, 10% missing, intervals; the fit", list(
      function() confint(fit, "variances", method = "approximate"), function() with_holes(holed)
    )),
    compare("200 x 5,000, shrunk; not shrunk", list(
      function() clipcov(wide, shrink = TRUE), function() clipcov(wide)
    ))
  ))
}
