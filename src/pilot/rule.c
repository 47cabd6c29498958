/* Turns the training rows' distances into the screen's rule. */
#include "pilot/rule.h"

#include <R_ext/Utils.h>
#include <Rmath.h>
#include <string.h>

#include "core/vector.h"
#include "pilot/clump.h"
#include "pilot/core.h"
#include "pilot/extremes.h"
#include "pilot/strict.h"

enum {
  SEARCH_ROWS = 256,       /* the searches use this many rows, */
  SEARCH_PER_COLUMN = 12,  /* or this many for each column, */
  MOST_SEARCH_ROWS = 1024, /* up to this */
  ROWS_PER_COLUMN = 2,     /* that a dense metric needs */
  ROUNDS = 2
};

/* Fits the kept rows, clipped by their squared distances `by`, and at least by
   the `ceiling`'s `pull`, which is overwritten. Where every row is far out in
   some column their mean is too, so it is held inside the ceiling. */
static void fit_kept(context *ctx, const sample *s, const double *by,
                     bool fixed_center, const box *ceiling, double *pull,
                     scatter *fit) {
  const double most = kept_quantile(s, by, unclipped_share(s));
  for (int i = 0; i < s->count; i++) {
    pull[i] = s->kept[i] *
              (by[i] > most ? lesser(sqrt(most / by[i]), pull[i]) : pull[i]);
  }
  if (!fixed_center) {
    double *center = fit->shape.offset;
    weighted_mean(s, pull, center);
    for (int j = 0; j < s->d; j++) {
      center[j] =
          copysign(lesser(fabs(center[j]), ceiling->above[j] / 2), center[j]);
    }
  }
  for (int i = 0; i < s->count; i++) {
    pull[i] *= pull[i];
  }
  fit_scatter(ctx, s, pull, fit);
}

/* Keeps the rows of `eligible` with squares up to `most`, and returns whether
   any verdict changed. */
static bool keep_within(const sample *s, const sample *eligible,
                        const double *squares, double most) {
  bool changed = false;
  for (int i = 0; i < s->count; i++) {
    const bool passes = eligible->kept[i] & (squares[i] <= most);
    changed |= passes != s->kept[i];
    s->kept[i] = passes;
  }
  return changed;
}

/* The rows that the searches for a cluster and for the core use. */
static sample search_sample(context *ctx, const sample *s) {
  const double wanted = greater(SEARCH_ROWS, 1.0 * SEARCH_PER_COLUMN * s->d);
  return thin_sample(ctx, s, (int)lesser(wanted, MOST_SEARCH_ROWS));
}

/* Unmarks the rows of a tight cluster, and returns whether there is one. */
static bool drop_clump(context *ctx, const sample *s, double max_share,
                       const metric *ball) {
  const scratch_block *mark = ctx->scratch;
  const sample few = search_sample(ctx, s);
  const bool found = find_clump(ctx, &few, max_share, ball);
  release_scratch(ctx, mark);
  if (found) {
    measure_sample(ctx, s, ball, s->work);
    for (int i = 0; i < s->count; i++) {
      s->kept[i] &= s->work[i] >= 1;
    }
  }
  return found;
}

/* Scales the core's distances so that their median is that of Gaussian rows. */
static void calibrate(scatter *core, core_medians medians, pilot *out) {
  distance_law *law = &core->law;
  const int d = core->shape.d;
  const double factor =
      qchisq(0.5, d, true, false) / greater(medians.square, law->least);
  out->core = core->shape;
  set_multiple(d, sqrt(factor), out->core.inverse, out->core.inverse);
  out->law =
      (core_law){factor * greater(medians.held, law->least) / f_median(law),
                 law->dimension, law->support};
}

scatter learn_rule(context *ctx, const sample *s, const selection *rows,
                   const columns *measured, const pilot_request *request,
                   pilot *out) {
  const int d = s->d, count = s->count;
  const bool fixed_center = request->center != NULL;
  const int most_failing = (int)ceil(request->max_share * count / TIE) - 1;
  cut_request limits = {most_failing, greater(request->judged, count),
                        request->proof};
  const extremes *far = list_extremes(ctx, rows, measured);
  out->rule = (screen_rule){.fade = 1,
                            .consistency = 1,
                            .limits = learn_limits(ctx, s, far, &limits),
                            .clump = new_metric(ctx, d, false)};
  const bool dense = d <= MOST_DENSE && count >= ROWS_PER_COLUMN * d;
  /* With a mostly tied column the data are discrete: all rows come in clumps.
   */
  out->rule.has_clump =
      !measured->mostly_tied &&
      drop_clump(ctx, s, request->max_share - 1 + (double)kept_count(s) / count,
                 &out->rule.clump);
  const sample few = search_sample(ctx, s);
  scatter core = new_scatter(ctx, d, count, dense, measured->rounding);
  const core_medians medians = find_core(ctx, s, &few, &core);
  R_CheckUserInterrupt();

  /* The first cut is seen from the core, and later ones from the kept rows. */
  sample eligible = *s;
  eligible.kept =
      memcpy(scratch(ctx, count, sizeof(bool)), s->kept, count * sizeof(bool));
  limits.room -= count - kept_count(s);
  scatter fit = new_scatter(ctx, d, count, dense, measured->rounding);
  for (int j = 0; j < d && fixed_center; j++) {
    const coordinates *in = &measured->standard;
    fit.shape.offset[j] =
        (request->center[j] / 2 - in->center[j] / 2) / in->scale[j] * 2;
  }
  double *weight = scratch(ctx, count, sizeof(double));
  out->ceiling = new_box(ctx, d);
  const scatter *view = &core;
  for (int round = 0;; round++, view = &fit) {
    const cut found = learn_cut(ctx, &eligible, view, &limits);
    out->capped |= found.capped;
    out->rule.cut = found.at;
    const bool changed = keep_within(s, &eligible, view->held, found.at);
    if (round == ROUNDS || (round > 0 && !changed)) {
      break;
    }
    learn_ceiling(s, far, &out->ceiling, weight);
    fit_kept(ctx, s, view->held, fixed_center, &out->ceiling, weight, &fit);
  }
  if (request->strict) {
    fit_strict(ctx, s, fixed_center, &fit, &out->rule);
  }
  keep_within(s, &eligible, fit.square, out->rule.cut);
  if (request->screen) {
    learn_ceiling(s, far, &out->ceiling, weight);
  } else {
    learn_wide_ceiling(s, far, limits.judged, &out->ceiling);
  }
  out->shape = fit.shape;
  calibrate(&core, medians, out);
  return fit;
}
