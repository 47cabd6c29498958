/* Reading the matrix in its own order and scattering whole rows is far cheaper
 * than gathering shuffled rows. */
#include "judge.h"

#include <R_ext/Arith.h>
#include <R_ext/Utils.h>
#include <math.h>
#include <string.h>

#include "vector.h"

enum { AHEAD = 6, VALUES_PER_ROUND = 1 << 25 };

/* A row's fold, and its place in that fold's order. */
typedef struct {
  int fold, place;
} seat;

static seat *seat_rows(context *ctx, const held_out *folds, int count) {
  const int n = folds[0].rows.n;
  seat *seats = scratch(ctx, n, sizeof(seat));
  memset(seats, -1, n * sizeof(seat));
  for (int k = 0; k < count; k++) {
    const selection *rows = &folds[k].rows;
    OMP(parallel for num_threads(team_size(ctx, 5.0 * rows->count)))
    for (int i = 0; i < rows->count; i++) {
      PREFETCH(seats + rows->rows[min_int(i + 4 * AHEAD, rows->count - 1)] - 1);
      seats[rows->rows[i] - 1] = (seat){k, i};
    }
  }
  return seats;
}

/* One thread's room for a block of rows. */
typedef struct {
  int *rows;
  double *z, *norm, *score, *projection;
} block;

static void judge_block(tile_kernel *kernel, const held_out *f,
                        const double *inverse, const block *b, int count,
                        const seat *seats, const verdicts *each) {
  const ptrdiff_t d = f->rows.d;
  const selection rows = {f->rows.x, f->rows.n, f->rows.d, b->rows, count};
  load_rows(&rows, 0, count, &f->in, inverse, b->z, b->norm);
  if (f->rule != NULL) {
    score_rows(kernel, f->rule, &f->in,
               &(scored_rows){rows.d, count, b->z, b->norm, b->projection},
               b->score);
  }
  for (int i = 0; i < count; i++) {
    const ptrdiff_t ahead =
        seats[b->rows[min_int(i + AHEAD, count - 1)] - 1].place;
    PREFETCH(f->out.norm + ahead);
    for (ptrdiff_t j = 0; j < d; j += PANEL) {
      PREFETCH(f->out.z + ahead * d + j);
    }
    PREFETCH(f->out.z + ahead * d + d - 1);
    const int row = b->rows[i] - 1;
    const ptrdiff_t place = seats[row].place;
    const double score = f->rule != NULL ? b->score[i] : 0;
    memcpy(f->out.z + place * d, b->z + i * d, d * sizeof(double));
    f->out.norm[place] = score <= 1 ? b->norm[i] : NAN;
    each->fold[row] = seats[row].fold + 1;
    each->norm[row] = b->norm[i];
    each->score[row] = score;
  }
}

void judge_folds(context *ctx, const held_out *folds, int count,
                 const verdicts *each) {
  const int n = folds[0].rows.n, d = folds[0].rows.d;
  const int step = 2 * rows_per_load(d), team = team_size(ctx, 10.0 * n * d);
  const seat *seats = seat_rows(ctx, folds, count);
  const double **inverse = scratch(ctx, count, sizeof(const double *));
  for (int k = 0; k < count; k++) {
    inverse[k] = reciprocals(ctx, d, folds[k].in.scale);
  }
  block *blocks = scratch(ctx, team, sizeof(block));
  for (int member = 0; member < team; member++) {
    blocks[member] = (block){scratch(ctx, step, sizeof(int)),
                             scratch_zeros(ctx, (size_t)step * d),
                             scratch_zeros(ctx, step), scratch_zeros(ctx, step),
                             scratch_zeros(ctx, (size_t)step * PANEL)};
  }
  const int round = max_int(step, VALUES_PER_ROUND / d);
  for (int start = 0, end = 0; start < n; start = end) {
    end = start + min_int(round, n - start);
    OMP(parallel for num_threads(team))
    for (int first = start; first < end; first += step) {
      const block *own = blocks + team_member();
      const int last = first + min_int(step, end - first);
      for (int row = first; row < last; row++) {
        each->fold[row] = NA_INTEGER;
        each->norm[row] = each->score[row] = NA_REAL;
      }
      for (int k = 0; k < count; k++) {
        int found = 0;
        for (int row = first; row < last; row++) {
          own->rows[found] = row + 1;
          found += seats[row].fold == k;
        }
        judge_block(ctx->kernel, folds + k, inverse[k], own, found, seats,
                    each);
      }
    }
    R_CheckUserInterrupt();
  }
}

int *kept_rows(context *ctx, const judged_rows *rows, int *count) {
  int *kept = scratch(ctx, rows->count, sizeof(int)), found = 0;
  for (int i = 0; i < rows->count; i++) {
    kept[found] = i;
    found += !isnan(rows->norm[i]);
  }
  *count = found;
  return kept;
}
