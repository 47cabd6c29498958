/* Searches the training rows for a tight cluster. */
#include "pilot/clump.h"

#include <Rmath.h>

#include "core/vector.h"
#include "pilot/directions.h"

enum { CANDIDATES = 6 * PANEL, FEWEST = 3 };

/* A ball's squared radius, over its centre's squared norm. */
static const double BALL = 0.15;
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
  return row - 2 * product + middle <= BALL * middle;
}

static bool is_near_row(const sample *s, int row, int middle) {
  const ptrdiff_t d = s->d;
  return is_near(s->norm[row] * s->norm[row], s->norm[middle] * s->norm[middle],
                 dot(s->d, s->z + row * d, s->z + middle * d));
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
  const double radius = s->norm[middle] * sqrt(BALL / s->d);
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
  const double chance = lesser(pow(BALL, (dimension - 1) / 2), 1);
  return size >= FEWEST + COMPANY * company / greater(others, 1) &&
         pbinom(size - 2, s->count - 1, chance, false, false) < SIGNIFICANCE;
}

bool find_clump(context *ctx, const sample *s, double max_share,
                const metric *ball) {
  /* A cluster can capture the columns' medians, but not a clipped mean. */
  double *center = scratch(ctx, s->d, sizeof(double));
  clipped_mean(s, s->norm, 0.5, center);
  shift_sample(s, center);
  const double shortest = kept_quantile(s, s->norm, 0.5) / 2 * TIE;
  const int tries = min_int(CANDIDATES, s->count);
  candidates c = {0};
  for (int i = 0; i < tries; i++) {
    c.row[c.count] = part_start(s->count, 2 * tries, 2 * i + 1);
    c.count += s->norm[c.row[c.count]] > shortest;
  }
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
  const double radius = sqrt(BALL * dot(s->d, ball->offset, ball->offset));
  for (int j = 0; j < s->d; j++) {
    ball->inverse[j] = 1 / radius;
  }
  add_multiple(s->d, 1, center, ball->offset);
  return true;
}
