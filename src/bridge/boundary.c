/* Reads and writes the fields of the lists that cross from and to R. */
#include "bridge/boundary.h"

#include <string.h>

static R_xlen_t position(SEXP list, const char *name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return i;
    }
  }
  return -1;
}

SEXP field(SEXP list, const char *name) {
  const R_xlen_t at = position(list, name);
  return at < 0 ? R_NilValue : VECTOR_ELT(list, at);
}

static SEXP checked(SEXP list, const char *name, int type, R_xlen_t length) {
  SEXP value = field(list, name);
  if (TYPEOF(value) != type || (length >= 0 && XLENGTH(value) != length)) {
    Rf_error("internal error in clipcov: `%s` is malformed", name);
  }
  return value;
}

double *doubles(SEXP list, const char *name, R_xlen_t length) {
  return REAL(checked(list, name, REALSXP, length));
}

const double *optional_doubles(SEXP list, const char *name, R_xlen_t length) {
  return field(list, name) == R_NilValue ? NULL : doubles(list, name, length);
}

const int *flags(SEXP list, const char *name, R_xlen_t length) {
  return LOGICAL_RO(checked(list, name, LGLSXP, length));
}

const int *integers(SEXP list, const char *name, R_xlen_t length) {
  return INTEGER_RO(checked(list, name, INTSXP, length));
}

const double *data_values(SEXP list) {
  return REAL_RO(checked(list, "x", REALSXP, -1));
}

double number(SEXP list, const char *name) {
  const double value = Rf_asReal(field(list, name));
  if (ISNAN(value)) {
    Rf_error("internal error in clipcov: `%s` is not a number", name);
  }
  return value;
}

int integer(SEXP list, const char *name) {
  return (int)number(list, name);
}

bool flag(SEXP list, const char *name) {
  return number(list, name) != 0;
}

void set_field(SEXP list, const char *name, SEXP value) {
  PROTECT(value);
  SET_VECTOR_ELT(list, position(list, name), value);
  UNPROTECT(1);
}

void set_named(SEXP list, const char *name, const char **names,
               const double *values) {
  set_field(list, name, Rf_mkNamed(REALSXP, names));
  SEXP vector = field(list, name);
  memcpy(REAL(vector), values, XLENGTH(vector) * sizeof(double));
}

static double *attach(SEXP list, const char *name, SEXP value, bool zero) {
  set_field(list, name, value);
  const size_t bytes = XLENGTH(value) * sizeof(double);
  expect_to_fill(REAL(value), bytes);
  if (zero && bytes > 0) {
    memset(REAL(value), 0, bytes);
  }
  return REAL(value);
}

double *new_vector(SEXP list, const char *name, R_xlen_t length) {
  return attach(list, name, Rf_allocVector(REALSXP, length), true);
}

double *new_blank(SEXP list, const char *name, R_xlen_t length) {
  return attach(list, name, Rf_allocVector(REALSXP, length), false);
}

double *new_matrix(SEXP list, const char *name, int rows, int columns,
                   bool zero) {
  return attach(list, name, Rf_allocMatrix(REALSXP, rows, columns), zero);
}

int *new_flags(SEXP list, const char *name, R_xlen_t length) {
  set_field(list, name, Rf_allocVector(LGLSXP, length));
  int *values = LOGICAL(field(list, name));
  expect_to_fill(values, length * sizeof(int));
  return values;
}

selection read_selection(SEXP arguments, SEXP rows) {
  SEXP x = field(arguments, "x");
  return (selection){data_values(arguments), Rf_nrows(x), Rf_ncols(x),
                     INTEGER_RO(rows), LENGTH(rows)};
}

coordinates read_coordinates(SEXP pilot, int d) {
  return (coordinates){doubles(pilot, "center", d), doubles(pilot, "scale", d)};
}
