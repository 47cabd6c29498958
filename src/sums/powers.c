/* Runs the tile kernel on batches of rows and of their powers. */
#include "sums/powers.h"

#include <R_ext/Utils.h>
#include <math.h>

#include "core/vector.h"

enum { DEPTH = 128 }; /* rows in a batch */

typedef enum { WHOLE, ABOVE, NOT_ABOVE } triangle;

/* A batch's `count` rows, `step` apart, with zeros after entry d. */
typedef struct {
  int d, count;
  ptrdiff_t step;
} batch_shape;

/* Adds a'b to that part of LANES columns of `sum`, from `column` on. */
static void add_columns(const kernel_set *kernel, const batch_shape *shape,
                        const double *a, const double *b, int column,
                        triangle part, double *sum) {
  const int d = shape->d;
  const int end = part == ABOVE ? column + LANES : (int)shape->step;
  for (int top = part == NOT_ABOVE ? column : 0; top < end;
       top += kernel->height) {
    const int height = min_int(kernel->height, end - top);
    double tile[LANES][TALLEST] = {{0}};
    kernel->tile(shape->count, &(panel){a + top, shape->step, height},
                 &(strided){b + column, shape->step, 1}, (double *)tile,
                 TALLEST);
    for (int j = column; j < min_int(column + LANES, d); j++) {
      const int first = part == NOT_ABOVE ? max_int(top, j) : top;
      const int last = min_int(top + height, part == ABOVE ? j : d);
      add_multiple(last - first, 1, tile[j - column] + (first - top),
                   sum + (ptrdiff_t)j * d + first);
    }
  }
}

void add_column_powers(context *ctx, const column_powers *sums) {
  const int d = sums->rows.d;
  const ptrdiff_t step = (ptrdiff_t)LANES * ceiling_ratio(d, LANES),
                  size = DEPTH * step;
  const row_reader reader = new_reader(ctx, d, &sums->in);
  double *y = scratch_zeros(ctx, 5 * size), *square = y + size,
         *cube = square + size;
  double *fourth = cube + size, *z = fourth + size;
  for (ptrdiff_t first = 0; first < sums->rows.count; first += DEPTH) {
    const batch_shape shape = {d, min_int(DEPTH, sums->rows.count - (int)first),
                               step};
    selection rest = sums->rows;
    rest.rows += first;
    rest.count -= (int)first;
    load_rows(&reader, &rest, 0, shape.count, z, NULL);
    for (ptrdiff_t i = 0; i < shape.count; i++) {
      const double root = sqrt(sums->weight[first + i]);
      OMP(simd)
      for (ptrdiff_t j = 0; j < d; j++) {
        const double value = root * z[i * d + j] * sums->rescale[j];
        const double second = value * value, third = second * value;
        y[i * step + j] = value;
        square[i * step + j] = second;
        cube[i * step + j] = third;
        fourth[i * step + j] = second * second;
        sums->powers[j] += second;
        sums->powers[d + j] += third * third;
        sums->powers[j + 2 * (ptrdiff_t)d] += third * third * second;
      }
    }
    OMP(parallel for num_threads(team_size(ctx, (double)DEPTH * d * d)))
    for (int column = 0; column < d; column += LANES) {
      add_columns(ctx->kernel, &shape, y, y, column, ABOVE, sums->pairs);
      add_columns(ctx->kernel, &shape, square, square, column, NOT_ABOVE,
                  sums->pairs);
      add_columns(ctx->kernel, &shape, cube, y, column, WHOLE, sums->cubes);
      add_columns(ctx->kernel, &shape, cube, cube, column, ABOVE, sums->higher);
      add_columns(ctx->kernel, &shape, fourth, fourth, column, NOT_ABOVE,
                  sums->higher);
    }
    R_CheckUserInterrupt();
  }
}

void sum_influence(const context *ctx, const pair_influence *in, double *sums) {
  (void)ctx; /* without OpenMP */
  const ptrdiff_t n = in->n, count = in->count;
  OMP(parallel for num_threads(team_size(ctx, 10.0 * n * count)))
  for (ptrdiff_t k = 0; k < count; k++) {
    const double *a = in->rows + n * (in->pairs[k] - 1);
    const double *b = in->rows + n * (in->pairs[k + count] - 1);
    double second = 0, third = 0, fourth = 0;
    OMP(simd reduction(+ : second, third, fourth))
    for (ptrdiff_t i = 0; i < n; i++) {
      const double own =
          in->relative * in->factor[i] * ((a[i] * a[i] + b[i] * b[i]) / 2 - 1);
      const double hidden =
          (fabs(own) - fabs(own - 0.5) + 0.5) / 2; /* 0 to 0.5 */
      const double value =
          (in->factor[i] * (a[i] * b[i] - in->mean[k]) - own * in->mean[k]) /
          (1 - hidden);
      second += value * value;
      third += value * value * value;
      fourth += value * value * value * value;
    }
    sums[k] = second;
    sums[k + count] = third;
    sums[k + 2 * count] = fourth;
  }
}
