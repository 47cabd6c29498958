/* The entry point that bets on a pair of columns. */
#include "bridge/boundary.h"
#include "sums/bets.h"

/* The two limits. The arguments are `log_delta`, an `ellipse`, and the fields
   of betting_rows, in which the weight is called `case`. */
SEXP entry_bets(context *ctx, SEXP arguments) {
  const int n = Rf_length(field(arguments, "passed"));
  const bool joined = field(arguments, "unit") != R_NilValue;
  const betting_rows rows = {.count = n,
                             .x = doubles(arguments, "x", (R_xlen_t)2 * n),
                             .copies = doubles(arguments, "copies", n),
                             .weight = optional_doubles(arguments, "case", n),
                             .passed = flags(arguments, "passed", n),
                             .unit =
                                 joined ? integers(arguments, "unit", n) : NULL,
                             .units = number(arguments, "units")};
  SEXP given = field(arguments, "ellipse");
  const ellipse shape = {doubles(given, "center", 2),
                         doubles(given, "scale", 2), number(given, "lean")};
  SEXP out = PROTECT(Rf_allocVector(REALSXP, 2));
  bet_on_pair(ctx, &rows, &shape, number(arguments, "log_delta"), REAL(out));
  UNPROTECT(1);
  return out;
}
