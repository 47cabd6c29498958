/* One fold's sums at a single level. A kept row z has the weight
   w = min(1, radius^2 / |z|^2), and its clipped form is sqrt(w) z. */
#ifndef CLIPCOV_MOMENTS_H
#define CLIPCOV_MOMENTS_H

#include "path.h"

/* Which multiple of z z' a row adds to a matrix. */
typedef enum {
  CLIPPED, /* w */
  MARGIN,  /* w psi(t) / t, for t = tilt w |z|^2 / radius^2 and
              psi(t) = -log(1 - t) - t: see the methods vignette */
  RELEASED /* w, less the w of the next level */
} moment_kind;

typedef struct {
  moment_kind kind;
  int level;
  double tilt;
} moment;

/* The square root of that multiple. */
double moment_factor(const fold *f, const moment *m, double norm);

/* Adds the fold's rows to `sum`, after multiplying each by `scale`. */
void add_moment(context *ctx, const fold *f, const moment *m,
                const double *scale, double *sum);

enum { CLIPPED_COUNT, SHORTFALL, FOURTH_POWERS, TOTALS };

typedef struct {
  double *clipped;  /* the sum of sqrt(w) z */
  double *weighted; /* the sum of w z */
  double *totals;   /* how many w < 1; the sums of (1 - w)^2 and (w |z|^2)^2 */
} row_sums;

/* Everything in `out` starts at zero. */
void sum_rows(context *ctx, const fold *f, int level, const row_sums *out);

#endif
