/* Works in place, because a wide fit's memory is its d by d matrices. */
#include "sums/assemble.h"

#include "core/gram.h"
#include "core/vector.h"

static void finish_upper(const matrix_parts *parts, double *matrix) {
  const int d = parts->d;
  const double *scale = parts->scale;
  OMP(for schedule(dynamic, 64) nowait)
  for (int j = 0; j < d; j++) {
    double *column = matrix + (ptrdiff_t)j * d;
    const double own = parts->factor * scale[j];
    OMP(simd)
    for (int i = 0; i <= j; i++) {
      column[i] = column[i] * scale[i] * own;
    }
    for (ptrdiff_t k = 0; k < parts->count; k++) {
      const double *vector = parts->vectors + k * d;
      add_multiple(j + 1, parts->coefficient[k] * vector[j], vector, column);
    }
    column[j] = greater(parts->least, column[j] + parts->diagonal[j]);
  }
}

void assemble(const context *ctx, const matrix_parts *parts, double *matrix) {
  const int d = parts->d;
  IN_TEAM(team_size(ctx, (2.0 + parts->count) * d * d),
          finish_upper(parts, matrix));
  mirror_upper(ctx, d, matrix);
}
