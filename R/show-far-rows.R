# The rows that a printout names, each with the value that gave it away.

# A kept row is far if Gaussian rows would reach its distance in one table of 100, and that is
# `far_factor` times the distance within which three quarters of the kept rows lie.
far_factor <- 3

# A value that is this many standard deviations from the centre gives its row away alone.
wild_deviation <- 4

# A wild value that this many rows share is often a code for a missing one.
least_shared <- 5L

# A list of the positions of the rows set `aside`, and of the far ones that were `kept`, each by
# falling `distance`. It is NULL for a fit that keeps no verdicts.
far_rows <- function(fit) {
  if (is.null(fit$rows)) {
    return(NULL)
  }
  distance <- fit$rows$robust_distance
  kept <- integer()
  if (is.null(distance) || is.null(fit$pilots[[1L]]$core)) {
    distance <- fit$rows$score
  } else {
    used <- which(fit$weights > 0, useNames = FALSE)
    kept <- used[distance[used] > outlier_threshold(fit$pilots[[1L]], 0.99^(1 / fit$n.obs))]
    quartile <- ceiling(0.75 * length(used))
    if (length(kept) > 0L) {
      usual <- sort.int(distance[used], partial = quartile)[quartile]
      kept <- kept[distance[kept] > far_factor * usual]
    }
  }
  ranked <- function(rows) if (length(rows) > 1L) rows[order(-distance[rows])] else rows
  list(aside = ranked(fit$outliers), kept = ranked(kept), distance = distance)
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
      named_rows(fit, far$aside, far$distance, opening, lines)
    },
    if (length(far$kept) > 0L) {
      opening <- paste(count_of(length(far$kept), "row"), "kept, but far from the bulk")
      named_rows(fit, far$kept, far$distance, opening, lines)
    }
  )
}

# The `opening`, and as many of the `rows` as fit in `lines`, or in one more for three. Rows that
# share a wild value are named together, and rank by their total squared distance.
named_rows <- function(fit, rows, distance, opening, lines) {
  read <- utils::head(rows, blamed_rows)
  why <- if (is.null(fit$data$x)) character(length(read)) else giveaways(fit, read)
  leader <- match(why, why)
  alone <- which(!nzchar(why) | tabulate(leader)[leader] < least_shared)
  leader[alone] <- alone
  first <- unique(leader)[order(-rowsum(distance[read]^2, leader))]
  first <- first[seq_len(min(length(first), 2L * lines + 1L))]
  sizes <- tabulate(leader)[first]
  labels <- row_labels(names(fit$weights), read[first])
  # The names of a subset's rows are numbers too, and would pass for positions.
  renumbered <- all(grepl("^[0-9]+$", labels)) && any(labels != read[first])
  others <- ifelse(sizes > 1L, paste(" and", sizes - 1L, "others"), "")
  items <- paste0(brief(labels), others, why[first])
  for (count in rev(seq_along(items))) {
    left <- length(rows) - sum(sizes[seq_len(count)])
    text <- paste0(
      opening, if (renumbered) ", by row name", ": ", toString(items[seq_len(count)]),
      if (left > 0L) paste(", and", format_count(left), "more"), "."
    )
    most <- lines + (count <= 3L)
    if (nchar(text) < most * text_width() && length(wrap(text)) <= most) break
  }
  text
}

# The given `rows` of a fit as its screen saw them, with a row in each column.
screened_rows <- function(fit, rows) {
  data <- fitted_observations(fit, if (anyNA(fit$weights)) stored_rows(fit)[rows] else rows)
  list(given = t(data$x), x = prepare_observations(data, fit$preparation, new_runtime())$x)
}

# For each of the `rows`, its wildest value in brackets. If none is wild, the one that does most
# to keep the row from the core, with what the core expects there from the rest of the row.
giveaways <- function(fit, rows) {
  seen <- screened_rows(fit, rows)
  pilot <- new_row_pilots(fit)[[1L]]
  sd <- sqrt(diag(fit$cov, names = FALSE))
  z <- abs(t(seen$x) - pilot$center) / sd
  z[is.na(z) | is.na(seen$given)] <- 0
  at <- cbind(max.col(t(z), "first"), seq_along(rows))
  odd <- which(z[at] < wild_deviation & length(sd) > 1L & !is.null(pilot$core))
  expected <- character(length(rows))
  if (length(odd) > 0L) {
    core <- pilot$core
    u <- (working_rows(seen$x, odd, pilot) - core$offset) / core$spread
    slopes <- crossprod(core$factor, core$factor %*% u)
    precision <- if (core$dense) colSums(core$factor^2) else 1 - colSums(core$factor^2)
    gaps <- (if (core$dense) slopes else u - slopes) / pmax(precision, .Machine$double.eps)
    j <- at[odd, 1L] <- max.col(t(gaps^2 * precision), "first")
    gap <- gaps[cbind(j, seq_along(odd))] * (core$spread * pilot$scale)[j]
    value <- seen$given[at][odd] - gap
    expected[odd] <- paste(", expected", to_precision(value, abs(gap), 2L))
  }
  value <- seen$given[at]
  shown <- to_precision(value, sd[at[, 1L]], 4L, trim = TRUE)
  name <- brief(column_names(fit$cov)[at[, 1L]])
  ifelse(is.na(value), "", paste0(" (", name, " = ", shown, expected, ")"))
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
