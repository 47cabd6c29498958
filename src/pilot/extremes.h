/* Each column's far values, and the two guards that are learnt from them:
   limits for the screen, and the ceiling. Distances are from the column's
   median, in its spreads. */
#ifndef CLIPCOV_EXTREMES_H
#define CLIPCOV_EXTREMES_H

#include "model/box.h"
#include "pilot/columns.h"
#include "pilot/cut.h"

/* The `count` values beyond the distance `from`, which is twice the median
   distance, by rising distance. A `row` counts from 0. */
typedef struct {
  int count, *row;
  double from, *distance;
  bool *above;
  double near;   /* the distance that Gaussian tables rarely reach */
  double step;   /* between rounded values */
  double untied; /* how many of all the rows differ from the median */
} extremes;

/* One for each column, in scratch memory. */
const extremes *list_extremes(context *ctx, const selection *rows,
                              const columns *measured);

/* Limits that leave out the values beyond a wide gap, on each side of each
   column. Marks their rows as not kept, and at most request->room of them. */
box learn_limits(context *ctx, const sample *s, const extremes *far,
                 const cut_request *request);

/* Sets limits beyond which no kept value counts: infinite where none needs
   that. Writes the factor that brings each row within them. The methods
   vignette has the bound that follows. */
void learn_ceiling(const sample *s, const extremes *far, const box *ceiling,
                   double *pull);

/* The ceiling where every row is valid, for `judged` rows in all. It touches a
   fixed number of them, and never a share. */
void learn_wide_ceiling(const sample *s, const extremes *far, double judged,
                        const box *ceiling);

#endif
