/* Everything that rows are judged by. It sees training rows only. */
#ifndef CLIPCOV_PILOT_H
#define CLIPCOV_PILOT_H

#include "model/screen.h"

/* The norm in which rows are clipped: their distance in the metric, or the
   length of the working row, whose columns share one scale or have their own.
 */
typedef enum { MAHALANOBIS, EUCLIDEAN, SCALED } clipping_norm;

typedef struct {
  clipping_norm norm;
  const double *center; /* a given centre, or NULL */
  bool screen, strict;
  bool bare;        /* radii alone: EUCLIDEAN, a given centre and no screen */
  bool estimates;   /* if not, MAHALANOBIS needs no radii */
  bool held_out;    /* it will judge other rows than its training rows */
  double max_share; /* under this share of the training rows may fail */
  double judged;    /* how many rows it will judge */
  double proof;     /* the share of the usual evidence that the screen needs */
  const double *gamma; /* rising */
  int levels;
} pilot_request;

/* A new Gaussian row's squared distance from the core is about `scale` times an
   F variable with these degrees of freedom. */
typedef struct {
  double scale, dimension, support;
} core_law;

/* The arrays of the first five fields belong to the caller, and the metrics
   live in scratch memory. A bare pilot has no metrics, rule or law. */
typedef struct {
  coordinates in;
  /* Of each column, in the data's units (columns.h). Both are 0 if it is
     constant, and in a bare pilot. */
  double *spread, *rounding;
  double *radius; /* for each level, in the clipping norm */
  bool *kept;     /* for each training row */

  metric shape; /* the kept rows' own; for MAHALANOBIS its offset is zero */
  metric core;
  core_law law;
  screen_rule rule;
  box ceiling; /* rows are pulled toward the centre until they are inside */
  bool capped; /* a group stood apart, but was too large to set aside */
  double effective_rank;
} pilot;

void train_pilot(context *ctx, const selection *rows,
                 const pilot_request *request, pilot *out);

#endif
