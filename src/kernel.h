/* The one micro-kernel and its packer, in a version for each instruction set.
 */
#ifndef CLIPCOV_KERNEL_H
#define CLIPCOV_KERNEL_H

#include <stddef.h>

enum { PANEL = 8, LANES = 4 };

/* The second factor of a tile: its entry (k, j) is values[k*step + j*lane]. */
typedef struct {
  const double *values;
  ptrdiff_t step, lane;
} strided;

/* tile[i + j*stride] += the sum over k < depth of panel[k*PANEL + i] * b(k, j),
   for i < PANEL and j < LANES. */
typedef void tile_kernel(int depth, const double *panel, const strided *b,
                         double *tile, ptrdiff_t stride);

/* The vector alpha*a + beta*b. */
typedef struct {
  const double *a, *b;
  double alpha, beta;
} term;

/* Entry j of term t is values[(j / PANEL) * panel_step + t * term_step +
   j % PANEL]. Entries from d to the end of the last panel stay zero. */
typedef struct {
  double *values;
  ptrdiff_t panel_step, term_step;
} batch;

/* Writes terms first, ..., end - 1, of length d, to their places in a batch. */
typedef void term_packer(int d, const term *terms, int first, int end,
                         const batch *to);

typedef struct {
  tile_kernel *tile;
  term_packer *pack;
} kernel_pair;

/* The kernel called `name`; both NULL if this build or CPU cannot run it. */
kernel_pair find_kernel(const char *name);

/* Every kernel's name, fastest first, then NULL. */
extern const char *const kernel_names[];

#endif
