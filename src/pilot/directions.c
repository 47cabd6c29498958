/* Finds the leading directions of the training rows. */
#include "pilot/directions.h"

#include <R_ext/Lapack.h>
#include <math.h>
#include <string.h>

#include "core/eigen.h"
#include "core/vector.h"

enum {
  POWER_STEPS = 3,
  ROWS_PER_DIRECTION = 4,
  BLOCK = 64,
  DEPTH = 32,
  STRIPES = 8
};

double *new_projection(context *ctx, const sample *s) {
  return scratch(ctx, ((size_t)s->count + LANES) * PANEL, sizeof(double));
}

static void project_rows(tile_kernel *kernel, const sample *s,
                         const double *axes, double *projection) {
  const ptrdiff_t d = s->d;
  OMP(for nowait)
  for (ptrdiff_t i = 0; i < s->count; i += LANES) {
    kernel(s->d, &(panel){axes, PANEL, PANEL}, &(strided){s->z + i * d, 1, d},
           projection + i * PANEL, PANEL);
  }
}

void project_sample(const context *ctx, const sample *s, const double *axes,
                    double *projection) {
  memset(projection, 0, ((size_t)s->count + LANES) * PANEL * sizeof(double));
  IN_TEAM(team_size(ctx, 2.0 * PANEL * s->count * s->d),
          project_rows(ctx->kernel->tile, s, axes, projection));
}

/* Adds the rows, times their `loadings`, to a panel of sums for each stripe. */
static void add_stripes(tile_kernel *kernel, const sample *s,
                        const double *loadings, int stripes, double *sums) {
  const ptrdiff_t d = s->d, each = (d + LANES) * PANEL;
  OMP(for nowait)
  for (int stripe = 0; stripe < stripes; stripe++) {
    const int end = part_start(s->count, stripes, stripe + 1);
    for (ptrdiff_t first = part_start(s->count, stripes, stripe); first < end;
         first += DEPTH) {
      for (ptrdiff_t j = 0; j < d; j += LANES) {
        kernel(min_int(DEPTH, end - (int)first),
               &(panel){loadings + first * PANEL, PANEL, PANEL},
               &(strided){s->z + first * d + j, d, 1},
               sums + stripe * each + j * PANEL, PANEL);
      }
    }
  }
}

/* Overwrites `axes` with an orthonormal basis of the first `count` combinations
   of the rows that `loadings` describes. */
static void combine_rows(context *ctx, const sample *s, const double *loadings,
                         int count, double *axes) {
  const scratch_block *mark = ctx->scratch;
  const int d = s->d, room = PANEL * PANEL;
  const int stripes = max_int(1, min_int(STRIPES, s->count / (4 * BLOCK)));
  const ptrdiff_t each = ((ptrdiff_t)d + LANES) * PANEL;
  double *sums = scratch_zeros(ctx, stripes * each);
  double *basis = scratch_zeros(ctx, (size_t)d * count);
  IN_TEAM(team_size(ctx, 2.0 * PANEL * s->count * d),
          add_stripes(ctx->kernel->tile, s, loadings, stripes, sums));
  for (ptrdiff_t stripe = 0; stripe < stripes; stripe++) {
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t k = 0; k < count; k++) {
        basis[j + k * d] += sums[stripe * each + j * PANEL + k];
      }
    }
  }
  double reflectors[PANEL], work[PANEL * PANEL];
  int info = 0;
  F77_CALL(dgeqrf)(&d, &count, basis, &d, reflectors, work, &room, &info);
  F77_CALL(dorgqr)
  (&d, &count, &count, basis, &d, reflectors, work, &room, &info);
  for (ptrdiff_t j = 0; j < d; j++) {
    for (ptrdiff_t k = 0; k < PANEL; k++) {
      axes[j * PANEL + k] = k < count ? basis[j + k * d] : 0;
    }
  }
  release_scratch(ctx, mark);
}

/* Multiplies each of `rows` lines of a panel by the panel `turn`. */
static void rotate(tile_kernel *kernel, double *lines, int rows,
                   const double *turn) {
  for (ptrdiff_t i = 0; i < rows; i += LANES) {
    const size_t bytes = min_int(LANES, rows - (int)i) * sizeof(double[PANEL]);
    double given[LANES * PANEL] = {0}, turned[LANES * PANEL] = {0};
    memcpy(given, lines + i * PANEL, bytes);
    kernel(PANEL, &(panel){turn, PANEL, PANEL}, &(strided){given, 1, PANEL},
           turned, PANEL);
    memcpy(lines + i * PANEL, turned, bytes);
  }
}

/* Turns the axes to the eigenvectors within their span, and sets their shares.
 */
static void align_axes(context *ctx, const sample *s, directions *top) {
  const ptrdiff_t count = top->count;
  double within[PANEL * PANEL], values[PANEL], turn[PANEL * PANEL] = {0};
  sample lines = *s;
  lines.d = PANEL;
  lines.z = top->projection;
  sum_products(ctx, &lines, top->weight, turn, within);
  for (ptrdiff_t k = 0; k < count; k++) {
    memmove(within + k * count, within + k * PANEL, count * sizeof(double));
  }
  lapack_eigen(ctx, top->count, within, true, values);
  for (ptrdiff_t k = 0; k < count; k++) {
    for (ptrdiff_t j = 0; j < count; j++) {
      turn[j * PANEL + k] = within[j + (count - 1 - k) * count];
    }
    top->share[k] = top->total > 0 ? values[count - 1 - k] / top->total : 0;
  }
  rotate(ctx->kernel->tile, top->axes, s->d, turn);
  rotate(ctx->kernel->tile, top->projection, s->count, turn);
}

directions leading_directions(context *ctx, const sample *s) {
  const double roots[PANEL] = {sqrt(2),  sqrt(3),  sqrt(5),  sqrt(7),
                               sqrt(11), sqrt(13), sqrt(17), sqrt(19)};
  const int count =
      min_int(min_int(PANEL, s->d), max_int(1, s->count / ROWS_PER_DIRECTION));
  directions out = {.count = count,
                    .axes = scratch(ctx, (size_t)s->d * PANEL, sizeof(double)),
                    .projection = new_projection(ctx, s),
                    .weight = scratch(ctx, s->count, sizeof(double))};
  double *projection = out.projection, *weight = out.weight;
  const double radius = kept_quantile(s, s->norm, 0.5);
  for (ptrdiff_t i = 0; i < s->count; i++) {
    const double pull = lesser(radius / s->norm[i], 1); /* 1 for 0 / 0 */
    weight[i] = pull * pull;
    out.total += weight[i] * s->norm[i] * s->norm[i];
    /* The start mixes the rows in fixed, unrelated proportions. */
    OMP(simd)
    for (int k = 0; k < PANEL; k++) {
      const double turns = (double)(i + 1) * roots[k];
      projection[i * PANEL + k] = turns - (int)turns - 0.5;
    }
  }
  for (int step = 0; step < (count < s->d ? POWER_STEPS : 1); step++) {
    for (ptrdiff_t i = 0; i < s->count; i++) {
      set_multiple(PANEL, weight[i], projection + i * PANEL,
                   projection + i * PANEL);
    }
    combine_rows(ctx, s, projection, count, out.axes);
    project_sample(ctx, s, out.axes, projection);
  }
  align_axes(ctx, s, &out);
  return out;
}
