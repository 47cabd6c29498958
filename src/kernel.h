/* The one micro-kernel, in a version for each instruction set. */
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

/* The kernel called `name`, or NULL if this build or CPU cannot run it. */
tile_kernel *find_kernel(const char *name);

/* Every kernel's name, fastest first, then NULL. */
extern const char *const kernel_names[];

#endif
