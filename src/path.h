/* One fold's sums at every clipping level. Levels go by rising gamma, so their
   radii fall. Only rows that pass the screen count. */
#ifndef CLIPCOV_PATH_H
#define CLIPCOV_PATH_H

#include "judge.h"

typedef struct {
  judged_rows rows;
  const int *kept;
  int kept_count;
  const double *radius;
  int levels;
} fold;

/* A norm that ties with the radius, up to rounding, is not clipped. */
static inline bool is_clipped(double norm, double radius) {
  return norm > radius * (1 + 1e-12);
}

/* Kept row i < used falls in block (first + i / length) % count. */
typedef struct {
  int count, length, first, used;
} block_layout;

/* For the bias proxy: sizes[b] counts block b's rows, and sums[b + count * l]
   adds up what level l takes from their squared norms. With `whole_norms`, as
   in the paper, a clipped row counts in full. Both arrays start at zero. */
void tail_sums(const fold *f, const block_layout *blocks, bool whole_norms,
               double *sizes, double *sums);

/* For the envelope: the sum of (A - B)^2 over consecutive pairs of kept rows,
   where A and B are their clipped outer products over the squared radius.
   Writes each level's top eigenvalue. */
void pair_norms(context *ctx, const fold *f, double *norms);

/* Writes each level's whole sum, to be merged with those of other chunks. A
   last row without a partner adds 2 A^2, which covers its share of any pair:
   (A - B)^2 is at most 2 A^2 + 2 B^2. */
void pair_sums(context *ctx, const fold *f, double *matrices);

#endif
