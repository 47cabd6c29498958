/* Sums over kept rows' norms, at every clipping level. Levels go by rising
   gamma, so their radii fall. */
#ifndef CLIPCOV_TAILS_H
#define CLIPCOV_TAILS_H

#include "sums/weights.h"

/* Kept row i < used falls in block (first + i / length) % count, and any later
   one in none. */
typedef struct {
  int count, length, first, used;
} block_layout;

/* Each row counts with its case weight, and the arrays start at zero. */
typedef struct {
  double *sizes; /* of the blocks */
  /* For the bias proxy, by block and then level: what clipping takes from the
     squared norms. With `whole_norms`, as in the paper, all of a clipped one.
   */
  double *tails;
  bool whole_norms;
  /* By level, the sums of a = min(norm / radius, 1)^2, and then those of a^2.
   */
  double *powers;
} tail_sums;

/* The norms are those of the rows under the ceiling. */
void sum_tails(context *ctx, const estimated_rows *rows, const double *radius,
               int levels, const block_layout *blocks, const tail_sums *out);

#endif
