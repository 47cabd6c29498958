/* Ranks a tail, so that any run of ranks gives its index at once. */
#include "pilot/tail.h"

#include <math.h>

tail rank_tail(context *ctx, const double *squares, int count, int ranked,
               double shift) {
  double *room = scratch_zeros(ctx, 2 * ((size_t)count + 1));
  const tail t = {room, room + count + 1, shift, ranked};
  for (int rank = 1; rank <= ranked; rank++) {
    t.logs[rank] = log(shift + squares[count - rank]) / 2;
    t.sums[rank] = t.sums[rank - 1] + t.logs[rank];
  }
  return t;
}
