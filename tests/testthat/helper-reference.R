# Algorithm 1 of He and Yan, transcribed literally and slowly. It shares no code
# with the package.

operator_norm <- function(m) {
  max(abs(eigen(m, symmetric = TRUE, only.values = TRUE)$values))
}

reference_grid <- function(training, rho) {
  lowest <- min(1 / 4, 1 / training)
  grid <- 1 / 2
  while (grid[1] / rho > lowest * (1 - 1e-9)) grid <- c(grid[1] / rho, grid)
  if (grid[1] > lowest * (1 + 1e-9)) grid <- c(lowest, grid)
  grid
}

reference_radius <- function(norms, gamma) {
  allowed <- Filter(function(r) mean(norms > r) <= gamma + 1e-12, c(0, norms))
  max(min(allowed), if (any(norms > 0)) min(norms[norms > 0]) else 1)
}

reference_bernstein <- function(n, d, alpha, v) {
  first <- log(n * d / ((n - 1) * alpha))
  first / (3 * n) + sqrt(2 * v * first / n) +
    (sqrt(5 / 3) + 1) * sqrt(first * log(2 * n * d / alpha)) / n
}

reference_cell <- function(test, training, gamma, alpha, blocks) {
  n <- nrow(test)
  norms <- sqrt(rowSums(test^2))
  r <- reference_radius(sqrt(rowSums(training^2)), gamma)
  a <- lapply(seq_len(n), function(i) {
    tcrossprod(test[i, ] * min(1, r / norms[i])) / r^2
  })
  v <- 0
  for (j in seq_len(n / 2)) {
    difference <- a[[2 * j - 1]] - a[[2 * j]]
    v <- v + difference %*% difference / n
  }
  blocks <- min(blocks, n)
  y <- (norms^2 * (norms > r))[seq_len(blocks * (n %/% blocks))]
  list(
    cov = r^2 * Reduce(`+`, a) / n, radius = r, variance = operator_norm(v),
    envelope = r^2 * reference_bernstein(n, ncol(test), alpha, operator_norm(v)),
    bias = median(colMeans(matrix(y, ncol = blocks)))
  )
}

reference_fit <- function(x, labels, delta = 0.05, rho = 2, c_bias = 1) {
  folds <- lapply(split(seq_len(nrow(x)), labels), function(rows) {
    if (length(rows) %% 2 == 1) head(rows, -1) else rows
  })
  n <- sum(lengths(folds))
  grid <- reference_grid(n - max(lengths(folds)), rho)
  union <- 2 * length(folds) * length(grid) / (delta / 2)
  cells <- lapply(grid, function(gamma) {
    lapply(seq_along(folds), function(k) {
      reference_cell(
        x[folds[[k]], , drop = FALSE], x[unlist(folds[-k]), , drop = FALSE],
        gamma, 1 / union, ceiling(8 * log(union))
      )
    })
  })
  average <- function(name) {
    lapply(cells, function(level) {
      Reduce(`+`, Map(`*`, lapply(level, `[[`, name), lengths(folds) / n))
    })
  }
  covs <- average("cov")
  raw <- unlist(average("envelope"))
  envelope <- vapply(seq_along(raw), function(j) max(raw[j:length(raw)]), 0)
  bias <- unlist(average("bias"))
  admissible <- vapply(seq_along(grid), function(j) {
    all(vapply(seq_len(j), function(s) {
      operator_norm(covs[[j]] - covs[[s]]) <= 3 * envelope[s]
    }, NA))
  }, NA)
  list(
    path = data.frame(
      gamma = grid, radius = unlist(average("radius")), envelope_raw = raw,
      envelope = envelope, bias = bias, objective = envelope + c_bias * bias
    ),
    minupper = which.min(envelope + c_bias * bias),
    lepski = max(which(admissible)), covs = covs, cells = cells, n = n
  )
}
