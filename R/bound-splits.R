# The splits behind a certificate: rows that train, and a fold of other rows to be judged. The
# proofs rest on that separation.
#
# A split has
#   fold       the fold that it certifies
#   pilot      what its training rows gave (step-train.R)
#   shared     whether that is the pilot by which the estimate judges the fold
#   tuning     the choices of bound-tune.R
#   budget     for those: the `count` of rows to be judged, and the number of `options` among which
#              the failure probability is divided
#   surcharge  -log of the share of an option's failure probability that its cut gets
# One that is not shared also has its `train` rows in the sample or, with groups, in its `own`
# matrix (bound-groups.R).

# What the bounds add to a plan: the reason for a `refusal`, or NULL; which of "weights", "groups"
# and "clusters" are in their `design`; whether groups are `differenced`; and about what each fold's
# shares add up to, its `mass`.
bound_plan <- function(sample, settings) {
  data <- sample$data
  design <- c(
    weights = sample$weighted, groups = !is.null(data$group), clusters = !is.null(data$cluster)
  )
  differenced <- design[["groups"]] && too_many_centres(sample)
  share <- mean(multiply(1, data$share[sample$rows]))
  list(
    refusal = refusal_reason(sample, design, differenced, settings), design = names(design)[design],
    differenced = differenced,
    mass = pmax.int(sample$sizes * share / (1 + differenced), 1)
  )
}

# Why the proofs do not cover these rows, or NULL if they do. Of the groups and clusters it looks at
# the labels, never at the rows' values.
refusal_reason <- function(sample, design, differenced, settings) {
  if (!is.null(settings$refusal)) {
    settings$refusal
  } else if (settings$cells) {
    "bad cells are found and filled in by a model of the very rows that would be certified"
  } else if (!is.null(sample$preparation$cells)) {
    "missing cells were filled in, and a bound on filled-in rows is none on the true covariance"
  } else if (sample$counts[["filled"]] > 0) {
    filled_refusal
  } else if (any(design[c("groups", "clusters")])) {
    design_refusal(sample, design[["clusters"]], differenced, settings)
  }
}

filled_refusal <- paste(
  "`na.action` filled in missing values, and a bound on filled-in rows is none on the true",
  "covariance"
)

design_refusal <- function(sample, clustered, differenced, settings) {
  if (!settings$block) {
    "groups and clusters need the default `folds` and `refit`, so that some rows only train"
  } else if (clustered && isTRUE(sample$chunked)) {
    "a cluster may span chunks"
  } else if (differenced && (clustered || !is.null(sample$data$count) && !sample$whole)) {
    "the groups are too many to take centres from training rows, and these rows cannot be paired"
  } else if (spare_training(sample, differenced) < 4L || length(sample$sizes) < 2L) {
    "too few clusters or rows are left to train on some and judge the others"
  }
}

# The splits of a refit whose estimate has this `pilot`: none if the certificate is refused.
train_splits <- function(sample, pilot, plan, settings) {
  folds <- if (settings$block) 2L else seq_along(plan$sizes)
  # The estimate's group centres come from judged rows too, so they cannot serve the bounds.
  shared <- settings$block && all(sample$data$fold[sample$rows] == 1L) && !"groups" %in% plan$design
  lapply(folds[is.null(plan$refusal)], function(fold) {
    if (shared) {
      shared_split(fold, pilot, sample, plan, settings)
    } else {
      own_split(fold, sample, plan, settings)
    }
  })
}

new_split <- function(fold, shared, plan, settings) {
  # A cross-fitted estimate may take any level, and its bounds follow it.
  options <- (length(plan$sizes) - settings$block) * if (settings$refit) 1L else length(plan$grid)
  list(fold = fold, shared = shared, budget = list(count = plan$mass[fold], options = options))
}

shared_split <- function(fold, pilot, sample, plan, settings) {
  split <- c(new_split(fold, TRUE, plan, settings), list(pilot = pilot, surcharge = 0))
  tune_split(split, sample$data$x, pilot$passing, settings)
}

own_split <- function(fold, sample, plan, settings) {
  split <- new_split(fold, FALSE, plan, settings)
  split$train <- other_folds(fold, sample, settings)
  if ("groups" %in% plan$design) {
    split <- group_split(split, sample$uncentred, plan$differenced, settings)
  }
  x <- training_matrix(split, sample)
  split$pilot <- train_on(x, split$train, settings, list(
    center = plan$center, gamma = plan$grid, estimates = FALSE, held_out = TRUE,
    judged = plan$sizes[fold] / (1 + plan$differenced)
  ))
  split$surcharge <- if (has_ladder(split)) -log(own_cut_share) else 0
  tune_split(split, x, split$pilot$passing, settings)
}

training_matrix <- function(split, sample) if (is.null(split$own)) sample$data$x else split$own
