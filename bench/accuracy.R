# The default fit against its accuracy targets: Rscript bench/accuracy.R
# The defaults were tuned on seeds below 10,000; these seeds are above.

source("bench/common.R")
source("bench/scenarios.R")
need(c("robustbase", "rrcov"))

sizes <- data.frame(
  n = c(40, 100, 60, 400, 400, 2000, 20000, 1e6),
  d = c(4, 10, 60, 20, 200, 50, 20, 4),
  runs = c(1000, 500, 200, 200, 30, 50, 30, 6)
)
shapes <- data.frame(shape = c("spiked", "ar1", "identity"))
label <- function(cells) size_label(cells$n, cells$d)

# For each cell, the mean errors of clipcov() and cov(), and how often any row
# was set aside.
measure <- function(cells) {
  rows <- split(cells, seq_len(nrow(cells)))
  cbind(cells, do.call(rbind, in_parallel(rows, function(cell) {
    rowMeans(vapply(30000 + seq_len(cell$runs), function(seed) {
      data <- draw_cell(cell, seed)
      fit <- suppressWarnings(clipcov(data$x))
      c(
        clipcov = relative_error(fit$cov, data$sigma),
        cov = if (cell$share == 0) relative_error(cov(data$x), data$sigma) else NA,
        flagged = length(fit$outliers) > 0
      )
    }, numeric(3)))
  })))
}
clean_cells <- function(sizes, shapes, law) {
  cbind(merge(merge(sizes, shapes), data.frame(law)), outliers = "none", share = 0)
}
by_size <- function(values, cells, f, ...) {
  tapply(values, list(factor(label(cells), label(sizes)), ...), f)
}
show_by_size <- function(table) {
  show_table(data.frame(size = rownames(table), table, check.names = FALSE))
}

cat("## Clean Gaussian rows: error over cov()'s, and data sets with an outlier\n")
gaussian <- measure(clean_cells(sizes, shapes, "gaussian"))
show_by_size(cbind(
  with(gaussian, by_size(clipcov / cov, gaussian, mean, shape)),
  "% flagged" = 100 * by_size(gaussian$flagged, gaussian, mean)
))

cat("## Clean heavy tails, spiked: error over cov()'s, 200 runs or more\n")
heavy <- transform(sizes[sizes$n >= 100, ], runs = pmax(runs, 200))
heavy <- measure(clean_cells(heavy, shapes[1, , drop = FALSE], c("t4.5", "t3")))
show_by_size(na.omit(with(heavy, by_size(clipcov / cov, heavy, mean, law))))

cat("## Gross outliers: error over the target, worst of the covariances and of")
cat(" the paper's outliers and a far cluster. At most 1 meets it.\n")
few <- transform(sizes, runs = ceiling(runs / 3))
clean <- measure(clean_cells(few, shapes, c("gaussian", "t8", "t4.5", "t3")))
gross <- merge(
  data.frame(clean[c("n", "d", "runs", "shape", "law")], before = clean$clipcov),
  expand.grid(
    outliers = c("paper", "far"), share = c(0.1, 0.2), stringsAsFactors = FALSE
  )
)
gross <- measure(gross[gross$share == 0.1 | gross$n >= 400, ])
gross$target <- with(gross, ifelse(
  share == 0.1,
  pmax(ifelse(n == 40, 1.5, 1.3) * before, 0.06), pmax(1.6 * before, 0.12)
))
show_by_size(with(gross, by_size(
  clipcov / target, gross, max, paste0(law, ", ", 100 * share, "%")
)))
cat("Cells that miss:\n")
show_table(data.frame(size = label(gross), gross[c(
  "law", "shape", "outliers", "share", "before", "clipcov", "target"
)])[gross$clipcov > gross$target, ])

cat("## Real data: values of `seed` that give the expected result\n")
data(hbk, package = "robustbase")
data(octane, package = "rrcov")
top <- function(m) eigen(m)$values[1]
expected <- list(
  hbk = function(fit) identical(fit(hbk[, 1:3])$outliers, 1:14),
  octane = function(fit) identical(fit(octane[, -1])$outliers, c(25:26, 36:39)),
  iris = function(fit) {
    found <- fit(iris[, 1:4])
    length(found$outliers) == 0 &&
      abs(top(found$cov) / top(cov(iris[, 1:4])) - 1) <= 0.15
  }
)
count_seeds <- function(seeds) {
  vapply(expected, function(holds) {
    sum(vapply(seeds, function(seed) {
      holds(function(x) {
        suppressWarnings(clipcov(x, control = clipcov_control(seed = seed)))
      })
    }, NA))
  }, 0)
}
show_table(data.frame(
  data = names(expected), "of seeds 1 to 20" = count_seeds(1:20),
  "of 500 others" = count_seeds(30001:30500), check.names = FALSE
))
