/* Entry points for rows with missing or bad cells. */
#include <string.h>

#include "bridge/boundary.h"
#include "model/cells.h"
#include "model/fill.h"
#include "pilot/columns.h"

static holed_rows read_rows(SEXP arguments) {
  SEXP x = field(arguments, "x"), group = field(arguments, "group");
  if (group != R_NilValue &&
      (TYPEOF(group) != INTSXP || XLENGTH(group) != Rf_nrows(x))) {
    Rf_error("internal error in clipcov: `group` is malformed");
  }
  return (holed_rows){data_values(arguments), Rf_nrows(x), Rf_ncols(x),
                      group == R_NilValue ? NULL : INTEGER(group)};
}

static cell_model read_model(context *ctx, SEXP arguments, int d) {
  SEXP model = field(arguments, "model");
  const int groups = Rf_ncols(field(model, "center"));
  return new_cell_model(
      ctx, d, groups, doubles(model, "center", (R_xlen_t)d * groups),
      doubles(model, "scale", d), doubles(model, "precision", (R_xlen_t)d * d));
}

/* Each row's count of missing cells, or NULL if a cell is infinite. */
SEXP entry_count_holes(context *ctx, SEXP arguments) {
  (void)ctx;
  const holed_rows rows = read_rows(arguments);
  SEXP count = Rf_allocVector(INTSXP, rows.n);
  return count_holes(&rows, INTEGER(count)) ? R_NilValue : count;
}

/* Each column's `center`, `spread`, `rounding` and `untied` (columns.h), for
   the `rows` of `x`. A given `center` matters only to a constant column. */
SEXP entry_columns(context *ctx, SEXP arguments) {
  const selection rows = read_selection(arguments, field(arguments, "rows"));
  const columns found = measure_columns(
      ctx, &rows, optional_doubles(arguments, "center", rows.d));
  const char *names[] = {"center", "spread", "rounding", "untied", ""};
  const double *parts[] = {found.standard.center, found.standard.scale,
                           found.rounding, found.untied};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int k = 0; k < 4; k++) {
    memcpy(new_blank(out, names[k], rows.d), parts[k], rows.d * sizeof(double));
  }
  UNPROTECT(1);
  return out;
}

/* The bad cells' positions in `x`, rising, and their residuals. */
SEXP entry_bad_cells(context *ctx, SEXP arguments) {
  const holed_rows rows = read_rows(arguments);
  const cell_model model = read_model(ctx, arguments, rows.d);
  const cell_rule rule = {number(arguments, "cut"),
                          number(arguments, "freedom"),
                          doubles(arguments, "floor", rows.d)};
  const R_xlen_t size = (R_xlen_t)rows.n * rows.d;
  float *all =
      memset(scratch(ctx, size, sizeof(float)), 0, size * sizeof(float));
  find_bad_cells(ctx, &model, &rule, &rows, all);
  R_xlen_t count = 0;
  for (R_xlen_t i = 0; i < size; i++) {
    count += all[i] != 0;
  }
  const char *names[] = {"position", "residual", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *position = new_blank(out, "position", count);
  double *residual = new_blank(out, "residual", count);
  for (R_xlen_t i = 0; i < size; i++) {
    if (all[i] != 0) {
      *position++ = (double)i + 1;
      *residual++ = all[i];
    }
  }
  UNPROTECT(1);
  return out;
}

SEXP entry_fill(context *ctx, SEXP arguments) {
  const holed_rows rows = read_rows(arguments);
  const cell_model model = read_model(ctx, arguments, rows.d);
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"x", "distance", ""}));
  double *filled = new_matrix(out, "x", rows.n, rows.d, false);
  Rf_setAttrib(field(out, "x"), R_DimNamesSymbol,
               Rf_getAttrib(field(arguments, "x"), R_DimNamesSymbol));
  if (rows.n > 0) {
    memcpy(filled, rows.x, (size_t)rows.n * rows.d * sizeof(double));
  }
  fill_rows(ctx, &model, &rows, flag(arguments, "stand_in"), filled,
            new_blank(out, "distance", rows.n));
  UNPROTECT(1);
  return out;
}

SEXP entry_filled_sums(context *ctx, SEXP arguments) {
  const holed_rows rows = read_rows(arguments);
  const int d = rows.d;
  const cell_model model = read_model(ctx, arguments, d);
  const row_weighting by = {
      optional_doubles(arguments, "weights", rows.n),
      optional_doubles(arguments, "pull", rows.n),
      doubles(arguments, "origin", (R_xlen_t)d * model.groups)};
  const char *names[] = {"total", "first", "second", "conditional", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const filled_sums sums = {new_vector(out, "total", model.groups),
                            new_matrix(out, "first", d, model.groups, true),
                            new_matrix(out, "second", d, d, true),
                            new_matrix(out, "conditional", d, d, true)};
  sum_filled_rows(ctx, &model, &rows, &by, &sums);
  UNPROTECT(1);
  return out;
}
