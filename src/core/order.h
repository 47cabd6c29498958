/* Selection and sorting of values that are never NaN. R's rPsort() may not run
   in a parallel region, and took about twice as long in the pilots of a tall
   fit. R_qsort_I() alone took 6 to 10 times as long on 1,000 to 131,072
   distances. */
#ifndef CLIPCOV_ORDER_H
#define CLIPCOV_ORDER_H

#include "core/context.h"

/* Puts the value of that rank, from 0, in its sorted place, with none larger
   before it and none smaller after. */
void select_rank(double *values, int count, int rank);

/* Sorts a handful of values, rising. */
void sort_few(double *values, int count);

/* Sorts `keys`, none of them negative. Unless `order` is NULL, it gets the
   place that each came from, from 0. Main thread only. */
void sort_rising(context *ctx, double *keys, int count, int *order);

/* The value below which a `share` of `values` lies; 0 if there are
   none. Reorders `values`. */
double quantile(double *values, int count, double share);

/* The median of signed values: it changes sign with them. Reorders `values`. */
double midpoint(double *values, int count);

#endif
