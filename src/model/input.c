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

/* Reloads a row whose working coordinates are too large, at length LONGEST. */
static void load_long_row(const selection *from, int index,
                          const coordinates *to, double *z) {
  const int d = from->d;
  const double *x = from->x + from->rows[index] - 1;
  int highest = DBL_MIN_EXP;
  for (int j = 0; j < d; j++) {
    z[j] = x[(ptrdiff_t)j * from->n] / 2 - to->center[j] / 2;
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

/* A strip and one more row, which keeps the threads' strips a page apart. */
static ptrdiff_t strip_room(int d) {
  return ((ptrdiff_t)d * (TALLEST + 1) / 512 + 2) * 512;
}

row_reader new_reader(context *ctx, int d, const coordinates *in) {
  const int team = team_size(ctx, INFINITY);
  return (row_reader){ctx->kernel, *in, reciprocals(ctx, d, in->scale),
                      scratch(ctx, team * strip_room(d), sizeof(double))};
}

const double *load_strip(const row_reader *reader, const selection *from,
                         int first, double *squares) {
  const kernel_set *kernel = reader->kernel;
  const coordinates *to = &reader->in;
  double *strip = reader->strips + team_member() * strip_room(from->d);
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
      to->center, reader->inverse, strip);
  /* There are more columns than streams that the hardware follows. Rows that
     lie close are likely to go on so. */
  const ptrdiff_t span = at[TALLEST - 1];
  if (span < AHEAD && span + AHEAD <= from->n - rows[first]) {
    const double *next = from->x + rows[first] - 1 + AHEAD;
    for (ptrdiff_t j = 0; j < d; j++) {
      for (ptrdiff_t i = 0; i < span; i += 8) {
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
  return strip;
}

void load_rows(const row_reader *reader, const selection *from, int first,
               int end, double *z, double *norm) {
  const ptrdiff_t d = from->d;
  for (; first < end; first += min_int(TALLEST, end - first)) {
    double squares[TALLEST];
    const double *strip = load_strip(reader, from, first, squares);
    for (ptrdiff_t i = 0; i < min_int(TALLEST, end - first); i++) {
      double *row = z + (first + i) * d;
      OMP(simd)
      for (ptrdiff_t j = 0; j < d; j++) {
        row[j] = strip[j * TALLEST + i];
      }
      if (norm != NULL) {
        norm[first + i] = sqrt(squares[i]);
      }
    }
  }
}

double *reciprocals(context *ctx, int count, const double *values) {
  double *inverse = scratch(ctx, count, sizeof(double));
  for (int i = 0; i < count; i++) {
    inverse[i] = 1 / values[i];
  }
  return inverse;
}
