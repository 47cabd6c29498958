# How a monitor measures a row: its distances, and each column's part in them.
#
# A gauge has
#   centers, scale  standard rows, z = (x - center) / scale, with a centre for each group
#   axes, sdev      the first distance is the length of crossprod(axes, z) / sdev
#   dimension       the number of directions in which the fitted rows vary along `axes`
#   rest            for some of the components, the variances of the others; or NULL. The axes are
#                   then orthonormal, and the second distance is that of z from their span.

# A standard row's cells are held within this, and a distance that reaches it is infinite.
farthest_cell <- 1e100

# The Mahalanobis distance. A singular estimate gets a small ridge, so that a row which breaks
# a linear relation is far away.
estimate_gauge <- function(fit, fallback = 0) {
  variances <- diag(fit$cov, names = FALSE)
  d <- length(variances)
  shape <- unname(correlation_matrix(fit$cov))
  shape[is.na(shape)] <- 0
  ridge <- cell_tuning$least_ridge
  root <- full_rank_root(shape, sqrt(ridge))
  if (is.null(root)) root <- chol(shape + diag(ridge, d))
  list(
    centers = group_centers(fit), scale = gauge_scale(fit, fallback),
    axes = backsolve(root, diag(d)), sdev = 1,
    dimension = max(sum(variances > 0 & diag(root)^2 > 100 * ridge), 1)
  )
}

# The columns' standard deviations. A constant column takes its variance from `fallback`, and
# without one, any change in it beyond rounding is far.
gauge_scale <- function(fit, fallback) {
  spread <- sqrt(diag(fit$cov, names = FALSE))
  ifelse(spread > 0, spread, pmax(sqrt(fallback), 1e-12 * abs(fit$center), .Machine$double.xmin))
}

# A component's spread below this share of the first one's is rounding error.
least_spread <- 1e-9

# The distances within the components `pca` and from them, with no d by d inverse.
component_gauge <- function(pca) {
  axes <- unname(pca$rotation)
  kept <- seq_len(ncol(axes))
  if (pca$sdev[1L] == 0) abort("singular", "No column varies, so there are no components to watch.")
  least <- least_spread * pca$sdev[1L]
  sdev <- pmax(c(pca$sdev, numeric(nrow(axes)))[seq_len(nrow(axes))], least)
  list(
    centers = group_centers(pca$fit), scale = if (isFALSE(pca$scale)) 1 else unname(pca$scale),
    axes = axes, sdev = sdev[kept], dimension = sum(sdev[kept] > least),
    rest = if (ncol(axes) < nrow(axes)) sdev[-kept]^2
  )
}

own_gauge <- function(fit, pca) if (is.null(pca)) estimate_gauge(fit) else component_gauge(pca)

# A fit saved by version 0.2.0 may spell a label otherwise than its refits do.
group_codes <- function(group, owner) match(label_text(group), label_text(rownames(owner$centers)))

# Standard rows, one in each column. A row of a group that the gauge lacks is all NA.
standard_rows <- function(gauge, x, group) {
  code <- if (is.null(group)) rep(1L, nrow(x)) else group_codes(group, gauge)
  z <- t(x - gauge$centers[code, , drop = FALSE]) / gauge$scale
  z[] <- pmax.int(pmin.int(z, farthest_cell), -farthest_cell)
  z
}

# P z, for the precision matrix P of the gauge. That gives all other components their mean variance.
precision_times <- function(gauge, z) {
  along <- crossprod(gauge$axes, z)
  within <- gauge$axes %*% (along / gauge$sdev^2)
  if (is.null(gauge$rest)) within else within + (z - gauge$axes %*% along) / mean(gauge$rest)
}

# Calls visit(rows, holes) for each pattern of missing cells in the standard rows `z`, but for
# complete and empty rows. `rows` have their holes filled in so that z'Pz is least. `holes` has
# their positions `at`, and in `lost` what their absence takes from P's diagonal.
by_pattern <- function(gauge, z, values, visit) {
  missing <- is.na(z)
  holed <- which(colSums(missing) %% nrow(z) > 0)
  patterns <- vapply(holed, function(i) paste(which(missing[, i]), collapse = " "), "")
  for (rows in split(holed, patterns)) {
    at <- which(missing[, rows[1L]])
    columns <- precision_times(gauge, outer(seq_len(nrow(z)), at, "==") + 0)
    slopes <- solve(columns[at, , drop = FALSE], t(columns), tol = 0)
    filled <- z[, rows, drop = FALSE]
    filled[at, ] <- 0
    filled[at, ] <- -slopes %*% filled
    values[rows, ] <- visit(filled, list(at = at, lost = colSums(t(columns) * slopes)))
  }
  values
}

# A matrix with a row for each of the standard rows `z`, and a column for each distance. A row
# with holes gets the distances that would be as rare in a complete one.
gauge_distances <- function(gauge, z) {
  measure <- function(z) {
    along <- crossprod(gauge$axes, z)
    found <- cbind(sqrt(colSums((along / gauge$sdev)^2)))
    if (!is.null(gauge$rest)) found <- cbind(found, sqrt(colSums((z - gauge$axes %*% along)^2)))
    replace(found, which(found[, 1L] >= farthest_cell / 2), Inf)
  }
  by_pattern(gauge, z, unname(measure(z)), function(filled, holes) {
    square <- pmax(colSums(filled * precision_times(gauge, filled)), .Machine$double.xmin)
    tail <- stats::pchisq(square, nrow(z) - length(holes$at), lower.tail = FALSE, log.p = TRUE)
    comparable <- stats::qchisq(pmax(tail, -1e12), nrow(z), lower.tail = FALSE, log.p = TRUE)
    measure(filled) * sqrt(pmax(comparable / square, 1))
  })
}

# For each row and column, the share of z'Pz that would go if that cell alone were repaired:
# (Pz)^2 over P's diagonal. A missing cell gets NA.
gauge_shares <- function(gauge, z) {
  diagonal <- drop(gauge$axes^2 %*% rep_len(gauge$sdev^-2, ncol(gauge$axes)))
  if (!is.null(gauge$rest)) diagonal <- diagonal + (1 - rowSums(gauge$axes^2)) / mean(gauge$rest)
  shares <- function(z, holes = list(lost = 0)) {
    slopes <- precision_times(gauge, z)
    slopes[holes$at, ] <- NA
    square <- pmax(colSums(z * slopes, na.rm = TRUE), .Machine$double.xmin)
    pmin(t(slopes * (slopes / abs(diagonal - holes$lost))) / square, 1)
  }
  by_pattern(gauge, z, shares(z), shares)
}
