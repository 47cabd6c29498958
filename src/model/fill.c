/* With precision P and holes M, the holes' conditional covariance is the
   inverse of P[M, M], and their conditional mean is minus that inverse times
   the gradient at M. So a row costs the cube of its holes, not of its length.
   LAPACK may not run in a parallel region, hence the small solvers here. */
#include "model/fill.h"

#include <R_ext/Constants.h>
#include <R_ext/Utils.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/gram.h"
#include "core/vector.h"

/* One stripe's workspace. Neighbouring rows often have the same holes, as in
   histories of unequal length, and then share the factor and its inversion. */
typedef struct {
  row_block block;
  int count, *holes;
  double *factor; /* lower Cholesky factor of P[M, M] by row, with its diagonal
                     inverted */
  double *inverse, *vector;
  double waiting;      /* weight of the rows with these holes, not yet added */
  double *conditional; /* NULL unless sums are wanted */
} filler;

/* One for each stripe. Pages that no row's holes need are never touched. */
static filler *new_fillers(context *ctx, const cell_model *model,
                           const holed_rows *rows, bool sums) {
  const size_t d = model->d;
  filler *out = scratch(ctx, MOST_STRIPES, sizeof(filler));
  for (int s = 0; s < stripe_count(rows->n); s++) {
    out[s] = (filler){.block = new_row_block(ctx, model),
                      .holes = scratch(ctx, d, sizeof(int)),
                      .factor = scratch(ctx, d * d, sizeof(double)),
                      .inverse = scratch(ctx, d * d, sizeof(double)),
                      .vector = scratch(ctx, d, sizeof(double)),
                      .conditional = sums ? scratch_zeros(ctx, d * d) : NULL};
  }
  return out;
}

/* Solves L v = v in its entries from `start` on; those before are zero. */
static void solve_forward(const filler *f, int start, double *v) {
  for (int a = start; a < f->count; a++) {
    const double *row = f->factor + (ptrdiff_t)a * f->count;
    v[a] = (v[a] - dot(a - start, row + start, v + start)) * row[a];
  }
}

/* Solves L' v = v. */
static void solve_backward(const filler *f, double *v) {
  for (int a = f->count - 1; a >= 0; a--) {
    const double *row = f->factor + (ptrdiff_t)a * f->count;
    v[a] *= row[a];
    add_multiple(a, -v[a], row, v);
  }
}

/* Adds the waiting rows' conditional covariance to the upper triangle. */
static void add_waiting(filler *f, ptrdiff_t d) {
  const int m = f->count;
  for (int a = 0; a < m && f->waiting > 0; a++) {
    double *own = f->inverse + (ptrdiff_t)a * m;
    memset(own, 0, m * sizeof(double));
    own[a] = 1;
    solve_forward(f, a, own);
    double *sum = f->conditional + f->holes[a] * d;
    for (ptrdiff_t b = 0; b <= a; b++) {
      sum[f->holes[b]] +=
          f->waiting * dot(m - a, own + a, f->inverse + b * m + a);
    }
  }
  f->waiting = 0;
}

static void set_holes(filler *f, const cell_model *model, const int *holes,
                      int m) {
  if (m == f->count && memcmp(holes, f->holes, m * sizeof(int)) == 0) {
    return;
  }
  add_waiting(f, model->d);
  f->count = m;
  memcpy(f->holes, holes, m * sizeof(int));
  for (int a = 0; a < m; a++) {
    const double *column = model->precision + holes[a] * model->stride;
    double *row = f->factor + (ptrdiff_t)a * m;
    for (int b = 0; b < a; b++) {
      const double *above = f->factor + (ptrdiff_t)b * m;
      row[b] = (column[holes[b]] - dot(b, row, above)) * above[b];
    }
    /* No conditional variance exceeds the cell's own, which is 1. */
    row[a] = 1 / sqrt(greater(column[holes[a]] - dot(a, row, row), 1));
  }
}

/* Carries a chi-squared value from `observed` to d degrees of freedom, by
   Wilson and Hilferty's cube roots. Their far tail is too short, so the result
   is kept above the value. */
static double comparable(double square, int observed, int d) {
  if (observed == d || observed == 0) {
    return observed == 0 ? NAN : square;
  }
  const double from = 2.0 / (9 * observed), to = 2.0 / (9 * d);
  const double root =
      1 - to + sqrt(to / from) * (cbrt(square / observed) - 1 + from);
  return greater(square, d * root * root * root);
}

/* Adds to the vector a step of squared length `gap`. Its direction is scrambled
   from the row's own distance, so it needs no seed, row number or units. */
static void add_scatter(filler *f, double square, double gap) {
  const double speed = 1000, angle = speed * sqrt(square) + 1;
  double *step = f->inverse;
  for (int a = 0; a < f->count; a++) {
    /* Waves of incommensurable lengths behave as independent ones. The sign
       follows the column's. */
    step[a] = sin(angle * sqrt(a + M_PI)) * (f->vector[a] < 0 ? -1 : 1);
  }
  const double length = greater(dot(f->count, step, step), DBL_EPSILON);
  add_multiple(f->count, sqrt(gap / length), step, f->vector);
}

/* Fills in row i of the block, and returns its distance. */
static double fill_row(filler *f, const cell_model *model, ptrdiff_t i,
                       bool stand_in) {
  double *z = f->block.z + i * model->stride;
  const double *gradient = f->block.gradient + i * model->stride;
  const int m = f->block.hidden_count[i], d = model->d;
  if (m == 0) {
    return dot(d, z, gradient);
  }
  set_holes(f, model, f->block.hidden + i * model->stride, m);
  for (int a = 0; a < m; a++) {
    f->vector[a] = -gradient[f->holes[a]];
  }
  solve_forward(f, 0, f->vector);
  const double square =
      greater(dot(d, z, gradient) - dot(m, f->vector, f->vector), 0);
  const double distance = comparable(square, d - m, d);
  if (stand_in && m < d) {
    add_scatter(f, square, distance - square);
  }
  solve_backward(f, f->vector);
  for (int a = 0; a < m; a++) {
    z[f->holes[a]] = f->vector[a];
  }
  return distance;
}

static void write_holes(const row_block *block, const cell_model *model,
                        const holed_rows *rows, ptrdiff_t i, ptrdiff_t row,
                        double *filled) {
  const double *center = model->center + group_of(rows, row) * model->d;
  for (int a = 0; a < block->hidden_count[i]; a++) {
    const ptrdiff_t j = block->hidden[i * model->stride + a];
    const double value =
        center[j] + model->scale[j] * block->z[i * model->stride + j];
    filled[j * rows->n + row] = greater(-DBL_MAX, lesser(value, DBL_MAX));
  }
}

/* What becomes of a round's filled rows: they go to `filled` and `distance`, or
   else they are pulled in `by` their weighting and go to `pulled`. */
typedef struct {
  const cell_model *model;
  const holed_rows *rows;
  int start, size; /* of the round */
  bool stand_in;
  double *filled, *distance;
  const row_weighting *by;
  double *pulled;
} fill_task;

static double weight_of(const fill_task *task, ptrdiff_t row) {
  return task->by->weight == NULL ? 1 : task->by->weight[row];
}

static void pull_row(const fill_task *task, ptrdiff_t row, const double *z) {
  const int d = task->rows->d;
  const double *origin = task->by->origin + group_of(task->rows, row) * d;
  const double pull = task->by->pull == NULL ? 1 : task->by->pull[row];
  double *out = task->pulled + (row - task->start) * d;
  OMP(simd)
  for (int j = 0; j < d; j++) {
    out[j] = (z[j] - origin[j]) * pull;
  }
}

static void fill_round(const context *ctx, const fill_task *task,
                       filler *fillers) {
  const cell_model *model = task->model;
  const int size = task->size, stripes = stripe_count(task->rows->n);
  OMP(parallel for num_threads(team_size(ctx, 1.0 * size * model->d * model->d)))
  for (int s = 0; s < stripes; s++) {
    filler *f = fillers + s;
    const int end = task->start + part_start(size, stripes, s + 1);
    for (int first = task->start + part_start(size, stripes, s); first < end;
         first += BLOCK_ROWS) {
      const int count = min_int(BLOCK_ROWS, end - first);
      load_block(ctx, model, task->rows, first, count, INFINITY, &f->block);
      for (ptrdiff_t i = 0, row = first; i < count; i++, row++) {
        const double distance = fill_row(f, model, i, task->stand_in);
        if (task->distance != NULL) {
          task->distance[row] = distance;
          write_holes(&f->block, model, task->rows, i, row, task->filled);
        } else {
          f->waiting += f->block.hidden_count[i] > 0 ? weight_of(task, row) : 0;
          pull_row(task, row, f->block.z + i * model->stride);
        }
      }
    }
  }
  R_CheckUserInterrupt();
}

void fill_rows(context *ctx, const cell_model *model, const holed_rows *rows,
               bool stand_in, double *filled, double *distance) {
  fill_task task = {.model = model,
                    .rows = rows,
                    .stand_in = stand_in,
                    .filled = filled,
                    .distance = distance};
  filler *fillers = new_fillers(ctx, model, rows, false);
  for (; task.start < rows->n; task.start += task.size) {
    task.size = min_int(rows_per_round(model->d), rows->n - task.start);
    fill_round(ctx, &task, fillers);
  }
}

static void put_pulled(const void *data, int first, int end, term_sink *sink) {
  const fill_task *task = data;
  for (ptrdiff_t i = first; i < end; i++) {
    const double *z = task->pulled + i * task->rows->d;
    const double weight = weight_of(task, task->start + i);
    if (weight > 0) {
      put_term(sink, 0, (term){z, z, sqrt(weight), 0});
    }
  }
}

void sum_filled_rows(context *ctx, const cell_model *model,
                     const holed_rows *rows, const row_weighting *by,
                     const filled_sums *out) {
  const int d = model->d, most = min_int(rows_per_round(d), rows->n);
  fill_task task = {.model = model,
                    .rows = rows,
                    .by = by,
                    .pulled = scratch(ctx, (size_t)most * d, sizeof(double))};
  filler *fillers = new_fillers(ctx, model, rows, true);
  for (; task.start < rows->n; task.start += task.size) {
    task.size = min_int(most, rows->n - task.start);
    fill_round(ctx, &task, fillers);
    for (ptrdiff_t i = 0; i < task.size; i++) {
      const ptrdiff_t group = group_of(rows, task.start + i);
      const double weight = weight_of(&task, task.start + i);
      out->total[group] += weight;
      add_multiple(d, weight, task.pulled + i * d, out->first + group * d);
    }
    add_grams(ctx, &(gram_pass){.d = d,
                                .items = task.size,
                                .source = put_pulled,
                                .data = &task,
                                .sum_count = 1,
                                .sums = {out->second}});
  }
  for (int s = 0; s < stripe_count(rows->n); s++) {
    add_waiting(fillers + s, d);
    for (ptrdiff_t j = 0; j < d; j++) {
      add_multiple((int)j + 1, 1, fillers[s].conditional + j * d,
                   out->conditional + j * d);
    }
  }
  mirror_upper(ctx, d, out->second);
  mirror_upper(ctx, d, out->conditional);
}
