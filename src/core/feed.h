/* The loops that feed and empty the micro-kernel. kernel.c compiles them once
   for each instruction set. */
#ifndef CLIPCOV_FEED_H
#define CLIPCOV_FEED_H

#include "core/vector.h"

/* Given the hint, clang unrolls before inlining has made the counts constant,
 * and leaves the sums in memory. Without it, it unrolls afterwards. */
#ifdef __clang__
#undef UNROLLED
#define UNROLLED
#endif

ALWAYS_INLINE void combine4(const term *t, ptrdiff_t j, double *restrict out) {
  const double *a = t->a + j, *b = t->b + j, alpha = t->alpha, beta = t->beta;
  OMP(simd)
  for (int i = 0; i < 4; i++) {
    out[i] = alpha * a[i] + beta * b[i];
  }
}

/* Compiled once for each constant height too. */
ALWAYS_INLINE void pack_terms(ptrdiff_t d, const term *terms, int first,
                              int end, batch to, ptrdiff_t height) {
  for (ptrdiff_t i = first; i < end; i++) {
    const term t = terms[i];
    double *out = to.values + i * height;
    ptrdiff_t j = 0;
    for (; j + height <= d; j += height, out += to.panel_step) {
      UNROLLED for (ptrdiff_t row = 0; row < height; row += 4) {
        combine4(&t, j + row, out + row);
      }
    }
    for (; j + 4 <= d; j += 4, out += 4) {
      combine4(&t, j, out);
    }
    for (; j < d; j++) {
      *out++ = t.alpha * t.a[j] + t.beta * t.b[j];
    }
  }
}

ALWAYS_INLINE void standardise(int count, const double *x, double offset,
                               double inverse, double *restrict out) {
  OMP(simd)
  for (int i = 0; i < count; i++) {
    out[i] = (x[i] - offset) * inverse;
  }
}

/* These two take the rows a `vector` of so many lanes at a time. */
ALWAYS_INLINE void fill_strip(int vector, ptrdiff_t width, row_group rows,
                              const double *offset, const double *inverse,
                              double *restrict strip) {
  if (rows.at == NULL) {
    for (ptrdiff_t j = 0; j < width; j++) {
      UNROLLED for (ptrdiff_t i = 0; i < TALLEST; i += vector) {
        standardise(vector, rows.values + j * rows.step + i, offset[j],
                    inverse[j], strip + j * TALLEST + i);
      }
    }
    return;
  }
  for (ptrdiff_t i = 0; i < TALLEST; i += 4) {
    const double *a = rows.values + rows.at[i],
                 *b = rows.values + rows.at[i + 1];
    const double *c = rows.values + rows.at[i + 2],
                 *d = rows.values + rows.at[i + 3];
    for (ptrdiff_t j = 0, at = 0; j < width; j++, at += rows.step) {
      const double x[4] = {a[at], b[at], c[at], d[at]};
      standardise(4, x, offset[j], inverse[j], strip + j * TALLEST + i);
    }
  }
}

ALWAYS_INLINE void add_strip_squares(int vector, ptrdiff_t width,
                                     const double *strip, const double *weight,
                                     double *sums) {
  double own[TALLEST] = {0};
  for (ptrdiff_t j = 0; j < width; j++, strip += TALLEST) {
    const double factor = weight == NULL ? 1 : weight[j];
    UNROLLED for (ptrdiff_t i = 0; i < TALLEST; i += vector) {
      OMP(simd)
      for (ptrdiff_t k = i; k < i + vector; k++) {
        own[k] += factor * strip[k] * strip[k];
      }
    }
  }
  OMP(simd)
  for (int i = 0; i < TALLEST; i++) {
    sums[i] += own[i];
  }
}

#endif
