/* Fits a centre and a metric to chosen training rows. */
#include "pilot/scatter.h"

#include <R_ext/Lapack.h>
#include <Rmath.h>
#include <string.h>

#include "core/vector.h"
#include "pilot/columns.h"
#include "pilot/directions.h"

/* No direction has less than this share of its columns' variance, nor a column
   less than this share of its squared spread: collinear rows stay measurable.
 */
static const double LEAST_VARIANCE = 1e-8;
/* Leaving a row out never divides its squared distance by less than this. */
static const double LEAST_OTHERS = 0.01;
/* Where ties shrink the median distance, it counts as this share of what the
   metric expects. */
static const double LEAST_MEDIAN = 0.5;

/* With this many rows a column, correlations are shrunk in full, or not at all.
 */
static const double CROWDED = 1.5, ROOMY = 4;

enum {
  PAIRS = 512,      /* of rows, whose angles give a dimension */
  ROWS_PER_AXIS = 8 /* so that no row has much leverage on the axes */
};

scatter new_scatter(context *ctx, int d, int count, bool dense,
                    const double *rounding) {
  return (scatter){.shape = new_metric(ctx, d, dense),
                   .rounding = rounding,
                   .square = scratch(ctx, count, sizeof(double)),
                   .held = scratch(ctx, count, sizeof(double))};
}

double f_median(distance_law *law) {
  if (law->f_median == 0) {
    law->f_median = qf(0.5, law->dimension, law->support, false, false);
  }
  return law->f_median;
}

double law_quantile(distance_law *law, double median, double tail) {
  return greater(median, law->least) *
         qf(tail, law->dimension, law->support, false, false) / f_median(law);
}

static distance_law make_law(double dimension, double support, double mean) {
  dimension = greater(dimension, 1);
  const double median = R_pow_di(1 - 2 / (9 * dimension), 3);
  return (distance_law){dimension, greater(support, 3),
                        LEAST_MEDIAN * median * greater(mean, 1),
                        greater(mean, 1), 0};
}

/* The inverse standard deviation of column j, from its rows' variance. */
static double column_inverse(const scatter *fit, ptrdiff_t j, double variance) {
  return 1 /
         sqrt(variance + fit->rounding[j] * fit->rounding[j] + LEAST_VARIANCE);
}

/* A step of column j, in its standard deviations. */
static double column_step(const scatter *fit, ptrdiff_t j) {
  const double rounding = fit->rounding[j];
  return rounding == CONSTANT ? 0 : 2 * rounding * fit->shape.inverse[j];
}

/* How far to shrink the correlations of `rows` distinct rows: by the share of
   their squares that is noise, and less once rows outnumber columns. */
static double shrinkage(int d, const double *correlation, double rows) {
  double noise = 0, all = 0;
  for (ptrdiff_t j = 0; j < d; j++) {
    for (ptrdiff_t k = 0; k < j; k++) {
      const double square = correlation[k + j * d] * correlation[k + j * d];
      noise += (1 - square) * (1 - square) / rows;
      all += square;
    }
  }
  const double crowding =
      greater(0, lesser((ROOMY - rows / d) / (ROOMY - CROWDED), 1));
  return greater((all > noise ? noise / all : 1) * crowding * crowding,
                 LEAST_VARIANCE);
}

static void fit_dense(context *ctx, const sample *s, const double *weight,
                      double members, scatter *fit) {
  const int d = s->d;
  const metric *m = &fit->shape;
  double *matrix = scratch(ctx, (size_t)d * d, sizeof(double));
  sum_products(ctx, s, weight, m->offset, matrix);
  for (ptrdiff_t j = 0; j < d; j++) {
    m->inverse[j] = column_inverse(fit, j, matrix[j + j * d] / members);
    for (ptrdiff_t k = 0; k < j; k++) {
      matrix[k + j * d] *= m->inverse[k] * m->inverse[j] / members;
    }
  }
  const double rows = members / s->repeats, ridge = shrinkage(d, matrix, rows);
  for (ptrdiff_t j = 0; j < d; j++) {
    set_multiple((int)j, 1 - ridge, matrix + j * d, matrix + j * d);
    matrix[j + j * d] = 1;
  }
  int info = 0; /* the ridge keeps the matrix positive definite */
  F77_CALL(dpotf2)("U", &d, matrix, &d, &info FCONE);
  F77_CALL(dtrti2)("U", "N", &d, matrix, &d, &info FCONE FCONE);
  double dimension = d;
  fit->volume = fit->step = 0;
  for (ptrdiff_t j = 0; j < d; j++) {
    double *column = m->factor + j * factor_step(m);
    for (ptrdiff_t k = j; k < d; k++) {
      column[k] = matrix[j + k * d];
    }
    const double precision = dot(d, column, column);
    dimension -= ridge * (precision - 1);
    fit->volume -= 2 * log(column[j] * m->inverse[j]);
    fit->step = greater(fit->step, column_step(fit, j) * sqrt(precision));
  }
  fit->law = make_law(dimension, rows - (1 - ridge) * dimension, dimension);
  fit->rank = fit->law.dimension;

  /* Sherman and Morrison's formula leaves a row out, with its copies. */
  measure_sample(ctx, s, m, fit->square);
  const double each = 1 / members, *copies = s->copies, *square = fit->square;
  double *held = fit->held;
  OMP(simd)
  for (int i = 0; i < s->count; i++) {
    const double own = lesser(copies[i] * each, weight[i] > 0 ? 0.5 : 0);
    const double rest = 1 - own * (1 + (1 - ridge) * weight[i] * square[i]);
    held[i] = square[i] / greater(rest, LEAST_OTHERS);
  }
}

/* The rows of positive weight, in order, pulled in and divided by their
   standard deviations, which it sets. `source` gets their indices. */
static sample standard_members(context *ctx, const sample *s,
                               const double *weight, int members, scatter *fit,
                               int *source) {
  const ptrdiff_t d = s->d;
  const metric *m = &fit->shape;
  const sample own = new_sample(ctx, s->d, members);
  double *sums = memset(m->inverse, 0, d * sizeof(double));
  for (ptrdiff_t at = 0, i = 0; i < members; at++) {
    const int row = source[i] = s->order[at];
    if (weight[row] > 0) {
      const double root = sqrt(weight[row]), *z = s->z + row * d;
      double *y = own.z + d * i++;
      OMP(simd)
      for (ptrdiff_t j = 0; j < d; j++) {
        y[j] = root * (z[j] - m->offset[j]);
        sums[j] += y[j] * y[j];
      }
    }
  }
  fit->step = 0;
  for (ptrdiff_t j = 0; j < d; j++) {
    m->inverse[j] = column_inverse(fit, j, sums[j] / members);
    fit->step = greater(fit->step, column_step(fit, j));
  }
  for (ptrdiff_t i = 0; i < members; i++) {
    double *y = own.z + i * d;
    OMP(simd)
    for (ptrdiff_t j = 0; j < d; j++) {
      y[j] *= m->inverse[j];
    }
    own.norm[i] = sqrt(dot(s->d, y, y));
  }
  return own;
}

/* The inverse of the mean squared cosine between whitened rows. `taken` is the
   share of each axis that whitening removes. */
static double whitened_dimension(const sample *own, const directions *top,
                                 const double *taken) {
  const ptrdiff_t d = own->d;
  double products = 0, lengths = 0;
  for (int pair = 0; pair < PAIRS; pair++) {
    const ptrdiff_t a = part_start(own->count, PAIRS, pair);
    const ptrdiff_t b = (a + 1 + (pair * 7919) % (own->count - 1)) % own->count;
    const double *first = top->projection + a * PANEL;
    const double *second = top->projection + b * PANEL;
    double ab = dot(own->d, own->z + a * d, own->z + b * d);
    double aa = own->norm[a] * own->norm[a], bb = own->norm[b] * own->norm[b];
    for (int k = 0; k < PANEL; k++) {
      ab -= taken[k] * first[k] * second[k];
      aa -= taken[k] * first[k] * first[k];
      bb -= taken[k] * second[k] * second[k];
    }
    products += top->weight[a] * top->weight[b] * ab * ab;
    lengths += top->weight[a] * top->weight[b] * aa * bb;
  }
  return lengths < products * own->d ? lengths / products : own->d;
}

/* Whitens the leading directions that stand out from the largest eigenvalue of
   pure noise, and gives the rest of the space one variance. */
static void fit_wide(context *ctx, const sample *s, const double *weight,
                     int members, scatter *fit) {
  const int d = s->d;
  metric *m = &fit->shape;
  int *source = scratch(ctx, members, sizeof(int));
  const sample own = standard_members(ctx, s, weight, members, fit, source);
  const directions top = leading_directions(ctx, &own);
  const double trace = dot(members, own.norm, own.norm) / members;
  const double rows = members / s->repeats;
  const double edge = R_pow_di(1 + sqrt(d / greater(rows - 1, 1)), 2);
  /* So many rows cannot show a smaller rest, nor can rounding bear one. */
  const double least_rest = greater(1 / rows, 100 * LEAST_VARIANCE * d);
  double left = d, rest = 1, taken[PANEL] = {0};
  for (m->rank = 0; m->rank < min_int(min_int(top.count, d / 2),
                                      1 + (int)(rows / ROWS_PER_AXIS));
       m->rank++) {
    const double variance = top.share[m->rank] * trace;
    if (variance <= edge * rest) {
      break;
    }
    left -= variance;
    rest = greater(left / (d - m->rank - 1), least_rest);
  }
  for (int k = 0; k < m->rank; k++) {
    taken[k] = 1 - rest / (top.share[k] * trace);
  }
  for (ptrdiff_t j = 0; j < d; j++) {
    m->inverse[j] /= sqrt(rest);
    for (int k = 0; k < PANEL; k++) {
      m->factor[j * PANEL + k] = top.axes[j * PANEL + k] * sqrt(taken[k]);
    }
  }
  const double dimension =
      members > 1 ? whitened_dimension(&own, &top, taken) : 1;
  const double next = top.share[min_int(m->rank, top.count - 1)] * trace / rest;
  fit->law = make_law(dimension, rows * sqrt(dimension), d);
  fit->rank = d / greater(lesser(next, d), 1);
  fit->step /= sqrt(rest);

  /* A member's leverage on the mean and the axes shrinks its residual. */
  measure_sample(ctx, s, m, fit->square);
  memcpy(fit->held, fit->square, s->count * sizeof(double));
  for (ptrdiff_t i = 0; i < members; i++) {
    const double copies = s->copies[source[i]];
    double others = 1 - lesser(copies / members, 0.5);
    for (int k = 0; k < m->rank; k++) {
      const double along = top.projection[i * PANEL + k];
      others -=
          copies * top.weight[i] * along * along / (top.share[k] * top.total);
    }
    others = greater(others, sqrt(LEAST_OTHERS));
    fit->held[source[i]] /= others * others;
  }
}

void fit_scatter(context *ctx, const sample *s, const double *weight,
                 scatter *fit) {
  const scratch_block *mark = ctx->scratch;
  int members = 0;
  for (int i = 0; i < s->count; i++) {
    members += weight[i] > 0;
  }
  if (fit->shape.dense) {
    fit_dense(ctx, s, weight, members, fit);
  } else {
    fit_wide(ctx, s, weight, members, fit);
  }
  release_scratch(ctx, mark);
}
