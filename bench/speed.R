# Time beside cov() and robust peers: Rscript bench/speed.R
# Run nothing else meanwhile.

source("bench/common.R")
need(c("robustbase", "rrcov", "bigutilsr", "cellWise"))

fitter <- function(x, select = "minupper", ...) {
  function() certificate(clipcov(x, select = select, control = clipcov_control(...)))
}
sizes <- data.frame(
  n = c(100, 400, 1e5, 1e6, 1e4, 200), d = c(5, 200, 100, 20, 1000, 5000),
  times = c(2000, 200, 21, 21, 7, 5)
)

timings <- Map(sizes$n, sizes$d, sizes$times, f = function(n, d, times) {
  x <- timing_rows(n, d)
  columns <- t(x)
  fit <- function() certificate(clipcov(x))
  size <- size_label(n, d)
  main <- 1000 * run_jobs(list(fit = fit, cov = function() cov(x)), times)
  typical <- apply(main, 1, median)
  others <- 1000 * time_jobs(times = ceiling(times / 2), list(
    fit = fit, Gram = function() clipcov:::gram(columns), "1 thread" = fitter(x, threads = 1),
    portable = fitter(x, kernel = "portable"), Lepski = fitter(x, "lepski")
  ))
  list(
    main = data.frame(
      size,
      fit = typical[["fit"]], "fastest fit" = min(main["fit", ]), "cov()" = typical[["cov"]],
      "fastest cov()" = min(main["cov", ]), "cov() / fit" = typical[["cov"]] / typical[["fit"]],
      check.names = FALSE
    ),
    others = data.frame(
      size, t(others),
      "fit / Gram" = others[["fit"]] / others[["Gram"]], check.names = FALSE
    )
  )
})
cat("## Milliseconds, with the kernel", clipcov:::available_kernels()[1], "\n")
for (part in c("main", "others")) show_table(do.call(rbind, lapply(timings, `[[`, part)))

cat("## Ten times the rows\n")
show_table(do.call(rbind, Map(c(1e4, 1e5), c(100, 20), f = function(n, d) {
  found <- time_jobs(list(fitter(timing_rows(n, d)), fitter(timing_rows(10 * n, d))), 5)
  data.frame(from = size_label(n, d), "time ratio" = found[2] / found[1], check.names = FALSE)
})))

cat("## Robust peers\n")
peers <- list(
  "cellWise::wrap" = function(x) {
    start <- cellWise::estLocScale(x)
    cov(cellWise::wrap(x, start$loc, start$scale, checkPars = list(silent = TRUE))$Xw)
  },
  "bigutilsr::covrob_ogk" = function(x) bigutilsr::covrob_ogk(x),
  "rrcov::CovOgk" = function(x) rrcov::CovOgk(x),
  "robustbase::covMcd" = function(x) robustbase::covMcd(x)
)
for (name in names(peers)) invisible(peers[[name]](timing_rows(100, 5)))
# Ten fits follow each run of a peer.
race <- function(n, d, peer, times) {
  x <- timing_rows(n, d)
  found <- time_jobs(list(function() peers[[peer]](x), function() {
    for (i in 1:10) certificate(clipcov(x))
  }), times) / c(1, 10)
  data.frame(
    size = size_label(n, d), peer, seconds = found[1], "fit's seconds" = found[2],
    "peer / fit" = found[1] / found[2], check.names = FALSE
  )
}
show_table(do.call(rbind, c(
  Map(race, 400, 200, names(peers), c(9, 9, 9, 1)), list(race(1e5, 100, names(peers)[1], 3))
)))
