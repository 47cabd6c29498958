/* The weights of rows in the estimate and in its bounds. */
#include "sums/weights.h"

#include <math.h>

#include "core/vector.h"

void estimate_weights(const estimated_rows *rows, double radius,
                      estimate_terms *out) {
  double loss = 0, clipped = 0, kept = 0, mass = 0, square_mass = 0;
  for (int i = 0; i < rows->count; i++) {
    const double norm = rows->norm[i], own = optional(rows->cases, i);
    const double most = rows->kept[i] * optional(rows->pull, i);
    const double pull = is_clipped(norm * most, radius) ? radius / norm : most;
    const double weight = pull * pull, copies = optional(rows->copies, i);
    out->weight[i] = weight;
    out->second[i] = own * weight;
    out->pulled[i] = own * pull;
    out->lost[i] = own * (most * most - weight);
    kept += rows->kept[i] * copies;
    mass += rows->kept[i] * own;
    square_mass +=
        rows->kept[i] * own * (rows->copies != NULL ? own / copies : own);
    clipped += copies * (rows->kept[i] & (weight < 1));
    loss += copies * (1 - weight) * (1 - weight);
  }
  out->mass = mass;
  out->square_mass = square_mass;
  out->kept = kept;
  out->clipped = clipped;
  out->loss = loss;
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
