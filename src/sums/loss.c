/* The rules that choose a level and restore the estimate's scale. */
#include "sums/loss.h"

#include <math.h>

#include "core/vector.h"

/* The screen has little power against a handful of rows, or among few. */
static const double DOUBTFUL_ROWS = 8, DOUBTFUL_SHARE = 0.25;
/* Rows beyond a radius are credited with at most this multiple of its square,
   on top of the square itself. A t law with 3.3 degrees of freedom has that
   much. */
static const double TAIL_CREDIT = 1.5;

void credit_loss(const path_levels *levels, double *loss) {
  const double doubtful = lesser(DOUBTFUL_ROWS / levels->kept, DOUBTFUL_SHARE);
  double whole = INFINITY;
  for (int k = 0; k < levels->count; k++) {
    const double gamma = levels->gamma[k], radius = levels->radius[k];
    const double credit =
        gamma <= doubtful ? TAIL_CREDIT * gamma * (radius * radius) : INFINITY;
    whole = lesser(whole, levels->trace[k] + lesser(loss[k], credit));
    loss[k] = greater(whole - levels->trace[k], 0);
  }
}

/* The bias proxy measures a trace, which overstates the bias in operator norm
   by about `tail_rank`. The rest comes from simulation: clipping helps more in
   high dimension, and light tails can afford more of it. `loss` is about the
   share of the trace that the heaviest level removes. */
double default_bias_weight(const path_levels *levels, double tail_rank) {
  const int last = levels->count - 1;
  const double bias = levels->bias[last], radius = levels->radius[last];
  const double loss = bias / (bias + radius * radius);
  return 150 * sqrt(loss) / pow(tail_rank, 1.5);
}

void set_restored(const path_levels *levels, double apart, double *share) {
  const double *trace = levels->trace;
  for (int k = 0, safe = 0; k < levels->count; k++) {
    safe = levels->gamma[safe] < apart ? k : safe;
    share[k] = greater((apart > 0 ? trace[safe] : levels->whole) - trace[k], 0);
  }
  credit_loss(levels, share);
  for (int k = 0; k < levels->count; k++) {
    const double whole = levels->whole - trace[k];
    share[k] =
        share[k] > 1e-12 * trace[k] ? share[k] / greater(whole, share[k]) : 0;
  }
}
