#include "path.h"

#include <math.h>
#include <string.h>

#include "eigen.h"
#include "gram.h"
#include "vector.h"

enum { MOST_PENDING = 4, PAIRS_AHEAD = 6 };

/* The first level that clips a row of this norm, or f->levels if none does. */
static int first_clipped(const fold *f, double norm) {
  int level = f->levels;
  while (level > 0 && is_clipped(norm, f->radius[level - 1])) {
    level--;
  }
  return level;
}

void tail_sums(const fold *f, const block_layout *blocks, bool whole_norms,
               double *sizes, double *sums) {
  for (int i = 0; i < blocks->used; i++) {
    const int block = (blocks->first + i / blocks->length) % blocks->count;
    const double norm = f->rows.norm[f->kept[i]];
    sizes[block]++;
    for (ptrdiff_t level = f->levels - 1;
         level >= 0 && is_clipped(norm, f->radius[level]); level--) {
      const double left = whole_norms ? 0 : f->radius[level];
      sums[block + blocks->count * level] += (norm - left) * (norm + left);
    }
  }
}

/* Pairs to be summed at one radius. Each entry is a pair's place in `kept`. */
typedef struct {
  const fold *f;
  const int *pairs;
  int count;
  double radius;
} pair_list;

/* A row's clipped outer product over the squared radius has this norm. */
static double clipped_size(double norm, double radius) {
  const double ratio = lesser(norm / radius, 1);
  return ratio * ratio;
}

/* Computed from the residual where 1 - cosine^2 would cancel. */
static double sine_between(int d, const double *a, const double *b,
                           double inverse_a, double inverse_b, double cosine) {
  double square = 1 - cosine * cosine;
  if (square < 1e-3) {
    square = 0;
    for (int j = 0; j < d; j++) {
      const double residual = b[j] * inverse_b - cosine * a[j] * inverse_a;
      square += residual * residual;
    }
  }
  return sqrt(square);
}

/* With unit vectors u and v at angle t, (p uu' - q vv')^2 is the sum of the
   outer products of p u - q cos(t) v and of q sin(t) v. */
static void make_pair_terms(const void *data, int first, int count, term *out) {
  const pair_list *list = data;
  const judged_rows *rows = &list->f->rows;
  const ptrdiff_t d = rows->d;
  for (int i = first / 2; i < (first + count) / 2; i++) {
    const int later = min_int(i + PAIRS_AHEAD, list->count - 1);
    const int *ahead = list->f->kept + list->pairs[later];
    PREFETCH(rows->norm + ahead[0]);
    for (int j = 0; j < d && j < 8 * PANEL; j += PANEL) {
      PREFETCH(rows->z + ahead[0] * d + j);
      PREFETCH(rows->z + ahead[1] * d + j);
    }
    const int *pair = list->f->kept + list->pairs[i];
    const double *a = rows->z + pair[0] * d, *b = rows->z + pair[1] * d;
    const double norm_a = rows->norm[pair[0]], norm_b = rows->norm[pair[1]];
    const double inverse_a = norm_a > 0 ? 1 / norm_a : 0;
    const double inverse_b = norm_b > 0 ? 1 / norm_b : 0;
    const double cosine = dot(rows->d, a, b) * inverse_a * inverse_b;
    const double sine =
        sine_between(rows->d, a, b, inverse_a, inverse_b, cosine);
    const double p = clipped_size(norm_a, list->radius) * inverse_a;
    const double q = clipped_size(norm_b, list->radius) * inverse_b;
    *out++ = (term){a, b, p, -q * cosine};
    *out++ = (term){b, b, q * sine, 0};
  }
}

static void add_pairs(context *ctx, const pair_list *list, double *sum) {
  const term_list terms = {list->f->rows.d, 2 * list->count, make_pair_terms,
                           list, NULL};
  add_gram(ctx, &terms, sum);
}

/* A walk from the smallest radius to the largest. A pair that no longer has a
   clipped member changes only by a factor, so it joins `settled` once. */
typedef struct {
  int *pairs; /* by the first level that clips a member */
  int *start; /* where each such level's pairs start */
  double *settled;
} pair_walk;

static pair_walk start_walk(context *ctx, const fold *f) {
  const int count = f->kept_count / 2;
  const pair_walk walk = {scratch(ctx, count, sizeof(int)),
                          scratch(ctx, f->levels + 3, sizeof(int)),
                          scratch_zeros(ctx, (size_t)f->rows.d * f->rows.d)};
  int *level = scratch(ctx, count, sizeof(int));
  memset(walk.start, 0, (f->levels + 3) * sizeof(int));
  for (ptrdiff_t i = 0; i < count; i++) {
    level[i] = first_clipped(f, greater(f->rows.norm[f->kept[2 * i]],
                                        f->rows.norm[f->kept[2 * i + 1]]));
    walk.start[level[i] + 2]++;
  }
  for (int l = 1; l < f->levels + 3; l++) {
    walk.start[l] += walk.start[l - 1];
  }
  for (int i = 0; i < count; i++) {
    walk.pairs[walk.start[level[i] + 1]++] = 2 * i;
  }
  return walk;
}

/* Overwrites `sum` with one level's sum. Levels must come last to first. */
static void walk_to(context *ctx, const fold *f, const pair_walk *walk,
                    int level, double *sum) {
  const int d = f->rows.d, touched = walk->start[level + 1];
  const double radius = f->radius[level];
  if (level + 1 < f->levels) {
    const double shrink = pow(f->radius[level + 1] / radius, 4);
    for (int j = 0; j < d; j++) {
      double *column = walk->settled + (ptrdiff_t)j * d;
      set_multiple(j + 1, shrink, column, column);
    }
  }
  const pair_list freed = {f, walk->pairs + touched,
                           walk->start[level + 2] - touched, radius};
  add_pairs(ctx, &freed, walk->settled);
  memcpy(sum, walk->settled, sizeof(double) * d * d);
  add_pairs(ctx, &(pair_list){f, walk->pairs, touched, radius}, sum);
}

void pair_norms(context *ctx, const fold *f, double *norms) {
  const int d = f->rows.d;
  const ptrdiff_t size = (ptrdiff_t)d * d;
  const int room = min_int(MOST_PENDING, team_size(ctx, 100.0 * d * d));
  double *pending = scratch(ctx, room * size, sizeof(double));
  const pair_walk walk = start_walk(ctx, f);
  for (int end = f->levels; end > 0; end -= room) {
    const int first = max_int(0, end - room);
    for (int level = end - 1; level >= first; level--) {
      walk_to(ctx, f, &walk, level, pending + (level - first) * size);
    }
    top_eigenvalues(ctx, d, end - first, pending, true, norms + first);
  }
}

static void add_lone_row(const fold *f, double radius, double *sum) {
  const int d = f->rows.d, row = f->kept[f->kept_count - 1];
  const double *z = f->rows.z + (ptrdiff_t)row * d, norm = f->rows.norm[row];
  const double p = norm > 0 ? clipped_size(norm, radius) / norm : 0;
  for (int j = 0; j < d; j++) {
    add_multiple(j + 1, 2 * p * p * z[j], z, sum + (ptrdiff_t)j * d);
  }
}

void pair_sums(context *ctx, const fold *f, double *matrices) {
  const ptrdiff_t size = (ptrdiff_t)f->rows.d * f->rows.d;
  const pair_walk walk = start_walk(ctx, f);
  for (int level = f->levels - 1; level >= 0; level--) {
    walk_to(ctx, f, &walk, level, matrices + level * size);
    if (f->kept_count % 2 == 1) {
      add_lone_row(f, f->radius[level], matrices + level * size);
    }
  }
}
