/* Between R's lists and the numerical code's structs. Every entry point takes
   one named list, which the R code has checked; a wrong type or length here is
   a bug, and raises an error. */
#ifndef CLIPCOV_BOUNDARY_H
#define CLIPCOV_BOUNDARY_H

#include <Rinternals.h>

#include "model/input.h"

/* NULL if the list has no such element. */
SEXP field(SEXP list, const char *name);

/* A double vector's values. A negative `length` accepts any. */
double *doubles(SEXP list, const char *name, R_xlen_t length);
const double *optional_doubles(SEXP list, const char *name, R_xlen_t length);
const int *flags(SEXP list, const char *name, R_xlen_t length);
const int *integers(SEXP list, const char *name, R_xlen_t length);
double number(SEXP list, const char *name);
int integer(SEXP list, const char *name);
bool flag(SEXP list, const char *name);

/* The values of the element `x`, without the copy that R makes of a wrapped
   vector before it hands out a writable pointer. */
const double *data_values(SEXP list);

/* Those rows of the matrix `x`. */
selection read_selection(SEXP arguments, SEXP rows);

/* A pilot's `center` and `scale`. */
coordinates read_coordinates(SEXP pilot, int d);

/* Each sets the element `name`, which `list` was made with, and returns the new
 * values. They start at zero, except in a blank or where `zero` is false. */
double *new_vector(SEXP list, const char *name, R_xlen_t length);
double *new_blank(SEXP list, const char *name, R_xlen_t length);
double *new_matrix(SEXP list, const char *name, int rows, int columns,
                   bool zero);
int *new_flags(SEXP list, const char *name, R_xlen_t length); /* blank */
void set_field(SEXP list, const char *name, SEXP value);

/* Sets it to a named vector of `values`. The `names` end with "". */
void set_named(SEXP list, const char *name, const char **names,
               const double *values);

/* The entry points, called through init.c. */
typedef SEXP entry(context *ctx, SEXP arguments);

#define ROUTINES(X)                                                            \
  X(all_finite)                                                                \
  X(checksum)                                                                  \
  X(seed_state)                                                                \
  X(shuffle)                                                                   \
  X(kernels)                                                                   \
  X(train)                                                                     \
  X(tune)                                                                      \
  X(judge)                                                                     \
  X(working_rows)                                                              \
  X(weights)                                                                   \
  X(bound_weights)                                                             \
  X(tails)                                                                     \
  X(count_by_fold)                                                             \
  X(pairs)                                                                     \
  X(moments)                                                                   \
  X(powers)                                                                    \
  X(influence)                                                                 \
  X(dependence)                                                                \
  X(bets)                                                                      \
  X(assemble)                                                                  \
  X(count_holes)                                                               \
  X(columns)                                                                   \
  X(bad_cells)                                                                 \
  X(fill)                                                                      \
  X(filled_sums)                                                               \
  X(add_to)                                                                    \
  X(gram)                                                                      \
  X(inner_products)                                                            \
  X(top_eigenvalue)

#define DECLARE(name) entry entry_##name;
ROUTINES(DECLARE)

#endif
