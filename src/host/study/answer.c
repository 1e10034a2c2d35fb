/* From a group's factor to its pairs' tests and composites. */
#include "core/vector.h"
#include "study/study.h"

/* Thousands of variables are worth threads; a few are not. */
static int lanes_for(const mx_group *group) {
    return group->pair_count * group->cohort.design.n > 100000 ? mx_lanes() : 1;
}

typedef struct {
    mx_group *group;
    double *centred; /* each variable's sum of squares before the covariates are removed */
} group_job;

static maxie_status adjust_variable(const void *argument, int64_t v, int lane) {
    (void)lane;
    const group_job *job = argument;
    const mx_design *design = &job->group->cohort.design;
    const mx_mat column = mx_cols(job->group->variables.values, v, 1);
    const mx_space space = mx_space_of(design, NULL);
    mx_gather(design, job->group->members[v], column.data);
    mx_space_centre(&space, column);
    job->centred[v] = mx_dot(column.data, column.data, design->n);
    if (design->basis.cols > 1)
        mx_space_residualise(&space, column);
    return MAXIE_OK;
}

static MX_STATUS refuse_flat(mx_study *study, const mx_group *group, int64_t v, double centred) {
    const mx_design *design = &group->cohort.design;
    const mx_variable *variable = group->members[v];
    const double *values = mx_column(group->variables.values, v);
    if (mx_is_flat(variable->values[mx_pick(design->rows, 0)], sqrt(centred / (double)design->n)))
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "the %s '%s' is constant over the %s samples used",
                       mx_role_name(variable->role), variable->name,
                       mx_grouped(design->samples).text);
    if (design->basis.cols > 1 && mx_dot(values, values, design->n) <= MX_NOTHING_LEFT * centred)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "the %s '%s' is constant once adjusted: the covariates explain it entirely",
                       mx_role_name(variable->role), variable->name);
    return MAXIE_OK;
}

static maxie_status find_totals(const void *argument, int64_t k, int lane) {
    (void)lane;
    const mx_group *group = ((const group_job *)argument)->group;
    group->pairs[k]->geometry.totals = mx_pair_totals(&group->variables, group->pairs[k]->columns);
    return MAXIE_OK;
}

maxie_status mx_adjust_variables(mx_study *study, mx_group *group) {
    mx_mat *values = &group->variables.values;
    group_job job = {.group = group};
    MX_TRY(mx_host_matrix(&study->scratch, group->cohort.design.n, values->cols, values));
    MX_TRY(MX_NEW(&study->scratch, job.centred, values->cols));
    MX_TRY(mx_for_each(values->cols, lanes_for(group), adjust_variable, &job));
    const bool has_events = study->request->family->likelihood != NULL;
    for (int64_t v = 0; v < (has_events ? group->variables.exposures : values->cols); v++)
        MX_TRY(refuse_flat(study, group, v, job.centred[v]));
    if (has_events)
        MX_TRY(mx_fit_null_models(study, group));
    MX_TRY(mx_for_each(group->pair_count, lanes_for(group), find_totals, &job));
    for (int64_t k = 0; k < group->pair_count; k++) {
        const mx_pair *pair = group->pairs[k];
        const mx_totals totals = pair->geometry.totals;
        if (totals.yy <= 1e-22 * totals.total * totals.total * totals.aa)
            return MX_FAIL(
                study->context, MAXIE_ERROR_DEGENERATE,
                "the outcome '%s' is a copy of the exposure '%s', up to scale and the covariates",
                pair->outcome->name, pair->exposure->name);
    }
    return MAXIE_OK;
}

/* Returns whether any pair needs more accuracy than a mixed factor gives. */
static bool find_geometries(mx_group *group, mx_df_rule df, const mx_factor *factor,
                            const mx_projection *projection) {
    bool delicate = false;
    group->shape = mx_shape_of(factor->design->samples, factor->design->m, factor->rank, df);
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        pair->geometry = mx_pair_geometry(projection, pair->columns, pair->geometry.totals);
        if (factor->rank == 1)
            pair->geometry.across = 0;
        delicate = delicate || (factor->rank > 1 && mx_is_delicate(pair->geometry));
    }
    return delicate;
}

static MX_STATUS project(mx_study *study, mx_group *group, mx_factor *factor, mx_pool *scratch,
                         mx_projection *projection) {
    const bool permuted = mx_permutations_for(study->request, factor->design->wide) > 0;
    const bool scores =
        study->request->scores || permuted || mx_examines_rows(study, group) || group->responses;
    if (permuted)
        MX_TRY(mx_factor_promote(factor));
    MX_TRY(
        mx_project(factor, &study->result->pool, scratch, &group->variables, scores, projection));
    int64_t again =
        find_geometries(group, study->request->df, factor, projection) && factor->kind == MX_MIXED;
    MX_TRY(mx_team_agree(study->context, &again));
    if (!again)
        return MAXIE_OK;
    MX_TRY(mx_factor_promote(factor));
    MX_TRY(
        mx_project(factor, &study->result->pool, scratch, &group->variables, scores, projection));
    find_geometries(group, study->request->df, factor, projection);
    return MAXIE_OK;
}

static void run_tests(mx_test_set wanted, mx_group *group) {
    for (int t = 0; t < mx_test_count; t++) {
        const mx_test *test = mx_tests[t];
        if (!wanted.has[t] || !test->from_geometry || !mx_test_applies(test, group->shape))
            continue;
        for (int64_t k = 0; k < group->pair_count; k++) {
            mx_pair *pair = group->pairs[k];
            pair->tests[t].ran = true;
            test->from_geometry(pair->geometry, group->shape, pair->tests[t].figures);
        }
    }
}

maxie_status mx_answer_group(mx_study *study, mx_group *group, mx_factor *factor) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    mx_projection projection;
    MX_CHECK(project(study, group, factor, &scratch, &projection));
    mx_start_net_effects(group, factor);
    MX_CHECK(mx_examine_rows(study, group, factor, &projection));
    MX_CHECK(mx_caution_on_factor(study, factor));
    group->backend = factor->backend.ops->name;
    group->precision = factor->kind == MX_MIXED ? "mixed" : "double";
    group->refinements = factor->kind == MX_MIXED ? factor->refinements : 0;
    run_tests(study->request->tests, group);
    MX_CHECK(mx_set_composites(study, group, factor, &projection));
    MX_CHECK(mx_caution_on_pairs(study, group));
    if (mx_permutations_for(study->request, factor->design->wide) > 0)
        MX_CHECK(mx_plan_permutations(study, group, factor, &projection));
out:
    mx_pool_free(&scratch);
    return status;
}
