# A certificate's pilot sees few rows, and can miss outliers that the estimate's
# pilot found, or cut a group that it kept. Its bounds would then be true of another
# population than the one reported. So the union bound covers a ladder of cuts
# around the pilot's own, all fixed by the training rows, and the rung that agrees
# with the estimate may be taken, at a price in width.

# The rungs, as falling multiples of the pilot's cut.
cut_ladder <- 2^(7:-16 / 3)

# The share of delta for the pilot's own cut. The other rungs divide the rest.
own_cut_share <- 0.9

# Another rung widens the bounds by about this share of the variance, times the
# square root of the rows, so it must remove a larger disagreement than that.
rung_price <- 2.5

has_ladder <- function(split) !split$estimates && !is.null(split$pilot$screen)

# -log of the share of delta that a split's cut gets.
cut_surcharge <- function(split, own = TRUE) {
  if (!has_ladder(split)) {
    return(0)
  }
  -log(if (own) own_cut_share else (1 - own_cut_share) / (length(cut_ladder) - 1))
}

# For each judged split with a ladder: at each rung, the squared scores of the
# rows on which it would disagree with the estimate, and last those of all the
# rows that the estimate kept.
sum_disagreement <- function(judged) {
  lapply(judged$splits, function(split) {
    if (!has_ladder(split)) {
      return(0)
    }
    kept <- estimate_verdicts(split, judged)
    if (is.null(judged$chunk) && identical(kept, split$kept)) {
      return(numeric(length(cut_ladder) + 1L))
    }
    score <- pmin(split$score, 2 * cut_ladder[1L])
    above <- function(rows) c(sum_tails(score, rows, c(cut_ladder, 0), whole_norms = TRUE)$tails)
    aside <- above(!kept)
    above(kept) + c(aside[length(aside)] - aside[seq_along(cut_ladder)], 0)
  })
}

# The split with the rung that it should take, tuned anew; NULL to leave it.
align_split <- function(split, disagreement, sample, plan, settings) {
  if (!has_ladder(split)) {
    return(NULL)
  }
  cost <- disagreement[seq_along(cut_ladder)]
  price <- rung_price / sqrt(sum(plan$sizes[split$certifies])) * disagreement[-seq_along(cost)]
  if (cost[cut_ladder == 1] - min(cost) <= price) {
    return(NULL)
  }
  best <- which(cost == min(cost))
  rung <- cut_ladder[best[ceiling(length(best) / 2)]]
  split$pilot$screen$cut <- rung * split$pilot$screen$cut
  if (rung > 1) split$pilot$screen["clump"] <- list(NULL)
  split$surcharge <- cut_surcharge(split, own = FALSE)
  x <- sample$data$x
  passing <- split$train[judge_rows(x, split$train, split$pilot, settings)$kept]
  if (length(passing) > 0L) {
    split$tuning <- tune_bounds(x, passing, split, plan, settings)
    split
  }
}

# The splits after alignment, or NULL if none changes.
align_splits <- function(splits, disagreements, sample, plan, settings) {
  aligned <- lapply(seq_along(splits), function(k) {
    align_split(splits[[k]], disagreements[[k]], sample, plan, settings)
  })
  changed <- lengths(aligned) > 0L
  if (any(changed)) replace(splits, changed, aligned[changed])
}
