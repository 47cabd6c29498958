/* The metric of a refit's bounds, from kept training rows. It has a Euclidean
   part, which makes their width follow the effective rank, and a whitened part,
   which makes it relative in small directions. */
#ifndef CLIPCOV_BLEND_H
#define CLIPCOV_BLEND_H

#include "model/metric.h"

/* A bound on `rows` rows, whose union bound spends exp(-log_term) on a side. */
typedef struct {
  double rows, log_term;
} bound_budget;

/* A working row's squared length is the sum of diagonal[j] z[j]^2, plus `blend`
   times its squared distance in the pilot's metric. Unless `blend` is 0, the
   inverse of that form is root root', and `prior` weights the d columns of
   `root` in the union bound over directions. */
typedef struct {
  double *diagonal, blend, *root, *prior;
  double rank; /* the rows' effective rank in this metric */
} blended_metric;

/* The result lives in scratch memory. */
blended_metric blend_metric(context *ctx, const selection *rows,
                            const coordinates *in, const metric *shape,
                            const bound_budget *budget);

#endif
