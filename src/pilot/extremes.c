/* An error in one column can hide among the distances of valid rows of skewed
   or collinear columns, but not in its own column. */
#include "pilot/extremes.h"

#include <Rmath.h>
#include <string.h>

#include "core/order.h"
#include "core/vector.h"
#include "pilot/tail.h"

/* A gap is this factor in distance, beyond what the tail inside it explains.
   That tail is taken to have at least the index of a Gaussian's. */
static const double GAP = 2.2, LEAST_INDEX = 0.15;
/* A larger share of the rows is a group, which only the distances may cut. */
static const double MOST_APART = 0.15;
/* The share of Gaussian tables that have a value as far out as any limit. */
static const double RARE_TABLES = 1e-3;
/* The k farthest values may have a mean square of this many times the k-th's
   square, times the column's 80% distance over its median one. A log-normal
   column needs 6.4, and a Weibull(0.5) one 5.6. */
static const double SLACK = 7.5;

enum {
  FEWEST_INSIDE = 8,  /* untied values, without which no gap can be told */
  FEWEST_CEILING = 3, /* values that a ceiling is measured on */
  WILD_VALUES = 3,    /* that a column withstands with no screen */
  INNER_RANKS = 20    /* from which an index is estimated, at the least */
};

const extremes *list_extremes(context *ctx, const selection *rows,
                              const columns *measured) {
  const int n = rows->count;
  extremes *all = scratch(ctx, rows->d, sizeof(extremes));
  double *distance = scratch(ctx, n, sizeof(double));
  int *row = scratch(ctx, n, sizeof(int));
  for (ptrdiff_t j = 0; j < rows->d; j++) {
    const double *x = rows->x + j * rows->n;
    const double middle = measured->standard.center[j] / 2;
    const double inverse = 2 / measured->standard.scale[j];
    extremes far = {.from = 2 * measured->usual[j],
                    .step = 2 * measured->rounding[j],
                    .untied = measured->untied[j]};
    /* A MAD is as noisy as a standard deviation of half as many untied values.
     */
    far.near =
        measured->usual[j] / NORMAL_MAD *
        qt(RARE_TABLES / n / rows->d, greater(far.untied, 2) / 2, false, false);
    for (int i = 0; i < n; i++) {
      const double away = fabs(x[rows->rows[i] - 1] / 2 - middle) * inverse;
      row[far.count] = i;
      distance[far.count] = lesser(away, LONGEST);
      far.count += away > far.from * TIE;
    }
    far.distance =
        scratch(ctx, far.count + 1, sizeof(double) + sizeof(int) + 1);
    far.row = (int *)(far.distance + far.count);
    far.above = (bool *)(far.row + far.count);
    sort_rising(ctx, distance, far.count, far.row);
    for (int k = 0; k < far.count; k++) {
      far.distance[k] = distance[k];
      far.row[k] = row[far.row[k]];
      far.above[k] = x[rows->rows[far.row[k]] - 1] / 2 > middle;
    }
    all[j] = far;
  }
  return all;
}

/* The factor by which the tail inside would part the values at rank `top` and
   `width` ranks further in, in about four samples of five. */
static double chance_factor(const tail *t, int top, int width, double repeats) {
  const int bottom = top + width;
  const int ranks = min_int(max_int(bottom, INNER_RANKS), t->ranked - bottom);
  const double index =
      tail_index(t, bottom, ranks) * (1 + 1 / sqrt(max_int(ranks, 1)));
  return exp(greater(index, LEAST_INDEX) * (width + 0.6 * sqrt(width)) /
             (greater(top / repeats, 1) + (width - 1) / 2.0));
}

/* The middle of the widest of `steps` steps between rising `squares`, as a
 * distance. */
static double widest_step(const double *squares, int steps) {
  int best = 0;
  for (int k = 1; k < steps; k++) {
    best = squares[k + 1] / squares[k] > TIE * squares[best + 1] / squares[best]
               ? k
               : best;
  }
  return sqrt(sqrt(squares[best]) * sqrt(squares[best + 1]));
}

/* A distance in the innermost gap among the kept rows on one side of a column,
   or infinity. A gap may hold up to half as many values as lie beyond it. */
static double find_gap(context *ctx, const sample *s, const extremes *far,
                       bool above, double gap) {
  double *squares = s->work;
  const double shift = far->from * far->from / 4;
  int count = 1;
  squares[0] = far->from * far->from;
  for (int k = 0; k < far->count; k++) {
    squares[count] = far->distance[k] * far->distance[k];
    count += (far->above[k] == above) & s->kept[far->row[k]];
  }
  tail t = {0};
  const int room =
      (int)lesser(MOST_APART * s->count, far->untied - FEWEST_INSIDE);
  for (int top = min_int(count - 1, room); top > 0; top--) {
    const double outer = sqrt(squares[count - top]);
    const int widest =
        outer > far->near ? min_int(top / 2 + 2, count - top) : 0;
    for (int width = 1; width <= widest; width *= 2) {
      const double needed = gap * sqrt(squares[count - top - width] + shift);
      if (outer - far->step <= needed) {
        continue;
      }
      t = t.logs != NULL ? t : rank_tail(ctx, squares, count, count, shift);
      if (outer - far->step >
          needed * chance_factor(&t, top, width, s->repeats)) {
        /* Behind a large group, a clean tail looks like part of the gap. */
        return widest_step(squares + count - top - width, width + top / 4);
      }
    }
  }
  return INFINITY;
}

/* Writes each side's limit, and keeps the rows within them all. A group that is
   far out in one column lies on the tail of others, where a limit would cut
   clean rows too. So the farthest gaps go first, and the others are sought
   again without their rows. */
static void cut_at_gaps(context *ctx, const sample *s, const extremes *far,
                        double gap, const box *limits) {
  const int sides = 2 * s->d;
  double *first = scratch(ctx, sides, sizeof(double));
  int *order = scratch(ctx, sides, sizeof(int));
  memset(s->kept, true, s->count * sizeof(bool));
  for (int side = 0; side < sides; side++) {
    first[side] = find_gap(ctx, s, far + side / 2, side % 2, gap);
  }
  sort_rising(ctx, first, sides, order);
  for (int k = sides - 1; k >= 0; k--) {
    const int j = order[k] / 2;
    const bool above = order[k] % 2;
    const double limit =
        isinf(first[k]) ? INFINITY : find_gap(ctx, s, far + j, above, gap);
    (above ? limits->above : limits->below)[j] = limit;
    for (int at = far[j].count - 1; at >= 0 && far[j].distance[at] > limit;
         at--) {
      s->kept[far[j].row[at]] &= far[j].above[at] != above;
    }
  }
}

/* The farthest distance of a column that is within its limits. */
static double farthest_within(const extremes *far, double below, double above) {
  int k = far->count - 1;
  while (k >= 0 && far->distance[k] > (far->above[k] ? above : below)) {
    k--;
  }
  return k >= 0 ? far->distance[k] : far->from;
}

box learn_limits(context *ctx, const sample *s, const extremes *far,
                 const cut_request *request) {
  const box limits = new_box(ctx, s->d);
  const scratch_block *mark = ctx->scratch;
  double gap = pow(GAP, request->proof);
  /* Where too many rows would fail, only the wider gaps count. */
  for (bool crowded = true; crowded; gap *= gap) {
    cut_at_gaps(ctx, s, far, gap, &limits);
    crowded = s->count - kept_count(s) > request->room;
  }
  /* A row that the pilot never saw fails a gap beyond the heaviest tail. */
  const double growth = 2 * GAP * sqrt(request->judged / s->count);
  for (int j = 0; j < s->d; j++) {
    if (far[j].untied > FEWEST_INSIDE) {
      const double limit = greater(
          growth * farthest_within(far + j, limits.below[j], limits.above[j]),
          far[j].near);
      limits.below[j] = lesser(limits.below[j], limit);
      limits.above[j] = lesser(limits.above[j], limit);
    }
  }
  release_scratch(ctx, mark);
  return limits;
}

/* The largest limit at which the first `count` of the falling `distances`, cut
   back to it, have squares that add up to no more than `budget`. */
static double affordable(const double *distances, int count, double budget) {
  count = dot(count, distances, distances) > budget ? count : 0;
  for (; count > 0 && pow(distances[count - 1], 2) * count <= budget; count--) {
    budget -= pow(distances[count - 1], 2);
  }
  return count > 0 ? sqrt(budget / count) : INFINITY;
}

static double column_ceiling(const sample *s, const extremes *far) {
  const int fifth = (int)ceil(far->untied / 5);
  double limit = INFINITY, *falling = s->work;
  ptrdiff_t rank = 0;
  for (ptrdiff_t k = far->count - 1; k >= 0 && rank < fifth; k--) {
    falling[rank] = far->distance[k];
    rank += s->kept[far->row[k]];
  }
  for (; rank < fifth; rank++) {
    falling[rank] = far->from;
  }
  for (int k = fifth; k >= FEWEST_CEILING; k /= 2) {
    const double skew = falling[fifth - 1] / (far->from / 2);
    const double budget = SLACK * skew * k * pow(falling[k - 1], 2);
    limit = lesser(limit, affordable(falling, k, budget));
  }
  return limit;
}

void learn_ceiling(const sample *s, const extremes *far, const box *ceiling,
                   double *pull) {
  for (int i = 0; i < s->count; i++) {
    pull[i] = 1;
  }
  for (int j = 0; j < s->d; j++, far++) {
    const double limit = column_ceiling(s, far);
    ceiling->below[j] = ceiling->above[j] = limit;
    for (int k = far->count - 1; k >= 0 && far->distance[k] > limit; k--) {
      pull[far->row[k]] = lesser(pull[far->row[k]], limit / far->distance[k]);
    }
  }
}

void learn_wide_ceiling(const sample *s, const extremes *far, double judged,
                        const box *ceiling) {
  enum { COUNT = WILD_VALUES + 1 };
  for (int j = 0; j < s->d; j++, far++) {
    double falling[COUNT];
    for (int rank = 0, k = far->count - 1; rank < COUNT; rank++, k--) {
      falling[rank] = k >= 0 ? far->distance[k] : far->from;
    }
    const double budget = SLACK * COUNT * pow(falling[COUNT - 1], 2);
    const double limit =
        lesser(affordable(falling, COUNT, budget), sqrt(budget));
    /* Among more rows, a barely finite variance reaches this much farther. */
    ceiling->below[j] = ceiling->above[j] =
        far->untied > 0 ? limit * sqrt(judged / s->count) : INFINITY;
  }
}
