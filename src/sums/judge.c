/* Judges rows a strip at a time, and keeps no copy of them. */
#include "sums/judge.h"

#include <R_ext/Utils.h>
#include <math.h>
#include <string.h>

#include "core/vector.h"

/* Values between two checks for an interrupt. */
enum { VALUES_PER_ROUND = 1 << 25 };

static void take_roots(int count, const double *squares, double *out) {
  for (int i = 0; i < count; i++) {
    out[i] = sqrt(squares[i]);
  }
}

/* Judges the rows of the strip that starts at row `first`. */
static void judge_strip(const row_reader *reader, const selection *rows,
                        const judge *by, int first, const verdicts *out) {
  const kernel_set *kernel = reader->kernel;
  const int count = min_int(TALLEST, rows->count - first);
  double lengths[TALLEST], squares[TALLEST], score[TALLEST] = {0};
  const double *strip = load_strip(reader, rows, first, lengths);
  const row_group group = {strip, NULL, TALLEST};
  if (by->clips_in_shape || by->rule != NULL) {
    measure_group(kernel, by->shape, &group, squares);
  }
  if (by->rule != NULL) {
    score_strip(kernel, by->rule, strip, squares, score);
    const double start = by->rule->fade;
    for (int i = 0; i < count && out->fade != NULL; i++) {
      out->fade[first + i] = faded(score[i] * score[i], start * start, 1);
    }
  }
  take_roots(count, by->clips_in_shape ? squares : lengths, out->norm + first);
  for (int i = 0; i < count; i++) {
    out->score[first + i] = score[i];
    out->passed[first + i] = score[i] <= 1;
  }
  if (out->pull != NULL) {
    measure_box(by->ceiling, strip, squares);
    for (int i = 0; i < count; i++) {
      out->pull[first + i] = 1 / greater(squares[i], 1);
    }
  }
  if (by->core != NULL) {
    measure_group(kernel, by->core, &group, squares);
    take_roots(count, squares, out->core + first);
  }
  if (by->diagonal != NULL) {
    double form[TALLEST] = {0};
    kernel->add_squares(rows->d, strip, by->diagonal, form);
    memcpy(out->form + first, form, count * sizeof(double));
  }
}

static void judge_strips(const row_reader *reader, const selection *rows,
                         const judge *by, int start, int end,
                         const verdicts *out) {
  OMP(for schedule(guided) nowait)
  for (int at = start; at < end; at++) {
    judge_strip(reader, rows, by, at * TALLEST, out);
  }
}

void judge_rows(context *ctx, const selection *rows, const judge *by,
                const verdicts *out) {
  const int d = rows->d, count = ceiling_ratio(rows->count, TALLEST);
  const int team = team_size(ctx, 20.0 * rows->count * d);
  const row_reader reader = new_reader(ctx, d, &by->in);
  const int round = ceiling_ratio(VALUES_PER_ROUND / TALLEST, d);
  for (int start = 0; start < count; start += round) {
    IN_TEAM(team, judge_strips(&reader, rows, by, start,
                               min_int(start + round, count), out));
    R_CheckUserInterrupt();
  }
}
