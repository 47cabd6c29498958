/* Scores rows against a screen that a pilot has learnt. */
#include "model/screen.h"

#include <math.h>

#include "core/vector.h"

/* It keeps the score finite at the very centre of a tight cluster. */
static const double LEAST_SQUARE = 1e-4;

void score_strip(const kernel_set *kernel, const screen_rule *rule,
                 const double *strip, const double *squares, double *score) {
  double outside[TALLEST];
  measure_box(&rule->limits, strip, outside);
  if (rule->has_clump) {
    measure_group(kernel, &rule->clump, &(row_group){strip, NULL, TALLEST},
                  score);
  }
  for (int i = 0; i < TALLEST; i++) {
    const double inside =
        rule->has_clump ? 1 / greater(score[i], LEAST_SQUARE) : 0;
    score[i] =
        greater(sqrt(greater(squares[i] / rule->cut, inside)), outside[i]);
  }
}

double faded(double square, double start, double end) {
  if (square <= start || square >= end) {
    return square <= start;
  }
  const double t = (square - start) / (end - start);
  return (1 - t) * (1 - t) * (1 + 2 * t);
}
