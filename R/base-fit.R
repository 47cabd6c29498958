# What a finished fit says of its rows, with its options settled: no groups is one group, and no
# weights or frequencies are ones.

# Each group's centre, as a row.
group_centers <- function(fit) if (is.null(fit$centers)) t(fit$center) else fit$centers

group_count <- function(fit) max(NROW(fit$centers), 1L)

# For each of some `rows`, which have a matrix `x` and may have `group` labels, its group's position
# among `labels`.
group_positions <- function(rows, labels) {
  if (is.null(rows$group)) rep(1L, nrow(rows$x)) else match(as.character(rows$group), labels)
}

# For each row that a fit stores: its position as `given`, its clipping `weight`, its `group` (a row
# of group_centers()) and its `count` of copies. Its `case` weight is that of `each` copy times
# their count.
row_design <- function(fit) {
  given <- which(!is.na(fit$weights))
  ones <- rep(1L, length(given))
  each <- multiply(ones, fit$data$case)
  count <- multiply(ones, fit$data$count)
  list(
    given = given, weight = unname(fit$weights)[given], group = multiply(ones, fit$data$group),
    count = count, each = each, case = as.double(each) * count
  )
}

has_core <- function(fit) !is.null(fit$pilots[[1L]]$core)

check_has_core <- function(fit, remedy = NULL) {
  if (!has_core(fit)) {
    abort(
      "argument", "This fit has no robust distances, because it is from clipcov_plain() or ",
      "from version 0.1.0. Refit with clipcov()", remedy, "."
    )
  }
}
