/* Trains a pilot: the steps in order, and the radii along the grid. */
#include "pilot/pilot.h"

#include <math.h>
#include <string.h>

#include "core/order.h"
#include "core/vector.h"
#include "pilot/directions.h"
#include "pilot/rule.h"

enum {
  PROFILE_ROWS = 2048, /* for the effective rank */
  MEDIAN_STEPS = 50
};

/* With m kept norms, the (m - floor(gamma m))-th smallest, and no less than the
   smallest positive one, or than one `step` of a discrete column: clipping to
   less would leave a rare 1 among zeros no variance. */
static void set_radii(const sample *s, const double *norm, double step,
                      const pilot_request *request, double *radius) {
  int count = 0, done = 0;
  double smallest = INFINITY;
  for (int i = 0; i < s->count; i++) {
    if (s->kept[i]) {
      s->work[count++] = norm[i];
      smallest = norm[i] > 0 ? lesser(smallest, norm[i]) : smallest;
    }
  }
  smallest = greater(smallest, step);
  for (int level = request->levels - 1; level >= 0; level--) {
    const int above = (int)(request->gamma[level] * count * (1 + 1e-12));
    const int rank = max_int(count - above - 1, 0);
    select_rank(s->work + done, count - done, rank - done);
    radius[level] = smallest < INFINITY ? greater(s->work[rank], smallest) : 1;
    done = rank;
  }
}

/* Moves the pilot's centre, and the rows with it, to their clipped_mean(), but
   no farther than halfway from the `standard` centre to the ceiling. Returns
   how far it moved, over the radius of clipping. */
static double recentre(const sample *s, double share,
                       const coordinates *standard, const pilot *out,
                       double *shift) {
  const coordinates *in = &out->in;
  const double radius = clipped_mean(s, s->norm, share, shift);
  for (int j = 0; j < s->d; j++) {
    const double before = in->center[j], median = standard->center[j];
    const double room = out->ceiling.above[j] / 2 * standard->scale[j];
    const double wanted = before + shift[j] * in->scale[j];
    in->center[j] = greater(median - room, lesser(wanted, median + room));
    /* The rows move by what the centre moved after rounding. */
    shift[j] = (in->center[j] - before) / in->scale[j];
  }
  shift_sample(s, shift);
  return radius > 0 ? sqrt(dot(s->d, shift, shift)) / radius : 0;
}

/* A centre that turns with the rows. It starts from their mean or, where no
   screen makes that safe, from a spatial median. */
static void centre_euclidean(context *ctx, const sample *s, bool screened,
                             const coordinates *standard, const pilot *out) {
  double *shift = scratch(ctx, s->d, sizeof(double));
  for (int step = 0; step < (screened ? 1 : MEDIAN_STEPS); step++) {
    if (recentre(s, screened ? 1 : 0.5, standard, out, shift) < 1e-12) {
      break;
    }
  }
  recentre(s, unclipped_share(s), standard, out, shift);
}

static void set_common_scale(context *ctx, const selection *rows,
                             const double *center, const coordinates *in) {
  const double scale = common_scale(ctx, rows, center);
  for (int j = 0; j < rows->d; j++) {
    in->scale[j] = scale;
  }
}

/* The working coordinates, around the metric's centre unless one is given. */
static void set_coordinates(context *ctx, const selection *rows,
                            const coordinates *standard,
                            const pilot_request *request, const pilot *out) {
  const coordinates *in = &out->in;
  for (int j = 0; j < rows->d; j++) {
    const double away = out->shape.offset[j], scale = standard->scale[j];
    const bool given = request->center != NULL;
    in->center[j] = given ? request->center[j]
                          : 2 * (standard->center[j] / 2 + away * (scale / 2));
    in->scale[j] = given ? bounded_scale(scale * hypot(1, away)) : scale;
  }
  if (request->norm == EUCLIDEAN) {
    set_common_scale(
        ctx, rows, request->center != NULL ? in->center : standard->center, in);
  }
}

/* Rewrites a metric for rows in the coordinates `to`. */
static void move_metric(const coordinates *from, const coordinates *to,
                        const metric *m) {
  for (int j = 0; j < m->d; j++) {
    const double ratio = bounded_scale(from->scale[j] / to->scale[j]);
    const double shift = from->center[j] / 2 - to->center[j] / 2;
    m->offset[j] = 2 * (shift / to->scale[j]) + m->offset[j] * ratio;
    m->inverse[j] = bounded_scale(m->inverse[j] / ratio);
  }
}

/* The same for a box. */
static void move_box(const coordinates *from, const coordinates *to,
                     const box *b) {
  for (int j = 0; j < b->d; j++) {
    const double ratio = bounded_scale(from->scale[j] / to->scale[j]);
    b->offset[j] = (from->center[j] / 2 - to->center[j] / 2) / to->scale[j] * 2;
    b->below[j] *= ratio;
    b->above[j] *= ratio;
  }
}

/* Rows are pulled toward the centre, so the ceiling is measured from there. It
   widens where the centre is not well inside. */
static void centre_ceiling(const box *ceiling) {
  for (int j = 0; j < ceiling->d; j++) {
    const double median = ceiling->offset[j];
    const double limit = greater(ceiling->above[j], 1.5 * fabs(median));
    ceiling->below[j] = limit - median;
    ceiling->above[j] = limit + median;
    ceiling->offset[j] = 0;
  }
}

/* The radii and the rank, where the norm is the working row's length. */
static void finish_by_length(context *ctx, const sample *s,
                             const pilot_request *request, pilot *out) {
  double step = 0;
  for (int j = 0; j < s->d; j++) {
    step = greater(step, 2 * out->rounding[j] / out->in.scale[j]);
  }
  set_radii(s, s->norm, step, request, out->radius);
  const sample few = thin_sample(ctx, s, PROFILE_ROWS);
  const directions top = leading_directions(ctx, &few);
  out->effective_rank = top.total > 0 ? lesser(1 / top.share[0], s->d) : 1;
}

static void finish_by_distance(const sample *s, const scatter *fit,
                               const pilot_request *request, pilot *out) {
  out->effective_rank = fit->rank;
  if (!request->estimates) {
    return;
  }
  double *norm = fit->square;
  for (int i = 0; i < s->count; i++) {
    norm[i] = sqrt(request->held_out ? fit->held[i] : norm[i]);
  }
  set_radii(s, norm, fit->step, request, out->radius);
}

void train_pilot(context *ctx, const selection *rows,
                 const pilot_request *request, pilot *out) {
  const size_t verdicts = rows->count * sizeof(bool);
  memset(out->kept, true, verdicts);
  if (request->bare) {
    memcpy(out->in.center, request->center, rows->d * sizeof(double));
    set_common_scale(ctx, rows, request->center, &out->in);
    const sample s = load_sample(ctx, rows, &out->in);
    finish_by_length(ctx, &s, request, out);
    return;
  }
  const columns measured = measure_columns(ctx, rows, request->center);
  for (int j = 0; j < rows->d; j++) {
    out->spread[j] = measured.untied[j] > 0 ? measured.standard.scale[j] : 0;
    out->rounding[j] = measured.rounding[j] * out->spread[j];
  }
  sample s = load_sample(ctx, rows, &measured.standard);
  order_sample(ctx, &s);
  const scatter fit = learn_rule(ctx, &s, rows, &measured, request, out);
  out->capped = out->capped && request->screen && !request->strict;
  if (request->screen) {
    memcpy(out->kept, s.kept, verdicts);
  }
  set_coordinates(ctx, rows, &measured.standard, request, out);
  if (request->norm != MAHALANOBIS) {
    s = load_sample(ctx, rows, &out->in);
  }
  s.kept = out->kept;
  if (request->norm == MAHALANOBIS) {
    finish_by_distance(&s, &fit, request, out);
  } else {
    if (request->norm == EUCLIDEAN && request->center == NULL) {
      centre_euclidean(ctx, &s, request->screen, &measured.standard, out);
    }
    order_sample(ctx, &s);
    finish_by_length(ctx, &s, request, out);
  }
  move_metric(&measured.standard, &out->in, &out->shape);
  move_metric(&measured.standard, &out->in, &out->core);
  move_metric(&measured.standard, &out->in, &out->rule.clump);
  move_box(&measured.standard, &out->in, &out->rule.limits);
  move_box(&measured.standard, &out->in, &out->ceiling);
  centre_ceiling(&out->ceiling);
  if (request->norm != EUCLIDEAN || request->center != NULL) {
    memset(out->shape.offset, 0, rows->d * sizeof(double));
  }
}
