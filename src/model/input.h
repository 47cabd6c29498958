/* The user's matrix: checks, the shuffle, and its rows in working form. */
#ifndef CLIPCOV_INPUT_H
#define CLIPCOV_INPUT_H

#include <stdint.h>

#include "core/context.h"

/* Some rows of an n by d matrix stored by column. `rows` counts from 1. */
typedef struct {
  const double *x;
  int n, d;
  const int *rows;
  int count;
} selection;

/* Working coordinates: z = (x - center) / scale, column by column. */
typedef struct {
  double *center, *scale;
} coordinates;

bool all_finite(const context *ctx, size_t count, const double *values);

/* A checksum that notices changed or reordered values. */
uint64_t checksum(size_t count, const double *values);

/* Writes a random permutation of 1, ..., n, drawn from R's generator. */
void shuffle(int n, int *order);

/* A row longer than this keeps its direction and gets this length, so that no
   later step overflows. */
static const double LONGEST = 1e60;

/* Takes rows to the coordinates `in`, with room for each thread. It lives in
 * scratch memory. */
typedef struct {
  const kernel_set *kernel;
  coordinates in;
  double *inverse, *strips;
} row_reader;
row_reader new_reader(context *ctx, int d, const coordinates *in);

/* TALLEST selected rows from the `first` on, or all that are left, as a strip
   (core/kernel.h) whose spare lanes repeat the last row. It writes TALLEST
   squared norms. The strip lasts until this thread loads another. */
const double *load_strip(const row_reader *reader, const selection *from,
                         int first, double *squares);

/* Writes selected row i, for first <= i < end, to row i of `z`, and unless
 * `norm` is NULL its length to norm[i]. */
void load_rows(const row_reader *reader, const selection *from, int first,
               int end, double *z, double *norm);

/* 1 / values, in scratch memory. */
double *reciprocals(context *ctx, int count, const double *values);

#endif
