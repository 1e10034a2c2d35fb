/* What a fit is asked to do. api/ makes one from the options and checks it; nothing changes it. */
#ifndef MX_STUDY_FIT_REQUEST_H
#define MX_STUDY_FIT_REQUEST_H

#include "data/cohort.h"
#include "resample/permute.h"
#include "study/family_table.h"
#include "study/method_table.h"
#include "study/test_table.h"

/* What every result records of the call that made it. */
typedef struct {
    const char *command; /* or NULL */
    int64_t seed;
} mx_origin;

typedef struct {
    mx_origin origin;
    mx_factor_request factor;
    mx_gap_policy gaps;

    const mx_family *family;
    mx_contrast contrast;
    bool has_contrast; /* or else each exposure gets its usual one */
    bool curved;       /* the covariates are joined by curvature and products */
    bool by_level;     /* each level of a categorical covariate has a product too */

    bool compare;
    const mx_method *method;
    double ridge;  /* 0 for none, or MX_RIDGE_CV */
    double lambda; /* for a method that takes one; 0 to cross-validate it */
    int64_t folds; /* 0 for the method's usual number */

    int64_t sparse; /* the mediators in a composite: 0 for all, or MX_SPARSE_CV */

    mx_test_set tests;
    double fdr;    /* the level at which single mediators are tested, or 0 */
    bool marginal; /* and one at a time, too */
    mx_df_rule df;
    int64_t permutations_if_tall, permutations_if_wide;
    int64_t stop_after;
    mx_scheme scheme;
    bool save_null;

    double holdout; /* the share to hold out at random, or 0 */
    int64_t bootstrap;
    bool verify, scores, details;
    bool net;     /* every pair gets its net effect, whatever that costs */
    bool advises; /* a person will read the result, so assumptions are worth checking */
} mx_fit_request;

/* A linear MaxIE fit on that device, with no test and nothing resampled. */
mx_fit_request mx_bare_fit_request(mx_origin origin, mx_device_choice device);

static inline int64_t mx_permutations_for(const mx_fit_request *request, bool wide) {
    return wide ? request->permutations_if_wide : request->permutations_if_tall;
}

static inline bool mx_holds_out(const mx_fit_request *request, const maxie_data *data) {
    return request->holdout > 0 || mx_find_role(data, MAXIE_SPLIT);
}

static inline bool mx_tests_need_rows(mx_test_set tests) {
    for (int t = 0; t < mx_test_count; t++)
        if (tests.has[t] && mx_tests[t]->from_rows)
            return true;
    return false;
}

/* Whether anything is tested against curvature and products. */
static inline bool mx_needs_terms(const mx_fit_request *request) {
    return mx_tests_need_rows(request->tests) || request->fdr > 0;
}

#endif
