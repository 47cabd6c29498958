# Wrapped text, and numbers as they are printed.

say <- function(...) {
  writeLines(strwrap(paste0(...), width = min(getOption("width"), 80L)))
}

say_each <- function(paragraphs) for (paragraph in paragraphs) say(paragraph)

format_number <- function(value, digits = 3L) {
  format(signif(value, digits), digits = digits, big.mark = ",")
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
