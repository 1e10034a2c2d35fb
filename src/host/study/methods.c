/* Each method's composites for a group's pairs. */
#include "mediation/learnt.h"
#include "study/study.h"

static const char *method_obstacle(const mx_factor *factor, int method) {
    if (method == MX_DM && factor->design->wide)
        return "it has no dual form, and needs fewer mediators than samples";
    if (method >= MX_MAXCOR && method <= MX_REG_A && factor->dual)
        return "the paper gives it no dual form, and these mediators have as high a rank as the "
               "samples allow";
    return NULL;
}

/* Fills the concordant composites of all the group's pairs, and then the suppression ones. */
static MX_STATUS fit_method(mx_study *study, const mx_group *group, const mx_factor *factor,
                            const mx_projection *projection, int method, mx_composite *composites) {
    const int64_t count = group->pair_count;
    mx_pairing *pairs = NULL;
    for (int64_t k = 0; k < 2 * count; k++) {
        const mx_pair *pair = group->pairs[k % count];
        composites[k] = method < MX_DM
                            ? mx_pair_composite(projection, pair->columns, pair->geometry, method,
                                                (maxie_composite)(k / count), group->shape.n)
                            : (mx_composite){.paths = mx_no_paths(pair->geometry.totals, NAN)};
    }
    if (method < MX_DM)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&study->scratch, pairs, count));
    for (int64_t k = 0; k < count; k++)
        pairs[k] = group->pairs[k]->columns;
    return mx_fit_dm(&(mx_learning){factor, &group->variables, pairs, count, &study->result->pool},
                     composites);
}

maxie_status mx_set_composites(mx_study *study, mx_group *group, const mx_factor *factor,
                               const mx_projection *projection) {
    const int method = study->context->settings.method;
    const char *obstacle = method_obstacle(factor, method);
    mx_composite *composites = NULL;
    if (obstacle)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "--method %s cannot be used here: %s; use --method maxie",
                       mx_choice_name("method", method).text, obstacle);
    MX_TRY(MX_NEW(&study->scratch, composites, 2 * group->pair_count));
    MX_TRY(fit_method(study, group, factor, projection, method, composites));
    for (int64_t k = 0; k < 2 * group->pair_count; k++)
        group->pairs[k % group->pair_count]->composites[k / group->pair_count] = composites[k];
    return MAXIE_OK;
}
