/* Balances the Euclidean and the whitened part of the bounds' metric. */
#include "pilot/blend.h"

#include <R_ext/BLAS.h>
#include <R_ext/Error.h>
#include <R_ext/Lapack.h>
#include <math.h>
#include <string.h>

#include "core/eigen.h"
#include "core/gram.h"
#include "core/order.h"
#include "core/vector.h"
#include "pilot/sample.h"

/* The whitened part adds this multiple of sqrt(r + 2) to the effective rank r.
   At r = 1 that widens the top direction by a tenth, and beyond it by less. */
static const double RELATIVE_RANK = 0.8;
/* Every direction's prior weight is at least about this share of an even one.
 */
static const double LEAST_PRIOR = 0.1;
/* This share of the rows stays whole: one far row should not set the leading
 * variance. */
static const double UNPULLED = 0.95;

enum {
  SPECTRUM_ROWS = 512, /* the most on which the leading variance is measured */
  /* Up to this many columns, and with this many rows for each, the whitened
     part is the pilot's metric. Otherwise it is diagonal, which takes no d^3
     step. */
  MOST_BLENDED = 128,
  ROWS_TO_BLEND = 20
};

/* Evenly spaced rows, pulled in and scaled so that their outer products add up
   to their second moment. */
static sample pulled_sample(context *ctx, const selection *rows,
                            const coordinates *in, const metric *shape) {
  const int count = min_int(rows->count, SPECTRUM_ROWS);
  int chosen[SPECTRUM_ROWS];
  double squares[SPECTRUM_ROWS];
  for (int i = 0; i < count; i++) {
    chosen[i] =
        rows->rows[(int)ceil((i + 1) * ((double)rows->count / count) - 0.5) -
                   1];
  }
  const sample s = load_sample(
      ctx, &(selection){rows->x, rows->n, rows->d, chosen, count}, in);
  measure_sample(ctx, &s, shape, squares);
  const int rank = (int)ceil(UNPULLED * count) - 1;
  select_rank(memcpy(s.work, squares, count * sizeof(double)), count, rank);
  const double most = s.work[rank];
  for (ptrdiff_t i = 0; i < count; i++) {
    const double pull = most > 0 ? most / greater(squares[i], most) : 1;
    set_multiple(s.d, sqrt(pull / count), s.z + i * s.d, s.z + i * s.d);
  }
  return s;
}

/* The upper triangle of the sum of the rows' outer products. */
static double *second_moment(context *ctx, const sample *s) {
  double *sum = scratch(ctx, (size_t)s->d * s->d, sizeof(double));
  for (int i = 0; i < s->count; i++) {
    s->work[i] = 1;
  }
  sum_products(ctx, s, s->work, scratch_zeros(ctx, s->d), sum);
  return sum;
}

static double *column_squares(context *ctx, const sample *s) {
  double *sums = scratch_zeros(ctx, s->d);
  for (ptrdiff_t i = 0; i < s->count; i++) {
    const double *z = s->z + i * s->d;
    OMP(simd)
    for (int j = 0; j < s->d; j++) {
      sums[j] += z[j] * z[j];
    }
  }
  return sums;
}

/* The columns' scales as multiples of the largest among those that vary, kept
   where their squares are in range. */
static double *relative_scales(context *ctx, int d, const double *scale,
                               const double *variance) {
  double *relative = scratch(ctx, d, sizeof(double)), varying = 0, any = 0;
  for (int j = 0; j < d; j++) {
    any = greater(any, scale[j]);
    varying = variance[j] > 0 ? greater(varying, scale[j]) : varying;
  }
  for (int j = 0; j < d; j++) {
    const double ratio = scale[j] / (varying > 0 ? varying : any);
    relative[j] = lesser(greater(ratio, 1e-150), 1e150);
  }
  return relative;
}

/* The top eigenvalue of the second moment of the rows times `scales`. Without
   that moment, it comes from the rows' inner products. 1 if it is not positive.
 */
static double leading_variance(context *ctx, const sample *s,
                               const double *second, const double *scales) {
  const scratch_block *mark = ctx->scratch;
  const ptrdiff_t d = s->d;
  double *matrix = NULL, top = 0;
  if (second != NULL) {
    matrix = scratch_zeros(ctx, d * d);
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t k = 0; k <= j; k++) {
        matrix[k + j * d] = second[k + j * d] * (scales[k] * scales[j]);
      }
    }
  } else {
    const sample columns = new_sample(ctx, s->count, s->d);
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t i = 0; i < s->count; i++) {
        columns.z[j * s->count + i] = s->z[i * d + j] * scales[j];
      }
    }
    matrix = second_moment(ctx, &columns);
  }
  top_eigenvalues(ctx, second != NULL ? s->d : s->count, 1, matrix, false,
                  &top);
  release_scratch(ctx, mark);
  return top > 0 ? top : 1;
}

/* The upper Cholesky factor of the matrix of the blended squared length. */
static double *form_factor(context *ctx, const metric *shape,
                           const blended_metric *m) {
  const int d = shape->d;
  const ptrdiff_t step = factor_step(shape);
  double *form = scratch_zeros(ctx, (size_t)d * d);
  for (ptrdiff_t j = 0; j < d; j++) {
    for (ptrdiff_t k = 0; k <= j; k++) {
      const double along =
          dot(shape->rank, shape->factor + k * step, shape->factor + j * step);
      const double inner = shape->dense ? along : (k == j) - along;
      form[k + j * d] =
          m->blend * inner * (shape->inverse[k] * shape->inverse[j]);
    }
    form[j + j * d] += m->diagonal[j];
  }
  int info = 0;
  F77_CALL(dpotrf)("U", &d, form, &d, &info FCONE);
  if (info != 0) {
    Rf_error("LAPACK's dpotrf failed with code %d", info);
  }
  return form;
}

/* Weights each direction by the variance that rows of this `second` moment have
   in it, largest first. That matrix is overwritten. */
static void weigh_directions(context *ctx, const metric *shape, double *second,
                             blended_metric *m) {
  const int d = shape->d;
  const double one = 1, *factor = form_factor(ctx, shape, m);
  mirror_upper(ctx, d, second);
  F77_CALL(dtrmm)
  ("L", "U", "N", "N", &d, &d, &one, factor, &d, second,
   &d FCONE FCONE FCONE FCONE);
  F77_CALL(dtrmm)
  ("R", "U", "T", "N", &d, &d, &one, factor, &d, second,
   &d FCONE FCONE FCONE FCONE);
  double *shares = scratch(ctx, d, sizeof(double)), total = 0;
  lapack_eigen(ctx, d, second, true, shares);
  F77_CALL(dtrsm)
  ("L", "U", "N", "N", &d, &d, &one, factor, &d, second,
   &d FCONE FCONE FCONE FCONE);
  for (int j = 0; j < d; j++) {
    total += shares[j] = greater(shares[j], 1e-200);
  }
  m->root = scratch(ctx, (size_t)d * d, sizeof(double));
  m->prior = scratch(ctx, d, sizeof(double));
  m->rank = total / shares[d - 1];
  for (ptrdiff_t j = 0, from = d - 1; j < d; j++, from--) {
    memcpy(m->root + j * d, second + from * d, d * sizeof(double));
    m->prior[j] = (shares[from] / total + LEAST_PRIOR / d) / (1 + LEAST_PRIOR);
  }
}

blended_metric blend_metric(context *ctx, const selection *rows,
                            const coordinates *in, const metric *shape,
                            const bound_budget *budget) {
  const int d = rows->d;
  const sample s = pulled_sample(ctx, rows, in, shape);
  const bool dense =
      d <= MOST_BLENDED && budget->rows >= 1.0 * ROWS_TO_BLEND * d;
  double *second = dense || d <= s.count ? second_moment(ctx, &s) : NULL;
  const double *variance = column_squares(ctx, &s);
  const double *scales = relative_scales(ctx, d, in->scale, variance);
  const double top = leading_variance(ctx, &s, second, scales);
  blended_metric m = {.diagonal = scratch(ctx, d, sizeof(double))};
  double rank = 0;
  for (int j = 0; j < d; j++) {
    m.diagonal[j] = scales[j] * scales[j] / top;
    rank += variance[j] * (scales[j] * scales[j]) / top;
  }
  /* Shared among hundreds of columns, the whitened part would bound no variance
     from below and only widen the radius, so it fades. */
  const double many = (double)d / MOST_BLENDED;
  const double whitened =
      RELATIVE_RANK * sqrt(rank + 2) / d / (1 + many * many);
  if (dense) {
    m.blend = whitened;
    weigh_directions(ctx, shape, second, &m);
    return m;
  }
  for (int j = 0; j < d; j++) {
    m.diagonal[j] += variance[j] > 1e-200 ? whitened / variance[j] : 0;
  }
  m.rank = greater((rank + whitened * d) / (1 + whitened), 1);
  return m;
}
