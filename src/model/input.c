/* Reads rows out of a matrix, into working coordinates. */
#include "model/input.h"

#include <R_ext/Random.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/vector.h"

/* Zero times a value is zero only if the value is finite. */
bool all_finite(const context *ctx, size_t count, const double *values) {
  enum { BLOCK = 256 };
  const double zeros[BLOCK] = {0};
  double sum = 0;
  (void)ctx;
  OMP(parallel for num_threads(team_size(ctx, (double)count)) reduction(+ : sum))
  for (size_t i = 0; i < count; i += BLOCK) {
    sum += dot(count - i < BLOCK ? (int)(count - i) : BLOCK, values + i, zeros);
  }
  return sum == 0;
}

uint64_t checksum(size_t count, const double *values) {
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
  enum { BATCH = 64 };
  int place[BATCH];
  GetRNGstate();
  for (ptrdiff_t first = 0; first < n; first += BATCH) {
    const int count = min_int(BATCH, n - (int)first);
    for (int i = 0; i < count; i++) {
      /* One uniform is several times faster than R_unif_index(), and resolves
       * this many places evenly enough. */
      const double places = (double)(first + i + 1);
      place[i] =
          (int)(first < 1 << 22 ? unif_rand() * places : R_unif_index(places));
      PREFETCH(order + place[i]);
    }
    for (int i = 0; i < count; i++) {
      const int at = (int)first + i;
      order[at] = place[i] < at ? order[place[i]] : 0;
      order[place[i]] = at + 1;
    }
  }
  PutRNGstate();
}

void gather_rows(const selection *from, int first, int count, double *out) {
  const int *rows = from->rows + first;
  const ptrdiff_t n = from->n, d = from->d;
  ptrdiff_t j = 0;
  for (; j + 4 <= d; j += 4) {
    const ptrdiff_t ahead = j + 8 <= d ? 4 * n : 0;
    for (ptrdiff_t i = 0; i < count; i++) {
      const double *x = from->x + j * n + rows[i] - 1;
      double *z = out + i * d + j;
      PREFETCH(x + ahead + (i & 3) * n);
      z[0] = x[0];
      z[1] = x[n];
      z[2] = x[2 * n];
      z[3] = x[3 * n];
    }
  }
  for (; j < d; j++) {
    for (ptrdiff_t i = 0; i < count; i++) {
      out[i * d + j] = from->x[j * n + rows[i] - 1];
    }
  }
}

/* Reloads a row whose working coordinates are too large, at length LONGEST. */
static void load_long_row(const selection *from, int index,
                          const coordinates *to, double *z) {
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

void load_rows(const selection *from, int first, int count,
               const coordinates *to, const double *inverse,
               const loaded_rows *out) {
  const int d = from->d;
  double *z = out->z, *norm = out->norm;
  gather_rows(from, first, count, out->room);
  for (ptrdiff_t i = 0; i < count; i++) {
    norm[i] = standardise(d, out->room + i * d, to->center, inverse, z + i * d);
  }
  for (int i = 0; i < count; i++) {
    norm[i] = sqrt(norm[i]);
    if (norm[i] > LONGEST) {
      load_long_row(from, first + i, to, z + (ptrdiff_t)i * d);
      norm[i] = LONGEST;
    }
  }
}

void load_strip(const kernel_set *kernel, const selection *from, int first,
                const coordinates *to, const double *inverse, double *strip,
                double *squares) {
  enum { AHEAD = 2 * TALLEST };
  const int d = from->d, last = from->count - 1;
  const int *rows = from->rows;
  ptrdiff_t at[TALLEST];
  bool consecutive = true;
  for (int i = 0; i < TALLEST; i++) {
    at[i] = rows[first + min_int(i, last - first)] - rows[first];
    consecutive &= at[i] == i;
  }
  kernel->fill(
      d,
      &(row_group){from->x + rows[first] - 1, consecutive ? NULL : at, from->n},
      to->center, inverse, strip);
  /* There are more columns than streams that the hardware follows. */
  if (last - first >= AHEAD + TALLEST) {
    const double *next = from->x + rows[first + AHEAD] - 1;
    const int span = min_int(TALLEST, from->n - rows[first + AHEAD] + 1);
    for (ptrdiff_t j = 0; j < d; j++) {
      for (int i = 0; i < span; i += 8) {
        PREFETCH(next + j * from->n + i);
      }
    }
  }
  memset(squares, 0, TALLEST * sizeof(double));
  kernel->add_squares(d, strip, NULL, squares);
  for (int i = 0; i < TALLEST; i++) {
    if (squares[i] > LONGEST * LONGEST) {
      double *z = strip + (ptrdiff_t)d * TALLEST;
      load_long_row(from, first + min_int(i, last - first), to, z);
      for (ptrdiff_t j = 0; j < d; j++) {
        strip[j * TALLEST + i] = z[j];
      }
      squares[i] = LONGEST * LONGEST;
    }
  }
}

int rows_per_load(int d) {
  return max_int(32, min_int(MOST_LOADED, 16384 / d));
}

double *reciprocals(context *ctx, int count, const double *values) {
  double *inverse = scratch(ctx, count, sizeof(double));
  for (int i = 0; i < count; i++) {
    inverse[i] = 1 / values[i];
  }
  return inverse;
}
