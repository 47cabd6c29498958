/* Entry points that are not tied to a pilot. */
#include <string.h>

#include "bridge/boundary.h"
#include "core/eigen.h"
#include "core/gram.h"
#include "core/vector.h"
#include "model/input.h"

SEXP entry_all_finite(context *ctx, SEXP arguments) {
  const double *x = data_values(arguments);
  return Rf_ScalarLogical(all_finite(ctx, XLENGTH(field(arguments, "x")), x));
}

/* 53 bits of the checksum, as a double. */
SEXP entry_checksum(context *ctx, SEXP arguments) {
  (void)ctx;
  const double *x = data_values(arguments);
  const uint64_t sum = checksum(XLENGTH(field(arguments, "x")), x);
  return Rf_ScalarReal((double)(sum >> 11));
}

/* The 625 words that set.seed() gives the Mersenne Twister for `seed`. */
SEXP entry_seed_state(context *ctx, SEXP arguments) {
  (void)ctx;
  enum { WORDS = 625, WARM_UP = 50 };
  SEXP state = PROTECT(Rf_allocVector(INTSXP, WORDS));
  uint32_t word = (uint32_t)integer(arguments, "seed");
  for (int i = -WARM_UP; i < WORDS; i++) {
    word = UINT32_C(69069) * word + 1;
    if (i >= 0) {
      memcpy(INTEGER(state) + i, &word, sizeof word);
    }
  }
  INTEGER(state)[0] = WORDS - 1; /* the position: no word is used yet */
  UNPROTECT(1);
  return state;
}

/* A random order of `n` rows, cut into runs of these `sizes`. */
SEXP entry_shuffle(context *ctx, SEXP arguments) {
  const int n = integer(arguments, "n");
  const int count = Rf_length(field(arguments, "sizes"));
  const double *sizes = doubles(arguments, "sizes", count);
  int *order = scratch(ctx, n, sizeof(int));
  shuffle(n, order);
  SEXP runs = PROTECT(Rf_allocVector(VECSXP, count));
  for (int k = 0; k < count; k++) {
    const int size = (int)sizes[k];
    int *run = INTEGER(SET_VECTOR_ELT(runs, k, Rf_allocVector(INTSXP, size)));
    for (int i = 0; i < size; i++) {
      run[i] = *order++;
    }
  }
  UNPROTECT(1);
  return runs;
}

/* The kernels' names; "" for those that cannot run here. */
SEXP entry_kernels(context *ctx, SEXP arguments) {
  (void)ctx;
  (void)arguments;
  int count = 0;
  while (kernel_names[count] != NULL) {
    count++;
  }
  SEXP names = PROTECT(Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; i++) {
    if (find_kernel(kernel_names[i]) != NULL) {
      SET_STRING_ELT(names, i, Rf_mkChar(kernel_names[i]));
    }
  }
  UNPROTECT(1);
  return names;
}

/* Overwrites `sum` with sum + x, and returns it. */
SEXP entry_add_to(context *ctx, SEXP arguments) {
  (void)ctx;
  const R_xlen_t length = XLENGTH(field(arguments, "x"));
  const double *x = doubles(arguments, "x", length);
  double *sum = doubles(arguments, "sum", length);
  for (R_xlen_t i = 0; i < length; i++) {
    sum[i] += x[i];
  }
  return field(arguments, "sum");
}

static void put_columns(const void *data, int first, int end, term_sink *sink) {
  const selection *matrix = data;
  for (ptrdiff_t i = first; i < end; i++) {
    const double *column = matrix->x + i * matrix->n;
    put_term(sink, 0, (term){column, column, 1, 0});
  }
}

static SEXP sum_columns(context *ctx, const selection *matrix) {
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"sum", ""}));
  double *sum = new_matrix(out, "sum", matrix->n, matrix->n, false);
  clear_matrix(ctx, matrix->n, sum);
  add_grams(ctx, &(gram_pass){.d = matrix->n,
                              .items = matrix->d,
                              .source = put_columns,
                              .data = matrix,
                              .sum_count = 1,
                              .sums = {sum}});
  mirror_upper(ctx, matrix->n, sum);
  UNPROTECT(1);
  return field(out, "sum");
}

/* tcrossprod(x) */
SEXP entry_gram(context *ctx, SEXP arguments) {
  SEXP x = field(arguments, "x");
  return sum_columns(ctx, &(selection){data_values(arguments), Rf_nrows(x),
                                       Rf_ncols(x), NULL, 0});
}

/* crossprod(x / size) */
SEXP entry_inner_products(context *ctx, SEXP arguments) {
  SEXP x = field(arguments, "x");
  const int n = Rf_nrows(x), d = Rf_ncols(x);
  const double *values = data_values(arguments),
               size = number(arguments, "size");
  double *turned = scratch(ctx, (size_t)n * d, sizeof(double));
  for (int first = 0; first < n; first += PANEL) {
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t i = first; i < first + min_int(PANEL, n - first); i++) {
        turned[j + i * d] = values[i + j * n] / size;
      }
    }
  }
  return sum_columns(ctx, &(selection){turned, d, n, NULL, 0});
}

/* Of the matrix `x`, less the matrix `less` if that is given. */
SEXP entry_top_eigenvalue(context *ctx, SEXP arguments) {
  const double *x = data_values(arguments);
  const ptrdiff_t d = Rf_nrows(field(arguments, "x"));
  const double *less = optional_doubles(arguments, "less", d * d);
  if (less != NULL) {
    double *difference = scratch(ctx, d * d, sizeof(double));
    for (ptrdiff_t i = 0; i < d * d; i++) {
      difference[i] = x[i] - less[i];
    }
    x = difference;
  }
  double top = 0;
  top_eigenvalues(ctx, (int)d, 1, x, flag(arguments, "verify"), &top);
  return Rf_ScalarReal(top);
}
