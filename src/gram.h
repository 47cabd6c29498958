/* Sums of outer products. A symmetric matrix is d by d, by column, and only
   its upper triangle counts. */
#ifndef CLIPCOV_GRAM_H
#define CLIPCOV_GRAM_H

#include "context.h"

/* The vector alpha*a + beta*b. */
typedef struct {
  const double *a, *b;
  double alpha, beta;
} term;

/* Writes terms first, ..., first + count - 1 to `out`, on any thread. */
typedef void term_maker(const void *data, int first, int count, term *out);

typedef struct {
  int d, count;
  term_maker *make;
  const void *data;
  const double *scale; /* multiplies each term entry by entry, unless NULL */
} term_list;

/* Adds the outer product of every term to `sum`. It can be interrupted, and
   its rounding does not depend on the number of threads. */
void add_gram(context *ctx, const term_list *terms, double *sum);

/* Copies the upper triangle to the lower. */
void mirror_upper(const context *ctx, int d, double *matrix);

#endif
