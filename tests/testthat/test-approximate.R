withr::local_seed(1)
sigma <- 0.6^abs(outer(1:3, 1:3, "-")) * tcrossprod(c(1, 2, 5))
draw <- function(n) {
  matrix(matrix(rnorm(3 * n), n) %*% chol(sigma), n, dimnames = list(NULL, letters[1:3]))
}
x <- draw(4000)
fit <- clipcov(x)
approximate <- function(fit, ...) confint(fit, ..., method = "approximate")
widths <- function(...) drop(approximate(...)[, 1:2, drop = FALSE] %*% c(-1, 1))
every_parm <- c("eigenvalues", "variances", "covariances", "correlations")

test_that("on Gaussian rows the widths are those of normal theory", {
  expect_width <- function(parm, sd, ...) {
    exact <- 2 * qnorm(0.975) * sd / sqrt(4000)
    expect_lt(max(abs(widths(fit, parm, ...) / exact - 1)), 0.15)
  }
  below <- lower.tri(sigma)
  expect_width("variances", sqrt(2) * diag(sigma))
  expect_width("eigenvalues", sqrt(2) * eigen(sigma)$values)
  expect_width("covariances", sqrt(sigma^2 + tcrossprod(diag(sigma)))[below])
  expect_width("correlations", 1 - cov2cor(sigma)[below]^2)
  expect_width("combinations", sqrt(2) * sum(sigma), weights = c(1, 1, 1))
  expect_equal(
    approximate(fit, weights = c(c = 0, b = 2, a = 0))[1, ], 4 * approximate(fit, "var")["b", ]
  )
})

test_that("intervals cover on skewed rows with outliers", {
  skip_on_cran()
  covered <- replicate(150, {
    rows <- (matrix(rexp(600), 200) %*% chol(sigma))
    rows[1:10, ] <- rows[1:10, ] + 300
    limits <- approximate(clipcov(rows), "correlations")[1, ]
    limits[1] < 0.6 && 0.6 < limits[2]
  })
  expect_gt(mean(covered), 0.88)
})

test_that("heavy tails lower the degrees of freedom, and skew lifts the limits", {
  values <- cbind(c(10, rep(-10 / 99, 99)), rep(c(-1, 1), 50))
  errors <- summarise_influence(values / 100, list(units = 100), FALSE)
  expect_equal(errors$freedom, c(least_freedom, 99))
  errors <- c(errors, list(estimate = c(1, 1), size = 1, scale = "plain"))
  limits <- approximate_limits(errors, 0.025)
  expect_equal(limits[2, ], 1 + c(0, -1, 1) * qt(0.975, 99) / 10, ignore_attr = TRUE)
  expect_gt(limits[1, "upper"] - 1, 2 * (1 - limits[1, "lower"]))
})

test_that("vcov() is the covariance of the rows' products, in tidy()'s order", {
  skip_on_cran()
  z <- sweep(x, 2, fit$center) * sqrt(fit$weights)
  products <- z[, c(1, 2, 3, 1, 1, 2)] * z[, c(1, 2, 3, 2, 3, 3)]
  expect_equal(vcov(fit), cov(products) / 4000, tolerance = 0.02, ignore_attr = TRUE)
  expect_identical(rownames(vcov(fit)), c("a:a", "b:b", "c:c", "a:b", "a:c", "b:c"))
  expect_error(vcov(clipcov(matrix(rnorm(1010), 10))), "5,151 rows", class = "clipcov_error_size")
  expect_error(vcov(clipcov(x * 1e100)), class = "clipcov_error_range")
  skip_if_not_installed("generics")
  expect_equal(generics::tidy(fit)$std.error, sqrt(diag(vcov(fit))), ignore_attr = TRUE)
  entries <- generics::tidy(fit, method = "approximate", conf.level = 0.9)
  expect_equal(entries$conf.low[4:6], unname(approximate(fit, "cov", level = 0.9)[, 1]))
  expect_identical(unique(entries$method), "approximate")
  joint <- generics::tidy(fit, method = "approximate", conf.level = 0.9, simultaneous = TRUE)
  expect_true(all(joint$conf.low < entries$conf.low))
  expect_null(generics::tidy(fit, conf.int = FALSE)[["conf.low"]])
})

test_that("vcov() does not depend on its blocks", {
  sample <- influence_sample(fit)
  at <- entry_positions(fit$cov)
  expect_equal(entry_covariance(sample, at, 8000), entry_covariance(sample, at))
})

test_that("simultaneous intervals pay for distinct quantities only, and draw privately", {
  skip_on_cran()
  before <- .Random.seed
  cost <- function(weights) {
    mean(widths(fit, weights = weights, simultaneous = TRUE) / widths(fit, weights = weights))
  }
  expect_equal(cost(matrix(1, 10, 3)), 1, tolerance = 0.04)
  expect_equal(cost(t(solve(chol(sigma)))), qnorm(1 - 0.05 / 6) / qnorm(0.975), tolerance = 0.04)
  expect_identical(cost(diag(3)), cost(diag(3)))
  expect_identical(.Random.seed, before)
})

test_that("the claim is approximate, and never certified", {
  for (parm in every_parm) {
    text <- printed(approximate(fit, parm))
    expect_match(text, paste("Approximate 95% .*on its own.*", parm))
    expect_no_match(text, "ertif|probability at least")
  }
  expect_match(printed(approximate(clipcov_plain(x, gamma = 0.5))), "clipping took at least")
  few <- certificate(clipcov(x[1:30, ]))
  expect_match(printed(confint(few, "cor")), 'say nothing.*"approximate"')
  expect_no_match(printed(confint(clipcov(x, scale = TRUE), "variances")), "approximate")
})

test_that("every footer says what the fit estimates", {
  rows <- x[1:100, ]
  fits <- list(
    "main body's covariance: far groups go" = clipcov(rows),
    "population's covariance[.]" = clipcov(rows, screen = FALSE),
    "Gaussian-like bulk's scatter" = clipcov(rows, screen = "strict"),
    "main body's covariance within groups" = clipcov(rows, groups = rep(1:2, 50)),
    "population's covariance once far rows are pulled in[.]" =
      clipcov(rows, screen = FALSE, gamma = 0.2),
    "population's covariance once far rows are pulled in, which" = clipcov_plain(rows),
    "main body's covariance once far" = clipcov(rows, control = clipcov_control(refit = FALSE))
  )
  for (words in names(fits)) {
    other <- fits[[words]]
    tables <- list(approximate(other), correlations(other), derive(other, sum))
    for (table in tables) expect_match(printed(table), paste("The fit estimates the", words))
  }
  holed <- clipcov(rbind(rows, NA), na.action = na.omit)
  expect_match(printed(approximate(holed)), "Incomplete rows were left out")
})

test_that("eigenvalues near a tie are marked", {
  tied <- approximate(clipcov(matrix(rnorm(3000), 1000) %*% diag(c(3, 1, 1))))
  expect_identical(attr(tied, "unreliable"), c(FALSE, TRUE, TRUE))
  expect_match(printed(tied), "Unreliable.*PC2, PC3")
  expect_no_match(printed(approximate(fit)), "Unreliable")
})

test_that("blocks of time widen the intervals of persistent rows only", {
  persistent <- x * exp(rep(rnorm(80, sd = 0.3), each = 50))
  series <- clipcov(ts(persistent))
  expect_true(all(widths(series, "variances") > 2 * widths(clipcov(persistent), "variances")))
  expect_match(printed(approximate(series)), "blocks of time are nearly independent")
  expect_no_match(printed(approximate(series)), "may not be independent")
  expect_equal(widths(clipcov(ts(x)), "variances"), widths(fit, "variances"), tolerance = 0.4)
})

test_that("an error grows where blocks follow their neighbours", {
  blocks <- list(kind = "blocks of time", units = 20)
  values <- cbind(rep(c(-1, 1), 10), rep(c(-1, 1), each = 10), 0)
  expect_equal(allow_for_carry_over(values, blocks), values %*% diag(c(1, 3, 1)))
})

# The sums that a chunked fit would keep, of `rows` that are centred and weighted already.
row_moments <- function(rows, scale = rep(1, ncol(rows))) {
  block <- list(
    rows = seq_len(nrow(rows)), pilot = list(center = 0 * scale, scale = scale),
    matrices = list(second = rep(1, nrow(rows)))
  )
  column_moments(rows, list(block), scale, new_runtime())
}
fields <- c("error", "skew", "freedom")

test_that("sums over skewed rows give the errors that the rows give", {
  skewed <- clipcov(exp(x[1:300, ] / 3))
  sample <- influence_sample(skewed)
  sums <- c(list(moments = row_moments(sample$rows, c(2, 0.1, 7)), simple = FALSE), sample)
  from_sums <- function(parm) quantity_errors(sums, describe_quantities(skewed$cov, parm))
  for (parm in c("variances", "covariances")) {
    expect_equal(from_sums(parm)[fields], sampling_errors(skewed, parm)[fields], ignore_attr = TRUE)
  }
  by_rows <- sampling_errors(skewed, "correlations")
  expect_equal(from_sums("correlations")$error, by_rows$error, tolerance = 0.05)
})

test_that("a chunked fit of skewed rows has the intervals of a fit in memory", {
  rows <- exp(matrix(rnorm(900), 300))
  whole <- clipcov(rows)
  chunked <- clipcov_chunked(list(rows[1:100, ], rows[-(1:100), ]))
  for (parm in every_parm[-1]) {
    allowed <- if (parm == "correlations") 0.04 else 1e-6
    gap <- approximate(chunked, parm)[, 1:2] - approximate(whole, parm)[, 1:2]
    expect_lt(max(abs(gap) / widths(whole, parm)), allowed)
  }
})

test_that("sums that were saved without the higher powers still give intervals", {
  for (old in list(clipcov_chunked(list(x)), clipcov_stream(x))) {
    old$moments$higher <- NULL
    for (parm in every_parm[-1]) {
      expect_equal(widths(old, parm), widths(fit, parm), tolerance = 0.02)
    }
  }
})

test_that("the loop over pairs gives what the table of influence values gives", {
  rows <- cbind(exp(x[1:60, ] / 3), one = 1)
  for (other in list(clipcov(rows), clipcov(rows, weights = runif(60), groups = rep(1:3, 20)))) {
    sample <- influence_sample(other)
    wanted <- lapply(every_parm[3:4], describe_quantities, cov = other$cov)
    for (quantities in c(wanted, list(describe_partial(sample, 2L)))) {
      by_table <- sandwich_errors(replace(sample, "simple", FALSE), quantities)
      expect_equal(pair_errors(sample, quantities), by_table[fields])
    }
  }
})

test_that("on few rows too, sums give a correlation the error that the rows give", {
  few <- influence_sample(clipcov(matrix(rnorm(1200), 40)))
  pairs <- describe_quantities(few$cov, "correlations")
  by_sums <- quantity_errors(c(list(moments = row_moments(few$rows), simple = FALSE), few), pairs)
  expect_equal(mean(by_sums$error / quantity_errors(few, pairs)$error), 1, tolerance = 0.02)
})

test_that("sums that have underflowed are refused", {
  chunked <- clipcov_chunked(list(x[1:100, ]))
  chunked$moments <- row_moments(x[1:100, ] * 1e-45)
  expect_error(approximate(chunked), "Rescale", class = "clipcov_error_range")
})

test_that("the sums do not depend on their blocks", {
  skip_on_cran()
  z <- matrix(rnorm(600 * 300), 600)
  sums <- row_moments(2 * z, rep(2, 300))
  expect_equal(second_moments(sums), crossprod(z))
  expect_equal(sums$cubes, crossprod(z^3, z))
  expect_equal(sums$pairs[lower.tri(sums$pairs)], crossprod(z^2)[lower.tri(sums$pairs)])
  expect_equal(sums$powers[, 3], colSums(z^8))
  expect_equal(sums$higher, ifelse(upper.tri(sums$higher), crossprod(z^3), crossprod(z^4)))
})

test_that("a chunked fit gives the entries' intervals", {
  for (shrink in c(FALSE, TRUE)) {
    chunked <- clipcov_chunked(list(x[1:1500, ], x[-(1:1500), ]), shrink = shrink)
    for (parm in every_parm[-1]) {
      expect_equal(widths(chunked, parm), widths(fit, parm), tolerance = 0.03)
      expect_equal(approximate(chunked, parm)[, 1], approximate(fit, parm)[, 1], tolerance = 0.005)
    }
  }
  expect_error(approximate(chunked, "eigenvalues"), "chunked fit or a stream does not keep")
  expect_error(vcov(chunked), "chunked fit or a stream does not keep")
})

test_that("clusters, weights, groups and pairs give the widths that they should", {
  ratio <- function(other, base = fit) mean(widths(other, "variances") / widths(base, "variances"))
  near <- x[rep(1:400, 5), ] + rnorm(6000, sd = 0.01)
  clustered <- clipcov(near, cluster = rep(1:400, 5))
  expect_equal(ratio(clustered, clipcov(x[1:400, ])), 1, tolerance = 0.05)
  expect_match(printed(approximate(clustered)), "400 independent clusters")
  expect_error(approximate(clipcov(x, cluster = rep(1:2, 2000))), "at least 3 clusters")
  weights <- rep(c(0, 1, 1, 6), 1000)
  kish <- sum(weights)^2 / sum(weights^2)
  expect_equal(ratio(clipcov(x, weights = weights)), sqrt(4000 / kish), tolerance = 0.15)
  twins <- rep(1:2000, 2)
  expect_equal(ratio(clipcov(x + twins, groups = twins)), sqrt(2), tolerance = 0.15)
  expect_equal(ratio(clipcov(x + 9, center = "paired")), sqrt(2), tolerance = 0.15)
  expect_equal(ratio(clipcov(ts(x + 9), center = "paired")), sqrt(2), tolerance = 0.3)
  expect_equal(ratio(clipcov(x + 9, center = c(9, 9, 9))), 1, tolerance = 0.05)
})

test_that("groups, weights and shrinkage together give the unshrunk fit's intervals", {
  rows <- draw(600)
  case <- rlnorm(600)
  limits <- lapply(c(FALSE, TRUE), function(shrink) {
    other <- clipcov(rows, groups = rep(1:200, each = 3), weights = case, shrink = shrink)
    approximate(other, "variances")[, 1:2]
  })
  expect_equal(limits[[2]], limits[[1]], tolerance = 0.02)
  expect_true(all(limits[[2]][, 1] < diag(sigma) & diag(sigma) < limits[[2]][, 2]))
})

test_that("filled-in rows that repeat get the errors of complete ones", {
  skip_on_cran()
  withr::local_seed(2)
  answers <- matrix(rbinom(4000, 1, 0.5), 2000)
  holed <- clipcov(replace(answers, 1:20, NA), na.action = na.pass)
  expect_equal(correlations(holed)$std.error * sqrt(2000), 1, tolerance = 0.25)
  counted <- function(...) correlations(clipcov(x[1:30, 1:2], frequencies = rep(640, 30), ...))
  expect_lt(abs(log(counted(cells = TRUE)$std.error / counted()$std.error)), log(1.5))
})

test_that("counted rows give the intervals of their copies", {
  skip_on_cran()
  at <- rep(1:60, sample(1:9, 60, TRUE))
  rows <- (draw(60) + rexp(60))[at, ]
  first <- !duplicated(at)
  collapse <- function(fit, factor = 1) {
    vectors <- lapply(fit$data[c("case", "group", "cluster")], `[`, first)
    fit$data <- c(list(x = rows[first, ], count = factor * tabulate(at)), vectors)
    replace(fit, "weights", list(fit$weights[first]))
  }
  designs <- list(
    list(), list(groups = at %% 4, weights = runif(60)[at], shrink = TRUE),
    list(cluster = at %% 15, groups = at %% 2, weights = runif(60)[at])
  )
  for (design in designs) {
    whole <- do.call(clipcov, c(list(rows, gamma = 0.25), design))
    counted <- collapse(whole)
    for (parm in every_parm) {
      expect_equal(approximate(counted, parm)[, 1:2], approximate(whole, parm)[, 1:2])
    }
    expect_equal(vcov(counted), vcov(whole))
    expect_equal(c(correlations(counted, TRUE)), c(correlations(whole, TRUE)))
    expect_equal(
      widths(counted, "var", simultaneous = TRUE), widths(whole, "var", simultaneous = TRUE),
      tolerance = 0.04
    )
  }
  whole <- clipcov(rows)
  expect_equal(vcov(collapse(whole, 1e7)) * 1e7, vcov(whole), tolerance = 0.01)
})

test_that("units, omitted rows, saving and shrinkage do not disturb the intervals", {
  small <- x[1:300, ]
  limits <- approximate(clipcov(small), "variances")[, 1:2]
  for (unit in c(1e-100, 1e100)) {
    expect_equal(approximate(clipcov(small * unit), "var")[, 1:2] / unit^2, limits)
  }
  holed <- clipcov(rbind(NA, small), na.action = na.omit)
  expect_equal(approximate(holed, "variances")[, 1:2], limits)
  expect_identical(approximate(unserialize(serialize(fit, NULL))), approximate(fit))
  shrunk <- approximate(clipcov(small, shrink = TRUE), "variances")
  expect_equal(shrunk[, 1:2], limits, tolerance = 0.05)
  expect_match(printed(shrunk), "before shrinkage")
})

test_that("degenerate data give intervals without NaN", {
  skip_on_cran()
  odd <- list(
    cbind(x[1:50, ], same = 2 * x[1:50, 1], one = 1), matrix(0, 20, 2), x[1:8, 1],
    matrix(rnorm(200), 10), cbind(rep(0:1, 20), c(1, numeric(39)))
  )
  for (rows in odd) {
    other <- clipcov(rows)
    for (parm in every_parm) {
      expect_false(anyNA(approximate(other, parm, simultaneous = TRUE)))
    }
  }
  limits <- approximate(clipcov(odd[[1]]), "correlations")
  expect_equal(limits["a:same", ], c(lower = 1, upper = 1))
  expect_equal(limits["a:one", ], c(lower = -1, upper = 1))
})

test_that("what cannot be done is refused with the reason", {
  saved <- readRDS(test_path("fixtures", "format-1.rds"))
  expect_error(approximate(saved$fit), "Refit", class = "clipcov_error_refit")
  expect_error(vcov(saved$fit), "Refit")
  expect_error(approximate(certificate(fit)), "from a fit")
  expect_error(approximate(fit, kurtosis = 3), "no `kurtosis`")
  expect_error(approximate(fit, level = 0.9, delta = 0.2), "disagree")
  expect_error(confint(fit, simultaneous = FALSE), "always simultaneous")
  skip_if_not_installed("generics")
  expect_true(all(is.na(generics::tidy(saved$fit)$std.error)))
})
