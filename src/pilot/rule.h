/* Learning the core, the metric and the screen from standardised rows. */
#ifndef CLIPCOV_RULE_H
#define CLIPCOV_RULE_H

#include "pilot/columns.h"
#include "pilot/pilot.h"
#include "pilot/scatter.h"

/* Sets the metrics, `law`, `rule`, `ceiling` and `capped` of `out`, in the
   coordinates of `s`, which holds the `rows`. Marks as kept those that pass the
   rule. Returns the fit behind out->shape. */
scatter learn_rule(context *ctx, const sample *s, const selection *rows,
                   const columns *measured, const pilot_request *request,
                   pilot *out);

#endif
