/* Where the training rows' distances stand apart. The estimator vignette gives
   the reasons for the rule. */
#ifndef CLIPCOV_CUT_H
#define CLIPCOV_CUT_H

#include "pilot/scatter.h"

typedef struct {
  int room;      /* the most rows that may fail */
  double judged; /* the number of rows that the cut will meet */
  double proof;  /* the share of the usual evidence that a cut needs */
} cut_request;

typedef struct {
  double at;   /* rows fail at a greater squared distance */
  bool capped; /* a group stood apart, but there was no room for it */
} cut;

/* Cuts the held-out distances, in `fit`, of the kept rows of `s`. */
cut learn_cut(context *ctx, const sample *s, const scatter *fit,
              const cut_request *request);

#endif
