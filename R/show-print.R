# The first printout of a fit: the estimate, what became of the rows, and what to do next.
# summary() has the rest.

# A printout has at most this many lines and notes, and it and a summary this many columns.
print_room <- c(lines = 25L, notes = 2L, columns = 12L, summary = 20L)

#' @rdname summary.clipcov_certificate
#' @export
print.clipcov <- function(x, digits = 3L, ...) {
  # Without its class, `$` is several times quicker.
  fit <- unclass(check_format(x))
  plain <- plain_sds(fit)
  far <- far_rows(fit)
  basis <- claim_basis(fit)
  guarantee <- guarantee_line(fit, basis)
  parts <- list(
    heading = heading_line(fit), rows = c(far_lines(fit, far, 2L), count_line(fit), cell_line(fit)),
    notes = first_few(fit_notes(fit, plain, far, basis), print_room[["notes"]]),
    ending = c(guarantee, pointer_line(fit, !is.null(guarantee)))
  )
  text <- wrap(unlist(parts, use.names = FALSE))
  note <- rep(names(parts), lengths(parts)) == "notes"
  # The table has a header, a caption and two blank lines. Notes leave it three columns.
  room <- print_room[["lines"]] - 4L - sum(lengths(text)[!note]) - cumsum(lengths(text) * note)
  shown <- !note | room >= min(ncol(fit$cov), 3L)
  most <- print_room[["lines"]] - 4L - sum(lengths(text)[shown])
  table <- estimate_table(fit, plain, min(max(most, 1L), print_room[["columns"]]), digits)
  writeLines(c(text[[1L]], "", table, "", unlist(text[shown][-1L])))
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
  digits <- check_digits(digits)
  d <- ncol(fit$cov)
  at <- seq_len(min(d, most))
  sd <- sqrt(diag(fit$cov, names = FALSE)[at])
  lines <- align(c("", brief(column_names(fit$cov)[at])), left = TRUE)
  centred <- is.null(fit$centers) && !fit$settings$plain
  values <- cbind(mean = if (centred) fit$center[at], sd = sd, "plain sd" = plain[at])
  cells <- to_precision(c(values), rep(sd, ncol(values)), digits)
  cells <- rbind(colnames(values), matrix(cells, length(at)))
  if (centred && fit$settings$centering == "known") cells[1L, 1L] <- "given mean"
  for (k in seq_len(ncol(cells))) lines <- paste0(lines, "  ", align(cells[, k]))
  places <- max(digits - 1L, 1L)
  across <- min(length(at), max((text_width() - nchar(lines[1L]) - 1L) %/% (places + 4L), 1L))
  if (length(at) > 1L) {
    r <- correlation_matrix(fit$cov[at, at])
    r[] <- sprintf("%*s", places + 4L, decimals(r, places))
    rows <- vapply(at, function(i) paste(r[i, seq_len(min(i, across))], collapse = ""), "")
    lines <- paste(lines, c("  correlations", rows))
  }
  c(lines, if (length(at) < d) {
    paste0("(", length(at), " of ", count_of(d, "column"), "; $cov and $cor have all)")
  } else if (across < d - 1L) {
    "($cor has the other correlations)"
  })
}

# Names of at most 20 characters. Long ones lose their middle, for they often share a start.
brief <- function(names) {
  names <- printable(names, Inf)
  size <- nchar(names)
  long <- which(size > 20L)
  replace(names, long, paste0(substr(names, 1L, 9L), "..", substring(names, size - 8L))[long])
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
