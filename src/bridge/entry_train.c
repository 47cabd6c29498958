/* The entry point that trains a pilot. */
#include <string.h>

#include "bridge/model.h"
#include "pilot/pilot.h"

static clipping_norm read_norm(SEXP arguments) {
  const char *name = CHAR(Rf_asChar(field(arguments, "norm")));
  if (strcmp(name, "mahalanobis") == 0) {
    return MAHALANOBIS;
  }
  return strcmp(name, "scaled") == 0 ? SCALED : EUCLIDEAN;
}

static void write_models(SEXP out, const pilot *p, bool screen) {
  set_field(out, "metric", write_metric(&p->shape));
  set_field(out, "core", write_metric(&p->core));
  set_field(out, "ceiling", write_box(&p->ceiling));
  if (screen) {
    set_field(out, "screen", write_screen(&p->rule));
  }
  set_named(out, "core_law",
            (const char *[]){"scale", "dimension", "support", ""},
            (double[]){p->law.scale, p->law.dimension, p->law.support});
}

/* Trains on the `rows` of the matrix `x`. The other arguments are the fields of
   a pilot_request, with `norm` in lower case. */
SEXP entry_train(context *ctx, SEXP arguments) {
  const selection rows = read_selection(arguments, field(arguments, "rows"));
  const int d = rows.d, levels = Rf_length(field(arguments, "gamma"));
  const bool bare = flag(arguments, "bare");
  const bool given = bare || field(arguments, "center") != R_NilValue;
  const pilot_request request = {
      .norm = read_norm(arguments),
      .center = given ? doubles(arguments, "center", d) : NULL,
      .screen = flag(arguments, "screen"),
      .strict = flag(arguments, "strict"),
      .bare = bare,
      .estimates = flag(arguments, "estimates"),
      .held_out = flag(arguments, "held_out"),
      .max_share = number(arguments, "max_share"),
      .judged = number(arguments, "judged"),
      .proof = number(arguments, "proof"),
      .gamma = doubles(arguments, "gamma", levels),
      .levels = levels};
  const char *names[] = {
      "center", "scale",  "metric",   "core",    "core_law",
      "screen", "capped", "radius",   "ceiling", "effective_rank",
      "kept",   "spread", "rounding", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  pilot p = {.in = {new_vector(out, "center", d), new_vector(out, "scale", d)},
             .spread = new_vector(out, "spread", d),
             .rounding = new_vector(out, "rounding", d),
             .radius = new_vector(out, "radius", levels),
             .kept = scratch(ctx, rows.count, sizeof(bool))};
  train_pilot(ctx, &rows, &request, &p);
  if (!bare) {
    write_models(out, &p, request.screen);
  }
  int *kept = new_flags(out, "kept", rows.count);
  for (int i = 0; i < rows.count; i++) {
    kept[i] = p.kept[i];
  }
  set_field(out, "capped", Rf_ScalarLogical(p.capped));
  set_field(out, "effective_rank", Rf_ScalarReal(p.effective_rank));
  UNPROTECT(1);
  return out;
}
