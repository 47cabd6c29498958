/* Trains a pilot: the steps in order, and the radii along the grid. */
#include "pilot/pilot.h"

#include <math.h>
#include <string.h>

#include "core/order.h"
#include "core/vector.h"
#include "pilot/directions.h"
#include "pilot/kurtosis.h"
#include "pilot/rule.h"

enum {
  PROFILE_ROWS = 2048, /* for the effective rank and the kurtosis */
  MEDIAN_STEPS = 50,
  NEAR_RANK = 8, /* the norms at these ranks from the top show their growth */
  FAR_RANK = 32
};

/* Making up the shortfall leaves no column's variance above this multiple of
   the whole rows'. */
static const double MOST_EXCESS = 1.25;

/* Where most kept rows are the same, an estimated centre lies just beside them.
   Clipping to their norm would leave a rare 1 among zeros no variance. So this
   is the lower median norm of the other rows, or 0 if there is no such
   majority. */
static double minority_norm(const sample *s, const double *norm) {
  const int kept = kept_count(s);
  int count = 0;
  for (int i = 0; i < s->count; i++) {
    s->work[count] = norm[i];
    count += s->kept[i] & (2 * s->copies[i] <= kept);
  }
  return count < kept && count > 0
             ? quantile(s->work, count, 0.5 - 0.25 / count)
             : 0;
}

/* With m kept norms, the (m - floor(gamma m))-th smallest, and no less than the
   smallest positive one or the minority's. */
static void set_radii(const sample *s, const double *norm,
                      const pilot_request *request, double *radius) {
  const double minority = request->center == NULL ? minority_norm(s, norm) : 0;
  int count = 0, done = 0;
  double smallest = INFINITY;
  for (int i = 0; i < s->count; i++) {
    if (s->kept[i]) {
      s->work[count++] = norm[i];
      smallest = norm[i] > 0 ? lesser(smallest, norm[i]) : smallest;
    }
  }
  smallest = greater(smallest, minority);
  for (int level = request->levels - 1; level >= 0; level--) {
    const int above = (int)(request->gamma[level] * count * (1 + 1e-12));
    const int rank = max_int(count - above - 1, 0);
    select_rank(s->work + done, count - done, rank - done);
    radius[level] = smallest < INFINITY ? greater(s->work[rank], smallest) : 1;
    done = rank;
  }
}

/* Levels lighter than the sample can resolve extend its tail, but no faster
   than that of a law with a variance. */
static void extend_radii(const sample *s, const double *norm,
                         const pilot_request *request, double *radius) {
  if (request->doublings == 0 || s->count < 2 * FAR_RANK) {
    return;
  }
  const double near = kept_quantile(s, norm, 1 - (double)NEAR_RANK / s->count);
  const double far = kept_quantile(s, norm, 1 - (double)FAR_RANK / s->count);
  const double growth = far > 0 ? sqrt(lesser(near / far, 2)) : 1;
  for (int level = 0; level < request->levels; level++) {
    const double beyond =
        greater(-log2(2 * request->gamma[level] * s->count), 0);
    radius[level] *= pow(growth, lesser(beyond, request->doublings));
  }
}

/* Sets the kurtosis, and returns the effective rank in the norm of `s`. */
static double profile(context *ctx, const sample *s, const double *center,
                      double cap, pilot *out) {
  const sample few = thin_sample(ctx, s, PROFILE_ROWS);
  if (center != NULL) {
    shift_sample(&few, center);
  }
  const directions top = leading_directions(ctx, &few);
  out->kurtosis =
      greater(least_kurtosis(ctx, &few, few.z, s->d, s->d, cap),
              few.count >= 10.0 * s->d
                  ? least_kurtosis(ctx, &few, top.projection, PANEL, 1, cap)
                  : 0);
  return top.total > 0 ? lesser(1 / top.share[0], s->d) : 1;
}

/* Moves the centre, in `in` and under the rows, to their clipped_mean().
   Returns how far it moved, over the radius of clipping. */
static double recentre(const sample *s, double share, const coordinates *in,
                       double *shift) {
  const double radius = clipped_mean(s, s->norm, share, shift);
  for (int j = 0; j < s->d; j++) {
    /* The rows move by what the centre moved after rounding. */
    const double before = in->center[j];
    in->center[j] += shift[j] * in->scale[j];
    shift[j] = (in->center[j] - before) / in->scale[j];
  }
  shift_sample(s, shift);
  return radius > 0 ? sqrt(dot(s->d, shift, shift)) / radius : 0;
}

/* A centre that turns with the rows. It starts from their mean or, where no
   screen makes that safe, from a spatial median. */
static void centre_euclidean(context *ctx, const sample *s, bool screened,
                             const coordinates *in) {
  double *shift = scratch(ctx, s->d, sizeof(double));
  for (int step = 0; step < (screened ? 1 : MEDIAN_STEPS); step++) {
    if (recentre(s, screened ? 1 : 0.5, in, shift) < 1e-12) {
      break;
    }
  }
  recentre(s, unclipped_share(s), in, shift);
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

/* The radii and the profile, where the norm is the working row's length. */
static void finish_by_length(context *ctx, const sample *s,
                             const pilot_request *request, pilot *out) {
  set_radii(s, s->norm, request, out->radius);
  extend_radii(s, s->norm, request, out->radius);
  out->effective_rank = profile(ctx, s, NULL, request->kurtosis_cap, out);
  out->tail_rank = out->effective_rank;
}

/* Over how many columns the farthest kept rows spread their length, weighted
   by its square. A row's sum of fourth powers is 3 / (d + 2) of its squared sum
   of squares if it is Gaussian, and all of it if one column holds the row. */
static double tail_columns(const sample *s, const metric *m,
                           const double *norm) {
  const double least = kept_quantile(s, norm, unclipped_share(s)) / TIE;
  double sum = 0, rows = 0;
  for (ptrdiff_t i = 0; i < s->count; i++) {
    if (!s->kept[i] || norm[i] < least) {
      continue;
    }
    double second = 0, fourth = 0;
    for (ptrdiff_t j = 0; j < s->d; j++) {
      const double u = (s->z[i * s->d + j] - m->offset[j]) * m->inverse[j];
      second += u * u;
      fourth += u * u * (u * u);
    }
    const double weight = norm[i] * norm[i];
    sum += weight * (fourth > 0 ? fourth / (second * second) : 1);
    rows += weight;
  }
  return greater(3 * rows / sum - 2, 1);
}

/* Each row's squares go to the lightest level that clips it, or to a last slot
   if none does: whole in `sums`, and over its squared norm in `relative`. */
static void set_shortfall(context *ctx, const sample *s, const double *center,
                          const double *norm, int levels, const pilot *out) {
  const ptrdiff_t d = s->d;
  double *sums = scratch_zeros(ctx, (levels + 1) * d);
  double *relative = scratch_zeros(ctx, (levels + 1) * d);
  for (ptrdiff_t i = 0; i < s->count; i++) {
    ptrdiff_t at = levels;
    while (at > 0 && norm[i] > out->radius[at - 1]) {
      at--;
    }
    const double *z = s->z + i * d;
    const double inverse = at < levels ? 1 / (norm[i] * norm[i]) : 0;
    const ptrdiff_t used = d * s->kept[i];
    OMP(simd)
    for (ptrdiff_t j = 0; j < used; j++) {
      const double square = (z[j] - center[j]) * (z[j] - center[j]);
      sums[at * d + j] += square;
      relative[at * d + j] += square * inverse;
    }
  }
  for (ptrdiff_t at = 1; at <= levels; at++) {
    add_multiple(s->d, 1, sums + (at - 1) * d, sums + at * d);
    add_multiple(s->d, 1, relative + (at - 1) * d, relative + at * d);
  }
  const double *whole = sums + levels * d;
  double *lost = scratch(ctx, d, sizeof(double));
  for (ptrdiff_t at = 0; at < levels; at++) {
    const double square = out->radius[at] * out->radius[at];
    double least = 1;
    int count = 0;
    for (ptrdiff_t j = 0; j < d; j++) {
      if (whole[j] > 0) {
        lost[count] =
            (sums[at * d + j] - square * relative[at * d + j]) / whole[j];
        least = lesser(least, lost[count++]);
      }
    }
    out->shortfall[at] =
        count > 0 ? lesser(midpoint(lost, count), 1 - (1 - least) / MOST_EXCESS)
                  : 0;
  }
}

static void finish_by_distance(context *ctx, const sample *s,
                               const scatter *fit, const pilot_request *request,
                               pilot *out) {
  out->effective_rank = fit->rank;
  if (!request->estimates) {
    return;
  }
  double *norm = fit->square;
  for (int i = 0; i < s->count; i++) {
    norm[i] = sqrt(request->held_out ? fit->held[i] : norm[i]);
  }
  set_radii(s, norm, request, out->radius);
  extend_radii(s, norm, request, out->radius);
  memset(out->shortfall, 0, request->levels * sizeof(double));
  if (!request->held_out) {
    set_shortfall(ctx, s, fit->shape.offset, norm, request->levels, out);
  }
  profile(ctx, s, fit->shape.offset, request->kurtosis_cap, out);
  out->tail_rank = lesser(tail_columns(s, &fit->shape, norm), fit->rank);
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
  sample s = load_sample(ctx, rows, &measured.standard);
  order_sample(ctx, &s);
  const scatter fit = learn_rule(ctx, &s, &measured, request, out);
  out->capped = out->capped && request->screen;
  out->apart = 1 - (double)kept_count(&s) / s.count;
  if (request->screen) {
    memcpy(out->kept, s.kept, verdicts);
  }
  set_coordinates(ctx, rows, &measured.standard, request, out);
  if (request->norm != MAHALANOBIS) {
    s = load_sample(ctx, rows, &out->in);
  }
  s.kept = out->kept;
  if (request->norm == MAHALANOBIS) {
    finish_by_distance(ctx, &s, &fit, request, out);
  } else {
    if (request->norm == EUCLIDEAN && request->center == NULL) {
      centre_euclidean(ctx, &s, request->screen, &out->in);
    }
    order_sample(ctx, &s);
    finish_by_length(ctx, &s, request, out);
  }
  move_metric(&measured.standard, &out->in, &out->shape);
  move_metric(&measured.standard, &out->in, &out->core);
  move_metric(&measured.standard, &out->in, &out->rule.clump);
  if (request->norm != EUCLIDEAN || request->center != NULL) {
    memset(out->shape.offset, 0, rows->d * sizeof(double));
  }
}
