/* Thread counts and scratch memory. */
#include "core/context.h"

#include <R_ext/Error.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <sys/mman.h>
#include <unistd.h>
#endif

enum { CACHE_LINE = 64, HUGE_PAGE = 1 << 21 };

/* On a busy machine each parallel region can wait for the scheduler, so small
 * ones stay serial. */
enum { WORK_PER_THREAD = 1000000 };

struct scratch_block {
  scratch_block *previous;
};

/* The one process that may use threads, or -1. */
static long threaded_process;

static long this_process(void) {
#ifdef _WIN32
  return 0;
#else
  return (long)getpid();
#endif
}

/* Whether this process is a fork that has run no program of its own. Its parent
   may have started OpenMP's threads through any package, and GCC's runtime then
   waits for them for ever. Linux marks such a process in its flags, the seventh
   field after its name. LLVM's runtime, the one on macOS, survives a fork. */
static bool is_bare_fork(void) {
  enum { FORKED_WITHOUT_EXEC = 0x40, FIELDS_TO_FLAGS = 7 };
  char line[512] = "";
  FILE *status = fopen("/proc/self/stat", "r");
  if (status == NULL) {
    return false;
  }
  const char *at = fgets(line, sizeof line, status) ? strrchr(line, ')') : NULL;
  fclose(status);
  for (int i = 0; i < FIELDS_TO_FLAGS && at != NULL; i++) {
    at = strchr(at + 1, ' ');
  }
  return at != NULL && (strtoul(at, NULL, 10) & FORKED_WITHOUT_EXEC) != 0;
}

void remember_process(void) {
  threaded_process = is_bare_fork() ? -1 : this_process();
}

static int allowed_threads(void) {
#ifdef _OPENMP
  const int limit = omp_get_thread_limit(), wanted = omp_get_max_threads();
  return limit < wanted ? limit : wanted;
#else
  return 1;
#endif
}

int team_size(const context *ctx, double work) {
  const double useful = 1 + work / WORK_PER_THREAD;
  const int most = useful < ctx->threads ? (int)useful : ctx->threads;
  /* OpenMP can deadlock in a forked child. */
  if (most <= 1 || this_process() != threaded_process) {
    return 1;
  }
  const int allowed = allowed_threads();
  return allowed < most ? allowed : most;
}

int team_member(void) {
#ifdef _OPENMP
  return omp_get_thread_num();
#else
  return 0;
#endif
}

static char *round_up(char *address, size_t boundary) {
  return address + (boundary - (uintptr_t)address % boundary) % boundary;
}

void expect_to_fill(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (bytes >= (size_t)2 * HUGE_PAGE) {
    char *start = round_up(memory, HUGE_PAGE);
    const size_t rest = bytes - (size_t)(start - (char *)memory);
    madvise(start, rest - rest % HUGE_PAGE, MADV_HUGEPAGE);
  }
#else
  (void)memory;
  (void)bytes;
#endif
}

static void *allocate(size_t bytes) {
  void *memory = malloc(bytes);
  if (memory == NULL) {
    Rf_error("clipcov cannot allocate %.0f MB of working memory",
             (double)bytes / 1e6);
  }
  expect_to_fill(memory, bytes);
  return memory;
}

void *scratch(context *ctx, size_t count, size_t size) {
  scratch_block *block =
      allocate(sizeof(scratch_block) + CACHE_LINE + count * size);
  block->previous = ctx->scratch;
  ctx->scratch = block;
  return round_up((char *)(block + 1), CACHE_LINE);
}

double *scratch_zeros(context *ctx, size_t count) {
  return memset(scratch(ctx, count, sizeof(double)), 0, count * sizeof(double));
}

void release_scratch(context *ctx, const scratch_block *mark) {
  while (ctx->scratch != mark) {
    scratch_block *block = ctx->scratch;
    ctx->scratch = block->previous;
    free(block);
  }
}
