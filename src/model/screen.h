/* The screen's rule. */
#ifndef CLIPCOV_SCREEN_H
#define CLIPCOV_SCREEN_H

#include "model/box.h"
#include "model/metric.h"

/* A row fails if its squared distance in the pilot's metric exceeds `cut`, if
   it is outside the columns' `limits`, or if it lies in a tight cluster: at a
   distance under 1 in `clump`. A strict rule starts to fade a row's weight at
   the score `fade`, and `consistency` makes up for that on Gaussian rows. Both
   are 1 in any other rule. */
typedef struct {
  double cut, fade, consistency;
  box limits;
  bool has_clump;
  metric clump;
} screen_rule;

/* Writes the scores of a strip of working rows, given their squared distances
   in the pilot's metric. A score is a length over its limit, and a row passes
   if it is at most 1. Any thread may call it. */
void score_strip(const kernel_set *kernel, const screen_rule *rule,
                 const double *strip, const double *squares, double *score);

/* A weight that falls smoothly from 1 to 0 as `square` goes from `start` to
   `end`. */
double faded(double square, double start, double end);

#endif
