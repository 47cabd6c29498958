/* Measures rows in a metric that a pilot has learnt. */
#include "model/metric.h"

#include <string.h>

#include "core/vector.h"

/* It also stands for any square that overflowed. */
static const double LARGEST_SQUARE = 1e200;

metric new_metric(context *ctx, int d, bool dense) {
  metric m = {d, dense ? d : 0, dense, NULL, NULL, NULL};
  m.offset = scratch_zeros(ctx, (size_t)d * (2 + factor_step(&m)));
  m.inverse = m.offset + d;
  m.factor = m.inverse + d;
  return m;
}

/* Each row takes a lane of the kernel, so that no sum crosses lanes, and the
   factor's empty triangle is skipped. */
static void measure_dense(const kernel_set *kernel, const metric *m,
                          const row_group *rows, double *out) {
  ALIGNED double u[MOST_DENSE * TALLEST], along[MOST_DENSE * TALLEST];
  kernel->fill(m->d, rows, m->offset, m->inverse, u);
  memset(along, 0, factor_step(m) * TALLEST * sizeof(double));
  for (ptrdiff_t k = 0; k < m->d; k += LANES) {
    kernel->tile(min_int((int)k + LANES, m->d), &(panel){u, TALLEST, TALLEST},
                 &(strided){m->factor + k, factor_step(m), 1},
                 along + k * TALLEST, TALLEST);
  }
  kernel->add_squares(m->d, along, NULL, out);
}

/* Takes the columns MOST_DENSE at a time. */
static void measure_wide(const kernel_set *kernel, const metric *m,
                         const row_group *rows, double *out) {
  ALIGNED double u[MOST_DENSE * TALLEST], along[PANEL * TALLEST] = {0};
  for (ptrdiff_t j = 0; j < m->d; j += MOST_DENSE) {
    const int width = min_int(MOST_DENSE, m->d - (int)j);
    kernel->fill(
        width,
        &(row_group){rows->values + j * rows->step, rows->at, rows->step},
        m->offset + j, m->inverse + j, u);
    kernel->add_squares(width, u, NULL, out);
    for (ptrdiff_t k = 0; k < m->rank; k += LANES) {
      kernel->tile(width, &(panel){u, TALLEST, TALLEST},
                   &(strided){m->factor + j * PANEL + k, PANEL, 1},
                   along + k * TALLEST, TALLEST);
    }
  }
  double taken[TALLEST] = {0};
  kernel->add_squares(m->rank, along, NULL, taken);
  for (int i = 0; i < TALLEST; i++) {
    out[i] -= taken[i];
  }
}

void measure_group(const kernel_set *kernel, const metric *m,
                   const row_group *rows, double *out) {
  memset(out, 0, sizeof(double) * TALLEST);
  (m->dense ? measure_dense : measure_wide)(kernel, m, rows, out);
  OMP(simd)
  for (int i = 0; i < TALLEST; i++) {
    /* lesser() returns its second argument if the first is NaN. */
    const double finite = lesser(out[i], LARGEST_SQUARE);
    out[i] = out[i] < 0 ? 0 : finite;
  }
}
