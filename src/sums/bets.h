/* Limits on the clipped correlation of two columns, by betting: Theorem 4 of
   the methods vignette, whose words are used here. */
#ifndef CLIPCOV_BETS_H
#define CLIPCOV_BETS_H

#include "core/context.h"

/* The `count` observations of a draw (R/cert-betting-units.R), as a matrix `x`
   of two columns. `weight` and `unit` may be NULL, and a unit counts from 1. */
typedef struct {
  int count;
  const double *x, *copies, *weight;
  const int *passed, *unit;
  double units; /* how many are judged */
} betting_rows;

/* In z = (x / 2 - center) / scale, whose halves keep every difference finite,
   its matrix has a unit diagonal and the other entry `lean`. */
typedef struct {
  const double *center, *scale;
  double lean;
} ellipse;

/* Writes the lower and the upper limit. Together they fail with probability at
   most exp(log_delta). */
void bet_on_pair(context *ctx, const betting_rows *rows, const ellipse *shape,
                 double log_delta, double limits[2]);

#endif
