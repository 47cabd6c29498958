# Rows for the studies of approximate intervals and tests. They have `d` columns of variance 1.

d <- 4

# Functions of the number of rows, each with the correlations `sigma`.
laws_with <- function(sigma) {
  mixed <- function(values) matrix(values, ncol = d) %*% chol(sigma)
  student <- function(df) function(n) mixed(rnorm(n * d)) * sqrt((df - 2) / rchisq(n, df))
  list(
    Gaussian = function(n) mixed(rnorm(n * d)), t8 = student(8), t5 = student(5),
    exponential = function(n) mixed(rexp(n * d) - 1)
  )
}

# Gross outliers lie 30 to 60 standard deviations away, in random directions.
spoil <- function(x, share) {
  count <- ceiling(share * nrow(x))
  away <- matrix(rnorm(count * d), count, d)
  x[sample(nrow(x), count), ] <- away / sqrt(rowSums(away^2)) * runif(count, 30, 60)
  x
}

# Rows of the clusters `id`, which carry half of the variance.
clustered <- function(law, id) (law(max(id))[id, ] + law(length(id))) / sqrt(2)

quiet_fit <- function(...) suppressWarnings(clipcov(...))

percent <- function(hits) sprintf("%.1f", 100 * mean(hits, na.rm = TRUE))
