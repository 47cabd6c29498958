# A monitor's printout and control chart.

#' @export
print.clipcov_monitor <- function(x, ...) {
  monitor <- check_monitor(x)
  limits <- vapply(monitor$limits, format_number, "")
  say(
    "Monitor of ", count_of(ncol(monitor$fit$cov), "column"),
    if (length(limits) == 2L) paste(" by", count_of(ncol(monitor$gauge$axes), "component")),
    " (", monitor$method, ", level ", format(monitor$level, digits = 15L), ")"
  )
  say(
    "An alarm is raised if a row's ",
    if (length(limits) == 2L) {
      paste("distance within the components is over", limits[1L], "or its distance from them")
    } else if (isTRUE(monitor$by_core)) {
      "robust distance"
    } else {
      "Mahalanobis distance"
    },
    " is over ", limits[length(limits)], "."
  )
  cat("\n")
  say_each(c(monitor_promise(monitor), if (is.null(monitor$law)) monitor_notes(monitor)))
  say("Next: predict(monitor, rows), plot(monitor, rows).")
  invisible(x)
}

monitor_promise <- function(monitor) {
  rate <- format_percent(alarm_rate(monitor$level), 12L)
  if (monitor$method == "gaussian") {
    return(paste0(
      "About ", rate, " of new rows will raise a false alarm if the rows are Gaussian, and often ",
      "several times as many if not. The limit is from a fit to ",
      count_of(monitor$fit$n.obs, "row"), "."
    ))
  }
  rows <- count_of(monitor$scored, "row")
  if (monitor$method == "approximate") {
    held <- if (monitor$clustered) "its cluster" else if (in_time(monitor)) "it and its neighbours"
    return(paste0(
      "About ", rate, " of ordinary new rows will raise a false alarm. The limit is from ", rows,
      ", each scored by a fit that left ", c(held, "it")[1L], " out."
    ))
  }
  monitor_guarantee(monitor, rate, rows)
}

# Theorem 8 in words. Its screen is the one from the training half, and not the fit's.
monitor_guarantee <- function(monitor, rate, rows) {
  unit <- if (monitor$clustered) "cluster" else "row"
  screened <- monitor$fit$settings$screen || !is.null(monitor$fit$cells)
  own <- format_up(100 * own_rate(monitor$scored, monitor$level), 2L)
  c(
    paste0(
      "Guarantee: if a new ", unit, " comes from the same source as the reference ", unit, "s",
      if (monitor$clustered) ", and one of its rows is picked at random",
      if (screened) c(" and passes", " among those that pass")[1L + monitor$clustered],
      if (screened) " the monitor's own screen", ", the chance of an alarm is at most ", rate, ".",
      if (!is.null(monitor$fit$centers)) {
        " That is over all groups together, drawn at random as in the reference, and not in each."
      }
    ),
    paste0(
      "This assumes independent ", unit, "s",
      if (!monitor$counted && !has_random_split(monitor$fit)) {
        paste(if (monitor$clustered) " whose labels" else " that", "are not sorted by value")
      },
      ". The chance is an average over reference samples",
      if (!monitor$clustered) paste0("; for this one it is at most ", own, "%, at 95% confidence"),
      ". The limit is from ", rows, " that were held out of ", format_count(monitor$rows), "."
    )
  )
}

monitor_notes <- function(monitor) {
  certified <- monitor$method == "certified"
  groups <- rownames(monitor$fit$centers)
  unseen <- groups[is.na(group_codes(groups, monitor$gauge))]
  c(
    if (monitor$set_aside > 0) {
      paste0(
        "The screen set aside ", count_of(monitor$set_aside, "more row"), " (",
        format_percent(monitor$set_aside / (monitor$set_aside + monitor$scored)), "). Alarms on ",
        "new rows like those come on top. If they are ordinary, fit with `screen = FALSE`."
      )
    },
    if (min(monitor$ranking$tail) > alarm_rate(monitor$level)) {
      paste(
        "Note: the limit extends the tail beyond the farthest row, so its rate is rough.",
        count_of(scores_needed(monitor$level), "row"), "would reach this level."
      )
    },
    if (monitor$reshrunk) "The rows are few for so many columns, so the estimate was shrunk.",
    if (certified && length(monitor$signs) > 0L) {
      paste0(
        "Note: these rows may be sorted or dependent, which would void the guarantee: ",
        paste(dependence_phrases[monitor$signs], collapse = ", and "), "."
      )
    },
    if (length(unseen) > 0L) {
      paste("Note: no row of", enumerate(backtick(unseen)), "was fitted, so new ones get NA.")
    }
  )
}

#' @rdname monitor
#' @export
plot.clipcov_monitor <- function(x, y, ..., newdata = y, groups = NULL, incomplete = NULL,
                                 labels = 20) {
  if (missing(y) && missing(newdata)) {
    abort("argument", "A monitor keeps no rows, so new rows are needed: plot(monitor, rows).")
  }
  judged <- stats::predict(x, newdata, groups = groups, incomplete = incomplete)
  if (all(is.na(judged$distance))) abort("argument", "There is no complete row to draw.")
  timed <- inherits(newdata, c("ts", "zoo"))
  at <- if (timed) stats::time(newdata) else seq_len(nrow(judged))
  if (stats::is.ts(at)) at <- as.double(at)
  alarm <- judged$outlier %in% TRUE
  height <- distance_axis(judged$distance, x$limit)
  start_plot(list(
    xlim = range(as.double(at)), ylim = height$limits, log = if (height$log) "y" else "",
    xaxt = if (is.object(at)) "n" else "s", xlab = if (timed) "Time" else "Row",
    ylab = if (length(x$limits) == 2L) "Distance / its limit" else "Distance",
    main = paste(count_of(sum(alarm), "alarm"), "in", count_of(sum(!is.na(judged$outlier)), "row"))
  ), rbind(
    alarm_key("alarm, with its column"),
    new_key(paste0(format_percent(x$level, 12L), " limit (", x$method, ")"), inks$blue, lty = 2L)
  ), ...)
  if (is.object(at)) graphics::Axis(at, side = 1L)
  at <- as.double(at)
  graphics::lines(at, height$at, col = "grey85")
  draw_alarms(at, height$at, alarm, judged$distance, labels, judged$column)
  graphics::abline(h = x$limit, col = inks$blue, lty = 2L)
  invisible(judged)
}

alarm_key <- function(text) {
  new_key(c("ordinary", text), c(inks$grey, inks$vermillion), c(1L, 19L))
}

# Draws points, and gives their `text` to the `labels` alarms of highest `score`.
draw_alarms <- function(x, y, alarm, score, labels, text) {
  graphics::points(x[!alarm], y[!alarm], col = inks$grey, cex = 0.6)
  graphics::points(x[alarm], y[alarm], col = inks$vermillion, pch = 19L, cex = 0.8)
  drawn <- which(!is.na(y))
  far <- farthest_rows(alarm[drawn], score[drawn], check_count(labels, "labels", 0L))
  label_points(x[drawn], y[drawn], far, text[drawn][far])
}
