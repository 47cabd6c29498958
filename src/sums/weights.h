/* What clipping at one radius does to a row's outer product. */
#ifndef CLIPCOV_WEIGHTS_H
#define CLIPCOV_WEIGHTS_H

#include "core/context.h"

/* A norm that ties with the radius, up to rounding, is not clipped. */
static inline bool is_clipped(double norm, double radius) {
  return norm > radius * (1 + 1e-12);
}

/* Entry i of some factors, which are all 1 if they are NULL. */
static inline double optional(const double *factors, int i) {
  return factors != NULL ? factors[i] : 1;
}

/* Rows behind the estimate. A row stands for `copies` equal ones, which have
   the case weight `cases` between them, and `pull` brings it under the ceiling.
   `form` is its squared length in the blend. Any of the four may be NULL. */
typedef struct {
  int count;
  const double *norm, *pull, *cases, *copies, *form;
  const int *kept;
} estimated_rows;

/* Clipping gives a kept row the weight min(pull, radius / norm)^2, and any
   other 0. The row then gets the share `back` of what the radius took. */
typedef struct {
  double *weight;
  double *second; /* times any case weight; may be `weight` if there is none */
  double *pulled; /* the same for the factor on the row itself */
  double *taken, *unpulled; /* what the radius took from those two */
  double mass, square_mass; /* sums of the kept rows' case weights, and of their
                               squares */
  double aside;             /* the sum of the other rows' case weights */
  double kept, clipped; /* how many rows were kept, and how many of those have a
                           weight below 1 */
  double loss;          /* the sum of (1 - weight)^2 over all the rows */
  /* With t = taken * form and u = second * form, the sums of t t, t u and u u
     over single copies. */
  double noise[3];
} estimate_terms;

void estimate_weights(const estimated_rows *rows, double radius, double back,
                      estimate_terms *out);

/* Rows behind a bound. A row's squared length is form + blend * norm^2, where a
   NULL `form` is 0. Row i is in the fold folds[place[i] - 1]. Those in `fold`
   are eligible, and they are counted if they `passed` the bound's screen.
   `kept` has the estimate's verdicts. A row stands for `copies` independent
   ones, each with a `share` of at most 1. Both may be NULL. */
typedef struct {
  int count;
  const double *norm, *form, *copies, *share;
  const int *passed, *kept, *place, *folds;
  int fold;
  double blend, radius, lower_tilt, upper_tilt;
} bounded_rows;

/* With w a row's weight, v its share and a its clipped squared length over
   radius^2, these are the terms of Theorems 2 and 3 in the methods vignette. */
typedef struct {
  double *weight;   /* v w */
  double *lower;    /* v w log(1 + t) / t, for t = lower_tilt * v a */
  double *upper;    /* -v w log(1 - t) / t, for t = upper_tilt * v a */
  double shortfall; /* the sum of (1 - w)^2 */
  double square;    /* the sum of a */
  double mass;      /* the sum of v */
  double eligible, counted;
  double missed;  /* counted rows that the estimate did not keep */
  double dropped; /* rows that it kept, and that are eligible but not counted */
} bound_terms;

void bound_weights(const context *ctx, const bounded_rows *rows,
                   bound_terms *out);

#endif
