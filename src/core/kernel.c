/* The micro-kernel and its feed for each instruction set, and the choice among
   them. tools/check-kernels.c tests this file without R. */
#include "core/kernel.h"

#include <string.h>

#include "core/feed.h"

const char *const kernel_names[] = {"avx2", "avx512", "neon", "portable", NULL};

/* Four rows at a time, so that the sums fit in 16 two-lane registers. */
static void tile_portable(int depth, const panel *a, const strided *b,
                          double *tile, ptrdiff_t stride) {
  const ptrdiff_t step = b->step, lane = b->lane;
  for (int i = 0; i < a->height; i += 4) {
    double s0[4] = {0}, s1[4] = {0}, s2[4] = {0}, s3[4] = {0};
    for (ptrdiff_t k = 0; k < depth; k++) {
      const double *part = a->values + k * a->step + i,
                   *row = b->values + k * step;
      accumulate4(s0, part, row[0]);
      accumulate4(s1, part, row[lane]);
      accumulate4(s2, part, row[2 * lane]);
      accumulate4(s3, part, row[3 * lane]);
    }
    accumulate4(tile + i, s0, 1);
    accumulate4(tile + i + stride, s1, 1);
    accumulate4(tile + i + 2 * stride, s2, 1);
    accumulate4(tile + i + 3 * stride, s3, 1);
  }
}

static void pack_portable(int d, const term *terms, int first, int end,
                          const batch *to) {
  pack_terms(d, terms, first, end, *to, to->height);
}

static void fill_portable(int width, const row_group *rows,
                          const double *offset, const double *inverse,
                          double *strip) {
  fill_strip(4, width, *rows, offset, inverse, strip);
}

static void squares_portable(int width, const double *strip,
                             const double *weight, double *sums) {
  add_strip_squares(4, width, strip, weight, sums);
}

static const kernel_set portable = {tile_portable, pack_portable, fill_portable,
                                    squares_portable, PANEL};

#if defined(__GNUC__) && defined(__x86_64__)
#define HAVE_AVX2

#include <immintrin.h>

/* GCC on Windows keeps AVX vectors in stack slots that it has not aligned, and
 * moves them as if it had (GCC bug 54412). These have the assembler write the
 * unaligned moves instead, whatever the compiler's version and options. */
#if defined(_WIN32) && !defined(__clang__)
#define UNALIGN(aligned, unaligned)                                            \
  __asm__(".macro " aligned " operands:vararg\n" unaligned " \\operands\n."    \
          "endm")
UNALIGN("vmovapd", "vmovupd");
UNALIGN("vmovaps", "vmovups");
UNALIGN("vmovdqa", "vmovdqu");
UNALIGN("vmovdqa32", "vmovdqu32");
UNALIGN("vmovdqa64", "vmovdqu64");
#endif

#define TARGET_AVX2 __attribute__((target("avx2,fma")))

/* Twelve sums of four lanes and their factors fill the 16 registers. */
enum { AVX2_HEIGHT = 12 };

/* A constant number of `vectors` keeps the sums in registers. */
TARGET_AVX2 ALWAYS_INLINE void block_avx2(ptrdiff_t vectors, int depth, panel a,
                                          strided b, double *tile,
                                          ptrdiff_t stride) {
  __m256d sum[LANES][AVX2_HEIGHT / 4], part[AVX2_HEIGHT / 4];
  UNROLLED for (int j = 0; j < LANES; j++) {
    PREFETCH(tile + j * stride);
    PREFETCH(tile + j * stride + 4 * vectors - 1);
    UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
      sum[j][i] = _mm256_setzero_pd();
    }
  }
  for (ptrdiff_t k = 0; k < depth; k++) {
    UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
      part[i] = _mm256_loadu_pd(a.values + k * a.step + 4 * i);
    }
    UNROLLED for (int j = 0; j < LANES; j++) {
      const __m256d factor = _mm256_set1_pd(b.values[k * b.step + j * b.lane]);
      UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
        sum[j][i] = _mm256_fmadd_pd(part[i], factor, sum[j][i]);
      }
    }
  }
  UNROLLED for (int j = 0; j < LANES; j++) {
    UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
      double *out = tile + j * stride + 4 * i;
      _mm256_storeu_pd(out, _mm256_add_pd(_mm256_loadu_pd(out), sum[j][i]));
    }
  }
}

TARGET_AVX2 static void tile_avx2(int depth, const panel *a, const strided *b,
                                  double *tile, ptrdiff_t stride) {
  for (int i = 0; i < a->height; i += AVX2_HEIGHT) {
    const panel rest = {a->values + i, a->step, a->height - i};
    if (rest.height >= 12) {
      block_avx2(3, depth, rest, *b, tile + i, stride);
    } else if (rest.height == 8) {
      block_avx2(2, depth, rest, *b, tile + i, stride);
    } else {
      block_avx2(1, depth, rest, *b, tile + i, stride);
    }
  }
}

TARGET_AVX2 static void pack_avx2(int d, const term *terms, int first, int end,
                                  const batch *to) {
  if (to->height == AVX2_HEIGHT) {
    pack_terms(d, terms, first, end, *to, AVX2_HEIGHT);
  } else {
    pack_terms(d, terms, first, end, *to, to->height);
  }
}

TARGET_AVX2 static void fill_avx2(int width, const row_group *rows,
                                  const double *offset, const double *inverse,
                                  double *strip) {
  fill_strip(4, width, *rows, offset, inverse, strip);
}

TARGET_AVX2 static void squares_avx2(int width, const double *strip,
                                     const double *weight, double *sums) {
  add_strip_squares(4, width, strip, weight, sums);
}

static const kernel_set avx2 = {tile_avx2, pack_avx2, fill_avx2, squares_avx2,
                                AVX2_HEIGHT};

static bool runs_avx2(void) {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

#if defined(HAVE_AVX2) && !defined(_WIN32)
#define HAVE_AVX512

#include <cpuid.h>

typedef double vector8 __attribute__((vector_size(64), aligned(8), may_alias));

/* This kernel uses generic vectors, so that CLIPCOV_EMULATE_AVX512 can compile
 * it to ordinary instructions and the tests can run it on an AVX2 CPU. */
#ifdef CLIPCOV_EMULATE_AVX512
#define TARGET_AVX512
#define CPU_HAS_AVX512 1
#else
#define TARGET_AVX512 __attribute__((target("avx512f")))
#define CPU_HAS_AVX512 __builtin_cpu_supports("avx512f")
#endif

/* Adds step k of the eight rows from `row` on to their LANES sums. */
TARGET_AVX512 ALWAYS_INLINE void step_avx512(ptrdiff_t k, ptrdiff_t row,
                                             panel a, strided b, vector8 *sum) {
  const vector8 part = *(const vector8 *)(a.values + k * a.step + row);
  UNROLLED for (int j = 0; j < LANES; j++) {
    sum[j] += part * b.values[k * b.step + j * b.lane];
  }
}

TARGET_AVX512 ALWAYS_INLINE void block_avx512(ptrdiff_t vectors, int depth,
                                              panel a, strided b, double *tile,
                                              ptrdiff_t stride) {
  vector8 sum[TALLEST / 8][LANES];
  UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
    UNROLLED for (int j = 0; j < LANES; j++) {
      PREFETCH(tile + j * stride + 8 * i);
      sum[i][j] = (vector8){0};
    }
  }
  for (ptrdiff_t k = 0; k < depth; k++) {
    UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
      step_avx512(k, 8 * i, a, b, sum[i]);
    }
  }
  UNROLLED for (ptrdiff_t i = 0; i < vectors; i++) {
    UNROLLED for (int j = 0; j < LANES; j++) {
      *(vector8 *)(tile + j * stride + 8 * i) += sum[i][j];
    }
  }
}

/* A block of one vector. Even and odd steps have their own sums, to keep eight
 * in flight. */
TARGET_AVX512 ALWAYS_INLINE void thin_block_avx512(int depth, panel a,
                                                   strided b, double *tile,
                                                   ptrdiff_t stride) {
  vector8 even[LANES] = {{0}}, odd[LANES] = {{0}};
  ptrdiff_t k = 0;
  for (; k + 1 < depth; k += 2) {
    step_avx512(k, 0, a, b, even);
    step_avx512(k + 1, 0, a, b, odd);
  }
  if (k < depth) {
    step_avx512(k, 0, a, b, even);
  }
  UNROLLED for (int j = 0; j < LANES; j++) {
    *(vector8 *)(tile + j * stride) += even[j] + odd[j];
  }
}

/* Rows that do not fill whole vectors go to the AVX2 kernel. */
TARGET_AVX512 static void tile_avx512(int depth, const panel *a,
                                      const strided *b, double *tile,
                                      ptrdiff_t stride) {
  if (a->height == 24) {
    block_avx512(3, depth, *a, *b, tile, stride);
  } else if (a->height >= 16) {
    block_avx512(2, depth, *a, *b, tile, stride);
    tile_avx2(depth, &(panel){a->values + 16, a->step, a->height - 16}, b,
              tile + 16, stride);
  } else if (a->height == 8) {
    thin_block_avx512(depth, *a, *b, tile, stride);
  } else {
    tile_avx2(depth, a, b, tile, stride);
  }
}

TARGET_AVX512 static void fill_avx512(int width, const row_group *rows,
                                      const double *offset,
                                      const double *inverse, double *strip) {
  fill_strip(8, width, *rows, offset, inverse, strip);
}

TARGET_AVX512 static void squares_avx512(int width, const double *strip,
                                         const double *weight, double *sums) {
  add_strip_squares(8, width, strip, weight, sums);
}

static const kernel_set avx512 = {tile_avx512, pack_avx2, fill_avx512,
                                  squares_avx512, TALLEST};

static bool runs_avx512(void) {
  return runs_avx2() && CPU_HAS_AVX512;
}

/* Whether this is an EPYC with Zen 5 cores (family 1Ah, models 00h to 0Fh), the
 * one processor on which AVX-512 was measured to beat AVX2. It lost on an Ice
 * Lake Xeon. The answer is kept, as CPUID is slow in a virtual machine. */
static bool gains_from_avx512(void) {
  enum { FAMILY_AND_MODEL_RANGE = 0x0fff0f00, ZEN5_EPYC = 0x00b00f00 };
  static unsigned signature;
  if (signature == 0) {
    unsigned ebx, ecx, edx;
    __get_cpuid(1, &signature, &ebx, &ecx, &edx);
  }
  return __builtin_cpu_is("amd") &&
         (signature & FAMILY_AND_MODEL_RANGE) == ZEN5_EPYC;
}
#endif

#if defined(__GNUC__) && defined(__aarch64__) && defined(__ARM_NEON)
#define HAVE_NEON

#include <arm_neon.h>

/* The sums of four rows of a tile, two rows to a register. */
typedef struct {
  float64x2_t upper[LANES], lower[LANES];
} sums_neon;

/* Adds the products of four entries of a and one step of b to their sums. */
ALWAYS_INLINE void step_neon(const double *part, const double *row,
                             ptrdiff_t lane, sums_neon *sums) {
  const float64x2_t upper = vld1q_f64(part), lower = vld1q_f64(part + 2);
  UNROLLED for (int j = 0; j < LANES; j++) {
    const float64x2_t factor = vdupq_n_f64(row[j * lane]);
    sums->upper[j] = vfmaq_f64(sums->upper[j], upper, factor);
    sums->lower[j] = vfmaq_f64(sums->lower[j], lower, factor);
  }
}

ALWAYS_INLINE void add_sums_neon(const sums_neon *sums, double *tile,
                                 ptrdiff_t stride) {
  UNROLLED for (int j = 0; j < LANES; j++) {
    double *out = tile + j * stride;
    vst1q_f64(out, vaddq_f64(vld1q_f64(out), sums->upper[j]));
    vst1q_f64(out + 2, vaddq_f64(vld1q_f64(out + 2), sums->lower[j]));
  }
}

/* Eight rows at a time: 16 sums keep four pipes busy through a latency of four
 * cycles, and with their factors take 24 of the 32 registers. At twelve rows
 * GCC spills sums to the stack. */
static void tile_neon(int depth, const panel *a, const strided *b, double *tile,
                      ptrdiff_t stride) {
  static const sums_neon zero;
  const ptrdiff_t a_step = a->step, b_step = b->step, lane = b->lane;
  int i = 0;
  for (; i + 8 <= a->height; i += 8) {
    sums_neon first = zero, second = zero;
    for (ptrdiff_t k = 0; k < depth; k++) {
      const double *part = a->values + i + k * a_step,
                   *row = b->values + k * b_step;
      step_neon(part, row, lane, &first);
      step_neon(part + 4, row, lane, &second);
    }
    add_sums_neon(&first, tile + i, stride);
    add_sums_neon(&second, tile + i + 4, stride);
  }
  if (i < a->height) {
    sums_neon last = zero;
    for (ptrdiff_t k = 0; k < depth; k++) {
      step_neon(a->values + i + k * a_step, b->values + k * b_step, lane,
                &last);
    }
    add_sums_neon(&last, tile + i, stride);
  }
}

/* Every arm64 processor runs it. */
static const kernel_set neon = {tile_neon, pack_portable, fill_portable,
                                squares_portable, PANEL};
#endif

const kernel_set *find_kernel(const char *name) {
  const bool automatic = strcmp(name, "auto") == 0;
#ifdef HAVE_AVX512
  if (runs_avx512() &&
      (automatic ? gains_from_avx512() : strcmp(name, "avx512") == 0)) {
    return &avx512;
  }
#endif
#ifdef HAVE_AVX2
  if (runs_avx2() && (automatic || strcmp(name, "avx2") == 0)) {
    return &avx2;
  }
#endif
#ifdef HAVE_NEON
  if (automatic || strcmp(name, "neon") == 0) {
    return &neon;
  }
#endif
  return automatic || strcmp(name, "portable") == 0 ? &portable : NULL;
}
