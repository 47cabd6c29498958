/* Loops over short vectors. They stand in for level-1 BLAS, which may not be
   called from a parallel region. */
#ifndef CLIPCOV_VECTOR_H
#define CLIPCOV_VECTOR_H

#include "core/context.h"

#ifdef __GNUC__
#define ALWAYS_INLINE __attribute__((always_inline)) static inline
#define UNROLLED _Pragma("GCC unroll 6")
#define PREFETCH(address) __builtin_prefetch(address)
#define ALIGNED __attribute__((aligned(64)))
#else
#define ALWAYS_INLINE static inline
#define UNROLLED
#define PREFETCH(address) (void)(address)
#define ALIGNED
#endif

/* Asks for a vector's first cache lines. The hardware follows with the rest.
 * Unless it is inlined at once, GCC drops the call as having no effect. */
ALWAYS_INLINE void prefetch_vector(int length, const double *values) {
  const int wanted = length < 128 ? length : 128;
  for (int i = 0; i < wanted; i += 8) {
    PREFETCH(values + i);
  }
  PREFETCH(values + wanted - 1);
}

static inline int min_int(int a, int b) {
  return a < b ? a : b;
}

static inline int max_int(int a, int b) {
  return a > b ? a : b;
}

/* Unlike fmin() and fmax(), these compile to one instruction. */
static inline double lesser(double a, double b) {
  return a < b ? a : b;
}

static inline double greater(double a, double b) {
  return a > b ? a : b;
}

static inline int ceiling_ratio(int count, int step) {
  return count / step + (count % step != 0);
}

/* Where part `index` of `count` items starts, if they form `parts` parts. */
static inline int part_start(int count, int parts, int index) {
  return (int)((long long)count * index / max_int(parts, 1));
}

/* The loops take four entries at a time, and load before they store, which
 * compilers turn into vector instructions at their default settings. */
static inline void accumulate4(double *sum, const double *a, double factor) {
  const double s0 = sum[0] + a[0] * factor, s1 = sum[1] + a[1] * factor;
  const double s2 = sum[2] + a[2] * factor, s3 = sum[3] + a[3] * factor;
  sum[0] = s0;
  sum[1] = s1;
  sum[2] = s2;
  sum[3] = s3;
}

static inline void products4(double *restrict sum, const double *a,
                             const double *b) {
  sum[0] += a[0] * b[0];
  sum[1] += a[1] * b[1];
  sum[2] += a[2] * b[2];
  sum[3] += a[3] * b[3];
}

static inline double dot(int length, const double *a, const double *b) {
  double sum[4] = {0, 0, 0, 0}, rest = 0;
  ptrdiff_t i = 0;
  for (; i + 4 <= length; i += 4) {
    products4(sum, a + i, b + i);
  }
  for (; i < length; i++) {
    rest += a[i] * b[i];
  }
  return (sum[0] + sum[2]) + (sum[1] + sum[3]) + rest;
}

/* y += factor * x */
static inline void add_multiple(int length, double factor,
                                const double *restrict x, double *restrict y) {
  ptrdiff_t i = 0;
  for (; i + 4 <= length; i += 4) {
    accumulate4(y + i, x + i, factor);
  }
  for (; i < length; i++) {
    y[i] += factor * x[i];
  }
}

/* Adds to `sum` the `count` rows of `z`, each times its weight, and returns the
   total weight. Four rows share each load and store of the sum. */
static inline double add_rows(int length, int count, const double *z,
                              const double *weight, double *restrict sum) {
  double total = 0;
  ptrdiff_t i = 0;
  for (; i + 4 <= count; i += 4) {
    const double *a = z + i * length, *b = a + length, *c = b + length,
                 *d = c + length;
    const double wa = weight[i], wb = weight[i + 1], wc = weight[i + 2],
                 wd = weight[i + 3];
    OMP(simd)
    for (int j = 0; j < length; j++) {
      sum[j] += (wa * a[j] + wb * b[j]) + (wc * c[j] + wd * d[j]);
    }
    total += (wa + wb) + (wc + wd);
  }
  for (; i < count; i++) {
    add_multiple(length, weight[i], z + i * length, sum);
    total += weight[i];
  }
  return total;
}

/* y = factor * x; the two may be the same vector. */
static inline void set_multiple(int length, double factor, const double *x,
                                double *y) {
  OMP(simd)
  for (int i = 0; i < length; i++) {
    y[i] = factor * x[i];
  }
}

#endif
