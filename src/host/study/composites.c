/* A method's composites for a group's pairs, and which of each pair's two leads. */
#include "study/study.h"

typedef struct {
    mx_study *study;
    const mx_group *group;
    const mx_projection *projection;
    mx_learning learning;
    /* Each lists the concordant ones of all pairs, and then the suppression ones. */
    mx_composite *composites;
    mx_penalty *penalties;
} fitting;

static void fit_closed_form(const fitting *work, const mx_closed_form *form) {
    const mx_group *group = work->group;
    for (maxie_composite which = 0; which < 2; which++)
        for (int64_t k = 0; k < group->pair_count; k++) {
            const mx_pair *pair = group->pairs[k];
            work->composites[which * group->pair_count + k] = mx_pair_composite(
                work->projection, pair->columns, pair->geometry, form, which, group->shape.n);
        }
}

static MX_STATUS learn(const fitting *work, const mx_method *method) {
    MX_TRY(method->learn(&work->learning, work->study->request->lambda, work->composites,
                         work->penalties));
    for (int64_t k = 0; k < work->group->pair_count; k++)
        if (!work->composites[k].exists)
            return MX_WARN(work->study,
                           "%s chose no mediator for some pair, which so has no such composite",
                           method->name);
    return MAXIE_OK;
}

/* One way to make the composites. */
typedef struct {
    const mx_method *method;
    double ridge;
    int64_t sparse;
} recipe;

static recipe recipe_of(const mx_fit_request *request) {
    return (recipe){request->method, request->ridge, request->sparse};
}

static MX_STATUS fit_method(const fitting *work, recipe way) {
    const mx_method *method = way.method;
    const int64_t count = work->group->pair_count;
    for (int64_t c = 0; c < 2 * count; c++) {
        const mx_totals totals = work->group->pairs[c % count]->geometry.totals;
        work->composites[c] = (mx_composite){.paths = mx_no_paths(totals, NAN)};
        work->penalties[c] = (mx_penalty){0};
    }
    if (method->learn)
        return learn(work, method);
    if (way.sparse != 0)
        return mx_fit_sparse(&work->learning, method->closed_form, way.sparse, way.ridge,
                             work->composites, work->penalties);
    if (way.ridge != 0)
        return mx_fit_ridge(&work->learning, method->closed_form, way.ridge, work->composites,
                            work->penalties);
    fit_closed_form(work, method->closed_form);
    return MAXIE_OK;
}

/* The size of the index: a cross-validated one, where there is one, since that is not optimistic.
 * For MaxIE without a penalty the stronger composite is the one on the cosine's side. */
static double strength_of(const fitting *work, int64_t c) {
    if (!work->composites[c].exists)
        return -INFINITY;
    if (work->penalties[c].tried || work->penalties[c].shortlist)
        return work->penalties[c].best_gain;
    return fabs(work->composites[c].paths.index);
}

static maxie_composite lead_of(const fitting *work, int64_t k) {
    const double concordant = strength_of(work, k);
    const double suppression = strength_of(work, work->group->pair_count + k);
    return suppression > concordant ? MAXIE_SUPPRESSION : MAXIE_CONCORDANT;
}

static MX_STATUS add_rival(const fitting *work, recipe way) {
    const mx_method *method = way.method;
    const mx_fit_request *request = work->study->request;
    const mx_group *group = work->group;
    const bool is_fitted =
        method == request->method && way.ridge == request->ridge && way.sparse == request->sparse;
    if (mx_method_obstacle(method, group->shape, group->cohort.design.p, way.ridge) ||
        (method->needs_linear && request->family->likelihood))
        return MAXIE_OK;
    if (!is_fitted)
        MX_TRY(fit_method(work, way));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        const maxie_composite which = is_fitted ? pair->lead : lead_of(work, k);
        const int64_t c = which * group->pair_count + k;
        const mx_penalty penalty = is_fitted ? pair->penalties[which] : work->penalties[c];
        const mx_rival rival = {method, penalty.lambda, which,
                                is_fitted ? pair->composites[which] : work->composites[c],
                                penalty.shortlist};
        MX_TRY(MX_EXTEND(work->learning.kept, pair->rivals, pair->rival_count));
        pair->rivals[pair->rival_count++] = rival;
    }
    return MAXIE_OK;
}

/* Every method that applies; MaxIE with the ridge that was asked for, or a cross-validated one; and
 * the sparse composite, if one was asked for. */
static MX_STATUS add_rivals(const fitting *work) {
    const recipe asked = recipe_of(work->study->request);
    const bool has_ridge = asked.ridge != 0 && asked.sparse == 0;
    MX_TRY(add_rival(work, (recipe){&mx_methods[0]}));
    MX_TRY(add_rival(work, (recipe){&mx_methods[0], has_ridge ? asked.ridge : MX_RIDGE_CV}));
    for (int m = 1; m < mx_method_count; m++)
        MX_TRY(add_rival(work, (recipe){&mx_methods[m]}));
    return asked.sparse != 0 ? add_rival(work, asked) : MAXIE_OK;
}

static MX_STATUS caution_on_size(mx_study *study, const mx_pair *pair) {
    const mx_shortlist *shortlist = pair->penalties[pair->lead].shortlist;
    if (study->request->sparse != MX_SPARSE_CV ||
        shortlist->size < shortlist->sizes[shortlist->size_count - 1] ||
        shortlist->size == pair->group->cohort.design.p)
        return MAXIE_OK;
    return MX_WARN(
        study,
        "--sparse cv chose %" PRId64
        " mediators%s, the most that it tries; a larger --sparse K, or --ridge cv, may do better",
        shortlist->size, study->result->pair_count > 1 ? " for some pair" : "");
}

maxie_status mx_set_composites(mx_study *study, mx_group *group, const mx_factor *factor,
                               const mx_projection *projection) {
    const mx_fit_request *request = study->request;
    const int64_t count = group->pair_count;
    const char *obstacle =
        mx_method_obstacle(request->method, group->shape, factor->design->p, request->ridge);
    fitting work = {study, group, projection};

    if (obstacle)
        return MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE,
                       "--method %s cannot be used here: %s; use --method maxie",
                       request->method->name, obstacle);

    if (request->sparse > factor->design->p)
        MX_TRY(MX_WARN(study,
                       "--sparse %" PRId64
                       " asks for more mediators than the %s there are, so all were used",
                       request->sparse, mx_grouped(factor->design->p).text));
    MX_TRY(MX_NEW(&study->scratch, work.composites, 2 * count));
    MX_TRY(MX_NEW(&study->scratch, work.penalties, 2 * count));

    const mx_folding folding = {request->folds, (uint64_t)request->origin.seed,
                                group->cohort.clusters};
    work.learning = (mx_learning){factor, &group->variables,    group->pairings,
                                  count,  &study->result->pool, folding};
    MX_TRY(fit_method(&work, recipe_of(request)));
    for (int64_t k = 0; k < count; k++) {
        mx_pair *pair = group->pairs[k];
        for (int which = 0; which < 2; which++) {
            pair->composites[which] = work.composites[which * count + k];
            pair->penalties[which] = work.penalties[which * count + k];
        }
        pair->lead = lead_of(&work, k);
        MX_TRY(caution_on_size(study, pair));
    }
    return request->compare ? add_rivals(&work) : MAXIE_OK;
}
