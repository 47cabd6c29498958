/* Turns each split's sums into the paper's terms, and pools them. */
#include "sums/path.h"

#include <float.h>
#include <math.h>

#include "core/order.h"
#include "core/vector.h"

/* Unlike greater(), it keeps a NaN, which must never pass for a bound. */
static double larger_bound(double a, double b) {
  return isnan(a) ? a : greater(a, b);
}

static double even(double n) {
  return 2 * floor(n / 2);
}

/* Wang and Ramdas's radius D for `n` rows and a paired variance proxy of norm
   `variance`. The paper spends half of delta on the envelope, over two sides of
   each level of each split. An odd last row, which has no pair, can move the
   mean by 1 / n.
 */
static double bernstein_radius(double variance, double n, int d, double delta,
                               int options) {
  if (n < 2) {
    return 1;
  }
  const double m = even(n), log_alpha = log(delta) - log(4.0 * options);
  const double first = log(m * d / (m - 1)) - log_alpha;
  const double second = log(2 * m * d) - log_alpha;
  const double paired = first / (3 * m) + sqrt(2 * variance * first / m) +
                        (sqrt(5.0 / 3) + 1) * sqrt(first * second) / m;
  return (m * paired + n - m) / n;
}

/* The paper's, from pairs, or else that of rows which spread evenly over the
   split's `rank` directions. */
static double variance_norm(const split_sums *s, int level, int levels) {
  if (s->pairs != NULL) {
    return greater(s->pairs[level], 0) / greater(even(s->kept), 1);
  }
  const double first = s->powers[level] / greater(s->mass, DBL_MIN);
  const double second = s->powers[level + levels] / greater(s->mass, DBL_MIN);
  return greater(second - first * first / s->rank, 0) / s->rank;
}

/* `means` has room for the blocks. */
static double median_of_means(const split_sums *s, ptrdiff_t level,
                              double *means) {
  int filled = 0;
  for (int b = 0; b < s->blocks; b++) {
    if (s->block_sizes[b] > 0) {
      means[filled++] = s->tails[b + level * s->blocks] / s->block_sizes[b];
    }
  }
  return midpoint(means, filled);
}

void trace_path(context *ctx, int count, const split_sums *splits, int d,
                double delta, const split_paths *paths, path_levels *levels) {
  double mass = 0, kept = 0;
  for (int k = 0; k < count; k++) {
    kept += splits[k].kept;
    mass += splits[k].mass;
  }
  for (int k = 0, at = 0; k < count; k++) {
    const split_sums *s = splits + k;
    const double share = s->kept / kept;
    double *means = scratch(ctx, s->blocks, sizeof(double));
    for (int level = 0; level < levels->count; level++, at++) {
      const double radius = paths->radius[at] = s->radius[level] * s->length;
      paths->variance_norm[at] = variance_norm(s, level, levels->count);
      paths->bias[at] =
          median_of_means(s, level, means) * (s->length * s->length);
      paths->envelope[at] = radius * radius *
                            bernstein_radius(paths->variance_norm[at], s->kept,
                                             d, delta, count * levels->count);
      levels->radius[level] += share * radius;
      levels->envelope_raw[level] += share * paths->envelope[at];
      levels->bias[level] += share * paths->bias[at];
      levels->trace[level] += radius * radius * s->powers[level] / mass;
    }
  }
  double largest = 0;
  for (int level = levels->count - 1; level >= 0; level--) {
    largest = levels->envelope[level] =
        larger_bound(largest, levels->envelope_raw[level]);
  }
}

double paper_envelope(const envelope_parts *parts, int d, double delta) {
  double total = 0, largest = 0;
  for (int k = 0; k < parts->splits; k++) {
    total += parts->kept[k];
  }
  for (int level = 0; level < parts->levels; level++) {
    double pooled = 0;
    for (int k = 0, at = level; k < parts->splits; k++, at += parts->levels) {
      const double n = parts->kept[k];
      const double radius =
          bernstein_radius(parts->variance[at], n, d, delta, parts->options);
      pooled += parts->squares[at] * (n / total * radius);
    }
    largest = larger_bound(largest, pooled);
  }
  return largest;
}
