/* The index of a clean tail does not grow outward (tail.h). A valley is a run
   of ranks where it does, so that few rows lie at those distances. */
#include "pilot/cut.h"

#include <math.h>

#include "core/order.h"
#include "core/vector.h"
#include "pilot/tail.h"

enum {
  INNER_RANKS = 30, /* the fewest from which an index is estimated */
  WIDEST_GAP = 3    /* ranks that a plain gap may span */
};

/* A plain gap is this factor in distance. */
static const double GAP = 2;
/* The log likelihood ratio that a valley needs. */
static const double EVIDENCE = 3.5;
/* The index of a clean tail may drift outward by this factor. */
static const double DRIFT = 1.2;
/* The rows beyond a valley must be this much denser than it. Past LARGE_SHARE
   of the rows that rises by CAUTION times the excess, because a large group is
   more likely the data than a fault in them. */
static const double DENSER = 1.4, LARGE_SHARE = 0.12, CAUTION = 30;
/* Far rows on all sides are no skew. If they also add this share to the others'
   squared distances they are gross: they need not be dense, and need only this
   much evidence for each unit of log(rows). More rows give a clean tail more
   chances. */
static const double GROSS_HARM = 0.3, GROSS_EVIDENCE = 0.25;
/* The share of Gaussian rows that lie as far out as any row that fails. */
static const double RARE = 1e-3;

/* The ranked distances of `count` rows. */
typedef struct {
  tail t;
  int count;
  double *inside; /* the sum of the squared distances after each rank */
  double near;    /* the distance that Gaussian rows rarely pass */
  bool balanced;  /* whether the rows beyond it lie on all sides */
  double step, repeats, proof;
  distance_law law;
} ranking;

static double log_of(const ranking *r, double distance) {
  return log(distance * distance + r->t.shift) / 2;
}

static double distance_at(const ranking *r, int rank) {
  return sqrt(greater(exp(2 * r->t.logs[rank]) - r->t.shift, r->t.shift / 100));
}

static int inner_ranks(const ranking *r, int rank) {
  return (int)lesser(greater(2.0 * rank, INNER_RANKS * r->repeats),
                     r->t.ranked - rank);
}

/* The log likelihood ratio for `some` exponential values having a larger mean
   than `others`, when it is `ratio` times theirs. Repeated rows count once. */
static double evidence(const ranking *r, double ratio, int some, int others) {
  if (ratio <= 1) {
    return 0;
  }
  const double all = some + others;
  return (all * log((some * ratio + others) / all) - some * log(ratio)) /
         r->repeats;
}

/* What a run of ranks is. A higher kind outranks any strength of a lower one.
 */
typedef struct {
  enum { NOTHING, VALLEY, PLAIN_GAP } kind;
  double strength;
} finding;

/* A valley is sparser than the tail inside it allows, and than the middle half
   of the rows beyond it. Few rows cannot show that, so a plain gap counts too.
 */
static finding examine(const ranking *r, int top, int bottom) {
  const double *logs = r->t.logs;
  const int width = bottom - top, ranks = inner_ranks(r, bottom);
  const double usual = tail_index(&r->t, bottom, ranks);
  const double stretch = tail_stretch(&r->t, top, bottom);
  if (stretch <= DRIFT * usual * width) {
    return (finding){NOTHING, 0};
  }
  /* One step of a discrete column is no empty space. */
  const double inner = distance_at(r, bottom);
  const double blur = log_of(r, inner + r->step) - logs[bottom];
  const double index = (stretch - top * blur) / width;
  const double needed = EVIDENCE * r->proof;
  if (width <= WIDEST_GAP && index > usual * r->repeats * needed &&
      log(distance_at(r, top) / inner) > log(GAP) * r->proof) {
    /* Of the gaps, the innermost and cleanest is best. */
    return (finding){PLAIN_GAP, top - 4.0 * width};
  }
  const int first = 1 + top / 4, last = top - top / 4;
  const double caution =
      1 + CAUTION * greater((double)top / r->count - LARGE_SHARE, 0);
  const double denser = (logs[top] - logs[bottom] - blur) / width *
                        (last - first) / caution /
                        greater(logs[first] - logs[last], TIE - 1);
  const bool gross =
      r->balanced && r->inside[0] > (1 + GROSS_HARM) * r->inside[top];
  const double inside = evidence(r, index / (DRIFT * usual), width, ranks);
  const double outside =
      denser > DENSER ? evidence(r, denser, width, last - first) : 0;
  const double strength =
      inside + lesser(outside, inside) - log((double)top / width);
  const bool found = gross
                         ? strength > GROSS_EVIDENCE * log(r->count) * r->proof
                         : denser > DENSER && strength > needed;
  return (finding){found ? VALLEY : NOTHING, found ? strength : 0};
}

/* The number of rows beyond the emptiest part of those ranks. */
static int emptiest_rank(const tail *t, int top, int bottom) {
  const int span = (int)(sqrt(bottom - top) / 2);
  int best = top;
  double widest = 0;
  for (int rank = top + span; rank + span < bottom; rank++) {
    const double length =
        (t->logs[rank - span] - t->logs[rank + 1 + span]) * sqrt(rank);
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
static valley find_valley(const ranking *r, int most, int end) {
  const double near = log_of(r, r->near);
  finding best = {NOTHING, 0};
  valley out = {0, 0};
  for (int width = 1; width <= most; width += (width + 1) / 2) {
    const int last = min_int(most, end - width);
    for (int top = width; top <= last && r->t.logs[top] > near;
         top += 1 + width / 4) {
      const finding found = examine(r, top, top + width);
      if (found.kind == best.kind ? found.strength <= best.strength + (TIE - 1)
                                  : found.kind < best.kind) {
        continue;
      }
      const int rank = emptiest_rank(&r->t, top, top + width);
      if (rank <= most) {
        best = found;
        out = (valley){top, rank};
      }
    }
  }
  return out;
}

/* Ranks the outer three quarters of the kept rows. Rows that tie at the lower
   quartile, such as rows of zeros, count as two, or the others would all look
   extreme. */
static ranking rank_rows(context *ctx, const sample *s, const scatter *fit) {
  int kept = 0, count = 0;
  for (int i = 0; i < s->count; i++) {
    s->work[kept] = fit->held[i];
    kept += s->kept[i];
  }
  sort_rising(ctx, s->work, kept, NULL);
  const double low = s->work[kept / 4];
  for (int i = 0, tied = 0; i < kept; i++) {
    s->work[count] = s->work[i];
    count += fabs(s->work[i] - low) > (TIE - 1) * (1 + low) || ++tied <= 2;
  }
  const double shift = greater(s->work[(count - 1) / 2], fit->law.least);
  const ranking r = {
      .t = rank_tail(ctx, s->work, count, count - count / 4, shift),
      .count = count,
      .inside = scratch_zeros(ctx, count + 1),
      .step = fit->step,
      .law = fit->law,
      .repeats = greater(s->repeats * count / kept, 1)};
  for (int rank = count - 1; rank >= 0; rank--) {
    r.inside[rank] = r.inside[rank + 1] + s->work[count - 1 - rank];
  }
  return r;
}

/* The distance that the share `beyond` of Gaussian rows would pass. */
static double gaussian_distance(ranking *r, double beyond) {
  const double median = distance_at(r, min_int(r->count / 2 + 1, r->t.ranked));
  return sqrt(law_quantile(&r->law, median * median, beyond));
}

/* Takes `count` rows off the top. */
static void drop_top(ranking *r, int count) {
  r->t.logs += count;
  r->t.sums += count;
  r->t.ranked -= count;
  r->inside += count;
  r->count -= count;
  r->near = gaussian_distance(r, pow(RARE, r->proof));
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
  ranking r = rank_rows(ctx, s, fit);
  const int half = (r.count - 1) / 2;
  double at = INFINITY;
  r.proof = request->proof;
  drop_top(&r, 0);
  r.balanced = is_balanced(ctx, s, fit, r.near);
  /* A valley with too many rows beyond it ends the ranks to search, or its
     outer slope would pass for a valley and cut through the group. */
  bool capped = false;
  for (int failing = 0, end = r.t.ranked;;) {
    const valley found = find_valley(&r, half - failing, end);
    if (found.beyond == 0) {
      break;
    }
    if (failing + found.beyond > request->room) {
      capped = true;
      end = found.top;
      continue;
    }
    at =
        sqrt(distance_at(&r, found.beyond) * distance_at(&r, found.beyond + 1));
    failing += found.beyond;
    end -= found.beyond;
    drop_top(&r, found.beyond);
  }

  /* A row that the pilot never saw fails a gap beyond the farthest one to be
     expected, and only where a Gaussian data set would rarely have any. */
  const double index = lesser(tail_index(&r.t, 1, inner_ranks(&r, 1)), 0.5);
  const double far =
      greater(GAP * pow(request->judged / s->count, index) * distance_at(&r, 1),
              gaussian_distance(&r, RARE / request->judged));
  release_scratch(ctx, mark);
  return (cut){lesser(at * at, far * far), capped};
}
