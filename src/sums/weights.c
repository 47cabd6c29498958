/* The weights of rows in the estimate and in its bounds. */
#include "sums/weights.h"

#include <math.h>

#include "core/vector.h"

void estimate_weights(const estimated_rows *rows, estimate_terms *out) {
  double mass = 0, square_mass = 0, loss = 0, aside = 0;
  int clipped = 0;
  for (int i = 0; i < rows->count; i++) {
    const double norm = rows->norm[i], kept = rows->kept[i];
    const double own = rows->cases != NULL ? rows->cases[i] : 1;
    const bool beyond = is_clipped(norm, rows->radius);
    const double pull = kept * (beyond ? rows->radius / norm : 1);
    const double weight = pull * pull;
    out->weight[i] = weight;
    out->second[i] = own * weight;
    out->pulled[i] = own * pull;
    mass += kept * own;
    square_mass += kept * own * own;
    aside += (1 - kept) * own;
    clipped += rows->kept[i] & beyond;
    loss += (1 - weight) * (1 - weight);
  }
  out->mass = mass;
  out->square_mass = square_mass;
  out->clipped = clipped;
  out->loss = loss;
  out->case_aside = aside;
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
    const double square = relative_square(rows, i), a = lesser(square, 1);
    const bool counted = rows->passed[i] && is_eligible(rows, i);
    const double w = counted ? 1 / greater(square, 1) : 0;
    out->weight[i] = w;
    out->lower[i] = w * log_ratio(rows->lower_tilt * a);
    out->upper[i] = w * log_ratio(-rows->upper_tilt * a);
  }
}

void bound_weights(const context *ctx, const bounded_rows *rows,
                   bound_terms *out) {
  IN_TEAM(team_size(ctx, 100.0 * rows->count), write_terms(rows, out));
  double shortfall = 0, square = 0;
  int eligible = 0, counted = 0, missed = 0;
  for (int i = 0; i < rows->count; i++) {
    eligible += is_eligible(rows, i);
    if (rows->passed[i] && is_eligible(rows, i)) {
      counted++;
      missed += !rows->kept[i];
      shortfall += (1 - out->weight[i]) * (1 - out->weight[i]);
      square += lesser(relative_square(rows, i), 1);
    }
  }
  out->shortfall = shortfall;
  out->square = square;
  out->eligible = eligible;
  out->counted = counted;
  out->missed = missed;
}
