# Printing and plots of principal components.

#' @export
print.clipcov_pca <- function(x, digits = 3L, ...) {
  say("Robust principal components")
  say(x$claim)
  shown <- utils::head(x$eigenvalues, max(8L, x$certified + 1L))
  shown$lower <- round_down(shown$lower, digits)
  shown[c("upper", "angle")] <- lapply(shown[c("upper", "angle")], round_up, digits)
  bounded <- !anyNA(shown$upper)
  shown <- format(if (bounded) shown else shown["estimate"], digits = digits)
  share <- x$eigenvalues$estimate / max(sum(x$eigenvalues$estimate), .Machine$double.xmin)
  percent <- function(share) sprintf("%.1f%%", 100 * share[seq_len(nrow(shown))])
  shown <- cbind(shown[1L], share = percent(share), cumulative = percent(cumsum(share)), shown[-1L])
  # The last component has no next one, and all together span everything.
  if (bounded && nrow(shown) == nrow(x$eigenvalues)) {
    shown[nrow(shown), c("separated", "angle")] <- ""
  }
  print(shown, ...)
  hidden <- nrow(x$eigenvalues) - nrow(shown)
  if (hidden > 0L) say("(", count_of(hidden, "more component"), ")")
  if (x$certified == 0L) {
    if (bounded) say("No leading components are certified apart from the rest.")
  } else {
    angle <- x$eigenvalues$angle[x$certified]
    say(
      "Certified apart from the rest: ", count_of(x$certified, "leading component"),
      if (angle < 90) paste(", to within an angle of", format_up(angle, 2L), "degrees"), "."
    )
  }
  say(
    "The table has the components' variances, and their estimated shares of the total.",
    if (bounded) " An angle bounds the error of the directions so far; 90 says nothing."
  )
  say_loadings(x$rotation, digits)
  invisible(x)
}

printed_loadings <- c(columns = 20L, components = 6L)

# Of many columns, those that weigh most in one of the components shown.
say_loadings <- function(rotation, digits) {
  rownames(rotation) <- printable(column_names(t(rotation)))
  shown <- rotation[, seq_len(min(ncol(rotation), printed_loadings[["components"]])), drop = FALSE]
  weight <- apply(abs(shown), 1L, max, 0)
  shown <- shown[sort(utils::head(order(-weight), printed_loadings[["columns"]])), , drop = FALSE]
  cat("\nLoadings", if (nrow(shown) < nrow(rotation)) " of the heaviest columns", ":\n", sep = "")
  print(round(shown, digits))
  if (length(shown) < length(rotation)) say("(`$rotation` has them all)")
}

#' @export
biplot.clipcov_certificate <- function(x, ...) {
  abort("argument", "A certificate has no rows to draw. Call biplot() on the fit.")
}

#' Plot principal components
#'
#' `screeplot()` draws the eigenvalues with their certified bands, and a line
#' wherever one is certified above the next. A band with no upper
#' limit ends in an arrow. `plot()` of a certificate or of components draws the
#' same.
#'
#' `plot(prcomp(fit, rank. = k), "outliers")` draws the outlier map of `rrcov::PcaHubert()`: each
#' row's *score distance*, within the `k` components, against its *orthogonal distance* from them.
#' Rows at the right are extreme in the usual ways, and rows at the top follow another pattern. The
#' lines are the map's customary ones, each for 97.5% of Gaussian rows. For a stated rate of false
#' alarms, use [monitor()].
#'
#' `biplot()` of a fit draws the rows that were not set aside, less their groups' centres, and
#' with any cells that the fit filled in. Up to 50 rows are drawn by name and more as rings,
#' unless you give `xlabs`. It draws the 25 longest arrows, and names those for which there
#' is room, unless you give `ylabs`.
#'
#' @param x A `clipcov` or `clipcov_certificate` object, or a result of
#'   [prcomp.clipcov()].
#' @param npcs Integer: the number of components to draw.
#' @param which String: the plot to draw. A number is taken for `npcs`.
#' @param choices,scale,pc.biplot As in [stats::biplot.prcomp()].
#' @param ... Graphical arguments. For a fit or a certificate, also `npcs`, `scale.`
#'   and the arguments of [certificate()]. For the outlier map, also `labels`, the most rows to
#'   label, and the `groups` of `data`.
#' @param data Matrix or data frame, or `NULL` for the rows that the fit keeps. The outlier
#'   map also takes new rows, and draws them against the fitted rows' lines.
#' @return `screeplot()` and `plot()`: the rows of `eigenvalues` that were drawn,
#'   invisibly. `biplot()`: the components, invisibly. The outlier map: a data frame with each
#'   `row`, its `score_distance` and `orthogonal_distance`, and whether it is an `outlier`, beyond
#'   either line, invisibly. Its attribute `limits` has the two lines.
#' @examples
#' set.seed(1)
#' fit <- clipcov(simulate_rows(5000, spiked_covariance(8, rank = 2)))
#' screeplot(fit)
#' plot(certificate(fit, kurtosis = 3))
#' biplot(clipcov(USArrests), scale. = TRUE)
#' plot(prcomp(clipcov(state.x77), rank. = 2, scale = TRUE), "outliers")
#' @export
screeplot.clipcov_pca <- function(x, npcs = min(10, length(x$sdev)), ...) {
  at <- seq_len(check_count(npcs, "npcs", 1L, length(x$sdev)))
  table <- x$eigenvalues[at, ]
  heights <- unlist(table[c("estimate", "lower", "upper")])
  banded <- !anyNA(heights)
  open <- which(table$upper == Inf)
  gaps <- which(table$separated)
  start_plot(list(
    xlim = c(0.5, npcs + 0.5), xlab = "Component", ylab = "Variance", xaxt = "n",
    ylim = c(0, max(heights[is.finite(heights)]) * if (length(open) > 0L) 1.3 else 1),
    main = if (banded) "Eigenvalues with certified bands" else "Eigenvalues"
  ), rbind(
    new_key("estimate", pch = 19L, lty = 1L),
    if (length(gaps) > 0L) new_key("certified gap", lty = 2L),
    if (length(open) > 0L) new_key("no upper limit", inks$blue, 17L),
    if (banded) new_key(band_label(x), inks$sky, 15L)
  ), ...)
  graphics::axis(1L, at)
  top <- replace(table$upper, open, graphics::grconvertY(0.93, "npc"))
  graphics::rect(at - 0.2, table$lower, at + 0.2, top, col = inks$sky, border = NA)
  for (k in open) {
    tip <- graphics::grconvertY(1, "npc")
    graphics::polygon(k + c(-0.3, 0, 0.3), c(top[k], tip, top[k]), col = inks$blue, border = NA)
  }
  graphics::lines(at, table$estimate, type = "b", pch = 19L)
  graphics::abline(v = gaps + 0.5, lty = 2L)
  invisible(table)
}

# Results that version 0.1.0 saved name their population in their claim alone.
band_label <- function(pca) {
  paste0(
    format_confidence(pca$delta), " band, ", if (pca$target == "clipped") "clipped ",
    if (isFALSE(pca$scale) || isTRUE(pca$given_scale)) "covariance" else "correlations", " of ",
    if (is.null(pca$population)) "the rows that print() names" else pca$population
  )
}

#' @rdname screeplot.clipcov_pca
#' @export
plot.clipcov_pca <- function(x, which = c("variances", "outliers"), ..., data = NULL) {
  if (is.numeric(which)) {
    screeplot.clipcov_pca(x, which, ...)
  } else if (check_choice(which, "which", eval(formals()$which)) == "variances") {
    screeplot.clipcov_pca(x, ...)
  } else {
    invisible(plot_outlier_map(x, data, ...))
  }
}

# The components of `x`, and the rest of `arguments`, which are for the plot.
components_to_plot <- function(x, arguments) {
  own <- names(arguments) %in% c("kurtosis", "contamination", "delta", "scale.")
  if (!any(own)) own <- logical(length(arguments))
  pca <- do.call(stats::prcomp, c(list(x, retx = FALSE), arguments[own]))
  list(pca = pca, rest = arguments[!own])
}

#' @rdname screeplot.clipcov_pca
#' @export
screeplot.clipcov <- function(x, ...) {
  parts <- components_to_plot(x, list(...))
  do.call(screeplot.clipcov_pca, c(list(parts$pca), parts$rest), quote = TRUE)
}

#' @rdname screeplot.clipcov_pca
#' @export
screeplot.clipcov_certificate <- screeplot.clipcov

#' @rdname screeplot.clipcov_pca
#' @export
plot.clipcov_certificate <- screeplot.clipcov

#' @rdname screeplot.clipcov_pca
#' @export
biplot.clipcov <- function(x, ..., data = NULL) {
  fit <- check_format(x)
  parts <- components_to_plot(fit, list(...))
  pca <- parts$pca
  rows <- fitted_rows(fit, data)
  kept <- judge_fitted_rows(fit, rows, FALSE)$weight > .Machine$double.eps
  fit$terms <- NULL # the rows are already the formula's columns
  if (isTRUE(fit$settings$incomplete)) rows$x <- completed_rows(fit, rows$x, rows$group)
  centred <- centred_rows(fit, rows)
  kept <- which(kept & stats::complete.cases(centred))
  pca$x <- scale(centred[kept, , drop = FALSE], FALSE, pca$scale) %*% pca$rotation
  rownames(pca$x) <- row_labels(rownames(rows$x), kept)
  do.call(stats::biplot, c(list(pca), parts$rest), quote = TRUE)
  invisible(pca)
}

biplot_most <- c(rows = 50L, arrows = 25L)

#' @rdname screeplot.clipcov_pca
#' @export
# nolint start: object_name_linter.
biplot.clipcov_pca <- function(x, choices = 1:2, scale = 1, pc.biplot = FALSE, ...) {
  # nolint end
  scored <- which(stats::complete.cases(check_scores(x)))
  scores <- x$x[scored, , drop = FALSE]
  many <- length(scored) > biplot_most[["rows"]]
  if (length(choices) != 2L || !all(choices %in% which(x$sdev[seq_len(ncol(scores))] > 0))) {
    abort("size", "A biplot needs at least 2 components with a variance above 0, as `choices`.")
  }
  stretch <- (x$sdev[choices] * sqrt(nrow(scores)))^scale / sqrt(nrow(scores))^isTRUE(pc.biplot)
  tips <- t(t(x$rotation[, choices]) * stretch)
  names <- column_names(t(tips))
  own <- !"ylabs" %in% names(list(...))
  long <- rowSums((tips / max(abs(tips)))^2)
  # An arrow under a hundredth of the longest has no direction that can be drawn.
  shown <- if (own) utils::head(order(-long), min(biplot_most[["arrows"]], sum(long > 1e-4)))
  if (own) tips <- tips[shown, , drop = FALSE]
  share <- vapply(x$sdev[choices]^2 / sum(x$sdev^2), format_percent, "")
  axes <- paste0(colnames(tips), " (", share, " of the variance)")
  arguments <- utils::modifyList(list(
    xlabs = if (many) rep("o", nrow(scores)) else row_labels(rownames(x$x), scored),
    ylabs = character(nrow(tips)), col = c(if (many) "grey82" else "grey45", inks$vermillion),
    cex = label_size, xlab = axes[1L], ylab = axes[2L], arrow.len = 0.06,
    sub = if (nrow(tips) < length(names)) paste("Longest arrows:", nrow(tips), "of", length(names))
  ), list(...))
  rows <- t(t(scores[, choices, drop = FALSE]) / stretch)
  # stats::biplot() divides by both ends of the scores. Where one is 0, an unlabelled row moves it.
  ends <- apply(rows, 2L, range)
  if (any(ends == 0)) {
    rows <- rbind(rows, -colSums(ends))
    arguments$xlabs <- c(as.character(arguments$xlabs), "")
  }
  if (!is.finite(max(abs(rows)) / min(abs(range(rows))) * max(abs(tips)))) {
    abort("range", "The rows cannot be drawn: one lies too far out, or all their scores are 0.")
  }
  old <- graphics::par(pty = "s")
  on.exit(graphics::par(old))
  withCallingHandlers(
    do.call(stats::biplot, c(list(rows, tips), arguments), quote = TRUE),
    # An arrow can still be too short to draw, where one component dwarfs the other.
    warning = function(w) if (identical(w$call[[1L]], quote(arrows))) invokeRestart("muffleWarning")
  )
  # stats::biplot() ends its arrows at 0.8 of the way.
  if (own) label_points(0.8 * tips[, 1L], 0.8 * tips[, 2L], seq_along(shown), names[shown], TRUE)
  invisible(x)
}
