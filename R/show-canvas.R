# What all plots share: axes, a legend above them, and rows with their labels.

# From Okabe and Ito's colour-blind-safe palette.
inks <- list(
  blue = "#0072B2", orange = "#E69F00", vermillion = "#D55E00",
  sky = "#56B4E9", grey = "#999999"
)

# Text sizes, as multiples of the device's.
legend_size <- 0.8
label_size <- 0.65

# Entries of a legend. Those of several calls are joined with rbind().
new_key <- function(text, col = "black", pch = NA, lty = NA, lwd = 1) {
  data.frame(text = text, col = col, pch = pch, lty = lty, lwd = lwd)
}

# Empty axes, under the legend `key` and the title. The user's arguments replace
# the `defaults`.
start_plot <- function(defaults, key, ...) {
  arguments <- utils::modifyList(defaults, list(...))
  # Logarithmic axes would read 5e-01, 5e+00.
  old <- options(scipen = max(getOption("scipen"), 3L))
  on.exit(options(old))
  titular <- grepl("^main$|[.]main$", names(arguments))
  do.call(graphics::plot, c(list(NA_real_, NA_real_), arguments[!titular]), quote = TRUE)
  height <- draw_legend(key)
  if (any(titular) && !isFALSE(arguments$ann)) {
    do.call(graphics::title, c(arguments[titular], line = sum(height, 0.6)), quote = TRUE)
  }
}

# The legend stands in the top margin, where it can neither hide a row nor pass
# for one. It wraps to the panel's width. Returns its height in margin lines.
draw_legend <- function(key) {
  line <- legend_size * graphics::par("csi")
  symbol <- ifelse(is.na(key$lty), 1, 2.2) * line
  width <- symbol + graphics::strwidth(key$text, "inches", cex = legend_size) + line
  panel <- graphics::grconvertX(0:1, "npc", "inches")
  start <- row <- numeric(nrow(key))
  for (k in seq_len(nrow(key))[-1L]) {
    start[k] <- start[k - 1L] + width[k - 1L]
    row[k] <- row[k - 1L] + (start[k] + width[k] - line > diff(panel))
    if (row[k] > row[k - 1L]) start[k] <- 0
  }
  x <- function(offset) graphics::grconvertX(panel[1L] + start + offset, "inches")
  top <- graphics::grconvertY(1, "npc", "inches")
  y <- graphics::grconvertY(top + (max(row) - row + 0.8) * line, "inches")
  graphics::segments(
    x(0), y, x(symbol - 0.3 * line), y,
    col = ifelse(is.na(key$lty), NA, key$col), lty = replace(key$lty, is.na(key$lty), 1),
    lwd = key$lwd, xpd = NA
  )
  graphics::points(x((symbol - 0.3 * line) / 2), y, col = key$col, pch = key$pch, xpd = NA)
  graphics::text(x(symbol), y, key$text, adj = 0, cex = legend_size, xpd = NA)
  (max(row) + 1.3) * legend_size
}

# Limits for a logarithmic axis, widened by these shares of their span.
log_limits <- function(values, below = 0, above = 0) {
  values <- values[is.finite(values) & values > 0]
  ends <- log10(if (length(values) > 0L) range(values) else c(1, 1))
  10^pmin(ends + max(diff(ends), 0.5) * c(-below, above), 307)
}

row_status <- function(weight) {
  factor(1L + (weight < 1) + (weight == 0), 1:3, c("kept", "clipped", "set aside"))
}

status_colours <- c(inks$grey, inks$orange, inks$vermillion)
status_symbols <- c(1L, 17L, 4L)

# The legend's entries for the statuses that occur.
status_key <- function(status) {
  new_key(levels(status), status_colours, status_symbols)[tabulate(status, 3L) > 0L, ]
}

# With a `colour` for each row, only those set aside keep their status's.
draw_rows <- function(x, y, status, colour = NULL, cex = 0.8) {
  col <- status_colours[status]
  if (!is.null(colour)) col <- ifelse(status == "set aside", col, colour)
  at <- order(status)
  graphics::points(x[at], y[at], col = col[at], pch = status_symbols[status[at]], cex = cex)
}

# Apart from each other, and from the colour of rows set aside.
group_colours <- c(inks$blue, "#009E73", inks$orange, "#CC79A7", inks$sky, "#555555")

# The `colour` of each row of a fit's `group`, and the `key` to those and to each `status`.
# Without groups, or with too many to tell apart, colours go by status.
group_inks <- function(fit, group, status) {
  names <- rownames(fit$centers)
  key <- status_key(status)
  if (!length(names) %in% seq_along(group_colours)) {
    return(list(key = key))
  }
  key$col[key$text != "set aside"] <- "black"
  list(
    colour = group_colours[match(group, names)],
    key = rbind(new_key(shorten(names, 2), group_colours[seq_along(names)], 15L), key)
  )
}

# `text` that is wider than `inches` loses its middle, for long names often share a start.
shorten <- function(text, inches, cex = label_size) {
  # printable() keeps a long name's start alone, so its end is taken first.
  long <- which(nchar(text, allowNA = TRUE) > 40L)
  text[long] <- sub("^(.{19}).*(.{19})$", "\\1..\\2", text[long])
  text <- printable(text)
  size <- nchar(text)
  room <- floor(size * inches / graphics::strwidth(text, "inches", cex = cex))
  half <- pmax((room - 2) / 2, 1)
  cut <- which(room < size & size > 4L)
  short <- paste0(substr(text, 1L, ceiling(half)), "..", substring(text, size - floor(half) + 1))
  replace(text, cut, short[cut])
}

# Widens the margins on these `sides` for `names`, which may take up to 0.35 of the figure.
# Returns the `names` as they fit, and the `old` settings to restore.
make_room <- function(names, sides, cex = label_size) {
  names <- shorten(names, 0.35 * min(graphics::par("fin")), cex)
  margins <- graphics::par("mai")
  margins[sides] <- 0.3 + max(graphics::strwidth(names, "inches", cex = cex))
  list(names = names, old = graphics::par(mai = margins))
}

# Names the positions 1, 2, ... along a `side`, or as many evenly spaced ones as fit.
# Returns whether all did.
name_axis <- function(side, names, cex = label_size, ...) {
  height <- 1.2 * graphics::strheight("M", "inches", cex = cex)
  step <- ceiling(height * abs(graphics::xyinch()[side]))
  at <- seq(1L, length(names), by = step)
  graphics::axis(side, at, names[at], las = 2L, cex.axis = cex, gap.axis = -1, ...)
  step == 1
}

# The positions of at most `most` of the rows that are `far`, by falling `score`.
farthest_rows <- function(far, score, most) {
  utils::head(which(far)[order(-score[which(far)])], most)
}

# Labels the points `far` of those drawn at `x` and `y`. Each label takes the nearest
# free place, with a leader line if that is not beside its point. A label with no
# free place is left out. With `outward`, places away from the origin come first.
label_points <- function(x, y, far, text, outward = FALSE) {
  if (length(far) == 0L) {
    return(invisible())
  }
  text <- shorten(text, graphics::par("pin")[1L] / 3)
  drawn <- complex(
    real = graphics::grconvertX(x, "user", "inches"),
    imaginary = graphics::grconvertY(y, "user", "inches")
  )
  at <- cbind(Re(drawn[far]), Im(drawn[far]))
  x <- x[far]
  y <- y[far]
  left <- graphics::grconvertX(0:1, "npc", "inches")
  bottom <- graphics::grconvertY(0:1, "npc", "inches")
  height <- 1.4 * graphics::strheight("0", "inches", cex = label_size)
  # Boxes as their centre and half sizes. Points that overlap need only one.
  drawn <- drawn[!duplicated(round(3 * drawn / height))]
  taken <- cbind(Re(drawn), Im(drawn), height / 3, height / 3)
  angles <- c(0, 4, 2, 6, 1, 3, 7, 5) * pi / 4
  offset <- rep(c(0.6, 1.5, 2.7, 4), each = 8L) * height
  visible <- at[, 1L] >= left[1L] & at[, 1L] <= left[2L] &
    at[, 2L] >= bottom[1L] & at[, 2L] <= bottom[2L]
  for (k in which(visible)) {
    angle <- rep(if (outward) angles[order(-cos(angles - atan2(y[k], x[k])))] else angles, 4L)
    half <- c(graphics::strwidth(text[k], "inches", cex = label_size) + height / 4, height) / 2
    near <- cbind(at[k, 1L] + offset * cos(angle), at[k, 2L] + offset * sin(angle))
    across <- near[, 1L] + half[1L] * round(cos(angle))
    up <- near[, 2L] + half[2L] * round(sin(angle))
    clashes <- abs(outer(taken[, 1L], across, "-")) < taken[, 3L] + half[1L] &
      abs(outer(taken[, 2L], up, "-")) < taken[, 4L] + half[2L]
    place <- which(colSums(clashes, na.rm = TRUE) == 0 &
      abs(across - mean(left)) + half[1L] < diff(left) / 2 &
      abs(up - mean(bottom)) + half[2L] < diff(bottom) / 2)[1L]
    if (is.na(place)) next
    taken <- rbind(taken, c(across[place], up[place], half))
    to_x <- graphics::grconvertX(c(near[place, 1L], across[place]), "inches")
    to_y <- graphics::grconvertY(c(near[place, 2L], up[place]), "inches")
    if (offset[place] > height) graphics::segments(x[k], y[k], to_x[1L], to_y[1L], col = "grey75")
    graphics::text(to_x[2L], to_y[2L], text[k], cex = label_size)
  }
}
