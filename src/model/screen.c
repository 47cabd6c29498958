/* Scores rows against a screen that a pilot has learnt. */
#include "model/screen.h"

#include <math.h>

#include "core/vector.h"

/* It keeps the score finite at the very centre of a tight cluster. */
static const double LEAST_SQUARE = 1e-4;

void score_group(const kernel_set *kernel, const screen_rule *rule,
                 const row_group *rows, const double *squares, double *score) {
  if (rule->has_clump) {
    measure_group(kernel, &rule->clump, rows, score);
  }
  for (int i = 0; i < TALLEST; i++) {
    const double inside =
        rule->has_clump ? 1 / greater(score[i], LEAST_SQUARE) : 0;
    score[i] = sqrt(greater(squares[i] / rule->cut, inside));
  }
}
