/* What clipping at one radius does to a row's outer product. */
#ifndef CLIPCOV_WEIGHTS_H
#define CLIPCOV_WEIGHTS_H

#include "model/input.h"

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

/* The totals of the estimate's weights. */
enum {
  MASS,        /* of the kept rows' case weights, */
  SQUARE_MASS, /* of their squares, */
  ASIDE,       /* and of the other rows' case weights */
  KEPT,        /* how many rows were kept */
  CLIPPED,     /* how many of those have a weight below 1 */
  LOSS,        /* the sum of (1 - weight)^2 over all the rows */
  /* With t = taken * form and u = second * form, three sums over single copies:
     of t t, t u and u u. */
  NOISE
};

/* Clipping at `radius` gives a kept row the weight min(pull, radius / norm)^2,
   and any other 0. The row then gets the share `back` of what the radius took.
 */
typedef struct {
  estimated_rows rows;
  double radius, back;
  double *weight;
  double *second; /* times any case weight; may be `weight` if there is none */
  /* The same for the factor on the row itself, and what the radius took from
   * those two. All three may be NULL. */
  double *pulled, *taken, *unpulled;
} estimate_terms;

/* Writes the arrays, and adds to NOISE + 3 `totals`. */
void estimate_weights(const context *ctx, const estimate_terms *terms,
                      double *totals);

/* Rows behind a bound. A row's squared length is blend * norm^2, plus any
   `diagonal` times the squares that the `reader` gives. The rows whose entry of
   `folds` is `fold` are eligible, and they are counted if they `passed` the
   bound's screen. `kept` has the estimate's verdicts. A row stands for `copies`
   independent ones, each with a `share` of at most 1. Both may be NULL. */
typedef struct {
  selection chosen;
  row_reader reader;
  const double *diagonal, *norm, *copies, *share;
  const int *passed, *kept, *folds;
  int fold;
  double blend, radius, lower_tilt, upper_tilt;
} bounded_rows;

/* With w a row's weight, v its share and a its clipped squared length over
   radius^2, these are the terms of Theorems 2 and 3 in the methods vignette. */
typedef struct {
  bounded_rows rows;
  double *weight; /* v w */
  double *lower;  /* v w log(1 + t) / t, for t = lower_tilt * v a */
  double *upper;  /* -v w log(1 - t) / t, for t = upper_tilt * v a */
  double *size;   /* v a; may be NULL */
} bound_terms;

enum {
  COUNTED,
  ELIGIBLE,
  SHARES,    /* the sum of v */
  MISSED,    /* counted rows that the estimate did not keep */
  DROPPED,   /* rows that it kept, and that are eligible but not counted */
  SHORTFALL, /* the sum of (1 - w)^2 */
  SQUARE     /* the sum of a */
};

/* Writes the arrays, and adds to those `totals`. */
void bound_weights(const context *ctx, const bound_terms *terms,
                   double *totals);

#endif
