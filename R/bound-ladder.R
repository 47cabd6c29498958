# A certificate's pilot sees few rows, and can miss outliers that the estimate's
# pilot found, or cut a group that it kept. Its bounds would then be true of another
# population than the one reported. So the union bound covers a ladder of cuts
# around the pilot's own, all fixed by the training rows, and the rung that agrees
# with the estimate may be taken, at a price in width.

# The rungs, as falling multiples of the pilot's cut and of its limits on the columns.
cut_ladder <- 2^c(Inf, 6:3, 7:-16 / 3)

# The share of delta for the pilot's own cut. The other rungs divide the rest.
own_cut_share <- 0.9

# Another rung widens the bounds by about this share of the variance, times the
# square root of the rows, so it must remove a larger disagreement than that.
rung_price <- 2.5

has_ladder <- function(split) !split$shared && !is.null(split$pilot$screen)

# At each rung, the squared scores of the `judged` rows on which a split would disagree with the
# estimate, and last those of all the rows that the estimate kept.
sum_disagreement <- function(split, judged) {
  own <- if (has_ladder(split)) judge_split(split, judged)
  if (identical(own$kept, own$passed)) {
    return(numeric(length(cut_ladder) + 1L))
  }
  rows <- list(
    norm = pmin(own$score, 2 * cut_ladder[2L]), cases = multiply(own$copies, own$share)
  )
  above <- function(kept) {
    c(sum_tails(c(rows, list(kept = kept)), c(cut_ladder, 0), whole_norms = TRUE)$tails)
  }
  aside <- above(!own$kept)
  above(own$kept) + c(aside[length(aside)] - aside[seq_along(cut_ladder)], 0)
}

# The split with the rung that best agrees with the estimate on the sample's `judged` rows.
align_split <- function(split, judged, sample) {
  take_rung(split, sum_disagreement(split, judged), sample, judged$settings)
}

take_rung <- function(split, disagreement, sample, settings) {
  cost <- disagreement[seq_along(cut_ladder)]
  price <- rung_price / sqrt(split$budget$count) * disagreement[-seq_along(cost)]
  if (cost[cut_ladder == 1] - min(cost) <= price) {
    return(split)
  }
  best <- which(cost == min(cost))
  rung <- cut_ladder[best[ceiling(length(best) / 2)]]
  moved <- split
  moved$pilot$screen <- scale_screen(split$pilot$screen, rung)
  moved$surcharge <- -log((1 - own_cut_share) / (length(cut_ladder) - 1))
  x <- training_matrix(split, sample)
  passing <- split$train[judge_rows(x, split$train, moved$pilot, settings)$kept]
  if (length(passing) > 0L) tune_split(moved, x, passing, settings) else split
}

# A screen whose cut and limits are `rung` times as far out. A wider one has no tight cluster.
scale_screen <- function(screen, rung) {
  screen$cut <- rung * screen$cut
  for (side in intersect(c("below", "above"), names(screen$limits))) {
    screen$limits[[side]] <- rung * screen$limits[[side]]
  }
  if (rung > 1) screen["clump"] <- list(NULL)
  screen
}
