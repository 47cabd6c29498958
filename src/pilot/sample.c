/* Holds the training rows, and their simple summaries. */
#include "pilot/sample.h"

#include <math.h>
#include <string.h>

#include "core/gram.h"
#include "core/order.h"
#include "core/vector.h"

sample new_sample(context *ctx, int d, int count) {
  const size_t size = (size_t)count * d, padding = (size_t)LANES * d;
  const sample s = {.d = d,
                    .count = count,
                    .z = scratch(ctx, size + padding, sizeof(double)),
                    .norm = scratch(ctx, count, sizeof(double)),
                    .kept = scratch(ctx, count, sizeof(bool)),
                    .order = scratch(ctx, count, sizeof(int)),
                    .copies = scratch(ctx, count, sizeof(double)),
                    .repeats = 1,
                    .work = scratch(ctx, count, sizeof(double))};
  memset(s.z + size, 0, padding * sizeof(double));
  for (int i = 0; i < count; i++) {
    s.kept[i] = true;
    s.order[i] = i;
    s.copies[i] = 1;
  }
  return s;
}

static void load_parts(const row_reader *reader, const selection *rows,
                       const sample *s) {
  OMP(for nowait)
  for (int first = 0; first < s->count; first += TALLEST) {
    load_rows(reader, rows, first, min_int(first + TALLEST, s->count), s->z,
              s->norm);
  }
}

sample load_sample(context *ctx, const selection *rows, const coordinates *in) {
  const int d = rows->d, team = team_size(ctx, 20.0 * rows->count * d);
  const sample s = new_sample(ctx, d, rows->count);
  const row_reader reader = new_reader(ctx, d, in);
  IN_TEAM(team, load_parts(&reader, rows, &s));
  return s;
}

/* The key is a row's norm plus its projection on the rows' mean direction.
   Where symmetry leaves that direction no entry, a fixed one stands in. */
void order_sample(context *ctx, sample *s) {
  const int d = s->d;
  double *key = s->work, *lean = scratch(ctx, d, sizeof(double));
  const double usual = greater(kept_quantile(s, s->norm, 0.5), 1e-100);
  for (int i = 0; i < s->count; i++) {
    key[i] = 1 / (usual + s->norm[i]);
  }
  weighted_mean(s, key, lean);
  for (int j = 0; j < d; j++) {
    lean[j] = fabs(lean[j]) > TIE - 1 ? lean[j] : 1e-3 * sin(j + 1);
  }
  set_multiple(d, 0.5 / sqrt(dot(d, lean, lean)), lean, lean);
  for (ptrdiff_t i = 0; i < s->count; i++) {
    /* Only a norm that underflowed can leave this negative. */
    key[i] = greater(s->norm[i] + dot(d, s->z + i * d, lean), 0);
  }
  sort_rising(ctx, key, s->count, s->order);
  int distinct = 0;
  for (int first = 0, end = 0; first < s->count; first = end, distinct++) {
    while (end < s->count && key[end] <= key[first] * (1 + 1e-13)) {
      end++;
    }
    for (int i = first; i < end; i++) {
      s->copies[s->order[i]] = end - first;
    }
  }
  s->repeats = (double)s->count / distinct;
}

sample thin_sample(context *ctx, const sample *s, int most) {
  const int kept = kept_count(s), count = min_int(kept, most);
  const ptrdiff_t d = s->d;
  const double share = (double)count / kept;
  sample few = new_sample(ctx, s->d, count);
  double distinct = 0;
  int *rows = scratch(ctx, s->count, sizeof(int));
  for (int at = 0, seen = 0; at < s->count; at++) {
    rows[seen] = s->order[at];
    seen += s->kept[s->order[at]];
  }
  for (ptrdiff_t i = 0; i < count; i++) {
    const int row = rows[(int)(((double)i + 0.5) / share)];
    memcpy(few.z + i * d, s->z + row * d, d * sizeof(double));
    few.norm[i] = s->norm[row];
    few.copies[i] = greater(s->copies[row] * share, 1);
    distinct += 1 / few.copies[i];
  }
  few.repeats = count / distinct;
  return few;
}

int kept_count(const sample *s) {
  int count = 0;
  OMP(simd reduction(+ : count))
  for (int i = 0; i < s->count; i++) {
    count += s->kept[i];
  }
  return count;
}

double kept_quantile(const sample *s, const double *values, double share) {
  int count = 0;
  for (int i = 0; i < s->count; i++) {
    s->work[count] = values[i];
    count += s->kept[i] & (values[i] > 0);
  }
  return quantile(s->work, count, share);
}

void weighted_mean(const sample *s, const double *weight, double *mean) {
  memset(mean, 0, s->d * sizeof(double));
  const double total = add_rows(s->d, s->count, s->z, weight, mean);
  set_multiple(s->d, 1 / total, mean, mean);
}

typedef struct {
  const sample *s;
  const double *weight, *offset;
} weighted_rows;

/* Members are listed first, because a branch on each would be hard to predict.
 */
static void put_rows(const void *data, int first, int end, term_sink *sink) {
  const weighted_rows *rows = data;
  const double *z = rows->s->z, *offset = rows->offset;
  const ptrdiff_t d = rows->s->d;
  while (first < end) {
    int members[MOST_WAITING] = {0}, count = 0;
    for (const int stop = min_int(first + MOST_WAITING, end); first < stop;
         first++) {
      members[count] = first;
      count += rows->weight[first] > 0;
    }
    for (int i = 0; i < count; i++) {
      const double weight = rows->weight[members[i]];
      const double root = weight < 1 ? sqrt(weight) : 1;
      put_term(sink, 0, (term){z + members[i] * d, offset, root, -root});
    }
  }
}

void sum_products(context *ctx, const sample *s, const double *weight,
                  const double *offset, double *sum) {
  memset(sum, 0, sizeof(double) * s->d * s->d);
  add_grams(ctx, &(gram_pass){.d = s->d,
                              .items = s->count,
                              .source = put_rows,
                              .data = &(weighted_rows){s, weight, offset},
                              .sum_count = 1,
                              .sums = {sum}});
}

double clipped_mean(const sample *s, const double *length, double share,
                    double *mean) {
  const double most = kept_quantile(s, length, share);
  for (int i = 0; i < s->count; i++) {
    s->work[i] = s->kept[i] * (length[i] > most ? most / length[i] : 1);
  }
  weighted_mean(s, s->work, mean);
  return most;
}

double unclipped_share(const sample *s) {
  return 1 - 1 / sqrt(s->count);
}

void shift_sample(const sample *s, const double *shift) {
  for (ptrdiff_t i = 0; i < s->count; i++) {
    double *z = s->z + i * s->d;
    add_multiple(s->d, -1, shift, z);
    s->norm[i] = sqrt(dot(s->d, z, z));
  }
}

static void measure_groups(const kernel_set *kernel, const sample *s,
                           const metric *m, double *squares) {
  OMP(for nowait)
  for (int first = 0; first < s->count; first += TALLEST) {
    const int count = min_int(TALLEST, s->count - first);
    ptrdiff_t at[TALLEST];
    double found[TALLEST];
    for (int i = 0; i < TALLEST; i++) {
      at[i] = (ptrdiff_t)(first + min_int(i, count - 1)) * s->d;
    }
    measure_group(kernel, m, &(row_group){s->z, at, 1}, found);
    memcpy(squares + first, found, count * sizeof(double));
  }
}

void measure_sample(const context *ctx, const sample *s, const metric *m,
                    double *squares) {
  IN_TEAM(team_size(ctx, (8.0 + m->rank) * s->count * s->d),
          measure_groups(ctx->kernel, s, m, squares));
}
