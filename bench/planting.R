# Typing and coding errors, planted in a real table, and how far they move an estimate.

slips <- list(
  decimal = function(v) 10 * v, unit = function(v) 2.54 * v, thousands = function(v) 1000 * v,
  code = function(v) -999, zero = function(v) 0
)
error_kinds <- c(names(slips), "scattered", "swap")

# Errors go in columns with more than 10 distinct values.
measured_columns <- function(x) which(apply(x, 2, function(v) length(unique(v)) > 10))

# `x` with an error in a `share` of its rows. "scattered" slips a decimal point in any
# column, "swap" exchanges two columns, and the other kinds keep to one column.
with_errors <- function(x, kind, share) {
  rows <- sample.int(nrow(x), max(1, round(share * nrow(x))))
  measured <- measured_columns(x)
  pick <- function(count) measured[sample.int(length(measured), count, count > length(measured))]
  if (kind == "swap") {
    pair <- pick(2)
    x[rows, pair] <- x[rows, rev(pair)]
  } else if (kind == "scattered") {
    at <- cbind(rows, pick(length(rows)))
    x[at] <- slips$decimal(x[at])
  } else {
    column <- pick(1)
    x[rows, column] <- slips[[kind]](x[rows, column])
  }
  x
}

# The largest factor between two estimates' variances, and the largest change of a correlation.
distance_between <- function(a, b) {
  correlations <- function(m) m / tcrossprod(sqrt(diag(m)))
  c(
    factor = exp(max(abs(log(diag(b) / diag(a))), 0, na.rm = TRUE)),
    correlation = max(abs(correlations(a) - correlations(b)), 0, na.rm = TRUE)
  )
}

# The tables with 30 rows or more, at most 40 columns, and 2 columns that can take errors.
# Longer tables give `most` of their rows.
plantable <- function(tables, most = 500) {
  set.seed(10001)
  tables <- lapply(tables, function(x) {
    if (nrow(x) > most) x <- x[sort(sample.int(nrow(x), most)), ]
    x[, apply(x, 2, var) > 0, drop = FALSE]
  })
  Filter(function(x) {
    nrow(x) >= max(30, 2 * ncol(x)) && ncol(x) <= 40 && length(measured_columns(x)) >= 2
  }, tables)
}

# For one table: whether `estimate` changes a variance of cov() by a factor of 1.5, and for each
# share and kind of error, how far that moves the estimate. NULL if it fails on the table as it is.
planted_runs <- function(x, estimate, seed, shares = c(0.05, 0.1)) {
  attempt <- function(x) tryCatch(suppressWarnings(estimate(x)), error = function(e) NULL)
  clean <- attempt(x)
  if (is.null(clean)) {
    return(NULL)
  }
  runs <- expand.grid(kind = error_kinds, share = shares, stringsAsFactors = FALSE)
  moves <- vapply(seq_len(nrow(runs)), function(k) {
    set.seed(seed + k)
    dirty <- attempt(with_errors(x, runs$kind[k], runs$share[k]))
    if (is.null(dirty)) c(Inf, Inf) else distance_between(clean, dirty)
  }, numeric(2))
  cbind(
    runs,
    changed = distance_between(cov(x), clean)[["factor"]] > 1.5,
    broken = moves[1, ] > 2 | moves[2, ] > 0.2, ruined = moves[1, ] > 5
  )
}
