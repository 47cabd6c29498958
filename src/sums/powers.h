/* Sums of products of the columns' powers, for approximate intervals. */
#ifndef CLIPCOV_POWERS_H
#define CLIPCOV_POWERS_H

#include "model/input.h"

/* Below, y is a working row times the root of its `weight` and, entry by entry,
   times `rescale`. The arrays start at zero. */
typedef struct {
  selection rows;
  coordinates in;
  const double *weight, *rescale;
  double *pairs;  /* y[i]^2 y[j]^2 on and below the diagonal, y[i] y[j] above */
  double *cubes;  /* y[i]^3 y[j] */
  double *higher; /* y[i]^4 y[j]^4 on and below, y[i]^3 y[j]^3 above */
  double *powers; /* d by 3: y^2, y^6 and y^8 */
} column_powers;

void add_column_powers(context *ctx, const column_powers *sums);

/* `count` pairs of the columns of `n` standardised rows, numbered from 1. A
   row's influence on a pair's `mean` product is its own product's deviation,
   times its `factor`. If `relative` is 1 and not 0, it is that on their
   correlation, as working_influence() in R has it before Fisher's scale. */
typedef struct {
  int n, count;
  const int *pairs;
  const double *rows, *factor, *mean;
  double relative;
} pair_influence;

/* Fills `sums`, `count` by 3, with the sums of the influences' powers 2 to 4.
 */
void sum_influence(const context *ctx, const pair_influence *in, double *sums);

#endif
