# Names and labels, as files bring them: with accents, in the wrong encoding, repeated or empty.

# Text from a misread file need not be valid in any encoding. Its odd bytes are spelt out.
valid_text <- function(text) {
  invalid <- !validEnc(text)
  replace(text, invalid, iconv(text[invalid], "latin1", "ASCII", sub = "byte"))
}

printable <- function(text, width = 40L) {
  text <- utf8_text(text)
  encodeString(if (width < Inf) strtrim(text, width) else text)
}

# The same label in every locale. read.csv() marks no encoding, and the C locale has none.
utf8_text <- function(text) {
  if (length(text) > 0L && !l10n_info()[["Latin-1"]]) {
    Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  }
  enc2utf8(valid_text(text))
}

# Column names that are valid and not empty, and if `distinct` not repeated. NULL stays NULL.
settled_names <- function(names, distinct = TRUE) {
  if (is.null(names)) {
    return(NULL)
  }
  empty <- is.na(names) | !nzchar(names)
  names <- replace(valid_text(names), empty, paste0("V", which(empty)))
  # A name that was given goes before one that was made up.
  at <- c(which(!empty), which(empty))
  changed <- if (distinct) TRUE else empty[at]
  replace(names, at[changed], make.unique(names[at])[changed])
}

# Any table, with such names. It is copied only if they are new.
settle_columns <- function(x) {
  names <- settled_names(colnames(x))
  if (!identical(names, colnames(x))) colnames(x) <- names
  x
}
