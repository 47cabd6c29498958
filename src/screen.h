/* The screen's rule, and held-out rows judged by it. */
#ifndef CLIPCOV_SCREEN_H
#define CLIPCOV_SCREEN_H

#include "input.h"

/* A row faces these tests, each a squared length with a cut of its own: its
   distance once the leading directions are whitened, its norm, and its
   deviation along each probe, a direction in which outliers were found. */
enum { DISTANCE, NORM, FIRST_PROBE, MOST_PROBES = 3, TESTS = 5 };

/* Up to PANEL directions are held as a panel: entry j of direction i is at
   j * PANEL + i, and unused directions are zero. */
typedef struct {
  double *axes, *probes;
  double axis_weight[PANEL], residual_weight;
  int probe_count;
  double offset[MOST_PROBES];
  double cut[TESTS];
  /* A row also fails inside a ball around a tight cluster. `clump` is its
   * centre in the user's coordinates, and `clump_cut` its squared radius in
   * working ones, or 0 if there is none. */
  double *clump, clump_cut;
} screen_rule;

/* out[i * PANEL + k] = row i of z times direction k. `z` and `out` have room
   for `count` rounded up to a multiple of LANES. */
void project_rows(tile_kernel *kernel, int d, const double *directions,
                  const double *z, int count, double *out);

/* The whitened squared distance of a row, from its projections on the axes. */
double squared_distance(const screen_rule *rule, const double *projection,
                        double norm);

/* The ball's squared radius over the squared distance from its centre to z. */
double clump_score(const screen_rule *rule, int d, const frame *in,
                   const double *z);

/* Rows in working coordinates, row by row. A row passes the screen if its
   score, the largest of its test lengths over their cuts, is at most 1. */
typedef struct {
  int d, count;
  double *z, *norm, *score;
} judged_rows;

/* Fills `out`, in the order of `rows`. Without a rule every score is 0. */
void judge_rows(context *ctx, const selection *rows, const frame *to,
                const screen_rule *rule, const judged_rows *out);

/* The indices of the rows that pass, in scratch memory. */
int *kept_rows(context *ctx, const judged_rows *rows, int *count);

#endif
