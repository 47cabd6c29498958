# What the data say against a claim's assumptions: the kurtosis, and independent rows.

# The kurtosis ------------------------------------------------------------------

# The search for the largest kurtosis reads at most this many values.
kurtosis_values <- 2^18

# The kept rows' largest kurtosis that a search finds, if it exceeds `kurtosis` by more than
# the same search would on Gaussian rows; else NULL. The farthest rows are left out, twice the
# share `contamination` of them. A chunked fit has only its columns' fourth moments.
excess_kurtosis <- function(fit, kurtosis, contamination) {
  if (is.null(fit$data$x)) {
    moments <- if (contamination == 0) fit$moments
    seen <- moments$count * diag(moments$pairs) / moments$powers[, 1L]^2
    return(beyond_chance(max(seen, 0, na.rm = TRUE), kurtosis, fit$n.obs, length(seen), 1))
  }
  x <- fit$data$x
  design <- row_design(fit)
  count <- (design$weight > 0) * design$count
  rows <- expanded_rows(spaced_positions(sum(count), max(kurtosis_values %/% ncol(x), 256L)), count)
  varying <- which(diag(fit$cov) > 0)
  z <- scale(x[rows, varying, drop = FALSE], fit$center[varying], sqrt(diag(fit$cov))[varying])
  near <- rank(rowSums(z^2), ties.method = "first") <= (1 - 2 * contamination) * nrow(z)
  z <- scale(z[near, , drop = FALSE], TRUE, FALSE)
  z <- z[, is.finite(colSums(z^4)) & colSums(z^2) > 0, drop = FALSE]
  n <- nrow(z)
  d <- ncol(z)
  seen <- max(n * colSums(z^4) / colSums(z^2)^2, 0)
  # With fewer rows, the direction of any one row has a large kurtosis.
  searched <- d > 0L && n >= rows_to_whiten * d^2
  if (searched) seen <- max(seen, searched_kurtosis(z))
  beyond_chance(seen, kurtosis, n, d, if (searched) d else 1)
}

# `seen`, unless three standard errors and the farthest Gaussian row explain it. That row's
# square has these degrees of `freedom`. Heavier tails of the stated kurtosis can exceed
# that limit by chance, so only three times as much gives a warning.
beyond_chance <- function(seen, kurtosis, n, d, freedom) {
  farthest <- stats::qchisq(0.01 / max(as.double(n) * d, 1), freedom, lower.tail = FALSE)
  limit <- kurtosis + 3 * sqrt(24 / n) + farthest^2 / n
  if (seen > 3 * limit) {
    warn(
      "kurtosis", "The data contradict `kurtosis = ", kurtosis, "`: in some direction their ",
      "kurtosis is ", signif(seen, 3), ". This certificate rests on that assumption; raise ",
      "`kurtosis` or `contamination`."
    )
  }
  if (seen > limit) seen
}

# Climbs from the directions of the farthest of the centred rows `z`. The fourth
# moment is convex, so each step to its gradient raises it.
searched_kurtosis <- function(z, starts = 4L, steps = 10L) {
  parts <- qr(z)
  white <- qr.Q(parts)[, seq_len(parts$rank), drop = FALSE]
  directions <- t(white[order(-rowSums(white^2))[seq_len(starts)], , drop = FALSE])
  for (step in seq_len(steps)) {
    values <- white %*% directions
    values <- divide_columns(values, sqrt(colSums(values^2)))
    directions <- crossprod(white, values * values^2)
  }
  max(nrow(z) * colSums(values^4), na.rm = TRUE)
}

# Independence ------------------------------------------------------------------

# The signs of dependence among a fit's rows. A fit that keeps no data stores the
# evidence that its chunks gave. Clusters are dependence that the user declared.
fit_dependence <- function(fit) {
  evidence <- fit$dependence
  if (is.null(evidence) && !is.null(fit$data$x) && is.null(c(fit$data$cluster, fit$data$count))) {
    evidence <- dependence_evidence(fit$data$x, fit$data$ordered)
  }
  signs <- if (is.null(evidence)) character() else dependence_signs(evidence)
  # Rows that are sorted by group follow their neighbours for that reason alone.
  if (is.null(fit$centers)) signs else setdiff(signs, "serial")
}

# Whether a fit's seed was drawn at random, so that the rows' order cannot matter.
has_random_split <- function(fit) isTRUE(fit$settings$drawn_seed) || is.null(fit$settings$seed)
