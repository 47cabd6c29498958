/* The columns' middles and scales, from raw training rows. */
#ifndef CLIPCOV_COLUMNS_H
#define CLIPCOV_COLUMNS_H

#include "model/input.h"

#define NORMAL_MAD 0.6744897501960817

/* `standard` holds each column's median and robust spread. A column's
   `rounding`, in spreads, is the standard deviation that its ties hide: about
   that of the rounding error, and half a step for a dummy. It is added to every
   fit, so that no subset of the rows has variance 0. A constant column shows no
   unit, and has spread 1 and rounding CONSTANT. */
enum { CONSTANT = 1 };
typedef struct {
  coordinates standard;
  double *rounding;
  /* How many values differ from the median, and their median distance in
     spreads. */
  double *untied, *usual;
  bool mostly_tied; /* some column that varies holds one value in most rows */
} columns;

/* `center` is the given centre, or NULL. Values that are NaN are left out. The
   result lives in scratch memory. */
columns measure_columns(context *ctx, const selection *rows,
                        const double *center);

/* A power of two near the length of a short row, measured from `center`. */
double common_scale(context *ctx, const selection *rows, const double *center);

/* The nearest scale whose reciprocal is safe. */
double bounded_scale(double scale);

#endif
