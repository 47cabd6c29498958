# Small operations on vectors.

# At most `count` of `rows`, evenly spaced.
thin <- function(rows, count) {
  if (length(rows) <= count) {
    return(rows)
  }
  rows[ceiling(seq_len(count) * (length(rows) / count) - 0.5)]
}

# The product of two vectors of factors, in which NULL stands for ones.
multiply <- function(a, b) if (is.null(a)) b else if (is.null(b)) a else a * b

# The rows at these `positions` of a table in which row i is repeated count[i] times.
expanded_rows <- function(positions, count) findInterval(positions - 1, cumsum(count)) + 1L
