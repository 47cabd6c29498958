/* A bound's clipping radius and tilts, from the lengths of kept training rows.
   They affect its width, never its truth. */
#ifndef CLIPCOV_TILTS_H
#define CLIPCOV_TILTS_H

#include "pilot/blend.h"

/* The rows' lengths, falling, the power of their tail, and over how many
   directions they spread. The budget includes what the likeliest direction
   costs. */
typedef struct {
  const double *length;
  int count;
  double power, rank;
  bound_budget budget;
} training_lengths;

/* Sets the first three fields from squared lengths, which it sorts. */
training_lengths rank_lengths(context *ctx, double *squares, int count);

typedef struct {
  double radius, lower, upper;
  double width; /* how far the bounds would lie from the unclipped covariance */
} tilts;

/* The tilts that would give the narrowest bounds at `radius`. */
tilts tilts_at(const training_lengths *rows, double radius);

/* The same at the best radius. */
tilts best_tilts(const training_lengths *rows);

#endif
