/* Quickselect and a radix sort, neither of which branches on single values. */
#include "core/order.h"

#include <R_ext/Utils.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "core/vector.h"

enum {
  FEW = 8,
  WIDEST_DIGIT = 11, /* bits */
  PROBES = 127,      /* values that aim a pivot, */
  MANY = 1024        /* among at least this many */
};

void sort_few(double *values, int count) {
  for (int end = count - 1; end > 0; end--) {
    double largest = values[0];
    for (int i = 0; i < end; i++) {
      const double next = values[i + 1];
      values[i] = lesser(next, largest);
      largest = greater(largest, next);
    }
    values[end] = largest;
  }
}

/* Picks values from scattered places, so that no pattern in the data makes a
 * poor pivot time after time. */
static inline void pick(const double *values, int count, int wanted,
                        double *picked) {
  uint32_t state = (uint32_t)count;
  for (int i = 0; i < wanted; i++) {
    state = (state + 1) * UINT32_C(0x9E3779B1);
    picked[i] = values[(uint64_t)state * (uint32_t)count >> 32];
  }
}

static double middle_pivot(const double *values, int count) {
  double picked[3];
  pick(values, count, 3, picked);
  sort_few(picked, 3);
  return picked[1];
}

/* As in Floyd and Rivest's selection, a pivot two standard errors from `rank`
 * toward the middle, so that the rank falls in the smaller part. */
static double aimed_pivot(const double *values, int count, int rank) {
  double picked[PROBES];
  pick(values, count, PROBES, picked);
  const double share = (rank + 0.5) / count;
  const double margin = 1 + 2 * sqrt(PROBES * share * (1 - share));
  const int at = (int)(PROBES * share + (share < 0.5 ? margin : -margin));
  select_rank(picked, PROBES, at);
  return picked[at];
}

/* Moves to the front the values below `pivot`, and with `ties` those not above
 * it, and counts them. */
static inline int partition(double *values, int count, double pivot,
                            bool ties) {
  ptrdiff_t front = 0;
  UNROLLED for (ptrdiff_t i = 0; i < count; i++) {
    const double value = values[i];
    values[i] = values[front];
    values[front] = value;
    front += ties ? !(value > pivot) : value < pivot;
  }
  return (int)front;
}

/* Entries before `start` are below a pivot, those from there to `end` equal
 * it, and the rest are no smaller. `end` is positive. */
typedef struct {
  int start, end;
} split;

/* Ties are set apart only where few values lie below the pivot, and the caller
 * has use for a rank from there on, up to `last`. */
static split split_values(double *values, int count, double pivot, int last) {
  const int start = partition(values, count, pivot, false);
  const int ties = start > min_int(count / 8, last)
                       ? 0
                       : partition(values + start, count - start, pivot, true);
  return (split){start, start + ties};
}

void select_rank(double *values, int count, int rank) {
  while (count > FEW) {
    const double pivot = count < MANY ? middle_pivot(values, count)
                                      : aimed_pivot(values, count, rank);
    const split at = split_values(values, count, pivot, rank);
    if (rank < at.start) {
      count = at.start;
    } else if (rank < at.end) {
      return;
    } else {
      values += at.end;
      count -= at.end;
      rank -= at.end;
    }
  }
  sort_few(values, count);
}

/* Orders as an unsigned integer does, if the value is not negative. */
static uint64_t bits_of(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return bits & ~(UINT64_C(1) << 63);
}

/* Copies `items` in the order of one digit, `width` bits from bit `shift` up.
 */
static void sort_by_digit(const uint64_t *items, int count, int shift,
                          int width, uint64_t *out) {
  const uint64_t mask = (1U << width) - 1;
  int start[1 << WIDEST_DIGIT];
  memset(start, 0, sizeof(int) << width);
  for (int i = 0; i < count; i++) {
    start[items[i] >> shift & mask]++;
  }
  for (int digit = 0, before = 0; digit < 1 << width; digit++) {
    const int own = start[digit];
    start[digit] = before;
    before += own;
  }
  for (int i = 0; i < count; i++) {
    out[start[items[i] >> shift & mask]++] = items[i];
  }
}

/* An item is two digits of a key, spread over the keys' range, above its
   position. R's quicksort finishes the few runs that share both digits. */
void sort_rising(context *ctx, double *keys, int count, int *order) {
  enum { POSITION_BITS = 32 };
  const scratch_block *mark = ctx->scratch;
  uint64_t *items = scratch(ctx, 2 * (size_t)count, sizeof(uint64_t));
  uint64_t least = UINT64_MAX, most = 0;
  for (int i = 0; i < count; i++) {
    const uint64_t bits = bits_of(keys[i]);
    least = bits < least ? bits : least;
    most = bits > most ? bits : most;
  }
  const int width = min_int(ilogb(count + 1.0) / 2 + 4, WIDEST_DIGIT);
  int dropped = 0;
  while (count > 0 && (most - least) >> dropped >> 2 * width != 0) {
    dropped++;
  }
  for (int i = 0; i < count; i++) {
    items[i] =
        (bits_of(keys[i]) - least) >> dropped << POSITION_BITS | (uint64_t)i;
  }
  sort_by_digit(items, count, POSITION_BITS, width, items + count);
  sort_by_digit(items + count, count, POSITION_BITS + width, width, items);
  const double *given =
      memcpy(scratch(ctx, count, sizeof(double)), keys, count * sizeof(double));
  order = order != NULL ? order : scratch(ctx, count, sizeof(int));
  for (int i = 0; i < count; i++) {
    order[i] = (int)(uint32_t)items[i];
    keys[i] = given[order[i]];
  }
  for (int first = 0, end = 1; first < count; first = end++) {
    while (end < count && (items[end] ^ items[first]) >> POSITION_BITS == 0) {
      end++;
    }
    if (end - first > 1) {
      R_qsort_I(keys, order, first + 1, end);
    }
  }
  release_scratch(ctx, mark);
}

double quantile(double *values, int count, double share) {
  if (count == 0) {
    return 0;
  }
  const int rank = min_int(count - 1, (int)(share * count));
  select_rank(values, count, rank);
  return values[rank];
}

double midpoint(double *values, int count) {
  const double above = quantile(values, count, 0.5);
  double below = count % 2 == 0 && count > 0 ? values[0] : above;
  for (int i = 0; i < count / 2; i++) {
    below = greater(below, values[i]);
  }
  return below == above ? above : below / 2 + above / 2;
}
