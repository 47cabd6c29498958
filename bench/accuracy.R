# The default fit against its accuracy targets: Rscript bench/accuracy.R
# It takes a few minutes, and docs/default.md has its figures.
# The defaults were tuned on seeds below 10,000; these seeds are above.

source("bench/common.R")
source("bench/scenarios.R")

sizes <- data.frame(
  n = c(40, 100, 60, 400, 400, 2000, 20000, 1e6),
  d = c(4, 10, 60, 20, 200, 50, 20, 4),
  runs = c(300, 150, 90, 45, 9, 9, 6, 3)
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

cat("## Clean heavy tails, spiked: error over cov()'s, from three times the runs\n")
heavy <- transform(sizes[sizes$n >= 100, ], runs = 3 * runs)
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

cat("## A few gross outliers that overlap the tail: errors at 1,000 x 4\n")
overlap <- measure(merge(
  data.frame(n = 1000, d = 4, runs = 60, shape = "ar1", law = c("gaussian", "t8", "t4.5")),
  data.frame(outliers = "paper", share = c(0, 0.01, 0.1))
))
overlap <- with(overlap, tapply(clipcov, list(law, paste0(100 * share, "%")), mean))
show_table(data.frame(law = rownames(overlap), overlap, check.names = FALSE), 2)

# The mean of `figure(x)` over `runs` data sets from `draw()`.
averaged <- function(runs, draw, figure) {
  figures <- sapply(30000 + seq_len(runs), function(seed) {
    set.seed(seed)
    figure(draw())
  })
  if (is.matrix(figures)) rowMeans(figures) else mean(figures)
}
quiet_fit <- function(...) suppressWarnings(clipcov(...))

cat("## Mean variance over the truth, with independent columns\n")
scaled <- rbind(
  data.frame(law = "gaussian", n = c(20, 20, 20, 20, 100), d = c(1, 3, 20, 200, 10)),
  data.frame(law = "t4.5", n = c(100, 100, 100, 100, 400, 2000), d = c(1, 4, 20, 500, 200, 10))
)
scaled$runs <- pmax(20, pmin(400, 4e5 %/% (scaled$n * scaled$d)))
scaled$variance <- unlist(in_parallel(split(scaled, seq_len(nrow(scaled))), function(cell) {
  averaged(cell$runs, function() draw_clean(cell$n, diag(cell$d), cell$law), function(x) {
    mean(diag(quiet_fit(x)$cov))
  })
}))
show_table(data.frame(size = label(scaled), scaled[c("law", "runs", "variance")]))

cat("## Clean skewed and discrete laws, 1 to 20 columns: percentages of the variances")
cat(" within 10% of cov()'s, and of the rows set aside\n")
related_normals <- function(n, d) (rnorm(n) + rnorm(n * d)) / sqrt(2)
skewed_laws <- list(
  "gamma(0.3)" = function(size) rgamma(size, 0.3),
  "Weibull(0.5)" = function(size) rweibull(size, 0.5),
  "log-normal(1)" = rlnorm,
  "beta(0.3, 3)" = function(size) rbeta(size, 0.3, 3),
  "Poisson(0.3)" = function(size) rpois(size, 0.3),
  "negative binomial(0.3)" = function(size) rnbinom(size, mu = 5, size = 0.3),
  "70% zeros, exponential" = function(size) rexp(size) * (runif(size) < 0.3),
  "90% zeros, log-normal" = function(size) rlnorm(size) * (runif(size) < 0.1)
)
skewed_laws <- c(lapply(skewed_laws, function(law) function(n, d) law(n * d)), list(
  "gamma(0.5), correlated" = function(n, d) qgamma(pnorm(related_normals(n, d)), 0.5),
  "log-normal(1), correlated" = function(n, d) exp(related_normals(n, d)),
  "counts with a shared gamma rate" = function(n, d) rpois(n * d, 5 * rgamma(n, 0.5, 0.5))
))
skewed <- do.call(rbind, in_parallel(skewed_laws, function(law) {
  100 * c(vapply(c(300, 3000), function(n) {
    rowMeans(vapply(c(1, 3, 8, 20), function(d) {
      averaged(if (n == 300) 40 else 10, function() matrix(law(n, d), n), function(x) {
        fit <- quiet_fit(x)
        c(mean(abs(diag(fit$cov) / diag(cov(x)) - 1) < 0.1), length(fit$outliers) / n)
      })
    }, numeric(2)))
  }, numeric(2)))
}))
colnames(skewed) <- paste0(c("within", "set aside"), ", ", rep(c("300", "3,000"), each = 2))
show_table(data.frame(law = names(skewed_laws), round(skewed, 2), check.names = FALSE))

cat("## Clean Gaussian rows: the percentage that outliers() gives at each level\n")
ranked <- data.frame(n = c(20, 50, 100, 200, 1000, 40, 400), d = c(3, 20, 5, 60, 10, 200, 200))
levels <- c("0.975" = 0.975, "0.999" = 0.999)
shares <- do.call(rbind, in_parallel(split(ranked, seq_len(nrow(ranked))), function(cell) {
  100 * unlist(lapply(c(identity = "identity", ar1 = "ar1"), function(shape) {
    sigma <- draw_covariance(cell$d, shape)
    averaged(1e4 %/% cell$n, function() simulate_rows(cell$n, sigma), function(x) {
      fit <- quiet_fit(x)
      vapply(levels, function(level) length(outliers(fit, level)) / cell$n, 0)
    })
  }))
}))
show_table(data.frame(size = label(ranked), shares, check.names = FALSE), 2)

cat("## New Gaussian rows: the percentage that the Gaussian limit at 0.99 flags\n")
monitored <- data.frame(n = c(20, 100, 400, 2000), d = c(1, 5, 20, 20))
flagged <- do.call(rbind, in_parallel(split(monitored, seq_len(nrow(monitored))), function(cell) {
  sigma <- draw_covariance(cell$d, "ar1")
  100 * averaged(400, function() simulate_rows(cell$n, sigma), function(x) {
    new <- simulate_rows(500, sigma)
    vapply(list(default = TRUE, strict = "strict"), function(screen) {
      mean(predict(monitor(quiet_fit(x, screen = screen), 0.99, "gaussian"), new)$outlier)
    }, 0)
  })
}))
show_table(data.frame(size = label(monitored), flagged), 2)

cat("## Large data: an entry's standard deviation over 8 seeds, over its standard error\n")
large <- merge(
  data.frame(n = c(30000, 200000, 1e6, 10000), d = c(20, 10, 4, 300), shape = "ar1"),
  data.frame(
    law = c("gaussian", "t4.5", "skewed", "t8"), outliers = "paper", share = c(0, 0, 0, 0.05)
  )
)
large$moved <- unlist(in_parallel(split(large, seq_len(nrow(large))), function(cell) {
  x <- draw_cell(cell, 30001)$x
  fits <- lapply(30001:30008, function(seed) quiet_fit(x, control = clipcov_control(seed = seed)))
  entries <- vapply(fits, function(fit) c(fit$cov), numeric(cell$d^2))
  kept <- scale(x[fits[[1L]]$weights > 0, ], scale = FALSE)
  variance <- (crossprod(kept^2) - crossprod(kept)^2 / nrow(kept)) / nrow(kept)^2
  max(apply(entries, 1L, sd) / sqrt(c(variance)))
}))
cat("The largest over the entries. The t8 rows have 5% gross outliers.\n")
moved <- tapply(large$moved, list(factor(label(large), unique(label(large))), large$law), max)
show_table(data.frame(size = rownames(moved), moved), 2)
