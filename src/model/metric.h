/* A Mahalanobis metric on working rows. */
#ifndef CLIPCOV_METRIC_H
#define CLIPCOV_METRIC_H

#include "model/input.h"

enum { MOST_DENSE = 64 };

/* With u = (z - offset) * inverse, a row's squared distance is |F u|^2 if the
   metric is dense, and |u|^2 - |F u|^2 if not. The factor F has `rank` rows: a
   dense one is lower triangular, and any other holds up to PANEL directions.
   Its entry (k, j) is factor[j * factor_step(m) + k]; unused ones are zero. */
typedef struct {
  int d, rank;
  bool dense;
  double *offset, *inverse, *factor;
} metric;

static inline ptrdiff_t factor_step(const metric *m) {
  return m->dense ? (m->d + LANES - 1) / LANES * LANES : PANEL;
}

/* A metric of zeros, in scratch memory. Only up to MOST_DENSE columns can it be
   dense. */
metric new_metric(context *ctx, int d, bool dense);

/* Writes the squared distances of a group of finite working rows. They are
   finite: none exceeds 1e200. Any thread may call it, and a row's result does
   not depend on the rows beside it. */
void measure_group(const kernel_set *kernel, const metric *m,
                   const row_group *rows, double *out);

#endif
