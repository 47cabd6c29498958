/* The envelope and the bias proxy along the grid, from the sums of tails.h. */
#ifndef CLIPCOV_PATH_H
#define CLIPCOV_PATH_H

#include "core/context.h"

/* In an array by two indices, the first runs fastest. */

/* One split's sums over all its kept rows, and what its pilot found. Arrays go
   by level, and `tails` by block and level. */
typedef struct {
  double kept; /* the rows' count; with case weights, Kish's effective one */
  double mass; /* the sum of their case weights */
  int blocks;
  const double *block_sizes, *tails, *powers;
  const double *pairs; /* the norms of the paper's variance proxy, or NULL */
  const double *radius;
  double length; /* of one unit of its norm, as a multiple of the longest
                    split's */
  double rank;
} split_sums;

/* Each is an array by level and then split. */
typedef struct {
  double *radius, *variance_norm, *bias, *envelope;
} split_paths;

/* Arrays by level, pooled over the splits, and zero at first. `envelope` is the
   largest `envelope_raw` from that level on, and `trace` that of the clipped
   rows. */
typedef struct {
  int count;
  double *radius, *envelope_raw, *envelope, *bias, *trace;
} path_levels;

void trace_path(context *ctx, int count, const split_sums *splits, int d,
                double delta, const split_paths *paths, path_levels *levels);

/* What a fit keeps of the chosen level and the heavier ones. The squared radii
   and the variance proxies go by level and then split. */
typedef struct {
  int levels, splits;
  int options; /* levels times splits, in the whole grid */
  const double *kept, *squares, *variance;
} envelope_parts;

/* The largest of those levels' pooled envelopes at `delta`. */
double paper_envelope(const envelope_parts *parts, int d, double delta);

#endif
