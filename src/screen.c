#include "screen.h"

#include <math.h>
#include <string.h>

#include "vector.h"

void project_rows(tile_kernel *kernel, int d, const double *directions,
                  const double *z, int count, double *out) {
  for (ptrdiff_t i = 0; i < count; i += LANES) {
    memset(out + i * PANEL, 0, sizeof(double) * PANEL * LANES);
    kernel(d, directions, &(strided){z + i * d, 1, d}, out + i * PANEL, PANEL);
  }
}

double squared_distance(const screen_rule *rule, const double *projection,
                        double norm) {
  double residual = norm * norm, distance = 0;
  for (int k = 0; k < PANEL; k++) {
    const double square = projection[k] * projection[k];
    distance += rule->axis_weight[k] * square;
    residual -= square;
  }
  return distance + rule->residual_weight * greater(residual, 0);
}

double clump_score(const screen_rule *rule, int d, const frame *in,
                   const double *z) {
  double square = 0;
  for (int j = 0; j < d; j++) {
    const double step = z[j] - (rule->clump[j] - in->center[j]) / in->scale[j];
    square += step * step;
  }
  return lesser(rule->clump_cut / square, 1e4);
}

static void score_rows(tile_kernel *kernel, const screen_rule *rule,
                       const frame *in, const judged_rows *rows,
                       double *projection) {
  project_rows(kernel, rows->d, rule->axes, rows->z, rows->count, projection);
  for (ptrdiff_t i = 0; i < rows->count; i++) {
    const double norm = rows->norm[i];
    const double distance =
        squared_distance(rule, projection + i * PANEL, norm);
    rows->score[i] =
        greater(distance / rule->cut[DISTANCE], norm * norm / rule->cut[NORM]);
  }
  if (rule->probe_count > 0) {
    project_rows(kernel, rows->d, rule->probes, rows->z, rows->count,
                 projection);
  }
  for (ptrdiff_t i = 0; i < rows->count; i++) {
    for (int k = 0; k < rule->probe_count; k++) {
      const double deviation = projection[i * PANEL + k] - rule->offset[k];
      rows->score[i] = greater(rows->score[i], deviation * deviation /
                                                   rule->cut[FIRST_PROBE + k]);
    }
    if (rule->clump_cut > 0) {
      rows->score[i] =
          greater(rows->score[i],
                  clump_score(rule, rows->d, in, rows->z + i * rows->d));
    }
    rows->score[i] = sqrt(rows->score[i]);
  }
}

/* Reading x in its own order and scattering whole rows is far cheaper than
   gathering shuffled rows. Returns `rows` sorted; place[i] is where the i-th
   of them stands in `rows`. */
static selection sort_selection(context *ctx, const selection *rows,
                                int **place) {
  int *at = scratch(ctx, rows->n, sizeof(int));
  int *sorted = scratch(ctx, (size_t)rows->count + 1, sizeof(int));
  memset(at, -1, rows->n * sizeof(int));
  for (int i = 0; i < rows->count; i++) {
    at[rows->rows[i] - 1] = i;
  }
  for (int row = 0, found = 0; row < rows->n; row++) {
    const int position = at[row];
    sorted[found] = row + 1;
    at[found] = position;
    found += position >= 0;
  }
  *place = at;
  return (selection){rows->x, rows->n, rows->d, sorted, rows->count};
}

void judge_rows(context *ctx, const selection *rows, const frame *to,
                const screen_rule *rule, const judged_rows *out) {
  const int d = rows->d, step = rows_per_load(d);
  const int team = team_size(ctx, 10.0 * rows->count * d);
  int *place = NULL;
  const selection sorted = sort_selection(ctx, rows, &place);
  const double *inverse = reciprocals(ctx, d, to->scale);
  const ptrdiff_t size = (ptrdiff_t)step * d;
  const ptrdiff_t each = size + (ptrdiff_t)step * (PANEL + 2);
  double *space = scratch_zeros(ctx, team * each);
  OMP(parallel for num_threads(team))
  for (int first = 0; first < rows->count; first += step) {
    double *z = space + team_member() * each;
    const judged_rows part = {d, min_int(step, rows->count - first), z,
                              z + size, z + size + step};
    load_rows(&sorted, first, part.count, to, inverse, z, part.norm);
    if (rule != NULL) {
      score_rows(ctx->kernel, rule, to, &part, part.score + step);
    }
    for (ptrdiff_t i = 0; i < part.count; i++) {
      const ptrdiff_t at = place[first + i];
      memcpy(out->z + at * d, z + i * d, d * sizeof(double));
      out->norm[at] = part.norm[i];
      out->score[at] = part.score[i];
    }
  }
}

int *kept_rows(context *ctx, const judged_rows *rows, int *count) {
  int *kept = scratch(ctx, rows->count, sizeof(int)), found = 0;
  for (int i = 0; i < rows->count; i++) {
    kept[found] = i;
    found += rows->score[i] <= 1;
  }
  *count = found;
  return kept;
}
