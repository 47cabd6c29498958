/* The path's sums that need the rows' norms alone, in one read. */
#include "sums/tails.h"

#include "core/vector.h"

void sum_tails(context *ctx, const estimated_rows *rows, const double *radius,
               int levels, const block_layout *blocks, const tail_sums *out) {
  /* A row goes to the heaviest level that leaves it whole, one place on. */
  double *mass = scratch_zeros(ctx, 3 * ((size_t)levels + 1));
  double *first = mass + levels + 1, *second = first + levels + 1;
  double *inverse = scratch_zeros(ctx, (size_t)levels + 1);
  for (int level = 0; level < levels; level++) {
    inverse[level + 1] = 1 / radius[level];
  }
  for (int i = 0, place = 0; i < rows->count; i++) {
    if (!rows->kept[i]) {
      continue;
    }
    const double norm = rows->norm[i] * optional(rows->pull, i);
    const double own = optional(rows->cases, i);
    const double counted = place < blocks->used ? own : 0;
    const ptrdiff_t block =
        blocks->count == 1
            ? 0
            : (blocks->first + (ptrdiff_t)place / blocks->length) %
                  blocks->count;
    place++;
    out->sizes[block] += counted;
    ptrdiff_t at = levels;
    for (; at > 0 && is_clipped(norm, radius[at - 1]); at--) {
      const double left = out->whole_norms ? 0 : radius[at - 1];
      out->tails[block + (at - 1) * blocks->count] +=
          counted * (norm - left) * (norm + left);
    }
    const double length = lesser(norm * inverse[at], 1);
    mass[at] += own;
    first[at] += own * (length * length);
    second[at] += own * (length * length) * (length * length);
  }
  /* At lighter levels a whole row's powers change only by a factor. Levels of
     one radius get the very same sums, so rounding never chooses among them. */
  for (int level = levels - 2; level >= 0; level--) {
    const double ratio = radius[level + 1] / radius[level];
    first[level + 1] += first[level + 2] * (ratio * ratio);
    second[level + 1] += second[level + 2] * (ratio * ratio) * (ratio * ratio);
  }
  double clipped = 0;
  for (int level = 0; level < levels; level++) {
    clipped += mass[level];
    out->powers[level] = first[level + 1] + clipped;
    out->powers[level + levels] = second[level + 1] + clipped;
  }
}
