/* The variance proxy of the paper's envelope, along the whole grid at once. */
#include "sums/pairs.h"

#include <math.h>
#include <string.h>

#include "core/eigen.h"
#include "core/gram.h"
#include "core/vector.h"
#include "sums/weights.h"

enum {
  AHEAD = 8,         /* rows between fetching one and using it */
  SMALL_MATRIX = 128 /* the largest d at which a pass takes the most levels */
};

/* With unit vectors u and v at angle t, (p uu' - q vv')^2 is the sum of the
   outer products of p u - q cos(t) v and of q sin(t) v. Giving the first to the
   longer row of a pair and the second to the shorter, each row owns one term,
   which changes only by a factor between levels that do not clip that row. So a
   walk from the smallest radius to the largest adds each term to `settled`
   once, and redoes only those of the rows still clipped: two Gram products in
   all on the dyadic grid.

   One pass over the pairs serves the levels first, ..., end - 1, with two
   matrices each: for the terms that settle there, and for the rest. */
typedef struct {
  const fold *f;
  row_list active; /* the pairs whose longer row has not settled */
  int first, end, most_levels;
  double *settled; /* then room for most_levels - 1 more matrices */
} pair_walk;

/* What takes a row to p u: the norm p of its clipped outer product over the
 * squared radius, divided by its length. */
static double term_factor(double norm, double radius) {
  const double longer = greater(norm, radius);
  return norm / (longer * longer);
}

typedef struct {
  const double *z;
  double norm;
} row;

static row listed_row(const fold *f, const row_list *rows, int i) {
  return (row){f->z + (ptrdiff_t)rows->place[i] * f->d, rows->norm[i]};
}

static double sine_between(int d, row a, row b, double cosine) {
  double square = 1 - cosine * cosine;
  if (square < 1e-3) { /* it has cancelled, so use the residual */
    square = 0;
    for (int j = 0; j < d; j++) {
      const double residual = b.z[j] / b.norm - cosine * a.z[j] / a.norm;
      square += residual * residual;
    }
  }
  return sqrt(square);
}

/* `a` is the longer row. */
static void put_pair(const pair_walk *walk, row a, row b, term_sink *sink) {
  const fold *f = walk->f;
  const int d = f->d;
  const double cosine = b.norm > 0 ? dot(d, a.z, b.z) / (a.norm * b.norm) : 0;
  const double sine = sine_between(d, a, b, cosine);
  bool a_open = true;
  bool b_open =
      walk->end == f->levels || is_clipped(b.norm, f->radius[walk->end]);
  for (int level = walk->end - 1; level >= walk->first && a_open; level--) {
    const double radius = f->radius[level];
    const double p = term_factor(a.norm, radius);
    const double q = term_factor(b.norm, radius);
    const int sum = 2 * (walk->end - 1 - level);
    a_open = is_clipped(a.norm, radius);
    put_term(sink, sum + a_open, (term){a.z, b.z, p, -q * cosine});
    if (b_open) {
      b_open = is_clipped(b.norm, radius);
      put_term(sink, sum + b_open, (term){b.z, b.z, q * sine, 0});
    }
  }
}

static void put_pairs(const void *data, int first, int end, term_sink *sink) {
  const pair_walk *walk = data;
  const row_list *active = &walk->active;
  for (int i = 2 * first; i < 2 * end; i += 2) {
    const int ahead = i + min_int(AHEAD, 2 * end - 2 - i);
    prefetch_vector(walk->f->d, listed_row(walk->f, active, ahead).z);
    prefetch_vector(walk->f->d, listed_row(walk->f, active, ahead + 1).z);
    const int swap = active->norm[i] < active->norm[i + 1];
    put_pair(walk, listed_row(walk->f, active, i + swap),
             listed_row(walk->f, active, i + 1 - swap), sink);
  }
}

static pair_walk start_walk(context *ctx, const fold *f, row_list rows) {
  const int d = f->d, most = d <= SMALL_MATRIX ? MOST_SUMS / 2 : 2;
  rows.count -= rows.count % 2;
  return (pair_walk){f,         rows, f->levels,
                     f->levels, most, scratch_zeros(ctx, (size_t)most * d * d)};
}

static void drop_settled(row_list *active, double radius) {
  int count = 0;
  for (int i = 0; i < active->count; i += 2) {
    const bool open =
        is_clipped(greater(active->norm[i], active->norm[i + 1]), radius);
    for (int k = 0; k < 2; k++) {
      active->place[count + k] = active->place[i + k];
      active->norm[count + k] = active->norm[i + k];
    }
    count += 2 * open;
  }
  active->count = count;
}

/* What takes the settled terms from the next level to `level`. */
static double shrinkage(const fold *f, int level) {
  return level + 1 < f->levels ? pow(f->radius[level + 1] / f->radius[level], 4)
                               : 1;
}

/* Moves on to the next few levels. */
static void advance(pair_walk *walk) {
  walk->end = walk->first;
  walk->first = max_int(0, walk->end - walk->most_levels);
}

/* Overwrites `out` with the sum for each of the walk's present levels. */
static void sum_levels(context *ctx, pair_walk *walk, double *out) {
  const int d = walk->f->d, count = walk->end - walk->first;
  const ptrdiff_t size = (ptrdiff_t)d * d;
  gram_pass pass = {.d = d,
                    .items = walk->active.count / 2,
                    .source = put_pairs,
                    .data = walk,
                    .sum_count = 2 * count};
  double shrink[MOST_SUMS / 2] = {0};
  for (ptrdiff_t k = 0; k < count; k++) {
    pass.sums[2 * k] = walk->settled + k * size;
    pass.sums[2 * k + 1] = out + (count - 1 - k) * size;
    shrink[k] = shrinkage(walk->f, walk->end - 1 - (int)k);
  }
  OMP(parallel for num_threads(team_size(ctx, 4.0 * count * d * d)) schedule(dynamic, 64))
  for (int j = 0; j < d; j++) {
    const ptrdiff_t at = (ptrdiff_t)j * d;
    set_multiple(j + 1, shrink[0], walk->settled + at, walk->settled + at);
    /* The kernel's tiles go a little below the diagonal. */
    const size_t bytes = min_int(j + LANES, d) * sizeof(double);
    for (ptrdiff_t k = 0; k < count; k++) {
      memset(out + k * size + at, 0, bytes);
      if (k > 0) {
        memset(walk->settled + k * size + at, 0, bytes);
      }
    }
  }
  add_grams(ctx, &pass);
  OMP(parallel for num_threads(team_size(ctx, 4.0 * count * d * d)) schedule(dynamic, 64))
  for (int j = 0; j < d; j++) {
    const ptrdiff_t at = (ptrdiff_t)j * d;
    double *settled = walk->settled + at;
    for (ptrdiff_t k = 0; k < count; k++) {
      if (k > 0) {
        set_multiple(j + 1, shrink[k], settled, settled);
        add_multiple(j + 1, 1, pass.sums[2 * k] + at, settled);
      }
      add_multiple(j + 1, 1, settled, pass.sums[2 * k + 1] + at);
    }
  }
  drop_settled(&walk->active, walk->f->radius[walk->first]);
}

/* Levels that share a radius share their sum. */
void pair_norms(context *ctx, const fold *f, row_list rows, double *norms) {
  double *radius = scratch(ctx, f->levels, sizeof(double));
  fold distinct = {f->d, 0, f->z, radius};
  for (int level = 0; level < f->levels; level++) {
    radius[distinct.levels] = f->radius[level];
    distinct.levels += level == 0 || f->radius[level] != f->radius[level - 1];
  }
  const int d = f->d;
  pair_walk walk = start_walk(ctx, &distinct, rows);
  double *sums = scratch(ctx, (size_t)walk.most_levels * d * d, sizeof(double));
  while (walk.first > 0) {
    advance(&walk);
    sum_levels(ctx, &walk, sums);
    top_eigenvalues(ctx, d, walk.end - walk.first, sums, true,
                    norms + walk.first);
  }
  for (int level = f->levels - 1, at = distinct.levels - 1; level > 0;
       level--) {
    norms[level] = norms[at];
    at -= f->radius[level] != f->radius[level - 1];
  }
}
