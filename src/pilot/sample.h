/* Training rows in memory, in an order that their values decide. */
#ifndef CLIPCOV_SAMPLE_H
#define CLIPCOV_SAMPLE_H

#include "model/metric.h"

/* Values that differ by less than this factor are tied. */
#define TIE (1 + 1e-9)

typedef struct {
  int d, count;
  double *z; /* row by row, then LANES rows of zeros for the kernel */
  double *norm;
  bool *kept;     /* whether the row has passed the screen so far */
  int *order;     /* the rows' indices, in the order to take them */
  double *copies; /* how many rows equal this one, itself included */
  double repeats; /* rows for each distinct row */
  double *work;   /* room for `count` values, free between calls */
} sample;

/* A sample lives in scratch memory. Its rows start as kept, distinct and in
   order. This one's values and norms are left to fill. */
sample new_sample(context *ctx, int d, int count);
sample load_sample(context *ctx, const selection *rows, const coordinates *in);

/* Sets `order`, `copies` and `repeats`. Shuffling, reflecting or rotating the
   rows leaves the same rows in the same places. */
void order_sample(context *ctx, sample *s);

/* At most `most` of the kept rows, evenly spaced along the order. */
sample thin_sample(context *ctx, const sample *s, int most);

int kept_count(const sample *s);

/* A quantile of the kept rows' positive `values`; 0 if there are none. */
double kept_quantile(const sample *s, const double *values, double share);

/* Writes the rows' mean, with weights that are not all zero. */
void weighted_mean(const sample *s, const double *weight, double *mean);

/* Writes the upper triangle of the weighted sum of the rows' outer products
 * about `offset`. */
void sum_products(context *ctx, const sample *s, const double *weight,
                  const double *offset, double *sum);

/* Writes the kept rows' mean, weighting down those whose `length` is beyond the
   quantile at `share`, which it returns. */
double clipped_mean(const sample *s, const double *length, double share,
                    double *mean);

/* The share of rows that a centre or a metric leaves unclipped: so many that
   skew moves it by less than chance does. */
double unclipped_share(const sample *s);

/* Subtracts `shift` from every row, and renews the norms. */
void shift_sample(const sample *s, const double *shift);

/* Writes the rows' squared distances, as measure_group() gives them. */
void measure_sample(const context *ctx, const sample *s, const metric *m,
                    double *squares);

#endif
