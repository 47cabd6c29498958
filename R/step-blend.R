# A refit gives back what clipping took, unless that was noise.
#
# Let A be the scatter of the clipped rows, scaled up until the median column has the variance of
# B, which is their scatter under the ceiling alone. B - A is a sum over the rows. So its squared
# Frobenius norm has a term for each row, which is noise, and one for each two rows, which
# together estimate the squared bias of A. The estimate moves from A toward B by the bias's share.

# The weights on a working row's squares in that norm. Only a Euclidean fit keeps the data's units.
blend_diagonal <- function(pilot, settings) {
  if (settings$norm == "euclidean") rep(1, length(pilot$scale)) else pilot$metric$spread^-2
}

# The `sums` of sum_moments() once each row has got `back` its share of what clipping took, and
# with the `inflation` that they then need. At a level that the user gave, rows get nothing back.
blend_sums <- function(sums, pilot, settings) {
  gain <- scaling_gain(diagonal_of(sums$second), diagonal_of(sums$taken), settings)
  gap <- combine_sums(sums$taken, sums$second, -gain)
  total <- squared_size(gap, sqrt(blend_diagonal(pilot, settings)), settings$runtime)
  noise <- sum(sums$noise * c(1, -2 * gain, gain^2))
  share <- if (is.null(settings$gamma) && isTRUE(total > noise)) min(1 - noise / total, 1) else 0
  sums$inflation <- 1 + (1 - share) * gain
  sums$back <- share / sums$inflation
  sums$second <- combine_sums(sums$second, sums$taken, sums$back)
  sums$groups[, -(1:2)] <- sums$groups[, -(1:2)] + sums$back * sums$unpulled
  sums
}

# The share by which the median column's `squares` must grow to make up for what was `taken`. Rows
# that are far out in most columns must not inflate the others, so none ends above `most` times its
# unclipped squares (Theorem 7 of the methods vignette). Among many columns, some lose little by
# chance. A Euclidean fit must turn with the rows, so it pools the columns, and is seldom held back.
scaling_gain <- function(squares, taken, settings) {
  pooled <- settings$norm == "euclidean"
  gains <- if (pooled) sum(taken) / sum(squares) else taken / squares
  gains <- if (any(is.finite(gains))) gains[is.finite(gains)] else 0
  middle <- ceiling(length(gains) / 2)
  most <- if (pooled) 2 else length(squares)^(1 / 16)
  min(sort.int(gains, partial = middle)[middle], most * (1 + taken / squares) - 1, na.rm = TRUE)
}
