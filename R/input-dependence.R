# Signs that rows are not independent: a time-series class, norms that follow
# their neighbours, and copies of continuous rows.

# Evidence from the rows of `x`, in their given order. The vectors of several
# chunks add up. `ordered` says whether the input was a time series.
dependence_evidence <- function(x, ordered = FALSE) {
  found <- native_dependence(x)
  c(
    rows = nrow(x), ordered = isTRUE(ordered), copied = nrow(x) * copied_share(x, found),
    unlist(found[c("energy", "product", "square")])
  )
}

# Which of "ordered", "serial" and "copied" the evidence shows.
dependence_signs <- function(evidence) {
  products <- evidence[c("product1", "product2")]
  serial <- products > serial_z * sqrt(evidence[c("square1", "square2")]) &
    products > least_autocorrelation * evidence[["energy"]]
  c("ordered", "serial", "copied")[c(
    evidence[["ordered"]] > 0, any(serial),
    evidence[["copied"]] > least_copied * evidence[["rows"]]
  )]
}

# Serial dependence -----------------------------------------------------------

# The sum of products over the root of their sum of squares standardises itself, so
# neither heavy tails nor ties raise it. Independent rows pass this about once in
# 4,000 for each window.
serial_z <- 3.5

# A smaller sum of autocorrelations does no harm, however many rows show it.
least_autocorrelation <- 0.05

# Copies ----------------------------------------------------------------------

# Copies are heavy from this share of the rows, and from this many distinct ones.
least_copied <- 0.25
fewest_copied <- 20L

# With one continuous column, copies look like the ties of a ratio of counts,
# except that such a ratio leaves more than this share of its values single.
most_single <- 0.05

# The share of rows that have a copy, or 0 if ties could explain them. `found`
# has the repeats of a few rows' values in the column with the fewest ties.
copied_share <- function(x, found) {
  first <- found$first
  copied <- first != found$last
  if (sum(copied) >= fewest_copied) {
    differ <- x[first[copied], , drop = FALSE] != x[found$last[copied], , drop = FALSE]
    copied[copied] <- rowSums(differ, na.rm = TRUE) == 0
  }
  if (sum(copied) < fewest_copied || mean(copied) <= least_copied) {
    return(0)
  }
  originals <- x[first[copied], , drop = FALSE]
  if (is_continuous(x[, found$column], originals)) mean(copied) else 0
}

# Whether repeated values of `column` are no mere ties. `originals` are rows
# that have copies.
is_continuous <- function(column, originals) {
  values <- sort(unique(column))
  # On a grid, even a transformed one, neighbouring gaps are alike. In a
  # continuous sample one pair in nine is within a quarter of each other.
  alike <- abs(diff(log(diff(values)))) < log(1.25)
  if (mean(alike, na.rm = TRUE) > 1 / 3) {
    return(FALSE)
  }
  # A second column counts if it has few ties and is no monotone function of the first.
  ranks <- apply(originals, 2L, rank)
  varied <- ranks[, colMeans(apply(ranks, 2L, duplicated)) < 0.2, drop = FALSE]
  (ncol(varied) > 1L && min(abs(stats::cor(varied[, 1L], varied))) < 1 - 1e-9) ||
    mean(tabulate(match(column, values)) == 1L) < most_single
}
