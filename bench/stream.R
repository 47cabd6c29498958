# Streams: Rscript bench/stream.R [part] [runs] [seed]
# The parts are agreement, late, stopping, stocks and time. Run nothing else during the last.

source("bench/common.R")
source("bench/parts.R")
source("bench/exact.R")
need("huge")
study <- new_study(runs = 50, seed = 70000)

# The stream after all the rows of `x`, in batches that end at `ends`. `look` sees each update.
feed <- function(x, ends, ..., look = identity) {
  stream <- clipcov_stream(x[seq_len(ends[1]), , drop = FALSE], ...)
  for (k in seq_along(ends)[-1]) {
    look(stream <- update(stream, x[(ends[k - 1] + 1):ends[k], , drop = FALSE]))
  }
  stream
}

# 200,000 rows of t with 4.5 degrees of freedom, of which 5% are outliers at ten times the scale.
run_part(study, "agreement", cells_of(d = c(2, 4, 20)), function(d) {
  sigma <- spiked_covariance(d, 1)
  found <- replicate(10, {
    x <- simulate_rows(2e5, sigma, "t", df = 4.5, contamination = 0.05)
    fit <- clipcov(x)
    stream <- feed(x, c(100, 1:20 * 1e4))
    c(
      100 * relative_error(stream$cov, fit$cov),
      certificate(stream)$radius / certificate(fit)$radius,
      100 * relative_error(fit$cov, sigma), 100 * relative_error(stream$cov, sigma)
    )
  })
  cbind(
    "% from one fit" = median(found[1, ]), most = max(found[1, ]),
    "radius over one fit's" = median(found[2, ]), most = max(found[2, ]),
    "% error of one fit" = median(found[3, ]), "of the stream" = median(found[4, ])
  )
})

# 20,000 independent Gaussian rows, whose first column is 0 in the first 9,000 and after that
# varies in a `share` of them.
run_part(study, "late", cells_of(share = c(1, 0.003)), function(share) {
  found <- replicate(study$runs, {
    x <- matrix(rnorm(6e4), ncol = 3)
    x[, 1] <- x[, 1] * (1:2e4 > 9000 & runif(2e4) < share)
    stream <- suppressWarnings(clipcov_stream(x))
    c(100 * abs(stream$cov[1, 1] / var(x[, 1]) - 1), correlations(stream)$p.value[1:2] < 0.05)
  })
  cbind(
    "% from var()" = median(found[1, ]), most = max(found[1, ]),
    "% of true nulls rejected" = 100 * mean(found[-1, ])
  )
})

# The worst rule knows the target, and stops at the first failure. It looks each time the
# rows have grown by a third, up to 2,000.
looks <- unique(round(16 * (4 / 3)^(0:17)))
tight <- c("sparse signs", "two points, 2% rare", "basis vectors, d = 10", "10% far outliers")
run_part(study, "stopping", cells_of(law = tight), function(law) {
  model <- laws[[law]]
  failures <- rowSums(replicate(study$runs, {
    failed <- c(FALSE, FALSE)
    suppressWarnings(feed(draw_from(model, max(looks)), looks, look = function(stream) {
      if (is.null(stream$bounds$refusal)) {
        target <- exact_targets(stream, model$support, model$mass)$clipped
        fails <- function(delta) misses(certificate(stream, delta = delta), target)
        failed <<- failed | c(fails(0.05), fails(0.5))
      }
    }))
    failed
  }))
  cbind(runs = study$runs, "failures at 0.05" = failures[1], "failures at 0.5" = failures[2])
})

# Each month the estimate sets a minimum-variance portfolio of 10 stocks for the next. An error
# multiplies one day's return of one stock by 100, as if it were in percent.
data("stockdata", package = "huge")
returns <- diff(log(stockdata$data))
returns <- returns[, apply(abs(returns), 2, max) < 0.25] # stocks with no split
months <- seq(250, nrow(returns) - 20, by = 20)
run_part(study, "stocks", cells_of(life = c(60, 250), errors = c(0, 0.01)), function(life, errors) {
  t(rowMeans(vapply(1:4, function(draw) {
    set.seed(study$seed + draw)
    x <- clean <- returns[, sample.int(ncol(returns), 10)]
    days <- which(runif(nrow(x)) < errors)
    at <- cbind(days, sample.int(10, length(days), TRUE))
    x[at] <- 100 * x[at]
    weighted <- function(x, day) cov.wt(x[1:day, ], 0.5^((day - 1:day) / life))$cov
    covs <- list()
    feed(x, c(245, months), half_life = life, look = function(s) covs <<- c(covs, list(s$cov)))
    figures <- function(covs) {
      held <- Map(covs, months, f = function(cov, day) {
        clean[day + 1:20, ] %*% prop.table(solve(cov, rep(1, 10)))
      })
      apart <- mapply(relative_error, covs, lapply(months, weighted, x = clean))
      c(volatility = 100 * sqrt(252) * sd(unlist(held)), "% from clean EWMA" = 100 * median(apart))
    }
    c(stream = figures(covs), EWMA = figures(lapply(months, weighted, x = x)))
  }, numeric(4))))
})

if (wants_part(study, "time")) {
  options(clipcov.threads = 2)
  show_table(do.call(rbind, lapply(c(2e5, 1e6), function(n) {
    x <- timing_rows(n, 20)
    batches <- split.data.frame(x, (seq_len(n) - 1) %/% 1e4)
    streamed <- function() Reduce(update, batches[-1], clipcov_stream(batches[[1]]))
    late <- streamed()
    times <- time_jobs(list("one fit" = function() clipcov(x), "in batches" = streamed), 5)
    one <- time_jobs(list("one more row" = function() update(late, x[1, ])), 201)
    data.frame(size = size_label(n, 20), t(1000 * c(times, one)), check.names = FALSE)
  })))
}
