/* Predicts a bound's width as if the judged rows had the training rows'
 * lengths. */
#include "pilot/tilts.h"

#include <math.h>

#include "core/order.h"
#include "core/vector.h"
#include "pilot/tail.h"

/* The lightest radius within this factor of the narrowest is taken, because a
   bound on the covariance itself pays for clipping. */
static const double WIDTH_SLACK = 1.01;
/* Beyond the training rows, lengths are taken to have a power tail, no heavier
   than this: about the heaviest with a finite fourth moment. */
static const double HEAVIEST_TAIL = 5;
/* No radius is tried at which the training rows' mean of (1 - weight)^2 exceeds
   this. Heavier clipping narrows the bounds only by shrinking their target, and
   leaves a stated kurtosis no finite bound on the covariance. */
static const double MOST_SHORTFALL = 0.01;
/* The upper bound's terms grow without limit as the tilt nears 1. */
static const double MOST_TILT = 0.9;

enum { BEYOND = 3, MOST_CANDIDATES = BEYOND + 32 };

training_lengths rank_lengths(context *ctx, double *squares, int count) {
  sort_rising(ctx, squares, count, NULL);
  double *length = scratch(ctx, count, sizeof(double));
  for (int i = 0; i < count; i++) {
    length[i] = sqrt(squares[count - 1 - i]);
  }
  const int top = (int)ceil(sqrt(count)) + 1;
  training_lengths rows = {
      .length = length, .count = count, .power = HEAVIEST_TAIL};
  if (top <= count && length[top - 1] > 0) {
    const tail t = rank_tail(ctx, squares, count, top, 0);
    rows.power = greater(1 / tail_index(&t, 1, top), HEAVIEST_TAIL);
  }
  return rows;
}

/* The lengths are treated as having one size, matched to their second and third
 * moments. */
tilts tilts_at(const training_lengths *rows, double radius) {
  const double power = rows->power;
  const double n = rows->budget.rows, log_term = rows->budget.log_term;
  const double inverse = 1 / radius, each = 1 / (rows->count * rows->rank);
  double second = 0, third = 0, lost = 0;
  OMP(simd reduction(+ : second, third, lost))
  for (int i = 0; i < rows->count; i++) {
    const double length = rows->length[i], pulled = lesser(length, radius);
    const double a = (pulled * inverse) * (pulled * inverse);
    second += a * a;
    third += a * a * a;
    lost += (length - pulled) * (length + pulled);
  }
  /* One row at the radius allows for what training did not see. */
  const double square = second * each + 1 / (2 * n);
  const double size = (third * each + 1 / (2 * n)) / square;
  const double first_order = size * sqrt(2 * log_term / (n * square));
  const double lower = first_order * (1 + 2 * first_order / 3);
  const double upper =
      lesser(first_order / (1 + 2 * first_order / 3), MOST_TILT * size);
  const double floor = size * log_term / n, longest = rows->length[0];
  const double below = (square * (lower - log1p(lower)) / size + floor) / lower;
  const double above =
      (square * (-log1p(-upper) - upper) / size + floor) / upper;
  const double unseen = longest * longest *
                        pow(lesser(longest / radius, 1), power - 2) * 2 /
                        (power - 2);
  const double bias = (lost + unseen) * each;
  return (tilts){
      radius, lower / size, upper / size,
      greater(radius * radius * below + bias, radius * radius * above - bias)};
}

/* The sum of (1 - weight)^2 if the radius is the length at `rank`, from 1. */
static double shortfall(const double *length, int rank) {
  double sum = 0;
  for (int i = 0; i < rank; i++) {
    const double pull = length[rank - 1] / length[i];
    sum += (1 - pull * pull) * (1 - pull * pull);
  }
  return sum;
}

/* Writes and counts falling radii: the largest length that the judged rows
   would have, two on the way there, and quantiles of the training rows' own.
 */
static int candidate_radii(const training_lengths *rows, double *radius) {
  int positive = rows->count, count = 0;
  while (positive > 0 && rows->length[positive - 1] == 0) {
    positive--;
  }
  if (positive == 0) {
    radius[0] = 1;
    return 1;
  }
  const double more = greater(rows->budget.rows / rows->count, 1);
  for (int step = BEYOND; step > 0; step--) {
    radius[count++] =
        rows->length[0] * pow(more, step / (BEYOND * rows->power));
  }
  for (int halvings = (int)ceil(log2(positive)); halvings >= 0; halvings--) {
    const int rank = (int)ceil(ldexp(positive, -halvings));
    if (shortfall(rows->length, rank) > MOST_SHORTFALL * rows->count) {
      break;
    }
    radius[count++] = rows->length[rank - 1];
  }
  return count;
}

tilts best_tilts(const training_lengths *rows) {
  double radius[MOST_CANDIDATES], least = INFINITY;
  tilts found[MOST_CANDIDATES] = {{0}};
  const int count = candidate_radii(rows, radius);
  for (int k = 0; k < count; k++) {
    found[k] = tilts_at(rows, radius[k]);
    least = lesser(found[k].width, least);
  }
  int best = 0;
  while (best + 1 < count && !(found[best].width <= WIDTH_SLACK * least)) {
    best++;
  }
  return found[best];
}
