/* An error in one column can hide among the distances of valid rows of skewed
   or collinear columns, but not in its own column. */
#include "pilot/extremes.h"

#include <Rmath.h>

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

typedef struct {
  double gap;  /* the factor that is needed */
  double near; /* the least distance beyond it */
  int room;    /* the most values beyond it */
} gap_request;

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

/* A distance in the innermost gap on one side of a column, or infinity. A gap
   may hold up to half as many values as lie beyond it. */
static double find_gap(context *ctx, const sample *s, const extremes *far,
                       bool above, const gap_request *wanted) {
  double *squares = s->work;
  const double shift = far->from * far->from / 4;
  int count = 1;
  squares[0] = far->from * far->from;
  for (int k = 0; k < far->count; k++) {
    squares[count] = far->distance[k] * far->distance[k];
    count += far->above[k] == above;
  }
  tail t = {0};
  for (int top = min_int(count - 1, wanted->room); top > 0; top--) {
    const double outer = sqrt(squares[count - top]);
    const int widest =
        outer > wanted->near ? min_int(top / 2 + 2, count - top) : 0;
    for (int width = 1; width <= widest; width *= 2) {
      const double needed =
          wanted->gap * sqrt(squares[count - top - width] + shift);
      if (outer - far->step <= needed) {
        continue;
      }
      t = t.logs != NULL ? t : rank_tail(ctx, squares, count, count, shift);
      if (outer - far->step >
          needed * chance_factor(&t, top, width, s->repeats)) {
        return sqrt(outer * sqrt(squares[count - top - (width + 1) / 2]));
      }
    }
  }
  return INFINITY;
}

/* Keeps the rows within `limits`, and writes each column's `farthest` distance
   within them. */
static void keep_within_limits(const sample *s, const extremes *far,
                               const box *limits, double *farthest) {
  for (int i = 0; i < s->count; i++) {
    s->kept[i] = true;
  }
  for (int j = 0; j < s->d; j++, far++) {
    farthest[j] = far->from;
    for (int k = 0; k < far->count; k++) {
      if (far->distance[k] >
          (far->above[k] ? limits->above : limits->below)[j]) {
        s->kept[far->row[k]] = false;
      } else {
        farthest[j] = far->distance[k];
      }
    }
  }
}

box learn_limits(context *ctx, const sample *s, const extremes *far,
                 const cut_request *request) {
  const box limits = new_box(ctx, s->d);
  const scratch_block *mark = ctx->scratch;
  double *farthest = scratch(ctx, s->d, sizeof(double));
  /* A MAD is as noisy as a standard deviation of about half as many rows. */
  gap_request wanted = {
      .gap = pow(GAP, request->proof),
      .near = qt(RARE_TABLES / s->count / s->d, s->count / 2.0, false, false)};
  /* Where too many rows would fail, only the wider gaps count. */
  for (bool crowded = true; crowded; wanted.gap *= wanted.gap) {
    for (int j = 0; j < s->d; j++) {
      wanted.room =
          (int)lesser(MOST_APART * s->count, far[j].untied - FEWEST_INSIDE);
      limits.below[j] = find_gap(ctx, s, far + j, false, &wanted);
      limits.above[j] = find_gap(ctx, s, far + j, true, &wanted);
    }
    keep_within_limits(s, far, &limits, farthest);
    crowded = s->count - kept_count(s) > request->room;
  }
  /* A row that the pilot never saw fails a gap beyond the heaviest tail. */
  const double growth = 2 * GAP * sqrt(request->judged / s->count);
  for (int j = 0; j < s->d; j++) {
    if (far[j].untied > FEWEST_INSIDE) {
      const double limit = greater(growth * farthest[j], wanted.near);
      limits.below[j] = lesser(limits.below[j], limit);
      limits.above[j] = lesser(limits.above[j], limit);
    }
  }
  release_scratch(ctx, mark);
  return limits;
}

/* The largest limit at which the first `count` of the falling `squares`, cut
   back to it, add up to no more than `budget`. */
static double affordable(const double *squares, int count, double budget) {
  for (; count > 0 && squares[count - 1] * count <= budget; count--) {
    budget -= squares[count - 1];
  }
  return count > 0 ? sqrt(budget / count) : INFINITY;
}

static double column_ceiling(const sample *s, const extremes *far) {
  const int fifth = (int)ceil(far->untied / 5);
  double limit = INFINITY;
  for (int rank = 0, k = far->count - 1; rank < fifth; k--) {
    const double distance = k >= 0 ? far->distance[k] : far->from;
    s->work[rank] = distance * distance;
    rank += k < 0 || s->kept[far->row[k]];
  }
  for (int k = fifth; k >= FEWEST_CEILING; k /= 2) {
    const double skew = sqrt(s->work[fifth - 1]) / (far->from / 2);
    const double budget = SLACK * skew * k * s->work[k - 1];
    limit = lesser(limit, affordable(s->work, k, budget));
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
