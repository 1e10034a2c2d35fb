/* The order of the steps. Pairs are taken in batches, which share the background's factors and its
 * passes over X. */
#include "core/machine.h"
#include "core/vector.h"
#include "discover/outcome_model.h"

#define BATCH_BYTES (2048 * MX_MEGABYTE) /* if every model were full, as few are */
enum { MOST_FIXED = 100, USUAL_TERMS = 8, COPIES = 5, LEAST_DIMENSIONS = 4 };

/* The likelihood chooses the shrinkage, and that the fixed mediators; then both are chosen again.
 */
enum { ROUNDS = 2 };

/* In the deviance, so that rounding does not decide a tie, as when every mediator is fixed. */
#define LEAST_GAIN 1e-4

typedef struct {
    const mx_rows_problem *problem;
    double level;
    bool marginal;
    mx_pool *kept;
    mx_findings *findings;
    mx_background background;
    int64_t next; /* the first pair that is in no batch yet */
    /* The batch in hand. */
    mx_pool pool;
    mx_outcome_model *models;
    int64_t count;
} discovering;

static int64_t most_fixed(const mx_rows_problem *problem, int64_t dimensions) {
    const mx_design *design = problem->factor->design;
    const int64_t affordable = mx_min(dimensions / 10, mx_units(problem->clusters, design->n) / 4);
    return mx_min(mx_min(affordable, MOST_FIXED), design->p);
}

static MX_STATUS start_findings(discovering *work, const mx_outcome_model *model) {
    const int64_t p = work->background.design.p;
    MX_TRY(mx_path_tests_make(work->kept, p, &model->findings->beta));
    MX_TRY(MX_NEW(work->kept, model->findings->log_q, p));
    return MX_NEW(work->kept, model->findings->fixed, model->most_fixed);
}

/* Copies y and the terms out of `all`, which has the terms and then every y of the exposure. */
static MX_STATUS take_columns(mx_pool *pool, mx_mat all, int64_t terms, int64_t k, mx_mat *taken) {
    if (!all.data)
        return MAXIE_OK;
    MX_TRY(mx_host_matrix(pool, all.rows, 1 + terms, taken));
    taken->cols = 0;
    mx_append_columns(taken, mx_cols(all, terms + k, 1));
    mx_append_columns(taken, mx_cols(all, 0, terms));
    return MAXIE_OK;
}

static MX_STATUS add_model(discovering *work, mx_outcome_model model, mx_vectors all, int64_t k) {
    MX_TRY(start_findings(work, &model));
    MX_TRY(take_columns(&work->pool, all.values, model.terms, k, &model.vectors.values));
    MX_TRY(take_columns(&work->pool, all.crossed, model.terms, k, &model.vectors.crossed));
    MX_TRY(MX_EXTEND(&work->pool, work->models, work->count));
    work->models[work->count++] = model;
    return MAXIE_OK;
}

static MX_STATUS gather_vectors(discovering *work, const mx_omnibus_part *part, mx_vectors *all,
                                double *lengths) {
    const mx_design *design = &work->background.design;
    const mx_mat shared = work->problem->curvature->shared;
    const int64_t terms = shared.cols + part->terms.cols;
    MX_TRY(mx_host_matrix(&work->pool, design->n, terms + part->pairs, &all->values));
    if (!design->wide)
        MX_TRY(mx_host_matrix(&work->pool, design->p, terms + part->pairs, &all->crossed));
    mx_mat filled = mx_cols(all->values, 0, 0);
    mx_append_columns(&filled, shared);
    mx_append_columns(&filled, part->terms);
    MX_TRY(mx_outcome_residuals(&work->pool, work->problem, part,
                                mx_cols(all->values, terms, part->pairs), lengths));
    return mx_vectors_cross(&work->background, *all, 0);
}

static MX_STATUS test_marginally(discovering *work, mx_omnibus_part part, mx_mat outcomes,
                                 const double *lengths) {
    const int64_t p = work->background.design.p;
    mx_findings *findings = &work->findings[part.first_pair];
    mx_path_tests *betas = NULL;
    MX_TRY(MX_NEW(&work->pool, betas, part.pairs));
    for (int64_t k = 0; k < part.pairs; k++)
        MX_TRY(mx_path_tests_make(work->kept, p, &betas[k]));
    MX_TRY(mx_test_marginal_paths(&work->pool, work->problem, part, outcomes, lengths, betas));
    for (int64_t k = 0; k < part.pairs; k++) {
        MX_TRY(MX_NEW(work->kept, findings[k].marginal, 1));
        *findings[k].marginal = (mx_findings){findings[k].alpha, betas[k]};
        MX_TRY(MX_NEW(work->kept, findings[k].marginal->log_q, p));
        MX_TRY(mx_find_discoveries(work->kept, p, work->level, findings[k].marginal));
    }
    return MAXIE_OK;
}

/* Passes over a pair if the terms leave too little of its exposure, or of its outcome. */
static MX_STATUS add_exposure(discovering *work, int64_t first, int64_t pairs) {
    const mx_rows_problem *problem = work->problem;
    const mx_curvature *curvature = problem->curvature;
    mx_exposure_terms own;
    mx_vectors all = {0};
    mx_path_tests alpha;
    double *lengths = NULL;
    MX_TRY(mx_exposure_terms_make(&work->pool, curvature,
                                  mx_column(problem->exposures, problem->pairs[first].exposure),
                                  &own));
    const mx_omnibus_part part = {first, pairs, own.basis};
    mx_outcome_model model = {problem, .own_terms = own.basis,
                              .terms = curvature->shared.cols + own.basis.cols};
    if (own.basis.cols == 0 || curvature->space.m - model.terms < LEAST_DIMENSIONS)
        return MAXIE_OK;
    model.most_fixed = most_fixed(problem, curvature->space.m - model.terms);
    MX_TRY(MX_NEW(&work->pool, lengths, pairs));
    MX_TRY(mx_path_tests_make(work->kept, work->background.design.p, &alpha));
    MX_TRY(mx_test_exposure_paths(&work->pool, problem, part, alpha, &model.residual_squares));
    MX_TRY(gather_vectors(work, &part, &all, lengths));
    for (int64_t k = 0; k < pairs; k++) {
        model.pair = first + k;
        model.findings = &work->findings[model.pair];
        model.findings->alpha = alpha;
        model.length = lengths[k];
        if (model.length > 0)
            MX_TRY(add_model(work, model, all, k));
    }
    if (!work->marginal)
        return MAXIE_OK;
    return test_marginally(work, part, mx_cols(all.values, model.terms, pairs), lengths);
}

static MX_STATUS offer_shrinkage(const mx_background *background, mx_outcome_model *model) {
    mx_pool scratch = mx_pool_of(background->backend->context);
    mx_conditioned fit;
    const maxie_status status = mx_condition(&scratch, background, model, &fit);
    if (status == MAXIE_OK && mx_deviance(&fit) < model->deviance - LEAST_GAIN) {
        model->deviance = mx_deviance(&fit);
        model->shrinkage = background->shrinkage;
    }
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS choose_shrinkages(discovering *work) {
    for (int64_t k = 0; k < work->count; k++)
        work->models[k].deviance = INFINITY;
    for (int64_t shrinkage = 0; shrinkage < MX_SHRINKAGES; shrinkage++) {
        MX_TRY(mx_background_set(&work->background, shrinkage));
        for (int64_t k = 0; k < work->count; k++)
            MX_TRY(offer_shrinkage(&work->background, &work->models[k]));
    }
    for (int64_t k = 0; k < work->count; k++)
        MX_TRY(mx_team_agree(work->pool.context, &work->models[k].shrinkage));
    return MAXIE_OK;
}

/* Tests the models whose shrinkage the background has. */
static MX_STATUS test_models(discovering *work, mx_pool *scratch) {
    const mx_background *background = &work->background;
    mx_conditioned *fits = NULL;
    int64_t count = 0;
    MX_TRY(MX_NEW(scratch, fits, work->count));
    for (const mx_outcome_model *model = work->models; model < work->models + work->count;
         model++) {
        if (model->shrinkage != background->shrinkage)
            continue;
        model->findings->shrinkage = background->share;
        MX_TRY(mx_condition(scratch, background, model, &fits[count]));
        MX_TRY(mx_condition_mediators(scratch, &fits[count++], MX_MOST_STAND_INS));
    }
    MX_TRY(mx_test_outcome_paths(scratch, fits, count));
    for (int64_t k = 0; k < count; k++) {
        MX_TRY(mx_find_discoveries(work->kept, background->design.p, work->level,
                                   fits[k].model->findings));
        MX_TRY(mx_find_twins(&fits[k]));
    }
    return MAXIE_OK;
}

static MX_STATUS work_at(discovering *work, int64_t shrinkage, bool is_last_round) {
    bool is_chosen = false;
    for (mx_outcome_model *model = work->models; model < work->models + work->count; model++) {
        if (model->shrinkage != shrinkage)
            continue;
        is_chosen = true;
        MX_TRY(mx_background_set(&work->background, shrinkage));
        MX_TRY(mx_background_measure(&work->background));
        MX_TRY(mx_fix_clear_effects(&work->pool, &work->background, model));
    }
    if (!is_chosen || !is_last_round)
        return MAXIE_OK;
    mx_pool scratch = mx_pool_of(work->pool.context);
    const maxie_status status = test_models(work, &scratch);
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS run_batch(discovering *work, int64_t capacity) {
    const int64_t end = mx_min(work->next + capacity, work->problem->count);
    for (int64_t pairs = 0; work->next < end; work->next += pairs) {
        pairs = mx_min(mx_pairs_of_exposure(work->problem, work->next), end - work->next);
        MX_TRY(add_exposure(work, work->next, pairs));
    }
    for (int round = 1; round <= ROUNDS && work->count > 0; round++) {
        MX_TRY(choose_shrinkages(work));
        for (int64_t shrinkage = MX_SHRINKAGES - 1; shrinkage >= 0; shrinkage--)
            MX_TRY(work_at(work, shrinkage, round == ROUNDS));
    }
    return mx_progress(work->pool.context, "finding the mediators", end, work->problem->count);
}

static MX_STATUS find_capacity(const mx_rows_problem *problem, int64_t *capacity) {
    const mx_design *design = problem->factor->design;
    maxie_context *context = problem->factor->backend.context;
    const int64_t columns =
        USUAL_TERMS + 2 * problem->curvature->shared.cols + most_fixed(problem, design->m);
    const int64_t each = COPIES * columns * (design->n + design->p) * (int64_t)sizeof(double);
    int64_t bytes = mx_min(problem->count * each, BATCH_BYTES);
    if (!mx_memory_fits(context, 2.0 * (double)bytes))
        bytes = mx_memory_left(context) / 2;
    *capacity = mx_max(bytes / each, 1);
    return mx_team_agree(context, capacity);
}

maxie_status mx_discover(const mx_rows_problem *problem, double level, bool marginal, mx_pool *kept,
                         mx_findings *findings) {
    const double kept_bytes = (marginal ? 8.0 : 4.0) * (double)problem->count *
                              (double)problem->factor->design->p * sizeof(double);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(kept->context);
    discovering work = {problem, level,    marginal,
                        kept,    findings, .pool = mx_pool_of(kept->context)};
    int64_t capacity = 0;
    if (problem->clusters->count == 1)
        return status;
    MX_CHECK(mx_memory_require(kept->context, kept_bytes, "the paths of every mediator and pair"));
    MX_CHECK(mx_background_open(&scratch, problem->factor, &work.background));
    MX_CHECK(find_capacity(problem, &capacity));
    while (work.next < problem->count) {
        mx_pool_free(&work.pool);
        work.models = NULL;
        work.count = 0;
        MX_CHECK(run_batch(&work, capacity));
    }
out:
    mx_pool_free(&work.pool);
    mx_pool_free(&scratch);
    return status;
}
