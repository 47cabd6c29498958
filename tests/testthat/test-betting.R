pair_rows <- function(n, rho = 0.6) normal_rows(n, ar_covariance(2, rho))
quiet_fit <- function(...) suppressWarnings(clipcov(...))
pointwise <- function(fit, ...) confint(fit, "correlations", simultaneous = FALSE, ...)
width <- function(limits) limits[, "upper"] - limits[, "lower"]

x <- withr::with_seed(1, normal_rows(120, ar_covariance(3, 0.6)))
fit <- clipcov(x)

test_that("the limits are those of Theorem 4, for every kind of fit that it covers", {
  withr::local_seed(1)
  group <- c(rep(1:3, 38), 4:9)
  cluster <- sample(30, 120, TRUE)
  spoilt <- replace(x, 1:8, 50)
  fits <- c(
    lapply(c(-0.95, -0.3, 0, 0.99), function(rho) quiet_fit(pair_rows(60, rho))),
    lapply(c(8, 15, 400), function(n) quiet_fit(exp(pair_rows(n)))),
    list(
      quiet_fit(spoilt), quiet_fit(spoilt, screen = FALSE), quiet_fit(round(x / 2)),
      quiet_fit(x + 1, center = c(1, 1, 1)), quiet_fit(x, weights = rexp(120)),
      quiet_fit(x + 5 * group, groups = group), quiet_fit(x, cluster = cluster),
      quiet_fit(x + group, groups = group, cluster = cluster, weights = rexp(120)),
      clipcov_plain(x)
    )
  )
  for (each in fits) {
    for (delta in c(0.05, 0.5)) {
      excess <- c(-1, 1) * (unwidened_limits(each, delta) - theorem_limits(each, delta))
      expect_gte(min(excess), 0)
      expect_lt(max(excess), 1e-7)
    }
  }
})

test_that("the limits hold an exact target, and are not idly wide", {
  withr::local_seed(2)
  # The rows against the trend are so rare that a sample often has none.
  support <- rbind(c(1, 1), c(-1, -1), c(1, -1), c(-1, 1))
  mass <- c(0.488, 0.488, 0.012, 0.012)
  each <- quiet_fit(x[1:60, 1:2], center = FALSE, screen = FALSE)
  missed <- replicate(150, {
    each$data$x <- support[sample(4, 60, TRUE, mass), ]
    prod(unwidened_limits(each, 0.9) - exact_correlation(each, row_units(support), mass)) > 0
  })
  expect_lt(mean(missed), 0.48 * 0.9)
  expect_gt(mean(missed), 0.05)
})

test_that("a pilot depends on its training rows alone, and no limit on the fit's verdicts", {
  withr::local_seed(3)
  designed <- quiet_fit(x, weights = runif(120), groups = rep(1:2, 60), cluster = rep(1:40, 3))
  pilot <- function(fit) train_pair(fit$data$x[, 1:2], draw_units(fit), NULL, pair_settings(fit))
  for (each in list(fit, designed)) {
    other <- each
    judged <- -draw_units(each)$train
    other$data$x[judged, ] <- 100 * rexp(length(x[judged, ]))
    other$data$case[judged] <- 7 * each$data$case[judged]
    expect_identical(pilot(other), pilot(each))
  }
  others <- list(
    clipcov(x, center = "paired"), clipcov(x, shrink = TRUE), clipcov(x, gamma = 0.5),
    clipcov(x, scale = FALSE), clipcov(x, control = clipcov_control(folds = 3, refit = FALSE)),
    clipcov(rbind(NA, x), na.action = na.omit)
  )
  for (other in others) expect_identical(unwidened_limits(other), unwidened_limits(fit))
})

test_that("the draw follows the fit's seed, and leaves the user's stream alone", {
  withr::local_seed(4)
  seeded <- function(seed) clipcov(x, control = clipcov_control(seed = seed))
  expect_false(identical(unwidened_limits(seeded(2)), unwidened_limits(fit)))
  unseeded <- seeded(NULL)
  before <- .Random.seed
  expect_identical(pointwise(unseeded), pointwise(unseeded))
  expect_identical(.Random.seed, before)
  labelled <- function(labels) unwidened_limits(clipcov(x, cluster = rep(labels, 3)))
  expect_identical(labelled(factor(40:1)), labelled(factor(1:40)))
  expect_length(draw_units(fit)$train, ceiling(2 * sqrt(120)))
})

test_that("intervals are narrow on 100 rows, with gross outliers too", {
  withr::local_seed(5)
  widths <- replicate(20, {
    clean <- pair_rows(100)
    spoilt <- rbind(matrix(rnorm(10, sd = 30), 5), clean[-(1:5), ])
    c(width(pointwise(quiet_fit(clean))), width(pointwise(quiet_fit(spoilt))))
  })
  expect_lt(max(rowMeans(widths)), 0.5)
})

test_that("independent skewed yes/no columns get no sign, and small groups get one", {
  withr::local_seed(6)
  expect_lt(prod(unwidened_limits(quiet_fit(matrix(rbinom(10000, 1, 0.3), ncol = 2)))), 0)
  group <- rep(1:150, 4)
  grouped <- quiet_fit(pair_rows(600) + cbind(group, -group), groups = group)
  expect_gt(pointwise(grouped)[, "lower"], 0.35)
})

test_that("units, shifts, sentinels and the weights' scale change nothing", {
  withr::local_seed(7)
  for (unit in c(1e-100, 1e100)) {
    scaled <- quiet_fit(x * rep(c(unit, 1 / unit, 1), each = 120))
    expect_equal(pointwise(scaled)[, ], pointwise(fit)[, ])
  }
  expect_equal(pointwise(clipcov(x + 1e9))[, ], pointwise(fit)[, ], tolerance = 1e-5)
  case <- runif(120)
  weighted <- function(unit) pointwise(clipcov(x, weights = unit * case))[, ]
  expect_equal(weighted(1e-200), weighted(1))
  far <- c(draw_units(fit)$train[1], which(draw_units(fit)$copies > 0)[1:2])
  coded <- function(value, ...) {
    each <- clipcov(x, ...)
    each$data$x[far, 1] <- c(1, -1, 1) * value
    each
  }
  expect_equal(unwidened_limits(coded(1.7e308)), unwidened_limits(coded(9999)))
  far <- far[c(2, 3, 2)]
  expect_equal(
    unwidened_limits(coded(1.7e308, screen = FALSE)), unwidened_limits(coded(1e20, screen = FALSE))
  )
})

test_that("constant, collinear and single columns, and too few units, give sound limits", {
  limits <- pointwise(quiet_fit(cbind(a = x[, 1], b = -3 * x[, 1], c = 2)))
  expect_equal(unname(limits[, "lower"]), c(-1, -1, -1))
  expect_equal(unname(limits[2:3, "upper"]), c(1, 1))
  expect_lt(limits["a:b", "upper"], -0.9)
  expect_match(printed(limits), "no spread, for a:c, b:c")
  expect_identical(dim(pointwise(clipcov(x[, 1]))), c(0L, 2L))
  expect_identical(dim(confint(clipcov(x[, 1]), "correlations")), c(0L, 2L))
  expect_equal(unwidened_limits(quiet_fit(x, cluster = rep(1, 120))), c(-1, 1))
  twos <- pointwise(quiet_fit(x[, 1:2], groups = rep(1:60, 2), cluster = rep(1:2, each = 60)))
  expect_equal(c(twos), c(-1, 1))
  expect_match(printed(pointwise(quiet_fit(x[, 1:2], groups = rep(1:60, 2)))), "60 of the 60 rows")
  # A column that varies in the training rows alone leaves the balance unbounded.
  flat <- quiet_fit(x, center = FALSE)
  flat$data$x[-draw_units(flat)$train, 1] <- 0
  expect_equal(unwidened_limits(flat), c(-1, 1))
})

test_that("a row that stands for several counts as they would", {
  withr::local_seed(8)
  count <- rpois(120, 3) + 1
  for (cluster in list(NULL, rep(1:40, 3))) {
    counted <- quiet_fit(x, cluster = cluster)
    counted$data$count <- count
    expanded <- quiet_fit(x[rep(1:120, count), ], cluster = cluster[rep(1:120, count)])
    expect_equal(unwidened_limits(counted), unwidened_limits(expanded))
  }
  counted <- fit
  counted$data$count <- rep(1e7, 120)
  expect_equal(unwidened_limits(counted), rep(cor(x)[1, 2], 2), tolerance = 1e-3)
})

test_that("simultaneous limits share the failure probability, up to a size", {
  joint <- confint(fit, "correlations")
  expect_equal(joint[, ], pointwise(fit, delta = 0.05 / 3)[, ])
  expect_equal(pointwise(fit, level = 0.8), pointwise(fit, delta = 0.2))
  expect_identical(confint(fit, "correlations", kurtosis = NULL, contamination = 0), joint)
  expect_true(all(width(joint) < width(confint(certificate(fit), "correlations")) / 2))
  expect_identical(
    confint(fit, "correlations", kurtosis = 3), confint(certificate(fit, kurtosis = 3), "cor")
  )
  wide <- quiet_fit(spiked_rows(30, 71))
  expect_identical(confint(wide, "correlations"), confint(certificate(wide), "correlations"))
})

test_that("the claim names the target, and which limits hold together", {
  expect_match(
    printed(pointwise(fit)),
    "95%, each interval holds on its own.*clipped correlation.*22 training rows.*not certificate"
  )
  expect_match(printed(confint(fit, "correlations")), "all intervals hold together")
  expect_identical(
    attributes(pointwise(fit))[c("target", "population", "method")],
    list(target = "clipped", population = "rows that pass the screen", method = "certified")
  )
  claim <- function(...) printed(pointwise(quiet_fit(...)))
  expect_match(claim(x, center = FALSE, screen = FALSE), "stated centre.*its own ellipse from")
  expect_match(claim(x, center = "paired"), "over the rows that pass")
  expect_match(claim(rbind(x, NA), na.action = na.omit), "complete rows")
  expect_match(claim(x, weights = 1:120), "weights, which must be drawn with them")
  expect_match(claim(x, cluster = rep(1:40, 3)), "13 training clusters.*independent clusters")
  expect_match(claim(x, groups = rep(1:2, 60)), "group has its own centre.*given their groups")
  expect_match(claim(ts(x)), "may not be independent")
  fit$bounds[c("missed", "dropped")] <- list(3, 4)
  expect_no_match(printed(pointwise(fit)), "Note")
  far <- which(draw_units(fit)$copies > 0)[1:4]
  expect_match(claim(replace(x, far, 1000)), "V1:V2 set aside 4 of the 98 rows")
})

test_that("fits that the bets do not cover are refused with the reason", {
  refused <- function(fit, reason) {
    expect_error(pointwise(fit), reason, class = "clipcov_error_certificate")
  }
  refused(quiet_fit(replace(x, 1:5, NA), na.action = na.pass), "fills in")
  refused(quiet_fit(x, cells = TRUE), "fills in")
  refused(replace(fit, "stream", list(list())), "stream")
  dropped <- fit
  dropped$data <- NULL
  saved <- readRDS(test_path("fixtures", "format-1.rds"))$fit
  for (each in list(clipcov_chunked(in_pieces(x, 2)), dropped, saved)) {
    refused(each, "does not hold its rows")
    expect_identical(confint(each, "correlations"), confint(certificate(each), "correlations"))
  }
  expect_error(pointwise(certificate(fit)), "always simultaneous")
  expect_error(pointwise(fit, kurtosis = 3), "always simultaneous")
  expect_error(confint(fit, "correlations", contamination = 0.1), "needs `kurtosis`")
  expect_error(pointwise(fit, kurtoses = 3), "`kurtoses`")
  expect_error(confint(fit, "correlations", simultaneous = NA), "`simultaneous`")
})
