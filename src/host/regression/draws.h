/* Responses drawn from the logistic and Cox models, for their likelihoods' rows. */
#ifndef MX_REGRESSION_DRAWS_H
#define MX_REGRESSION_DRAWS_H

#include "regression/regression.h"

void mx_draw_binary(const mx_response_draw *draw, mx_stream *stream);
void mx_draw_censored(const mx_response_draw *draw, mx_stream *stream);

#endif
