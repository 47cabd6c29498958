/* Entry points for the path along the grid, and for its envelope. */
#include "bridge/boundary.h"
#include "sums/path.h"

static split_sums read_split(SEXP sums, SEXP pilot, int levels) {
  const int blocks = Rf_length(field(sums, "block_sizes"));
  const double mass = number(sums, "mass"),
               square = number(sums, "square_mass");
  return (split_sums){.kept = square > 0 ? mass / square * mass : 0,
                      .mass = mass,
                      .blocks = blocks,
                      .block_sizes = doubles(sums, "block_sizes", blocks),
                      .tails =
                          doubles(sums, "tails", (R_xlen_t)blocks * levels),
                      .powers = doubles(sums, "powers", (R_xlen_t)2 * levels),
                      .pairs = optional_doubles(sums, "pairs", levels),
                      .radius = doubles(pilot, "radius", levels),
                      .rank = number(pilot, "effective_rank")};
}

static split_paths new_paths(SEXP out, int levels, int count) {
  const char *names[] = {"radius", "variance_norm", "envelope", "bias", ""};
  set_field(out, "splits", Rf_mkNamed(VECSXP, names));
  SEXP list = field(out, "splits");
  return (split_paths){
      .radius = new_matrix(list, "radius", levels, count, false),
      .variance_norm = new_matrix(list, "variance_norm", levels, count, false),
      .envelope = new_matrix(list, "envelope", levels, count, false),
      .bias = new_matrix(list, "bias", levels, count, false)};
}

static path_levels new_levels(SEXP out, SEXP gamma) {
  const char *names[] = {
      "gamma", "radius", "envelope_raw", "envelope", "bias", "objective", ""};
  set_field(out, "levels", Rf_mkNamed(VECSXP, names));
  SEXP list = field(out, "levels");
  const int count = Rf_length(gamma);
  set_field(list, "gamma", gamma);
  return (path_levels){.count = count,
                       .radius = new_vector(list, "radius", count),
                       .envelope_raw = new_vector(list, "envelope_raw", count),
                       .envelope = new_vector(list, "envelope", count),
                       .bias = new_vector(list, "bias", count),
                       .trace = new_vector(out, "trace", count)};
}

/* The path that R/step-path.R describes, from each split's `sums`, `pilots` and
   `lengths`, with at least one row kept among them. */
SEXP entry_path(context *ctx, SEXP arguments) {
  SEXP sums = field(arguments, "sums"), pilots = field(arguments, "pilots");
  const int count = Rf_length(sums);
  const char *names[] = {"levels", "splits", "trace", "rank", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  path_levels levels = new_levels(out, field(arguments, "gamma"));
  const split_paths paths = new_paths(out, levels.count, count);
  split_sums *splits = scratch(ctx, count, sizeof(split_sums));
  double *rank = new_vector(out, "rank", 1);
  for (int k = 0; k < count; k++) {
    splits[k] =
        read_split(VECTOR_ELT(sums, k), VECTOR_ELT(pilots, k), levels.count);
    splits[k].length = doubles(arguments, "lengths", count)[k];
    *rank += splits[k].rank / count;
  }
  trace_path(ctx, count, splits, integer(arguments, "d"),
             number(arguments, "delta"), &paths, &levels);
  const double c_bias = number(arguments, "c_bias");
  double *objective =
      new_blank(field(out, "levels"), "objective", levels.count);
  for (int k = 0; k < levels.count; k++) {
    objective[k] = levels.envelope[k] + c_bias * levels.bias[k];
  }
  UNPROTECT(1);
  return out;
}

/* `parts` is from with_envelope() in R/bound-finish.R. */
SEXP entry_envelope(context *ctx, SEXP arguments) {
  (void)ctx;
  SEXP parts = field(arguments, "parts");
  const int count = Rf_length(field(parts, "kept")),
            size = Rf_length(field(parts, "squares"));
  const envelope_parts kept = {.levels = size / count,
                               .splits = count,
                               .options = integer(parts, "options"),
                               .kept = doubles(parts, "kept", count),
                               .squares = doubles(parts, "squares", size),
                               .variance = doubles(parts, "variance", size)};
  return Rf_ScalarReal(paper_envelope(&kept, integer(arguments, "d"),
                                      number(arguments, "delta")));
}
