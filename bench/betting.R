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
    },
    "Gaussian, 2 groups" = gaussian, "Gaussian, groups of 2" = gaussian
  )
  by_case(data.frame(law = names(laws)), 11000, function(law) {
    runs <- if (grepl("columns", law)) 20 else 200
    vapply(c("50 rows" = 50, "200" = 200, "1,000" = 1000), function(n) {
      groups <- if (grepl("groups", law)) rep_len(seq_len(if (grepl("of", law)) n / 2 else 2), n)
      mean(replicate(runs, mean_width(pointwise(quiet_fit(laws[[law]](n), groups = groups)))))
    }, 0)
  })
}

parts$joint <- function() {
  cat("## Mean width of simultaneous intervals, Gaussian rows with correlations of 0.6\n")
  cases <- crossed(rows = c(10, 50, 1000, 20000), columns = c(2, 5, 20))
  cases <- rbind(cases, data.frame(rows = c(2100, 2100, 1e6), columns = c(49, 50, 2)))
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
# A law has the arguments of a `sample()` for clipcov(), and its `units` with their `mass`.
hard_laws <- function(n, delta) {
  judged <- n - min(ceiling(2 * sqrt(n)), n %/% 2)
  rare <- min(1.1 * log(2 / (0.96 * delta)) / (0.9 * judged), 0.5)
  corners <- rbind(c(1, 1), c(-1, -1), c(1, -1), c(-1, 1))
  mass <- rep(c(1 - rare, rare), each = 2) / 2
  far <- corners * c(1, 1, 100, 100)
  law <- function(support, mass, arguments, units = theorem$row_units(support)) {
    list(units = units, mass = mass / sum(mass), sample = function() {
      drawn <- sample(length(mass), n, TRUE, mass)
      utils::modifyList(list(x = support[drawn, ]), arguments(drawn))
    })
  }
  bare <- function(drawn) list(center = FALSE, screen = FALSE)
  default <- function(drawn) list()
  grid <- as.matrix(expand.grid(c(0, 1, 5, 30), c(0, 1, 5, 30)))
  cloud <- rbind(gaussian(40), c(4, -4), c(-7, 7))
  # Either row of a difference may be the rare one.
  single <- rep(c(1 - rare / 2, rare / 2), each = 2) / 2
  case <- c(1, 1, 50, 50)
  size <- c(1, 1, 6, 6)
  list(
    "rare, against the trend" = law(corners, mass, bare),
    "rare and far" = law(far, mass, function(drawn) list(screen = FALSE)),
    "outliers at the screen's edge" = law(cloud, rep(1, 42), default),
    "rare and heavy" = law(
      corners, mass, function(drawn) c(bare(), list(weights = case[drawn])),
      lapply(1:4, function(k) list(corners[k, , drop = FALSE], case[k]))
    ),
    "rare large clusters" = law(corners, mass, function(drawn) {
      c(bare(), list(x = corners[rep(drawn, size[drawn]), ], cluster = rep(1:n, size[drawn])))
    }, lapply(1:4, function(k) list(corners[rep(k, size[k]), , drop = FALSE]))),
    "skewed counts" = law(grid, (1 + 3 * (grid[, 1] == grid[, 2])) / (1 + rowSums(grid)), default),
    frequencies = law(corners, mass, function(drawn) {
      c(bare(), list(x = corners, frequencies = tabulate(drawn, 4)))
    }),
    "groups of 2" = list(
      units = theorem$row_units((far[rep(1:4, 4), ] - far[rep(1:4, each = 4), ]) / 2),
      mass = c(outer(single, single)), sample = function() {
        groups <- rep(1:n, 2)
        list(x = far[sample(4, 2 * n, TRUE, single), ] + groups, groups = groups, screen = FALSE)
      }
    )
  )
}

# Whether the limits, before they are widened, miss the exact target.
one_miss <- function(law, delta) {
  arguments <- law$sample()
  fit <- do.call(quiet_fit, c(arguments, list(control = clipcov_control(certify = FALSE))))
  # The fit has divided the weights by the largest, and the law has not.
  if (!is.null(arguments$weights)) fit$data$case <- arguments$weights
  misses(theorem$unwidened_limits(fit, delta), theorem$exact_correlation(fit, law$units, law$mass))
}

parts$coverage <- function() {
  cat("## Percentage of 800 intervals that miss their exact target\n")
  by_case(data.frame(law = names(hard_laws(20, 0.05))), 13000, function(law) {
    cases <- crossed(delta = c(0.05, 0.5), n = c(20, 200))
    missed <- mapply(delta = cases$delta, n = cases$n, function(delta, n) {
      chosen <- hard_laws(n, delta)[[law]]
      100 * mean(replicate(800, one_miss(chosen, delta)))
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
  # The population is 20,000 fixed rows of the law, so both correlations are exact.
  by_case(crossed(law = names(laws), rows = c(50, 200, 5000)), 14000, function(law, rows) {
    population <- laws[[law]](20000)
    truth <- cor(population)[1, 2]
    runs <- replicate(100, {
      fit <- quiet_fit(population[sample(20000, rows, TRUE), ])
      target <- theorem$row_correlation(fit, population)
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
  cat("## CPU milliseconds a pair\n")
  set.seed(16000)
  cases <- data.frame(
    rows = c(50, 1000, 1e6, 5e4, 5e4), columns = c(30, 30, 2, 5, 5), groups = c(1, 1, 1, 10, 1e4)
  )
  cases$ms <- mapply(n = cases$rows, d = cases$columns, g = cases$groups, function(n, d, g) {
    fit <- quiet_fit(gaussian(n, d), groups = if (g > 1) rep_len(seq_len(g), n))
    1000 * min(replicate(5, sum(system.time(pointwise(fit))[1:2]))) / choose(d, 2)
  })
  show_table(cases, 2)
}

asked <- commandArgs(trailingOnly = TRUE)
for (part in if (length(asked) > 0) asked else names(parts)) parts[[part]]()
