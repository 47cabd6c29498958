#include "gram.h"

#include <R_ext/BLAS.h>
#include <R_ext/Utils.h>
#include <string.h>

#include "vector.h"

enum {
  NARROW = 128,       /* the largest d at which threads split the items */
  NARROW_DEPTH = 128, /* terms in a batch, up to that d */
  GROUP = 32,         /* terms that a thread packs at a time, beyond it */
  BAND = 16,          /* panels that stay in the second-level cache */
  STRIPES = 16,
  STRIPE_ITEMS = 4, /* the fewest that earn a stripe, for each column of sums */
  ROUND = 1 << 18   /* items between checks for an interrupt */
};

/* The spare term keeps the panels from competing for the same cache sets. */
static ptrdiff_t panel_size(int depth) {
  return (ptrdiff_t)(depth + 1) * PANEL;
}

static void rescale(int d, const double *scale, int first, int end,
                    const batch *packed) {
  for (int j = 0; j < d && scale != NULL; j += PANEL) {
    const int height = min_int(PANEL, d - j);
    for (int i = first; i < end; i++) {
      double *out = packed->values + j / PANEL * packed->panel_step +
                    i * packed->term_step;
      OMP(simd)
      for (int k = 0; k < height; k++) {
        out[k] *= scale[j + k];
      }
    }
  }
}

/* Adds to LANES columns of `sum`, from `column` on, their tiles in the band of
   panels that starts at `band`, down to the diagonal. */
static void multiply(tile_kernel *kernel, const batch *packed, int depth, int d,
                     int band, int column, double *sum) {
  const strided b = {packed->values + column / PANEL * packed->panel_step +
                         column % PANEL,
                     PANEL, 1};
  const int width = min_int(LANES, d - column);
  for (int p = band; p < band + BAND && p <= column / PANEL; p++) {
    const double *panel = packed->values + p * packed->panel_step;
    const int row = p * PANEL, height = min_int(PANEL, d - row);
    double *tile = sum + row + (ptrdiff_t)column * d;
    if (width == LANES && height == PANEL) {
      kernel(depth, panel, &b, tile, d);
      continue;
    }
    double edge[LANES][PANEL] = {{0}};
    kernel(depth, panel, &b, (double *)edge, PANEL);
    for (ptrdiff_t j = 0; j < width; j++) {
      add_multiple(height, 1, edge[j], tile + j * d);
    }
  }
}

/* The threads pack a batch together, then share out its tiles. */
static void add_by_tiles(const term_sink *sink, const term *terms, int depth,
                         const batch *packed, double *sum) {
  const int d = sink->pass->d;
  OMP(parallel num_threads(team_size(sink->ctx, (double)depth * d * d))) {
    OMP(for)
    for (int first = 0; first < depth; first += GROUP) {
      const int end = min_int(first + GROUP, depth);
      sink->ctx->pack(d, terms, first, end, packed);
      rescale(d, sink->pass->scale, first, end, packed);
    }
    for (int band = 0; band * PANEL < d; band += BAND) {
      OMP(for schedule(dynamic, 4) nowait)
      for (int column = band * PANEL; column < d; column += LANES) {
        multiply(sink->ctx->kernel, packed, depth, d, band, column, sum);
      }
    }
  }
}

static void add_by_blas(const term_sink *sink, const term *terms, int depth,
                        double *sum) {
  const int d = sink->pass->d;
  const batch by_term = {sink->packed, PANEL, d};
  const double one = 1;
  sink->ctx->pack(d, terms, 0, depth, &by_term);
  rescale(d, sink->pass->scale, 0, depth, &by_term);
  F77_CALL(dsyrk)
  ("U", "N", &d, &depth, &one, by_term.values, &d, &one, sum, &d FCONE FCONE);
}

void flush_terms(term_sink *sink, int sum) {
  const int d = sink->pass->d, depth = sink->waiting[sum];
  const batch packed = {sink->packed, panel_size(sink->depth), PANEL};
  sink->waiting[sum] = 0;
  if (depth == 0) {
    return;
  }
  if (sink->striped) {
    sink->ctx->pack(d, sink->terms[sum], 0, depth, &packed);
    for (int column = 0; column < d; column += LANES) {
      multiply(sink->ctx->kernel, &packed, depth, d, 0, column,
               sink->sums[sum]);
    }
    return;
  }
  if (sink->ctx->use_blas) {
    add_by_blas(sink, sink->terms[sum], depth, sink->sums[sum]);
  } else {
    add_by_tiles(sink, sink->terms[sum], depth, &packed, sink->sums[sum]);
  }
  R_CheckUserInterrupt();
}

/* It adds straight to the pass's sums until it is pointed elsewhere. */
static term_sink *new_sink(context *ctx, const gram_pass *pass, bool striped) {
  term_sink *sink = scratch(ctx, 1, sizeof(term_sink));
  sink->pass = pass;
  sink->ctx = ctx;
  sink->striped = striped;
  sink->depth = min_int(striped ? NARROW_DEPTH : MOST_WAITING,
                        2 * min_int(pass->items, MOST_WAITING));
  sink->packed = scratch_zeros(ctx, (size_t)ceiling_ratio(pass->d, PANEL) *
                                        panel_size(sink->depth));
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
  const double *scale = pass->scale;
  for (int sum = 0; sum < pass->sum_count; sum++) {
    double *column = pass->sums[sum];
    for (int j = 0; j < d; j++, column += d, stripe += d) {
      if (scale == NULL) {
        add_multiple(j + 1, 1, stripe, column);
        continue;
      }
      for (int i = 0; i <= j; i++) {
        column[i] += stripe[i] * scale[i] * scale[j];
      }
    }
  }
  add_multiple(pass->tally_size, 1, stripe, pass->tally);
}

/* Small d: a fixed number of stripes of items, each with sums of its own. */
static void add_by_stripes(context *ctx, const gram_pass *pass, int first,
                           int count) {
  const scratch_block *mark = ctx->scratch;
  const ptrdiff_t size = (ptrdiff_t)pass->d * pass->d;
  const ptrdiff_t sums = pass->sum_count * size;
  const ptrdiff_t each = sums + pass->tally_size + PANEL;
  const int least = max_int(512, STRIPE_ITEMS * pass->sum_count * pass->d);
  const int stripes = max_int(1, min_int(STRIPES, count / least));
  const int team =
      min_int(stripes, team_size(ctx, (double)count * (double)sums));
  double *partial = scratch(ctx, stripes * each, sizeof(double));
  term_sink *sinks[STRIPES];
  for (int member = 0; member < team; member++) {
    sinks[member] = new_sink(ctx, pass, true);
  }
  OMP(parallel for num_threads(team) schedule(dynamic))
  for (int s = 0; s < stripes; s++) {
    term_sink *sink = sinks[team_member()];
    double *own = memset(partial + s * each, 0, each * sizeof(double));
    for (int sum = 0; sum < pass->sum_count; sum++) {
      sink->sums[sum] = own + sum * size;
    }
    sink->tally = own + sums;
    drain(sink, first + part_start(count, stripes, s),
          first + part_start(count, stripes, s + 1));
  }
  for (int s = 0; s < stripes; s++) {
    merge_stripe(pass, partial + s * each);
  }
  release_scratch(ctx, mark);
  R_CheckUserInterrupt();
}

void add_grams(context *ctx, const gram_pass *pass) {
  const scratch_block *mark = ctx->scratch;
  if (pass->d <= NARROW && !ctx->use_blas) {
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

void mirror_upper(const context *ctx, int d, double *matrix) {
  (void)ctx;
  OMP(parallel for num_threads(team_size(ctx, (double)d * d)) schedule(dynamic))
  for (int left = 0; left < d; left += GROUP) {
    for (ptrdiff_t row = left + 1; row < d; row++) {
      for (ptrdiff_t j = left; j < left + GROUP && j < row; j++) {
        matrix[row + j * d] = matrix[j + row * d];
      }
    }
  }
}
