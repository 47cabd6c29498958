# The printed notes on a fit. Each says what was seen, and gives one call to make next.

# A note is due when over this share of the rows is set aside; when the spreads in
# a Euclidean norm differ by over this factor; and when the columns are over this
# share of the rows, which inflates the inverse by a quarter.
noted <- c(set_aside = 0.1, spread = 100, columns = 0.2)

# Printing reads the rows again only if they have at most this many values.
printed_values <- 2^22

can_reread <- function(fit) !is.null(fit$data$x) && length(fit$data$x) <= printed_values

# The notes that need no refit, the most important first. `plain` is from plain_sds(), `far` from
# far_rows(), and `basis` from claim_basis().
fit_notes <- function(fit, plain, far, basis) {
  singular <- ncol(fit$cov) >= fit$n.obs
  notes <- c(
    unseen_note(fit), if (singular) inverse_note(fit), units_note(fit), lost_variance(fit),
    loss_note(fit, plain), cells_hint(fit, far), far_note(fit, far$kept),
    if (!singular) inverse_note(fit), dependence_note(basis$dependence)
  )
  sprintf("Note: %s.", notes)
}

# Another answer matters if it moves a variance by half, and by four standard errors of a
# Gaussian variance from this many `rows`.
mattering_factor <- function(rows) 1 + max(0.5, 4 * sqrt(2 / rows))

# The standard deviations of all the rows, or NULL. Most fits need only one pass for them.
plain_sds <- function(fit) {
  if (!can_reread(fit)) {
    return(NULL)
  }
  data <- fit$data
  if (is.null(data$count) && is.null(data$group)) {
    ones <- rep(1, nrow(data$x))
    mass <- multiply(ones, data$case) / sum(multiply(ones, data$case))
    # About a value of its own, a constant column is exactly 0.
    z <- data$x - tcrossprod(ones, data$x[which.max(mass), ])
    squares <- pmax.int(mass %*% z^2 - (mass %*% z)^2, 0) / (1 - sum(mass^2))
    if (all(is.finite(squares))) {
      return(sqrt(squares))
    }
  }
  rows <- checked_rows(replace(fit, "cells", list(NULL)))
  plain_spreads(rows, rows$case)
}

# How the `other` standard deviations differ from the fit's in this `direction`, if that matters.
other_answer <- function(fit, other, direction) {
  sd <- sqrt(diag(fit$cov, names = FALSE))
  ratio <- (other / sd)^direction
  moved <- which(ratio^2 > mattering_factor(fit$n.obs))
  j <- which.max(ratio)
  if (length(moved) > 0L) {
    paste0(
      "the sd of ", quoted_columns(fit, j), " would be ", to_precision(other[j], sd[j]), ", not ",
      to_precision(sd[j], sd[j]), likewise(fit, setdiff(moved, j))
    )
  }
}

likewise <- function(fit, at) {
  if (length(at) == 1L) {
    paste0("; ", quoted_columns(fit, at), " likewise")
  } else if (length(at) > 1L) {
    paste0("; ", format_count(length(at)), " more columns likewise")
  }
}

# What the screen and the clipping took.
loss_note <- function(fit, plain) {
  settings <- fit$settings
  share <- aside_share(fit)
  moved <- if (!settings$plain && NROW(fit$cells) == 0L) other_answer(fit, plain, 1)
  seen <- if (share > noted[["set_aside"]]) {
    whole <- if (isTRUE(settings$weighted)) "weight was" else "rows were"
    paste(format_percent(share), "of the", whole, "set aside")
  } else if (!is.null(moved)) {
    paste("if far rows counted in full,", moved)
  }
  if (!is.null(seen) && settings$screen) {
    paste0(seen, ". If every row is valid, use `screen = FALSE`")
  } else if (!is.null(seen)) {
    paste0(seen, ". The wildest values are still pulled in; `cov()` keeps them whole")
  }
}

# The far rows that were `kept`, if they raise a variance by half.
far_note <- function(fit, kept) {
  if (length(kept) == 0L || !can_reread(fit) || !fit$settings$screen || fit$settings$strict) {
    return(NULL)
  }
  design <- row_design(fit)
  at <- match(kept, design$given)
  mass <- design$case[at] / sum(design$case[design$weight > 0])
  squares <- pulled_rows(fit, at, design$weight[at] * mass * fit$inflation)^2
  share <- colSums(squares, na.rm = TRUE) / diag(fit$cov)
  j <- which.max(replace(share, !is.finite(share), 0))
  if (isTRUE((1 - share[j]) * mattering_factor(Inf) < 1 - sum(mass))) {
    paste0(
      "the far rows that were kept hold ", round(100 * min(share[j], 0.99)),
      "% of the variance of ", quoted_columns(fit, j), ". If they are ",
      if (min(fit$data$x[, j], na.rm = TRUE) > 0) "a long tail, take logarithms; if ",
      'errors, use `screen = "strict"`'
    )
  }
}

units_note <- function(fit) {
  variances <- if (fit$settings$norm == "euclidean") diag(fit$cov)[diag(fit$cov) > 0]
  ratio <- if (length(variances) > 0L) sqrt(max(variances)) / sqrt(min(variances)) else 1
  if (ratio > noted[["spread"]]) {
    paste0(
      "the columns' spreads differ by a factor of ", format_number(ratio, 2L), ", so the widest ",
      "decide which rows are clipped. If their units differ, use clipcov() without `scale`"
    )
  }
}

inverse_note <- function(fit) {
  d <- ncol(fit$cov)
  if (fit$shrinkage == 0 && d >= 5L && d > noted[["columns"]] * fit$n.obs) {
    paste0(
      "with ", count_of(d, "column"), " for ", count_of(fit$n.obs, "row"), ", the matrix has ",
      if (d >= fit$n.obs) "no" else "a poor", " inverse. If you need one, use ",
      if (fit$settings$plain) "clipcov() with ", "`shrink = TRUE`"
    )
  }
}

# Rows that only follow their neighbours are most often sorted, and the claims note that.
dependence_note <- function(signs) {
  advice <- c(
    ordered = 'For intervals, use `confint(fit, method = "approximate")`',
    copied = "If they repeat one observation, remove them with `unique()`"
  )
  sign <- names(advice)[names(advice) %in% signs][1L]
  if (!is.na(sign)) {
    paste0("the rows may not be independent: ", dependence_phrases[[sign]], ". ", advice[[sign]])
  }
}

# The notes that sort or refit the rows, which only a summary has.
choice_notes <- function(fit) {
  if (!can_reread(fit) || fit$settings$plain) {
    return(NULL)
  }
  checks <- variance_checks(fit)
  fewer <- other_answer(fit, checks$sd_fewer, -1)
  few <- which(checks$concentrated)
  j <- few[which.max(checks$far_share[few])]
  sprintf("Note: %s.", c(
    if (!is.null(fewer)) {
      paste0("more rows were nearly set aside. Without them, ", fewer, ". See variance_checks()")
    },
    if (length(few) > 0L && !fit$settings$strict) {
      paste0(
        "a tenth of the rows hold ", format_percent(checks$far_share[j]), " of the variance of ",
        quoted_columns(fit, j), ", led by ",
        enumerate(row_labels(names(fit$weights), checks$far_rows[[j]])),
        likewise(fit, setdiff(few, j)), ". If the column is skewed, try its logarithm"
      )
    }
  ))
}
