/* A pilot's metrics and screen, between R's lists and the structs. What is read
   lives in scratch memory. */
#ifndef CLIPCOV_MODEL_H
#define CLIPCOV_MODEL_H

#include "bridge/boundary.h"
#include "model/screen.h"
#include "sums/weights.h"

/* In R a metric is list(offset, spread, factor, dense), and `factor` has d
   columns. With u = (z - offset) / spread, a squared distance is
   |factor u|^2 if `dense`, and |u|^2 - |factor u|^2 if not. */
SEXP write_metric(const metric *m);
metric read_metric(context *ctx, SEXP list, int d);

/* In R a box is a list of its three vectors, or NULL if it has no limit. */
SEXP write_box(const box *b);
box read_box(context *ctx, SEXP list, int d);

/* In R a screen is a list of the same fields, whose `cut` is not squared and
   whose `clump` may be NULL. */
SEXP write_screen(const screen_rule *rule);
screen_rule read_screen(context *ctx, SEXP list, int d);

/* Judged rows, from a list of the same fields. */
estimated_rows read_estimated(SEXP list);

#endif
