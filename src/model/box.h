/* Limits on each column of a working row. */
#ifndef CLIPCOV_BOX_H
#define CLIPCOV_BOX_H

#include "core/context.h"

/* Column j may lie from below[j] under offset[j] to above[j] over it. A width
   is positive, and may be infinite. */
typedef struct {
  int d;
  double *offset, *below, *above;
} box;

/* A box with no limits, in scratch memory. */
box new_box(context *ctx, int d);

/* For each row of a strip, the factor by which the box must grow about its
   offset to hold the row: at most 1 for a row inside. Any thread may call it.
 */
void measure_box(const box *b, const double *strip, double *factor);

#endif
