/* From a summed matrix to one that a fit returns. */
#ifndef CLIPCOV_ASSEMBLE_H
#define CLIPCOV_ASSEMBLE_H

#include "core/context.h"

/* The matrix diag(diagonal), plus coefficient[k] times the outer product of
   each of the `count` columns of `root`. Unless `sum` is NULL, it gains factor
   * U S U, where S has the upper triangle of `sum` and U = diag(scale). */
typedef struct {
  int d, count;
  double factor;
  const double *sum, *scale, *diagonal, *root, *coefficient;
} matrix_parts;

void assemble(context *ctx, const matrix_parts *parts, double *matrix);

#endif
