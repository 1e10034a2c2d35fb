/* The logistic model: the predictor is the log odds of the event. */
#include "regression/draws.h"

static double inverse_link(double log_odds) {
    return 1 / (1 + exp(-log_odds));
}

/* Both chances are written with exp(-|predictor|), so that neither overflows nor is 1 less a number
 * near 1. */
static double evaluate(mx_regression *fit) {
    double *weights = fit->weights, total = 0;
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
    return total;
}

const mx_likelihood mx_logistic = {.has_intercept = true,
                                   .is_symmetric = true,
                                   .inverse_link = inverse_link,
                                   .evaluate = evaluate,
                                   .draw = mx_draw_binary};
