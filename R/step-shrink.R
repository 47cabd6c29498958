# The opt-in estimate for inverting: the kept rows are weighted down by their
# distances, and the eigenvalues of their correlations are shrunk nonlinearly.
# The estimator vignette has the reasons.

# A row's weight halves at a squared Mahalanobis distance of this times sqrt(n d).
# That rate balances the noise that clipping removes against the bias it adds.
halving_distance <- 0.25

# On skewed rows, weighting changes the covariance itself and not only its noise.
# So it may move the estimate by only this many Gaussian standard errors.
allowed_errors <- 2

# However few the rows, a variance stays within this factor of its unshrunk value.
variance_factor <- 4 / 3

# The smoothing width, relative to a singular value, for each sqrt(d / n) / d^(1/3).
# The rate is the usual one for a kernel; the factor comes from simulation.
smoothing_width <- 1 / 3

# A correlation matrix's eigenvalues below this are taken for rounding error.
least_eigenvalue <- 1e-10

# The `estimate` with its `cov` shrunk. The bounds are about the population, so
# they stand, and their radius is later measured from the new matrix.
shrink_estimate <- function(estimate, reduce, plan, settings) {
  # Each group's rows are taken about its centre in the estimate.
  centers <- estimate$centers - plan$origins
  sums <- reduce(sum_evened, centers, estimate$scale, sum(plan$sizes), plan$ordered)$sums
  weighted <- list(
    second = sums$second, scale = estimate$scale, before = estimate$of_stand_ins,
    freedom = effective_rows(sums, nrow(centers) * (settings$centering == "estimated")),
    seen = if (plan$fills) min(diag(sums$common)) / sums$mass[1L]
  )
  shrunk <- shrink_covariance(estimate$cov, weighted, settings$runtime)
  replace(estimate, names(shrunk), shrunk)
}

# How many complete, independent rows of equal weight would give correlations as noisy as
# these, after `spent` for the centres. The `sums` are from sum_evened().
effective_rows <- function(sums, spent) {
  mass <- sums$mass
  count <- mass[1L]^2 / mass[2L] - spent # Kish's number
  # A correlation's noise goes by the rows that have both of its columns.
  if (!is.null(sums$common)) count <- count / mean(mass[1L] / sums$common[sums$common > 0])
  # Products of rows that correlate by r correlate by r^2. A series is taken for a
  # first-order autoregression, and all the pairs in a cluster are taken to be alike.
  links <- rowSums(cbind(sums$series, sums$clusters, c(0, 0, 0)))
  if (links[2L] > 0 && links[3L] > 0) {
    r <- links[1L] / links[2L] / (links[3L] / mass[1L])
    count <- if (is.null(sums$clusters)) {
      count * (1 - r^2) / (1 + r^2)
    } else {
      count / (1 + max(r, 0)^2 * links[2L] / mass[2L])
    }
  }
  max(round(count), 1)
}

# A step over all `n` observations. It takes the kept ones about their groups' `centers`, over
# `scale`, and evens out their sizes, as shrunk_values() assumes. It gives the sum of their outer
# products, `second`, as sum_products() does; in `mass` the sums of their case weights and of those
# squared; the case weight that each two columns have in `common`, if cells are filled in; and the
# linked_sums() of `clusters` or a `series`.
sum_evened <- function(judged, centers, scale, n, ordered) {
  data <- judged$data
  settings <- judged$settings
  d <- ncol(data$x)
  case <- multiply(as.double(judged$kept), judged$cases)
  at <- which(case > 0)
  at <- at[order(judged$rows[at])]
  kept <- judged$rows[at]
  case <- case[at]
  even <- 1 / (1 + judged$distance[at]^2 / (halving_distance * sqrt(n * d)))
  copies <- multiply(rep(1, length(kept)), data$count[kept])
  grouped <- judged$groups > 1L
  x <- if (grouped) subtract_centers(data$x, centers, data$group) else data$x
  coordinates <- list(center = centers[1L, ] * !grouped, scale = scale)
  block <- list(rows = kept, pilot = coordinates, matrices = list(second = case * even))
  sums <- sum_products(x, list(block), is.null(judged$chunk) && d > n, settings$runtime)$matrices
  sums$mass <- c(sum(case), sum(case^2 / copies))
  if (!is.null(data$holed)) {
    seen <- !is.na(data$holed[kept, , drop = FALSE])
    sums$common <- inner_products(seen * sqrt(case), settings$runtime)
  }
  if (ordered || !is.null(data$cluster)) {
    z <- t(working_rows(x, kept, coordinates)) * sqrt(even)
    kind <- if (is.null(data$cluster)) "series" else "clusters"
    sums[[kind]] <- linked_sums(z, case, data$cluster[kept], copies)
  }
  list(sums = sums)
}

# Two rows of `z` are linked if they share a `cluster` or, with none, are neighbours. Gives
# the sums, with `case` weights, of linked rows' inner products, of the links, and of the
# rows' squared lengths.
linked_sums <- function(z, case, cluster, copies) {
  rows <- cbind(case, z * case)
  products <- if (is.null(cluster)) {
    colSums(rows[-1L, , drop = FALSE] * rows[-nrow(z), , drop = FALSE])
  } else {
    code <- first_seen(cluster)
    colSums(rows * (rowsum(rows, code)[code, , drop = FALSE] - rows / copies))
  }
  c(sum(products[-1L]), products[[1L]], sum(z^2 * case))
}

# The shrunk estimate as an expansion, `cov`, and its `shrinkage`. The argument `cov` is the
# unshrunk one. `weighted` describes the kept rows, centred and multiplied by the roots of their
# weights, in any units:
#   second    the sum of their outer products, as sum_products() gives it
#   scale     the data's units for each of theirs
#   freedom   their effective_rows()
#   before    their covariance before the weighting, if that is not `cov`
#   seen      the least share of a column that was observed, if cells were filled in
shrink_covariance <- function(cov, weighted, runtime) {
  if (is.null(weighted$before)) weighted$before <- cov
  variances <- diagonal_of(cov)
  squares <- diagonal_of(weighted$second)
  varies <- variances > 0 & squares > 0
  if (!any(varies)) {
    abort("singular", "No column varies, so there is nothing to shrink toward.")
  }
  n <- weighted$freedom
  spectrum <- if (is.matrix(weighted$second)) {
    tall_spectrum(cov, weighted, varies)
  } else {
    wide_spectrum(weighted$second$root[varies, , drop = FALSE] / sqrt(squares[varies]), runtime)
  }
  values <- shrunk_values(spectrum$values, n, sum(varies))
  least <- min(values)
  above <- which(values > least * (1 + sqrt(.Machine$double.eps)))
  axes <- spectrum$vectors(above) * rep(sqrt(values[above] - least), each = sum(varies))
  sizes <- least + rowSums(axes^2)

  spread <- sqrt(diagonal_of(weighted$before))
  ratio <- sizes * (squares * (weighted$scale / spread)^2)[varies]
  # Stand-ins are no evidence for moving a variance.
  limit <- min(exp(allowed_errors * sqrt(2 / n)), variance_factor)^min(weighted$seen, 1)
  scale <- sqrt(variances[varies]) * sqrt(within_factor(ratio, limit) / sizes)
  root <- matrix(0, length(varies), max(length(above), 1L))
  root[varies, seq_along(above)] <- axes * scale
  # A constant column has no units of its own, so it borrows the smallest.
  diagonal <- rep(least * min(scale)^2 / (n + 1), length(varies))
  diagonal[varies] <- least * scale^2
  list(cov = new_expansion(diagonal, root), shrinkage = moved_share(spectrum$values, values))
}

# The eigenvalues of the correlations, moved as the weighting moves them, and a function
# that gives chosen eigenvectors. The limit on the move is on its root mean square.
tall_spectrum <- function(cov, weighted, varies) {
  correlations <- function(m) stats::cov2cor(m[varies, varies, drop = FALSE])
  start <- correlations(cov)
  move <- correlations(weighted$second) - correlations(weighted$before)
  move[lower.tri(move)] <- t(move)[lower.tri(move)]
  allowed <- allowed_errors / sqrt(weighted$freedom)
  found <- eigen(start + move * min(1, allowed / sqrt(mean(move^2))), symmetric = TRUE)
  list(values = found$values, vectors = function(at) found$vectors[, at, drop = FALSE])
}

# The same for tcrossprod(rows), from the smaller crossprod(rows).
wide_spectrum <- function(rows, runtime) {
  found <- eigen(inner_products(rows, runtime), symmetric = TRUE)
  list(values = found$values, vectors = function(at) {
    rows %*% (found$vectors[, at, drop = FALSE] / rep(sqrt(found$values[at]), each = ncol(rows)))
  })
}

# For each of the d eigenvectors of a sample correlation matrix with `n` degrees
# of freedom, the variance that new rows would have along it. `values` are its
# eigenvalues, of which zeros may be left out. The result falls, and averages 1.
shrunk_values <- function(values, n, d) {
  rank <- min(sum(values > least_eigenvalue), n, d)
  values <- values[seq_len(rank)]
  if (rank == n && d > n) {
    # Ledoit and Peche's value for the directions outside the rows' span.
    unseen <- 1 / ((d / n - 1) * mean(1 / values))
    shrunk <- falling(c(held_out_values(values, n, d), rep(unseen, d - n)))
  } else {
    # Collinear columns or repeated rows. A new row leaves the span of the others
    # with a chance of at most rank / (n + 1).
    shrunk <- falling(held_out_values(values, n, rank))
    shrunk <- c(shrunk, rep(min(shrunk, 1) * rank / (n + 1), d - rank))
  }
  pmax(shrunk / mean(shrunk), least_eigenvalue)
}

# Ledoit and Peche's (2011) limit of the leave-one-out variance along each
# eigenvector, 1 / |sqrt(v) m(v)|^2, where m is the Stieltjes transform of the
# n by n Gram matrix's spectrum. It is smoothed by moving sqrt(v) off the real line.
held_out_values <- function(values, n, d) {
  count <- length(values)
  aspect <- count / max(n, d)
  roots <- sqrt(values)
  # As d nears n the lower half of the spectrum is set by chance, and shares a width.
  widths <- smoothing_width * sqrt(aspect) / count^(1 / 3) *
    pmax(roots, roots[ceiling(count * (1 - aspect^2 / 2))])
  transform <- function(widths) {
    at <- complex(real = roots, imaginary = widths)
    (1 - vapply(at^2, function(z) sum(values / (values - z)), 0i) / n) / at
  }
  # Extrapolating to width zero cancels the smoothing's first-order bias.
  1 / Mod(2 * transform(widths) - transform(2 * widths))^2
}

# The nearest falling sequence. isoreg() adds up from its first value, so starting
# from the small end also keeps large values from rounding small ones away.
falling <- function(values) rev(stats::isoreg(rev(values))$yf)

# `ratio` over its median, and held between 1 / limit and `limit`.
within_factor <- function(ratio, limit) {
  pmin(pmax(ratio / stats::median(ratio), 1 / limit), limit)
}

# The share of the trace that moved from some eigenvalues to others. It is
# positive, because a `shrinkage` of 0 marks a fit that was not shrunk.
moved_share <- function(values, shrunk) {
  values <- c(pmax(values, 0), numeric(length(shrunk)))[seq_along(shrunk)]
  max(mean(abs(shrunk - values)) / 2, .Machine$double.eps)
}
