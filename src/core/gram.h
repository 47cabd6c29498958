/* Sums of outer products. A symmetric matrix is d by d, by column, and only
   its upper triangle counts. */
#ifndef CLIPCOV_GRAM_H
#define CLIPCOV_GRAM_H

#include "core/context.h"

enum { MOST_SUMS = 8, MOST_WAITING = 256 };

typedef struct term_sink term_sink;

/* Puts the terms of items first, ..., end - 1, on any thread. */
typedef void term_source(const void *data, int first, int end, term_sink *sink);

/* One pass over some items, each of which gives terms to any of several
   matrices. An item's rows are then read from memory once. */
typedef struct {
  int d, items;
  term_source *source;
  const void *data;
  int sum_count;
  double *sums[MOST_SUMS];
  int tally_size; /* of a vector that the source adds up on its way */
  double *tally;
} gram_pass;

/* Terms wait here until they fill a batch. A source writes only to `tally`. */
struct term_sink {
  double *tally;
  int depth, waiting[MOST_SUMS];
  term *terms[MOST_SUMS];
  const gram_pass *pass;
  const context *ctx;
  double *sums[MOST_SUMS];
  batch packed;
  bool striped;
};

void flush_terms(term_sink *sink, int sum);

/* Adds the term's outer product to matrix number `sum`. */
static inline void put_term(term_sink *sink, int sum, term t) {
  sink->terms[sum][sink->waiting[sum]] = t;
  if (++sink->waiting[sum] == sink->depth) {
    flush_terms(sink, sum);
  }
}

/* The most threads that may run a source at once, at this d. */
int source_threads(const context *ctx, int d);

/* Adds to the pass's sums and tally. It can be interrupted, and its rounding
   does not depend on the number of threads. */
void add_grams(context *ctx, const gram_pass *pass);

/* Sets it to zero. Threads share the faults of its new pages. */
void clear_matrix(const context *ctx, int d, double *matrix);

/* Copies the upper triangle to the lower. */
void mirror_upper(const context *ctx, int d, double *matrix);

#endif
