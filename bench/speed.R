# Time beside the latest release, cov() and covMcd(): Rscript bench/speed.R
# Run nothing else meanwhile.

source("bench/common.R")
need(c("callr", "robustbase"))

sizes <- data.frame(
  n = c(100, 400, 1000, 1e4, 1e5, 1e6, 1e4, 200), d = c(5, 200, 10, 20, 100, 20, 1000, 5000),
  times = c(100, 20, 50, 20, 5, 3, 1, 1)
)
rounds <- 15

# Two versions cannot share a process, so each has one, and they take turns.
start_session <- function(library) {
  session <- callr::r_session$new()
  session$run(function(library) {
    .libPaths(c(library, .libPaths()))
    source("bench/common.R")
  }, list(library))
  session
}
sessions <- list(now = start_session(character()), before = start_session(released_library()))

# A shared machine's cores differ in speed, and a process tends to stay on its own. So
# both sessions start a round on the same core, where the system allows it.
move_to_core <- function(session, round) {
  session$run(function(round) {
    cores <- if (.Platform$OS.type == "unix") parallel::mcaffinity()
    if (!is.null(cores)) {
      parallel::mcaffinity(cores[round %% length(cores) + 1])
      parallel::mcaffinity(cores)
    }
  }, list(round))
}

# Median milliseconds of one of `jobs`, which run on the session's own data.
time_in <- function(session, job, times) {
  session$run(function(job, times) {
    jobs <- list(
      fit = function() certificate(clipcov(x)), cov = function() cov(x),
      Gram = function() clipcov:::gram(columns), covMcd = function() robustbase::covMcd(x),
      portable = function() certificate(clipcov(x, control = clipcov_control(kernel = "portable"))),
      avx2 = function() certificate(clipcov(x, control = clipcov_control(kernel = "avx2"))),
      "1 thread" = function() certificate(clipcov(x, control = clipcov_control(threads = 1))),
      shrink = function() certificate(clipcov(x, shrink = TRUE)),
      "eigen()" = function() eigen(square, symmetric = TRUE)
    )
    x <- get("rows", globalenv())
    columns <- if (job == "Gram") t(x)
    square <- if (job == "eigen()") clipcov:::gram(if (nrow(x) < ncol(x)) x else t(x))
    1000 * time_jobs(jobs[job], times)[[1]]
  }, list(job, times))
}

variants <- c(
  "Gram", "1 thread", intersect("avx2", clipcov:::available_kernels()), "portable", "shrink",
  "eigen()"
)
timings <- Map(sizes$n, sizes$d, sizes$times, f = function(n, d, times) {
  for (session in sessions) {
    session$run(function(n, d) {
      assign("rows", timing_rows(n, d), globalenv())
      certificate(clipcov(get("rows", globalenv())))$radius
    }, list(n, d))
  }
  turns <- vapply(seq_len(rounds), function(round) {
    for (session in sessions) move_to_core(session, round)
    c(fit = time_in(sessions$now, "fit", times), before = time_in(sessions$before, "fit", times))
  }, numeric(2))
  typical <- apply(turns, 1, median)
  ratio <- signif(quantile(turns["fit", ] / turns["before", ], c(0.5, 0.25, 0.75)), 3)
  mcd <- if (n * d^2 < 1e7) time_in(sessions$now, "covMcd", 5) else NA
  others <- vapply(variants, time_in, 0, session = sessions$now, times = max(times, 3))
  size <- size_label(n, d)
  list(
    main = data.frame(
      size,
      fit = typical[["fit"]], release = typical[["before"]],
      "fit / release (quartiles)" = sprintf("%s (%s to %s)", ratio[1], ratio[2], ratio[3]),
      "cov()" = time_in(sessions$now, "cov", max(times, 3)), "covMcd()" = mcd, check.names = FALSE
    ),
    others = data.frame(size, t(others), check.names = FALSE)
  )
})
cat("## Milliseconds\n")
for (part in c("main", "others")) show_table(do.call(rbind, lapply(timings, `[[`, part)))
