pair_rows <- function(n, rho = 0.6) normal_rows(n, ar_covariance(2, rho))
quiet_fit <- function(...) suppressWarnings(clipcov(...))
pointwise <- function(fit, ...) confint(fit, "correlations", simultaneous = FALSE, ...)
width <- function(limits) limits[, "upper"] - limits[, "lower"]

x <- withr::with_seed(1, normal_rows(120, ar_covariance(3, 0.6)))
fit <- clipcov(x)

# A fit whose verdicts are those of the rung `cut`, and far from the trained screen's.
astray <- function(cut) {
  each <- fit
  far <- which(draw_units(fit)$copies > 0)[1:20]
  screen <- train_pair(draw_units(fit), 1:2, pair_settings(fit))$screen
  score <- judge_rows(x[, 1:2], far, screen, pair_settings(fit))$score
  center <- rep(screen$center, each = 20)
  each$data$x[far, 1:2] <- center + (x[far, 1:2] - center) / score * if (cut > 1) 10 else 0.6
  each$outliers <- if (cut < 1) far
  each
}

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
      clipcov_plain(x), astray(Inf), astray(1 / 2)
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
  skip_on_cran()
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

test_that("each rung depends on the training rows alone, and the rungs share all of delta", {
  withr::local_seed(3)
  expect_equal(sum(pair_ladder$share), 1)
  designed <- function(...) quiet_fit(x, weights = runif(120), screen = FALSE, ...)
  learnt <- function(fit) train_pair(draw_units(fit), 1:2, pair_settings(fit))
  for (each in list(fit, designed(), designed(cluster = rep(1:40, 3)))) {
    other <- each
    judged <- -draw_units(each)$train
    other$data$x[judged, ] <- x[judged, ] / 2
    other$data$case[judged] <- 7 * each$data$case[judged]
    parts <- c("screen", "cut", "ellipse")
    expect_identical(learnt(other)[parts], learnt(each)[parts])
  }
  others <- list(
    clipcov(x, center = "paired"), clipcov(x, shrink = TRUE), clipcov(x, gamma = 0.5),
    clipcov(x, scale = FALSE), clipcov(x, control = clipcov_control(folds = 3, refit = FALSE)),
    clipcov(rbind(NA, x), na.action = na.omit),
    clipcov(x, control = clipcov_control(certify = FALSE))
  )
  for (other in others) expect_identical(pointwise(other)[1, ], pointwise(fit)[1, ])
})

test_that("a pair keeps the rows that the fit kept, and drops those that it dropped", {
  skip_on_cran()
  taken <- function(fit) train_pair(draw_units(fit), 1:2, pair_settings(fit))
  expect_identical(taken(fit)[c("cut", "share")], list(cut = 1, share = 0.8))
  expect_identical(taken(astray(Inf))[c("cut", "share")], list(cut = Inf, share = 0.08))
  expect_identical(taken(astray(1 / 2))[c("cut", "share")], list(cut = 1 / 2, share = 0.02))
  # The rows that `na.action` dropped do not shift the verdicts.
  coded <- quiet_fit(rbind(NA, replace(x, 5, 99)), na.action = na.omit)
  expect_identical(which(draw_units(coded)$aside), 5L)
  # A few training rows often take the short eruptions for outliers.
  lower <- vapply(1:40, function(seed) {
    pointwise(quiet_fit(faithful, control = clipcov_control(seed = seed)))[, "lower"]
  }, 0)
  expect_gt(min(lower), 0.8)
})

test_that("differences within groups add up to the scatter within them", {
  withr::local_seed(9)
  group <- sample(rep(1:48, rep(1:4, 12)))
  case <- runif(120)
  draw <- draw_units(quiet_fit(x + 100 * group, groups = group, weights = case))
  means <- rowsum(x * case, group) / c(rowsum(case, group))
  ratio <- crossprod(draw$x * sqrt(draw$case)) / crossprod((x - means[group, ]) * sqrt(case))
  expect_equal(c(ratio), rep(ratio[1], 9))
  expect_identical(c(draw$size + draw$units, draw$worth), c(36, 2))
  expect_identical(tabulate(deal_blocks(rep(1:3, c(9, 1, 4)), 4)), c(3L, 3L, 3L, 1L, 4L))
})

test_that("how many copies of a table give differences does not depend on its number of lines", {
  withr::local_seed(9)
  local_internal("most_copies", 40)
  differences <- function(lines, count) {
    nrow(within_groups(list(x = x[seq_len(lines), ], group = rep(1, lines), count = count))$x)
  }
  expect_identical(differences(120, rep(1, 120)), differences(30, rep(4, 30)))
  expect_identical(differences(120, NULL), 180L)
})

test_that("no row or cluster is in two units, and no difference spans two groups", {
  withr::local_seed(10)
  cluster <- sample(15, 30, TRUE)
  designs <- list(
    list(group = sample(3, 30, TRUE)), list(group = cluster %% 3, cluster = cluster),
    list(group = sample(2, 30, TRUE), cluster = cluster), list(group = cluster, cluster = cluster)
  )
  for (design in designs) {
    # Each row has a column of its own, so a difference shows its two rows.
    found <- within_groups(list(x = diag(30), group = design$group, unit = design$cluster))
    ends <- cbind(max.col(found$x), max.col(-found$x))
    expect_identical(design$group[ends[, 1]], design$group[ends[, 2]])
    source <- if (is.null(design$cluster)) c(ends) else cluster[ends]
    expect_true(all(tapply(rep(found$unit, 2), source, function(u) all(u == u[1]))))
    if (!is.null(design$cluster)) {
      within <- cluster[ends[, 1]] == cluster[ends[, 2]]
      expect_identical(unique(within), identical(design$group, cluster))
    }
  }
})

test_that("the draw follows the fit's seed, and leaves the user's stream alone", {
  withr::local_seed(4)
  seeded <- function(seed) clipcov(x, control = clipcov_control(seed = seed))
  expect_false(identical(unwidened_limits(seeded(2)), unwidened_limits(fit)))
  unseeded <- seeded(NULL)
  before <- .Random.seed
  expect_identical(pointwise(unseeded), pointwise(unseeded))
  expect_identical(.Random.seed, before)
  expect_false(identical(unwidened_limits(seeded(NULL)), unwidened_limits(unseeded)))
  unseeded$settings["seed"] <- list(NULL)
  expect_identical(unwidened_limits(unseeded), unwidened_limits(seeded(0)))
  counted <- function() draw_units(quiet_fit(x, frequencies = rep(3, 120)))$train
  expect_false(identical(counted(), counted()))
  labelled <- function(labels) unwidened_limits(clipcov(x, cluster = rep(labels, 3)))
  expect_identical(labelled(factor(40:1)), labelled(factor(1:40)))
  expect_length(draw_units(fit)$train, ceiling(2 * sqrt(120)))
})

test_that("intervals are narrow on 100 rows, with gross outliers too", {
  skip_on_cran()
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
  for (size in c(2, 4, 200)) {
    group <- rep(seq_len(600 / size), size)
    limits <- pointwise(quiet_fit(pair_rows(600) + cbind(group, -group), groups = group))
    expect_lt(max(abs(limits - 0.6)), 0.2)
  }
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
    each$outliers <- if (each$settings$screen) far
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
  # Clusters and groups never need all the copies.
  counted$data$cluster <- rep(1:40, 3)
  expect_length(draw_units(counted)$train, most_training)
  expect_lt(width(pointwise(counted))[[1]], 0.7)
  skip_on_cran()
  counted$data[c("cluster", "group")] <- list(NULL, rep(1, 120))
  expect_equal(unwidened_limits(counted), rep(cor(x)[1, 2], 2), tolerance = 0.03)
})

test_that("simultaneous limits share the failure probability, at any size", {
  joint <- confint(fit, "correlations")
  expect_equal(joint[, ], pointwise(fit, delta = 0.05 / 3)[, ])
  expect_equal(pointwise(fit, level = 0.8), pointwise(fit, delta = 0.2))
  expect_identical(confint(fit, "correlations", kurtosis = NULL, contamination = 0), joint)
  expect_true(all(width(joint) < width(confint(certificate(fit), "correlations")) / 2))
  expect_identical(
    confint(fit, "correlations", kurtosis = 3), confint(certificate(fit, kurtosis = 3), "cor")
  )
  skip_on_cran()
  wide <- withr::with_seed(11, quiet_fit(normal_rows(2100, diag(50))))
  expect_lt(max(width(confint(wide, "correlations"))), 0.3)
})

test_that("long work is announced before it starts, and reports its progress", {
  expect_silent(pointwise(fit))
  long <- fit
  long$cov <- diag(2000)
  expect_match(
    tryCatch(pointwise(long), message = conditionMessage), "1,999,000 correlations .* \\d+ minutes"
  )
  withr::local_options(clipcov.progress = 0)
  expect_message(pointwise(fit), "pair 3 of 3")
})

test_that("the claim names the target, and which limits hold together", {
  skip_on_cran()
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
  expect_match(claim(x, groups = rep(1:2, 60)), "differences of rows.*blocks.*given their labels")
  counted <- quiet_fit(x, frequencies = rep(1:2, 60))
  expect_no_match(printed(pointwise(counted)), "seed was chosen")
  seeded <- clipcov_control(seed = 1)
  expect_match(claim(x, frequencies = rep(1:2, 60), control = seeded), "seed was chosen")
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
  filled <- quiet_fit(replace(x, 1:5, NA), na.action = function(x) replace(x, is.na(x), 0))
  filled$bounds$refusal <- NULL
  refused(filled, "`na.action` fills in")
  expect_error(confint(filled, "correlations"), "fills in", class = "clipcov_error_certificate")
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
