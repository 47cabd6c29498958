# Wrapped text, and numbers as they are printed.

text_width <- function() min(getOption("width"), 80L)

# The lines of these `paragraphs`, never broken inside "name = value". Most fit on one line, and
# strwrap() is slow.
wrap <- function(paragraphs) {
  width <- text_width()
  unlist(use.names = FALSE, lapply(paragraphs, function(text) {
    if (isTRUE(nchar(text, "width", TRUE) < width) && !grepl("\n", text, fixed = TRUE)) {
      return(text)
    }
    gsub("~=~", " = ", strwrap(gsub(" = ", "~=~", text, fixed = TRUE), width), fixed = TRUE)
  }))
}

say <- function(...) say_each(paste0(...))

say_each <- function(paragraphs) writeLines(as.character(wrap(paragraphs)))

# `text` padded to one width.
align <- function(text, left = FALSE) {
  widths <- nchar(text, "width")
  padding <- strrep(" ", max(widths) - widths)
  if (left) paste0(text, padding) else paste0(padding, text)
}

# Names of at most 20 characters. Long ones lose their middle, for they often share a start.
brief <- function(names) sub("^(.{9}).{3,}(.{9})$", "\\1..\\2", printable(names, Inf))

# `values` to the decimal place of the last of `digits` in their `spread`. With `trim`, they
# lose their trailing zeros, so that a value from the data looks as it does there.
to_precision <- function(values, spread, digits = 3L, trim = FALSE) {
  size <- floor(log10(abs(values) + (values == 0)))
  places <- digits - 1 - ifelse(spread > 0 & spread < Inf, floor(log10(spread)), size)
  places[is.na(places)] <- 0
  fixed <- sprintf("%.*f", as.integer(pmin.int(pmax.int(places, 0), 20)), values)
  fixed <- sub(if (trim) "[.]0*$|([.][0-9]*[1-9])0+$" else "^-(0[.]?0*)$", "\\1", fixed)
  long <- which(nchar(fixed) > digits + 7L | places > digits + 5L)
  shown <- pmin.int(pmax.int(size + places + 1, digits), digits + 3)[long]
  replace(fixed, long, sprintf("%.*g", as.integer(shown), values[long]))
}

format_number <- function(value, digits = 3L) {
  value <- signif(value, digits)
  format(value, digits = digits, big.mark = if (any(abs(value) >= 1000, na.rm = TRUE)) "," else "")
}

# Printing never strengthens a claim: upper bounds are rounded up, and lower
# bounds and assumed limits down.
round_up <- function(values, digits = 3L) {
  shown <- signif(values, digits)
  short <- which(shown < values)
  step <- 10^(floor(log10(abs(values[short]))) - digits + 1)
  replace(shown, short, shown[short] + step)
}

round_down <- function(values, digits = 3L) -round_up(-values, digits)

format_up <- function(value, digits = 3L) format_number(round_up(value, digits), digits)

format_down <- function(value, digits = 3L) format_number(round_down(value, digits), digits)

format_confidence <- function(delta) {
  format_percent(min(floor((1 - delta) * 1e8 + 1e-6), 1e8 - 1) / 1e8, 8L)
}

# The relative error allowed to a product or a LAPACK decomposition of order `d`.
arithmetic_error <- function(d) 4 * (d + 16) * .Machine$double.eps
