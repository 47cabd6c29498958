/* The screen's rule. */
#ifndef CLIPCOV_SCREEN_H
#define CLIPCOV_SCREEN_H

#include "model/metric.h"

/* A row fails if its squared distance in the pilot's metric exceeds `cut`, or
   if it lies in a tight cluster: at a distance under 1 in `clump`. */
typedef struct {
  double cut;
  bool has_clump;
  metric clump;
} screen_rule;

/* Writes the scores of a group of working rows, given their squared distances
   in the pilot's metric. A score is a length over its cut, and a row passes if
   it is at most 1. Any thread may call it. */
void score_group(const kernel_set *kernel, const screen_rule *rule,
                 const row_group *rows, const double *squares, double *score);

#endif
