/* Weighted sums of working rows and of their outer products, in one read. */
#ifndef CLIPCOV_MOMENTS_H
#define CLIPCOV_MOMENTS_H

#include "core/gram.h"
#include "model/input.h"

/* Each vector of weights has a non-negative entry for every selected row. Rows
   are multiplied by `rescale`, entry by entry, unless it is NULL. */
typedef struct {
  selection rows;
  coordinates in;
  const double *rescale;
  int matrix_count, vector_count;
  const double *matrix_weights[MOST_SUMS], *vector_weights[MOST_SUMS];
  double *matrices[MOST_SUMS]; /* upper triangles */
  double *vectors;             /* d by vector_count */
} moment_sums;

/* Adds the rows to the matrices and the vectors. */
void add_moments(context *ctx, const moment_sums *sums);

#endif
