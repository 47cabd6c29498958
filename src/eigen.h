/* The largest eigenvalue of a symmetric matrix, from above. */
#ifndef CLIPCOV_EIGEN_H
#define CLIPCOV_EIGEN_H

#include "context.h"

/* `matrices` holds `count` finite matrices, one after the other, which are
   solved on a thread each. With `verify`, each result is an upper bound within
   a relative 1e-10 of the truth, if the top eigenvalue is not tiny beside the
   matrix's norm (as in any positive semidefinite one). A matrix of subnormal
   entries counts as zero. Without it, the result is an estimate for display
   that takes no d^3 step. */
void top_eigenvalues(context *ctx, int d, int count, const double *matrices,
                     bool verify, double *out);

/* LAPACK's eigenvalues of `matrix`, rising. With `vectors`, the eigenvectors
   overwrite it; without, it is destroyed. */
void lapack_eigen(context *ctx, int d, double *matrix, bool vectors,
                  double *values);

#endif
