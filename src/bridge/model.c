/* Carries a pilot's metrics and screen between R's lists and C's structs. */
#include "bridge/model.h"

#include <math.h>
#include <string.h>

SEXP write_metric(const metric *m) {
  const char *names[] = {"offset", "spread", "factor", "dense", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *offset = new_blank(out, "offset", m->d);
  double *spread = new_blank(out, "spread", m->d);
  double *factor = new_matrix(out, "factor", m->rank, m->d, false);
  for (ptrdiff_t j = 0; j < m->d; j++) {
    offset[j] = m->offset[j];
    spread[j] = 1 / m->inverse[j];
    for (int k = 0; k < m->rank; k++) {
      factor[j * m->rank + k] = m->factor[j * factor_step(m) + k];
    }
  }
  set_field(out, "dense", Rf_ScalarLogical(m->dense));
  UNPROTECT(1);
  return out;
}

metric read_metric(context *ctx, SEXP list, int d) {
  const bool dense = flag(list, "dense");
  const int rank = Rf_length(field(list, "factor")) / d;
  if (dense ? rank != d || d > MOST_DENSE : rank > PANEL) {
    Rf_error("internal error in clipcov: a metric is malformed");
  }
  const double *offset = doubles(list, "offset", d);
  const double *spread = doubles(list, "spread", d);
  const double *factor = doubles(list, "factor", (R_xlen_t)rank * d);
  metric m = new_metric(ctx, d, dense);
  m.rank = rank;
  for (ptrdiff_t j = 0; j < d; j++) {
    m.offset[j] = offset[j];
    m.inverse[j] = 1 / spread[j];
    for (int k = 0; k < rank; k++) {
      m.factor[j * factor_step(&m) + k] = factor[j * rank + k];
    }
  }
  return m;
}

SEXP write_box(const box *b) {
  bool limited = false;
  for (int j = 0; j < b->d; j++) {
    limited |= b->below[j] < INFINITY || b->above[j] < INFINITY;
  }
  if (!limited) {
    return R_NilValue;
  }
  const char *names[] = {"offset", "below", "above", ""};
  const double *parts[] = {b->offset, b->below, b->above};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  for (int k = 0; k < 3; k++) {
    memcpy(new_blank(out, names[k], b->d), parts[k], b->d * sizeof(double));
  }
  UNPROTECT(1);
  return out;
}

box read_box(context *ctx, SEXP list, int d) {
  if (list == R_NilValue) {
    return new_box(ctx, d);
  }
  return (box){d, doubles(list, "offset", d), doubles(list, "below", d),
               doubles(list, "above", d)};
}

SEXP write_screen(const screen_rule *rule) {
  const char *names[] = {"cut", "fade", "consistency", "limits", "clump", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  set_field(out, "cut", Rf_ScalarReal(sqrt(rule->cut)));
  set_field(out, "fade", Rf_ScalarReal(rule->fade));
  set_field(out, "consistency", Rf_ScalarReal(rule->consistency));
  set_field(out, "limits", write_box(&rule->limits));
  if (rule->has_clump) {
    set_field(out, "clump", write_metric(&rule->clump));
  }
  UNPROTECT(1);
  return out;
}

screen_rule read_screen(context *ctx, SEXP list, int d) {
  const double cut = number(list, "cut");
  screen_rule rule = {.cut = cut * cut,
                      .fade = number(list, "fade"),
                      .limits = read_box(ctx, field(list, "limits"), d),
                      .has_clump = field(list, "clump") != R_NilValue};
  if (rule.has_clump) {
    rule.clump = read_metric(ctx, field(list, "clump"), d);
  }
  return rule;
}

estimated_rows read_estimated(SEXP list) {
  const int n = Rf_length(field(list, "norm"));
  return (estimated_rows){n,
                          doubles(list, "norm", n),
                          optional_doubles(list, "pull", n),
                          optional_doubles(list, "cases", n),
                          optional_doubles(list, "copies", n),
                          optional_doubles(list, "form", n),
                          flags(list, "kept", n)};
}
