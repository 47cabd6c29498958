/* Entry points that add up judged rows, and turn the sums into matrices. */
#include "bridge/model.h"
#include "sums/assemble.h"
#include "sums/dependence.h"
#include "sums/moments.h"
#include "sums/pairs.h"
#include "sums/powers.h"
#include "sums/tails.h"

/* The arrays of tail_sums at each `radius`, for the fields of estimated_rows.
   Also the kept rows' `mass` and `square_mass`, which add up their case weights
   and those squared. With `first` NULL the
   `blocks` are runs of consecutive rows. Otherwise the rows are dealt out over
   them, starting at that one. */
SEXP entry_tails(context *ctx, SEXP arguments) {
  const estimated_rows rows = read_estimated(arguments);
  const int count = integer(arguments, "blocks");
  const int levels = Rf_length(field(arguments, "radius"));
  int kept = 0;
  double mass = 0, square_mass = 0;
  for (int i = 0; i < rows.count; i++) {
    const double own = optional(rows.cases, i), in = rows.kept[i];
    kept += rows.kept[i];
    mass += in * own;
    square_mass +=
        in * own * (rows.copies != NULL ? own / rows.copies[i] : own);
  }
  block_layout blocks = {count, 1, 0, kept};
  if (field(arguments, "first") != R_NilValue) {
    blocks.first = integer(arguments, "first") % count;
  } else if (kept >= count) {
    blocks.length = kept / count;
    blocks.used = count * blocks.length;
  }
  const char *names[] = {"mass",  "square_mass", "block_sizes",
                         "tails", "powers",      ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  *new_blank(out, "mass", 1) = mass;
  *new_blank(out, "square_mass", 1) = square_mass;
  const tail_sums sums = {new_vector(out, "block_sizes", count),
                          new_matrix(out, "tails", count, levels, true),
                          flag(arguments, "whole_norms"),
                          new_matrix(out, "powers", levels, 2, true)};
  sum_tails(ctx, &rows, doubles(arguments, "radius", levels), levels, &blocks,
            &sums);
  UNPROTECT(1);
  return out;
}

/* How many of the `kept` `rows`, with any `copies`, have each of the first
   `count` values in `folds`. */
SEXP entry_count_by_fold(context *ctx, SEXP arguments) {
  (void)ctx;
  const int n = Rf_length(field(arguments, "rows"));
  const int *rows = integers(arguments, "rows", n),
            *kept = flags(arguments, "kept", n);
  const int *folds = integers(arguments, "folds", -1);
  const double *copies = optional_doubles(arguments, "copies", n);
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"counts", ""}));
  double *counts = new_vector(out, "counts", integer(arguments, "count"));
  for (int i = 0; i < n; i++) {
    counts[folds[rows[i] - 1] - 1] += kept[i] * optional(copies, i);
  }
  UNPROTECT(1);
  return field(out, "counts");
}

/* The columns of `z` are working rows with these values of `norm`. They pair up
   in the `order` given, which counts from 1. One value for each `radius`. */
SEXP entry_pairs(context *ctx, SEXP arguments) {
  const int n = Rf_length(field(arguments, "order"));
  const int d = Rf_nrows(field(arguments, "z"));
  const fold f = {d, Rf_length(field(arguments, "radius")),
                  doubles(arguments, "z", (R_xlen_t)n * d),
                  doubles(arguments, "radius", -1)};
  const double *norm = doubles(arguments, "norm", n);
  const int *order = INTEGER_RO(field(arguments, "order"));
  const row_list rows = {n, scratch(ctx, n, sizeof(int)),
                         scratch(ctx, n, sizeof(double))};
  for (int i = 0; i < n; i++) {
    rows.place[i] = order[i] - 1;
    rows.norm[i] = norm[order[i] - 1];
  }
  SEXP out = PROTECT(Rf_allocVector(REALSXP, f.levels));
  pair_norms(ctx, &f, rows, REAL(out));
  UNPROTECT(1);
  return out;
}

static const char *name_at(SEXP list, int at) {
  return CHAR(STRING_ELT(Rf_getAttrib(list, R_NamesSymbol), at));
}

/* Adds one block to the `matrices` that it names, which start as NULL, and
   returns its sums of rows. */
static SEXP add_block(context *ctx, SEXP arguments, SEXP block, SEXP matrices) {
  const selection rows =
      read_selection(field(block, "x") != R_NilValue ? block : arguments,
                     field(block, "rows"));
  SEXP squares = field(block, "matrices"), plain = field(block, "vectors");
  moment_sums sums = {.rows = rows,
                      .in = read_coordinates(field(block, "pilot"), rows.d),
                      .rescale = optional_doubles(block, "rescale", rows.d),
                      .matrix_count = Rf_length(squares),
                      .vector_count = Rf_length(plain)};
  if (sums.matrix_count > MOST_SUMS || sums.vector_count > MOST_SUMS) {
    Rf_error("internal error in clipcov: too many sums");
  }
  for (int k = 0; k < sums.matrix_count; k++) {
    const char *name = name_at(squares, k);
    sums.matrix_weights[k] = doubles(squares, name, rows.count);
    if (field(matrices, name) == R_NilValue) {
      clear_matrix(ctx, rows.d,
                   new_matrix(matrices, name, rows.d, rows.d, false));
    }
    sums.matrices[k] = doubles(matrices, name, -1);
  }
  for (int k = 0; k < sums.vector_count; k++) {
    sums.vector_weights[k] = doubles(plain, name_at(plain, k), rows.count);
  }
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"vectors", ""}));
  sums.vectors = new_matrix(out, "vectors", rows.d, sums.vector_count, true);
  add_moments(ctx, &sums);
  UNPROTECT(1);
  return field(out, "vectors");
}

/* Each of `blocks` has some `rows` of `x`, or of an `x` of its own, their
   `pilot`, perhaps `rescale`, and named lists of
   weights for `matrices` and for `vectors`. The matrices add up over the
   blocks, in their upper triangles; the vectors are the columns of a matrix for
   each block. */
SEXP entry_moments(context *ctx, SEXP arguments) {
  SEXP blocks = field(arguments, "blocks");
  SEXP names =
      Rf_getAttrib(field(VECTOR_ELT(blocks, 0), "matrices"), R_NamesSymbol);
  SEXP out =
      PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"matrices", "vectors", ""}));
  set_field(out, "matrices", Rf_allocVector(VECSXP, Rf_length(names)));
  set_field(out, "vectors", Rf_allocVector(VECSXP, Rf_length(blocks)));
  SEXP matrices = field(out, "matrices"), vectors = field(out, "vectors");
  Rf_setAttrib(matrices, R_NamesSymbol, names);
  for (int k = 0; k < Rf_length(blocks); k++) {
    SET_VECTOR_ELT(vectors, k,
                   add_block(ctx, arguments, VECTOR_ELT(blocks, k), matrices));
  }
  UNPROTECT(1);
  return out;
}

/* The arrays of column_powers, added up over the `blocks`. Each has some `rows`
   of `x`, their `pilot`, their `weight` and `rescale`. */
SEXP entry_powers(context *ctx, SEXP arguments) {
  SEXP blocks = field(arguments, "blocks");
  const int d = Rf_ncols(field(arguments, "x"));
  const char *names[] = {"pairs", "cubes", "powers", "higher", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  column_powers sums = {.pairs = new_matrix(out, "pairs", d, d, true)};
  sums.cubes = new_matrix(out, "cubes", d, d, true);
  sums.powers = new_matrix(out, "powers", d, 3, true);
  sums.higher = new_matrix(out, "higher", d, d, true);
  for (int k = 0; k < Rf_length(blocks); k++) {
    SEXP block = VECTOR_ELT(blocks, k);
    sums.rows = read_selection(arguments, field(block, "rows"));
    sums.in = read_coordinates(field(block, "pilot"), d);
    sums.weight = doubles(block, "weight", sums.rows.count);
    sums.rescale = doubles(block, "rescale", d);
    add_column_powers(ctx, &sums);
  }
  UNPROTECT(1);
  return out;
}

/* The arguments are the fields of pair_influence, with the rows as `x`. */
SEXP entry_influence(context *ctx, SEXP arguments) {
  const int n = Rf_nrows(field(arguments, "x"));
  const int count = Rf_nrows(field(arguments, "pairs"));
  const pair_influence in = {
      .n = n,
      .count = count,
      .pairs = integers(arguments, "pairs", 2 * (R_xlen_t)count),
      .rows = data_values(arguments),
      .factor = doubles(arguments, "factor", n),
      .mean = doubles(arguments, "mean", count),
      .relative = flag(arguments, "relative")};
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, count, 3));
  sum_influence(ctx, &in, REAL(out));
  UNPROTECT(1);
  return out;
}

/* A matrix with these `dimnames`. The other arguments are the fields of
   matrix_parts. */
SEXP entry_assemble(context *ctx, SEXP arguments) {
  const int d = Rf_length(field(arguments, "diagonal"));
  const int count = Rf_length(field(arguments, "coefficient"));
  const matrix_parts parts = {
      .d = d,
      .count = count,
      .factor = number(arguments, "factor"),
      .sum = optional_doubles(arguments, "sum", (R_xlen_t)d * d),
      .scale = optional_doubles(arguments, "scale", d),
      .diagonal = doubles(arguments, "diagonal", d),
      .root = doubles(arguments, "root", (R_xlen_t)d * count),
      .coefficient = doubles(arguments, "coefficient", count)};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"matrix", ""}));
  assemble(ctx, &parts, new_matrix(out, "matrix", d, d, false));
  SEXP matrix = field(out, "matrix");
  Rf_setAttrib(matrix, R_DimNamesSymbol, field(arguments, "dimnames"));
  UNPROTECT(1);
  return matrix;
}

/* The fields of the serial_sums and of the repeats of the matrix `x`. */
SEXP entry_dependence(context *ctx, SEXP arguments) {
  SEXP x = field(arguments, "x");
  const table rows = {data_values(arguments), Rf_nrows(x), Rf_ncols(x)};
  const serial_sums sums = sum_serial(ctx, &rows);
  repeats found;
  find_repeats(&rows, &found);
  const char *names[] = {"energy", "product", "square", "column",
                         "first",  "last",    ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  *new_blank(out, "energy", 1) = sums.energy;
  *new_blank(out, "column", 1) = found.column + 1;
  double *product = new_blank(out, "product", SERIAL_WINDOWS);
  double *square = new_blank(out, "square", SERIAL_WINDOWS);
  for (int k = 0; k < SERIAL_WINDOWS; k++) {
    product[k] = sums.product[k];
    square[k] = sums.square[k];
  }
  double *first = new_blank(out, "first", found.count);
  double *last = new_blank(out, "last", found.count);
  for (int i = 0; i < found.count; i++) {
    first[i] = found.first[i];
    last[i] = found.last[i];
  }
  UNPROTECT(1);
  return out;
}
