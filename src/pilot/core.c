/* The search is the deterministic MCD of Hubert, Rousseeuw and Verdonck, with
   fewer starts and with distances that leave each row out. */
#include "pilot/core.h"

#include <math.h>
#include <string.h>

#include "core/eigen.h"
#include "core/order.h"
#include "core/vector.h"
#include "pilot/directions.h"

/* A start ranks the rows by their norm, or along the axes of the covariance of
   their bounded values. */
enum { NORMS, BOUNDED };
enum { DENSE_STEPS = 6, WIDE_STEPS = 1 };

/* The share of Gaussian rows that the core leaves out. */
static const double LEFT_OUT = 0.025;
/* A start takes no axis to be thinner than this many column spreads. */
static const double THINNEST = 0.02;

/* Gives weight 1 to the kept rows with values up to `most`, and 0 to the rest.
 */
static void admit(const sample *s, const double *values, double most,
                  double *weight) {
  const double limit = most * TIE + (TIE - 1);
  for (int i = 0; i < s->count; i++) {
    weight[i] = s->kept[i] & (values[i] <= limit);
  }
}

/* As admit(), for the `count` lowest values and their ties. */
static void admit_lowest(const sample *s, const double *values, int count,
                         double *weight) {
  memcpy(s->work, values, s->count * sizeof(double));
  select_rank(s->work, s->count, count - 1);
  admit(s, values, s->work[count - 1], weight);
}

static void fit_members(context *ctx, const sample *s, const double *weight,
                        scatter *fit) {
  weighted_mean(s, weight, fit->shape.offset);
  fit_scatter(ctx, s, weight, fit);
}

/* Writes the rows' sums of squared robust scores along the columns of `axes`.
 */
static void score_along(context *ctx, const sample *s, const double *axes,
                        double *score) {
  const int d = s->d;
  double *lines = scratch_zeros(ctx, (size_t)d * PANEL);
  double *along = new_projection(ctx, s);
  memset(score, 0, s->count * sizeof(double));
  for (ptrdiff_t first = 0; first < d; first += PANEL) {
    const int width = min_int(PANEL, d - (int)first);
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t k = 0; k < width; k++) {
        lines[j * PANEL + k] = axes[j + (first + k) * d];
      }
    }
    project_sample(ctx, s, lines, along);
    for (int k = 0; k < width; k++) {
      for (ptrdiff_t i = 0; i < s->count; i++) {
        s->work[i] = along[i * PANEL + k];
      }
      const double middle = midpoint(s->work, s->count);
      OMP(simd)
      for (int i = 0; i < s->count; i++) {
        s->work[i] = fabs(s->work[i] - middle);
      }
      const double inverse =
          1 / greater(quantile(s->work, s->count, 0.5), THINNEST);
      for (ptrdiff_t i = 0; i < s->count; i++) {
        const double scaled = (along[i * PANEL + k] - middle) * inverse;
        score[i] += scaled * scaled;
      }
    }
  }
}

/* Gives weight 1 to the half of the rows that `start` ranks as most central. */
static void choose_start(context *ctx, const sample *s, int start,
                         double *weight) {
  const int d = s->d, size = s->count / 2 + 1;
  if (start == NORMS) {
    admit_lowest(s, s->norm, size, weight);
    return;
  }
  const scratch_block *mark = ctx->scratch;
  const sample seen = new_sample(ctx, d, s->count);
  for (ptrdiff_t i = 0; i < (ptrdiff_t)s->count * d; i++) {
    seen.z[i] = greater(-1, lesser(s->z[i], 1));
  }
  for (int i = 0; i < s->count; i++) {
    weight[i] = 1;
  }
  double *axes = scratch(ctx, (size_t)d * d, sizeof(double));
  double *values = scratch_zeros(ctx, d);
  double *score = scratch(ctx, s->count, sizeof(double));
  sum_products(ctx, &seen, weight, values, axes);
  lapack_eigen(ctx, d, axes, true, values);
  score_along(ctx, s, axes, score);
  admit_lowest(s, score, size, weight);
  release_scratch(ctx, mark);
}

/* Writes the weights of the half that steps lead to from `start`, and fits it.
 */
static void descend(context *ctx, const sample *s, int start, double *weight,
                    scatter *fit) {
  const bool dense = fit->shape.dense;
  const int size =
      (s->count + (dense ? min_int(s->d, s->count / 4) : 0)) / 2 + 1;
  const size_t bytes = s->count * sizeof(double);
  double *next = scratch(ctx, s->count, sizeof(double));
  choose_start(ctx, s, start, weight);
  for (int steps = dense ? DENSE_STEPS : WIDE_STEPS;; steps--) {
    fit_members(ctx, s, weight, fit);
    admit_lowest(s, fit->held, size, next);
    if (steps == 0 || memcmp(next, weight, bytes) == 0) {
      return;
    }
    memcpy(weight, next, bytes);
  }
}

/* Fits `fit` to the half of least volume that the starts lead to. */
static void concentrate(context *ctx, const sample *s, scatter *fit) {
  double *first = scratch(ctx, 2 * (size_t)s->count, sizeof(double));
  descend(ctx, s, NORMS, first, fit);
  if (fit->shape.dense && s->d > 1) {
    const double volume = fit->volume;
    descend(ctx, s, BOUNDED, first + s->count, fit);
    if (fit->volume >= volume - 1e-6) {
      fit_members(ctx, s, first, fit);
    }
  }
}

/* The median of all Gaussian rows, from the members' values. */
static double member_median(const sample *s, const double *values,
                            const double *weight) {
  int count = 0;
  for (int i = 0; i < s->count; i++) {
    s->work[count] = values[i];
    count += weight[i] > 0;
  }
  return quantile(s->work, count, 0.5 / (1 - LEFT_OUT));
}

core_medians find_core(context *ctx, const sample *s, const sample *few,
                       scatter *core) {
  const scratch_block *mark = ctx->scratch;
  double *weight = scratch_zeros(ctx, s->count);
  concentrate(ctx, few, core);
  double most =
      law_quantile(&core->law, kept_quantile(few, core->held, 0.5), LEFT_OUT);
  if (few->count < kept_count(s)) {
    /* Half of a thinned sample is too rough a guide for all the rows. */
    admit(few, core->held, most, weight);
    fit_members(ctx, few, weight, core);
    most = law_quantile(&core->law, member_median(few, core->held, weight),
                        LEFT_OUT);
    measure_sample(ctx, s, &core->shape, core->square);
  } else {
    for (int at = 0, i = 0; at < s->count; at++) {
      const int row = s->order[at];
      core->square[row] = s->kept[row] ? core->held[i++] : 0;
    }
  }
  admit(s, core->square, most, weight);
  fit_members(ctx, s, weight, core);
  const core_medians out = {member_median(s, core->square, weight),
                            member_median(s, core->held, weight)};
  release_scratch(ctx, mark);
  return out;
}
