/* The metric of some weighted rows, and every row's distance in it. */
#ifndef CLIPCOV_SCATTER_H
#define CLIPCOV_SCATTER_H

#include "pilot/sample.h"

/* A new Gaussian row's squared distance is about a multiple of an F variable
   with these degrees of freedom. Its median is taken to be at least `least`. */
typedef struct {
  double dimension, support, least;
  double mean;     /* of the members' own squares, if no column has ties */
  double f_median; /* 0 until f_median() is asked */
} distance_law;

typedef struct {
  metric shape;
  const double *rounding; /* of each column: see columns.h */
  distance_law law;
  double volume; /* the log determinant, if the metric is dense */
  double rank;   /* the effective rank of the whitened rows */
  double step;   /* the longest distance that one step of a column makes */
  /* Each row's squared distance, and the same from a fit without that row. */
  double *square, *held;
} scatter;

/* Room to fit up to `count` rows, in scratch memory. */
scatter new_scatter(context *ctx, int d, int count, bool dense,
                    const double *rounding);

/* Fits the rows of positive weight about fit->shape.offset, which the caller
   sets. A weight is at most 1, and multiplies the row's outer product. */
void fit_scatter(context *ctx, const sample *s, const double *weight,
                 scatter *fit);

/* The median of that F variable. */
double f_median(distance_law *law);

/* The squared distance that the share `tail` of new rows exceed, if their
   median is `median`. */
double law_quantile(distance_law *law, double median, double tail);

#endif
