/* Checks every kernel that this CPU runs against plain loops. It needs no R, so
   it can be cross-compiled and emulated:

     cc -Isrc tools/check-kernels.c src/core/kernel.c && ./a.out

   An argument names the kernel that "auto" must choose. The inputs are small
   whole numbers, so every order of summing gives exactly the same result. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/kernel.h"

/* No room to spare, so that a sanitizer sees any access beyond the end. */
static double *whole_numbers(ptrdiff_t count) {
  static unsigned state = 1;
  double *values = malloc(count * sizeof(double));
  if (values == NULL) {
    exit(EXIT_FAILURE);
  }
  for (ptrdiff_t i = 0; i < count; i++) {
    state = state * 1664525U + 1013904223U;
    values[i] = (double)(state >> 22) - 512;
  }
  return values;
}

static double *copy_of(ptrdiff_t count, const double *values) {
  return memcpy(whole_numbers(count), values, count * sizeof(double));
}

static bool are_equal(ptrdiff_t count, const double *a, const double *b) {
  for (ptrdiff_t i = 0; i < count; i++) {
    if (a[i] != b[i]) {
      return false;
    }
  }
  return true;
}

/* `gap` unused entries follow each step of a and each column of the tile. */
static bool tile_is_right(tile_kernel *kernel, int depth, int height, int gap,
                          ptrdiff_t step, ptrdiff_t lane) {
  const ptrdiff_t stride = height + gap, last = depth > 0 ? depth - 1 : 0;
  const ptrdiff_t size = (LANES - 1) * stride + height;
  double *a = whole_numbers(last * stride + height);
  double *b = whole_numbers(last * step + (LANES - 1) * lane + 1);
  double *tile = whole_numbers(size), *expected = copy_of(size, tile);
  for (ptrdiff_t k = 0; k < depth; k++) {
    for (ptrdiff_t j = 0; j < LANES; j++) {
      for (ptrdiff_t i = 0; i < height; i++) {
        expected[i + j * stride] += a[k * stride + i] * b[k * step + j * lane];
      }
    }
  }
  kernel(depth, &(panel){a, stride, height}, &(strided){b, step, lane}, tile,
         stride);
  const bool right = are_equal(size, tile, expected);
  free(a);
  free(b);
  free(tile);
  free(expected);
  return right;
}

/* Packs all terms but the first and the last, whose places must not change. */
static bool batch_is_right(term_packer *pack, int d, int height) {
  enum { TERMS = 5 };
  const ptrdiff_t panel_step = (ptrdiff_t)TERMS * height + 1;
  const ptrdiff_t size = (d + height - 1) / height * panel_step;
  double *a = whole_numbers(d), *b = whole_numbers(d);
  double *values = whole_numbers(size), *expected = copy_of(size, values);
  term terms[TERMS] = {{0}};
  for (int t = 1; t < TERMS - 1; t++) {
    terms[t] = (term){a, b, t + 1, -t};
    for (ptrdiff_t j = 0; j < d; j++) {
      expected[j / height * panel_step + (ptrdiff_t)t * height + j % height] =
          (t + 1) * a[j] - t * b[j];
    }
  }
  pack(d, terms, 1, TERMS - 1, &(batch){values, height, panel_step});
  const bool right = are_equal(size, values, expected);
  free(a);
  free(b);
  free(values);
  free(expected);
  return right;
}

/* Fills a strip from consecutive rows, or from the same in reverse, and adds up
   its squares with weights or without. */
static bool strip_is_right(const kernel_set *kernel, int width, bool reversed,
                           bool weighted) {
  const ptrdiff_t step = TALLEST + 3, size = (ptrdiff_t)width * TALLEST;
  double *x = whole_numbers((width - 1) * step + TALLEST);
  double *offset = whole_numbers(width), *inverse = whole_numbers(width);
  double *strip = whole_numbers(size), *expected = whole_numbers(size);
  double *sums = whole_numbers(TALLEST), *squares = copy_of(TALLEST, sums);
  ptrdiff_t at[TALLEST];
  for (ptrdiff_t i = 0; i < TALLEST; i++) {
    at[i] = reversed ? TALLEST - 1 - i : i;
    for (ptrdiff_t j = 0; j < width; j++) {
      const double u = expected[j * TALLEST + i] =
          (x[at[i] + j * step] - offset[j]) * inverse[j];
      squares[i] += (weighted ? offset[j] : 1) * u * u;
    }
  }
  kernel->fill(width, &(row_group){x, reversed ? at : NULL, step}, offset,
               inverse, strip);
  kernel->add_squares(width, strip, weighted ? offset : NULL, sums);
  const bool right =
      are_equal(size, strip, expected) && are_equal(TALLEST, sums, squares);
  free(x);
  free(offset);
  free(inverse);
  free(strip);
  free(expected);
  free(sums);
  free(squares);
  return right;
}

static int count_failures(const kernel_set *kernel) {
  int failures = 0;
  for (int width = 1; width <= 33; width++) {
    for (int form = 0; form < 4; form++) {
      if (!strip_is_right(kernel, width, form / 2, form % 2)) {
        printf("wrong strip: width %d, form %d\n", width, form);
        failures++;
      }
    }
  }
  for (int height = LANES; height <= TALLEST; height += LANES) {
    for (int depth = 0; depth <= 257; depth += depth < 9 ? 1 : 31) {
      for (int gap = 0; gap <= 3; gap += 3) {
        /* The second factor is a panel, four rows, or one row four times. */
        if (!tile_is_right(kernel->tile, depth, height, gap, height + gap, 1) ||
            !tile_is_right(kernel->tile, depth, height, gap, 1, depth + gap) ||
            !tile_is_right(kernel->tile, depth, height, gap, 1, 0)) {
          printf("wrong tile: height %d, depth %d\n", height, depth);
          failures++;
        }
      }
    }
  }
  /* The BLAS takes panels taller than any tile. */
  for (int height = LANES; height <= 2 * TALLEST; height += LANES) {
    for (int d = 1; d <= 2 * height + 5; d++) {
      if (!batch_is_right(kernel->pack, d, height)) {
        printf("wrong batch: height %d, length %d\n", height, d);
        failures++;
      }
    }
  }
  return failures;
}

int main(int argc, char **argv) {
  const kernel_set *automatic = find_kernel("auto");
  int failures = 0;
  for (const char *const *name = kernel_names; *name != NULL; name++) {
    const kernel_set *kernel = find_kernel(*name);
    if (kernel != NULL) {
      const int found = count_failures(kernel);
      printf("%s%s: %d wrong\n", *name, kernel == automatic ? " (auto)" : "",
             found);
      failures += found;
    }
  }
  if (argc > 1 && find_kernel(argv[1]) != automatic) {
    printf("\"auto\" does not choose %s\n", argv[1]);
    failures++;
  }
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
