/* What every routine shares during one call from R: the thread limit, the
   kernel and scratch memory. */
#ifndef CLIPCOV_CONTEXT_H
#define CLIPCOV_CONTEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "core/kernel.h"

/* OMP(...) is "#pragma omp ...", or nothing in a build without OpenMP. */
#ifdef _OPENMP
#define PRAGMA(text) _Pragma(#text)
#define OMP(...) PRAGMA(omp __VA_ARGS__)
#else
#define OMP(...)
#endif

/* Makes a `call` on each thread of a `team`, so that OMP(for) loops inside it
   are shared out. One thread opens no region, which would cost a system call.
 */
#ifdef _OPENMP
#define IN_TEAM(team, call)                                                    \
  do {                                                                         \
    const int members_ = (team);                                               \
    if (members_ > 1) {                                                        \
      OMP(parallel num_threads(members_))                                      \
      (call);                                                                  \
    } else {                                                                   \
      (call);                                                                  \
    }                                                                          \
  } while (0)
#else
#define IN_TEAM(team, call) ((void)(team), (call))
#endif

typedef struct scratch_block scratch_block;

typedef struct {
  int threads;
  const kernel_set *kernel;
  bool use_blas; /* for Gram products */
  scratch_block *scratch;
} context;

/* Notes the process that loaded the package, to recognise forked children. */
void remember_process(void);

/* The number of threads for a region of about `work` arithmetic operations.
   No result may depend on it. */
int team_size(const context *ctx, double work);

/* The caller's index in its team. */
int team_member(void);

/* Uninitialised memory, aligned to a cache line, that lives until a release
   or the end of the call, even if R jumps out of it. Main thread only. */
void *scratch(context *ctx, size_t count, size_t size);
double *scratch_zeros(context *ctx, size_t count);

/* Frees all that was allocated since `mark` was read from ctx->scratch. */
void release_scratch(context *ctx, const scratch_block *mark);

/* Asks for huge pages under a large array that is about to be filled. */
void expect_to_fill(void *memory, size_t bytes);

#endif
