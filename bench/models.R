# Regressions and means: Rscript bench/models.R [slopes] [means] [planted] [speed]
# With no argument it runs all four sections. docs/models.md has their figures.

source("bench/common.R")
need(c("sandwich", "robustbase"))
options(clipcov.threads = 1)
wanted <- function(section) length(commandArgs(TRUE)) == 0 || section %in% commandArgs(TRUE)
first_seed <- as.integer(Sys.getenv("FIRST_SEED", "10001"))
runs <- as.integer(Sys.getenv("RUNS", "500"))
quietly <- function(code) tryCatch(suppressWarnings(code), error = function(e) NULL)

# Three predictors and an error. Clusters hold 5 rows, and share half of each variance.
draw <- function(law, n) {
  z <- matrix(rnorm(4 * n), n, dimnames = list(NULL, c("a", "b", "c", "e")))
  id <- ceiling(seq_len(n) / 5)
  if (law == "t5") z <- z / sqrt(rchisq(n, 5) / 3)
  if (law == "skewed predictors") z[, 1:3] <- exp(z[, 1:3])
  if (law == "clusters") z <- (z + matrix(rnorm(4 * max(id)), ncol = 4)[id, ]) / sqrt(2)
  if (law == "unequal variances") z[, "e"] <- z[, "e"] * exp(z[, "a"] / 2)
  data.frame(z[, 1:3], y = drop(z %*% c(1, 0.5, 0, 1)), id = id)
}
spoil <- function(rows, law) {
  bad <- if (law == "5% gross outliers") sample(nrow(rows), nrow(rows) / 20)
  rows[bad, c("a", "y")] <- rows[bad, c("a", "y")] + rep(c(8, -20), each = length(bad))
  rows
}
laws <- c(
  "Gaussian", "t5", "skewed predictors", "unequal variances", "clusters", "5% gross outliers"
)

# Each method's coverage of `truth` in percent, and in brackets its median width over the
# `classical` interval's. All methods but the first see a quarter of the runs.
coverage_row <- function(make, methods, classical, truth) {
  found <- simplify2array(lapply(seq_len(runs), function(run) {
    set.seed(first_seed + run)
    rows <- make()
    width <- diff(c(classical(rows)))
    vapply(seq_along(methods), function(k) {
      limits <- if (k == 1 || run %% 4 == 0) quietly(methods[[k]](rows))
      if (is.null(limits)) c(NA, NA) else c(prod(limits - truth) < 0, diff(c(limits)) / width)
    }, numeric(2))
  }))
  covered <- 100 * apply(found[1, , ], 1, mean, na.rm = TRUE)
  widths <- apply(found[2, , ], 1, median, na.rm = TRUE)
  setNames(sprintf("%.1f (%.2f)", covered, widths), names(methods))
}
coverage_table <- function(laws, row) {
  cases <- expand.grid(rows = c(100, 500), law = laws, stringsAsFactors = FALSE)[2:1]
  cbind(cases, do.call(rbind, Map(row, cases$law, cases$rows)))
}

if (wanted("slopes")) {
  cat("95% intervals for a slope: coverage, and width over lm()'s\n")
  show_table(coverage_table(c(laws, "a level of 5 rows"), function(law, n) {
    rare <- law == "a level of 5 rows"
    model <- if (rare) y ~ a + b + c + level else y ~ a + b + c
    term <- if (rare) "levelTRUE" else "a"
    cluster <- if (law == "clusters") ceiling(seq_len(n) / 5)
    ours <- function(screen) {
      function(rows) confint(clipcov_lm(model, rows, cluster = cluster, screen = screen), term)
    }
    methods <- list(
      default = ours(TRUE), strict = ours("strict"), "lm(), sandwich" = function(rows) {
        fit <- lm(model, rows)
        vcov <- if (is.null(cluster)) sandwich::vcovHC(fit) else sandwich::vcovCL(fit, cluster)
        coef(fit)[term] + c(-1, 1) * qt(0.975, fit$df.residual) * sqrt(vcov[term, term])
      }, "lmrob()" = function(rows) confint(robustbase::lmrob(model, rows), term)
    )
    coverage_row(function() {
      rows <- spoil(draw(law, n), law)
      rows$level <- rows$id == 1
      rows$y <- rows$y + 20 * rare * rows$level
      rows
    }, methods, function(rows) confint(lm(model, rows), term), if (rare) 20 else 1)
  }))
}

if (wanted("means")) {
  cat("95% intervals for a difference of means, with so many rows in all: coverage, and width\n")
  cat("over Welch's. The last column is how often the joint test keeps a true null.\n")
  show_table(coverage_table(laws, function(law, n) {
    uncertified <- clipcov_control(certify = FALSE)
    kept <- logical()
    ours <- function(screen) {
      function(samples) {
        fits <- lapply(samples, function(rows) {
          clipcov(
            as.matrix(rows[c("a", "b", "y")]),
            cluster = if (law == "clusters") rows$id, screen = screen, control = uncertified
          )
        })
        found <- means(fits[[1]], fits[[2]])
        if (isTRUE(screen)) kept <<- c(kept, attr(found, "test")[["p.value"]] > 0.05)
        c(found$conf.low[3], found$conf.high[3])
      }
    }
    welch <- function(samples) t.test(samples[[1]]$y, samples[[2]]$y)$conf.int
    found <- coverage_row(function() {
      second <- draw(law, 0.4 * n)
      if (law == "unequal variances") second[1:4] <- 2 * second[1:4]
      list(spoil(draw(law, 0.6 * n), law), second)
    }, list(default = ours(TRUE), strict = ours("strict")), welch, 0)
    c(found, "joint test" = sprintf("%.1f", 100 * mean(kept)))
  }))
}

if (wanted("planted")) {
  source("bench/real-sets.R")
  source("bench/planting.R")
  cat("Public tables: the last measured column on up to 6 others. Changed: a standardised slope\n")
  cat("is 0.2 from lm()'s. Broken: errors in 5% of the rows move one by 0.2. Percentages.\n")
  tables <- lapply(plantable(every_table()), function(x) {
    unname(x[, rev(tail(measured_columns(x), 7))])
  })
  # Nearly collinear predictors have no slopes to speak of.
  tables <- Filter(function(x) min(eigen(cor(x[, -1, drop = FALSE]))$values) > 0.05, tables)
  methods <- list(
    "lm()" = lm, "lmrob()" = robustbase::lmrob, default = clipcov_lm,
    strict = function(...) clipcov_lm(..., screen = "strict")
  )
  found <- simplify2array(in_parallel(seq_along(tables), function(k) {
    x <- tables[[k]]
    set.seed(first_seed + 100 * k)
    versions <- c(list(x), lapply(error_kinds, with_errors, x = x, share = 0.05))
    slopes <- function(rows, method) {
      fit <- quietly(method(X1 ~ ., data.frame(rows)))
      if (is.null(fit)) NA else coef(fit)[-1] * apply(x, 2, sd)[-1] / sd(x[, 1])
    }
    differ <- function(a, b) !isTRUE(max(abs(a - b)) <= 0.2)
    vapply(methods, function(method) {
      all <- lapply(versions, slopes, method)
      broken <- vapply(all[-1], differ, NA, all[[1]])
      c(changed = differ(all[[1]], slopes(x, lm)), broken = mean(broken))
    }, numeric(2))
  }))
  cat(length(tables), "tables\n")
  show_table(data.frame(method = names(methods), t(round(100 * rowMeans(found, dims = 2), 1))))
}

if (wanted("speed")) {
  cat("Seconds for 100,000 rows and 20 predictors, with 5% outliers, on one thread\n")
  set.seed(first_seed)
  rows <- data.frame(matrix(rnorm(2e6), 1e5))
  rows$y <- rowSums(rows) + rnorm(1e5)
  rows[1:5000, c("X1", "y")] <- rows[1:5000, c("X1", "y")] + rep(c(8, -20), each = 5000)
  methods <- list("clipcov_lm()" = clipcov_lm, "lm()" = lm, "lmrob()" = robustbase::lmrob)
  errors <- numeric()
  seconds <- time_jobs(sapply(names(methods), simplify = FALSE, function(name) {
    function() errors[name] <<- max(abs(coef(methods[[name]](y ~ ., rows))[-1] - 1))
  }), 3)
  show_table(data.frame(method = names(methods), seconds, largest_error = errors), 2)
}
