# Wrapped text, and numbers as they are printed.

text_width <- function() min(getOption("width"), 80L)

say <- function(...) writeLines(strwrap(paste0(...), text_width()))

say_each <- function(paragraphs) for (paragraph in paragraphs) say(paragraph)

# For each of the `paragraphs`, its lines. Unlike strwrap() it never breaks "name = value", and it
# takes a fraction of the time.
wrap <- function(paragraphs) {
  line <- sprintf("(.{1,%d})((?<!=) (?!=)|$)", text_width())
  strsplit(gsub(line, "\\1\n", paragraphs, perl = TRUE), "\n", fixed = TRUE)
}

# `text` padded to one width.
align <- function(text, left = FALSE) {
  widths <- nchar(text, "width")
  padding <- strrep(" ", max(widths) - widths)
  if (left) paste0(text, padding) else paste0(padding, text)
}

# `values` to the decimal place of the last of `digits` in their `spread`. With `trim`, they
# lose their trailing zeros, so that a value from the data looks as it does there.
to_precision <- function(values, spread, digits = 3L, trim = FALSE) {
  size <- floor(log10(abs(values) + (values == 0)))
  places <- digits - 1 - floor(log10(spread))
  places[!is.finite(places)] <- (digits - 1 - size)[!is.finite(places)]
  places <- pmax.int(places, 0, na.rm = TRUE)
  rounded <- round(values, places) + 0
  text <- if (trim) sprintf("%.15g", rounded) else sprintf("%.*f", pmin.int(places, 99), rounded)
  long <- which(nchar(text) > digits + 7L)
  replace(text, long, sprintf("%.*g", digits + 2L * trim, values[long]))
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
