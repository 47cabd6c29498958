/* The strict rule: the scatter of the Gaussian-like bulk of the rows. */
#ifndef CLIPCOV_STRICT_H
#define CLIPCOV_STRICT_H

#include "model/screen.h"
#include "pilot/scatter.h"

/* Refits `fit`, the metric of the kept rows of `s`, with weights that fade with
   the distance. Sets the `cut`, `fade` and `consistency` of `rule`. */
void fit_strict(context *ctx, const sample *s, bool fixed_center, scatter *fit,
                screen_rule *rule);

#endif
