# New rows, judged by a finished fit.

# The pilots that a fit's new rows meet. A centred row has the same covariance as a paired
# difference, so it can meet their pilot.
new_row_pilots <- function(fit) {
  pilots <- if (fit$settings$refit) fit$pilots[1L] else fit$pilots
  center <- list(unname(fit$center))
  if (is_paired(fit$settings)) lapply(pilots, replace, "center", center) else pilots
}

judge_new_rows <- function(fit, x) {
  pilots <- new_row_pilots(fit)
  settings <- c(fit$settings, list(runtime = new_runtime()))
  verdicts <- lapply(pilots, function(pilot) {
    judge <- if (is.null(pilot$screen$axes)) judge_rows else judge_rows_from_1
    judged <- judge(x, seq_len(nrow(x)), pilot, settings, estimates = TRUE)
    judged$kept[] <- TRUE
    weight <- estimate_weights(judged, pilot$radius[fit$bounds$level], pilot$back)$weight
    list(weight = multiply(weight, judged$fade), score = judged$score, core = judged$core)
  })
  average <- function(name) Reduce(`+`, lapply(verdicts, `[[`, name)) / length(pilots)
  outlier <- average("score") > 1
  c(
    list(weight = average("weight") * !outlier, score = average("score"), outlier = outlier),
    if (has_core(fit)) list(robust_distance = average("core"))
  )
}

# As judge_rows(), for a pilot of format 1, whose screen cut a
# distance along whitened `axes`, the norm, deviations along `probes`, and a ball.
judge_rows_from_1 <- function(x, rows, pilot, settings, estimates) {
  rule <- pilot$screen
  z <- working_rows(x, rows, pilot)
  square <- colSums(z^2)
  along <- (rule$axes %*% z)^2
  distance <- colSums(along * rule$axis_weight) +
    rule$residual_weight * pmax(square - colSums(along), 0)
  tests <- rbind(distance, square, (rule$probes %*% z - rule$offset)^2) / rule$cut
  if (rule$clump_cut > 0) {
    ball <- colSums((z - (rule$clump - pilot$center) / pilot$scale)^2)
    tests <- rbind(tests, pmin(rule$clump_cut / ball, 1e4))
  }
  score <- sqrt(Reduce(pmax, split(tests, row(tests)), numeric(length(rows))))
  judged <- judge_rows(x, rows, replace(pilot, "screen", NULL), settings, estimates)
  replace(judged, "score", list(score))
}
