#include "gram.h"

#include <R_ext/BLAS.h>
#include <R_ext/Utils.h>
#include <string.h>

#include "vector.h"

enum {
  AHEAD = 8,          /* terms between fetching one and packing it */
  GROUP = 64,         /* terms made and packed at a time */
  NARROW = 128,       /* the largest d at which threads split the terms */
  NARROW_DEPTH = 128, /* terms in a packed batch, up to that d */
  WIDE_DEPTH = 256,   /* and beyond it */
  BAND = 16,          /* panels that stay in the second-level cache */
  STRIPES = 16,
  STRIPE_TERMS = 512, /* the fewest that earn a stripe */
  ROUND = 1 << 18     /* terms between checks for an interrupt */
};

/* Entry j of term t is values[(j / PANEL) * panel_step + t * term_step +
   j % PANEL]. Entries from d to the end of the last panel stay zero. */
typedef struct {
  double *values;
  ptrdiff_t panel_step, term_step;
} batch;

/* The spare row keeps the panels from competing for the same cache sets. */
static batch new_batch(context *ctx, int d, int depth) {
  const ptrdiff_t panel_step = (ptrdiff_t)(depth + 1) * PANEL;
  const size_t size = (size_t)(ceiling_ratio(d, PANEL) * panel_step);
  return (batch){scratch_zeros(ctx, size), panel_step, PANEL};
}

static inline void combine(int length, const double *a, double alpha,
                           const double *b, double beta, const double *scale,
                           double *out) {
  OMP(simd)
  for (int i = 0; i < length; i++) {
    out[i] = (alpha * a[i] + beta * b[i]) * scale[i];
  }
}

/* Packs one group of the batch of `depth` terms that starts at `first`. */
static void pack_group(const term_list *terms, int first, int depth, int start,
                       const batch *to) {
  term group[GROUP];
  const int count = min_int(GROUP, depth - start);
  terms->make(terms->data, first + start, count, group);
  const int d = terms->d;
  const double *scale = terms->scale;
  for (int t = 0; t < count; t++) {
    const term *ahead = group + min_int(t + AHEAD, count - 1);
    const double *a = group[t].a, *b = group[t].b;
    const double alpha = group[t].alpha, beta = group[t].beta;
    double *out = to->values + (start + t) * to->term_step;
    int j = 0;
    for (; j + PANEL <= d; j += PANEL, out += to->panel_step) {
      PREFETCH(ahead->a + j);
      PREFETCH(ahead->b + j);
      combine(PANEL, a + j, alpha, b + j, beta, scale + j, out);
    }
    PREFETCH(ahead->a + d - 1);
    PREFETCH(ahead->b + d - 1);
    combine(d - j, a + j, alpha, b + j, beta, scale + j, out);
  }
}

static void pack(const term_list *terms, int first, int depth,
                 const batch *to) {
  for (int start = 0; start < depth; start += GROUP) {
    pack_group(terms, first, depth, start, to);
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

/* Small d: a fixed number of stripes of terms, each with a sum of its own. */
static void add_by_stripes(context *ctx, const term_list *terms, int first,
                           int count, double *sum) {
  const int d = terms->d, size = d * d, padded = size + PANEL;
  const int stripes = max_int(1, min_int(STRIPES, count / STRIPE_TERMS));
  const int team = min_int(stripes, team_size(ctx, (double)count * size));
  const int batches = ceiling_ratio(count, NARROW_DEPTH);
  double *partial = scratch_zeros(ctx, (size_t)stripes * padded);
  batch packed[STRIPES];
  for (int member = 0; member < team; member++) {
    packed[member] = new_batch(ctx, d, NARROW_DEPTH);
  }
  OMP(parallel for num_threads(team) schedule(dynamic))
  for (int s = 0; s < stripes; s++) {
    const batch *own = &packed[team_member()];
    const int end = part_start(batches, stripes, s + 1);
    for (int i = part_start(batches, stripes, s); i < end; i++) {
      const int depth = min_int(NARROW_DEPTH, count - i * NARROW_DEPTH);
      pack(terms, first + i * NARROW_DEPTH, depth, own);
      for (int column = 0; column < d; column += LANES) {
        multiply(ctx->kernel, own, depth, d, 0, column,
                 partial + (ptrdiff_t)s * padded);
      }
    }
  }
  for (ptrdiff_t s = 0; s < stripes; s++) {
    add_multiple(size, 1, partial + s * padded, sum);
  }
}

/* Large d: the threads pack a batch together, then share out its tiles. */
static void add_by_tiles(const context *ctx, const term_list *terms, int first,
                         int depth, const batch *packed, double *sum) {
  const int d = terms->d;
  OMP(parallel num_threads(team_size(ctx, (double)depth * d * d))) {
    OMP(for)
    for (int start = 0; start < depth; start += GROUP) {
      pack_group(terms, first, depth, start, packed);
    }
    for (int band = 0; band * PANEL < d; band += BAND) {
      OMP(for schedule(dynamic, 4) nowait)
      for (int column = band * PANEL; column < d; column += LANES) {
        multiply(ctx->kernel, packed, depth, d, band, column, sum);
      }
    }
  }
}

static void add_by_blas(const term_list *terms, int first, int depth,
                        const batch *space, double *sum) {
  const batch by_term = {space->values, PANEL, terms->d};
  const double one = 1;
  pack(terms, first, depth, &by_term);
  F77_CALL(dsyrk)
  ("U", "N", &terms->d, &depth, &one, by_term.values, &terms->d, &one, sum,
   &terms->d FCONE FCONE);
}

void add_gram(context *ctx, const term_list *terms, double *sum) {
  const scratch_block *mark = ctx->scratch;
  term_list scaled = *terms;
  if (scaled.scale == NULL) {
    double *ones = scratch(ctx, terms->d, sizeof(double));
    for (int j = 0; j < terms->d; j++) {
      ones[j] = 1;
    }
    scaled.scale = ones;
  }
  const bool striped = terms->d <= NARROW && !ctx->use_blas;
  const int step = min_int(terms->count, striped ? ROUND : WIDE_DEPTH);
  const batch packed = new_batch(ctx, terms->d, striped ? 0 : step);
  const scratch_block *round_mark = ctx->scratch;
  for (int first = 0; first < terms->count;) {
    const int count = min_int(step, terms->count - first);
    if (striped) {
      add_by_stripes(ctx, &scaled, first, count, sum);
    } else if (ctx->use_blas) {
      add_by_blas(&scaled, first, count, &packed, sum);
    } else {
      add_by_tiles(ctx, &scaled, first, count, &packed, sum);
    }
    first += count;
    release_scratch(ctx, round_mark);
    R_CheckUserInterrupt();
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
