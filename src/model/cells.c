/* A stepwise search, one cell in or out at a time. Setting a cell aside is a
   sweep of the precision matrix, and taking it back the reverse sweep. Only the
   swept columns are stored, so a step costs d times their number. */
#include "model/cells.h"

#include <R_ext/Utils.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/vector.h"

/* The search starts with the cells beyond this |z| set aside. Where several
   cells could take the blame, it then falls on those far out on their own. */
static const double SUSPECT = 2;

typedef struct {
  const cell_model *model;
  const cell_rule *rule;
  row_block block;
  int count, *aside; /* the swept cells */
  int *place;        /* of each cell among those, or -1 */
  double *columns;   /* theirs in the swept matrix, `stride` apart */
  double *diagonal;  /* a good cell's precision; minus a swept one's variance */
  double *gradient;  /* at a swept cell, its residual; NaN at a hole */
  double square;     /* the good cells' squared distance */
} search;

/* The part that a sweep of cell k (sign 1) and its reverse (-1) share. `pivot`
   is its column, and is not among the first `count`. */
static void sweep(search *s, int k, double *pivot, double sign) {
  const int d = s->model->d;
  const double inverse = 1 / pivot[k], slope = s->gradient[k] * inverse;
  for (ptrdiff_t a = 0; a < s->count; a++) {
    double *column = s->columns + a * s->model->stride;
    const double ratio = column[k] * inverse;
    add_multiple(d, -ratio, pivot, column);
    column[k] = sign * ratio;
  }
  s->square -= s->gradient[k] * slope;
  add_multiple(d, -slope, pivot, s->gradient);
  s->gradient[k] = sign * slope;
  OMP(simd)
  for (int j = 0; j < d; j++) {
    s->diagonal[j] -= pivot[j] * pivot[j] * inverse;
    pivot[j] *= sign * inverse;
  }
  s->diagonal[k] = pivot[k] = -inverse;
}

static void set_aside(search *s, int k) {
  const ptrdiff_t stride = s->model->stride;
  const double *own = s->model->precision + k * stride;
  double *pivot = s->columns + s->count * stride;
  memcpy(pivot, own, s->model->d * sizeof(double));
  for (ptrdiff_t a = 0; a < s->count; a++) {
    add_multiple(s->model->d, -own[s->aside[a]], s->columns + a * stride,
                 pivot);
  }
  for (ptrdiff_t a = 0; a < s->count; a++) {
    pivot[s->aside[a]] = s->columns[a * stride + k];
  }
  pivot[k] = greater(pivot[k], 1);
  sweep(s, k, pivot, 1);
  s->place[k] = s->count;
  s->aside[s->count++] = k;
}

static void take_back(search *s, int k) {
  const ptrdiff_t stride = s->model->stride;
  const int at = s->place[k], last = --s->count;
  double *pivot = s->columns + last * stride, *freed = s->columns + at * stride;
  for (int j = 0; j < s->model->d; j++) {
    const double moved = pivot[j];
    pivot[j] = freed[j];
    freed[j] = moved;
  }
  s->aside[at] = s->aside[last];
  s->place[s->aside[at]] = at;
  s->place[k] = -1;
  sweep(s, k, pivot, -1);
}

/* Cell j's squared residual over its variance. */
static double surprise(const search *s, int j) {
  const double variance =
      s->place[j] < 0 ? 1 / s->diagonal[j] : -s->diagonal[j];
  const double residual = s->gradient[j] * (s->place[j] < 0 ? variance : 1);
  const double least = s->rule->floor[j];
  return residual * residual / greater(variance, least * least);
}

/* The cell set aside that is least surprising, if below `limit`; else -1. */
static int best_aside(const search *s, double limit) {
  int best = -1;
  for (int a = 0; a < s->count; a++) {
    const double value = surprise(s, s->aside[a]);
    if (value < limit) {
      limit = value;
      best = s->aside[a];
    }
  }
  return best;
}

/* The good cell that is most surprising, if above `limit`; else -1. Collinear
   cells tie, and rounding must not choose among them. */
static int worst_good(const search *s, double limit) {
  const double margin = 1 + 1e-6;
  int worst = -1;
  for (int j = 0; j < s->model->d; j++) {
    if (s->gradient[j] * s->gradient[j] > limit * s->diagonal[j] &&
        s->place[j] < 0 && surprise(s, j) > limit) {
      limit = surprise(s, j) * margin;
      worst = j;
    }
  }
  return worst;
}

/* Starts with the hidden cells aside: the holes, and those that are far out on
   their own. Returns the number of holes. */
static int start_search(search *s, const holed_rows *rows, ptrdiff_t i,
                        ptrdiff_t row) {
  const cell_model *model = s->model;
  const int *hidden = s->block.hidden + i * model->stride;
  s->gradient = s->block.gradient + i * model->stride;
  s->square = dot(model->d, s->block.z + i * model->stride, s->gradient);
  s->count = 0;
  for (int j = 0; j < model->d; j++) {
    s->place[j] = -1;
    s->diagonal[j] = model->precision[j * model->stride + j];
  }
  int holes = 0;
  for (int a = 0; a < s->block.hidden_count[i]; a++) {
    const double value = cell_value(model, rows, row, hidden[a]);
    set_aside(s, hidden[a]);
    s->gradient[hidden[a]] += value;
    holes += isnan(value) != 0;
  }
  return holes;
}

/* Steps until no cell changes sides. Returns false if over half of the observed
   cells end up aside. */
static bool search_row(search *s, int holes) {
  const int most = holes + (s->model->d - holes) / 2;
  const double limit = s->rule->cut * s->rule->cut;
  for (int step = 0; step < 2 * s->model->d; step++) {
    int k = best_aside(s, limit);
    if (k >= 0) {
      take_back(s, k);
    } else if (s->count <= most && (k = worst_good(s, limit)) >= 0) {
      set_aside(s, k);
    } else {
      break;
    }
  }
  return s->count <= most;
}

/* Under a t law, large good cells show that the whole row is large. */
static void allow_for_size(search *s) {
  const double freedom = s->rule->freedom, limit = s->rule->cut * s->rule->cut;
  for (int k = 0; k >= 0;) {
    const double size =
        (freedom + s->square) / (freedom + s->model->d - s->count);
    k = best_aside(s, limit * greater(size, 1));
    if (k >= 0) {
      take_back(s, k);
    }
  }
}

static search new_search(context *ctx, const cell_model *model,
                         const cell_rule *rule) {
  const size_t d = model->d;
  return (search){.model = model,
                  .rule = rule,
                  .block = new_row_block(ctx, model),
                  .aside = scratch(ctx, d, sizeof(int)),
                  .place = scratch(ctx, d, sizeof(int)),
                  .columns = scratch(ctx, d * model->stride, sizeof(double)),
                  .diagonal = scratch(ctx, d, sizeof(double))};
}

static void search_block(const context *ctx, search *s, const holed_rows *rows,
                         int first, int count, float *residual) {
  load_block(ctx, s->model, rows, first, count, SUSPECT, &s->block);
  for (ptrdiff_t i = 0; i < count; i++) {
    if (search_row(s, start_search(s, rows, i, first + i))) {
      allow_for_size(s);
      for (int a = 0; a < s->count; a++) {
        const int j = s->aside[a];
        if (!isnan(s->gradient[j])) {
          const double size = lesser(sqrt(surprise(s, j)), FLT_MAX);
          residual[(ptrdiff_t)j * rows->n + first + i] =
              (float)copysign(size, s->gradient[j]);
        }
      }
    }
  }
}

void find_bad_cells(context *ctx, const cell_model *model,
                    const cell_rule *rule, const holed_rows *rows,
                    float *residual) {
  const int d = model->d;
  const int team = team_size(ctx, (double)rows->n * d * d);
  search *searches = scratch(ctx, team, sizeof(search));
  for (int member = 0; member < team; member++) {
    searches[member] = new_search(ctx, model, rule);
  }
  for (int start = 0, end = 0; start < rows->n; start = end) {
    end = start + min_int(rows_per_round(d), rows->n - start);
    OMP(parallel for num_threads(team) schedule(dynamic))
    for (int first = start; first < end; first += BLOCK_ROWS) {
      search_block(ctx, searches + team_member(), rows, first,
                   min_int(BLOCK_ROWS, end - first), residual);
    }
    R_CheckUserInterrupt();
  }
}
