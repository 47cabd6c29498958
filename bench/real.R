# The default fit on public tables as they come: Rscript bench/real.R
# docs/choosing.md has its figures.

source("bench/common.R")
source("bench/real-sets.R")
need("callr")
options(clipcov.threads = 1)

quiet_fit <- function(...) suppressWarnings(clipcov(...))

cat("Well-known outliers: how many each fit sets aside, and how many other rows\n")
show_table(data.frame(set = names(classic_sets), t(sapply(classic_sets, function(set) {
  aside <- function(screen) {
    known <- set$known[outliers(quiet_fit(set$x, screen = screen))]
    c(known = sum(known), others = sum(!known))
  }
  c(known = sum(set$known), default = aside(TRUE), strict = aside("strict"))
}))))

cat("Every table, and again with another seed, its rows shuffled and in other units\n")
tables <- every_table()
swept <- vapply(tables, function(x) {
  set.seed(10001)
  fit <- quiet_fit(x)
  units <- 10^runif(ncol(x), -3, 3)
  moved <- x[sample.int(nrow(x)), ] * rep(units, each = nrow(x))
  other <- quiet_fit(moved, control = clipcov_control(seed = 10001))
  varies <- diag(fit$cov) > 0
  change <- abs(other$cov / tcrossprod(units) - fit$cov) / tcrossprod(sqrt(diag(fit$cov)))
  c(
    share = length(fit$outliers) / nrow(x), rows = nrow(x), change = max(change[varies, varies])
  )
}, numeric(3))
show_table(with(as.data.frame(t(swept)), data.frame(
  tables = length(share), "no row set aside" = sum(share == 0), "over a tenth" = sum(share > 0.1),
  "largest change in an entry, up to 20,000 rows" = max(change[rows <= 20000]),
  check.names = FALSE
)))

# The largest factor by which deleting an ordinary row moves a variance, among the deletions that
# change no verdict of the screen. An ordinary row is within 2 standard deviations in each column.
largest_move <- function(x) {
  fit <- function(x) suppressWarnings(clipcov::clipcov(x))
  whole <- fit(x)
  ordinary <- which(rowSums(abs(scale(x, whole$center, sqrt(diag(whole$cov)))) > 2) == 0)
  max(1, vapply(ordinary, function(row) {
    fewer <- fit(x[-row, ])
    same <- all((fewer$weights > 0) == (whole$weights[-row] > 0))
    if (same) exp(max(abs(log(diag(fewer$cov) / diag(whole$cov))))) else 1
  }, 0))
}

cat("The largest factor by which deleting one ordinary row moves a variance\n")
small <- Filter(function(x) {
  nrow(x) %in% 50:150 && ncol(x) <= 10 && all(apply(x, 2, mad) > 0)
}, tables)
small <- c(list(as.matrix(carData::Prestige[1:4])), small[seq(1, length(small), length.out = 48)])
moves <- list(
  default = sapply(small, largest_move),
  "latest release" = with_release(sapply, list(small, largest_move))
)
show_table(data.frame(fit = names(moves), t(sapply(moves, function(move) {
  c(Prestige = move[[1]], tables = length(move), quantile(move, c(0.5, 0.9, 1)))
})), check.names = FALSE))
