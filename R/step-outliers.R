# Thresholds on the distance from the core, and the columns to blame for outlying rows.

# The share of Gaussian rows that the core takes in.
core_share <- 0.975

# A core is chosen to be small, which costs it about this many degrees of freedom,
# and at most half of them.
selection_cost <- 15

# The law of a new Gaussian row's squared distance from the core: `scale` times an F variable.
outside_law <- function(pilot) {
  law <- as.list(pilot$core_law)
  freedom <- max(law$support - selection_cost, law$support / 2)
  list(scale = law$scale, dimension = law$dimension, freedom = freedom)
}

# The `robust_distance` that a `share` of a fit's Gaussian rows stay within. The core's own rows
# pull it toward them and follow a beta law, so up to `core_share` the threshold lies between that
# and the law outside.
outlier_threshold <- function(pilot, share) {
  outer <- outside_law(pilot)
  outside <- outer$scale * stats::qf(share, outer$dimension, outer$freedom)
  if (share > core_share) {
    return(sqrt(outside))
  }
  law <- as.list(pilot$core_law)
  beta <- stats::qbeta(c(share, 0.5), law$dimension / 2, law$support / 2)
  inside <- beta[1L] / beta[2L] * stats::qchisq(0.5, length(pilot$center))
  (inside * outside)^(1 / 4)
}

# The working rows `z` in the `core`'s own units, `u`, and its precision matrix times them.
core_slopes <- function(z, core) {
  u <- (z - core$offset) / core$spread
  along <- crossprod(core$factor, core$factor %*% u)
  list(u = u, slopes = if (core$dense) along else u - along)
}

# For each of the prepared rows `x`, the column that does most to make it an outlier: the one
# farthest beyond its limits, or else the one that adds most to its distance from the core.
blamed_columns <- function(x, rows, pilot) {
  z <- working_rows(x, rows, pilot)
  found <- core_slopes(z, pilot$core)
  blamed <- max.col(t(found$u * found$slopes), "first")
  limits <- pilot$screen$limits
  if (!is.null(limits)) {
    beyond <- t(pmax((z - limits$offset) / limits$above, (limits$offset - z) / limits$below))
    outside <- which(rowSums(beyond > 1) > 0)
    blamed[outside] <- max.col(beyond, "first")[outside]
  }
  blamed
}

# So many of the rows set aside show which columns are to blame.
blamed_rows <- 100L

# About how many of a judged split's rows were set aside for each column.
count_blame <- function(split, x) {
  aside <- which(!split$kept)
  if (length(aside) == 0L) {
    return(numeric(ncol(x)))
  }
  some <- thin(aside, blamed_rows)
  tabulate(blamed_columns(x, split$rows[some], split$pilot), ncol(x)) * length(aside) / length(some)
}
