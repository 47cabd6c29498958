/* Measures rows against limits on their columns. */
#include "model/box.h"

#include <math.h>
#include <string.h>

#include "core/vector.h"

box new_box(context *ctx, int d) {
  double *room = scratch_zeros(ctx, 3 * (size_t)d);
  const box b = {d, room, room + d, room + 2 * (ptrdiff_t)d};
  for (int j = 0; j < d; j++) {
    b.below[j] = b.above[j] = INFINITY;
  }
  return b;
}

void measure_box(const box *b, const double *strip, double *factor) {
  double most[TALLEST] = {0};
  for (ptrdiff_t j = 0; j < b->d; j++, strip += TALLEST) {
    const double offset = b->offset[j];
    const double down = -1 / b->below[j], up = 1 / b->above[j];
    const int rows = up > down ? TALLEST : 0;
    OMP(simd)
    for (int i = 0; i < rows; i++) {
      const double away = strip[i] - offset;
      most[i] = greater(most[i], greater(away * up, away * down));
    }
  }
  memcpy(factor, most, sizeof most);
}
