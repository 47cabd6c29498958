/* Needs no matrix but the result, because a wide fit's memory is its d by d
 * matrices. */
#include "sums/assemble.h"

#include <math.h>

#include "core/gram.h"
#include "core/vector.h"

static void put_positive(const void *data, int first, int end,
                         term_sink *sink) {
  const matrix_parts *parts = data;
  for (ptrdiff_t k = first; k < end; k++) {
    const double *column = parts->root + k * parts->d;
    if (parts->coefficient[k] > 0) {
      put_term(sink, 0, (term){column, column, sqrt(parts->coefficient[k]), 0});
    }
  }
}

static void add_others(const matrix_parts *parts, double *matrix) {
  const ptrdiff_t d = parts->d;
  OMP(for schedule(dynamic, 64) nowait)
  for (int j = 0; j < d; j++) {
    double *column = matrix + j * d;
    if (parts->sum != NULL) {
      const double own = parts->factor * parts->scale[j];
      OMP(simd)
      for (int i = 0; i <= j; i++) {
        column[i] += parts->sum[i + j * d] * parts->scale[i] * own;
      }
    }
    for (ptrdiff_t k = 0; k < parts->count; k++) {
      const double *vector = parts->root + k * d;
      if (!(parts->coefficient[k] > 0)) {
        add_multiple(j + 1, parts->coefficient[k] * vector[j], vector, column);
      }
    }
    column[j] += parts->diagonal[j];
  }
}

void assemble(context *ctx, const matrix_parts *parts, double *matrix) {
  const int d = parts->d;
  clear_matrix(ctx, d, matrix);
  add_grams(ctx, &(gram_pass){.d = d,
                              .items = parts->count,
                              .source = put_positive,
                              .data = parts,
                              .sum_count = 1,
                              .sums = {matrix}});
  IN_TEAM(team_size(ctx, (2.0 + parts->count) * d * d),
          add_others(parts, matrix));
  mirror_upper(ctx, d, matrix);
}
