# Every call of the C code. A `runtime` says how to run, never what to compute.
# The entry points in src/bridge describe their arguments and results.

new_runtime <- function(threads = default_threads(), kernel = "auto") {
  list(threads = threads, kernel = kernel)
}

default_threads <- function() {
  check_count(getOption("clipcov.threads", 2L), "clipcov.threads")
}

# For calls that neither share out work nor multiply matrices.
simple_runtime <- list(threads = 1L, kernel = "portable")

available_kernels <- function() {
  names <- .Call(C_kernels, NULL, simple_runtime)
  c(names[nzchar(names)], "blas")
}

all_finite <- function(x, runtime = new_runtime()) .Call(C_all_finite, list(x = x), runtime)

checksum <- function(x) .Call(C_checksum, list(x = x), simple_runtime)

native_dependence <- function(x) .Call(C_dependence, list(x = x), simple_runtime)

seed_state <- function(seed) .Call(C_seed_state, list(seed = seed), simple_runtime)

shuffled_runs <- function(n, sizes) {
  .Call(C_shuffle, list(n = n, sizes = as.double(sizes)), simple_runtime)
}

# Overwrites `sum`, which nothing else may refer to, with sum + x.
add_to <- function(sum, x) {
  .Call(C_add_to, list(sum = sum, x = if (is.double(x)) x else as.double(x)), simple_runtime)
}

# tcrossprod(x) on the package's kernel.
gram <- function(x, runtime = new_runtime()) .Call(C_gram, list(x = x), runtime)

# crossprod(x / size), likewise.
inner_products <- function(x, runtime = new_runtime(), size = 1) {
  .Call(C_inner_products, list(x = x, size = size), runtime)
}

# The largest eigenvalue of the symmetric matrix `x`, or of x - less, read from
# the upper triangle. With `verify` it errs upward; without, it is for display.
top_eigenvalue <- function(x, runtime = new_runtime(), verify = TRUE, less = NULL) {
  .Call(C_top_eigenvalue, list(x = x, less = less, verify = verify), runtime)
}

native_train <- function(arguments, runtime) .Call(C_train, arguments, runtime)

native_tune <- function(arguments, runtime) .Call(C_tune, arguments, runtime)

native_judge <- function(arguments, runtime) .Call(C_judge, arguments, runtime)

# Those rows as columns. With a `factor` for each, they are in the user's units.
working_rows <- function(x, rows, pilot, factor = NULL) {
  .Call(C_working_rows, list(x = x, rows = rows, pilot = pilot, factor = factor), simple_runtime)
}

# The fields of estimate_terms in src/sums/weights.h. `rows` is a judged record, or a
# list with the fields of estimated_rows.
estimate_weights <- function(rows, radius, back = 0, runtime = simple_runtime, sums = FALSE) {
  .Call(C_weights, c(list(radius = radius, back = sum(back), sums = sums), rows), runtime)
}

# Those of bound_terms. `rows` has the fields of bounded_rows, but for those of the `tuning`.
bound_weights <- function(rows, tuning, runtime) .Call(C_bound_weights, c(rows, tuning), runtime)

sum_tails <- function(rows, radius, blocks = 1L, first = NULL, whole_norms = FALSE) {
  own <- list(radius = radius, blocks = blocks, first = first, whole_norms = whole_norms)
  .Call(C_tails, c(own, rows), simple_runtime)
}

# How many of the `judged` rows that were kept are in each of `count` folds.
count_by_fold <- function(judged, folds, count) {
  .Call(C_count_by_fold, c(list(folds = folds, count = count), judged), simple_runtime)
}

pair_norms <- function(z, norm, order, radius, runtime) {
  .Call(C_pairs, list(z = z, norm = norm, order = order, radius = radius), runtime)
}

weighted_sums <- function(x, blocks, runtime) {
  .Call(C_moments, list(x = x, blocks = blocks), runtime)
}

native_influence <- function(arguments, runtime) .Call(C_influence, arguments, runtime)

native_powers <- function(x, blocks, runtime) {
  .Call(C_powers, list(x = x, blocks = blocks), runtime)
}

# The dense matrix of an `expansion`, plus `factor` times the value in the user's units of any `sum`
# from weighted_sums(), which is in multiples of `scale`.
assemble <- function(expansion, columns, runtime, sum = NULL, scale = NULL, factor = 0) {
  .Call(C_assemble, c(expansion, list(
    sum = sum, scale = scale, factor = factor,
    dimnames = if (!is.null(columns)) list(columns, columns)
  )), runtime)
}

native_bets <- function(arguments) .Call(C_bets, arguments, simple_runtime)

count_holes <- function(x) .Call(C_count_holes, list(x = x), simple_runtime)

# Each column's `count`, `center`, `spread` and `step` between tied values, without its
# missing cells. `center` is the known one, or NULL.
column_summary <- function(x, center, runtime) {
  found <- .Call(C_columns, list(x = x, rows = seq_len(nrow(x)), center = center), runtime)
  count <- if (anyNA(x)) unname(colSums(!is.na(x))) else rep(as.double(nrow(x)), ncol(x))
  if (is.null(center)) center <- found$center
  list(
    count = count, center = center,
    spread = found$spread * (found$untied > 0 | center != found$center & count > 0),
    step = 2 * found$rounding * found$spread * (found$untied > 0 & found$untied < count - 1)
  )
}

# The positions in `x` of the cells that a cell model finds bad.
bad_cells <- function(x, group, model, runtime) {
  arguments <- list(
    x = x, group = group, model = model, cut = model$cut, freedom = model$freedom,
    floor = model$floor / model$scale
  )
  .Call(C_bad_cells, arguments, runtime)
}

# `x` filled in, and each row's `distance`: see src/model/fill.h.
fill_rows <- function(x, group, model, runtime, stand_in = FALSE) {
  .Call(C_fill, list(x = x, group = group, model = model, stand_in = stand_in), runtime)
}

filled_sums <- function(x, group, model, weights, runtime, pull = NULL,
                        origin = 0 * model$center) {
  .Call(C_filled_sums, list(
    x = x, group = group, model = model, weights = weights, pull = pull,
    origin = origin
  ), runtime)
}

.onUnload <- function(libpath) {
  library.dynam.unload("clipcov", libpath)
}
