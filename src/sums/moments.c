/* Feeds the Gram kernel from the user's matrix, a batch of rows at a time. */
#include "sums/moments.h"

#include <math.h>

#include "core/vector.h"

typedef struct {
  const moment_sums *sums;
  row_reader reader;
  double *buffers; /* `each` values for every thread */
  ptrdiff_t each;
} moment_pass;

static void load_part(const moment_pass *pass, const selection *rows, int first,
                      int end, double *z) {
  const ptrdiff_t d = rows->d;
  const double *rescale = pass->sums->rescale;
  load_rows(&pass->reader, rows, first, end, z, NULL);
  for (ptrdiff_t i = first; i < end && rescale != NULL; i++) {
    OMP(simd)
    for (ptrdiff_t j = 0; j < d; j++) {
      z[i * d + j] *= rescale[j];
    }
  }
}

static void load_batch(const moment_pass *pass, const term_sink *sink,
                       const selection *rows, double *z) {
  if (sink->striped) {
    load_part(pass, rows, 0, rows->count, z);
    return;
  }
  OMP(parallel for num_threads(team_size(sink->ctx, 20.0 * rows->count * rows->d)))
  for (int first = 0; first < rows->count; first += TALLEST) {
    load_part(pass, rows, first, min_int(first + TALLEST, rows->count), z);
  }
}

static void put_moments(const void *data, int first, int end, term_sink *sink) {
  const moment_pass *pass = data;
  const moment_sums *sums = pass->sums;
  const ptrdiff_t d = sums->rows.d;
  double *z = pass->buffers + team_member() * pass->each;
  for (int count = 0; first < end; first += count) {
    count = min_int(sink->depth, end - first);
    const selection rows = {sums->rows.x, sums->rows.n, sums->rows.d,
                            sums->rows.rows + first, count};
    load_batch(pass, sink, &rows, z);
    for (int k = 0; k < sums->matrix_count; k++) {
      const double *weight = sums->matrix_weights[k] + first;
      for (ptrdiff_t i = 0; i < rows.count; i++) {
        if (weight[i] > 0) {
          put_term(sink, k, (term){z + i * d, z + i * d, sqrt(weight[i]), 0});
        }
      }
      flush_terms(sink, k); /* the next batch overwrites these rows */
    }
    for (ptrdiff_t k = 0; k < sums->vector_count; k++) {
      add_rows(rows.d, rows.count, z, sums->vector_weights[k] + first,
               sink->tally + k * d);
    }
  }
}

void add_moments(context *ctx, const moment_sums *sums) {
  const scratch_block *mark = ctx->scratch;
  const int d = sums->rows.d, count = sums->rows.count;
  const ptrdiff_t each = (ptrdiff_t)min_int(count, MOST_WAITING) * d;
  const size_t room = (size_t)each * source_threads(ctx, d);
  const moment_pass data = {sums, new_reader(ctx, d, &sums->in),
                            scratch(ctx, room, sizeof(double)), each};
  gram_pass pass = {.d = d,
                    .items = count,
                    .source = put_moments,
                    .data = &data,
                    .sum_count = sums->matrix_count,
                    .tally_size = sums->vector_count * d,
                    .tally = sums->vectors};
  for (int k = 0; k < sums->matrix_count; k++) {
    pass.sums[k] = sums->matrices[k];
  }
  add_grams(ctx, &pass);
  release_scratch(ctx, mark);
}
