#include "path.h"

#include <math.h>
#include <string.h>

#include "eigen.h"
#include "gram.h"
#include "vector.h"

enum { MOST_PENDING = 4, AHEAD = 16 };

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

/* With unit vectors u and v at angle t, (p uu' - q vv')^2 is the sum of the
   outer products of p u - q cos(t) v and of q sin(t) v. Giving the first to the
   longer row of a pair and the second to the shorter, each row owns one term,
   which changes only by a factor between levels that do not clip that row. So a
   walk from the smallest radius to the largest adds each term to `settled`
   once, and redoes only those of the rows still clipped: two Gram products in
   all on the dyadic grid. */
typedef struct {
  int row, partner; /* `partner` is `row` itself for the shorter of a pair */
  double angle;     /* the cosine for the longer, the sine for the shorter */
} owned_term;

typedef struct {
  owned_term *terms; /* by the first level that clips their row */
  int *start;        /* where each such level's terms start */
  double *settled;
} pair_walk;

typedef struct {
  const judged_rows *rows;
  const owned_term *terms;
  int count;
  double radius;
} term_range;

/* What takes a row to p u: the norm p of its clipped outer product over the
 * squared radius, divided by its length. */
static double term_factor(double norm, double radius) {
  const double longer = greater(norm, radius);
  return norm / (longer * longer);
}

static void make_pair_terms(const void *data, int first, int count, term *out) {
  const term_range *range = data;
  const judged_rows *rows = range->rows;
  const ptrdiff_t d = rows->d;
  for (int i = first; i < first + count; i++) {
    const owned_term *own = range->terms + i;
    const owned_term *ahead =
        range->terms + min_int(i + AHEAD, range->count - 1);
    PREFETCH(rows->norm + ahead->row);
    const double *a = rows->z + own->row * d, *b = rows->z + own->partner * d;
    const double p = term_factor(rows->norm[own->row], range->radius);
    const double q = term_factor(rows->norm[own->partner], range->radius);
    const bool longer = a != b;
    *out++ = (term){a, b, longer * p, (1 - 2 * longer) * q * own->angle};
  }
}

static void add_terms(context *ctx, const term_range *range, double *sum) {
  const term_list terms = {range->rows->d, range->count, make_pair_terms, range,
                           NULL};
  add_gram(ctx, &terms, sum);
}

/* Sets the angles of a pair's two terms. */
static void measure_pair(const judged_rows *rows, owned_term *longer,
                         owned_term *shorter) {
  const double *a = rows->z + (ptrdiff_t)longer->row * rows->d;
  const double *b = rows->z + (ptrdiff_t)shorter->row * rows->d;
  const double norm_a = rows->norm[longer->row],
               norm_b = rows->norm[shorter->row];
  const double cosine = norm_b > 0 ? dot(rows->d, a, b) / (norm_a * norm_b) : 0;
  double square = 1 - cosine * cosine;
  if (square < 1e-3) { /* it has cancelled, so use the residual */
    square = 0;
    for (int j = 0; j < rows->d; j++) {
      const double residual = b[j] / norm_b - cosine * a[j] / norm_a;
      square += residual * residual;
    }
  }
  longer->angle = cosine;
  shorter->angle = sqrt(square);
}

static pair_walk start_walk(context *ctx, const fold *f) {
  const int count = f->kept_count - f->kept_count % 2;
  const pair_walk walk = {scratch(ctx, count, sizeof(owned_term)),
                          scratch(ctx, f->levels + 3, sizeof(int)),
                          scratch_zeros(ctx, (size_t)f->rows.d * f->rows.d)};
  const scratch_block *mark = ctx->scratch;
  int *slot = scratch(ctx, count, sizeof(int));
  OMP(parallel for num_threads(team_size(ctx, 10.0 * count)))
  for (int i = 0; i < count; i++) {
    slot[i] = first_clipped(f, f->rows.norm[f->kept[i]]);
  }
  memset(walk.start, 0, (f->levels + 3) * sizeof(int));
  for (int i = 0; i < count; i++) {
    walk.start[slot[i] + 2]++;
  }
  for (int l = 1; l < f->levels + 3; l++) {
    walk.start[l] += walk.start[l - 1];
  }
  for (int i = 0; i < count; i++) {
    slot[i] = walk.start[slot[i] + 1]++;
  }
  OMP(parallel for num_threads(team_size(ctx, 2.0 * count * f->rows.d)))
  for (int i = 0; i < count; i += 2) {
    const int swap = f->rows.norm[f->kept[i]] < f->rows.norm[f->kept[i + 1]];
    const int a = i + swap, b = i + 1 - swap;
    walk.terms[slot[a]] = (owned_term){f->kept[a], f->kept[b], 0};
    walk.terms[slot[b]] = (owned_term){f->kept[b], f->kept[b], 0};
    measure_pair(&f->rows, walk.terms + slot[a], walk.terms + slot[b]);
  }
  release_scratch(ctx, mark);
  return walk;
}

/* Overwrites `sum` with one level's sum. Levels must come last to first. */
static void walk_to(context *ctx, const fold *f, const pair_walk *walk,
                    int level, double *sum) {
  const int d = f->rows.d, clipped = walk->start[level + 1];
  const double radius = f->radius[level];
  if (level + 1 < f->levels) {
    const double shrink = pow(f->radius[level + 1] / radius, 4);
    for (int j = 0; j < d; j++) {
      double *column = walk->settled + (ptrdiff_t)j * d;
      set_multiple(j + 1, shrink, column, column);
    }
  }
  const term_range freed = {&f->rows, walk->terms + clipped,
                            walk->start[level + 2] - clipped, radius};
  add_terms(ctx, &freed, walk->settled);
  memcpy(sum, walk->settled, sizeof(double) * d * d);
  add_terms(ctx, &(term_range){&f->rows, walk->terms, clipped, radius}, sum);
}

void pair_norms(context *ctx, const fold *f, double *norms) {
  const int d = f->rows.d;
  const ptrdiff_t size = (ptrdiff_t)d * d;
  const int room = min_int(MOST_PENDING, team_size(ctx, 200.0 * d * d));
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
  const double p = term_factor(norm, radius);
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
