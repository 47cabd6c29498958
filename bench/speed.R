# Time beside the latest release, and beside other estimators: Rscript bench/speed.R [pattern]
# A pattern picks the lines whose size and job match it. Run nothing else meanwhile.

source("bench/common.R")
need(c("callr", "robustbase", "rrcov"))

# Each makes the call to be timed, from the rows `x`. The release cannot skip its certificate.
jobs <- list(
  fit = function(x) function() clipcov(x),
  "certify = FALSE" = function(x) {
    if (!"certify" %in% names(formals(clipcov_control))) {
      return(function() clipcov(x))
    }
    function() clipcov(x, control = clipcov_control(certify = FALSE))
  },
  "100 groups" = function(x) function() clipcov(x, groups = rep_len(1:100, nrow(x))),
  "clipcov_plain()" = function(x) function() suppressWarnings(clipcov_plain(x)),
  "10 chunks" = function(x) {
    chunks <- split.data.frame(x, ceiling(seq_len(nrow(x)) * 10 / nrow(x)))
    function() clipcov_chunked(chunks)
  },
  "print(fit)" = function(x) {
    fit <- clipcov(x)
    function() capture.output(print(fit))
  },
  "certified correlations" = function(x) {
    fit <- clipcov(x)
    function() confint(fit, "correlations")
  },
  "the same, 10,000 groups" = function(x) {
    fit <- clipcov(x, groups = rep_len(1:10000, nrow(x)))
    function() confint(fit, "correlations")
  },
  "shrink = TRUE" = function(x) function() clipcov(x, shrink = TRUE),
  "cov()" = function(x) function() cov(x),
  "covMcd()" = function(x) function() robustbase::covMcd(x),
  "CovOgk()" = function(x) function() rrcov::CovOgk(x),
  Gram = function(x) {
    columns <- t(x)
    function() clipcov:::gram(columns)
  }
)

cases <- rbind(
  data.frame(
    n = c(100, 1000, 400, 1e4, 1e5, 1e6, 1e4, 200), d = c(5, 10, 200, 20, 100, 20, 1000, 5000),
    job = "fit"
  ),
  data.frame(n = c(100, 1e4, 1e6), d = c(5, 20, 20), job = "certify = FALSE"),
  data.frame(n = c(1e4, 1e4, 2e5), d = 20, job = c("100 groups", "clipcov_plain()", "10 chunks")),
  data.frame(n = c(100, 1000, 1e4), d = c(5, 10, 20), job = "print(fit)"),
  data.frame(n = 1000, d = 10, job = "certified correlations"),
  data.frame(n = 5e4, d = 2, job = "the same, 10,000 groups")
)
cases$size <- size_label(cases$n, cases$d)
cases <- cases[grepl(c(commandArgs(trailingOnly = TRUE), "")[1], paste(cases$size, cases$job)), ]

# Two versions cannot share a process, so each has one, and they take turns.
start_session <- function(library) {
  session <- callr::r_session$new()
  session$run(function(library) {
    .libPaths(c(library, .libPaths()))
    source("bench/common.R")
  }, list(library))
  session
}
sessions <- list(now = start_session(character()), release = start_session(released_library()))

prepare <- function(session, job, n, d) {
  session$run(function(job, n, d) {
    assign("timed", job(timing_rows(n, d)), globalenv())
    invisible(gc())
  }, list(jobs[[job]], n, d))
}

# Mean milliseconds of the prepared call, over a tenth of a second or one call. A shared machine's
# cores differ in speed, and a process tends to stay on its own, so each `turn` starts on another.
time_in <- function(session, threads, turn) {
  session$run(function(threads, turn) {
    options(clipcov.threads = threads)
    cores <- if (.Platform$OS.type == "unix") parallel::mcaffinity()
    if (!is.null(cores)) {
      parallel::mcaffinity(cores[turn %% length(cores) + 1])
      parallel::mcaffinity(cores)
    }
    seconds <- numeric()
    while (sum(seconds) < 0.1) seconds <- c(seconds, seconds_for(get("timed", globalenv())()))
    1000 * mean(seconds)
  }, list(threads, turn))
}

# The results of `turn(k)` as columns: up to nine, while they have taken under so many `seconds`.
take_turns <- function(turn, seconds) {
  start <- Sys.time()
  turns <- cbind(turn(1))
  while (ncol(turns) < 9 && difftime(Sys.time(), start, units = "secs") < seconds) {
    turns <- cbind(turns, turn(ncol(turns) + 1))
  }
  turns
}

beside_release <- do.call(rbind, Map(cases$job, cases$n, cases$d, f = function(job, n, d) {
  for (session in sessions) prepare(session, job, n, d)
  turns <- take_turns(seconds = if (n * d < 1e6) 3 else 9, function(turn) {
    c(vapply(sessions, time_in, 0, 1, turn), vapply(sessions, time_in, 0, 2, turn))
  })
  typical <- apply(rbind(turns, turns[c(1, 3), , drop = FALSE] / turns[c(2, 4), ]), 1, median)
  data.frame(
    "1 thread" = typical[[1]], release = typical[[2]], ratio = typical[[5]],
    "2 threads" = typical[[3]], "release, 2" = typical[[4]], "ratio, 2" = typical[[6]],
    check.names = FALSE
  )
}))
cat("## Milliseconds, beside the latest release\n")
show_table(cbind(cases[c("size", "job")], beside_release))

fits <- cbind(cases, fit = beside_release[["2 threads"]])[cases$job == "fit", ]
invisible(sessions$now$run(function() requireNamespace("rrcov")))
others <- do.call(rbind, Map(fits$n, fits$d, f = function(n, d) {
  vapply(c("shrink = TRUE", "cov()", "covMcd()", "CovOgk()", "Gram"), function(job) {
    if (job %in% c("covMcd()", "CovOgk()") && n * d^2 > 1e7) {
      return(NA_real_)
    }
    prepare(sessions$now, job, n, d)
    median(take_turns(function(turn) time_in(sessions$now, 2, turn), 0.5))
  }, 0)
}))
if (nrow(fits) > 0) {
  cat("## Milliseconds on 2 threads, beside other estimators and one Gram product\n")
  show_table(cbind(fits[c("size", "fit")], others, "fit / Gram" = fits$fit / others[, "Gram"]))
}
