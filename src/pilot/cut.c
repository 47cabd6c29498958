/* With the distances sorted downward, rank times the spacing of their logs is
   about exponential. Its mean, the tail's index, is 1 / 4 for t rows with 4
   degrees of freedom, and does not grow outward in any usual tail. A valley is
   a run of ranks where it does. The logs are of the squared distance plus its
   median, which gives the bulk of the rows about the index of their tail. */
#include "pilot/cut.h"

#include <math.h>

#include "core/order.h"
#include "core/vector.h"

enum {
  INNER_RANKS = 30, /* the fewest from which an index is estimated */
  WIDEST_GAP = 3    /* ranks that a plain gap may span */
};

/* A gap is this factor in distance, and STRAGGLER more for each row in it. */
static const double GAP = 2, STRAGGLER = 1.13;
/* A valley spans this much in log distance: more than an edge of the core. */
static const double NARROWEST = 0.07;
/* The index of a clean tail may drift outward by this factor. */
static const double DRIFT = 1.2;
/* Ties can make an index 0; no law with a variance has one above 1 / 2. */
static const double LIGHTEST_INDEX = 0.02, HEAVIEST_INDEX = 0.5;
/* The rows beyond a valley are this much denser than it. Past LARGE_SHARE of
   the rows that rises by CAUTION times the excess, and the gap in proportion
   past QUARTER: a large group is more likely the data than a fault in them. */
static const double DENSER = 1.4, LARGE_SHARE = 0.12, CAUTION = 20;
static const double QUARTER = 0.25;
/* Rows with no dense side are strays only if they are spread so thinly that a
   unit of log distance holds under this share of all rows. */
static const double THIN_SHARE = 0.05;
/* The log likelihood ratio that a valley needs is log(rows / 5), between these
   bounds: among few rows a missed outlier costs more. The far side alone needs
   a part of it, and so does a valley that the round before found. */
static const double LEAST_DOUBT = 2, MOST_DOUBT = 5, ROWS_PER_DOUBT = 5;
static const double SIDE_PART = 0.3, KNOWN_PART = 0.6;
/* Rows are harmful if their squared distances add this share to the others'.
   If they also lie on all sides, they are no skew, and need less evidence. */
static const double HARM = 0.3, GROSS_PART = 0.4;
/* Rows that fail are beyond all but this share of Gaussian rows, or where that
   is more, beyond all of them in 19 data sets of 20. */
static const double RARE = 1e-3, RARE_SETS = 0.05;
/* How often the far cut may fail any row of a Gaussian data set. */
static const double FALSE_ALARMS = 2e-3;

/* Log distances, falling, from rank 1; sums[r] adds up those to rank r. */
typedef struct {
  double *logs, *sums;
  double *inside;    /* the sum of the squared distances after each rank */
  int count, ranked; /* rows in all, and with a rank */
  int failed;        /* rows that the round before set aside */
  double shift;      /* added to the squared distances */
  double near;       /* the distance that Gaussian rows rarely pass */
  bool balanced;     /* whether the rows beyond it lie on all sides */
  double step, repeats, doubt;
  distance_law law;
} tail;

static double log_of(const tail *t, double distance) {
  return log(distance * distance + t->shift) / 2;
}

static double distance_at(const tail *t, int rank) {
  return sqrt(greater(exp(2 * t->logs[rank]) - t->shift, t->shift / 100));
}

/* The sum of rank times spacing, from rank `from` down to rank `to`. */
static double stretch(const tail *t, int from, int to) {
  return from * t->logs[from] + t->sums[to] - t->sums[from] - to * t->logs[to];
}

static int inner_ranks(const tail *t, int rank) {
  return (int)lesser(greater(2.0 * rank, INNER_RANKS * t->repeats),
                     t->ranked - rank);
}

/* Hill's estimate of the index, from the ranks inside `rank`. */
static double inner_index(const tail *t, int rank) {
  const int ranks = inner_ranks(t, rank);
  return greater(stretch(t, rank, rank + ranks) / max_int(ranks, 1),
                 LIGHTEST_INDEX);
}

/* The log likelihood ratio for `some` exponential values having a larger mean
   than `others`, when it is `ratio` times theirs. Repeated rows count once. */
static double evidence(const tail *t, double ratio, int some, int others) {
  if (ratio <= 1) {
    return 0;
  }
  const double all = some + others;
  return (all * log((some * ratio + others) / all) - some * log(ratio)) /
         t->repeats;
}

/* The ranks from `top` to `bottom`. Their `length` in log distance leaves out
   the `blur` of one step in a discrete column. */
typedef struct {
  int top, bottom;
  double length, blur;
  double index; /* their own */
  double part;  /* of the doubt that they must overcome */
} run;

static run measure_run(const tail *t, int top, int bottom) {
  const double *logs = t->logs;
  const double blur =
      t->step > 0 ? log_of(t, distance_at(t, bottom) + t->step) - logs[bottom]
                  : 0;
  const bool known = top <= t->failed && t->failed < bottom;
  return (run){top,
               bottom,
               logs[top] - logs[bottom] - blur,
               blur,
               (stretch(t, top, bottom) - top * blur) / (bottom - top),
               known ? KNOWN_PART : 1};
}

/* Few rows cannot show a valley, so a plain gap counts too. */
static bool is_gap(const tail *t, const run *r) {
  const int width = r->bottom - r->top;
  if (width > WIDEST_GAP ||
      r->index <= inner_index(t, r->bottom) * t->repeats * t->doubt * r->part) {
    return false;
  }
  const double outer = distance_at(t, r->top);
  const double needed = log(GAP) * greater(r->top / (QUARTER * t->count), 1) +
                        log(STRAGGLER) * (width - 1);
  return outer > t->near * sqrt(GAP) &&
         log(outer / distance_at(t, r->bottom)) > needed * r->part;
}

/* What a run is; a higher kind outranks any strength of a lower one. */
typedef struct {
  enum { NOTHING, STRAYS, VALLEY, PLAIN_GAP } kind;
  double strength;
} finding;

/* The evidence is that the run, alone or with the near half of the rows beyond
   it, is sparser than the tail inside it allows, and sparser than the middle
   half of the rows beyond. The less they are a dense group, the heavier a tail
   is allowed: one skewed column among light ones makes the index grow too.
   That allowance ends where the rows would do harm. */
static finding weigh_valley(const tail *t, const run *r) {
  const int top = r->top, bottom = r->bottom, width = bottom - top;
  const int first = 1 + top / 4, last = top - top / 4, middle = (top + 1) / 2;
  const double doubt = t->doubt * r->part, places = log((double)top / width);
  const double caution =
      1 + CAUTION * greater((double)top / t->count - LARGE_SHARE, 0);
  const double denser = r->length / width * (last - first) / caution /
                        greater(t->logs[first] - t->logs[last], TIE - 1);
  const bool dense = denser > DENSER;
  const double outside = dense ? evidence(t, denser, width, last - first) : 0;
  double usual = inner_index(t, bottom);
  const bool harmful = t->inside[0] > (1 + HARM) * t->inside[top];
  const bool gross = harmful && t->balanced;
  if (!harmful && outside - places <= SIDE_PART * doubt) {
    usual = greater(usual, HEAVIEST_INDEX);
  }
  if (!dense && !gross) {
    usual = greater(usual, bottom / (THIN_SHARE * t->count));
  }
  const int ranks = inner_ranks(t, bottom);
  const double with_side =
      (stretch(t, middle, bottom) - top * r->blur) / (bottom - middle);
  const double inside =
      greater(evidence(t, r->index / (DRIFT * usual), width, ranks),
              evidence(t, with_side / (DRIFT * usual), bottom - middle, ranks));
  const double strength = inside + lesser(outside, inside) - places;
  if (strength <= doubt * (gross ? GROSS_PART : 1)) {
    return (finding){NOTHING, 0};
  }
  return (finding){dense ? VALLEY : STRAYS, strength};
}

static finding examine(const tail *t, int top, int bottom) {
  if (t->logs[top] - t->logs[bottom] < NARROWEST) {
    return (finding){NOTHING, 0};
  }
  const run r = measure_run(t, top, bottom);
  if (r.length < NARROWEST) {
    return (finding){NOTHING, 0};
  }
  /* Of the gaps, the innermost and cleanest is best. */
  return is_gap(t, &r) ? (finding){PLAIN_GAP, top - 4.0 * (bottom - top)}
                       : weigh_valley(t, &r);
}

/* The number of rows beyond the emptiest part of those ranks. */
static int emptiest_rank(const tail *t, int top, int bottom) {
  const int reach = (int)(sqrt(bottom - top) / 2);
  int best = top;
  double widest = 0;
  for (int rank = top + reach; rank + reach < bottom; rank++) {
    const double length =
        (t->logs[rank - reach] - t->logs[rank + 1 + reach]) * sqrt(rank);
    if (length > widest * TIE && t->logs[rank] - t->logs[rank + 1] > TIE - 1) {
      widest = length;
      best = rank;
    }
  }
  return best;
}

/* A valley starts at the rank `top`, and has `beyond` rows outside it. */
typedef struct {
  int top, beyond;
} valley;

/* The best valley that has at most `most` rows beyond it, and ends by the rank
   `end`. It has none beyond it if there is no valley. */
static valley find_valley(const tail *t, int most, int end) {
  const double near = log_of(t, t->near);
  finding best = {NOTHING, 0};
  valley out = {0, 0};
  for (int width = 1; width <= most; width += (width + 1) / 2) {
    const int last = min_int(most, end - width);
    for (int top = width; top <= last && t->logs[top] > near;
         top += 1 + width / 4) {
      const finding found = examine(t, top, top + width);
      if (found.kind == best.kind ? found.strength <= best.strength + (TIE - 1)
                                  : found.kind < best.kind) {
        continue;
      }
      const int rank = emptiest_rank(t, top, top + width);
      if (rank <= most) {
        best = found;
        out = (valley){top, rank};
      }
    }
  }
  return out;
}

/* Leaves the kept rows' squared distances in s->work, rising, and counts them.
   Rows at the centre count as two, and so do rows tied at the lower quartile
   (rows of zeros, say): they would make the others look extreme. */
static int sort_squares(context *ctx, const sample *s, const double *squares) {
  double *sorted = s->work;
  int kept = 0, zeros = 0, count = 0;
  for (int i = 0; i < s->count; i++) {
    sorted[kept] = squares[i];
    kept += s->kept[i];
  }
  sort_rising(ctx, sorted, kept, NULL);
  while (zeros < kept && sorted[zeros] == 0) {
    zeros++;
  }
  const double low = zeros < kept ? sorted[zeros + (kept - zeros) / 4] : 0;
  for (int i = 0, central = 0, tied = 0; i < kept; i++) {
    const double square = sorted[i];
    sorted[count] = square;
    if (square < TIE - 1) {
      count += ++central <= 2;
    } else {
      count += square > low * TIE || square * TIE < low || ++tied <= 2;
    }
  }
  return count;
}

/* Ranks the outer three quarters of the kept rows. */
static tail rank_rows(context *ctx, const sample *s, const scatter *fit) {
  const int count = sort_squares(ctx, s, fit->held);
  const double *rising = s->work;
  tail t = {.logs = scratch(ctx, count + 1, sizeof(double)),
            .sums = scratch_zeros(ctx, count + 1),
            .inside = scratch_zeros(ctx, count + 1),
            .count = count,
            .ranked = count - count / 4,
            .shift = greater(rising[(count - 1) / 2], fit->law.least),
            .step = fit->step,
            .law = fit->law,
            .repeats = greater(s->repeats * count / kept_count(s), 1)};
  for (int rank = 1; rank <= t.ranked; rank++) {
    t.logs[rank] = log(t.shift + rising[count - rank]) / 2;
  }
  double logs = 0, inside = 0;
  for (int i = 0; i < count; i++) {
    t.inside[count - 1 - i] = inside += rising[i];
  }
  for (int rank = 1; rank <= t.ranked; rank++) {
    t.sums[rank] = logs += t.logs[rank];
  }
  return t;
}

/* The distance that the share `beyond` of Gaussian rows would pass. */
static double gaussian_reach(tail *t, double beyond) {
  const double median = distance_at(t, min_int(t->count / 2 + 1, t->ranked));
  return sqrt(law_quantile(&t->law, median * median, beyond));
}

/* Takes `count` rows off the top, and sets what depends on the rest. */
static void drop_top(tail *t, int count) {
  t->logs += count;
  t->sums += count;
  t->inside += count;
  t->count -= count;
  t->ranked -= count;
  t->failed -= count;
  t->near = gaussian_reach(t, greater(RARE_SETS / t->count, RARE));
  t->doubt =
      greater(LEAST_DOUBT, lesser(log(t->count / ROWS_PER_DOUBT), MOST_DOUBT));
}

/* Skewed columns put their far rows on one side, which makes the squared length
   of those rows' mean direction 1 / d or more. */
static bool is_balanced(context *ctx, const sample *s, const scatter *fit,
                        double near) {
  const ptrdiff_t d = s->d;
  double *sum = scratch_zeros(ctx, d), count = 0;
  for (ptrdiff_t i = 0; i < s->count; i++) {
    if (s->kept[i] && fit->held[i] > near * near && s->norm[i] > 0) {
      add_multiple(s->d, 1 / s->norm[i], s->z + i * d, sum);
      count++;
    }
  }
  return dot(s->d, sum, sum) * s->d < count * count / 2;
}

cut learn_cut(context *ctx, const sample *s, const scatter *fit,
              const cut_request *request) {
  const scratch_block *mark = ctx->scratch;
  tail t = rank_rows(ctx, s, fit);
  t.failed = request->failed;
  const int half = (t.count - 1) / 2;
  double at = INFINITY;
  drop_top(&t, 0);
  t.balanced = is_balanced(ctx, s, fit, t.near);
  /* A valley with too many rows beyond it ends the ranks to search, or its
     outer slope would pass for a valley and cut through the group. */
  bool capped = false;
  for (int failing = 0, end = t.ranked;;) {
    const valley found = find_valley(&t, half - failing, end);
    if (found.beyond == 0) {
      break;
    }
    if (failing + found.beyond > request->room) {
      capped = true;
      end = found.top;
      continue;
    }
    at =
        sqrt(distance_at(&t, found.beyond) * distance_at(&t, found.beyond + 1));
    failing += found.beyond;
    end -= found.beyond;
    drop_top(&t, found.beyond);
  }

  /* A row fails anyway a gap beyond the farthest one to be expected. */
  const double growth = pow(request->judged / s->count,
                            lesser(inner_index(&t, 1), HEAVIEST_INDEX));
  const double far =
      greater(GAP * growth * distance_at(&t, 1),
              gaussian_reach(&t, FALSE_ALARMS / request->judged));
  release_scratch(ctx, mark);
  return (cut){lesser(at * at, far * far), capped};
}
