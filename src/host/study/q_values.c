/* Benjamini and Hochberg's q-values over a study's pairs, in logarithms, since p may underflow. */
#include "core/vector.h"
#include "study/study.h"

/* Turns each log p into its log q. NaN stays, and does not count. */
static void adjust(double *values, int64_t total, mx_ranked *order) {
    int64_t count = 0;
    for (int64_t k = 0; k < total; k++)
        if (!isnan(values[k]))
            order[count++] = (mx_ranked){values[k], k};
    mx_sort_ranked(order, count);
    double log_q = 0;
    for (int64_t rank = count; rank > 0; rank--) {
        log_q = fmin(log_q, order[rank - 1].value + log((double)count / (double)rank));
        values[order[rank - 1].index] = log_q;
    }
}

static double log_p_of(const mx_pair *pair, int test) {
    return pair->tests[test].ran ? pair->tests[test].figures[MX_TEST_P] : NAN;
}

static double log_permuted_p(const mx_pair *pair) {
    if (pair->permuted.count > 0)
        return log(mx_permuted_p(&pair->permuted, MX_TWO_SIDED));
    return log_p_of(pair, mx_permuted_test());
}

maxie_status mx_set_q_values(mx_study *study) {
    mx_pair *pairs = study->result->pairs;
    const int64_t count = study->result->pair_count;
    mx_ranked *order = NULL;
    double *values = NULL;
    MX_TRY(MX_NEW(&study->scratch, order, count));
    MX_TRY(MX_NEW(&study->scratch, values, count));
    for (int test = 0; test < mx_test_count; test++) {
        for (int64_t k = 0; k < count; k++)
            values[k] = log_p_of(&pairs[k], test);
        adjust(values, count, order);
        for (int64_t k = 0; k < count; k++)
            pairs[k].tests[test].log_q = values[k];
    }
    for (int64_t k = 0; k < count; k++)
        values[k] = log_permuted_p(&pairs[k]);
    adjust(values, count, order);
    for (int64_t k = 0; k < count; k++)
        pairs[k].log_q = values[k];
    return MAXIE_OK;
}
