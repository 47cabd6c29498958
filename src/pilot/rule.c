/* Turns the training rows' distances into the screen's rule. */
#include "pilot/rule.h"

#include <R_ext/Utils.h>
#include <Rmath.h>
#include <string.h>

#include "core/vector.h"
#include "pilot/clump.h"
#include "pilot/core.h"
#include "pilot/cut.h"

enum {
  SEARCH_ROWS = 256,       /* the searches use this many rows, */
  SEARCH_PER_COLUMN = 12,  /* or this many for each column, */
  MOST_SEARCH_ROWS = 1024, /* up to this */
  ROWS_PER_COLUMN = 2,     /* that a dense metric needs */
  ROUNDS = 4
};

/* Fits the kept rows, clipped by their squared distances `by`. Where most rows
   tie at the centre, the others are not clipped inside a usual distance. */
static void fit_kept(context *ctx, const sample *s, const double *by,
                     bool fixed_center, double *weight, scatter *fit) {
  const double most = kept_quantile(s, by, unclipped_share(s));
  pull_in(s, by, most, weight);
  if (!fixed_center) {
    for (int i = 0; i < s->count; i++) {
      s->work[i] = weight[i] < 1 ? sqrt(weight[i]) : 1;
    }
    weighted_mean(s, s->work, fit->shape.offset);
  }
  if (most < s->d) {
    pull_in(s, by, s->d, weight);
  }
  fit_scatter(ctx, s, weight, fit);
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
      s->kept[i] = s->work[i] >= 1;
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

scatter learn_rule(context *ctx, const sample *s, const columns *measured,
                   const pilot_request *request, pilot *out) {
  const int d = s->d, count = s->count;
  const bool dense = d <= MOST_DENSE && count >= ROWS_PER_COLUMN * d;
  /* With a mostly tied column the data are discrete: all rows come in clumps.
   */
  out->rule.clump = new_metric(ctx, d, false);
  out->rule.has_clump =
      !measured->mostly_tied &&
      drop_clump(ctx, s, request->max_share, &out->rule.clump);
  const sample few = search_sample(ctx, s);
  scatter core = new_scatter(ctx, d, count, dense, measured->rounding);
  const core_medians medians = find_core(ctx, s, &few, &core);
  R_CheckUserInterrupt();

  /* The first cut is seen from the core, and later ones from the kept rows. */
  sample eligible = *s;
  eligible.kept =
      memcpy(scratch(ctx, count, sizeof(bool)), s->kept, count * sizeof(bool));
  const int most_failing = (int)ceil(request->max_share * count / TIE) - 1;
  cut_request limits = {most_failing - (count - kept_count(s)), 0,
                        greater(request->judged, count)};
  scatter fit = new_scatter(ctx, d, count, dense, measured->rounding);
  for (int j = 0; j < d && request->center != NULL; j++) {
    const coordinates *in = &measured->standard;
    fit.shape.offset[j] =
        (request->center[j] / 2 - in->center[j] / 2) / in->scale[j] * 2;
  }
  double *weight = scratch(ctx, count, sizeof(double));
  const scatter *view = &core;
  for (int round = 0;; round++, view = &fit) {
    const cut found = learn_cut(ctx, &eligible, view, &limits);
    out->capped |= found.capped;
    out->rule.cut = found.at;
    const bool changed = keep_within(s, &eligible, view->held, found.at);
    limits.failed = kept_count(&eligible) - kept_count(s);
    if (round == ROUNDS || (round > 0 && !changed)) {
      break;
    }
    fit_kept(ctx, s, view->held, request->center != NULL, weight, &fit);
  }
  keep_within(s, &eligible, fit.square, out->rule.cut);
  out->shape = fit.shape;
  calibrate(&core, medians, out);
  return fit;
}
