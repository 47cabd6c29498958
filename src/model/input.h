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

/* Copies `count` selected rows, from the `first` on, to `out`, row by row. */
void gather_rows(const selection *from, int first, int count, double *out);

static const double LONGEST = 1e60;

typedef struct {
  double *z, *norm;
  double *room; /* for the raw rows, which are best turned round in the cache */
} loaded_rows;

/* Writes those rows in working coordinates, with their norms. A row longer than
   LONGEST keeps its direction and gets that length, so that no later step
   overflows. `inverse` is 1 / scale. */
void load_rows(const selection *from, int first, int count,
               const coordinates *to, const double *inverse,
               const loaded_rows *out);

/* The same for TALLEST rows, or all that are left, as a strip (core/kernel.h)
   whose spare lanes repeat the last row. It writes TALLEST squared norms.
   `strip` needs strip_room() values, which keep the threads' strips a page
   apart. */
void load_strip(const kernel_set *kernel, const selection *from, int first,
                const coordinates *to, const double *inverse, double *strip,
                double *squares);

static inline ptrdiff_t strip_room(int d) {
  return ((ptrdiff_t)d * (TALLEST + 1) / 512 + 2) * 512;
}

/* How many rows to load at a time, so that they fit the cache. */
enum { MOST_LOADED = 512 };
int rows_per_load(int d);

/* 1 / values, in scratch memory. */
double *reciprocals(context *ctx, int count, const double *values);

#endif
