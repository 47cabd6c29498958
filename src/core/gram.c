/* Packs terms into batches, and shares their tiles or stripes over threads. */
#include "core/gram.h"

#include <R_ext/BLAS.h>
#include <R_ext/Utils.h>
#include <string.h>

#include "core/vector.h"

enum {
  NARROW = 128,       /* the largest d at which threads split the items */
  NARROW_DEPTH = 120, /* terms in a batch, up to that d: whole strips */
  GROUP = 32,         /* terms that a thread packs at a time, beyond it */
  BAND = 120, /* rows that stay in the second-level cache: whole panels */
  STRIPES = 16,
  STRIPE_ITEMS = 4, /* about what earns a stripe, for each column of sums */
  ROUND = 1 << 18   /* items between checks for an interrupt */
};

/* Adds to LANES columns of `sum`, from `column` on, their tiles in the rows
   from `top` to `bottom`, down to the diagonal. */
static void multiply(const term_sink *sink, int depth, int top, int bottom,
                     int column, double *sum) {
  tile_kernel *kernel = sink->ctx->kernel->tile;
  const batch *packed = &sink->packed;
  const int d = sink->pass->d, height = packed->height;
  const strided b = {packed->values + column / height * packed->panel_step +
                         column % height,
                     height, 1};
  panel a = {packed->values + top / height * packed->panel_step, height,
             height};
  const int end = min_int(bottom, column + LANES);
  for (int row = top; row < end;
       row += height, a.values += packed->panel_step) {
    double *tile = sum + row + (ptrdiff_t)column * d;
    a.height = min_int(height, column + LANES - row);
    if (column + LANES <= d) {
      kernel(depth, &a, &b, tile, d);
      continue;
    }
    double edge[LANES][TALLEST] = {{0}};
    kernel(depth, &a, &b, (double *)edge, TALLEST);
    for (ptrdiff_t j = 0; j < d - column; j++) {
      add_multiple(min_int(height, d - row), 1, edge[j], tile + j * d);
    }
  }
}

/* The threads pack a batch together, then share out its tiles. */
static void add_by_tiles(const term_sink *sink, const term *terms, int depth,
                         double *sum) {
  const batch *packed = &sink->packed;
  const int d = sink->pass->d;
  OMP(parallel num_threads(team_size(sink->ctx, (double)depth * d * d))) {
    OMP(for)
    for (int first = 0; first < depth; first += GROUP) {
      const int end = min_int(first + GROUP, depth);
      sink->ctx->kernel->pack(d, terms, first, end, packed);
    }
    for (int top = 0; top < d; top += BAND) {
      OMP(for schedule(dynamic, 6) nowait)
      for (int column = top; column < d; column += LANES) {
        multiply(sink, depth, top, top + BAND, column, sum);
      }
    }
  }
}

static void add_by_blas(const term_sink *sink, const term *terms, int depth,
                        double *sum) {
  const int d = sink->pass->d;
  const batch *packed = &sink->packed;
  const double one = 1;
  sink->ctx->kernel->pack(d, terms, 0, depth, packed);
  F77_CALL(dsyrk)
  ("U", "N", &d, &depth, &one, packed->values, &packed->height, &one, sum,
   &d FCONE FCONE);
}

void flush_terms(term_sink *sink, int sum) {
  const int d = sink->pass->d, depth = sink->waiting[sum];
  sink->waiting[sum] = 0;
  if (depth == 0) {
    return;
  }
  if (sink->striped) {
    sink->ctx->kernel->pack(d, sink->terms[sum], 0, depth, &sink->packed);
    for (int column = 0; column < d; column += LANES) {
      multiply(sink, depth, 0, d, column, sink->sums[sum]);
    }
    return;
  }
  if (sink->ctx->use_blas) {
    add_by_blas(sink, sink->terms[sum], depth, sink->sums[sum]);
  } else {
    add_by_tiles(sink, sink->terms[sum], depth, sink->sums[sum]);
  }
  R_CheckUserInterrupt();
}

/* The BLAS takes one tall panel. The spare terms keep the panels from competing
 * for the same cache sets. */
static batch new_batch(context *ctx, int d, int depth) {
  const int whole = LANES * ceiling_ratio(d, LANES);
  const int height =
      ctx->use_blas ? whole : min_int(whole, ctx->kernel->height);
  const ptrdiff_t step = (ptrdiff_t)(depth + 2) * height;
  return (batch){scratch_zeros(ctx, ceiling_ratio(d, height) * step), height,
                 step};
}

/* It adds straight to the pass's sums until it is pointed elsewhere. */
static term_sink *new_sink(context *ctx, const gram_pass *pass, bool striped) {
  term_sink *sink = scratch(ctx, 1, sizeof(term_sink));
  sink->pass = pass;
  sink->ctx = ctx;
  sink->striped = striped;
  sink->depth = min_int(striped ? NARROW_DEPTH : MOST_WAITING,
                        2 * min_int(pass->items, MOST_WAITING));
  sink->packed = new_batch(ctx, pass->d, sink->depth);
  for (int sum = 0; sum < pass->sum_count; sum++) {
    sink->terms[sum] = scratch(ctx, sink->depth, sizeof(term));
  }
  sink->tally = pass->tally;
  memcpy(sink->sums, pass->sums, sizeof sink->sums);
  memset(sink->waiting, 0, sizeof sink->waiting);
  return sink;
}

static void drain(term_sink *sink, int first, int end) {
  sink->pass->source(sink->pass->data, first, end, sink);
  for (int sum = 0; sum < sink->pass->sum_count; sum++) {
    flush_terms(sink, sum);
  }
}

/* Adds a stripe's matrices, and then its tally, to the pass's. */
static void merge_stripe(const gram_pass *pass, const double *stripe) {
  const int d = pass->d;
  for (int sum = 0; sum < pass->sum_count; sum++) {
    double *column = pass->sums[sum];
    for (int j = 0; j < d; j++, column += d, stripe += d) {
      add_multiple(j + 1, 1, stripe, column);
    }
  }
  add_multiple(pass->tally_size, 1, stripe, pass->tally);
}

/* Items from `first` on, in stripes whose sums lie `each` values apart. */
typedef struct {
  int first, count, stripes;
  double *partial;
  ptrdiff_t each;
  term_sink *sinks[STRIPES]; /* one for each thread */
} striping;

static void fill_stripes(const gram_pass *pass, const striping *plan) {
  const ptrdiff_t size = (ptrdiff_t)pass->d * pass->d;
  term_sink *sink = plan->sinks[team_member()];
  OMP(for schedule(dynamic) nowait)
  for (int s = 0; s < plan->stripes; s++) {
    double *own =
        memset(plan->partial + s * plan->each, 0, plan->each * sizeof(double));
    for (int sum = 0; sum < pass->sum_count; sum++) {
      sink->sums[sum] = own + sum * size;
    }
    sink->tally = own + pass->sum_count * size;
    drain(sink, plan->first + part_start(plan->count, plan->stripes, s),
          plan->first + part_start(plan->count, plan->stripes, s + 1));
  }
}

/* Small d: a fixed number of stripes of items, each with sums of its own. */
static void add_by_stripes(context *ctx, const gram_pass *pass, int first,
                           int count) {
  const int least = max_int(512, STRIPE_ITEMS * pass->sum_count * pass->d);
  /* An even number suits the default two threads. */
  const int stripes = min_int(STRIPES, (count / least + 1) / 2 * 2);
  if (stripes == 0) {
    drain(new_sink(ctx, pass, true), first, first + count);
    return;
  }
  const scratch_block *mark = ctx->scratch;
  const ptrdiff_t sums = (ptrdiff_t)pass->sum_count * pass->d * pass->d;
  const ptrdiff_t each = sums + pass->tally_size + PANEL;
  const int team =
      min_int(stripes, team_size(ctx, (double)count * (double)sums));
  striping plan = {first,   count,
                   stripes, scratch(ctx, stripes * each, sizeof(double)),
                   each,    {NULL}};
  for (int member = 0; member < team; member++) {
    plan.sinks[member] = new_sink(ctx, pass, true);
  }
  IN_TEAM(team, fill_stripes(pass, &plan));
  for (int s = 0; s < stripes; s++) {
    merge_stripe(pass, plan.partial + s * each);
  }
  release_scratch(ctx, mark);
  R_CheckUserInterrupt();
}

static bool is_striped(const context *ctx, int d) {
  return d <= NARROW && !ctx->use_blas;
}

int source_threads(const context *ctx, int d) {
  return is_striped(ctx, d) ? min_int(ctx->threads, STRIPES) : 1;
}

void add_grams(context *ctx, const gram_pass *pass) {
  const scratch_block *mark = ctx->scratch;
  if (is_striped(ctx, pass->d)) {
    const int rounds = ceiling_ratio(pass->items, ROUND);
    for (int round = 0; round < rounds; round++) {
      const int first = part_start(pass->items, rounds, round);
      add_by_stripes(ctx, pass, first,
                     part_start(pass->items, rounds, round + 1) - first);
    }
  } else if (pass->items > 0) {
    drain(new_sink(ctx, pass, false), 0, pass->items);
  }
  release_scratch(ctx, mark);
}

static void clear_columns(ptrdiff_t d, double *matrix) {
  OMP(for nowait)
  for (ptrdiff_t j = 0; j < d; j++) {
    memset(matrix + j * d, 0, d * sizeof(double));
  }
}

void clear_matrix(const context *ctx, int d, double *matrix) {
  IN_TEAM(team_size(ctx, (double)d * d), clear_columns(d, matrix));
}

/* Copies a square at a time, so that both its rows and its columns fill cache
 * lines. */
static void mirror_bands(ptrdiff_t d, double *matrix) {
  OMP(for schedule(dynamic) nowait)
  for (int left = 0; left < d; left += GROUP) {
    const int right = min_int(left + GROUP, (int)d);
    for (int top = left; top < d; top += GROUP) {
      const int bottom = min_int(top + GROUP, (int)d);
      for (ptrdiff_t row = bottom; row < min_int(bottom + GROUP, (int)d);
           row++) {
        prefetch_vector(right - left, matrix + left + row * d);
      }
      for (int j = left; j < right; j++) {
        for (ptrdiff_t row = max_int(top, j + 1); row < bottom; row++) {
          matrix[row + j * d] = matrix[j + row * d];
        }
      }
    }
  }
}

void mirror_upper(const context *ctx, int d, double *matrix) {
  IN_TEAM(team_size(ctx, (double)d * d), mirror_bands(d, matrix));
}
