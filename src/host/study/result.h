/* What an analysis found. A fit keeps its numbers here and builds its JSON when asked; other
 * results are their JSON. */
#ifndef MX_STUDY_RESULT_H
#define MX_STUDY_RESULT_H

#include "core/json.h"
#include "data/events.h"
#include "discover/discover.h"
#include "net/net.h"
#include "study/fit_request.h"

/* The pairs that have the same samples, and so share a factor. Of what has a row for each sample,
 * only the fates, the scores and a curved basis outlast the fit. */
typedef struct {
    mx_cohort cohort;
    mx_variables variables;
    const mx_variable **members; /* the variables' sources */
    struct mx_pair **pairs;
    mx_pairing *pairings; /* the pairs' columns, in a list of their own */
    int64_t pair_count;
    mx_response *responses; /* one a pair, if the outcomes are events */
    mx_shape shape;
    const char *backend, *precision;
    int64_t refinements;
    int64_t held_out; /* how many samples the weights were applied to */
} mx_group;

/* A composite on samples that did not choose it. */
typedef struct {
    double *scores; /* for each of the source's samples, NaN for the others; NULL if not applied */
    mx_assessment assessment;
} mx_applied;

static inline const char *mx_composite_key(maxie_composite which) {
    return which == MAXIE_CONCORDANT ? "concordant" : "suppression";
}

/* One row of --compare: a method's leading composite. */
typedef struct {
    const mx_method *method;
    double lambda;
    maxie_composite which;
    mx_composite composite;
    const mx_shortlist *shortlist; /* if it is sparse */
    mx_applied applied;
} mx_rival;

typedef struct mx_pair {
    const mx_variable *exposure, *outcome;
    mx_group *group;
    mx_pairing columns; /* in the group's variables */
    mx_geometry geometry;
    mx_test_result tests[MX_MOST_TESTS]; /* by place in the table */
    mx_net net;
    const mx_findings *findings; /* with --fdr */
    mx_permuted permuted;
    double log_q; /* Benjamini and Hochberg's, from the permutations or else the cosine test */
    mx_composite composites[2];
    mx_penalty penalties[2];
    maxie_composite lead; /* the stronger of the two, judged by the training samples */
    /* If the outcome is an event: */
    mx_timing timing;
    mx_contrast contrast;
    int64_t events;
    mx_assessment *refitted; /* the two composites, in sample; n is 0 for one that does not exist */
    mx_applied applied[2];
    mx_rival *rivals;
    int64_t rival_count;
} mx_pair;

/* The largest relative difference from the reference, under --verify. */
typedef struct {
    double difference;
    const char *in; /* NULL until something has been compared */
} mx_verification;
#define MX_VERIFIED_WITHIN 1e-6

typedef enum {
    MX_RESULT_FIT,
    MX_RESULT_SCORES,
    MX_RESULT_SIMULATION,
    MX_RESULT_POWER,
    MX_RESULT_FILES,
    MX_RESULT_SITE,
    MX_RESULT_INSPECTION,
    MX_RESULT_DEVICES,
    MX_RESULT_SELFTEST
} mx_result_kind;

struct maxie_result {
    mx_pool pool;
    mx_result_kind kind;
    mx_origin origin;
    int threads;
    mx_notes warnings;
    mx_notes doubts; /* those of them that undermine the finding */
    json_t *json;
    const char *rendered[MAXIE_HTML + 1];

    mx_fit_request request;
    const maxie_data *data;
    struct mx_input *inputs; /* which its files must not replace */
    mx_group **groups;
    mx_pair *pairs;
    int64_t group_count, pair_count;
    mx_permutations permutations;
    mx_verification verification;
};

/* Holds the data, if any, and starts the warnings with the data's. */
MX_STATUS mx_result_new(maxie_context *context, mx_result_kind kind, mx_origin origin,
                        maxie_data *data, maxie_result **result);

/* Hands the result to the caller on success, and frees it otherwise. */
MX_STATUS mx_result_deliver(maxie_status status, maxie_result *made, maxie_result **result);

/* Makes the result say that these files were written. */
MX_STATUS mx_result_of_files(maxie_result *result, const mx_design *design, const char *what,
                             const char *const *files, int64_t count);

/* For people; NULL if the pair has one. */
const char *mx_why_no_net(const maxie_result *result, const mx_pair *pair);

/* One of the figures of --fdr or --marginal, for a column of the design. */
double mx_finding(const mx_findings *findings, maxie_vector vector, int64_t mediator);

/* Starts a result's JSON with the keys that every one has. */
mx_json mx_result_start_json(const maxie_result *result, bool *failed);

#endif
