# Correlations by betting (cert-betting.R) as a result of confint(): when they serve, and
# what they claim.

# A pair takes as long as its observations and `pair_overhead` more, at about this many a second.
pair_overhead <- 2500
betting_rate <- 6e6

# Whether certified correlations come from bets. Neither the data's values nor their size
# decides that: in bench/betting.R the bets are narrower than the certificate at every size.
uses_bets <- function(object, simultaneous, ..., kurtosis = NULL, contamination = 0) {
  if (!inherits(object, "clipcov") || !is.null(kurtosis) || !isTRUE(contamination == 0)) {
    return(FALSE)
  }
  check_flag(simultaneous, "simultaneous")
  if (!is.null(object$filling) || isTRUE(object$filled > 0)) {
    abort(
      "certificate", "This fit has no certified correlations, because ",
      if (is.null(object$filling)) "its `na.action`" else "`na.pass` or `cells = TRUE`",
      " fills in cells from other rows, which leaves the rows dependent. Refit with ",
      '`na.action = na.omit` and `cells = FALSE`, or use `method = "approximate"`.'
    )
  }
  has_rows <- !is.null(object$data$x) && is.null(object$stream)
  if (!has_rows && !simultaneous) {
    abort(
      "certificate", "This fit has no certified correlations with `simultaneous = FALSE`, because ",
      "it does not hold its rows: it is chunked or a stream, was saved by version 0.1.0, or had ",
      "its `data` removed. Refit it with clipcov(), or leave `simultaneous` out."
    )
  }
  has_rows
}

betting_delta <- function(fit, level, ..., delta = NULL) {
  check_dots(list(...), c("kurtosis", "contamination"))
  failure_probability(level, delta, fit$delta)
}

betting_intervals <- function(fit, delta, simultaneous) {
  draw <- draw_units(fit)
  announce_bets(choose(ncol(fit$cov), 2), nrow(draw$x))
  pairs <- column_pairs(fit$cov)
  each <- if (simultaneous) delta / nrow(pairs) else delta
  found <- betting_limits(fit, pairs, draw, each, new_progress())
  limits <- new_limits(
    pair_correlations(fit$cov, pairs), found[, "lower"], found[, "upper"], rownames(pairs)
  )
  # The certificate's screen and its pairing of rows play no part.
  basis <- claim_basis(fit)
  basis[c("bound_screened", "differenced", "missed", "dropped", "unjudged")] <- NULL
  basis[c("centering", "screened")] <- list("estimated", fit$settings$screen)
  about <- list(target = "clipped", basis = basis)
  about$population <- population_name(about)
  noun <- if (is.null(fit$data$group)) "row" else "difference"
  if (noun != "row") about$population <- sub("rows", "differences of rows", about$population)
  certified_intervals(
    limits, betting_claim(fit, about, draw, delta, simultaneous), about,
    any_empty(limits, "correlations"),
    betting_notes(found[, "set_aside"], rownames(pairs), count_of(sum(draw$copies), noun))
  )
}

announce_bets <- function(pairs, rows) {
  minutes <- pairs * (rows + pair_overhead) / betting_rate / 60
  if (minutes > 2) {
    message(
      "Certifying ", count_of(pairs, "correlation"), " will take about ",
      count_of(signif(minutes, 1L), "minute"), ". For quick limits, fit fewer columns, or use ",
      '`method = "approximate"` or the far wider `confint(certificate(fit), "correlations")`.'
    )
  }
}

betting_claim <- function(fit, about, draw, delta, simultaneous) {
  has <- function(field) !is.null(fit$data[[field]])
  source <- if (has("cluster")) "cluster" else "row"
  unit <- if (has("group")) "block" else source
  learnt <- c(if (is.null(draw$center)) "centre", if (about$basis$screened) "screen", "ellipse")
  fixed <- has("count") && !isTRUE(fit$settings$drawn_seed)
  paste(collapse = " ", c(
    paste0(
      "With probability at least ", format_confidence(delta), ", ",
      if (simultaneous) "all intervals hold together, each" else "each interval holds on its own,",
      " for its pair's clipped correlation: that of the population's second moments about ",
      if (has("group")) "0" else if (is.null(draw$center)) "a centre" else "the stated centre",
      ", over ", population_phrase(about$population), ", with far ", unit,
      "s pulled in to an ellipse. Each pair learnt its own ",
      sub(",([^,]*)$", " and\\1", toString(learnt)), " from ",
      count_of(draw$size, paste("training", unit)), ", so this is not certificate()'s target."
    ),
    if (has("group")) {
      paste0(
        "Differences are within a group, and within a block of up to ",
        if (has("cluster")) "2 clusters" else count_of(block_rows, "row"),
        ". A group counts by its judged blocks."
      )
    },
    if (has("case")) {
      "Rows count by their weights, which must be drawn with them, but a heavy row is pulled in."
    },
    if (unit == "cluster") "A cluster counts by its rows, but a large one is pulled in.",
    paste0(
      "Assumes independent ", source,
      if (has("group")) "s, given their labels." else "s from one population."
    ),
    if (fixed) trimws(seed_caveat),
    claim_notes(about$basis)
  ))
}

# `set_aside` is NA for a pair that has no ellipse. `judged` counts the observations in words.
betting_notes <- function(set_aside, names, judged) {
  most <- which.max(set_aside)
  c(
    if (any(set_aside[most] > 0)) {
      paste0(
        "The screen of ", names[most], " set aside ", format_count(set_aside[most]), " of the ",
        judged, " that it judged", if (length(names) > 1L) ", and no pair's set aside more", "."
      )
    },
    if (anyNA(set_aside)) {
      paste0(
        "The training rows were too few, or showed no spread, for ",
        enumerate(names[is.na(set_aside)]), "."
      )
    }
  )
}
