/* What clipping at one radius does to a row's outer product. */
#ifndef CLIPCOV_WEIGHTS_H
#define CLIPCOV_WEIGHTS_H

#include "core/context.h"

/* A norm that ties with the radius, up to rounding, is not clipped. */
static inline bool is_clipped(double norm, double radius) {
  return norm > radius * (1 + 1e-12);
}

/* Rows behind the estimate. `cases` holds their case weights, or is NULL. */
typedef struct {
  int count;
  const double *norm, *cases;
  const int *kept;
  double radius;
} estimated_rows;

/* A kept row's weight is min(1, radius^2 / norm^2), and any other's is 0. */
typedef struct {
  double *weight;
  double *second; /* the weight, times any case weight; may be `weight` if there
                     is none */
  double *pulled; /* its root, times any case weight */
  double mass, square_mass; /* the sums of the kept rows' case weights and their
                               squares */
  double clipped;           /* how many of them have a weight below 1 */
  double loss;              /* the sum of (1 - weight)^2 over all the rows */
  double case_aside;        /* the sum of the other rows' case weights */
} estimate_terms;

void estimate_weights(const estimated_rows *rows, estimate_terms *out);

/* Rows behind a bound. A row's squared length is form + blend * norm^2, where a
   NULL `form` is 0. Row i is in the fold folds[place[i] - 1]. Those in `fold`
   are eligible, and they are counted if they `passed` the bound's screen.
   `kept` has the estimate's verdicts. */
typedef struct {
  int count;
  const double *norm, *form;
  const int *passed, *kept, *place, *folds;
  int fold;
  double blend, radius, lower_tilt, upper_tilt;
} bounded_rows;

/* With w a row's weight and a its clipped squared length over radius^2, these
   are the terms of Theorems 2 and 3 in the methods vignette. */
typedef struct {
  double *weight;   /* w */
  double *lower;    /* w log(1 + t) / t, for t = lower_tilt * a */
  double *upper;    /* -w log(1 - t) / t, for t = upper_tilt * a */
  double shortfall; /* the sum of (1 - w)^2 */
  double square;    /* the sum of a */
  double eligible, counted;
  double missed; /* counted rows that the estimate did not keep */
} bound_terms;

void bound_weights(const context *ctx, const bounded_rows *rows,
                   bound_terms *out);

#endif
