# The first printout of a fit: the estimate, what became of the rows, and what to do next.
# summary() has the rest.

# A printout has at most this many lines and notes, and it and a summary this many columns.
print_room <- c(lines = 25L, notes = 2L, columns = 12L, summary = 20L)

#' @rdname summary.clipcov_certificate
#' @export
print.clipcov <- function(x, digits = 3L, ...) {
  fit <- check_format(x)
  plain <- plain_sds(fit)
  far <- far_rows(fit)
  basis <- claim_basis(fit)
  guarantee <- guarantee_line(fit, basis)
  heading <- wrap(heading_line(fit))
  rows <- wrap(c(far_lines(fit, far, 2L), count_line(fit), cell_line(fit)))
  ending <- wrap(c(guarantee, pointer_line(fit, !is.null(guarantee))))
  # The table has a header, a caption and two blank lines. Notes leave it three columns.
  room <- print_room[["lines"]] - length(c(heading, rows, ending)) - 4L
  notes <- lapply(utils::head(fit_notes(fit, plain, far, basis), print_room[["notes"]]), wrap)
  notes <- unlist(notes[cumsum(lengths(notes)) <= room - min(ncol(fit$cov), 3L)])
  most <- min(max(room - length(notes), 1L), print_room[["columns"]])
  table <- estimate_table(fit, plain, most, check_digits(digits))
  writeLines(c(heading, "", table, "", rows, notes, ending))
  invisible(x)
}

check_digits <- function(digits) min(check_count(digits, "digits"), 15L)

heading_line <- function(fit) {
  groups <- NROW(fit$centers)
  half_life <- fit$stream$half_life
  paste0(
    "Robust covariance", if (!is.null(fit$stream)) " of a stream",
    if (fit$settings$plain) " (as published, mean zero assumed)", ": ",
    count_of(fit$counts[["given"]], "row"),
    if (!is.null(fit$data$count)) paste(" that stand for", format_count(sum(fit$data$count))),
    ", ", count_of(ncol(fit$cov), "column"),
    if (groups > 0L) paste(",", count_of(groups, "group")),
    if (isTRUE(half_life < Inf)) paste(", half-life", format_number(half_life)),
    if (isTRUE(fit$settings$weighted)) ", weighted",
    if (fit$shrinkage > 0) ", shrunk", " (the matrix is in $cov). It estimates ", estimand(fit), "."
  )
}

# Lines for at most `most` columns: each one's mean, its standard deviation beside the `plain`
# one, and as many of its correlations as the width allows.
estimate_table <- function(fit, plain, most, digits) {
  d <- ncol(fit$cov)
  at <- seq_len(min(d, most))
  sd <- sqrt(diag(fit$cov, names = FALSE)[at])
  column <- function(title, values) align(c(title, to_precision(values[at], sd, digits)))
  centre <- if (fit$settings$centering == "known") "given mean" else "mean"
  lines <- do.call(paste, c(sep = "  ", Filter(length, list(
    align(c("", brief(column_names(fit$cov)[at])), left = TRUE),
    if (is.null(fit$centers) && !fit$settings$plain) column(centre, fit$center),
    column("sd", sd), if (!is.null(plain)) column("plain sd", plain)
  ))))
  places <- max(digits - 1L, 1L)
  across <- min(length(at), max((text_width() - nchar(lines[1L]) - 1L) %/% (places + 4L), 1L))
  if (length(at) > 1L) {
    r <- correlation_matrix(fit$cov[at, at])[, seq_len(across), drop = FALSE]
    r[] <- ifelse(upper.tri(r), "", sprintf("%*s", places + 4L, decimals(r, places)))
    lines <- paste(lines, c("  correlations", apply(r, 1L, paste, collapse = "")))
  }
  c(lines, if (length(at) < d) {
    paste0("(", length(at), " of ", count_of(d, "column"), "; $cov and $cor have all)")
  } else if (across < d - 1L) {
    "($cor has the other correlations)"
  })
}

# The rows that were never fitted, and the values that were made up.
count_line <- function(fit) {
  counts <- c(fit$counts, filled = fit$filled)
  some <- function(name, noun, fate) {
    if (isTRUE(counts[name] > 0)) paste(count_of(counts[[name]], noun), fate)
  }
  parts <- c(
    some("omitted", "row", "omitted for missing values"),
    some("weightless", "row", "left out for a weight or a frequency of 0"),
    some("unpaired", "row", "left out for lack of a pair"),
    some("filled", "missing value", "filled in"), some("missing", "missing cell", "filled in")
  )
  if (length(parts) > 0L) paste0(paste(parts, collapse = "; "), ".")
}

# It names only what this fit can give.
pointer_line <- function(fit, guaranteed) {
  calls <- c(
    "summary()", if (NROW(fit$cells) > 0L) 'plot(which = "cells")' else "plot()",
    if (keeps_rows(fit) || !is.null(fit$moments)) {
      if (ncol(fit$cov) > 1L) "correlations()" else 'confint(method = "approximate")'
    },
    if (guaranteed) 'certificate() to explain "clipped"'
  )
  paste0("More: ", paste(calls, collapse = ", "), ".")
}
