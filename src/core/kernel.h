/* The one micro-kernel and the loops that feed and empty it, in a version for
   each instruction set. */
#ifndef CLIPCOV_KERNEL_H
#define CLIPCOV_KERNEL_H

#include <stddef.h>

enum { PANEL = 8, LANES = 4, TALLEST = 24 };

/* The first factor of a tile: its entry (k, i) is values[k*step + i], for
   i < height. The height is a multiple of LANES, up to TALLEST. */
typedef struct {
  const double *values;
  ptrdiff_t step;
  int height;
} panel;

/* The second factor of a tile: its entry (k, j) is values[k*step + j*lane]. */
typedef struct {
  const double *values;
  ptrdiff_t step, lane;
} strided;

/* tile[i + j*stride] += the sum over k < depth of a(k, i) * b(k, j), for
   j < LANES. */
typedef void tile_kernel(int depth, const panel *a, const strided *b,
                         double *tile, ptrdiff_t stride);

/* The vector alpha*a + beta*b. */
typedef struct {
  const double *a, *b;
  double alpha, beta;
} term;

/* Entry j of term t is values[(j / height) * panel_step + t * height +
   j % height]. Entries from d to the end of the last panel stay zero. */
typedef struct {
  double *values;
  int height;
  ptrdiff_t panel_step;
} batch;

/* Writes terms first, ..., end - 1, of length d, to their places in a batch. */
typedef void term_packer(int d, const term *terms, int first, int end,
                         const batch *to);

/* TALLEST rows of a matrix. Entry j of row i is values[at[i] + j*step], where a
   NULL `at` stands for 0, 1, 2 and so on. */
typedef struct {
  const double *values;
  const ptrdiff_t *at;
  ptrdiff_t step;
} row_group;

/* Writes (entry j of row i - offset[j]) * inverse[j] to strip[j*TALLEST + i],
   for j < width. A strip is a panel in which each row has a lane of its own. */
typedef void strip_filler(int width, const row_group *rows,
                          const double *offset, const double *inverse,
                          double *strip);

/* sums[i] += the sum over j < width of weight[j] * strip[j*TALLEST + i]^2. A
   NULL `weight` stands for ones. */
typedef void square_adder(int width, const double *strip, const double *weight,
                          double *sums);

typedef struct {
  tile_kernel *tile;
  term_packer *pack;
  strip_filler *fill;
  square_adder *add_squares;
  int height; /* of its best tile: PANEL at least */
} kernel_set;

/* The kernel called `name`, or NULL if this build or CPU cannot run it.
   "auto" names the best that is known for the CPU. Main thread only. */
const kernel_set *find_kernel(const char *name);

/* Every kernel's name, then NULL. The first that runs is a safe choice. */
extern const char *const kernel_names[];

#endif
