/* The weights of rows in the estimate and in its bounds. */
#include "sums/weights.h"

#include <math.h>

#include "core/vector.h"

void estimate_weights(const estimated_rows *rows, double radius, double back,
                      estimate_terms *out) {
  estimate_terms sum = *out;
  for (int i = 0; i < rows->count; i++) {
    const double norm = rows->norm[i], own = optional(rows->cases, i);
    const double copies = optional(rows->copies, i), in = rows->kept[i];
    const double single = rows->copies != NULL ? 1 / copies : 1;
    const double most = in * optional(rows->pull, i);
    const double pull = is_clipped(norm * most, radius) ? radius / norm : most;
    const double taken = most * most - pull * pull;
    const double weight = pull * pull + back * taken;
    sum.weight[i] = weight;
    sum.second[i] = own * weight;
    sum.pulled[i] = own * (pull + back * (most - pull));
    sum.taken[i] = own * taken;
    sum.unpulled[i] = own * (most - pull);
    sum.mass += in * own;
    sum.square_mass += in * own * (own * single);
    sum.aside += (1 - in) * own;
    sum.kept += in * copies;
    sum.clipped += in * copies * (weight < 1);
    sum.loss += copies * (1 - weight) * (1 - weight);
    const double form = own * optional(rows->form, i);
    const double t = taken * form, u = weight * form;
    sum.noise[0] += t * t * single;
    sum.noise[1] += t * u * single;
    sum.noise[2] += u * u * single;
  }
  *out = sum;
}

static bool is_eligible(const bounded_rows *rows, int i) {
  return rows->folds[rows->place[i] - 1] == rows->fold;
}

/* The squared length of row i, over the squared radius. */
static double relative_square(const bounded_rows *rows, int i) {
  const double form = rows->form != NULL ? rows->form[i] : 0;
  return (form + rows->blend * rows->norm[i] * rows->norm[i]) /
         (rows->radius * rows->radius);
}

static double log_ratio(double t) {
  return t != 0 ? log1p(t) / t : 1;
}

static void write_terms(const bounded_rows *rows, const bound_terms *out) {
  OMP(for nowait)
  for (int i = 0; i < rows->count; i++) {
    const double square = relative_square(rows, i);
    const double share = optional(rows->share, i),
                 a = share * lesser(square, 1);
    const bool counted = rows->passed[i] && is_eligible(rows, i);
    const double w =
        counted ? optional(rows->copies, i) * share / greater(square, 1) : 0;
    out->weight[i] = w;
    out->lower[i] = w * log_ratio(rows->lower_tilt * a);
    out->upper[i] = w * log_ratio(-rows->upper_tilt * a);
  }
}

void bound_weights(const context *ctx, const bounded_rows *rows,
                   bound_terms *out) {
  IN_TEAM(team_size(ctx, 100.0 * rows->count), write_terms(rows, out));
  bound_terms sum = *out;
  for (int i = 0; i < rows->count; i++) {
    const double copies = is_eligible(rows, i) * optional(rows->copies, i);
    sum.eligible += copies;
    if (rows->passed[i] && copies > 0) {
      const double square = relative_square(rows, i);
      const double taken = square > 1 ? 1 - 1 / square : 0;
      sum.counted += copies;
      sum.mass += copies * optional(rows->share, i);
      sum.missed += copies * !rows->kept[i];
      sum.shortfall += copies * taken * taken;
      sum.square += copies * lesser(square, 1);
    } else {
      sum.dropped += copies * rows->kept[i];
    }
  }
  *out = sum;
}
