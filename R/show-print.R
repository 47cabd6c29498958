# The first printout of a fit: its size, the estimate, what became of the rows, and
# how precise it is. summary() has the rest.

#' @rdname summary.clipcov_certificate
#' @export
print.clipcov <- function(x, digits = 3L, ...) {
  fit <- check_format(x)
  bound <- certificate_if_any(fit)
  say_fit(fit, digits)
  basis <- if (is.null(bound$refusal)) bound$basis else claim_basis(fit)
  say_each(c(
    error_line(fit), guarantee_line(bound), claim_notes(basis),
    fit_notes(fit), pointer_line(fit)
  ))
  invisible(x)
}

# It names only what this fit can give.
pointer_line <- function(fit) {
  has_errors <- keeps_rows(fit) || !is.null(fit$moments)
  calls <- c(
    "summary()", if (has_errors) 'confint(method = "approximate")',
    if (is.null(fit$bounds$refusal)) "certificate()", "plot()"
  )
  paste0("More: ", paste(calls, collapse = ", "), ".")
}

# Up to the first number of columns all are printed; beyond it, the second.
printed_columns <- c(all = 8L, some = 5L)

say_fit <- function(fit, digits) {
  d <- ncol(fit$cov)
  groups <- NROW(fit$centers)
  say(
    "Robust covariance", if (fit$settings$plain) " (as published, mean zero assumed)", ": ",
    count_of(fit$counts[["given"]], "row"), ", ", count_of(d, "column"),
    if (groups > 0L) paste(",", count_of(groups, "group")),
    if (isTRUE(fit$settings$weighted)) ", weighted"
  )
  shown <- seq_len(if (d <= printed_columns[["all"]]) d else printed_columns[["some"]])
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
  say_each(row_lines(fit))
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
  # The names of a subset's rows are numbers too, and would pass for positions.
  renumbered <- all(grepl("^[0-9]+$", named)) && any(named != fit$outliers)
  c(
    if (counts$set_aside > 0) {
      paste0(
        count_of(counts$set_aside, "row"), " set aside by the outlier screen",
        if (renumbered) ", by row name", ": ",
        enumerate(named, if (is.data.frame(fit$outliers)) 3L else 8L), "."
      )
    } else if (fit$settings$screen) {
      "No row was set aside by the outlier screen."
    },
    some(counts$clipped, "row", "clipped: kept, but pulled in toward the centre."),
    some(counts$omitted, "row", "omitted for missing values."),
    some(counts$weightless, "row", "left out for a weight of 0."),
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
        "Note: ", format_percent(share), " of the rows were set aside.", difference_sentence(fit),
        " If they belong to your population, use `screen = FALSE`."
      )
    },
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

aside_share <- function(fit) fit$counts[["set_aside"]] / (fit$counts[["set_aside"]] + fit$n.obs)

# About this many of the rows set aside show in which columns they differ.
compared_rows <- 200L

# A sentence that names those columns. A chunked fit stores them.
difference_sentence <- function(fit) {
  columns <- fit$differing
  if (!is.null(fit$data$x)) {
    at <- thin(which(fit$rows$score[!is.na(fit$weights)] > 1), compared_rows)
    columns <- differing_columns(fit, fitted_observations(fit, at))
  }
  if (length(columns) > 0L && ncol(fit$cov) > 1L) {
    paste0(" They differ most in ", enumerate(column_labels(colnames(fit$cov), columns)), ".")
  }
}

# The positions of up to three columns in which the `rows` are farthest out.
differing_columns <- function(fit, rows) {
  away <- apply(abs(centred_rows(fit, rows)), 2L, stats::quantile, 0.75, na.rm = TRUE, type = 1L)
  away <- away / sqrt(diag(fit$cov))
  unname(farthest_rows(away >= max(away, 0, na.rm = TRUE) / 2, away, 3L))
}
