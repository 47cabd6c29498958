# Certificates with weights, groups and clusters: Rscript bench/designs.R [part] [runs] [seed]
# The parts are coverage and width.

source("bench/common.R")
source("bench/parts.R")
source("bench/exact.R")
study <- new_study(runs = 1000, seed = 60000)

# Each row has a `kind`, which scales its law, so that the units are not alike. The rows of a
# cluster are copies, which is the strongest dependence there is.
sized <- rep(1:400, rep(c(1, 9), 200))
designs <- list(
  "weights 1 and 4" = list(kind = rep(1:2, 1000), weights = rep(c(1, 4), 1000)),
  "5 groups" = list(kind = rep(1:5, 400), groups = rep(1:5, 400)),
  "100 groups" = list(kind = rep(1:5, 400), groups = rep(1:100, 20)),
  "100 groups, weights" = list(
    kind = rep(1:2, 1000), groups = rep(1:100, 20), weights = rep(c(1, 4), 1000)
  ),
  "clusters of 10" = list(kind = rep(1, 4000), cluster = rep(1:400, each = 10)),
  "clusters of 1 and 9" = list(kind = 2 - sized %% 2, cluster = sized),
  "all three" = list(
    kind = 1 + sized %% 3, weights = 1 + sized %% 3, groups = 1 + sized %% 3, cluster = sized
  )
)

# What the bounds judge: the `rows` behind the observations, their values `x`, and for each kind
# their law. Many groups give differences of pairs, and a pair's two rows are of one kind.
judged_units <- function(fit, x, design, model) {
  rows <- which(fit$rows$fold == 2)
  if (isTRUE(fit$bounds$differenced)) {
    pairs <- clipcov:::group_pairs(design$groups, rows, fit$settings$seed, 1L)
    x <- (x[pairs[1, ], , drop = FALSE] - x[pairs[2, ], , drop = FALSE]) / sqrt(2)
    return(list(rows = pairs[1, ], x = x, law = model$differences))
  }
  list(rows = rows, x = x[rows, , drop = FALSE], law = model)
}

# The target of Theorem 5: each kind's clipped covariance, by its weight among the judged
# observations that pass.
design_target <- function(fit, x, design, model) {
  split <- fit$bounds$splits[[1]]
  units <- judged_units(fit, x, design, model)
  case <- if (is.null(design$weights)) 1 else design$weights[units$rows]
  parts <- lapply(unique(design$kind), function(kind) {
    center <- if (is.null(split$centers)) 0 * x[1, ] else split$centers[as.character(kind), ]
    passes <- split_verdicts(split, sweep(units$x, 2, center))$passes
    mass <- sum(case * passes * (design$kind[units$rows] == kind))
    own <- exact_targets(fit, sweep(sqrt(kind) * units$law$support, 2, center), units$law$mass)
    list(mass = mass, sum = if (mass > 0) mass * own$clipped else 0)
  })
  Reduce(`+`, lapply(parts, `[[`, "sum")) / sum(vapply(parts, `[[`, 0, "mass"))
}

tight <- c("sparse signs", "two points, 2% rare", "basis vectors, d = 10", "coarse, far outliers")
run_part(study, "coverage", cells_of(design = names(designs), law = tight), function(design, law) {
  design <- designs[[design]]
  model <- c(laws[[law]], list(differences = differences(laws[[law]])))
  unit <- if (is.null(design$cluster)) seq_along(design$kind) else design$cluster
  failures <- rowSums(replicate(study$runs, {
    x <- draw_from(model, max(unit))[unit, , drop = FALSE] * sqrt(design$kind)
    fit <- suppressWarnings(do.call(clipcov, c(list(x), design[names(design) != "kind"])))
    target <- design_target(fit, x, design, model)
    fit$data <- NULL
    c(misses(certificate(fit), target), misses(certificate(fit, delta = 0.5), target))
  }))
  cbind("failures at 0.05" = failures[1], "failures at 0.5" = failures[2])
})

# Mean radii of 20 samples of 4,000 Gaussian rows, over the covariance's norm. Clusters of 10
# carry half of the variance.
run_part(study, "width", cells_of(rho = c(0, 0.6)), function(rho) {
  sigma <- rho^abs(outer(1:4, 1:4, "-"))
  t(rowMeans(replicate(20, {
    radius <- function(...) certificate(clipcov(...))$radius / operator_norm(sigma)
    x <- simulate_rows(4000, sigma)
    id <- rep(1:400, each = 10)
    c(
      plain = radius(x), "5 groups" = radius(x + 1:5, groups = rep(1:5, 800)),
      "400 groups" = radius(x + id, groups = id),
      "weights from 1 to 4" = radius(x, weights = runif(4000, 1, 4)),
      "400 clusters" = radius((x + simulate_rows(400, sigma)[id, ]) / sqrt(2), cluster = id)
    )
  })))
})
