/* The upper tail of some distances, and the one estimate of its index.

   With the distances sorted downward, rank times the spacing of their logs is
   about exponential. Its mean is the tail's index: 1 / 4 for t rows with 4
   degrees of freedom, and at most 1 / 2 for any law with a variance. */
#ifndef CLIPCOV_TAIL_H
#define CLIPCOV_TAIL_H

#include "core/vector.h"

static const double LIGHTEST_INDEX = 0.02;

/* logs[r] is log sqrt(distance^2 + shift) at rank r, from 1 to `ranked`, and
   sums[r] adds up those to rank r. A shift of the squared median distance gives
   the bulk of the rows about the index of their tail. */
typedef struct {
  double *logs, *sums, shift;
  int ranked;
} tail;

/* The farthest `ranked` of `count` rising squares, in scratch memory. */
tail rank_tail(context *ctx, const double *squares, int count, int ranked,
               double shift);

/* The sum of rank times spacing, from rank `from` down to rank `to`. */
static inline double tail_stretch(const tail *t, int from, int to) {
  return from * t->logs[from] + t->sums[to] - t->sums[from] - to * t->logs[to];
}

/* Hill's estimate of the index, from up to `ranks` ranks inside `rank`. It is
   positive even where they tie. */
static inline double tail_index(const tail *t, int rank, int ranks) {
  ranks = min_int(ranks, t->ranked - rank);
  return greater(ranks > 0 ? tail_stretch(t, rank, rank + ranks) / ranks : 0,
                 LIGHTEST_INDEX);
}

#endif
