# False alarms and power of monitor(), beside other charts: the figures of docs/alarms.md.
# Rscript bench/alarms.R [tables] [columns] [power] [spectra] [certified] [designs] [time]

source("bench/common.R")
need(c("robustbase", "rrcov"))

first_seed <- 34000
uncertified <- clipcov_control(certify = FALSE)
quiet_fit <- function(...) suppressWarnings(clipcov(..., control = uncertified))
gaussian <- function(n, d, rho = 0.5) matrix(rnorm(n * d), n) %*% chol(toeplitz(rho^(1:d - 1)))

# A chart takes reference rows, and gives a function from new rows to their p-values.
monitored <- function(method, ...) {
  function(x) {
    watch <- monitor(quiet_fit(x, ...), 0.95, method)
    function(new) predict(watch, new)$p.value
  }
}

hotelling <- function(x) {
  n <- nrow(x)
  d <- ncol(x)
  inverse <- solve(suppressWarnings(cor(x)))
  function(new) {
    squares <- mahalanobis(scale(new, colMeans(x), apply(x, 2, sd)), FALSE, inverse, TRUE)
    pf(squares * n * (n - d) / (d * (n^2 - 1)), d, n - d, lower.tail = FALSE)
  }
}

mcd <- function(x) {
  found <- suppressWarnings(robustbase::covMcd(x))
  inverse <- solve(found$cov)
  function(new) pchisq(mahalanobis(new, found$center, inverse, TRUE), ncol(x), lower.tail = FALSE)
}

# These two give verdicts at one level. PcaHubert()'s two lines share the rate.
hubert <- function(x, k, level) {
  pca <- rrcov::PcaHubert(x, k = k, kmax = max(k, 10), crit.pca.distances = sqrt(level))
  function(new) {
    z <- sweep(new, 2, pca@center)
    scores <- z %*% pca@loadings
    sqrt(colSums(t(scores^2) / pca@eigenvalues)) > pca@cutoff.sd |
      sqrt(rowSums((z - tcrossprod(scores, pca@loadings))^2)) > pca@cutoff.od
  }
}

by_components <- function(x, k, level, method = "approximate") {
  watch <- monitor(prcomp(quiet_fit(x), rank. = k, retx = FALSE), level, method)
  function(new) predict(watch, new)$outlier
}

charts <- list(
  approximate = monitored("approximate"),
  "approximate, strict" = monitored("approximate", screen = "strict"),
  "approximate, no screen" = monitored("approximate", screen = FALSE),
  gaussian = monitored("gaussian"), Hotelling = hotelling, "covMcd()" = mcd
)
rates <- c("5%" = 0.05, "1%" = 0.01, "0.1%" = 0.001)
alarm_shares <- function(p) 100 * vapply(rates, function(rate) mean(p <= rate), 0)

# The mean of `runs` results of `job`, each with a seed of its own.
averaged <- function(runs, seed, job) {
  Reduce(`+`, in_parallel(first_seed + seed + seq_len(runs), function(seed) {
    set.seed(seed)
    job()
  })) / runs
}

show_rows <- function(name, figures, digits = 2) {
  table <- data.frame(rownames(figures), figures, check.names = FALSE)
  show_table(setNames(table, c(name, colnames(figures))), digits)
}

large_tables <- function() {
  source("bench/real-sets.R", local = TRUE)
  Filter(function(x) nrow(x) >= 800 && ncol(x) <= 30, remembered("tables", every_table()))
}

parts <- list()

parts$tables <- function() {
  tables <- large_tables()
  cat("## False alarms in %, from 300 rows of each of", length(tables), "public tables, twice\n")
  components <- list(
    "approximate, 2 components" = by_components, "PcaHubert(), 2 components" = hubert
  )
  found <- simplify2array(lapply(seq_along(tables), function(k) {
    averaged(2, 10 * k, function() {
      x <- tables[[k]][sample(nrow(tables[[k]]), min(nrow(tables[[k]]), 5300)), ]
      new <- x[-(1:300), ]
      x <- x[1:300, ]
      or_failed <- function(code) tryCatch(code, error = function(e) NA * rates)
      rbind(
        t(vapply(charts, function(chart) or_failed(alarm_shares(chart(x)(new))), rates)),
        t(vapply(components, function(chart) {
          or_failed(c(NA, 100 * mean(suppressWarnings(chart(x, 2, 0.99))(new)), NA))
        }, rates))
      )
    })
  }))
  show_rows("chart", cbind(
    apply(found, 1:2, median, na.rm = TRUE),
    "1%, ninth decile" = apply(found[, 2, ], 1, quantile, 0.9, na.rm = TRUE),
    "tables failed" = rowSums(is.na(found[, 2, ]))
  ))
}

parts$columns <- function() {
  cat("## One cell of each new row is off by 6 standard deviations: % over the public tables\n")
  set.seed(first_seed)
  found <- vapply(large_tables(), function(x) {
    x <- unname(x[sample(nrow(x), 800), ])
    new <- x[-(1:300), ]
    faulty <- cbind(1:500, sample(ncol(x), 500, TRUE))
    new[faulty] <- new[faulty] + 6 * apply(x, 2, sd)[faulty[, 2]]
    judged <- predict(monitor(quiet_fit(x[1:300, ])), new)
    named <- judged$column == paste0("V", faulty[, 2])
    100 * c(found = mean(judged$outlier), "alarms that name the column" = mean(named, na.rm = TRUE))
  }, numeric(2))
  show_rows("share", t(apply(found, 1, quantile, c(0.1, 0.5), na.rm = TRUE)))
}

parts$power <- function() {
  for (d in c(5, 20)) {
    cat("## 300 Gaussian rows of", d, "columns: false alarms in %, and the % of shifts found\n")
    tried <- c(charts[-3], certified = monitored("certified"))
    show_rows("chart", averaged(if (d == 5) 100 else 40, 1000 * d, function() {
      x <- gaussian(300, d)
      new <- gaussian(2000, d)
      shifted <- new + rep(c(if (d == 5) 3.8 else 4.8, numeric(d - 1)), each = 2000)
      t(vapply(tried, function(chart) {
        p <- chart(x)
        c(alarm_shares(p(new)), setNames(alarm_shares(p(shifted)), paste("found at", names(rates))))
      }, numeric(6)))
    }))
  }
}

parts$spectra <- function() {
  cat("## 120 spectra of 200 channels, at 1%: false alarms, and the % of spikes found\n")
  basis <- sapply(1:5, function(k) cos(k * pi * 1:200 / 200) / k)
  spectra <- function(n) gaussian(n, 5, 0) %*% t(basis) + rnorm(n * 200, 0, 0.01)
  tried <- list(
    "approximate, shrunk" = function(x) {
      p <- monitored("approximate", shrink = TRUE)(x)
      function(new) p(new) <= 0.01
    },
    "approximate, 5 components" = function(x) by_components(x, 5, 0.99),
    "gaussian, 5 components" = function(x) by_components(x, 5, 0.99, "gaussian"),
    "PcaHubert(), 5 components" = function(x) hubert(x, 5, 0.99)
  )
  show_rows("chart", averaged(15, 30000, function() {
    x <- spectra(120)
    new <- spectra(1000)
    spiked <- new + rep(0.05 * (1:200 %in% 100:104), each = 1000)
    t(vapply(tried, function(chart) {
      alarms <- chart(x)
      100 * c("false alarms" = mean(alarms(new)), "5 noise units" = mean(alarms(spiked)))
    }, numeric(2)))
  }))
}

laws <- list(
  Gaussian = function(n) gaussian(n, 4), Cauchy = function(n) gaussian(n, 4) / rnorm(n),
  "log-normal" = function(n) exp(gaussian(n, 4)), counts = function(n) matrix(rpois(4 * n, 1), n),
  "5% errors" = function(n) gaussian(n, 4) * ifelse(runif(n) < 0.05, 30, 1)
)

parts$certified <- function() {
  cat("## Certified at 5%, from 198 rows: alarms in % of the new rows that pass the screen\n")
  runs <- 500
  show_rows("law", t(vapply(laws, function(law) {
    found <- averaged(runs, 40000, function() {
      watch <- monitor(quiet_fit(law(198)), 0.95, "certified")
      new <- law(1000)
      alarms <- predict(watch, new)$outlier
      rate <- mean(alarms[!predict(watch$screen, new, FALSE)$outlier])
      c(rate, rate^2, mean(alarms))
    })
    100 * c(
      rate = found[1], "standard error" = sqrt((found[2] - found[1]^2) / runs),
      "of all new rows" = found[3]
    )
  }, numeric(3))), 3)
}

parts$designs <- function() {
  cat("## Approximate limits for other fits: false alarms in %\n")
  series <- function(n) ts(apply(gaussian(n + 100, 4), 2, filter, 0.9, "recursive")[-(1:100), ])
  clustered <- function(count, size) {
    g <- rep(seq_len(count), each = size)
    quiet_fit(3 * gaussian(count, 4)[g, ] + gaussian(count * size, 4), cluster = g)
  }
  holed <- function(x, value) replace(x, runif(length(x)) < 0.05, value)
  grouped <- function(g) data.frame(gaussian(length(g), 4) + 10 * g, g = g)
  plain <- function(n) gaussian(n, 4)
  fits <- list(
    "12 clusters of 5" = function() list(clustered(12, 5), sqrt(10) * plain(1000)),
    "60 clusters of 5" = function() list(clustered(60, 5), sqrt(10) * plain(1000)),
    "a series, autocorrelation 0.9" = function() list(quiet_fit(series(300)), series(3000)),
    "30 groups of 5" = function() {
      list(quiet_fit(grouped(rep(1:30, 5)), groups = "g"), grouped(rep(1:30, 30)))
    },
    "log-normal weights" = function() {
      list(quiet_fit(plain(300), weights = rlnorm(300)), plain(1000))
    },
    "5% missing cells" = function() {
      list(quiet_fit(holed(plain(300), NA), na.action = na.pass), holed(plain(1000), NA))
    },
    "5% bad cells" = function() list(quiet_fit(holed(plain(300), 9), cells = TRUE), plain(1000)),
    "40 rows of 40 columns" = function() list(quiet_fit(gaussian(40, 40)), gaussian(1000, 40)),
    "20 rows" = function() list(quiet_fit(plain(20)), plain(1000))
  )
  show_rows("fit", t(vapply(fits, function(draw) {
    averaged(30, 50000, function() {
      case <- draw()
      alarm_shares(na.omit(predict(monitor(case[[1]]), case[[2]])$p.value))
    })
  }, rates)))
}

parts$time <- function() {
  cat("## Milliseconds, with 300 reference rows of 20 columns\n")
  set.seed(first_seed)
  x <- as.data.frame(gaussian(300, 20))
  fit <- clipcov(x)
  watch <- monitor(fit)
  rows <- list(frame = x[1, ], vector = unlist(x[1, ]), alarm = x[1, ] + 9)
  jobs <- list(
    "monitor()" = function() monitor(fit),
    "one row, as a vector" = function() predict(watch, rows$vector),
    "one row, as a data frame" = function() predict(watch, rows$frame),
    "one alarm, as a data frame" = function() predict(watch, rows$alarm)
  )
  show_rows("call", cbind(ms = 1000 * time_jobs(jobs, 101)))
}

chosen <- commandArgs(TRUE)
for (name in if (length(chosen) > 0) chosen else names(parts)) parts[[name]]()
