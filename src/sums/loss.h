/* What clipping takes from the trace: its weight in the choice of a level, and
   the factor that gives it back. */
#ifndef CLIPCOV_LOSS_H
#define CLIPCOV_LOSS_H

#include "sums/path.h"

/* Overwrites the measured `loss` of trace at each level with what it would be
   if the rows that the screen cannot judge counted for no more than a heavy
   tail. */
void credit_loss(const path_levels *levels, double *loss);

/* The factor on the bias proxy, for far rows that spread over `tail_rank`
 * directions. */
double default_bias_weight(const path_levels *levels, double tail_rank);

/* Writes the share of what each level takes from the trace that is given back.
   That is all that credit_loss() allows, less what it takes to clip a share
   `apart` of the rows. */
void set_restored(const path_levels *levels, double apart, double *share);

#endif
