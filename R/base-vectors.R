# Small operations on vectors.

# At most `count` of `rows`, evenly spaced.
thin <- function(rows, count) {
  if (length(rows) <= count) rows else rows[spaced_positions(length(rows), count)]
}

# The product of two vectors of factors, in which NULL stands for ones.
multiply <- function(a, b) if (is.null(a)) b else if (is.null(b)) a else a * b

# The `labels` as 1, 2, ..., in the order in which they first appear.
first_seen <- function(labels) match(labels, unique(labels))

# The rows at these `positions` of a table in which row i is repeated count[i] times.
expanded_rows <- function(positions, count) findInterval(positions - 1, cumsum(count)) + 1L

# At most `count` evenly spaced positions out of `n`.
spaced_positions <- function(n, count) {
  if (n <= count) seq_len(n) else ceiling(seq_len(count) * (n / count) - 0.5)
}

# The field `name` of all the `records`, end to end.
gather <- function(name, records) unlist(lapply(records, `[[`, name), use.names = FALSE)

# A data frame of named `columns` of one length. list2DF() spends a small fit's time on its checks.
new_table <- function(columns) {
  rows <- .set_row_names(length(columns[[1L]]))
  `attributes<-`(columns, list(names = names(columns), class = "data.frame", row.names = rows))
}

# Values that overflowed become the largest doubles.
within_range <- function(values) {
  far <- which(is.infinite(values))
  values[far] <- sign(values[far]) * .Machine$double.xmax
  values
}
