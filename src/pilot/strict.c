/* A few steps of an M-estimator, from the rows that the default screen kept.
   Starting from the core would be as accurate on Gaussian rows, but on real
   tables the core jumps from one half of the rows to another. */
#include "pilot/strict.h"

#include <Rmath.h>

#include "core/vector.h"

/* A row's weight fades from 1 to 0 between these shares of Gaussian rows. */
static const double FADE_START = 0.9, FADE_END = 0.99999;
/* With few rows it ends later, where this share of those left out of the metric
   would lie. Otherwise a row that loses weight moves out, and loses more. */
static const double LEFT_OUT = 5e-4;
/* The first step also fades rows with a value that this share of Gaussian rows
   would have in some column. A group that hides in the metric shows there. A
   column's median and spread are known as if from this share of the rows. */
static const double ODD_ROWS = 0.6, EFFICIENCY = 0.25;

enum { STEPS = 2 };

/* What the scatter of faded Gaussian rows is short by. The faded mean of a
   chi-square is its plain mean, times a faded chance with 2 more degrees. */
static double consistency(double dimension, double start, double end) {
  enum { POINTS = 8 };
  double mass = 0, second = 0;
  for (int k = 0; k < POINTS; k++) {
    const double width = (end - start) / POINTS, at = start + k * width;
    const double drop = faded(at, start, end) - faded(at + width, start, end);
    mass += drop * pchisq(at + width / 2, dimension, true, false);
    second += drop * pchisq(at + width / 2, dimension + 2, true, false);
  }
  return mass / second;
}

/* Never quite 0, because every row may have such a value. */
static double column_fade(const sample *s, ptrdiff_t i, const double *rounding,
                          double start) {
  double farthest = 0;
  for (ptrdiff_t j = 0; j < s->d; j++) {
    farthest = greater(farthest, fabs(s->z[i * s->d + j]) - 2 * rounding[j]);
  }
  return greater(faded(farthest, start, start + 1), 1e-3);
}

void fit_strict(context *ctx, const sample *s, bool fixed_center, scatter *fit,
                screen_rule *rule) {
  const double dimension = fit->law.dimension;
  const double median =
      greater(kept_quantile(s, fit->square, 0.5), fit->law.least);
  const double unit = median / qchisq(0.5, dimension, true, false);
  const double start = qchisq(FADE_START, dimension, true, false);
  const double left_out =
      law_quantile(&fit->law, kept_quantile(s, fit->held, 0.5), LEFT_OUT);
  const double end =
      greater(qchisq(FADE_END, dimension, true, false), left_out / unit);
  const double odd =
      qt(ODD_ROWS / 2 / s->d, EFFICIENCY * s->count, false, false);
  rule->fade = sqrt(start / end);
  rule->consistency = consistency(dimension, start, end);
  rule->cut = end * unit;
  /* Most rows are then far beyond the ceiling, which alone holds the metric. */
  if (median > end / dimension * fit->law.mean) {
    return;
  }
  double *weight = scratch(ctx, s->count, sizeof(double));
  for (int step = 0; step < STEPS; step++) {
    double mass = 0, members = 0;
    for (int i = 0; i < s->count; i++) {
      weight[i] =
          s->kept[i] * faded(fit->square[i] / rule->cut, start / end, 1);
      weight[i] *= step == 0 ? column_fade(s, i, fit->rounding, odd) : 1;
      mass += weight[i];
      members += weight[i] > 0;
    }
    if (!fixed_center) {
      weighted_mean(s, weight, fit->shape.offset);
    }
    fit_scatter(ctx, s, weight, fit);
    /* fit_scatter() divides by the members, and not by their weight less one.
     */
    const double divisor = mass * greater(members - 1, 1) / members;
    rule->cut =
        end / dimension * fit->law.mean * rule->consistency * members / divisor;
  }
}
