#include "kernel.h"

#include <string.h>

#include "vector.h"

const char *const kernel_names[] = {"avx512", "avx2", "portable", NULL};

/* Half a tile at a time, so that the sums fit in 16 two-lane registers. */
static void tile_portable(int depth, const double *panel, const strided *b,
                          double *tile, ptrdiff_t stride) {
  const ptrdiff_t step = b->step, lane = b->lane;
  for (int half = 0; half < PANEL; half += 4) {
    double s0[4] = {0}, s1[4] = {0}, s2[4] = {0}, s3[4] = {0};
    for (ptrdiff_t k = 0; k < depth; k++) {
      const double *a = panel + k * PANEL + half, *row = b->values + k * step;
      accumulate4(s0, a, row[0]);
      accumulate4(s1, a, row[lane]);
      accumulate4(s2, a, row[2 * lane]);
      accumulate4(s3, a, row[3 * lane]);
    }
    accumulate4(tile + half, s0, 1);
    accumulate4(tile + half + stride, s1, 1);
    accumulate4(tile + half + 2 * stride, s2, 1);
    accumulate4(tile + half + 3 * stride, s3, 1);
  }
}

ALWAYS_INLINE void combine4(const term *t, ptrdiff_t j, double *restrict out) {
  const double *a = t->a + j, *b = t->b + j, alpha = t->alpha, beta = t->beta;
  OMP(simd)
  for (int i = 0; i < 4; i++) {
    out[i] = alpha * a[i] + beta * b[i];
  }
}

/* Compiled once for each instruction set that inlines it. */
ALWAYS_INLINE void pack_terms(int d, const term *terms, int first, int end,
                              batch to) {
  for (int i = first; i < end; i++) {
    const term t = terms[i];
    double *out = to.values + i * to.term_step;
    ptrdiff_t j = 0;
    for (; j + PANEL <= d; j += PANEL, out += to.panel_step) {
      combine4(&t, j, out);
      combine4(&t, j + 4, out + 4);
    }
    if (j + 4 <= d) {
      combine4(&t, j, out);
      j += 4;
      out += 4;
    }
    for (; j < d; j++) {
      *out++ = t.alpha * t.a[j] + t.beta * t.b[j];
    }
  }
}

static void pack_portable(int d, const term *terms, int first, int end,
                          const batch *to) {
  pack_terms(d, terms, first, end, *to);
}

/* Not on Windows, where GCC misaligns AVX spills (GCC bug 54412). */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAVE_AVX_KERNELS

#include <immintrin.h>

__attribute__((target("avx2,fma"))) static void
tile_avx2(int depth, const double *panel, const strided *b, double *tile,
          ptrdiff_t stride) {
  const ptrdiff_t step = b->step, lane = b->lane;
  __m256d top[LANES], bottom[LANES];
#pragma GCC unroll 4
  for (int j = 0; j < LANES; j++) {
    __builtin_prefetch(tile + j * stride + PANEL - 1);
    top[j] = bottom[j] = _mm256_setzero_pd();
  }
  for (ptrdiff_t k = 0; k < depth; k++) {
    const __m256d upper = _mm256_loadu_pd(panel + k * PANEL);
    const __m256d lower = _mm256_loadu_pd(panel + k * PANEL + 4);
#pragma GCC unroll 4
    for (int j = 0; j < LANES; j++) {
      const __m256d factor = _mm256_set1_pd(b->values[k * step + j * lane]);
      top[j] = _mm256_fmadd_pd(upper, factor, top[j]);
      bottom[j] = _mm256_fmadd_pd(lower, factor, bottom[j]);
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < LANES; j++) {
    double *column = tile + j * stride;
    _mm256_storeu_pd(column, _mm256_add_pd(_mm256_loadu_pd(column), top[j]));
    _mm256_storeu_pd(column + 4,
                     _mm256_add_pd(_mm256_loadu_pd(column + 4), bottom[j]));
  }
}

__attribute__((target("avx2,fma"))) static void
pack_avx2(int d, const term *terms, int first, int end, const batch *to) {
  pack_terms(d, terms, first, end, *to);
}

typedef double vector8 __attribute__((vector_size(64), aligned(8), may_alias));

/* This kernel uses generic vectors, so that CLIPCOV_EMULATE_AVX512 can compile
 * it to ordinary instructions and the tests can run it on any CPU. */
#ifdef CLIPCOV_EMULATE_AVX512
#define TARGET_AVX512
#define CPU_HAS_AVX512 1
#else
#define TARGET_AVX512 __attribute__((target("avx512f")))
#define CPU_HAS_AVX512 __builtin_cpu_supports("avx512f")
#endif

/* Even and odd steps have their own sums, to keep eight in flight. */
TARGET_AVX512 static void tile_avx512(int depth, const double *panel,
                                      const strided *b, double *tile,
                                      ptrdiff_t stride) {
  const ptrdiff_t step = b->step, lane = b->lane;
  const vector8 *a = (const vector8 *)panel;
  vector8 even[LANES] = {{0}}, odd[LANES] = {{0}};
  ptrdiff_t k = 0;
  for (; k + 1 < depth; k += 2) {
#pragma GCC unroll 4
    for (int j = 0; j < LANES; j++) {
      even[j] += a[k] * b->values[k * step + j * lane];
      odd[j] += a[k + 1] * b->values[(k + 1) * step + j * lane];
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < LANES; j++) {
    if (k < depth) {
      even[j] += a[k] * b->values[k * step + j * lane];
    }
    *(vector8 *)(tile + j * stride) += even[j] + odd[j];
  }
}
#endif

kernel_pair find_kernel(const char *name) {
#ifdef HAVE_AVX_KERNELS
  const bool avx2 =
      __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (strcmp(name, "avx512") == 0 && CPU_HAS_AVX512) {
    return (kernel_pair){tile_avx512, avx2 ? pack_avx2 : pack_portable};
  }
  if (strcmp(name, "avx2") == 0 && avx2) {
    return (kernel_pair){tile_avx2, pack_avx2};
  }
#endif
  return strcmp(name, "portable") == 0
             ? (kernel_pair){tile_portable, pack_portable}
             : (kernel_pair){NULL, NULL};
}
