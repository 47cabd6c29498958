# Time beside cov() and robust peers: Rscript bench/speed.R
# Run nothing else meanwhile.

source("bench/common.R")
need(c("robustbase", "rrcov", "bigutilsr", "cellWise"))

fitter <- function(x, select = "minupper", ...) {
  function() certificate(clipcov(x, select = select, control = clipcov_control(...)))
}
sizes <- data.frame(
  n = c(100, 400, 1e5, 1e6, 1e4, 200), d = c(5, 200, 100, 20, 1000, 5000),
  times = c(500, 50, 7, 7, 3, 3)
)

seconds <- t(mapply(sizes$n, sizes$d, sizes$times, FUN = function(n, d, times) {
  x <- timing_rows(n, d)
  columns <- t(x)
  main <- time_jobs(times = times, list(
    fit = function() certificate(clipcov(x)), "cov()" = function() cov(x)
  ))
  c(main, time_jobs(times = ceiling(times / 3), list(
    Gram = function() clipcov:::gram(columns), "1 thread" = fitter(x, threads = 1),
    portable = fitter(x, kernel = "portable"), Lepski = fitter(x, "lepski")
  )))
}))
cat("## Milliseconds, with the kernel", clipcov:::available_kernels()[1], "\n")
show_table(data.frame(
  size = size_label(sizes$n, sizes$d), 1000 * seconds,
  "cov() / fit" = seconds[, "cov()"] / seconds[, "fit"],
  "fit / Gram" = seconds[, "fit"] / seconds[, "Gram"], check.names = FALSE
))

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
race <- function(row, names) {
  x <- timing_rows(sizes$n[row], sizes$d[row])
  found <- time_jobs(lapply(peers[names], function(peer) function() peer(x)), 1)
  data.frame(
    size = size_label(nrow(x), ncol(x)), peer = names, seconds = found,
    "peer / fit" = found / seconds[row, "fit"], check.names = FALSE
  )
}
show_table(rbind(race(2, names(peers)), race(3, names(peers)[1])))
