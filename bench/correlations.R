# Size and power of the tests of correlations(), beside those of cor.test():
# Rscript bench/correlations.R [part] [runs] [seed]
# The parts are size, rare, clusters, power and options. docs/intervals.md has the figures.

source("bench/common.R")
source("bench/parts.R")
source("bench/laws.R")
study <- new_study(runs = 500, seed = 30000)
runs <- study$runs
unrelated <- laws_with(diag(d))

# For each test, the percentage of all the pairs of all the runs that it rejects at 5%.
rejections <- function(draw, cluster = NULL) {
  p <- replicate(runs, {
    x <- draw()
    theirs <- function(method) {
      combn(d, 2, function(at) {
        cor.test(x[, at[1]], x[, at[2]], method = method, exact = FALSE)$p.value
      })
    }
    ours <- correlations(quiet_fit(x, cluster = cluster))$p.value
    rbind(ours, theirs("pearson"), theirs("spearman"))
  })
  t(setNames(apply(p < 0.05, 1, percent), c("correlations()", "Pearson", "Spearman")))
}

shares <- c(none = 0, "5%" = 0.05)
cells <- cells_of(law = c("Gaussian", "t8", "exponential"), outliers = names(shares), n = 50)
run_part(study, "size", cells, function(law, outliers, n) {
  rejections(function() spoil(unrelated[[law]](n), shares[[outliers]]))
})

run_part(study, "rare", cells_of(n = c(50, 200)), function(n) {
  suppressWarnings(rejections(function() matrix(rbinom(n * d, 1, 0.08), n)))
})

designs <- list("10 of 5" = rep(1:10, 5))
cells <- cells_of(law = "Gaussian", clusters = names(designs))
run_part(study, "clusters", cells, function(law, clusters) {
  id <- designs[[clusters]]
  rejections(function() clustered(unrelated[[law]], id), cluster = id)
})

cells <- data.frame(
  law = c("Gaussian", "Gaussian", "exponential"), outliers = c("none", "5%", "none"), n = 200,
  correlation = 0.15
)
run_part(study, "power", cells, function(law, outliers, n, correlation) {
  related <- laws_with(correlation + diag(1 - correlation, d))[[law]]
  rejections(function() spoil(related(n), shares[[outliers]]))
})

# Each gives the p-values of true nulls. In a chain, only neighbours are related given the rest.
chain <- laws_with(0.6^abs(outer(1:d, 1:d, "-")))
tests <- list(
  "partial, given 2 columns" = function(law, n) {
    correlations(quiet_fit(chain[[law]](n)), partial = TRUE)$p.value[c(2, 3, 5)]
  },
  "partial, given 18 columns" = function(law, n) {
    correlations(quiet_fit(do.call(cbind, lapply(rep(n, 5), unrelated[[law]]))), TRUE)$p.value
  },
  "against a sample twice as large" = function(law, n) {
    correlations(quiet_fit(chain[[law]](n)), against = quiet_fit(chain[[law]](2 * n)))$p.value
  }
)
run_part(study, "options", cells_of(test = names(tests), n = 50), function(test, n) {
  t(sapply(c("Gaussian", "t8", "exponential"), function(law) {
    percent(replicate(runs / 4, tests[[test]](law, n)) < 0.05)
  }))
})
