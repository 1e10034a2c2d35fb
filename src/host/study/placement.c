#include "study/placement.h"

/* How many of each a factor has to serve. */
typedef struct {
    int64_t variables, exposures, pairs;
} demand;

static mx_factor_use use_for(const mx_study *study, const mx_design *design, demand counts) {
    const mx_fit_request *request = study->request;
    const int64_t side = mx_short_side(design);
    const double permutations = (double)mx_permutations_for(request, design->wide);
    const double products = (double)(counts.exposures * side + 2 * counts.pairs);
    const bool only_solves = permutations == 0 && request->method->closed_form &&
                             (request->ridge == 0 || request->sparse != 0) && !request->compare;
    /* Wide mediators in their own units are standardised, and squared again, in any case. */
    const bool tests_on_square = request->fdr > 0 && (!design->wide || request->factor.standardize);
    const bool may_screen = request->factor.precision != MX_PRECISION_DOUBLE && !request->save_null;
    return (mx_factor_use){.vectors = counts.variables,
                           .needs_fp64 = !only_solves || tests_on_square,
                           .shifts = mx_tests_need_rows(request->tests) || tests_on_square,
                           .permutation_flops = 2 * permutations * (double)design->n * products,
                           .screened = may_screen &&
                                       mx_suits_screen(study->result->pair_count, design->n, side)};
}

mx_factor_use mx_use_of(const mx_study *study, const mx_design *design, const mx_group *group) {
    const mx_variables *variables = &group->variables;
    return use_for(study, design,
                   (demand){variables->values.cols, variables->exposures, group->pair_count});
}

static demand demand_of_all(const mx_study *study) {
    demand counts = {.pairs = study->result->pair_count};
    for (int64_t v = 0; v < study->data->variable_count; v++) {
        const maxie_role role = study->data->variables[v].role;
        counts.exposures += role == MAXIE_EXPOSURE;
        counts.variables += role == MAXIE_EXPOSURE || role == MAXIE_OUTCOME;
    }
    return counts;
}

/* Narrows a design of the whole source to the samples and mediators that some group may use. */
static MX_STATUS narrow_to_used(mx_study *study, mx_design *design) {
    const uint8_t *mediator_fates = study->data->mediator_fates;
    int64_t *rows = NULL, *cols = NULL, n = 0, p = 0;
    MX_TRY(MX_NEW(&study->scratch, rows, design->n));
    for (int64_t i = 0; i < design->n; i++)
        if (mx_any_group_uses(study->result, i))
            rows[n++] = i;
    if (n < design->n) {
        design->rows = rows;
        design->n = n;
    }
    if (!mediator_fates)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&study->scratch, cols, design->p));
    for (int64_t j = 0; j < design->p; j++)
        if (mediator_fates[j] == MX_USED)
            cols[p++] = j;
    if (p < design->p) {
        design->cols = cols;
        design->p = p;
    }
    return MAXIE_OK;
}

/* Before the covariates are expanded, only the intercept is known to take a dimension. */
static bool looks_wide(const mx_design *design) {
    return design->p >= design->n - 1;
}

maxie_status mx_place_study(mx_study *study, mx_factor_request *wanted) {
    const mx_source *source = &study->data->source;
    const demand counts = demand_of_all(study);
    mx_design all = {.source = source, .n = source->x.rows, .p = source->x.cols};
    mx_backend *backend = NULL;
    all.wide = looks_wide(&all);
    if (!mx_may_use_gpu(study->context, wanted, &all, use_for(study, &all, counts)))
        return MAXIE_OK;
    MX_TRY(narrow_to_used(study, &all));
    if (all.n == 0 || all.p == 0) /* the first group will say why */
        return MAXIE_OK;
    all.wide = looks_wide(&all);
    MX_TRY(MX_NEW(&study->scratch, backend, 1));
    MX_TRY(mx_choose_keeper(&study->result->pool, &study->result->warnings, wanted, &all,
                            use_for(study, &all, counts), &study->scratch, backend));
    wanted->keeper = backend;
    return MAXIE_OK;
}
