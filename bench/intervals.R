# Coverage and width of the approximate intervals, beside cor.test() and the plain
# bootstrap: Rscript bench/intervals.R [part] [runs] [seed]
# The parts are independent, dependent, options and others. docs/intervals.md has the figures.

source("bench/common.R")
source("bench/parts.R")
source("bench/laws.R")
study <- new_study(runs = 500, seed = 20000)
runs <- study$runs
resamples <- 200
sigma <- 0.6^abs(outer(1:d, 1:d, "-"))
laws <- laws_with(sigma)

approximate <- function(fit, ...) confint(fit, ..., method = "approximate")

# The estimate and limits of the first correlation and the first variance.
first_limits <- function(fit) {
  first <- function(parm) attr(approximate(fit, parm), "limits")[1, ]
  rbind(first("correlations"), first("variances"))
}

# The first variance and its percentile interval. `counts` has a resample in each column.
bootstrap_limits <- function(x, counts) {
  means <- crossprod(counts, cbind(x[, 1], x[, 1]^2)) / nrow(x)
  variances <- (means[, 2] - means[, 1]^2) * nrow(x) / (nrow(x) - 1)
  c(var(x[, 1]), quantile(variances, c(0.025, 0.975), type = 6, names = FALSE))
}

# `limits` has the estimate, lower and upper limit of each run in its columns. The
# exact width is that of the middle 95% of the estimates.
coverage <- function(limits, truth) percent(limits[2, ] <= truth & truth <= limits[3, ])
width <- function(limits) {
  exact <- diff(quantile(limits[1, ], c(0.025, 0.975), names = FALSE))
  sprintf("%.2f", mean(limits[3, ] - limits[2, ]) / exact)
}
both_figures <- function(limits) {
  cbind(
    correlation = coverage(limits[1, , ], 0.6), "its width" = width(limits[1, , ]),
    variance = coverage(limits[2, , ], 1), "its width" = width(limits[2, , ])
  )
}

# The other methods get the rows before the outliers are added.
cells <- cells_of(law = c("Gaussian", "t5", "exponential"), n = c(40, 200, 2000))
run_part(study, "independent", cells, function(law, n) {
  counts <- rmultinom(resamples, n, rep(1, n)) + 0
  limits <- replicate(runs, {
    x <- laws[[law]](n)
    rbind(
      first_limits(quiet_fit(spoil(x, 0.05))), c(0, cor.test(x[, 1], x[, 2])$conf.int),
      bootstrap_limits(x, counts)
    )
  })
  cbind(both_figures(limits),
    "cor.test(), no outliers" = coverage(limits[3, , ], 0.6),
    "bootstrap of var(), no outliers" = coverage(limits[4, , ], 1)
  )
})

# Returns whose common variance follows a GARCH(1, 1) with mean 1. The fourth
# moment is finite while (a + b)^2 + (kurtosis - 1) a^2 < 1.
garch <- function(a, b, law) {
  function(n) {
    x <- laws[[law]](n + 500)
    level <- rep(1, n + 500)
    gain <- a * x[, 1]^2 + b
    for (i in seq_len(n + 499)) level[i + 1] <- 1 - a - b + gain[i] * level[i]
    (x * sqrt(level))[-(1:500), ]
  }
}
series <- list("GARCH(0.08, 0.90), Gaussian" = garch(0.08, 0.9, "Gaussian"))
clusters <- list("50 clusters of 10, t8" = list(law = "t8", sizes = rep(10, 50)))

run_part(study, "dependent", cells_of(rows = names(c(series, clusters))), function(rows) {
  limits <- replicate(runs, {
    if (rows %in% names(series)) {
      x <- series[[rows]](2000)
      fit <- quiet_fit(ts(x))
    } else {
      id <- rep(1:50, clusters[[rows]]$sizes)
      x <- clustered(laws[[clusters[[rows]]$law]], id)
      fit <- quiet_fit(x, cluster = id)
    }
    rbind(first_limits(fit), first_limits(quiet_fit(x)))
  })
  cbind(both_figures(limits),
    "as independent: correlation" = coverage(limits[3, , ], 0.6),
    "as independent: variance" = coverage(limits[4, , ], 1)
  )
})

choices <- list(
  "exponential weights" = function(x) quiet_fit(x, weights = rexp(500)),
  "100 groups" = function(x) quiet_fit(x + 1:100, groups = rep(1:100, 5)),
  chunked = function(x) {
    suppressWarnings(clipcov_chunked(list(x[1:200, ], x[-(1:200), ]), progress = FALSE))
  },
  "20% of cells missing" = function(x) {
    quiet_fit(replace(x, runif(2000) < 0.2, NA), na.action = na.pass)
  },
  "2% bad cells" = function(x) quiet_fit(replace(x, runif(2000) < 0.02, 10), cells = TRUE),
  # The strict fit estimates the covariance only where the clean rows are Gaussian.
  "strict, Gaussian" = function(x) quiet_fit(spoil(laws$Gaussian(500), 0.05), screen = "strict")
)
run_part(study, "options", cells_of(option = names(choices)), function(option) {
  both_figures(replicate(runs, first_limits(choices[[option]](spoil(laws$t8(500), 0.05)))))
})

run_part(study, "others", cells_of(law = c("Gaussian", "t5"), n = 200), function(law, n) {
  inside <- function(limits, truth) limits[, 1] <= truth & truth <= limits[, 2]
  below <- sigma[lower.tri(sigma)]
  values <- eigen(sigma)$values
  held <- replicate(runs, simplify = FALSE, {
    fit <- quiet_fit(spoil(laws[[law]](n), 0.05))
    spectrum <- approximate(fit)
    list(
      covariance = inside(approximate(fit, "covariances"), below)[[1]],
      combination = inside(approximate(fit, weights = rep(1, d)), sum(sigma))[[1]],
      "eigenvalues not marked" = inside(spectrum, values)[!attr(spectrum, "unreliable")],
      "all correlations" = all(inside(approximate(fit, "cor", simultaneous = TRUE), below)),
      "all variances" = all(inside(approximate(fit, "var", simultaneous = TRUE), 1))
    )
  })
  t(sapply(names(held[[1]]), function(name) percent(unlist(lapply(held, `[[`, name)))))
})
