# A certificate in words: what is bounded, how surely, and on what assumption.

# What a claim about `fit` must say of its rows. The bounds have a screen of their own,
# which may pass rows that the fit set aside (`missed`), or fail rows that it kept (`dropped`).
# Bounds that are `differenced` come from pairs of rows within groups. A `fixed_split` is one that
# the user's seed decided, where the probability is over the split.
#
# The population's name follows from the call, not from whether some row happened to be
# incomplete or of weight 0. Two possible claims would each have their own chance to fail.
claim_basis <- function(fit) {
  settings <- fit$settings
  failed <- vapply(fit$bounds$splits, function(split) split$eligible - split$counted, 0)
  list(
    bound_screened = sum(failed) > 0, missed = sum(fit$bounds$missed),
    dropped = sum(fit$bounds$dropped), design = fit$bounds$design, unjudged = fit$bounds$unjudged,
    differenced = isTRUE(fit$bounds$differenced), fixed_split = isTRUE(settings$fixed_split),
    centering = settings$centering, screened = was_screened(fit),
    omitted = fit$counts[["omitted"]] > 0 || any(settings$na_kind %in% c("omit", "pass")),
    filled = isTRUE(fit$filled > 0), own_action = identical(settings$na_kind, "other"),
    weightless = isTRUE(settings$has_weights) ||
      is.null(settings$has_weights) && isTRUE(fit$counts["weightless"] > 0),
    chunked = is.null(fit$rows) && is.null(fit$stream), stream = !is.null(fit$stream),
    dependence = fit_dependence(fit)
  )
}

# The rows that a bound is about. Only a bound on the covariance tells clean rows
# from outliers.
population_name <- function(bound) {
  basis <- bound$basis
  if (bound$target == "clipped" && isTRUE(basis$bound_screened)) basis$screened <- TRUE
  clean <- bound$target == "covariance" && (basis$screened || bound$contamination > 0)
  own <- isTRUE(basis$own_action)
  paired <- judges_pairs(basis) || bound$target == "clipped" && basis$screened && in_pairs(basis)
  state <- if (basis$filled) "filled-in" else if (basis$omitted) "complete"
  name <- paste(collapse = " ", c(
    if (clean) "clean", if (!own) state,
    if (paired) "paired differences, over sqrt(2)," else "rows",
    if (own) "from `na.action`", if (isTRUE(basis$weightless)) "of positive weight",
    if (basis$screened) "that pass the screen"
  ))
  if (name == "rows") "all rows" else name
}

population_phrase <- function(population) paste("the", sub("^all ", "", population))

# Two rows of one far group can pass as a pair, so a screen of pairs says
# nothing about single rows.
judges_pairs <- function(basis) basis$screened && is_paired(basis)

# Whether the bounds come from differences of rows.
in_pairs <- function(basis) is_paired(basis) || isTRUE(basis$differenced)

# `bound` needs only its `target` and `population`.
target_name <- function(bound) {
  clipped <- bound$target == "clipped"
  if (bound$population == "all rows") {
    if (clipped) "the clipped covariance" else "the true covariance"
  } else {
    paste0("the ", if (clipped) "clipped ", "covariance of the ", bound$population)
  }
}

stream_caveat <- paste(
  " The target has its own centre, screen and radius, learnt from earlier rows and renewed as rows",
  "come. That screen can pass rows that the estimate set aside."
)

seed_caveat <- paste(
  " Assumes that the seed was chosen at random, without regard to the table, because the",
  "probability is over the split of its rows."
)

assumptions <- function(bound) {
  basis <- bound$basis
  opening <- paste0(
    if (length(basis$design) > 0L) {
      design_assumption(basis$design, isTRUE(basis$differenced))
    } else {
      "Assumes independent rows from one population"
    },
    if (basis$chunked) ", split into chunks without regard to their values", ".",
    if (isTRUE(basis$fixed_split)) seed_caveat,
    if (isTRUE(basis$stream)) stream_caveat
  )
  if (bound$target == "clipped") {
    return(opening)
  }
  assumed <- observation_assumptions(judges_pairs(basis), bound$kurtosis, bound$contamination)
  # The allowance keeps a decimal such as 0.19 from printing as 0.189.
  shown <- lapply(assumed, function(value) round_down(value * (1 + 1e-12)))
  paste0(
    opening, " Assumes too that ", population_phrase(bound$population), " have ",
    if (basis$centering == "known" && !basis$screened) "the stated mean and ",
    "kurtosis at most ", format_number(shown$kurtosis), " in every direction, and that ",
    if (basis$screened) "those that pass include " else "there are ",
    if (assumed$share > 0) paste("at most", format_percent(shown$share, 3L)) else "no",
    " outliers."
  )
}

# `design` names those of "weights", "groups" and "clusters" that the bounds allow for.
design_assumption <- function(design, differenced) {
  target <- c(
    weights = "weighs rows by their case weights",
    groups = paste(
      "is within groups,",
      if (differenced) "from random pairs of a group's rows" else "about centres from training rows"
    ),
    clusters = if (!"weights" %in% design) "weighs rows equally, not clusters"
  )
  paste0(
    "That target averages expected values over the ", if (differenced) "pairs" else "rows",
    " that the bound judged, and ",
    paste(target[names(target) %in% design], collapse = ", and "), ". Assumes independent ",
    if ("clusters" %in% design) "clusters" else "rows", ", given the ",
    paste(sub("clusters", "rows' cluster labels", design, fixed = TRUE), collapse = " and ")
  )
}

clipped_caveat <- function(bound) {
  bound$target <- "covariance"
  bound$population <- population_name(bound)
  alike <- length(bound$basis$design) == 0L
  paste0(
    '"Clipped" means that far rows are screened and pulled in. The clipped covariance is then ',
    if (isTRUE(bound$basis$differenced)) {
      "half the mean expected outer product of the judged pairs' differences"
    } else {
      paste(
        if (alike) "the population's mean" else "the judged rows' mean expected",
        "outer product about the bound's own centre"
      )
    },
    ". On skewed or heavy-tailed columns it can be far below the population's covariance.",
    if (alike && !isTRUE(bound$basis$stream)) {
      paste0(" State a `kurtosis` to bound ", target_name(bound), ".")
    }
  )
}

dependence_phrases <- c(
  ordered = "they are a time series",
  serial = "large ones come together in the order given",
  copied = "many are exact copies of others"
)

# What the data say against a claim, a note in each string.
claim_notes <- function(basis) {
  c(
    if (basis$filled) {
      paste(
        "Note: missing values were filled in. This is a claim about the filled-in",
        "data, not about the values that were missing."
      )
    },
    screens_note(basis),
    if (isTRUE(basis$unjudged > 0)) {
      unjudged <- if (isTRUE(basis$differenced)) "that found no pair." else "of small groups."
      paste("Note: the guarantee leaves out", count_of(basis$unjudged, "row"), unjudged)
    },
    if (length(basis$dependence) > 0L) {
      paste0(
        "Note: the rows may not be independent: ",
        paste(dependence_phrases[basis$dependence], collapse = ", and "),
        ". If they are not, no stated probability or error holds."
      )
    },
    if (!is.null(basis$own_kurtosis)) {
      paste0(
        "Note: the kept rows' own kurtosis is ", format_number(basis$own_kurtosis),
        " in some direction, which is above the stated value."
      )
    }
  )
}

screens_note <- function(basis) {
  unit <- if (in_pairs(basis)) "pair" else "row"
  differences <- c(
    if (isTRUE(basis$missed > 0)) {
      paste("passed", count_of(basis$missed, unit), "that the estimate set aside")
    },
    if (isTRUE(basis$dropped > 0)) {
      paste("failed", count_of(basis$dropped, unit), "that the estimate kept")
    }
  )
  if (length(differences) > 0L) {
    paste0(
      "Note: the guarantee has a screen of its own, which ",
      paste(differences, collapse = ", and "), ". Its target follows that screen."
    )
  }
}

# Up to this many columns, a note also looks for other directions than the columns.
most_compared_columns <- 200L

# A note if the estimate is not between the bounds, or NULL. It need not be: it is
# clipped less than the target, and may be shrunk.
outside_note <- function(bound) {
  variances <- diag(bound$cov)
  outside <- which(variances < diag(bound$lower) | variances > diag(bound$upper))
  if (length(outside) > 0L) {
    return(paste0(
      "Note: the estimate lies outside the certified limits for the variance of ",
      enumerate(column_labels(colnames(bound$cov), outside)), "."
    ))
  }
  exceeds <- function(high, low) {
    size <- sqrt(pmax(variances, abs(diag(high - low)), .Machine$double.xmin))
    gap <- (high - low) / size / rep(size, each = nrow(low))
    all(is.finite(high)) && min(eigenvalues(gap)) < -1e-9
  }
  if (length(variances) <= most_compared_columns &&
    (exceeds(bound$upper, bound$cov) || exceeds(bound$cov, bound$lower))) {
    "Note: in some direction, the estimate lies outside `lower` and `upper`."
  }
}

# Limits say something of a standard deviation if both are within this factor of its estimate.
useful_factor <- 2

# The limits that `bound` puts on each standard deviation in `cov`, and whether they are `useful`.
sd_limits <- function(bound, cov) {
  sd <- sqrt(diag(cov, names = FALSE))
  lower <- sqrt(pmax.int(diag(bound$lower, names = FALSE), 0))
  upper <- sqrt(diag(bound$upper, names = FALSE))
  useful <- sd > 0 & lower >= sd / useful_factor & upper <= sd * useful_factor
  list(sd = sd, lower = lower, upper = upper, useful = useful)
}

# A fit's guarantee in a line. It is NULL unless it says something of every column that varies,
# and where the rows speak against its assumption. `basis` is from claim_basis().
guarantee_line <- function(fit, basis) {
  if (!is.null(fit$bounds$refusal) || length(basis$dependence) > 0L || basis$filled) {
    return(NULL)
  }
  limits <- sd_limits(fit$bounds, fit$cov)
  varies <- limits$sd > 0
  if (!any(varies) || !all(limits$useful[varies])) {
    return(NULL)
  }
  given <- setdiff(basis$design, "clusters")
  paste0(
    "Certified at ", format_confidence(fit$delta), " for independent ",
    if ("clusters" %in% basis$design) "clusters" else "rows",
    if (length(given) > 0L) paste(", given the", paste(given, collapse = " and ")),
    if (basis$chunked) ", chunked without regard to their values",
    if (basis$fixed_split) ", and a seed chosen at random", ": clipped sds",
    if (basis$omitted) " of complete rows", " are ",
    format_down(min((limits$lower / limits$sd)[varies]), 2L), " to ",
    format_up(max((limits$upper / limits$sd)[varies]), 2L), " times `sd`",
    if (!all(varies)) ", constant columns aside", "."
  )
}

# The certificate of a fit or a certificate. A fit that has none gets a stand-in
# with its `refusal`, unless `...` asks for a particular one.
certificate_if_any <- function(object, ...) {
  if (is.null(object$bounds$refusal) || ...length() > 0L) {
    return(as_certificate(object, ...))
  }
  list(
    refusal = object$bounds$refusal, cov = object$cov, n.obs = object$n.obs,
    target = NA_character_, population = NA_character_, radius = NA_real_,
    envelope = NA_real_, delta = object$delta, basis = list(shrunk = object$shrinkage > 0)
  )
}

refusal_claim <- function(bound) paste0("There is no certificate, because ", bound$refusal, ".")

joint_claim <- function(bound, quantities) {
  if (!is.null(bound$refusal)) {
    return(refusal_claim(bound))
  }
  paste(collapse = " ", c(
    paste0(
      "With probability at least ", format_confidence(bound$delta),
      if (isTRUE(bound$basis$stream)) ", at every update at once",
      ", all these limits hold for the ", quantities, " of ", target_name(bound), "."
    ),
    assumptions(bound), claim_notes(bound$basis)
  ))
}

approximate_pointer <- paste(
  '`confint(fit, method = "approximate")` gives narrower intervals, which carry no',
  "guarantee."
)
