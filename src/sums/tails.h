/* Sums over kept rows' norms, at every clipping level. Levels go by rising
   gamma, so their radii fall. */
#ifndef CLIPCOV_TAILS_H
#define CLIPCOV_TAILS_H

#include "core/context.h"

typedef struct {
  const double *norm, *radius;
  int count, levels;
} norm_ladder;

/* Copies the `kept` ones among `count` norms to `out`, and counts them. */
int copy_kept(int count, const double *norm, const int *kept, double *out);

/* Row i < used falls in block (first + i / length) % count. Either `length` is
   1, or `first` is 0 and `used` is count * length. */
typedef struct {
  int count, length, first, used;
} block_layout;

/* For the bias proxy: sizes[b] counts block b's rows, and sums[b + count * l]
   adds up what level l takes from their squared norms. With `whole_norms`, as
   in the paper, a clipped row counts in full. Both arrays start at zero. */
void tail_sums(const norm_ladder *rows, const block_layout *blocks,
               bool whole_norms, double *sizes, double *sums);

enum { POWERS = 3 };

/* With a = min(norm / radius, 1)^2, sums[l + levels * (p - 1)] adds up a^p at
   level l, for p up to POWERS. It starts at zero. */
void power_sums(const norm_ladder *rows, double *sums);

#endif
