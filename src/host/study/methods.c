/* Each method's composites for a group's pairs. */
#include "study/study.h"

typedef struct {
    mx_study *study;
    const mx_group *group;
    const mx_projection *projection;
    mx_learning learning;
    mx_composite *composites; /* the concordant ones of all pairs, then the suppression ones */
    mx_penalty *penalties;
} fitting;

static const char *obstacle_to(const mx_factor *factor, int method, double ridge) {
    if (method == MX_DM && factor->design->wide)
        return "it has no dual form, and needs fewer mediators than samples";
    if (method >= MX_MAXCOR && method <= MX_REG_A && factor->dual && ridge == 0)
        return "the paper gives it no dual form, and these mediators have as high a rank as the "
               "samples allow";
    return NULL;
}

static MX_STATUS fit_method(const fitting *work, int method, double ridge) {
    const mx_group *group = work->group;
    const int64_t count = group->pair_count;
    const bool closed = method < MX_DM && ridge == 0;
    for (int64_t k = 0; k < 2 * count; k++) {
        const mx_pair *pair = group->pairs[k % count];
        work->penalties[k % count] = (mx_penalty){0};
        work->composites[k] =
            closed ? mx_pair_composite(work->projection, pair->columns, pair->geometry, method,
                                       (maxie_composite)(k / count), group->shape.n)
                   : (mx_composite){.paths = mx_no_paths(pair->geometry.totals, NAN)};
    }
    if (closed)
        return MAXIE_OK;
    if (method < MX_DM)
        return mx_fit_ridge(&work->learning, method, ridge, work->composites, work->penalties);
    if (method == MX_DM)
        return mx_fit_dm(&work->learning, work->composites);
    MX_TRY(mx_fit_lasso(&work->learning, method == MX_LASSO_A,
                        work->study->context->settings.lambda, work->composites, work->penalties));
    for (int64_t k = 0; k < count; k++)
        if (!work->composites[k].exists)
            MX_TRY(MX_WARN(work->study,
                           "%s chose no mediator for some pair, which so has no such composite",
                           mx_choice_name("method", method).text));
    return MAXIE_OK;
}

/* Every method that applies, and MaxIE with a ridge: the one asked for, or a cross-validated one.
 */
static MX_STATUS add_rivals(const fitting *work) {
    const mx_settings *settings = &work->study->context->settings;
    const mx_group *group = work->group;
    for (int entry = 0; entry <= MX_METHODS; entry++) {
        const int method = (int)mx_max(entry - 1, MX_MAXIE);
        const double ridge = entry != 1 ? 0 : settings->ridge != 0 ? settings->ridge : MX_RIDGE_CV;
        const bool fitted = method == settings->method && ridge == settings->ridge;
        if (obstacle_to(work->learning.factor, method, ridge))
            continue;
        if (!fitted)
            MX_TRY(fit_method(work, method, ridge));
        for (int64_t k = 0; k < group->pair_count; k++) {
            mx_pair *pair = group->pairs[k];
            MX_TRY(MX_EXTEND(work->learning.kept, pair->rivals, pair->rival_count));
            pair->rivals[pair->rival_count++] =
                (mx_rival){method, fitted ? pair->penalty.lambda : work->penalties[k].lambda,
                           fitted ? pair->composites[MAXIE_CONCORDANT] : work->composites[k]};
        }
    }
    return MAXIE_OK;
}

static MX_STATUS check_choice(maxie_context *context, const mx_factor *factor) {
    const mx_settings *settings = &context->settings;
    const char *obstacle = obstacle_to(factor, settings->method, settings->ridge);
    const mx_choice name = mx_choice_name("method", settings->method);
    if (settings->ridge != 0 && settings->method >= MX_DM)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--ridge does not apply to --method %s",
                       name.text);
    if (settings->lambda > 0 && settings->method < MX_LASSO_A && !settings->compare)
        return MX_FAIL(context, MAXIE_ERROR_USAGE,
                       "--lambda is the lasso's penalty; the ridge's is --ridge LAMBDA");
    return obstacle ? MX_FAIL(context, MAXIE_ERROR_DEGENERATE,
                              "--method %s cannot be used here: %s; use --method maxie", name.text,
                              obstacle)
                    : MAXIE_OK;
}

maxie_status mx_set_composites(mx_study *study, mx_group *group, const mx_factor *factor,
                               const mx_projection *projection) {
    const mx_settings *settings = &study->context->settings;
    const int64_t count = group->pair_count;
    fitting work = {study, group, projection};
    mx_pairing *pairs = NULL;
    MX_TRY(check_choice(study->context, factor));
    MX_TRY(MX_NEW(&study->scratch, pairs, count));
    MX_TRY(MX_NEW(&study->scratch, work.composites, 2 * count));
    MX_TRY(MX_NEW(&study->scratch, work.penalties, count));
    for (int64_t k = 0; k < count; k++)
        pairs[k] = group->pairs[k]->columns;
    work.learning = (mx_learning){factor, &group->variables, pairs, count, &study->result->pool};
    MX_TRY(fit_method(&work, settings->method, settings->ridge));
    for (int64_t k = 0; k < count; k++) {
        group->pairs[k]->composites[MAXIE_CONCORDANT] = work.composites[k];
        group->pairs[k]->composites[MAXIE_SUPPRESSION] = work.composites[count + k];
        group->pairs[k]->penalty = work.penalties[k];
    }
    return settings->compare ? add_rivals(&work) : MAXIE_OK;
}
