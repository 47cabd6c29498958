# Bad cells in stock returns: Rscript bench/cells-real.R

source("bench/common.R")
source("bench/parts.R")
study <- new_study(runs = 1, seed = 40000)

# The prices are not adjusted for splits. A day counts as one if the price falls to within
# 5% of 2/3, 1/2, 1/3 or 1/4 of the day before's. The yardstick is cov() with those undone.
run_part(study, "stocks", cells_of(stocks = 452), function(stocks) {
  need("huge")
  prices <- get(data(stockdata, package = "huge", envir = environment()))$data
  x <- adjusted <- diff(log(prices[, seq_len(stocks)]))
  for (step in log(c(2 / 3, 1 / 2, 1 / 3, 1 / 4))) {
    adjusted <- adjusted - step * (abs(x - step) < 0.05)
  }
  splits <- which(adjusted != x)
  yardstick <- cov(adjusted)
  fit <- clipcov(x, cells = TRUE)
  bad <- fit$cells$row + nrow(x) * (fit$cells$column - 1)
  far <- bad[abs(fit$cells$residual) > 20]
  estimates <- list(
    "cov()" = cov(x), default = clipcov(x)$cov, "cells = TRUE" = fit$cov,
    "cells beyond 20 sd" = clipcov(replace(x, far, NA), na.action = na.pass)$cov
  )
  flagged <- list(NULL, NULL, bad, far)
  ratios <- vapply(estimates, function(cov) diag(cov) / diag(yardstick), numeric(stocks))
  data.frame(
    estimator = names(estimates), splits = length(splits),
    found = vapply(flagged, function(cells) sum(splits %in% cells), 0), flagged = lengths(flagged),
    "median variance" = apply(ratios, 2, median), "largest variance" = apply(ratios, 2, max),
    "correlations' error" = vapply(estimates, function(cov) {
      sqrt(mean((cov2cor(cov) - cov2cor(yardstick))[lower.tri(cov)]^2))
    }, 0),
    check.names = FALSE
  )
})
