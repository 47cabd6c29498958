# A real table as a population, and how near estimates from its samples come.

# The tables with 1,000 rows or more, and 2 to 60 columns that vary.
populations <- function(tables) {
  tables <- lapply(tables, function(x) x[, apply(x, 2, var) > 0, drop = FALSE])
  Filter(function(x) nrow(x) >= 1000 && ncol(x) %in% 2:60, tables)
}

draw_from <- function(table, n) table[sample.int(nrow(table), n, TRUE), ]

# For each of the `estimates`, the mean absolute errors of its log variances and its correlations in
# samples of `n` rows. Columns that are constant in a sample are left out. An estimate of no
# variance counts as a thousandth of the table's, and its correlations as 0.
population <- function(table, n, estimates, seed, runs = 8) {
  set.seed(seed)
  found <- replicate(runs, {
    x <- draw_from(table, n)
    varies <- apply(x, 2, var) > 0
    truth <- cov(table[, varies, drop = FALSE])
    vapply(estimates, function(estimate) {
      found <- suppressWarnings(estimate(x))[varies, varies, drop = FALSE]
      diag(found) <- pmax(diag(found), diag(truth) / 1000 * (diag(found) == 0))
      c(
        "log variances" = mean(abs(log(diag(found) / diag(truth)))),
        correlations = mean(abs(cov2cor(found) - cov2cor(truth))[lower.tri(truth)])
      )
    }, numeric(2))
  })
  apply(found, 1:2, mean, na.rm = TRUE)
}

# The shares of a fit's approximate intervals that cover the table's variances and correlations.
population_coverage <- function(table, n, fit, seed, runs = 8) {
  set.seed(seed)
  truth <- list(variances = diag(cov(table)), correlations = cor(table)[lower.tri(cor(table))])
  rowMeans(replicate(runs, {
    found <- suppressWarnings(fit(draw_from(table, n)))
    vapply(names(truth), function(parm) {
      limits <- suppressWarnings(confint(found, parm, method = "approximate"))
      mean(limits[, 1] - 1e-9 <= truth[[parm]] & truth[[parm]] <= limits[, 2] + 1e-9)
    }, 0)
  }))
}
