/* The reference's place in a fit: as the back end, or as a check on another. */
#include "core/machine.h"
#include "factor/tile.h"
#include "study/consultation.h"

/* Under --curved the further terms are taken as the solver made them. */
static MX_STATUS list_covariates(const mx_consultation *work, mx_pool *pool,
                                 ref_matrix *covariates) {
    const mx_cohort *cohort = work->cohort;
    const mx_mat basis = cohort->design.basis, plain = cohort->covariates;
    const size_t column_bytes = (size_t)basis.rows * sizeof(double);
    MX_TRY(ref_new(pool, basis.rows, plain.cols + cohort->further_terms, covariates));
    memcpy(covariates->values, plain.data, (size_t)plain.cols * column_bytes);
    memcpy(ref_column(*covariates, plain.cols),
           mx_column(basis, basis.cols - cohort->further_terms),
           (size_t)cohort->further_terms * column_bytes);
    return MAXIE_OK;
}

maxie_status mx_open_reference(const mx_consultation *work, mx_pool *pool, int form,
                               const int64_t *mediators, int64_t count, ref_problem *problem) {
    const mx_design *design = &work->cohort->design;

    const bool standardize = form == PENALISED || work->study->request->factor.standardize;
    ref_matrix x, covariates;
    MX_TRY(list_covariates(work, pool, &covariates));
    MX_TRY(mx_memory_require(work->study->context, 40.0 * (double)design->n * (double)count,
                             "the reference"));
    MX_TRY(ref_new(pool, design->n, count, &x));
    for (int64_t k = 0; k < count; k++)
        for (int64_t i = 0; i < design->n; i++) {
            const int64_t j = mx_pick(mediators, k);
            const double value =
                mx_source_value(design->source, mx_pick(design->rows, i), mx_pick(design->cols, j));
            ref_column(x, k)[i] = isnan(value) ? design->mean[j] : value;
        }
    MX_TRY(ref_open(pool, x, covariates, form == AS_FITTED ? REF_AS_FITTED : REF_UNSCALED,
                    standardize, problem));
    problem->samples = design->samples;
    return MAXIE_OK;
}

static MX_STATUS pose(mx_consultation *work, int form, const mx_variable *exposure) {
    double *values = NULL;
    if (!work->exposed[form])
        MX_TRY(mx_open_reference(work, &work->pool, form, NULL, work->cohort->design.p,
                                 &work->problems[form]));
    if (work->exposed[form] == exposure)
        return MAXIE_OK;
    work->exposed[form] = exposure;
    MX_TRY(MX_NEW(&work->pool, values, work->cohort->design.n));
    mx_gather(&work->cohort->design, exposure, values);
    return ref_expose(&work->problems[form], values);
}

static mx_geometry geometry_of(const ref_answer *answer) {
    return mx_settle((mx_geometry){{answer->aa, answer->yy, answer->total},
                                   answer->p_norm,
                                   answer->q_norm * answer->cos,
                                   answer->q_norm * answer->sin});
}

static mx_composite composite_of(const ref_composite *c, mx_totals totals) {
    if (!c->exists)
        return (mx_composite){.paths = mx_no_paths(totals, 0)};
    const mx_paths paths = {c->alpha,      c->beta,  c->indirect, c->direct, c->total,
                            c->proportion, c->index, c->r_ma,     c->r_my};
    return (mx_composite){true, paths, {1}, {c->weights}, {c->scores}};
}

void mx_record_difference(const mx_consultation *work, const char *what, double ours, double theirs,
                          double scale) {
    mx_verification *found = &work->study->result->verification;
    double difference = fabs(ours - theirs) / scale;
    if (ours == theirs || (isnan(ours) && isnan(theirs)))
        difference = 0;
    else if (!isfinite(difference))
        difference = 1;
    if (!found->in || difference > found->difference)
        *found = (mx_verification){difference, what};
}

static void compare_paths(const mx_consultation *work, mx_paths ours, mx_paths theirs,
                          mx_totals totals) {
    const double squares = (double)(work->cohort->design.samples - 1); /* of a composite */
    const double outcome_squares = totals.yy + totals.total * totals.total * totals.aa;
    const double alpha_scale = sqrt(squares / totals.aa);
    const double beta_scale = sqrt(outcome_squares / (squares * (1 - theirs.r_ma * theirs.r_ma)));
    mx_record_difference(work, "r_ma", ours.r_ma, theirs.r_ma, 1);
    mx_record_difference(work, "r_my", ours.r_my, theirs.r_my, 1);
    mx_record_difference(work, "alpha", ours.alpha, theirs.alpha, alpha_scale);
    mx_record_difference(work, "beta", ours.beta, theirs.beta, beta_scale);
    mx_record_difference(work, "indirect", ours.indirect, theirs.indirect,
                         alpha_scale * beta_scale);
}

static void compare_composite(const mx_consultation *work, const mx_composite *ours,
                              const ref_composite *theirs, mx_totals totals) {
    const mx_design *design = &work->cohort->design;
    double largest = 0;
    mx_record_difference(work, "which composites exist", ours->exists, theirs->exists, 1);
    if (!ours->exists || !theirs->exists)
        return;
    compare_paths(work, ours->paths, composite_of(theirs, totals).paths, totals);
    mx_composite_weights(ours, design->p, work->ours);
    for (int64_t j = 0; j < design->p; j++)
        largest = fmax(largest, fabs(theirs->weights[j]) * design->sd[j]);
    for (int64_t j = 0; j < design->p; j++)
        mx_record_difference(work, "weights", work->ours[j], theirs->weights[j],
                             largest / design->sd[j]);
}

static void compare_geometry(const mx_consultation *work, const mx_pair *pair, mx_geometry theirs) {
    const mx_geometry ours = pair->geometry;
    mx_record_difference(work, "rank", (double)pair->group->shape.rank,
                         (double)work->problems[AS_FITTED].rank, 1);
    mx_record_difference(work, "cos", mx_cosine(ours), mx_cosine(theirs), 1);
    mx_record_difference(work, "the exposure path", ours.length, theirs.length,
                         fmax(theirs.length, sqrt(theirs.totals.aa)));
    mx_record_difference(work, "the outcome path", mx_length_of(ours.along, ours.across),
                         mx_length_of(theirs.along, theirs.across), sqrt(theirs.totals.yy));
}

/* Whether the composite is the one that the reference's definition gives. */
static bool is_defined(const mx_method *method, double lambda) {
    return method == &mx_methods[0] && lambda == 0;
}

static int form_for(const mx_method *method, double lambda) {
    if (lambda > 0)
        return PENALISED;
    return method->reference->scaling == REF_UNSCALED ? UNSCALED : AS_FITTED;
}

/* A cross-validated penalty is taken as it was chosen. */
static MX_STATUS check_method(mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                              const ref_answer *defined, const mx_rival *ours) {
    const int form = form_for(ours->method, ours->lambda);
    const ref_problem *problem = &work->problems[form];
    const int64_t p = work->cohort->design.p;
    ref_composite theirs = defined->composites[ours->which];
    if (ours->shortlist) {
        MX_TRY(mx_reference_sparse(work, scratch, pair, ours, &theirs));
    } else if (!is_defined(ours->method, ours->lambda)) {
        const ref_question question = {problem, work->outcome, ours->lambda, ours->which,
                                       work->ours};
        MX_TRY(pose(work, form, pair->exposure));
        mx_composite_weights(&ours->composite, p, work->ours);
        for (int64_t j = 0; j < p; j++)
            work->ours[j] = ours->composite.exists ? work->ours[j] / problem->scale[j] : 0;
        MX_TRY(MX_NEW(scratch, theirs.weights, p));
        MX_TRY(ours->method->reference->weigh(scratch, &question, theirs.weights));
        MX_TRY(ref_complete(problem, scratch, work->outcome, &theirs));
    }
    compare_composite(work, &ours->composite, &theirs, pair->geometry.totals);
    return MAXIE_OK;
}

maxie_status mx_describe_sample(mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                                int form, ref_sample *sample) {
    const mx_cohort *cohort = work->cohort;

    const mx_variable **variables = NULL;
    mx_mat covariates, raw;
    MX_TRY(pose(work, form, pair->exposure));
    MX_TRY(mx_simple_covariates(scratch, cohort, &covariates, &variables));
    MX_TRY(mx_host_matrix(scratch, cohort->design.n, 2, &raw));
    mx_gather(&cohort->design, pair->exposure, mx_column(raw, 0));
    mx_gather(&cohort->design, pair->outcome, mx_column(raw, 1));
    *sample = (ref_sample){&work->problems[form],
                           mx_column(raw, 0),
                           mx_column(raw, 1),
                           {covariates.data, covariates.rows, covariates.cols},
                           cohort->curved_for != NULL,
                           cohort->clusters.of_sample,
                           work->events.status ? &work->events : NULL};
    return MAXIE_OK;
}

/* Tests that follow from the geometry are checked with it. */
static MX_STATUS check_test(mx_consultation *work, mx_pool *scratch, const mx_pair *pair, int t) {
    const mx_test *test = mx_tests[t];
    double theirs[MX_MOST_FIGURES];
    ref_sample sample;
    if (!pair->tests[t].ran || !test->reference)
        return MAXIE_OK;
    MX_TRY(mx_describe_sample(work, scratch, pair,
                              work->cohort->design.wide ? AS_FITTED : PENALISED, &sample));
    MX_TRY(test->reference(scratch, &sample, theirs));
    for (int f = 0; test->figures[f].key; f++)
        mx_record_difference(work, test->figures[f].column, pair->tests[t].figures[f], theirs[f],
                             fmax(fabs(theirs[f]), 1));
    return MAXIE_OK;
}

static MX_STATUS check_pair(mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                            const ref_answer *defined) {
    compare_geometry(work, pair, geometry_of(defined));
    for (int t = 0; t < mx_test_count; t++)
        MX_TRY(check_test(work, scratch, pair, t));
    MX_TRY(mx_check_net(work, scratch, pair));
    MX_TRY(mx_check_findings(work, scratch, pair));
    for (maxie_composite which = 0; which < 2; which++) {
        const mx_rival fitted = {work->study->request->method, pair->penalties[which].lambda, which,
                                 pair->composites[which], pair->penalties[which].shortlist};
        MX_TRY(check_method(work, scratch, pair, defined, &fitted));
    }
    for (int64_t r = 0; r < pair->rival_count; r++)
        MX_TRY(check_method(work, scratch, pair, defined, &pair->rivals[r]));
    return MAXIE_OK;
}

static void adopt(const mx_consultation *work, mx_pair *pair, const ref_answer *defined) {
    const mx_fit_request *request = work->study->request;
    mx_shape *shape = &pair->group->shape;
    *shape = mx_shape_of(shape->n, shape->m, work->problems[AS_FITTED].rank, request->df);
    pair->geometry = geometry_of(defined);
    for (int which = 0; which < 2 && is_defined(request->method, request->ridge); which++)
        pair->composites[which] = composite_of(&defined->composites[which], pair->geometry.totals);
    for (int t = 0; t < mx_test_count; t++)
        if (pair->tests[t].ran && mx_tests[t]->from_geometry)
            mx_tests[t]->from_geometry(pair->geometry, *shape, pair->tests[t].figures);
}

static MX_STATUS set_outcome(mx_consultation *work, mx_pool *scratch, const mx_pair *pair,
                             const mx_response *response) {
    const ref_matrix basis = work->problems[AS_FITTED].basis;
    ref_matrix columns;
    mx_gather(&work->cohort->design, response ? pair->exposure : pair->outcome, work->outcome);
    if (!response)
        return MAXIE_OK;
    work->events = (ref_events){work->study->request->family->reference, response->status,
                                response->time, response->entry};
    MX_TRY(ref_new(scratch, basis.rows, basis.cols + 1, &columns));
    memcpy(columns.values, basis.values, (size_t)(basis.rows * basis.cols) * sizeof(double));
    columns.cols = basis.cols;
    ref_extend(&columns, work->outcome, 0);
    return ref_score_residuals(scratch, &work->events, columns, work->outcome);
}

static MX_STATUS consult_for_pair(mx_consultation *work, mx_pair *pair,
                                  const mx_response *response) {
    const mx_fit_request *request = work->study->request;
    const bool adopted = request->factor.device.kind == MX_DEVICE_REFERENCE;
    const ref_problem *problem = &work->problems[AS_FITTED];
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(work->study->context);
    ref_answer defined;
    MX_CHECK(pose(work, AS_FITTED, pair->exposure));
    MX_CHECK(set_outcome(work, &scratch, pair, response));
    MX_CHECK(ref_solve(problem, adopted ? &work->study->result->pool : &scratch, work->outcome,
                       &defined));
    ref_remove(problem->basis, work->outcome);
    if (request->verify)
        MX_CHECK(check_pair(work, &scratch, pair, &defined));
    if (adopted)
        adopt(work, pair, &defined);
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_consult_reference(mx_study *study, mx_group *group) {
    if (!study->request->verify && study->request->factor.device.kind != MX_DEVICE_REFERENCE)
        return MAXIE_OK;
    const mx_verification *found = &study->result->verification;
    maxie_status status = MAXIE_OK;
    mx_consultation work = {study, &group->cohort, mx_pool_of(study->context)};
    MX_CHECK(MX_NEW(&work.pool, work.outcome, group->cohort.design.n));
    MX_CHECK(MX_NEW(&work.pool, work.ours, group->cohort.design.p));
    for (int64_t k = 0; k < group->pair_count; k++)
        MX_CHECK(consult_for_pair(&work, group->pairs[k],
                                  group->responses ? &group->responses[k] : NULL));
    if (found->difference > MX_VERIFIED_WITHIN)
        MX_CHECK(MX_WARN(study,
                         "not verified: the reference differs by %.2g in %s; the mediators may be "
                         "too ill-conditioned to trust, or the device may be at fault",
                         found->difference, found->in));
out:
    mx_pool_free(&work.pool);
    return status;
}
