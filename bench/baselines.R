# The estimators in He and Yan's tables, for rows of mean zero. They come from
# CRAN where it has them. The paper does not say how it scales Tyler's and
# Kendall's matrices; its errors with outliers are those of the sample variances.

# Median, entry by entry, of the second moments of consecutive blocks.
entrywise_median_of_means <- function(x, blocks = 10) {
  block <- ceiling(seq_len(nrow(x)) * blocks / nrow(x))
  moments <- vapply(seq_len(blocks), function(b) {
    c(crossprod(x[block == b, ])) / sum(block == b)
  }, numeric(ncol(x)^2))
  matrix(matrixStats::rowMedians(moments), ncol(x))
}

# Huber's mean of each entry's products, with the threshold of Ke, Minsker, Ren,
# Sun and Zhou (2019): mean(min(residual^2, tau^2)) / tau^2 = z / n. As there,
# the products come from paired differences, here each row with its next five.
tuning_free_huber <- function(x, lags = 5, steps = 15) {
  n <- nrow(x)
  first <- rep(seq_len(n), lags)
  second <- (first + rep(seq_len(lags), each = n) - 1) %% n + 1
  y <- t(x[first, ] - x[second, ]) / sqrt(2)
  share <- (2 * log(ncol(x)) + log(n)) / n
  estimate <- diag(ncol(x))
  for (j in seq_len(ncol(x))) {
    products <- y[1:j, , drop = FALSE] * rep(y[j, ], each = j)
    level <- rowMeans(products)
    tau <- sqrt(rowMeans((products - level)^2) / share)
    for (step in seq_len(steps)) {
      clipped <- pmax(pmin(products - level, tau), -tau)
      level <- level + rowMeans(clipped)
      tau <- sqrt(rowMeans(clipped^2) / share)
    }
    estimate[1:j, j] <- estimate[j, 1:j] <- level
  }
  estimate
}

baselines <- list(
  sample = function(x) cov(x),
  "Ledoit-Wolf" = function(x) nlshrink::linshrink_cov(x),
  Tyler = function(x) {
    shape <- fastM::TYLERshape(x, location = FALSE)$Sigma
    shape * sum(x^2) / nrow(x) / sum(diag(shape))
  },
  Kendall = function(x) {
    sin(pi / 2 * pcaPP::cor.fk(x)) * tcrossprod(apply(x, 2, sd))
  },
  "median-of-means" = entrywise_median_of_means,
  Huber = tuning_free_huber,
  MCD = function(x) robustbase::covMcd(x, nsamp = "deterministic")$cov,
  OGK = function(x) rrcov::getCov(rrcov::CovOgk(x))
)
