# The first printout of a fit: its size, the estimate, what became of the rows, and
# how precise it is. summary() has the rest.

#' @rdname summary.clipcov_certificate
#' @export
print.clipcov <- function(x, digits = 3L, ...) {
  fit <- check_format(x)
  bound <- certificate_if_any(fit)
  say_heading(fit)
  say_estimate(fit, digits)
  basis <- if (is.null(bound$refusal)) bound$basis else claim_basis(fit)
  say_each(c(
    row_lines(fit), error_line(fit), guarantee_line(bound), claim_notes(basis),
    fit_notes(fit), pointer_line(fit)
  ))
  invisible(x)
}

# It names only what this fit can give.
pointer_line <- function(fit) {
  has_errors <- keeps_rows(fit) || !is.null(fit$moments)
  calls <- c(
    "summary()", if (has_errors && ncol(fit$cov) > 1L) "correlations()",
    if (has_errors) 'confint(method = "approximate")',
    if (is.null(fit$bounds$refusal)) "certificate()", suited_plot(fit)
  )
  paste0("More: ", paste(calls, collapse = ", "), ".")
}

suited_plot <- function(fit) {
  d <- ncol(fit$cov)
  which <- if (NROW(fit$cells) > 0L) {
    "cells"
  } else if (is.null(fit$data$x) || is.null(fit$pilots[[1L]]$core)) {
    if (d > 1L) "correlations"
  } else if (d %in% 2:printed_columns[["all"]]) {
    "pairs"
  } else if (d == 1L || was_screened(fit)) {
    "distance"
  } else {
    "correlations"
  }
  if (is.null(which)) "plot()" else sprintf('plot(which = "%s")', which)
}

# Up to the first number of columns all are printed; beyond it, the second.
printed_columns <- c(all = 8L, some = 5L)

say_heading <- function(fit) {
  d <- ncol(fit$cov)
  groups <- NROW(fit$centers)
  half_life <- fit$stream$half_life
  say(
    if (is.null(fit$stream)) "Robust covariance" else "Robust covariance of a stream",
    if (fit$settings$plain) " (as published, mean zero assumed)", ": ",
    count_of(fit$counts[["given"]], "row"),
    if (!is.null(fit$data$count)) paste(" that stand for", format_count(sum(fit$data$count))),
    ", ", count_of(d, "column"),
    if (groups > 0L) paste(",", count_of(groups, "group")),
    if (isTRUE(half_life < Inf)) paste(", half-life", format_number(half_life)),
    if (isTRUE(fit$settings$weighted)) ", weighted"
  )
}

shown_columns <- function(fit) {
  d <- ncol(fit$cov)
  seq_len(if (d <= printed_columns[["all"]]) d else printed_columns[["some"]])
}

say_estimate <- function(fit, digits) {
  d <- ncol(fit$cov)
  groups <- NROW(fit$centers)
  shown <- shown_columns(fit)
  if (groups > 0L) {
    cat("\nCentres", if (groups > 5L) " of the first 5 groups", ":\n", sep = "")
    print(utils::head(fit$centers[, shown, drop = FALSE], 5L), digits = digits)
  } else if (!fit$settings$plain) {
    cat("\nCentre", if (fit$settings$centering == "known") ", as given", ":\n", sep = "")
    print(fit$center[shown], digits = digits)
  }
  cat("\nCovariance", if (groups > 0L) " within groups", ":\n", sep = "")
  print(fit$cov[shown, shown, drop = FALSE], digits = digits)
  if (length(shown) < d) {
    say("(the first ", length(shown), " columns; `$cov` has all ", format_count(d), ")")
  }
  cat("\n")
}

# What became of the rows.
row_lines <- function(fit) {
  counts <- as.list(fit$counts)
  some <- function(count, noun, fate) if (isTRUE(count > 0)) paste(count_of(count, noun), fate)
  named <- if (is.data.frame(fit$outliers)) {
    paste("row", fit$outliers$row, "of chunk", fit$outliers$chunk)
  } else {
    row_labels(names(fit$weights), fit$outliers)
  }
  screen <- if (fit$settings$strict) "strict screen" else "outlier screen"
  # The names of a subset's rows are numbers too, and would pass for positions.
  renumbered <- all(grepl("^[0-9]+$", named)) && any(named != fit$outliers)
  c(
    if (counts$set_aside > 0 && !is.null(fit$stream)) {
      paste0(
        count_of(counts$set_aside, "row"), " set aside by the ", screen, ".", blame_sentence(fit),
        " In the latest batch: ", if (length(named) > 0L) enumerate(named, 8L) else "none", "."
      )
    } else if (counts$set_aside > 0) {
      paste0(
        count_of(counts$set_aside, "row"), " set aside by the ", screen,
        if (isTRUE(fit$settings$weighted)) {
          paste(", with", format_percent(aside_share(fit)), "of the weight")
        },
        if (renumbered) ", by row name", ": ",
        enumerate(named, if (is.data.frame(fit$outliers)) 3L else 8L), ".", blame_sentence(fit)
      )
    } else if (fit$settings$screen) {
      paste0("No row was set aside by the ", screen, ".")
    },
    some(counts$clipped, "row", "clipped: kept, but pulled in toward the centre."),
    some(counts$omitted, "row", "omitted for missing values."),
    some(counts$weightless, "row", "left out for a weight or a frequency of 0."),
    some(counts$unpaired, "row", "left out for lack of a pair."),
    some(fit$filled, "missing value", "filled in."),
    cell_lines(fit),
    if (fit$shrinkage > 0) {
      paste0("Shrunk by ", format_number(fit$shrinkage), ", on a scale of 0 to 1.")
    }
  )
}

# Printing works out standard errors from at most this many values, and not where
# cells were filled in, which takes many refits.
printed_values <- 2^22

error_line <- function(fit) {
  errors <- if (length(fit$data$x) <= printed_values && is.null(fit$filling)) {
    tryCatch(sampling_errors(fit, "variances"), clipcov_error = function(e) NULL)
  }
  if (!any(errors$estimate > 0)) {
    return(NULL)
  }
  shares <- vapply(range(errors$error[errors$estimate > 0]), format_percent, "")
  paste0(
    "Standard errors: about ", paste(unique(shares), collapse = " to "), " of a variance, ",
    if (errors$kind == "blocks of time") {
      "allowing for dependence over time."
    } else {
      paste("for independent", paste0(errors$kind, "."))
    }
  )
}

guarantee_line <- function(bound) {
  if (!is.null(bound$refusal)) {
    return(paste0("Guarantee: none, because ", bound$refusal, "."))
  }
  claim <- variance_claim(bound)
  if (!is.null(claim)) {
    c(paste("Guarantee:", claim, assumptions(bound)), outside_note(bound, directions = FALSE))
  }
}

# A note is due when over this share of the rows is set aside; when the spreads in
# a Euclidean norm differ by over this factor; and when the columns are over this
# share of the rows, which inflates the inverse by a quarter.
noted <- c(set_aside = 0.1, spread = 100, columns = 0.2)

fit_notes <- function(fit) {
  d <- ncol(fit$cov)
  spread <- sqrt(diag(fit$cov)[diag(fit$cov) > 0])
  ratio <- if (length(spread) > 0L) max(spread) / min(spread) else 1
  share <- aside_share(fit)
  c(
    if (share > noted[["set_aside"]]) {
      paste0(
        "Note: ", format_percent(share),
        if (isTRUE(fit$settings$weighted)) " of the weight was" else " of the rows were",
        " set aside. If those rows belong to your population, use ",
        if (fit$settings$strict) "the default screen." else "`screen = FALSE`."
      )
    },
    choice_notes(fit),
    cells_hint(fit),
    if (ratio > noted[["spread"]] && fit$settings$norm == "euclidean") {
      paste0(
        "Note: the columns' spreads differ by a factor of ", format_number(ratio, 2L),
        ", so the widest decide which rows are clipped. If their units differ, use ",
        "clipcov() with its default `scale`, or `scale = TRUE`."
      )
    },
    if (fit$shrinkage == 0 && d >= 5L && d > noted[["columns"]] * fit$n.obs) {
      paste0(
        "Note: with ", count_of(d, "column"), " for ", count_of(fit$n.obs, "row"), ", the ",
        "estimate's inverse is poor or missing. To invert it, use clipcov() with `shrink = TRUE`."
      )
    }
  )
}

# A fit saved by an earlier version has only its counts.
aside_share <- function(fit) {
  c(fit$aside, fit$counts[["set_aside"]] / (fit$counts[["set_aside"]] + fit$n.obs))[1L]
}

# Names up to three columns, if they are to blame for most of the rows set aside. A fit that
# keeps no rows has counted that already.
blame_sentence <- function(fit) {
  blame <- fit$blame
  if (!is.null(fit$data$x) && !is.null(fit$pilots[[1L]]$core)) {
    at <- thin(which(fit$rows$score[!is.na(fit$weights)] > 1), blamed_rows)
    x <- prepare_observations(fitted_observations(fit, at), fit$preparation, new_runtime())$x
    blame <- tabulate(blamed_columns(x, seq_along(at), new_row_pilots(fit)[[1L]]), ncol(x))
  }
  worst <- utils::head(order(-as.double(blame)), min(sum(blame >= max(blame, 1) / 4), 3L))
  if (length(blame) > 1L && sum(blame[worst]) > sum(blame) / 2) {
    paste0(" Farthest out in ", enumerate(column_labels(colnames(fit$cov), worst)), ".")
  }
}
