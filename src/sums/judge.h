/* Rows measured and scored by a pilot. Nothing here learns from them. */
#ifndef CLIPCOV_JUDGE_H
#define CLIPCOV_JUDGE_H

#include "model/screen.h"

/* The parts of a pilot that rows meet. All but `in` may be NULL. */
typedef struct {
  coordinates in;
  const metric *shape;
  bool clips_in_shape;     /* else the norm is the working row's length */
  const screen_rule *rule; /* needs `shape`; without it every score is 0 */
  const box *ceiling;
  const metric *core;
  const double *diagonal; /* of one more quadratic form */
} judge;

/* An entry for each selected row. `pull` holds the factors that bring rows
   under the ceiling, `fade` their weights under a strict rule, `core` distances
   and `form` values of the quadratic form. Each is written only if it is not
   NULL, and needs that part of the judge. */
typedef struct {
  double *norm, *score, *pull, *fade, *core, *form;
  int *passed; /* whether the score is at most 1 */
} verdicts;

void judge_rows(context *ctx, const selection *rows, const judge *by,
                const verdicts *out);

#endif
