x <- spiked_rows(20000, 4)
colnames(x) <- letters[1:4]
sigma <- attr(x, "sigma")
fit <- clipcov(x)
bound <- certificate(fit, kurtosis = 3)

expect_within <- function(values, limits) {
  testthat::expect_length(values, nrow(limits))
  testthat::expect_true(all(limits[, 1] <= values & values <= limits[, 2]))
}

test_that("intervals hold for every matrix between the bounds", {
  skip_on_cran()
  withr::local_seed(1)
  root <- symmetric_root(bound$upper - bound$lower)
  weights <- matrix(rnorm(12), 3)
  for (run in 1:20) {
    share <- tcrossprod(qr.Q(qr(matrix(rnorm(16), 4)))[, seq_len(1 + run %% 3)])
    m <- bound$lower + root %*% share %*% root
    expect_within(eigen(m)$values, confint(bound))
    expect_within(diag(m), confint(bound, "variances"))
    expect_within(m[lower.tri(m)], confint(bound, "covariances"))
    expect_within(cov2cor(m)[lower.tri(m)], confint(bound, "correlations"))
    expect_within(diag(weights %*% m %*% t(weights)), confint(bound, weights = weights))
  }
})

test_that("intervals are informative, labelled and say what they bound", {
  limits <- confint(fit, "correlations", kurtosis = 3)
  expect_identical(limits, confint(bound, "cor"))
  expect_identical(rownames(limits)[c(1, 6)], c("a:b", "c:d"))
  expect_within(cov2cor(sigma)[lower.tri(sigma)], limits)
  expect_true(any(limits[, "lower"] > 0 | limits[, "upper"] < 0))
  expect_match(printed(limits), "95%.*correlations of the true covariance.*at most 3")
  expect_match(printed(confint(fit)), "eigenvalues of the clipped covariance")
  expect_equal(
    confint(fit, weights = c(d = 0, c = 0, b = 2, a = 0))[1, ],
    4 * confint(fit, "variances")["b", ]
  )
})

test_that("the level is honoured or refused", {
  expect_gt(confint(fit, level = 0.999)[1, "upper"], confint(fit)[1, "upper"])
  expect_error(confint(bound, level = 0.99), "on the fit")
  expect_error(confint(fit, level = 95), "`level`")
  expect_error(confint(fit, "combinations"), "`weights`")
  expect_error(confint(fit, weights = 1:3), "3 columns, not 4")
})

test_that("infinite, degenerate and one-column bounds give intervals", {
  loose <- certificate(clipcov(cbind(x[1:30, ], e = 1)), kurtosis = 9)
  for (parm in c("eigenvalues", "variances", "covariances")) {
    expect_true(all(confint(loose, parm)[, "upper"] == Inf))
  }
  expect_equal(range(confint(loose, "correlations")), c(-1, 1))
  expect_equal(c(confint(loose, weights = c(1, -1, 0, 0, 0))), c(0, Inf))
  expect_identical(dim(confint(clipcov(x[, 1]), "covariances")), c(0L, 2L))
})

test_that("the PCA works as a prcomp result", {
  pca <- prcomp(fit, data = x[1:50, ])
  expect_s3_class(pca, "prcomp")
  expect_equal(pca$rotation %*% (pca$sdev^2 * t(pca$rotation)), fit$cov)
  expect_equal(predict(pca, x[1:50, 4:1]), pca$x)
  expect_identical(dim(prcomp(bound, rank. = 2)$rotation), c(4L, 2L))
  expect_equal(summary(pca)$importance[3, 4], 1)
  withr::local_pdf(NULL)
  expect_silent(biplot(pca))
  expect_identical(predict(pca), pca$x)
  expect_error(biplot(prcomp(certificate(fit))), "data = x")
  expect_error(predict(prcomp(certificate(fit))), "data = x")
  expect_identical(screeplot(pca, npcs = 2), pca$eigenvalues[1:2, ])
})

test_that("the PCA certifies the spike and bounds its angle", {
  pca <- prcomp(fit, kurtosis = 3)
  cosine <- abs(sum(pca$rotation[, 1] * eigen(sigma)$vectors[, 1]))
  expect_identical(pca$certified, 1L)
  expect_within(eigen(sigma)$values, pca$eigenvalues[c("lower", "upper")])
  expect_lt(acos(cosine) * 180 / pi, pca$eigenvalues$angle[1])
  expect_lt(pca$eigenvalues$angle[1], 20)
  expect_equal(pca$eigenvalues$angle[2:4], c(90, 90, 0))
  expect_match(printed(pca), "1 leading component, to within an angle")
  expect_match(printed(prcomp(clipcov(x[1:30, ]))), "No leading components")
})

test_that("a very wide fit has a PCA in its rows' span", {
  skip_on_cran()
  wide <- clipcov(spiked_rows(20, 510))
  pca <- prcomp(wide)
  expect_identical(ncol(pca$rotation), 19L)
  expect_equal(pca$sdev^2, eigenvalues(wide$cov))
  expect_true(all(pca$eigenvalues$upper >= eigenvalues(wide$bounds$upper) - 1e-8))
})

test_that("correlation limits are the extremes between the bounds", {
  skip_on_cran()
  withr::local_seed(1)
  angle <- seq(0, pi, length.out = 4000)
  pair <- certificate(clipcov(x[, 1:2]))
  for (run in 1:40) {
    rho <- runif(1, -0.99, 0.99)
    pair$lower <- matrix(c(1, rho, rho, 1), 2) * tcrossprod(rexp(2))
    root <- matrix(rnorm(4, sd = 0.3), 2) * sqrt(diag(pair$lower))
    pair$upper <- pair$lower + tcrossprod(root)
    pair$cov <- (pair$lower + pair$upper) / 2
    # The extremes are at `lower` plus a matrix of rank one.
    v <- root %*% rbind(cos(angle), sin(angle))
    reached <- range((pair$lower[2] + v[1, ] * v[2, ]) /
      sqrt((pair$lower[1] + v[1, ]^2) * (pair$lower[4] + v[2, ]^2)))
    limits <- confint(pair, "correlations")
    expect_true(limits[1] <= reached[1] && reached[2] <= limits[2])
    expect_lt(diff(limits[1, ]), 1.02 * diff(reached))
  }
})

# A certificate with these bounds.
between <- function(lower, upper, cov = (lower + upper) / 2) {
  bound[c("cov", "lower", "upper")] <- list(cov, lower, upper)
  bound$radius <- if (all(upper < Inf)) loewner_radius(cov, lower, upper) else Inf
  bound
}

test_that("limits that a matrix between the bounds attains are neither wider nor narrower", {
  limits <- function(...) unname(confint(...)[, , drop = FALSE])
  ends <- function(f) unname(cbind(f(bound$lower), f(bound$upper)))
  expect_equal(limits(bound), ends(eigenvalues))
  expect_equal(limits(bound, "variances"), ends(diag))
  expect_equal(limits(bound, weights = 4:1), ends(function(m) 4:1 %*% m %*% 4:1))
  # Adding (2, 1)(2, 1)' / 2 or (2, -1)(2, -1)' / 2 to `lower` attains these.
  lower <- matrix(c(9, 2, 2, 5), 2)
  expect_equal(limits(between(lower, lower + diag(c(4, 1)), lower), "covariances"), cbind(1, 3))
  # A covariance matrix below `upper` is confined by that alone.
  expect_equal(limits(between(diag(-50, 2), diag(c(4, 9)), diag(2)), "covariances"), cbind(-6, 6))
})

test_that("correlation limits hold between wide, uneven and indefinite bounds", {
  skip_on_cran()
  withr::local_seed(2)
  angle <- seq(0, pi, length.out = 2000)
  for (run in 1:150) {
    inner <- cov2cor(crossprod(matrix(rnorm(4), 2))) * tcrossprod(rexp(2))
    root <- matrix(rnorm(4, sd = exp(runif(2, -3, 1))), 2) * sqrt(diag(inner))
    lower <- inner - runif(1) * (run %% 2) * tcrossprod(root)
    v <- cbind(0, root %*% rbind(cos(angle), sin(angle)))
    first <- lower[1] + v[1, ]^2
    second <- lower[4] + v[2, ]^2
    reached <- ((lower[2] + v[1, ] * v[2, ]) / sqrt(abs(first * second)))[first > 0 & second > 0]
    reached <- c(reached[abs(reached) <= 1], cov2cor(inner)[2])
    limits <- confint(between(lower, lower + tcrossprod(root), inner), "correlations")
    expect_true(limits[1] <= min(reached) + 1e-12 && max(reached) <= limits[2] + 1e-12)
  }
})

test_that("a correlation keeps its sign where one variance may be zero", {
  upper <- matrix(c(1, -0.9, -0.9, 1), 2)
  limits <- confint(between(upper - diag(c(1.25, 0.2)), upper, upper), "correlations")
  expect_equal(c(limits), c(-1, -0.9 + sqrt(1.25 * 0.2) / 2))
  expect_equal(c(confint(between(diag(0, 2), diag(c(0, 1))), "correlations")), c(-1, 1))
})

test_that("very wide data have Weyl's limits", {
  skip_on_cran()
  wide <- certificate(clipcov(spiked_rows(20, 510)))
  wide$radius <- radius <- operator_norm(wide$cov) / 10
  values <- estimate_spectrum(wide)$values
  expected <- cbind(pmax(values - radius, 0), values + radius)
  expect_equal(confint(wide)[, ], expected, ignore_attr = TRUE)
  wide$radius <- 0
  expect_gt(confint(wide)[510, "upper"], 510 * .Machine$double.eps * values[1])
})

test_that("components are separated by their limits, and angles are Davis and Kahan's", {
  table <- function(lower, upper) {
    prcomp(between(diag(lower), diag(upper), diag(c(9, 4))))$eigenvalues
  }
  degrees <- function(sine) asin(sine) * 180 / pi
  expect_equal(table(c(7, 3), c(10, 5))$angle[1], degrees(2 / (9 - 5)))
  expect_equal(table(c(8, 3), c(10, 6))$angle[1], degrees(2 / (8 - 4)))
  expect_true(table(c(7, 3), c(10, 6.9))$separated[1])
  expect_false(table(c(7, 3), c(10, 7.1))$separated[1])
})

test_that("the limits of correlation PCA are the vignette's", {
  unit <- function(m) m / tcrossprod(sqrt(diag(fit$cov)))
  lower <- unit(bound$lower)
  upper <- unit(bound$upper)
  w_lower <- diag(1 / sqrt(diag(lower)))
  w_upper <- diag(1 / sqrt(diag(upper)))
  table <- prcomp(bound, scale. = TRUE)$eigenvalues
  expect_equal(table$lower, eigenvalues(w_upper %*% lower %*% w_upper))
  expect_equal(table$upper, pmin(eigenvalues(w_lower %*% upper %*% w_lower), 4 / 1:4))
  b <- max(operator_norm(w_lower - diag(4)), operator_norm(w_upper - diag(4)))
  radius <- max(operator_norm(upper - unit(fit$cov)), operator_norm(unit(fit$cov) - lower)) +
    operator_norm(upper) * b * (2 + b)
  gap <- max(table$estimate[1] - table$upper[2], table$lower[1] - table$estimate[2])
  expect_equal(sin(table$angle[1] * pi / 180), radius / gap)
  # Here it is `lower` that sets b, to 1.
  stretched <- standardised_bound(between(diag(0.25, 2), diag(1.1, 2), diag(2)), c(1, 1))
  expect_equal(stretched$radius, 0.75 + 1.1 * 3)
  # With no upper bound on the variances, the correlations may be singular.
  open <- prcomp(between(diag(0.5, 2), diag(Inf, 2), diag(2)), scale. = TRUE)$eigenvalues
  expect_equal(open$lower, c(0, 0))
  # With no lower bound, they may have any eigenvalues.
  open <- prcomp(between(diag(0, 3), diag(1.1, 3), diag(3)), scale. = TRUE)$eigenvalues
  expect_equal(open$upper, 3 / 1:3)
})

test_that("intervals hold an estimate that lies outside the bounds", {
  bound$cov <- 3 * bound$cov + 2
  expect_within(diag(bound$cov), confint(bound, "variances"))
  expect_within(cov2cor(bound$cov)[lower.tri(sigma)] - 1e-12, confint(bound, "correlations"))
  expect_within(eigen(bound$cov)$values * (1 - 1e-12), confint(bound))
  expect_within(diag(sigma), confint(bound, "variances"))
  bound$cov <- bound$cov / 100
  expect_within(diag(bound$cov), confint(bound, "variances"))
})

test_that("intervals that were widened to hold the estimate say so", {
  skip_on_cran()
  expect_no_match(printed(confint(bound, "variances")), "Widened")
  diag(bound$cov) <- diag(bound$cov) * c(1, 3, 1, 0.1)
  limits <- confint(bound, "variances")
  expect_identical(attr(limits, "widened"), c(FALSE, TRUE, FALSE, TRUE))
  expect_match(printed(limits), "Widened .* outside the certified limits: b, d[.]")
  expect_match(printed(confint(bound, weights = diag(4)[1:2, ])), "limits: row 2[.]")
  fit$cov[1, 3] <- fit$cov[3, 1] <- 0.999 * sqrt(fit$cov[1, 1] * fit$cov[3, 3])
  limits <- confint(fit, "correlations", simultaneous = FALSE)
  expect_equal(limits["a:c", "upper"], 0.999)
  expect_match(printed(limits), "certified limits: a:c[.]")
})

test_that("a printed table shows the estimates and its first rows", {
  limits <- confint(clipcov(spiked_rows(100, 8)), "covariances")
  expect_identical(dim(limits), c(28L, 2L))
  expect_match(printed(limits), "estimate lower upper V1:V2 .*8 more rows")
  expect_output(print(limits, rows = 28), "V7:V8")
})

test_that("correlation PCA bounds the correlations of every matrix between the bounds", {
  withr::local_seed(1)
  pca <- prcomp(bound, data = x[1:5, ], scale. = TRUE)
  expect_equal(pca$sdev^2, eigen(cov2cor(fit$cov))$values)
  expect_equal(predict(pca, x[1:5, ]), pca$x)
  expect_lt(pca$eigenvalues$upper[1], 1.5 * pca$eigenvalues$lower[1])
  expect_lt(pca$eigenvalues$angle[1], 90)
  root <- symmetric_root(bound$upper - bound$lower)
  for (run in 1:30) {
    share <- tcrossprod(qr.Q(qr(matrix(rnorm(16), 4)))[, seq_len(1 + run %% 3)])
    spectrum <- eigen(cov2cor(bound$lower + root %*% share %*% root))
    expect_within(spectrum$values, pca$eigenvalues[c("lower", "upper")])
    cosine <- abs(sum(spectrum$vectors[, 1] * pca$rotation[, 1]))
    expect_lt(acos(cosine) * 180 / pi, pca$eigenvalues$angle[1])
  }
  loose <- prcomp(clipcov(x[1:20, ]), kurtosis = 50, scale. = TRUE)
  expect_equal(loose$eigenvalues$upper, 4 / 1:4)
  expect_error(prcomp(clipcov(cbind(x[1:20, ], 1)), scale. = TRUE), "vary")
})

test_that("limits in a tibble are plain numbers", {
  skip_if_not_installed("tibble")
  limits <- confint(clipcov(trees), "variances")
  table <- tibble::as_tibble(limits, rownames = "column")
  expect_identical(table$column, names(trees))
  expect_identical(table$upper, unname(limits[, "upper"]))
})

test_that("with() finds the correlations, stored or not", {
  fit <- bare <- clipcov(trees)
  bare$cor <- NULL
  for (each in list(fit, bare)) expect_equal(with(each, cor), cov2cor(fit$cov))
  expect_identical(with(bare, n.obs + nrow(trees)), 62L)
})
