/* The weights of rows in the estimate and in its bounds. */
#include "sums/weights.h"

#include <math.h>
#include <string.h>

#include "core/vector.h"

enum { PARTS = 16, PART_ROWS = 4096, MOST_TOTALS = NOISE + 3 };

/* Writes the terms of rows first, ..., end - 1, and adds to their totals. */
typedef void weigher(const void *terms, int first, int end,
                     double *restrict totals);

static void weigh_parts(weigher *weigh, const void *terms, int rows, int parts,
                        double totals[PARTS][MOST_TOTALS]) {
  OMP(for schedule(dynamic) nowait)
  for (int part = 0; part < parts; part++) {
    double own[MOST_TOTALS] = {0};
    weigh(terms, part_start(rows, parts, part),
          part_start(rows, parts, part + 1), own);
    memcpy(totals[part], own, sizeof own);
  }
}

static void weigh_all(const context *ctx, weigher *weigh, const void *terms,
                      int rows, int count, double *totals) {
  const int parts = min_int(PARTS, 1 + rows / PART_ROWS);
  double found[PARTS][MOST_TOTALS];
  IN_TEAM(team_size(ctx, 100.0 * rows),
          weigh_parts(weigh, terms, rows, parts, found));
  for (int part = 0; part < parts; part++) {
    add_multiple(count, 1, found[part], totals);
  }
}

static void weigh_estimated(const void *data, int first, int end,
                            double *restrict totals) {
  const estimate_terms out = *(const estimate_terms *)data;
  const estimated_rows *rows = &out.rows;
  for (int i = first; i < end; i++) {
    const double norm = rows->norm[i], own = optional(rows->cases, i);
    const double copies = optional(rows->copies, i), in = rows->kept[i];
    const double single = rows->copies != NULL ? 1 / copies : 1;
    const double most = in * optional(rows->pull, i);
    const double pull =
        is_clipped(norm * most, out.radius) ? out.radius / norm : most;
    const double taken = most * most - pull * pull;
    const double weight = pull * pull + out.back * taken;
    out.weight[i] = weight;
    out.second[i] = own * weight;
    if (out.pulled == NULL) {
      continue;
    }
    out.pulled[i] = own * (pull + out.back * (most - pull));
    out.taken[i] = own * taken;
    out.unpulled[i] = own * (most - pull);
    totals[MASS] += in * own;
    totals[SQUARE_MASS] += in * own * (own * single);
    totals[ASIDE] += (1 - in) * own;
    totals[KEPT] += in * copies;
    totals[CLIPPED] += weight < 1 ? in * copies : 0;
    totals[LOSS] += copies * (1 - weight) * (1 - weight);
    const double form = own * optional(rows->form, i);
    const double t = taken * form, u = weight * form;
    totals[NOISE] += t * t * single;
    totals[NOISE + 1] += t * u * single;
    totals[NOISE + 2] += u * u * single;
  }
}

void estimate_weights(const context *ctx, const estimate_terms *terms,
                      double *totals) {
  weigh_all(ctx, weigh_estimated, terms, terms->rows.count, NOISE + 3, totals);
}

static double log_ratio(double t) {
  return t != 0 ? log1p(t) / t : 1;
}

/* Row i, of which the diagonal measures this `form`. */
static void weigh_bounded_row(const bound_terms *out, int i, double form,
                              double *restrict totals) {
  const bounded_rows *rows = &out->rows;
  const double square = (form + rows->blend * rows->norm[i] * rows->norm[i]) /
                        (rows->radius * rows->radius);
  const double eligible =
      (rows->folds[rows->chosen.rows[i] - 1] == rows->fold) *
      optional(rows->copies, i);
  const double counted = rows->passed[i] * eligible,
               share = optional(rows->share, i);
  const double a = lesser(square, 1), w = 1 / greater(square, 1);
  const double weight = out->weight[i] = counted * share * w;
  out->lower[i] = weight * log_ratio(rows->lower_tilt * share * a);
  out->upper[i] = weight * log_ratio(-rows->upper_tilt * share * a);
  if (out->size != NULL) {
    out->size[i] = counted * share * a;
  }
  totals[COUNTED] += counted;
  totals[ELIGIBLE] += eligible;
  totals[SHARES] += counted * share;
  totals[MISSED] += counted * !rows->kept[i];
  totals[DROPPED] += (eligible - counted) * rows->kept[i];
  totals[SHORTFALL] += counted * (1 - w) * (1 - w);
  totals[SQUARE] += counted * a;
}

static void weigh_bounded(const void *data, int first, int end,
                          double *restrict totals) {
  const bound_terms *out = data;
  const bounded_rows *rows = &out->rows;
  for (; first < end; first += min_int(TALLEST, end - first)) {
    double form[TALLEST] = {0}, lengths[TALLEST];
    if (rows->diagonal != NULL) {
      const double *strip =
          load_strip(&rows->reader, &rows->chosen, first, lengths);
      rows->reader.kernel->add_squares(rows->chosen.d, strip, rows->diagonal,
                                       form);
    }
    for (int i = 0; i < min_int(TALLEST, end - first); i++) {
      weigh_bounded_row(out, first + i, form[i], totals);
    }
  }
}

void bound_weights(const context *ctx, const bound_terms *terms,
                   double *totals) {
  weigh_all(ctx, weigh_bounded, terms, terms->rows.chosen.count, SQUARE + 1,
            totals);
}
