/* The path's sums that need the rows' norms alone. Each level looks only at the
   rows that the next heavier one clipped. */
#include "sums/tails.h"

#include <string.h>

#include "core/vector.h"
#include "sums/weights.h"

enum { PIECE = 1024 }; /* norms sifted at a time, on the stack */

int copy_kept(int count, const double *norm, const int *kept, double *out) {
  int found = 0;
  for (int i = 0; i < count; i++) {
    out[found] = norm[i];
    found += kept[i];
  }
  return found;
}

/* Moves the clipped norms to the front, and counts them. */
static int sift(double *norms, int count, double radius) {
  int clipped = 0;
  for (int i = 0; i < count; i++) {
    const double norm = norms[i];
    norms[clipped] = norm;
    clipped += is_clipped(norm, radius);
  }
  return clipped;
}

/* Overwrites `norms`. */
static void add_tails(const norm_ladder *rows, double *norms, int count,
                      bool whole_norms, double *sums, ptrdiff_t step) {
  for (int level = rows->levels - 1; level >= 0 && count > 0; level--) {
    const double left = whole_norms ? 0 : rows->radius[level];
    count = sift(norms, count, rows->radius[level]);
    double sum = 0;
    for (int i = 0; i < count; i++) {
      sum += (norms[i] - left) * (norms[i] + left);
    }
    sums[level * step] += sum;
  }
}

void tail_sums(const norm_ladder *rows, const block_layout *blocks,
               bool whole_norms, double *sizes, double *sums) {
  const ptrdiff_t step = blocks->length == 1 ? blocks->count : 1;
  for (ptrdiff_t b = 0; b < blocks->count; b++) {
    const ptrdiff_t block = (blocks->first + b) % blocks->count;
    ptrdiff_t i = b * blocks->length;
    const ptrdiff_t end =
        blocks->length == 1 ? blocks->used : i + blocks->length;
    while (i < end) {
      double norms[PIECE];
      int count = 0;
      for (; i < end && count < PIECE; i += step) {
        norms[count++] = rows->norm[i];
      }
      sizes[block] += count;
      add_tails(rows, norms, count, whole_norms, sums + block, blocks->count);
    }
  }
}

/* Overwrites `norms`. The rows that a level leaves whole stay whole at every
   lighter one, where their powers change only by a factor. */
static void add_powers(const norm_ladder *rows, double *norms, int count,
                       double *sums) {
  const ptrdiff_t levels = rows->levels;
  double first = 0, second = 0, third = 0;
  for (ptrdiff_t level = levels - 1; level >= 0; level--) {
    const double radius = rows->radius[level], inverse = 1 / radius;
    /* Levels of one radius get the very same sums, so rounding never chooses
     * among them. */
    const double ratio =
        level + 1 < levels ? rows->radius[level + 1] / radius : 1;
    const double shrink = ratio * ratio;
    first *= shrink;
    second *= shrink * shrink;
    third *= shrink * shrink * shrink;
    OMP(simd reduction(+ : first, second, third))
    for (int i = 0; i < count; i++) {
      const double length = lesser(norms[i], radius) * inverse;
      const double whole = is_clipped(norms[i], radius) ? 0 : 1;
      const double a = length * length * whole;
      first += a;
      second += a * a;
      third += a * a * a;
    }
    count = sift(norms, count, radius);
    sums[level] += first + count;
    sums[level + levels] += second + count;
    sums[level + 2 * levels] += third + count;
  }
}

void power_sums(const norm_ladder *rows, double *sums) {
  for (ptrdiff_t first = 0; first < rows->count; first += PIECE) {
    const int count = min_int(PIECE, rows->count - (int)first);
    double norms[PIECE];
    memcpy(norms, rows->norm + first, count * sizeof(double));
    add_powers(rows, norms, count, sums);
  }
}
