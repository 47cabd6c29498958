/* The entry point that tunes a split's bounds. */
#include <math.h>
#include <string.h>

#include "bridge/model.h"
#include "pilot/tilts.h"
#include "sums/judge.h"

/* The rows' lengths. Their norm is their distance in `shape`, or if
   that is NULL their working length. */
static training_lengths measure_lengths(context *ctx, const selection *rows,
                                        const coordinates *in,
                                        const metric *shape,
                                        const blended_metric *m) {
  const int count = rows->count;
  const judge by = {.in = *in,
                    .shape = shape,
                    .clips_in_shape = shape != NULL && m->blend > 0,
                    .diagonal = m->diagonal};
  const verdicts each = {.norm = scratch(ctx, count, sizeof(double)),
                         .score = scratch(ctx, count, sizeof(double)),
                         .form = scratch_zeros(ctx, count),
                         .passed = scratch(ctx, count, sizeof(int))};
  judge_rows(ctx, rows, &by, &each);
  for (int i = 0; i < count; i++) {
    each.form[i] += m->blend * (each.norm[i] * each.norm[i]);
  }
  return rank_lengths(ctx, each.form, count);
}

static void write_blend(SEXP out, int d, const blended_metric *m) {
  const size_t bytes = d * sizeof(double);
  *new_blank(out, "blend", 1) = m->blend;
  if (m->diagonal != NULL) {
    memcpy(new_blank(out, "diagonal", d), m->diagonal, bytes);
  }
  if (m->prior != NULL) {
    memcpy(new_matrix(out, "root", d, d, false), m->root, d * bytes);
    memcpy(new_blank(out, "prior", d), m->prior, bytes);
  }
}

/* From at least one of the kept training `rows` of `x` and their `pilot`, for a
   bound on `count` rows with this `log_term`. A `refit` gets a radius of its
   own, and if the norm is `mahalanobis` the fields of a blended_metric. Any
   other fit gets tilts for each of the pilot's radii. */
SEXP entry_tune(context *ctx, SEXP arguments) {
  const selection rows = read_selection(arguments, field(arguments, "rows"));
  SEXP pilot = field(arguments, "pilot");
  const bool refit = flag(arguments, "refit"),
             whitens = flag(arguments, "mahalanobis");
  const coordinates in = read_coordinates(pilot, rows.d);
  const metric shape =
      whitens ? read_metric(ctx, field(pilot, "metric"), rows.d) : (metric){0};
  bound_budget budget = {number(arguments, "count"),
                         number(arguments, "log_term")};
  const blended_metric m =
      refit && whitens
          ? blend_metric(ctx, &rows, &in, &shape, &budget)
          : (blended_metric){.blend = 1,
                             .rank = number(pilot, "effective_rank")};
  budget.log_term -= log(m.prior != NULL ? m.prior[0] : 1.0 / rows.d);
  training_lengths lengths =
      measure_lengths(ctx, &rows, &in, whitens ? &shape : NULL, &m);
  lengths.rank = m.rank;
  lengths.budget = budget;
  const char *names[] = {"diagonal", "blend",      "root",       "prior",
                         "radius",   "lower_tilt", "upper_tilt", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  write_blend(out, rows.d, &m);
  const int levels = refit ? 1 : Rf_length(field(pilot, "radius"));
  double *radius = new_blank(out, "radius", levels);
  double *lower = new_blank(out, "lower_tilt", levels);
  double *upper = new_blank(out, "upper_tilt", levels);
  for (int k = 0; k < levels; k++) {
    const tilts found =
        refit ? best_tilts(&lengths)
              : tilts_at(&lengths, doubles(pilot, "radius", levels)[k]);
    radius[k] = found.radius;
    lower[k] = found.lower;
    upper[k] = found.upper;
  }
  UNPROTECT(1);
  return out;
}
