# Pairs of columns, with their ellipses.

ellipse <- function(center, cov) {
  angle <- seq(0, 2 * pi, length.out = 181L)
  circle <- sqrt(stats::qchisq(0.95, 2)) * cbind(cos(angle), sin(angle))
  spread <- sqrt(diag(cov))
  # The root of the correlations keeps its digits whatever the two units.
  half <- asin(if (all(spread > 0)) pair_correlations(cov, cbind(2L, 1L)) else 0) / 2
  root <- matrix(c(cos(half), sin(half), sin(half), cos(half)), 2L)
  t(t(circle %*% root) * spread + center)
}

plot_ellipse <- function(fit, data, at, labels, ...) {
  rows <- fitted_rows(fit, data)
  judged <- judge_fitted_rows(fit, rows, distance = FALSE)
  grouped <- !is.null(rows$group)
  xy <- unname((if (grouped) centred_rows(fit, rows) else rows$x)[, at, drop = FALSE])
  seen <- rowSums(is.finite(xy)) * !is.na(judged$score)
  halves <- xy[seen == 1L, , drop = FALSE]
  used <- which(seen == 2L)
  xy <- xy[used, , drop = FALSE]
  count <- rows$count[used]
  center <- colSums(xy * (count / sum(count)))
  classical <- crossprod(sweep(xy, 2L, center) * sqrt(count)) / (sum(count) - 1)
  status <- row_status(judged$weight[used])
  out <- list(
    points = data.frame(row = used, x = xy[, 1L], y = xy[, 2L], status = status, row.names = NULL),
    classical = if (length(used) > 1L && all(is.finite(classical))) ellipse(center, classical),
    clipped = ellipse(if (grouped) 0 else fit$center[at], fit$cov[at, at])
  )
  extent <- apply(rbind(xy, halves, out$classical, out$clipped), 2L, range, finite = TRUE)
  axes <- paste0(column_names(fit$cov)[at], if (grouped) " within groups")
  ink <- group_inks(fit, rows$group[used], status)
  line <- if (is.null(ink$colour)) inks$blue else "black"
  start_plot(list(
    xlim = extent[, 1L], ylim = extent[, 2L], xlab = axes[1L], ylab = axes[2L],
    main = "95% ellipses"
  ), rbind(
    ink$key, new_key(c("cov()", "clipcov()"), c("black", line), lty = 2:1, lwd = 2),
    if (nrow(halves) > 0L) new_key(paste(format_count(nrow(halves)), "with one value"), pch = 124L),
    if (any(seen == 0L)) new_key(paste(count_of(sum(seen == 0L), "row"), "omitted or empty here"))
  ), ...)
  for (side in 1:2) {
    ticks <- halves[is.finite(halves[, side]), side]
    if (length(ticks) > 0L) graphics::rug(ticks, 0.02, side, quiet = TRUE)
  }
  draw_rows(xy[, 1L], xy[, 2L], status, ink$colour)
  graphics::lines(out$classical, lty = 2L, lwd = 2)
  graphics::lines(out$clipped, col = line, lwd = 2)
  named <- status == "set aside" | used %in% far_kept(fit)
  far <- farthest_rows(named, judged$score[used], labels)
  label_points(xy[, 1L], xy[, 2L], far, row_labels(rownames(rows$x), used[far]))
  out
}

# More rows of one status than this only blacken a small panel.
most_paired_rows <- 2000L

# The panels are unit squares of one plot, so that it can itself be a panel of a page.
plot_pairs <- function(fit, data, at, ...) {
  rows <- fitted_rows(fit, data)
  status <- row_status(judge_fitted_rows(fit, rows, distance = FALSE)$weight)
  shown <- sort(unlist(lapply(split(seq_along(status), status), function(own) {
    own[round(seq(1, length(own), length.out = min(length(own), most_paired_rows)))]
  }), use.names = FALSE))
  ink <- group_inks(fit, rows$group[shown], status[shown])
  within <- !is.null(rows$group) && is.null(ink$colour)
  x <- (if (within) centred_rows(fit, rows) else rows$x)[shown, at, drop = FALSE]
  centers <- if (is.null(ink$colour)) t(fit$center * !within) else fit$centers
  centers <- centers[, at, drop = FALSE]
  cov <- fit$cov[at, at]
  radius <- sqrt(stats::qchisq(0.95, 2) * diag(cov))
  rims <- t(cbind(t(centers) - radius, t(centers) + radius))
  ends <- apply(rbind(x[status[shown] != "set aside", ], rims), 2L, range, finite = TRUE)
  # Where `values` of column `j` fall in a panel, from 0 to 1.
  place <- function(values, j) {
    share <- (values - ends[1L, j]) / max(diff(ends[, j]), .Machine$double.xmin)
    pmin(pmax(0.08 + 0.84 * share, 0.025), 0.975)
  }
  k <- length(at)
  left_out <- length(status) - length(shown)
  start_plot(list(
    xlim = c(0, k), ylim = c(0, k), xaxs = "i", yaxs = "i", axes = FALSE, xlab = "", ylab = "",
    main = paste0("95% ellipses", if (!is.null(rows$group)) " within groups", column_share(k, fit))
  ), rbind(
    ink$key, if (left_out > 0L) new_key(paste(count_of(left_out, "row"), "not drawn")),
    if (anyNA(x)) new_key(paste(count_of(sum(is.na(x)), "missing cell"), "not drawn"))
  ), ...)
  graphics::abline(h = 0:k, v = 0:k, col = "grey80")
  pairs <- column_pairs(cov)
  for (p in seq_len(nrow(pairs))) {
    i <- pairs[p, 1L]
    j <- pairs[p, 2L]
    draw_rows(j - 1 + place(x[, j], j), k - i + place(x[, i], i), status[shown], ink$colour, 0.45)
    for (g in seq_len(nrow(centers))) {
      ring <- ellipse(centers[g, c(j, i)], cov[c(j, i), c(j, i)])
      graphics::lines(
        j - 1 + place(ring[, 1L], j), k - i + place(ring[, 2L], i),
        col = group_colours[g], lwd = 1.5
      )
    }
  }
  r <- replace(pair_correlations(cov, pairs), is_unseen(matrix(at[pairs], ncol = 2L), fit), NA)
  graphics::text(pairs[, 1L] - 0.5, k - pairs[, 2L] + 0.5, decimals(r))
  name_diagonal(column_names(fit$cov)[at])
  for (j in seq_len(k)) {
    ticks <- pretty(ends[, j], 3L)
    ticks <- ticks[ticks >= ends[1L, j] & ticks <= ends[2L, j]]
    where <- list(if (j < k) j - 1 + place(ticks, j), if (j > 1L) k - j + place(ticks, j))
    for (side in which(lengths(where) > 0L)) {
      graphics::axis(side, where[[side]], ticks, lwd = 0, lwd.ticks = 1, las = 2L, cex.axis = 0.6)
    }
  }
  data.frame(row = shown, status = status[shown])
}

# For a title, if only `count` of the fit's columns are drawn.
column_share <- function(count, fit) {
  if (count < ncol(fit$cov)) paste0(" (", count, " of ", count_of(ncol(fit$cov), "column"), ")")
}

# Writes each name in its panel, over several lines if it has words to break at.
name_diagonal <- function(names) {
  k <- length(names)
  room <- 0.94 / graphics::xinch()
  fits <- room / graphics::strwidth("n", "inches", cex = label_size)
  text <- vapply(printable(names), function(name) {
    lines <- strwrap(gsub("([._])", "\\1 ", name), fits + 1)
    paste(shorten(utils::head(gsub("([._]) ", "\\1", lines), 4L), room), collapse = "\n")
  }, "")
  size <- min(room / graphics::strwidth(text, "inches"), 1)
  graphics::text(seq_len(k) - 0.5, k - seq_len(k) + 0.5, text, cex = size)
}
