# The rows that a printout names, each with the value that gave it away.

# A kept row is far if Gaussian rows would reach its distance in one table of 100, and that is
# `far_factor` times the distance within which three quarters of the kept rows lie.
far_factor <- 3

# A value that is this many standard deviations from the centre gives its row away alone.
wild_deviation <- 4

# A wild value that this many rows share is often a code for a missing one.
least_shared <- 5L

# The positions of the far rows that were kept.
far_kept <- function(fit) {
  distance <- fit$rows$robust_distance
  if (is.null(distance) || !has_core(fit)) {
    return(integer())
  }
  used <- which(fit$weights > 0, useNames = FALSE)
  distance <- distance[used]
  far <- distance > outlier_threshold(fit$pilots[[1L]], 0.99^(1 / fit$n.obs))
  quartile <- ceiling(0.75 * length(used))
  usual <- if (any(far, na.rm = TRUE)) sort.int(distance, partial = quartile)[quartile]
  used[which(far & distance > far_factor * usual)]
}

# A list of the far rows that were `kept`, and of the farthest of those and of the rows set aside:
# their position as `row`, whether they were set `aside`, their `distance`, and if the fit keeps
# its data their giveaways(). It is NULL for a fit that keeps no verdicts.
far_rows <- function(fit) {
  if (is.null(fit$rows)) {
    return(NULL)
  }
  kept <- far_kept(fit)
  distance <- fit$rows[[if (has_core(fit)) "robust_distance" else "score"]]
  farthest <- function(rows) {
    if (length(rows) > 1L) first_few(rows[order(-distance[rows])], blamed_rows) else rows
  }
  row <- c(farthest(fit$outliers), farthest(kept))
  c(
    list(kept = kept, row = row, aside = !row %in% kept, distance = distance[row]),
    if (length(row) > 0L && !is.null(fit$data$x)) giveaways(fit, row)
  )
}

# A sentence on the rows set aside and one on the `far` rows that were kept, in about `lines` each.
far_lines <- function(fit, far, lines) {
  aside <- fit$counts[["set_aside"]]
  opening <- paste0(
    count_of(aside, "row"), " set aside", if (is_paired(fit$settings)) " in pairs",
    if (fit$settings$strict) " by the strict screen",
    if (!fit$settings$strict) c(" as an outlier", " as outliers")[1L + (aside > 1)],
    if (isTRUE(fit$settings$weighted)) {
      paste(", with", format_percent(aside_share(fit)), "of the weight")
    }
  )
  c(
    if (aside == 0) {
      if (fit$settings$screen) "No row was set aside as an outlier."
    } else if (is.null(far)) {
      unkept_line(fit, opening)
    } else {
      named_rows(fit, far, which(far$aside), length(fit$outliers), opening, lines)
    },
    if (length(far$kept) > 0L) {
      opening <- paste(count_of(length(far$kept), "row"), "kept, but far from the bulk")
      named_rows(fit, far, which(!far$aside), length(far$kept), opening, lines)
    }
  )
}

# The `opening`, and as many of the `far` rows `at`, out of a `total`, as fit in `lines`, or in one
# more for three. Rows that share a wild value are named together, and rank by their summed squares.
named_rows <- function(fit, far, at, total, opening, lines) {
  key <- complex(length(at), as.double(far$column[at]), as.double(far$value[at]))
  leader <- match(key, key)
  alone <- tabulate(leader)[leader] < least_shared | is.null(far$value) | is.na(key)
  alone[!is.na(far$gap[at])] <- TRUE
  leader[alone] <- which(alone)
  first <- unique(leader)
  if (!all(alone)) first <- first[order(-rowsum(far$distance[at]^2, leader, reorder = FALSE))]
  first <- first_few(first, 2L * lines + 1L)
  sizes <- tabulate(leader)[first]
  rows <- far$row[at[first]]
  labels <- row_labels(names(fit$weights), rows)
  # The names of a subset's rows are numbers too, and would pass for positions.
  renumbered <- any(labels != rows) && !anyNA(strtoi(labels, 10L))
  others <- ifelse(sizes > 1L, paste(" and", sizes - 1L, "others"), "")
  items <- paste0(brief(labels), others, giveaway_words(fit, far, at[first]))
  left <- total - cumsum(sizes)
  texts <- paste0(
    opening, if (renumbered) ", by row name", ": ",
    Reduce(function(a, b) paste0(a, ", ", b), items, accumulate = TRUE),
    ifelse(left > 0L, paste(", and", format_count(left), "more."), ".")
  )
  texts[max(which(lengths(wrap(texts)) <= lines + (seq_along(texts) <= 3L)), 1L)]
}

giveaway_words <- function(fit, far, at) {
  if (is.null(far$value)) {
    return("")
  }
  j <- far$column[at]
  value <- far$value[at]
  gap <- far$gap[at]
  words <- paste0(
    " (", brief(column_names(fit$cov)[j]), " = ",
    to_precision(value, sqrt(fit$cov[cbind(j, j)]), 4L, trim = TRUE),
    ifelse(is.na(gap), "", paste(", expected", to_precision(value - gap, abs(gap), 2L))), ")"
  )
  replace(words, is.na(value), "")
}

# The `rows` as the screen saw them, `x`, with the `column` and `value` that is wildest in each. If
# none is wild, it is the one that does most to keep the row from the core, and has a `gap` from
# what the core expects of it, given the rest of the row.
giveaways <- function(fit, rows) {
  data <- fitted_observations(fit, if (anyNA(fit$weights)) stored_rows(fit)[rows] else rows)
  x <- prepare_observations(data, fit$preparation, new_runtime())$x
  pilot <- new_row_pilots(fit)[[1L]]
  core <- pilot$core
  z <- t(abs(t(x) - pilot$center) / sqrt(diag(fit$cov, names = FALSE)))
  z[is.na(z) | is.na(data$x)] <- 0
  at <- cbind(seq_along(rows), max.col(z, "first"))
  odd <- which(z[at] < wild_deviation & ncol(x) > 1L & !is.null(core))
  gap <- rep(NA_real_, length(rows))
  if (length(odd) > 0L) {
    slopes <- core_slopes(working_rows(x, odd, pilot), core)$slopes
    precision <- if (core$dense) colSums(core$factor^2) else 1 - colSums(core$factor^2)
    gaps <- slopes / pmax.int(precision, .Machine$double.eps)
    j <- at[odd, 2L] <- max.col(t(gaps^2 * precision), "first")
    gap[odd] <- gaps[cbind(j, seq_along(odd))] * (core$spread * pilot$scale)[j]
  }
  list(x = x, column = at[, 2L], value = data$x[at], gap = gap)
}

# A fit in chunks or a stream has the places of the rows set aside, and a count of the columns to
# blame. Up to three are named, if they account for most of the rows.
unkept_line <- function(fit, opening) {
  named <- fit$outliers
  if (is.data.frame(named)) {
    named <- sprintf("row %.0f of chunk %s", named$row, named$chunk)
  }
  blame <- as.double(fit$blame)
  worst <- utils::head(order(-blame), min(sum(blame >= max(blame, 1) / 4), 3L))
  paste0(
    opening, if (length(blame) > 1L && sum(blame[worst]) > sum(blame) / 2) {
      paste(", farthest out in", quoted_columns(fit, worst))
    },
    if (!is.null(fit$stream)) ". In the latest batch", ": ",
    if (length(named) > 0L) enumerate(named, 3L) else "none", "."
  )
}

# A fit saved by an earlier version has only its counts.
aside_share <- function(fit) {
  c(fit$aside, fit$counts[["set_aside"]] / (fit$counts[["set_aside"]] + fit$n.obs))[1L]
}

quoted_columns <- function(fit, at, most = 3L) {
  enumerate(backtick(brief(column_names(fit$cov)[at])), most)
}
