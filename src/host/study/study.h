/* The steps of a fit, shared between the files of this folder. */
#ifndef MX_STUDY_STUDY_H
#define MX_STUDY_STUDY_H

#include "omnibus/omnibus.h"
#include "study/result.h"

typedef struct {
    maxie_context *context;
    const mx_fit_request *request;
    const maxie_data *data;
    maxie_result *result;
    mx_pool scratch; /* lasts until the fit ends */
    mx_permutation_plan plan;
} mx_study;

#define MX_WARN(study, ...) mx_note(&(study)->result->pool, &(study)->result->warnings, __VA_ARGS__)

/* A warning that undermines the finding, and so is shown beside it too. */
#define MX_DOUBT(study, ...)                                                      \
    (MX_WARN(study, __VA_ARGS__) == MAXIE_OK                                      \
         ? mx_note(&(study)->result->pool, &(study)->result->doubts, __VA_ARGS__) \
         : MAXIE_ERROR_MEMORY)

static inline mx_cohort_builder mx_builder_of(const mx_study *study) {
    return (mx_cohort_builder){&study->result->pool, &study->result->warnings, study->data,
                               study->request->gaps};
}

/* Lists every pair, and groups them by their samples, starting from `fates`. */
MX_STATUS mx_plan_groups(mx_study *study, const uint8_t *fates);

bool mx_any_group_uses(const maxie_result *result, int64_t sample);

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

/* Warn of what makes a factor's, or a group's, figures hard to trust. */
MX_STATUS mx_caution_on_factor(mx_study *study, const mx_factor *factor);
MX_STATUS mx_caution_on_pairs(mx_study *study, const mx_group *group);

/* `whose` names the samples. */
MX_STATUS mx_caution_on_clusters(mx_study *study, const mx_clusters *clusters, const char *whose);
MX_STATUS mx_caution_on_terms(mx_study *study, const mx_cohort *cohort,
                              const mx_variable *first_straight, const char *whose);

/* Warns where the data depart from straight lines, equal variances or independence. */
MX_STATUS mx_caution_on_assumptions(mx_study *study, const mx_group *group,
                                    const mx_rows_problem *problem);

/* Whether to spend a pass over X on the net effect's standard error, and to check assumptions. */
bool mx_examines_rows(const mx_study *study, const mx_group *group);

/* Runs the tests that need the samples' rows, and the checks of assumptions. */
MX_STATUS mx_examine_rows(mx_study *study, mx_group *group, mx_factor *factor,
                          const mx_projection *projection);

/* Whether to find net effects that cost more than the projection has paid for. */
bool mx_spends_on_net(const mx_study *study);

/* Sets what the geometry gives of each pair's net effect; and then all the rest. */
void mx_start_net_effects(mx_group *group, const mx_factor *factor);
MX_STATUS mx_estimate_net_effects(mx_study *study, mx_pool *scratch, mx_group *group,
                                  const mx_rows_problem *rows, const mx_projection *projection);

/* Sets each pair's findings, at the level of --fdr. */
MX_STATUS mx_test_each_mediator(mx_study *study, mx_group *group, const mx_rows_problem *problem);

/* Marks the samples that a split column holds out. */
MX_STATUS mx_split_by_column(mx_cohort_builder builder, uint8_t *fates);

/* Marks the samples to hold out, if any; and judges a group's composites on them. */
MX_STATUS mx_hold_out(mx_study *study, uint8_t *fates);
MX_STATUS mx_judge_held_out(mx_study *study, mx_group *group);

/* Assesses the applied scores of the design's samples, as a mediator between the two variables. */
MX_STATUS mx_judge_scores(mx_study *study, mx_pool *scratch, const mx_design *design,
                          const mx_variable *exposure, const mx_variable *outcome,
                          mx_contrast contrast, mx_applied *applied);

/* Adds the group's pairs to the permutations, for which the factor must last until the fit ends. */
MX_STATUS mx_plan_permutations(mx_study *study, mx_group *group, const mx_factor *factor,
                               const mx_projection *projection);
MX_STATUS mx_run_permutations(mx_study *study);

MX_STATUS mx_set_q_values(mx_study *study);

/* Everything that follows a group's factor, and everything that follows the last group. */
MX_STATUS mx_finish_group(mx_study *study, mx_group *group, mx_factor *factor);
MX_STATUS mx_finish_study(mx_study *study);

/* Runs `work` with a new result, the right number of threads, and a scratch pool. */
typedef maxie_status (*mx_study_work)(mx_study *study, const void *user);
MX_STATUS mx_study_run(maxie_context *context, const mx_fit_request *request, maxie_data *data,
                       mx_study_work work, const void *user, maxie_result **result);

/* ---- Outcomes that are events ---- */

/* Checks them, and sets each pair's times. */
MX_STATUS mx_describe_events(mx_study *study);

MX_STATUS mx_caution_on_contrast(mx_study *study, const mx_variable *exposure,
                                 mx_contrast contrast);

/* Sets each pair's contrast, and replaces each outcome among the group's variables by its null
 * model's score residuals. */
MX_STATUS mx_fit_null_models(mx_study *study, mx_group *group);

/* The same for one, on the basis and an exposure. They are 0 if there is nothing to fit. */
MX_STATUS mx_null_residuals(mx_pool *scratch, const mx_event_model *model, mx_mat basis,
                            const double *exposure, double *residuals);

/* Takes each composite's effects from the model of the event on it. */
MX_STATUS mx_refit_composites(mx_study *study, mx_group *group);

#endif
