# Errors planted in public tables: Rscript bench/planted.R
# docs/choosing.md has its figures. The screen's constants were tuned on seeds below 10,000.

source("bench/common.R")
source("bench/real-sets.R")
source("bench/planting.R")
need("callr")

tables <- plantable(every_table())
all_runs <- function(tables, estimate) {
  source("bench/common.R")
  source("bench/planting.R")
  options(clipcov.threads = 1)
  in_parallel(seq_along(tables), function(k) planted_runs(tables[[k]], estimate, 10000 + 100 * k))
}

default <- function(x) clipcov::clipcov(x)$cov
screened <- function(screen) {
  function(x) clipcov(x, screen = screen, control = clipcov_control(certify = FALSE))$cov
}
peers <- list(
  "cov()" = function(x) cov(x),
  "covMcd(alpha = 0.75)" = function(x) robustbase::covMcd(x, alpha = 0.75)$cov,
  "CovOgk()" = function(x) rrcov::getCov(rrcov::CovOgk(x))
)
noted <- in_parallel(seq_along(tables), function(k) {
  notes <- logical()
  runs <- planted_runs(tables[[k]], seed = 10000 + 100 * k, function(x) {
    fit <- clipcov(x)
    notes <<- c(notes, any(grepl("^Note:|far from the bulk", capture.output(fit))))
    fit$cov
  })
  cbind(runs, untouched = notes[1], noted = notes[-1])
})
runs <- c(
  list(
    "screen = FALSE" = all_runs(tables, screened(FALSE)), default = noted,
    strict = all_runs(tables, screened("strict")),
    "latest release" = remembered("planted-release", with_release(all_runs, list(tables, default)))
  ),
  sapply(names(peers), simplify = FALSE, function(name) {
    remembered(paste0("planted-", make.names(name)), all_runs(tables, peers[[name]]))
  })
)

cat("Percentages, over", length(tables), "tables\n")
show_table(data.frame(estimator = names(runs), t(vapply(runs, function(found) {
  all <- do.call(rbind, found)
  percent <- function(name, share) round(100 * mean(all[all$share == share, name]), 1)
  c(
    "tables failed" = sum(lengths(found) == 0), changed = percent("changed", 0.05),
    "broken, 5%" = percent("broken", 0.05), "ruined, 5%" = percent("ruined", 0.05),
    "broken, 10%" = percent("broken", 0.1), "ruined, 10%" = percent("ruined", 0.1)
  )
}, numeric(6))), check.names = FALSE))

cat("The share of the default's printouts that have a note, or name a far row that was kept\n")
noted <- do.call(rbind, noted)
show_table(with(noted, data.frame(
  untouched = mean(untouched), broken = mean(noted[broken]), ruined = mean(noted[ruined])
)), 2)

cat("The default's runs at 5% of the rows, by kind of error\n")
show_table(aggregate(100 * cbind(broken, ruined) ~ kind, noted[noted$share == 0.05, ], mean), 2)
