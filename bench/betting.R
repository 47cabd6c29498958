# Certified correlations by betting: the figures of docs/certified-correlations.md.
# Rscript bench/betting.R [widths] [joint] [coverage] [target] [tables] [time]

source("bench/common.R")

# The tests' transcription of Theorem 4, for exact targets.
theorem <- new.env(parent = asNamespace("clipcov"))
sys.source("tests/testthat/helper-betting.R", theorem)

quiet_fit <- function(...) suppressWarnings(clipcov(...))
pointwise <- function(fit) confint(fit, "correlations", simultaneous = FALSE)
mean_width <- function(limits) mean(limits[, "upper"] - limits[, "lower"])
misses <- function(limits, value) isTRUE(value < limits[1] || value > limits[2])

gaussian <- function(n, d = 2, rho = 0.6) {
  matrix(rnorm(n * d), n) %*% chol(rho + diag(1 - rho, d))
}

spoil <- function(x, outliers) {
  bad <- which(runif(nrow(x)) < 0.05)
  x[bad, ] <- outliers(length(bad))
  x
}

# A table with a line for each row of `cases`. Each line has a seed of its own.
by_case <- function(cases, seed, figures) {
  lines <- in_parallel(seq_len(nrow(cases)), function(k) {
    set.seed(seed + k)
    do.call(figures, as.list(cases[k, , drop = FALSE]))
  })
  show_table(cbind(cases, do.call(rbind, lines)))
}

crossed <- function(...) rev(expand.grid(rev(list(...)), stringsAsFactors = FALSE))

parts <- list()

parts$widths <- function() {
  cat("## Mean width of a 95% interval for a correlation of 0.6\n")
  laws <- list(
    Gaussian = gaussian, "Gaussian, 10 columns" = function(n) gaussian(n, 10),
    t5 = function(n) gaussian(n) / sqrt(rchisq(n, 5) / 5),
    "5% strewn, sd 10" = function(n) spoil(gaussian(n), function(k) rnorm(2 * k, sd = 10)),
    "5% strewn, sd 50" = function(n) spoil(gaussian(n), function(k) rnorm(2 * k, sd = 50)),
    "5% near (10, -10)" = function(n) {
      spoil(gaussian(n), function(k) rnorm(2 * k, rep(c(10, -10), each = k)))
    }
  )
  by_case(data.frame(law = names(laws)), 11000, function(law) {
    runs <- if (grepl("columns", law)) 40 else 300
    vapply(c("50 rows" = 50, "100" = 100, "200" = 200, "1,000" = 1000), function(n) {
      mean(replicate(runs, mean_width(pointwise(quiet_fit(laws[[law]](n))))))
    }, 0)
  })
}

parts$joint <- function() {
  cat("## Mean width of simultaneous intervals, Gaussian rows with correlations of 0.6\n")
  cases <- crossed(rows = c(10, 50, 1000, 20000), columns = c(2, 5, 20))
  cases <- rbind(cases, data.frame(rows = c(200, 1e6), columns = c(60, 2)))
  by_case(cases, 12000, function(rows, columns) {
    rowMeans(replicate(if (rows * columns^2 > 3e5) 1 else 10, {
      fit <- quiet_fit(gaussian(rows, columns))
      c(
        bets = mean_width(confint(fit, "correlations")),
        certificate = mean_width(confint(certificate(fit), "correlations"))
      )
    }))
  })
}

# Laws of finite support, for `n` units at failure probability `delta`. Markov's inequality
# is nearly exact where a sample either has none of a rare point, and then just wins the bet,
# or loses most of its stake. `rare` is a little over the least chance at which that happens.
hard_laws <- function(n, delta) {
  judged <- n - min(ceiling(2 * sqrt(n)), n %/% 2)
  rare <- min(1.1 * log(2 / (0.96 * delta)) / (0.9 * judged), 0.5)
  corners <- rbind(c(1, 1), c(-1, -1), c(1, -1), c(-1, 1))
  law <- function(support, mass, ...) {
    list(units = theorem$row_units(support), mass = mass / sum(mass), options = list(...))
  }
  mass <- rep(c(1 - rare, rare), each = 2)
  far <- corners * c(1, 1, 100, 100)
  grid <- as.matrix(expand.grid(c(0, 1, 5, 30), c(0, 1, 5, 30)))
  weighted <- clustered <- law(corners, mass, center = FALSE, screen = FALSE)
  for (k in 3:4) {
    weighted$units[[k]]$case <- 50
    clustered$units[[k]]$x <- corners[rep(k, 6), ]
  }
  list(
    "rare, against the trend" = law(corners, mass, center = FALSE, screen = FALSE),
    "rare and far" = law(far, mass, screen = FALSE),
    "rare and far, screened" = law(far, mass),
    "rare, in one column" = law(
      rbind(corners[1:2, ], c(100, 0), c(-100, 0)), mass, center = FALSE, screen = FALSE
    ),
    "rare and heavy" = weighted, "rare large clusters" = clustered,
    "two coins" = law(corners, rep(1, 4), center = FALSE),
    "skewed counts" = law(grid, (1 + 3 * (grid[, 1] == grid[, 2])) / (1 + rowSums(grid))),
    "three groups" = list(
      units = unlist(lapply(1:3, function(g) {
        lapply(1:4, function(k) list(x = far[k, , drop = FALSE] * g + 10 * g, group = g))
      }), recursive = FALSE),
      mass = rep(mass / 2, 3), options = list(screen = FALSE), groups = rep_len(1:3, n)
    )
  )
}

# Whether the limits, before they are widened, miss the exact target. The bets read only a
# fit's data and settings, so one fit serves for every sample.
one_miss <- function(fit, law, n, delta) {
  mass <- law$mass
  grouped <- !is.null(law$groups)
  drawn <- if (grouped) {
    sample(4, n, TRUE, mass[1:4]) + 4 * (law$groups - 1)
  } else {
    sample(length(mass), n, TRUE, mass)
  }
  rows <- lapply(law$units[drawn], `[[`, "x")
  sizes <- vapply(rows, nrow, 0)
  case <- vapply(law$units[drawn], function(unit) c(unit$case, 1)[1], 0)
  fit$data <- list(
    x = do.call(rbind, rows), case = if (any(case != 1)) case, group = law$groups,
    cluster = if (any(sizes > 1)) rep(seq_len(n), sizes)
  )
  if (grouped) {
    mass <- mass * rep(tabulate(law$groups[-clipcov:::draw_units(fit)$train], 3), each = 4)
  }
  misses(theorem$unwidened_limits(fit, delta), theorem$exact_correlation(fit, law$units, mass))
}

parts$coverage <- function() {
  cat("## Percentage of 1,000 intervals that miss their exact target\n")
  by_case(data.frame(law = names(hard_laws(20, 0.05))), 13000, function(law) {
    cases <- crossed(delta = c(0.05, 0.5), n = c(20, 200))
    missed <- mapply(delta = cases$delta, n = cases$n, function(delta, n) {
      chosen <- hard_laws(n, delta)[[law]]
      fit <- do.call(quiet_fit, c(list(gaussian(20)), chosen$options))
      100 * mean(replicate(1000, one_miss(fit, chosen, n, delta)))
    })
    setNames(missed, paste0(cases$n, " units, ", 100 * cases$delta, "% allowed"))
  })
}

parts$target <- function() {
  cat("## The target less the population's correlation\n")
  laws <- list(
    Gaussian = gaussian,
    exponential = function(n) qexp(pnorm(gaussian(n))),
    "log-normal" = function(n) exp(gaussian(n)),
    "log-normal, negative" = function(n) exp(gaussian(n, rho = -0.6)),
    "log-normal, independent" = function(n) exp(gaussian(n, rho = 0)),
    "yes/no, 20% yes" = function(n) (gaussian(n) > qnorm(0.8)) + 0
  )
  # The population is 100,000 fixed rows of the law, so both correlations are exact.
  by_case(crossed(law = names(laws), rows = c(50, 200, 5000)), 14000, function(law, rows) {
    population <- laws[[law]](1e5)
    truth <- cor(population)[1, 2]
    everyone <- list(case = rep(1, 1e5), copies = rep(1, 1e5), group = rep(1, 1e5))
    runs <- replicate(100, {
      fit <- quiet_fit(population[sample(1e5, rows, TRUE), ])
      settings <- clipcov:::pair_settings(fit)
      pilot <- clipcov:::train_pair(fit$data$x, clipcov:::draw_units(fit), NULL, settings)
      clipped <- if (!is.null(pilot)) clipcov:::clip_pair(population, everyone, pilot, settings)
      target <- sum(clipped$cross) / sqrt(sum(clipped$first) * sum(clipped$second))
      limits <- pointwise(fit)
      c(target - truth, mean_width(limits) / 2, misses(limits, truth))
    })
    round(c(
      correlation = truth, mean = mean(runs[1, ], na.rm = TRUE), sd = sd(runs[1, ], na.rm = TRUE),
      "half-width" = mean(runs[2, ]), "% that miss the population's" = 100 * mean(runs[3, ])
    ), 2)
  })
}

parts$tables <- function() {
  cat("## Public tables with 50 rows or more\n")
  source("bench/real-sets.R", local = TRUE)
  tables <- Filter(function(x) nrow(x) >= 50, every_table())
  found <- do.call(rbind, in_parallel(tables, function(x) {
    # A sign among a wide table's first columns is a sign in the table.
    fit <- quiet_fit(x[, seq_len(min(ncol(x), 30))], control = clipcov_control(seed = 15001))
    signed <- function(limits) any(limits[, "lower"] > 0 | limits[, "upper"] < 0)
    limits <- pointwise(fit)
    c(
      "each on its own" = signed(limits), simultaneous = signed(confint(fit, "correlations")),
      certificate = signed(confint(certificate(fit), "correlations")),
      widened = mean(attr(limits, "widened"))
    )
  }))
  cat("Percentage of", nrow(found), "tables with a certified sign, and of their pairs widened\n")
  show_table(as.data.frame(t(100 * colMeans(found))))
}

parts$time <- function() {
  cat("## Milliseconds a pair\n")
  set.seed(16000)
  cases <- data.frame(rows = c(50, 1000, 1000, 1e6), columns = c(10, 2, 10, 2))
  cases$ms <- mapply(n = cases$rows, d = cases$columns, function(n, d) {
    fit <- quiet_fit(gaussian(n, d))
    1000 * time_jobs(list(function() pointwise(fit)), 5) / choose(d, 2)
  })
  show_table(cases, 2)
}

asked <- commandArgs(trailingOnly = TRUE)
for (part in if (length(asked) > 0) asked else names(parts)) parts[[part]]()
