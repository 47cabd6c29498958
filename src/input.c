#include "input.h"

#include <R_ext/Random.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "vector.h"

static const double LONGEST = 1e60;

bool all_finite(const context *ctx, size_t count, const double *values) {
  (void)ctx;
  double zero = 0;
  OMP(parallel for simd num_threads(team_size(ctx, (double)count)) reduction(+ : zero))
  for (size_t i = 0; i < count; i++) {
    zero += values[i] * 0;
  }
  return zero == 0;
}

uint64_t fingerprint(size_t count, const double *values) {
  uint64_t state = count;
  for (size_t i = 0; i < count; i++) {
    uint64_t bits = 0;
    memcpy(&bits, values + i, sizeof bits);
    state = (state ^ bits) * UINT64_C(0x9E3779B97F4A7C15);
    state ^= state >> 32;
  }
  return state;
}

void shuffle(int n, int *order) {
  GetRNGstate();
  for (int i = 0; i < n; i++) {
    /* One uniform is several times faster than R_unif_index(), and resolves
       this many places evenly enough. */
    const int place =
        (int)(i < 1 << 22 ? unif_rand() * (i + 1) : R_unif_index(i + 1));
    order[i] = place < i ? order[place] : 0;
    order[place] = i + 1;
  }
  PutRNGstate();
}

void gather_rows(const selection *from, int first, int count, double *out) {
  const int *rows = from->rows + first;
  const ptrdiff_t d = from->d;
  for (ptrdiff_t j = 0; j < d; j++) {
    const double *column = from->x + j * from->n;
    const double *ahead = j + 2 < d ? column + (ptrdiff_t)2 * from->n : column;
    for (int i = 0; i < count; i++) {
      PREFETCH(ahead + rows[i] - 1);
      out[i * d + j] = column[rows[i] - 1];
    }
  }
}

/* Reloads a row whose working coordinates are too large, at length LONGEST. */
static void load_long_row(const selection *from, int index, const frame *to,
                          double *z) {
  const int d = from->d;
  gather_rows(from, index, 1, z);
  int highest = DBL_MIN_EXP;
  for (int j = 0; j < d; j++) {
    z[j] = z[j] / 2 - to->center[j] / 2;
    if (z[j] != 0) {
      highest = max_int(highest, ilogb(z[j]) - ilogb(to->scale[j]));
    }
  }
  for (int j = 0; j < d; j++) {
    const int power = ilogb(to->scale[j]);
    z[j] = ldexp(z[j], -highest - power) / ldexp(to->scale[j], -power);
  }
  set_multiple(d, LONGEST / sqrt(dot(d, z, z)), z, z);
}

void load_rows(const selection *from, int first, int count, const frame *to,
               const double *inverse, double *z, double *norm) {
  const int d = from->d;
  const double *center = to->center;
  gather_rows(from, first, count, z);
  for (int i = 0; i < count; i++, z += d) {
    OMP(simd)
    for (int j = 0; j < d; j++) {
      z[j] = (z[j] - center[j]) * inverse[j];
    }
    norm[i] = sqrt(dot(d, z, z));
    if (norm[i] > LONGEST) {
      load_long_row(from, first + i, to, z);
      norm[i] = LONGEST;
    }
  }
}

int rows_per_load(int d) {
  return LANES * max_int(4, min_int(32, 4096 / d));
}

double *reciprocals(context *ctx, int count, const double *values) {
  double *inverse = scratch(ctx, count, sizeof(double));
  for (int i = 0; i < count; i++) {
    inverse[i] = 1 / values[i];
  }
  return inverse;
}
