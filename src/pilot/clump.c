/* Searches the training rows for a tight cluster. */
#include "pilot/clump.h"

#include <Rmath.h>
#include <string.h>

#include "core/vector.h"
#include "pilot/directions.h"

enum { CANDIDATES = 6 * PANEL, FEWEST = 3, NEXT_ROWS = 4 };

/* A ball's squared radius, over its centre's squared norm. */
static const double REACH = 0.15;
/* The shell at a ball's edge spans this share of its squared radius each way.
 */
static const double SHELL = 0.5;
static const double SIGNIFICANCE = 1e-5;
/* Where other rows have company too (repeated or resampled rows), a clump needs
   this many more rows for each of their companions. */
static const double COMPANY = 8;

/* Rows that might be a ball's centre, and how many rows each ball holds. */
typedef struct {
  int count, row[CANDIDATES], neighbours[CANDIDATES];
  double cosines[CANDIDATES]; /* summed squares, with the rows outside */
} candidates;

/* From the squared norms of a row and a ball's middle, and their product. */
static bool is_near(double row, double middle, double product) {
  return row - 2 * product + middle <= REACH * middle;
}

static bool is_near_row(const sample *s, int row, int middle) {
  const ptrdiff_t d = s->d;
  return is_near(s->norm[row] * s->norm[row], s->norm[middle] * s->norm[middle],
                 dot(s->d, s->z + row * d, s->z + middle * d));
}

/* A small cluster can fall between evenly spaced candidates, but its rows lie
   close in the sample's order. This is the row longer than `shortest` with the
   most neighbours among the next few, or -1 if none has any. */
static int likeliest_middle(const sample *s, double shortest) {
  int best = -1;
  for (int i = 0, most = 0; i < s->count && most < NEXT_ROWS; i++) {
    int near = 0;
    for (int k = i + 1; k <= i + NEXT_ROWS && k < s->count; k++) {
      near += s->norm[i] > shortest && is_near_row(s, k, i);
    }
    best = near > most ? i : best;
    most = max_int(most, near);
  }
  return best;
}

static void count_neighbours(context *ctx, const sample *s, candidates *c) {
  const ptrdiff_t d = s->d;
  double *middles = scratch_zeros(ctx, d * PANEL);
  double *product = new_projection(ctx, s);
  for (int i = 0; i < s->count; i++) {
    s->work[i] = 1 / greater(s->norm[i] * s->norm[i], 1e-100);
  }
  for (int first = 0; first < c->count; first += PANEL) {
    const int width = min_int(PANEL, c->count - first);
    for (int k = 0; k < width; k++) {
      for (ptrdiff_t j = 0; j < d; j++) {
        middles[j * PANEL + k] = s->z[c->row[first + k] * d + j];
      }
    }
    project_sample(ctx, s, middles, product);
    double square[PANEL] = {0}, near[PANEL] = {0}, sum[PANEL] = {0};
    for (int k = 0; k < width; k++) {
      square[k] = s->norm[c->row[first + k]] * s->norm[c->row[first + k]];
    }
    for (ptrdiff_t i = 0; i < s->count; i++) {
      const double own = s->norm[i] * s->norm[i], inverse = s->work[i];
      OMP(simd)
      for (int k = 0; k < PANEL; k++) {
        const double along = product[i * PANEL + k];
        const double inside = is_near(own, square[k], along) ? 1 : 0;
        near[k] += inside;
        sum[k] += (1 - inside) * (along * along * inverse);
      }
    }
    for (int k = 0; k < width; k++) {
      c->neighbours[first + k] = (int)near[k];
      c->cosines[first + k] = sum[k] * s->work[c->row[first + k]];
    }
  }
}

/* Whether in most columns no row lies beyond the ball's `middle` by more than
   its radius. That is where skewed or sparse columns have their mode. */
static bool is_corner(const sample *s, ptrdiff_t middle) {
  const ptrdiff_t d = s->d;
  const double *z = s->z + middle * d;
  const double radius = s->norm[middle] * sqrt(REACH / s->d);
  int extremes = 0;
  for (ptrdiff_t j = 0; j < d; j++) {
    bool below = false, above = false;
    for (ptrdiff_t i = 0; i < s->count && !(below && above); i++) {
      below |= s->z[i * d + j] < z[j] - radius;
      above |= s->z[i * d + j] > z[j] + radius;
    }
    extremes += !(below && above);
  }
  return 2 * extremes > s->d;
}

/* Whether the ball of candidate `best` is fuller than chance and the other
   candidates' company explain. */
static bool is_crowded(const sample *s, const candidates *c, int best) {
  const int size = c->neighbours[best];
  double others = 0, company = 0, cosines = 0;
  for (int i = 0; i < c->count; i++) {
    if (!is_near_row(s, c->row[i], c->row[best])) {
      others++;
      company += c->neighbours[i] - 1;
      cosines += c->cosines[i] / (s->count - c->neighbours[i]);
    }
  }
  /* The mean squared cosine is the inverse of the effective dimension, which
     gives about the share of directions that pass through a ball. */
  const double dimension = others < cosines * s->d ? others / cosines : s->d;
  const double chance = lesser(pow(REACH, (dimension - 1) / 2), 1);
  return size >= FEWEST + COMPANY * company / greater(others, 1) &&
         pbinom(size - 2, s->count - 1, chance, false, false) < SIGNIFICANCE;
}

/* A cluster has twice as many rows inside the ball's shell as in it. The mode
   of a skewed law does not. */
static bool stands_apart(const context *ctx, const sample *s,
                         const metric *ball) {
  measure_sample(ctx, s, ball, s->work);
  int inside = 0, shell = 0;
  for (int i = 0; i < s->count; i++) {
    inside += s->work[i] < 1 - SHELL;
    shell += fabs(s->work[i] - 1) <= SHELL;
  }
  return inside > 2 * shell;
}

bool find_clump(context *ctx, const sample *s, double max_share,
                const metric *ball) {
  /* A cluster can capture the columns' medians, but not a clipped mean. */
  double *center = scratch(ctx, s->d, sizeof(double));
  clipped_mean(s, s->norm, 0.5, center);
  shift_sample(s, center);
  const double shortest = kept_quantile(s, s->norm, 0.5) / 2 * TIE;
  const int tries = min_int(CANDIDATES - 1, s->count);
  candidates c = {0};
  for (int i = 0; i < tries; i++) {
    c.row[c.count] = part_start(s->count, 2 * tries, 2 * i + 1);
    c.count += s->norm[c.row[c.count]] > shortest;
  }
  c.row[c.count] = tries < s->count ? likeliest_middle(s, shortest) : -1;
  c.count += c.row[c.count] >= 0;
  count_neighbours(ctx, s, &c);
  int best = 0;
  for (int i = 1; i < c.count; i++) {
    best = c.neighbours[i] > c.neighbours[best] ? i : best;
  }
  const int size = c.neighbours[best];
  if (size < FEWEST || size >= max_share * s->count ||
      !is_crowded(s, &c, best) || is_corner(s, c.row[best])) {
    return false;
  }
  for (int i = 0; i < s->count; i++) {
    s->work[i] = is_near_row(s, i, c.row[best]);
  }
  weighted_mean(s, s->work, ball->offset);
  const double radius = sqrt(REACH * dot(s->d, ball->offset, ball->offset));
  for (int j = 0; j < s->d; j++) {
    ball->inverse[j] = 1 / radius;
  }
  const bool found = stands_apart(ctx, s, ball);
  add_multiple(s->d, 1, center, ball->offset);
  return found;
}
