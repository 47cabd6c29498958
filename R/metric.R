# The one place that knows working coordinates and a pilot's norms: the way from
# the user's units to them, and back.

# A pilot's metric as matrices, in working coordinates. With
# u = (z - offset) / spread, a row's squared distance is |factor u|^2 if the
# metric is `dense`, and |u|^2 - |factor u|^2 if not. In that case the rows of
# `factor` are orthogonal, and shorter than 1.

# The working rows whose clipping norm is at most 1, as an ellipsoid.
clipping_ball <- function(pilot, settings) {
  if (settings$norm != "mahalanobis") {
    return(new_ellipsoid(rep(1, length(pilot$scale))))
  }
  factor <- pilot$metric$factor
  spread <- pilot$metric$spread
  if (pilot$metric$dense) {
    return(new_ellipsoid(0 * spread, forwardsolve(factor, diag(length(spread))) * spread))
  }
  new_ellipsoid(spread^2, t(factor / sqrt(1 - rowSums(factor^2))) * spread)
}

# A working row's squared length in a pilot's clipping norm.
squared_norm <- function(z, pilot, settings) {
  if (settings$norm != "mahalanobis") {
    return(sum(z^2))
  }
  u <- z / pilot$metric$spread
  along <- sum((pilot$metric$factor %*% u)^2)
  if (pilot$metric$dense) along else max(sum(u^2) - along, 0)
}

# The length of one unit of the clipping norm on the path. Only the Euclidean norm
# has the user's units: no column's unit may sway the choice of level in another.
norm_length <- function(pilot, settings) if (settings$norm == "euclidean") pilot$scale[1L] else 1

# The largest variance, in the user's units, of a unit of the clipping norm. The
# Mahalanobis metric is near the estimate, of norm `size`.
norm_stretch <- function(pilot, size, settings) {
  if (settings$norm == "mahalanobis") size else max(pilot$scale)^2
}

# Column scales in which sums by several `pilots` add up without overflow.
common_scale <- function(pilots) {
  scale <- pilots[[1L]]$scale
  for (pilot in pilots[-1L]) scale <- pmax(scale, pilot$scale)
  scale
}

# An ellipsoid is an expansion (base-expansion.R), and holds the vectors y with y y' below it in the
# Loewner order. Its `penalty` is -log of the weight that a union bound gives each direction: first
# for the diagonal, then for each column of `root`. The weights are even unless the diagonal is zero
# and `prior` gives them.
new_ellipsoid <- function(diagonal, root = matrix(0, length(diagonal), 0L),
                          prior = rep(1 / length(diagonal), ncol(root))) {
  c(new_expansion(diagonal, root), list(penalty = -log(c(1 / length(diagonal), prior))))
}

# An ellipsoid of working rows, times `radius`, in the user's units.
ellipsoid_in_units <- function(ellipsoid, pilot, radius) {
  lengths <- radius * pilot$scale
  ellipsoid$diagonal <- ellipsoid$diagonal * lengths * lengths
  ellipsoid$root <- ellipsoid$root * lengths
  ellipsoid
}
