#include "moments.h"

#include <math.h>

#include "gram.h"
#include "vector.h"

enum { STRIPES = 16 };

/* sqrt(w) */
static double pull(double norm, double radius) {
  return radius / greater(norm, radius);
}

/* psi(t) / t. Where the logarithm would cancel, a bound on its series that
   errs upward by under 2e-5 of the value. */
static double relative_excess(double t) {
  return t < 0.01 ? t / 2 + t * t / (3 * (1 - t)) : -log1p(-t) / t - 1;
}

double moment_factor(const fold *f, const moment *m, double norm) {
  const double radius = f->radius[m->level], own = pull(norm, radius);
  if (m->kind == MARGIN) {
    const double length = lesser(norm / radius, 1);
    return own * sqrt(relative_excess(m->tilt * length * length));
  }
  if (m->kind == RELEASED) {
    const double next = pull(norm, f->radius[m->level + 1]);
    return sqrt((own - next) * (own + next));
  }
  return own;
}

typedef struct {
  const fold *f;
  const moment *m;
  const int *rows;
} moment_rows;

static void make_moment_terms(const void *data, int first, int count,
                              term *out) {
  const moment_rows *from = data;
  const judged_rows *rows = &from->f->rows;
  for (int i = 0; i < count; i++) {
    const ptrdiff_t row = from->rows[first + i];
    const double *z = rows->z + row * rows->d;
    out[i] = (term){z, z, moment_factor(from->f, from->m, rows->norm[row]), 0};
  }
}

void add_moment(context *ctx, const fold *f, const moment *m,
                const double *scale, double *sum) {
  moment_rows from = {f, m, f->kept};
  term_list terms = {f->rows.d, f->kept_count, make_moment_terms, &from, scale};
  if (m->kind == RELEASED) {
    int *touched = scratch(ctx, f->kept_count, sizeof(int));
    terms.count = 0;
    for (int i = 0; i < f->kept_count; i++) {
      touched[terms.count] = f->kept[i];
      terms.count += f->rows.norm[f->kept[i]] > f->radius[m->level + 1];
    }
    from.rows = touched;
  }
  add_gram(ctx, &terms, sum);
}

void sum_rows(context *ctx, const fold *f, int level, const row_sums *out) {
  const int d = f->rows.d;
  const double radius = f->radius[level];
  const ptrdiff_t each = (ptrdiff_t)2 * d + TOTALS + PANEL;
  double *partial = scratch_zeros(ctx, STRIPES * each);
  OMP(parallel for num_threads(team_size(ctx, 4.0 * f->kept_count * d)))
  for (int s = 0; s < STRIPES; s++) {
    double *clipped = partial + s * each, *weighted = clipped + d;
    double *totals = weighted + d;
    const int end = part_start(f->kept_count, STRIPES, s + 1);
    for (int i = part_start(f->kept_count, STRIPES, s); i < end; i++) {
      const ptrdiff_t row = f->kept[i];
      const double norm = f->rows.norm[row], root = pull(norm, radius);
      const double w = root * root, square = w * norm * norm;
      add_multiple(d, root, f->rows.z + row * d, clipped);
      add_multiple(d, w, f->rows.z + row * d, weighted);
      totals[CLIPPED_COUNT] += is_clipped(norm, radius);
      totals[SHORTFALL] += (1 - w) * (1 - w);
      totals[FOURTH_POWERS] += square * square;
    }
  }
  for (int s = 0; s < STRIPES; s++) {
    const double *clipped = partial + s * each, *weighted = clipped + d;
    add_multiple(d, 1, clipped, out->clipped);
    add_multiple(d, 1, weighted, out->weighted);
    add_multiple(TOTALS, 1, weighted + d, out->totals);
  }
}
