/* Entry points that judge rows by a pilot and weigh them. */
#include <string.h>

#include "bridge/model.h"
#include "sums/judge.h"
#include "sums/weights.h"

/* Judges the `rows` of `x` by `pilot`. The norm is the distance in its metric
   if `mahalanobis`. If the pilot `estimates`, the result has those of `core`,
   `pull` and `fade` that the pilot can give. It has `form` if a `diagonal` is
   given. */
SEXP entry_judge(context *ctx, SEXP arguments) {
  const selection rows = read_selection(arguments, field(arguments, "rows"));
  const int d = rows.d, n = rows.count;
  SEXP pilot = field(arguments, "pilot");
  const char *names[] = {"norm", "score", "pull", "fade",
                         "core", "form",  "kept", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  judge by = {.in = read_coordinates(pilot, d),
              .clips_in_shape = flag(arguments, "mahalanobis"),
              .diagonal = optional_doubles(arguments, "diagonal", d)};
  verdicts each = {.norm = new_blank(out, "norm", n),
                   .score = new_blank(out, "score", n),
                   .passed = new_flags(out, "kept", n)};
  metric shape, core;
  screen_rule rule;
  box ceiling;
  const bool estimates = flag(arguments, "estimates");
  if (field(pilot, "screen") != R_NilValue) {
    rule = read_screen(ctx, field(pilot, "screen"), d);
    by.rule = &rule;
    each.fade = estimates && rule.fade < 1 ? new_blank(out, "fade", n) : NULL;
  }
  if (by.clips_in_shape || by.rule != NULL) {
    shape = read_metric(ctx, field(pilot, "metric"), d);
    by.shape = &shape;
  }
  if (estimates && field(pilot, "ceiling") != R_NilValue) {
    ceiling = read_box(ctx, field(pilot, "ceiling"), d);
    by.ceiling = &ceiling;
    each.pull = new_blank(out, "pull", n);
  }
  if (estimates && field(pilot, "core") != R_NilValue) {
    core = read_metric(ctx, field(pilot, "core"), d);
    by.core = &core;
    each.core = new_blank(out, "core", n);
  }
  if (by.diagonal != NULL) {
    each.form = new_blank(out, "form", n);
  }
  judge_rows(ctx, &rows, &by, &each);
  UNPROTECT(1);
  return out;
}

/* The arguments are the fields of estimated_rows, the `radius` and `back`. The
   result has the arrays of estimate_terms, its named `totals` and its `noise`.
   Without `sums` it has only `weight` and `second`.
 */
SEXP entry_weights(context *ctx, SEXP arguments) {
  const int n = Rf_length(field(arguments, "norm"));
  const char *names[] = {"weight",   "second", "pulled", "taken",
                         "unpulled", "totals", "noise",  ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  estimate_terms terms = {.rows = read_estimated(arguments),
                          .radius = number(arguments, "radius"),
                          .back = number(arguments, "back"),
                          .weight = new_blank(out, "weight", n)};
  set_field(out, "second", field(out, "weight"));
  terms.second =
      terms.rows.cases == NULL ? terms.weight : new_blank(out, "second", n);
  double totals[NOISE + 3] = {0};
  const bool sums = flag(arguments, "sums");
  terms.pulled = sums ? new_blank(out, "pulled", n) : NULL;
  terms.taken = sums ? new_blank(out, "taken", n) : NULL;
  terms.unpulled = sums ? new_blank(out, "unpulled", n) : NULL;
  estimate_weights(ctx, &terms, totals);
  if (sums) {
    memcpy(new_blank(out, "noise", 3), totals + NOISE, sizeof(double[3]));
    set_named(out, "totals",
              (const char *[]){"mass", "square_mass", "aside", "kept",
                               "clipped", "loss", ""},
              totals);
  }
  UNPROTECT(1);
  return out;
}

/* The same for bounded_rows and bound_terms. The rows are those at `place` in
 * `x`, in the coordinates of `pilot`. They get a `size` if they have a
 * `cluster`. */
SEXP entry_bound_weights(context *ctx, SEXP arguments) {
  const selection chosen = read_selection(arguments, field(arguments, "place"));
  const int n = chosen.count, d = chosen.d;
  const coordinates in = read_coordinates(field(arguments, "pilot"), d);
  const bounded_rows rows = {.chosen = chosen,
                             .reader = new_reader(ctx, d, &in),
                             .diagonal =
                                 optional_doubles(arguments, "diagonal", d),
                             .norm = doubles(arguments, "norm", n),
                             .copies = optional_doubles(arguments, "copies", n),
                             .share = optional_doubles(arguments, "share", n),
                             .passed = flags(arguments, "passed", n),
                             .kept = flags(arguments, "kept", n),
                             .folds = integers(arguments, "folds", chosen.n),
                             .fold = integer(arguments, "fold"),
                             .blend = number(arguments, "blend"),
                             .radius = number(arguments, "radius"),
                             .lower_tilt = number(arguments, "lower_tilt"),
                             .upper_tilt = number(arguments, "upper_tilt")};
  const char *names[] = {"weight", "lower", "upper", "size", "totals", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  const bool clustered = field(arguments, "cluster") != R_NilValue;
  const bound_terms terms = {
      rows, new_blank(out, "weight", n), new_blank(out, "lower", n),
      new_blank(out, "upper", n), clustered ? new_blank(out, "size", n) : NULL};
  double totals[SQUARE + 1] = {0};
  bound_weights(ctx, &terms, totals);
  set_named(out, "totals",
            (const char *[]){"counted", "eligible", "mass", "missed", "dropped",
                             "shortfall", "square", ""},
            totals);
  UNPROTECT(1);
  return out;
}

/* The `rows` of `x` in the working coordinates of `pilot`, as columns. If each
   has a `factor`, it is multiplied by that and goes back to the user's units.
 */
SEXP entry_working_rows(context *ctx, SEXP arguments) {
  const selection rows = read_selection(arguments, field(arguments, "rows"));
  const coordinates in = read_coordinates(field(arguments, "pilot"), rows.d);
  const row_reader reader = new_reader(ctx, rows.d, &in);
  const double *factor = optional_doubles(arguments, "factor", rows.count);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, rows.d, rows.count));
  expect_to_fill(REAL(out), XLENGTH(out) * sizeof(double));
  load_rows(&reader, &rows, 0, rows.count, REAL(out), NULL);
  for (ptrdiff_t i = 0; i < rows.count && factor != NULL; i++) {
    double *z = REAL(out) + i * rows.d;
    for (int j = 0; j < rows.d; j++) {
      z[j] = z[j] * factor[i] * in.scale[j];
    }
  }
  UNPROTECT(1);
  return out;
}
