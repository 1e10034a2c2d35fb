/* The logistic model: the predictor is the log odds of the event. */
#include "regression/regression.h"

/* Both chances are written with exp(-|predictor|), so that neither overflows nor is 1 less a number
 * near 1. */
static maxie_status evaluate(mx_regression *fit, double *log_likelihood) {
    double *weights = fit->scratch.data, total = 0;
    for (int64_t i = 0; i < fit->x.rows; i++) {
        const double count = mx_count_of(fit, i);
        if (count == 0) {
            weights[i] = fit->residuals[i] = 0;
            continue;
        }
        const double size = fabs(fit->predictor[i]), odds = exp(-size);
        const double likelier = 1 / (1 + odds), rarer = odds * likelier;
        const bool happened = fit->response->status[i] == 1;
        const bool as_expected = happened == (fit->predictor[i] > 0);
        const double otherwise =
            as_expected ? rarer : likelier; /* the chance of what did not happen */
        fit->residuals[i] = happened ? otherwise : -otherwise;
        weights[i] = count * likelier * rarer;
        total -= count * (log1p(odds) + (as_expected ? 0 : size));
    }
    *log_likelihood = total;
    return mx_weighted_square(fit, weights);
}

const mx_likelihood mx_logistic = {.has_intercept = true, .evaluate = evaluate};
