/* q-values for the null that one of a mediator's two paths is absent.
 *
 * Call a mediator found at t if both its p-values are at most t. It can be found falsely only if it
 * is a candidate, with one of them that small, and the other then passes with chance t. So about
 * t times the candidates are false: this is AdaFilter (Wang, Gui, Su, Sabatti and Owen, 2022). But
 * a mediator with neither path can become a candidate in two ways, and be found in only one, so
 * those expected from the second way are taken off the count. */
#include "core/vector.h"
#include "discover/outcome_model.h"

enum { EXPOSURE_PATH, OUTCOME_PATH, SMALLER, LISTS };

/* The tested mediators' logarithms of p, each list ascending. */
typedef struct {
    mx_mat lists;
    mx_ranked *larger;
    double without_paths; /* how many have neither */
} sorted_tests;

static MX_STATUS sort_tests(mx_pool *pool, int64_t p, mx_findings *findings, sorted_tests *tests) {
    int64_t count = 0, both_above_half = 0;
    MX_TRY(mx_host_matrix(pool, p, LISTS, &tests->lists));
    MX_TRY(MX_NEW(pool, tests->larger, p));
    for (int64_t j = 0; j < p; j++) {
        const double first = findings->alpha.log_p[j], second = findings->beta.log_p[j];
        if (isnan(first) || isnan(second))
            continue;
        mx_column(tests->lists, EXPOSURE_PATH)[count] = first;
        mx_column(tests->lists, OUTCOME_PATH)[count] = second;
        mx_column(tests->lists, SMALLER)[count] = fmin(first, second);
        tests->larger[count++] = (mx_ranked){fmax(first, second), j};
        both_above_half += fmin(first, second) > -M_LN2;
    }
    for (int list = 0; list < LISTS; list++)
        mx_sort(mx_column(tests->lists, list), count);
    mx_sort_ranked(tests->larger, count);
    findings->tested = count;
    /* A quarter of those with neither path have both p-values above a half. */
    tests->without_paths = (double)mx_min(4 * both_above_half, count);
    return MAXIE_OK;
}

/* From the weakest mediator down, so that each q is the least rate of any list that includes it. */
static void set_q_values(const sorted_tests *tests, mx_findings *findings) {
    int64_t passing[LISTS] = {findings->tested, findings->tested, findings->tested};
    double log_q = 0;
    for (int64_t found = findings->tested; found > 0; found--) {
        const double log_t = tests->larger[found - 1].value;
        for (int list = 0; list < LISTS; list++)
            while (mx_column(tests->lists, list)[passing[list] - 1] > log_t)
                passing[list]--;
        const double at_least = (double)mx_max(passing[EXPOSURE_PATH], passing[OUTCOME_PATH]);
        const double candidates =
            fmax((double)passing[SMALLER] - exp(log_t) * tests->without_paths, at_least);
        log_q = fmin(log_q, log_t + log(candidates / (double)found));
        findings->log_q[tests->larger[found - 1].index] = log_q;
    }
}

maxie_status mx_find_discoveries(mx_pool *kept, int64_t p, double level, mx_findings *findings) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(kept->context);
    sorted_tests tests;
    MX_CHECK(sort_tests(&scratch, p, findings, &tests));
    mx_fill(NAN, findings->log_q, p);
    set_q_values(&tests, findings);
    while (findings->count < findings->tested &&
           findings->log_q[tests.larger[findings->count].index] <= log(level))
        findings->count++;
    MX_CHECK(mx_team_agree(kept->context, &findings->count));
    MX_CHECK(MX_NEW(kept, findings->discoveries, findings->count));
    for (int64_t k = 0; k < findings->count; k++)
        findings->discoveries[k].mediator = tests.larger[k].index;
    findings->nearest_count = mx_min(findings->tested - findings->count, MX_NEAREST);
    for (int64_t k = 0; k < findings->nearest_count; k++)
        findings->nearest[k] = tests.larger[findings->count + k].index;
    MX_CHECK(mx_team_broadcast(kept->context, findings->discoveries,
                               findings->count * (int64_t)sizeof(mx_discovery)));
out:
    mx_pool_free(&scratch);
    return status;
}
