/* Clips the judged units, and finds the values against which a bet wins. */
#include "sums/bets.h"

#include <math.h>
#include <string.h>

#include "core/vector.h"
#include "model/input.h"

/* The most of its wealth that a bet can lose on one unit. */
static const double STAKE = 0.9;
/* The share of the failure probability for the ratio of the two variances. */
static const double BALANCE_SHARE = 0.04;
/* A grid with more points than this is not searched, and its limit is -1. */
enum { MOST_BALANCES = 200, MOST_STEPS = 30 };

/* A unit's clipped outer product, and how many `times` it occurs. */
typedef struct {
  double first, second, cross, times;
} product;

typedef struct {
  int count;
  product *each;
} products;

static products clip_units(context *ctx, const betting_rows *rows,
                           const ellipse *shape) {
  products out = {0, scratch(ctx, rows->count, sizeof(product))};
  memset(out.each, 0, rows->count * sizeof(product));
  for (ptrdiff_t i = 0; i < rows->count; i++) {
    if (!rows->passed[i] || rows->copies[i] == 0) {
      continue;
    }
    double z[2], weight = rows->weight != NULL ? rows->weight[i] : 1;
    for (ptrdiff_t j = 0; j < 2; j++) {
      const double away = rows->x[j * rows->count + i] / 2 - shape->center[j];
      z[j] = greater(lesser(away / shape->scale[j], LONGEST), -LONGEST);
    }
    const int at = rows->unit != NULL ? rows->unit[i] - 1 : out.count;
    product *a = out.each + at;
    out.count = max_int(out.count, at + 1);
    weight *= rows->unit != NULL ? rows->copies[i] : 1;
    a->times = rows->unit != NULL ? 1 : rows->copies[i];
    a->first += weight * z[0] * z[0];
    a->second += weight * z[1] * z[1];
    a->cross += weight * z[0] * z[1];
  }
  const double r = shape->lean;
  for (product *a = out.each; a < out.each + out.count; a++) {
    const double square = a->first + a->second - 2 * r * a->cross;
    const double by = 1 / greater(square / (1 - r * r), 1);
    *a = (product){by * a->first, by * a->second, by * a->cross, a->times};
  }
  return out;
}

/* At the odds m, a unit multiplies the wealth by 1 + stake (m gain - loss).
   `gain` and `loss` multiply its three entries, and no gain is negative. */
typedef struct {
  double stake, loss[3], gain[3];
} bet;

static double payoff(const double by[3], const product *a) {
  return by[0] * a->first + by[1] * a->second + by[2] * a->cross;
}

/* The log of the wealth, and its derivative in the odds as `slope`. Factors are
   multiplied up while they stay in range, which saves most logarithms. */
static double log_wealth(const products *units, bet b, double odds,
                         double *slope) {
  double sum = 0, wealth = 1, rise = 0;
  for (const product *a = units->each; a < units->each + units->count; a++) {
    const double won = b.stake * greater(payoff(b.gain, a), 0);
    const double factor = 1 - b.stake * payoff(b.loss, a) + odds * won;
    rise += a->times * won / factor;
    if (a->times <= 1 && wealth > 1e-100 && wealth < 1e100) {
      wealth *= factor;
    } else {
      sum += log(wealth) + a->times * log(factor);
      wealth = 1;
    }
  }
  *slope = rise;
  return sum + log(wealth);
}

/* The least odds at which the log of the wealth reaches `goal`, or infinity.
   That log is convex in log(odds), so each of Newton's steps ends at or above
   the root: stopping early only widens an interval. */
static double winning_odds(const products *units, bet b, double goal) {
  double slope;
  const double needed = goal - log_wealth(units, b, 0, &slope);
  if (needed <= 0) {
    return 0;
  }
  double odds = needed / slope, change = 1;
  for (int step = 0; step < MOST_STEPS && fabs(change) >= 1e-4; step++) {
    const double lacking = goal - log_wealth(units, b, odds, &slope);
    change = lacking / (odds * slope);
    odds *= exp(change);
  }
  return isfinite(change) ? odds : INFINITY;
}

/* The balance is half the log of the second variance over the first. It lies
   between `low` and `high`, and is searched at multiples of `step`. */
typedef struct {
  double low, high, step;
} balances;

/* The lower limit, once the second column is multiplied by `sign`. A bet
   against the value t is at the odds (1 - t) / (1 + t). */
static double lower_limit(const products *units, double sign, double lean,
                          balances grid, double goal) {
  const double stake = STAKE / (1 - sign * lean);
  const bet even = {stake, {0.5, 0.5, -sign}, {0.5, 0.5, sign}};
  const double least = winning_odds(units, even, goal);
  if (least <= 1) {
    const double apart = greater(greater(grid.low, -grid.high), 0);
    return (2 / (1 + least) - 1) * cosh(apart);
  }
  const double from = round(lesser(grid.low, grid.high) / grid.step);
  const double span = round(greater(grid.low, grid.high) / grid.step) - from;
  if (!(span < MOST_BALANCES)) {
    return -1;
  }
  /* Negative values have odds above 1, where all balances have the same bet. */
  double beyond = 0;
  for (int k = 0; k <= span; k++) {
    const double tilt = exp((from + k) * grid.step);
    const bet b = {stake, {0, 0, -2 * sign}, {tilt / 2, 0.5 / tilt, sign}};
    beyond = greater(beyond, winning_odds(units, b, goal));
  }
  return (2 / (2 + beyond) - 1) * cosh(grid.step / 2);
}

void bet_on_pair(context *ctx, const betting_rows *rows, const ellipse *shape,
                 double log_delta, double limits[2]) {
  const products units = clip_units(ctx, rows, shape);
  /* The last term here, and the margin on the limits, allow for rounding. */
  const double goal = log(2) - log_delta + 1e-14 * rows->units;
  const double balance_goal = goal - log(BALANCE_SHARE);
  const bet below = {STAKE, {1, 0, 0}, {0, 1, 0}};
  const bet above = {STAKE, {0, 1, 0}, {1, 0, 0}};
  const balances grid = {-log(winning_odds(&units, below, balance_goal)) / 2,
                         log(winning_odds(&units, above, balance_goal)) / 2,
                         0.4 / pow(rows->units, 0.25)};
  for (int side = 0; side < 2; side++) {
    const double sign = 1 - 2 * side;
    const double limit = lower_limit(&units, sign, shape->lean, grid,
                                     goal - log(1 - BALANCE_SHARE));
    limits[side] = sign * greater(lesser(limit - 1e-9, 1), -1);
  }
}
