/* The steps of a fit, shared between the files of this folder. */
#ifndef MX_STUDY_STUDY_H
#define MX_STUDY_STUDY_H

#include "study/result.h"

typedef struct {
    maxie_context *context;
    const maxie_data *data;
    maxie_result *result;
    mx_pool scratch; /* lasts until the fit ends */
    mx_sweep_plan plan;
} mx_study;

struct maxie_factor {
    maxie_context *context;
    maxie_data *holder; /* owns the cohort, which results refer to, and keeps the caller's data */
    mx_cohort *cohort;
    mx_factor factor;
};

#define MX_WARN(study, ...) mx_note(&(study)->result->pool, &(study)->result->warnings, __VA_ARGS__)

static inline mx_cohort_builder mx_builder_of(const mx_study *study) {
    return (mx_cohort_builder){&study->result->pool, &study->result->warnings, study->data};
}

/* Whether the composites are those of the reference's definition. */
static inline bool mx_is_plain_maxie(const mx_settings *settings) {
    return settings->method == MX_MAXIE && settings->ridge == 0;
}

/* Lists every pair, and groups them by their samples, starting from `fates`. */
MX_STATUS mx_plan_groups(mx_study *study, const uint8_t *fates);

/* Gathers and adjusts the group's variables, and refuses those that leave nothing to fit. */
MX_STATUS mx_adjust_variables(mx_study *study, mx_group *group);

/* Sets the group's shape and each of its pairs' tests and composites. */
MX_STATUS mx_answer_group(mx_study *study, mx_group *group, mx_factor *factor);

/* Sets each pair's composites by --method. */
MX_STATUS mx_set_composites(mx_study *study, mx_group *group, const mx_factor *factor,
                            const mx_projection *projection);

/* Under --device reference, replaces those answers by the definition's; under --verify, compares.
 */
MX_STATUS mx_consult_reference(mx_study *study, mx_group *group);

/* Whether samples are to be held out; marking them; and judging a group's composites on them. */
bool mx_holds_out(const mx_settings *settings, const maxie_data *data);
MX_STATUS mx_hold_out(mx_study *study, uint8_t *fates);
MX_STATUS mx_judge_held_out(mx_study *study, mx_group *group);

/* How many permutations the settings ask for. */
int64_t mx_permutations_for(const mx_settings *settings, bool wide);

/* Adds the group's pairs to the sweep, for which the factor must last until the fit ends. */
MX_STATUS mx_plan_permutations(mx_study *study, mx_group *group, const mx_factor *factor,
                               const mx_projection *projection);
MX_STATUS mx_run_permutations(mx_study *study);

/* Everything that follows a group's factor, and everything that follows the last group. */
MX_STATUS mx_finish_group(mx_study *study, mx_group *group, mx_factor *factor);
MX_STATUS mx_finish_study(mx_study *study);

/* Runs `work` with a new result, the right number of threads, and a scratch pool. */
typedef maxie_status (*mx_study_work)(mx_study *study, const void *user);
MX_STATUS mx_study_run(maxie_context *context, maxie_data *data, mx_study_work work,
                       const void *user, maxie_result **result);

#endif
