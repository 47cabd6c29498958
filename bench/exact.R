# Laws of finite support, on which the target of a certificate can be computed exactly.

source("tests/testthat/helper-data.R")
environment(split_verdicts) <- list2env(mget("ellipsoid_matrix"), parent = asNamespace("clipcov"))

# `kurtosis` is the largest in any direction. Rows of `bad` are outliers, which
# together have probability `share`.
law <- function(clean, kurtosis, mass = rep(1, nrow(clean)), bad = NULL, share = 0) {
  mass <- mass / sum(mass)
  list(
    support = unname(rbind(clean, bad)), kurtosis = kurtosis, share = share,
    mass = c((1 - share) * mass, rep(share / NROW(bad), NROW(bad))),
    is_clean = seq_len(nrow(clean) + NROW(bad)) <= nrow(clean)
  )
}
kurtosis_of <- function(v) mean((v - mean(v))^4) / mean((v - mean(v))^2)^2
product <- function(values, scales) {
  as.matrix(expand.grid(lapply(scales, `*`, values)))
}
skewed <- qexp(ppoints(40))
heavy <- qt(ppoints(60), 3)
normal <- qnorm(ppoints(40))
laws <- list(
  "basis vectors, d = 10" = law(rbind(diag(10), -diag(10)), 10),
  "two points, 2% rare" = law(cbind(c(0, 1)), 1 / (0.02 * 0.98) - 3, c(0.98, 0.02)),
  skewed = law(product(skewed, c(1, 3)) + 5, kurtosis_of(skewed)),
  "heavy tails" = law(product(heavy, c(1, 3)), kurtosis_of(heavy)),
  "coarse and skewed" = law(product(c(0, 1, 2, 9), c(1, 3)), 3),
  # The clean norms reach 3.17, and so do the lightest radii.
  "5% outliers at the radius" = law(
    product(normal, c(1, 1)), 3,
    bad = cbind(3.1, 0), share = 0.05
  ),
  "10% far outliers" = law(
    product(normal, c(1, 3)), 3,
    bad = cbind(c(60, -80), c(90, 70)), share = 0.1
  ),
  # Its support is small enough to list the differences.
  "coarse, far outliers" = law(
    product(qnorm(ppoints(8)), c(1, 3)), 3,
    bad = cbind(c(60, -80), c(90, 70)), share = 0.1
  ),
  # Rows that are 0 or on the radius, in one direction: the least slack there is.
  "sparse signs" = law(cbind(c(-1, 0, 1)), 10, c(1, 18, 1)),
  "correlated, mixed units" = law(
    product(qt(ppoints(14), 5), c(1, 1, 1)) %*% chol(0.9^abs(outer(1:3, 1:3, "-"))) %*%
      diag(c(1, 30, 0.1)), 3
  ),
  # Too rare for the training rows to show, so the screen often takes another rung.
  "0.6% outliers near the cut" = law(
    product(normal, c(1, 1)), 3,
    bad = cbind(c(7, -7.5), c(1, 0)), share = 0.006
  ),
  # A far value that 4,000 rows often lack carries a fifth of the variance.
  "hidden tail" = law(cbind(c(-25, -1, 1, 25)), 101, c(1, 2499, 2499, 1)),
  # They take their whole share from the variance, as the upper bound allows.
  "20% outliers at the centre" = law(cbind(c(-1, 1)), 1, bad = cbind(0), share = 0.2),
  "basis vectors, d = 50" = law(rbind(diag(50), -diag(50)), 50)
)

# The law of a paired difference.
differences <- function(model) {
  pairs <- expand.grid(a = seq_along(model$mass), b = seq_along(model$mass))
  points <- function(at) model$support[at, , drop = FALSE]
  list(
    support = (points(pairs$a) - points(pairs$b)) / sqrt(2),
    mass = model$mass[pairs$a] * model$mass[pairs$b],
    is_clean = model$is_clean[pairs$a] & model$is_clean[pairs$b]
  )
}

draw_from <- function(model, n) {
  model$support[sample.int(nrow(model$support), n, TRUE, model$mass), , drop = FALSE]
}

misses <- function(bound, target) {
  !is_between(target, bound$lower, bound$upper) || operator_norm(bound$cov - target) > bound$radius
}
