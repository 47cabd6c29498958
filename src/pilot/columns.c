/* Differences of raw values are taken between halves, which cannot overflow. */
#include "pilot/columns.h"

#include <math.h>
#include <string.h>

#include "core/order.h"
#include "core/vector.h"

/* A value this many spreads or steps out says nothing about its row's other
 * steps. */
static const double WILD_SPREADS = 1000;
/* No spread is under this share of the way to a given centre. */
static const double LEAST_SPREAD = 1e-30;

double bounded_scale(double scale) {
  return greater(1e-300, lesser(scale, 1e300));
}

static const double *column_of(const selection *rows, ptrdiff_t j) {
  return rows->x + j * rows->n;
}

/* Replaces `values` by their positive distances from `from`, and counts them.
 */
static int distances_from(double from, double *values, int count) {
  int found = 0;
  for (int i = 0; i < count; i++) {
    values[found] = fabs(values[i] - from);
    found += values[found] > 0;
  }
  return found;
}

/* The smallest step between the lowest few of `count` distances from the
   median, which lies `between` two values or on one. For rounded values it is
   the unit of rounding, and for others tiny. Steps far under `usual` are ties.
 */
static double resolution(double *values, int count, bool between,
                         double usual) {
  enum { LOWEST = 16 };
  const int few = min_int(count, LOWEST);
  select_rank(values, count, few - 1);
  sort_few(values, few);
  double least = between ? 2 * values[0] : values[0];
  for (int i = 1; i < few; i++) {
    const double step = values[i] - values[i - 1];
    least = step > 1e-5 * usual ? lesser(least, step) : least;
  }
  return least;
}

/* The spread is a MAD that leaves out ties with the median, and shrinks to make
   up for them as a standard deviation would. Returns whether the column varies
   but is mostly tied. `values` is room for the rows. */
static bool measure_column(const selection *rows, int j, const double *center,
                           const columns *out, double *values) {
  const double *x = column_of(rows, j);
  int count = 0;
  for (int i = 0; i < rows->count; i++) {
    values[count] = x[rows->rows[i] - 1] / 2;
    count += !isnan(values[count]);
  }
  const double middle = midpoint(values, count);
  const double away = center == NULL ? 0 : fabs(center[j] / 2 - middle);
  const int others = distances_from(middle, values, count);
  out->standard.center[j] = 2 * middle;
  out->untied[j] = others;
  out->usual[j] = 1;
  if (others == 0) {
    out->standard.scale[j] = away > 0 ? bounded_scale(2 * away) : 1;
    out->rounding[j] = CONSTANT;
    return false;
  }
  const bool tied = 2 * others < count;
  const double usual = midpoint(values, others);
  const double spread = usual / NORMAL_MAD * sqrt((double)others / count);
  const double scale = bounded_scale(2 * greater(spread, LEAST_SPREAD * away));
  const double ties = 2.0 * max_int(count - others - 1, 0) / count;
  const double step =
      tied ? quantile(values, others, 0.25)
           : greater(ties * ties * usual, resolution(values, (others + 1) / 2,
                                                     others == count, usual) /
                                              2);
  out->standard.scale[j] = scale;
  out->rounding[j] = step / scale;
  out->usual[j] = 2 * usual / scale;
  return tied;
}

/* Measures the columns that are marked as `tied`, and marks those that are. */
static void measure_marked(context *ctx, const selection *rows,
                           const double *center, const columns *out,
                           bool *tied) {
  const scratch_block *mark = ctx->scratch;
  const ptrdiff_t count = rows->count;
  const int team = team_size(ctx, 20.0 * rows->count * rows->d);
  double *room = scratch(ctx, team * count, sizeof(double));
  OMP(parallel for num_threads(team))
  for (int j = 0; j < rows->d; j++) {
    tied[j] = tied[j] && measure_column(rows, j, center, out,
                                        room + team_member() * count);
  }
  release_scratch(ctx, mark);
}

/* The rows that are wild in no column. */
static selection tame_rows(context *ctx, const selection *rows,
                           const columns *measured) {
  const coordinates *in = &measured->standard;
  const int count = rows->count;
  int *tame =
      memcpy(scratch(ctx, count, sizeof(int)), rows->rows, count * sizeof(int));
  for (int j = 0; j < rows->d; j++) {
    const double *x = column_of(rows, j);
    const double middle = in->center[j] / 2;
    const double most =
        WILD_SPREADS / 2 * greater(measured->rounding[j], 1) * in->scale[j];
    for (int i = 0; i < count; i++) {
      tame[i] = fabs(x[rows->rows[i] - 1] / 2 - middle) > most ? 0 : tame[i];
    }
  }
  int found = 0;
  for (int i = 0; i < count; i++) {
    tame[found] = tame[i];
    found += tame[i] > 0;
  }
  return (selection){rows->x, rows->n, rows->d, tame, found};
}

/* A mostly tied column's steps can be the work of outliers alone, as when
   sentinel rows cross an intercept. So they are measured again without them. */
columns measure_columns(context *ctx, const selection *rows,
                        const double *center) {
  const ptrdiff_t d = rows->d;
  double *room = scratch(ctx, 5 * d, sizeof(double));
  columns out = {
      {room, room + d}, room + 2 * d, room + 3 * d, room + 4 * d, false};
  bool *tied = memset(scratch(ctx, d, sizeof(bool)), true, d);
  measure_marked(ctx, rows, center, &out, tied);
  if (memchr(tied, true, d) != NULL) {
    const selection tame = tame_rows(ctx, rows, &out);
    if (tame.count < rows->count && 2 * tame.count > rows->count) {
      measure_marked(ctx, &tame, center, &out, tied);
    }
  }
  out.mostly_tied = memchr(tied, true, d) != NULL;
  return out;
}

double common_scale(context *ctx, const selection *rows, const double *center) {
  double *longest = scratch_zeros(ctx, rows->count);
  for (int j = 0; j < rows->d; j++) {
    const double *x = column_of(rows, j);
    for (int i = 0; i < rows->count; i++) {
      longest[i] =
          greater(longest[i], fabs(x[rows->rows[i] - 1] / 2 - center[j] / 2));
    }
  }
  const double short_row =
      quantile(longest, distances_from(0, longest, rows->count), 0.25);
  return short_row > 0 ? ldexp(2, ilogb(bounded_scale(short_row))) : 1;
}
