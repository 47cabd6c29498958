# The data sets of the accuracy benchmarks. A cell is a list or a one-row data
# frame with n, d, law, shape, outliers (their kind) and share.

draw_covariance <- function(d, shape) {
  switch(shape,
    spiked = spiked_covariance(d, rank = min(5, max(1, d %/% 4))),
    ar1 = 0.7^abs(outer(seq_len(d), seq_len(d), "-")),
    identity = diag(d)
  )
}

draw_clean <- function(n, sigma, law) {
  switch(law,
    t8 = simulate_rows(n, sigma, "t", df = 8),
    t4.5 = simulate_rows(n, sigma, "t", df = 4.5),
    t3 = simulate_rows(n, sigma, "t", df = 3),
    skewed = matrix(rexp(n * ncol(sigma)) - 1, n) %*% chol(sigma),
    simulate_rows(n, sigma, law)
  )
}

# A cluster lies in a random direction, `distance` typical norms from the mean.
draw_outliers <- function(count, sigma, kind) {
  noise <- simulate_rows(count, sigma)
  cluster <- function(distance, spread) {
    direction <- rnorm(ncol(sigma))
    at <- distance * sqrt(sum(diag(sigma)) / sum(direction^2)) * direction
    spread * noise + rep(at, each = count)
  }
  switch(kind,
    paper = 10 * noise,
    twice = 2 * noise,
    far = cluster(10, 1),
    tight = cluster(1, 0.1)
  )
}

# For one seed, cells that differ only in their outliers share the clean rows.
draw_cell <- function(cell, seed) {
  set.seed(seed)
  sigma <- draw_covariance(cell$d, cell$shape)
  x <- draw_clean(cell$n, sigma, cell$law)
  count <- round(cell$share * cell$n)
  if (count > 0) {
    x[sample.int(cell$n, count), ] <- draw_outliers(count, sigma, cell$outliers)
  }
  list(x = x + rep(3 + seq_len(cell$d) %% 5, each = cell$n), sigma = sigma)
}

# Every size meets every law clean, and every kind of outlier at every share.
# Laws and covariances take turns over those cells.
arena_cells <- function() {
  sizes <- data.frame(
    n = c(40, 100, 60, 400, 400, 2000, 20000),
    d = c(4, 10, 60, 20, 200, 50, 20)
  )
  laws <- c("gaussian", "t4.5", "t3", "lognormal", "skewed")
  kinds <- rbind(
    data.frame(outliers = "none", share = rep(0, length(laws))),
    expand.grid(
      outliers = c("paper", "far", "tight", "twice"), share = c(0.02, 0.1, 0.2),
      stringsAsFactors = FALSE
    )
  )
  cells <- merge(kinds, sizes)
  cells$law <- rep_len(laws, nrow(cells))
  cells$shape <- rep_len(c("spiked", "ar1", "identity"), nrow(cells))
  cells[c("n", "d", "law", "shape", "outliers", "share")]
}
