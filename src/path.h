/* One fold's sums at every clipping level. */
#ifndef CLIPCOV_PATH_H
#define CLIPCOV_PATH_H

#include "fold.h"

/* The rows that passed the screen, in the fold's order. */
typedef struct {
  int count;
  int *place; /* among the fold's rows */
  double *norm;
} kept_rows;

/* They live in scratch memory. */
kept_rows list_kept(context *ctx, const judged_rows *rows);

/* Kept row i < used falls in block (first + i / length) % count. Either
   `length` is 1, or `first` is 0 and `used` is count * length. */
typedef struct {
  int count, length, first, used;
} block_layout;

/* For the bias proxy: sizes[b] counts block b's rows, and sums[b + count * l]
   adds up what level l takes from their squared norms. With `whole_norms`, as
   in the paper, a clipped row counts in full. Both arrays start at zero. */
void tail_sums(const fold *f, const kept_rows *kept, const block_layout *blocks,
               bool whole_norms, double *sizes, double *sums);

/* For the envelope: the sum of (A - B)^2 over consecutive pairs of kept rows,
   where A and B are their clipped outer products over the squared radius.
   Writes each level's top eigenvalue, and uses up `kept`. */
void pair_norms(context *ctx, const fold *f, kept_rows kept, double *norms);

/* Writes each level's whole sum instead, to be merged with those of other
   chunks. A last row without a partner adds 2 A^2, which covers its share of
   any pair: (A - B)^2 is at most 2 A^2 + 2 B^2. */
void pair_sums(context *ctx, const fold *f, kept_rows kept, double *matrices);

#endif
