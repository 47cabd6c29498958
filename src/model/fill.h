/* Fills in holes under the cell model: the E step of the EM algorithm. */
#ifndef CLIPCOV_FILL_H
#define CLIPCOV_FILL_H

#include "model/holes.h"

/* Each row gets a `distance`: the squared Mahalanobis distance
   that is as rare in a complete row as the row's own is in its observed cells.
   It is NaN for a row with none.

   `filled` starts as a copy of the rows, and each hole gets its conditional
   mean. With `stand_in`, the holes then move so that the whole row lies at its
   `distance`: such rows are spread as complete ones are, while conditional
   means lie on planes. */
void fill_rows(context *ctx, const cell_model *model, const holed_rows *rows,
               bool stand_in, double *filled, double *distance);

/* A filled row is taken from its group's `origin`, multiplied by its `pull`,
   and counts by its `weight`. Either of those two is 1 if NULL. */
typedef struct {
  const double *weight, *pull, *origin;
} row_weighting;

/* Weighted sums in the model's coordinates, which start at zero. */
typedef struct {
  double *total;       /* of the weights, for each group */
  double *first;       /* of the filled rows, d for each group */
  double *second;      /* of their outer products, d by d */
  double *conditional; /* of the holes' conditional covariances, d by d */
} filled_sums;

void sum_filled_rows(context *ctx, const cell_model *model,
                     const holed_rows *rows, const row_weighting *by,
                     const filled_sums *out);

#endif
