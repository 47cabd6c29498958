/* Entry points that sum the folds that entry_judge() made. Levels count from 1.
 */
#include "boundary.h"
#include "moments.h"

static fold read_fold(context *ctx, SEXP list) {
  SEXP z = field(list, "z");
  const int count = Rf_ncols(z);
  fold f = {.rows = {Rf_nrows(z), count, doubles(list, "z", -1),
                     doubles(list, "norm", count)},
            .radius = doubles(list, "radius", -1),
            .levels = Rf_length(field(list, "radius"))};
  f.kept = kept_rows(ctx, &f.rows, &f.kept_count);
  return f;
}

/* With `chunk` NULL the fold is whole: its blocks are consecutive rows, and
   `pairs` holds top eigenvalues. A chunk deals its rows out over the blocks,
   and `pairs` holds a matrix for each level. */
SEXP entry_path(context *ctx, SEXP arguments) {
  const fold f = read_fold(ctx, field(arguments, "fold"));
  const bool whole = field(arguments, "chunk") == R_NilValue;
  const int count = integer(arguments, "blocks");
  block_layout blocks = {count, 1, 0, f.kept_count};
  if (!whole) {
    blocks.first = integer(arguments, "chunk") % count;
  } else if (f.kept_count >= count) {
    blocks.length = f.kept_count / count;
    blocks.used = count * blocks.length;
  }
  const char *names[] = {"kept", "block_sizes", "tails", "pairs", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  *new_vector(out, "kept", 1) = f.kept_count;
  tail_sums(&f, &blocks, flag(arguments, "whole_norms"),
            new_vector(out, "block_sizes", count),
            new_matrix(out, "tails", count, f.levels, true));
  if (whole) {
    pair_norms(ctx, &f, new_vector(out, "pairs", f.levels));
  } else {
    const R_xlen_t size = (R_xlen_t)f.rows.d * f.rows.d;
    pair_sums(ctx, &f, new_vector(out, "pairs", size * f.levels));
  }
  UNPROTECT(1);
  return out;
}

static int dimension_of(SEXP folds) {
  return Rf_nrows(field(VECTOR_ELT(folds, 0), "z"));
}

/* `second` and `excess` add up over `folds`, each fold's rows multiplied by its
   column of `scales`. The other fields have a column for each fold. */
SEXP entry_moments(context *ctx, SEXP arguments) {
  SEXP folds = field(arguments, "folds");
  const int count = Rf_length(folds), d = dimension_of(folds);
  const int level = integer(arguments, "level") - 1;
  const double *scales = doubles(arguments, "scales", (R_xlen_t)d * count);
  const double *tilts = doubles(arguments, "tilts", count);
  const char *names[] = {"second",   "excess", "clipped",
                         "weighted", "totals", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *second = new_matrix(out, "second", d, d, true);
  double *excess = new_matrix(out, "excess", d, d, true);
  row_sums sums = {new_matrix(out, "clipped", d, count, true),
                   new_matrix(out, "weighted", d, count, true),
                   new_matrix(out, "totals", TOTALS, count, true)};
  for (ptrdiff_t k = 0; k < count; k++) {
    const fold f = read_fold(ctx, VECTOR_ELT(folds, k));
    add_moment(ctx, &f, &(moment){CLIPPED, level, 0}, scales + k * d, second);
    add_moment(ctx, &f, &(moment){MARGIN, level, tilts[k]}, scales + k * d,
               excess);
    sum_rows(ctx, &f, level, &sums);
    sums =
        (row_sums){sums.clipped + d, sums.weighted + d, sums.totals + TOTALS};
  }
  UNPROTECT(1);
  return out;
}

/* The upper triangle of what `level` adds to the next level's second moment,
   with each fold's rows multiplied by its column of `scales`. */
SEXP entry_released(context *ctx, SEXP arguments) {
  SEXP folds = field(arguments, "folds");
  const int count = Rf_length(folds), d = dimension_of(folds);
  const double *scales = doubles(arguments, "scales", (R_xlen_t)d * count);
  const moment m = {RELEASED, integer(arguments, "level") - 1, 0};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"sum", ""}));
  double *sum = new_matrix(out, "sum", d, d, true);
  for (ptrdiff_t k = 0; k < count; k++) {
    const fold f = read_fold(ctx, VECTOR_ELT(folds, k));
    add_moment(ctx, &f, &m, scales + k * d, sum);
  }
  UNPROTECT(1);
  return field(out, "sum");
}

/* What each row is multiplied by in entry_moments()'s two matrices. */
SEXP entry_factors(context *ctx, SEXP arguments) {
  const fold f = read_fold(ctx, field(arguments, "fold"));
  const int level = integer(arguments, "level") - 1;
  const moment clipped = {CLIPPED, level, 0};
  const moment margin = {MARGIN, level, number(arguments, "tilt")};
  SEXP out =
      PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"second", "excess", ""}));
  double *second = new_vector(out, "second", f.rows.count);
  double *excess = new_vector(out, "excess", f.rows.count);
  for (int i = 0; i < f.kept_count; i++) {
    const int row = f.kept[i];
    second[row] = moment_factor(&f, &clipped, f.rows.norm[row]);
    excess[row] = moment_factor(&f, &margin, f.rows.norm[row]);
  }
  UNPROTECT(1);
  return out;
}
