/* The ridge. Its square is formed once; each fold's is cut or subtracted from it, and each lambda
 * then costs one Cholesky factorisation. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "resample/folds.h"
#include "resample/penalised.h"

enum { USUAL_FOLDS = 5, PREDICTED_TOGETHER = 256, SHARED_FROM = 256 };
#define DECADES 6.0

typedef struct {
    const mx_learning *ask;
    const mx_closed_form *form;
    mx_design design; /* if wide, scaled by the SDs */
    mx_mat square;    /* in the back end */
    mx_mat kernel;    /* if wide and cross-validated: all of it, on the host */
    mx_mat root;      /* scratch of the square's size */
} ridge;

/* The ridge's equations on some of the samples. */
typedef struct {
    mx_mat square;
    mx_mat targets; /* on the host: X' variables if tall, the variables themselves if wide */
    mx_variables variables;
    int64_t samples;
} equations;

/* A run of lambdas on the same equations. */
typedef struct {
    const ridge *work;
    const equations *system;
    const double *lambdas;
    mx_mat solved; /* the targets' solutions, lambda after lambda */
    double *roots; /* a square of scratch for each lane */
    bool positive[MX_RIDGE_PATH];
} path;

static mx_mat solved_at(const path *run, int64_t l) {
    const int64_t variables = run->system->targets.cols;
    return mx_cols(run->solved, l * variables, variables);
}

static double penalty_at(const path *run, int64_t l) {
    return run->lambdas[l] * (double)(run->system->samples - 1);
}

static maxie_status solve_at(const void *job, int64_t l, int lane) {
    path *run = *(path *const *)job;
    const mx_backend *backend = &run->work->ask->factor->backend;
    const mx_design *design = &run->work->design;
    const int64_t side = run->system->square.rows;
    const mx_mat root = mx_doubles(run->roots + lane * side * side, side, side),
                 solved = solved_at(run, l);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(run->work->ask->kept->context);
    double *diagonal = NULL;
    mx_mat sent;
    MX_CHECK(mx_heed_cancel(scratch.context));
    MX_CHECK(MX_NEW(&scratch, diagonal, side));
    for (int64_t j = 0; j < side; j++)
        diagonal[j] =
            penalty_at(run, l) * (design->wide ? 1 : pow(design->sd[j] * design->scale[j], 2));
    MX_CHECK(mx_combine(backend, 1, run->system->square, 0, root));
    MX_CHECK(mx_add_diagonal(backend, diagonal, root));
    MX_CHECK(mx_potrf(backend, root, &run->positive[l]));
    if (!run->positive[l])
        goto out;
    memcpy(solved.data, run->system->targets.data, (size_t)(side * solved.cols) * sizeof(double));
    MX_CHECK(mx_send(backend, &scratch, solved, &sent));
    MX_CHECK(mx_potrs(backend, root, sent));
    MX_CHECK(mx_download(backend, solved, sent));
out:
    mx_pool_free(&scratch);
    return status;
}

/* Cholesky divides poorly among threads, so where memory allows each takes a lambda of its own. */
static MX_STATUS solve_path(mx_pool *pool, path *run, int64_t count) {
    const int64_t side = run->system->square.rows;
    const int lanes = (int)mx_min(count, mx_lanes());
    run->roots = run->work->root.data;
    /* Half of what is left stays free for the predictions. */
    if (lanes == 1 || side < SHARED_FROM || mx_is_gpu(&run->work->ask->factor->backend) ||
        !mx_memory_fits(pool->context, 2.0 * lanes * (double)(side * side) * sizeof(double)))
        return mx_for_each(count, 1, solve_at, &run);
    MX_TRY(mx_pool_take_unset(pool, lanes * side * side, sizeof(double), &run->roots));
    return mx_for_each(count, lanes, solve_at, &run);
}

/* The parts of a projection that the geometry needs, for one of the path's lambdas. */
static MX_STATUS project(mx_pool *pool, const path *run, int64_t l, mx_projection *projection) {
    const equations *system = run->system;
    const mx_design *design = &run->work->design;
    const mx_mat solved = solved_at(run, l);
    const int64_t side = system->square.rows, count = side * solved.cols;
    const double penalty = penalty_at(run, l);
    if (!run->positive[l])
        return MX_FAIL(pool->context, MAXIE_ERROR_DEGENERATE,
                       "--ridge %g is too small to make these collinear mediators definite",
                       run->lambdas[l]);
    *projection = (mx_projection){.variables = &system->variables,
                                  .weights = solved,
                                  .left = system->targets,
                                  .right = solved};
    if (design->wide) { /* K solved, without K */
        MX_TRY(mx_pool_copy(pool, system->targets.data, count, sizeof(double),
                            &projection->right.data));
        mx_axpy(-penalty, solved.data, projection->right.data, count);
    }
    MX_TRY(MX_NEW(pool, projection->unexplained, system->variables.exposures));
    for (int64_t e = 0; e < system->variables.exposures; e++) {
        const double *a = mx_column(system->variables.values, e),
                     explained = mx_dot(mx_column(system->targets, e), mx_column(solved, e), side);
        projection->unexplained[e] = design->wide
                                         ? penalty * explained
                                         : mx_dot(a, a, system->variables.values.rows) - explained;
    }
    return MAXIE_OK;
}

static mx_composite composite_of(const ridge *work, const mx_projection *projection, int64_t k,
                                 maxie_composite which) {
    const mx_pairing pair = work->ask->pairs[k];
    const mx_geometry geometry =
        mx_pair_geometry(projection, pair, mx_pair_totals(projection->variables, pair));
    return mx_pair_composite(projection, pair, geometry, work->form, which, work->design.samples);
}

/* The kernel among the training rows, adjusted on them alone, and that of the fold with them. */
static MX_STATUS cut_kernel(const ridge *work, mx_pool *pool, const mx_fold *fold,
                            equations *system, mx_mat *across) {
    const mx_backend *backend = &work->ask->factor->backend;
    const int64_t count = fold->training.count;
    mx_mat within, directions, basis;
    MX_TRY(mx_host_matrix(pool, count, count, &within));
    MX_TRY(mx_host_matrix(pool, fold->testing.count, count, across));
    for (int64_t j = 0; j < count; j++) {
        const double *column = mx_column(work->kernel, fold->training.rows[j]);
        for (int64_t i = 0; i < count; i++)
            mx_column(within, j)[i] = column[fold->training.rows[i]];
        for (int64_t i = 0; i < fold->testing.count; i++)
            mx_column(*across, j)[i] = column[fold->testing.rows[i]];
    }
    MX_TRY(mx_space_directions(pool, &fold->space, &directions));
    MX_TRY(mx_pick_rows(pool, directions, fold->training.rows, count, &basis));
    MX_TRY(mx_remove_span(pool->context, basis, within));
    MX_TRY(mx_remove_span(pool->context, basis, mx_t(within)));
    MX_TRY(
        mx_pick_rows(pool, fold->variables.values, fold->training.rows, count, &system->targets));
    system->variables.values = system->targets;
    return mx_send(backend, pool, within, &system->square);
}

typedef struct {
    mx_fold fold;
    equations system;
    mx_mat across;
    mx_variables tested; /* on the fold's own rows, centred there */
    double *buffer;
} trial;

static double gain_of(const ridge *work, const trial *test, const mx_projection *projection,
                      int64_t c) {
    const int64_t pairs = work->ask->count;
    const mx_composite composite =
        composite_of(work, projection, c % pairs, (maxie_composite)(c / pairs));
    return mx_fold_gain(composite, &test->tested, work->ask->pairs[c % pairs], test->buffer);
}

/* Adds each composite's gain, for a run of lambdas, to its column of `gains`. */
static MX_STATUS try_lambdas(const ridge *work, mx_pool *pool, const trial *test,
                             const double *lambdas, mx_mat gains) {
    const mx_backend host = mx_host_of(&work->ask->factor->backend);
    const int64_t variables = test->tested.values.cols;
    mx_projection projections[MX_RIDGE_PATH];
    mx_mat solved, predicted;
    MX_TRY(mx_host_matrix(pool, test->system.square.rows, variables * gains.rows, &solved));
    path run = {work, &test->system, lambdas, solved};
    MX_TRY(solve_path(pool, &run, gains.rows));
    for (int64_t l = 0; l < gains.rows; l++)
        MX_TRY(project(pool, &run, l, &projections[l]));
    if (work->design.wide)
        MX_TRY(mx_host_matrix(pool, test->across.rows, solved.cols, &predicted));
    MX_TRY(work->design.wide ? mx_gemm(&host, 1, test->across, solved, 0, predicted)
                             : mx_fold_predict(pool, work->ask, &test->fold, solved, &predicted));
    mx_centre_columns(predicted);
    for (int64_t l = 0; l < gains.rows; l++) {
        projections[l].scores = mx_cols(predicted, l * variables, variables);
        for (int64_t c = 0; c < gains.cols; c++)
            mx_column(gains, c)[l] += gain_of(work, test, &projections[l], c);
    }
    return MAXIE_OK;
}

static MX_STATUS try_fold(const ridge *work, mx_pool *pool, int64_t which, int64_t folds,
                          const double *lambdas, mx_mat gains) {
    const mx_learning *ask = work->ask;
    const int64_t together =
        mx_clamp(PREDICTED_TOGETHER / ask->variables->values.cols, 1, MX_RIDGE_PATH);
    trial test = {.tested = *ask->variables};
    MX_TRY(mx_fold_make(pool, ask, which, folds, &test.fold));
    test.system =
        (equations){.variables = test.fold.variables, .samples = test.fold.training.count};
    MX_TRY(work->design.wide ? cut_kernel(work, pool, &test.fold, &test.system, &test.across)
                             : mx_fold_gram(pool, ask, &test.fold, work->square,
                                            &test.system.square, &test.system.targets));
    MX_TRY(mx_pick_rows(pool, ask->variables->values, test.fold.testing.rows,
                        test.fold.testing.count, &test.tested.values));
    MX_TRY(MX_NEW(pool, test.buffer, test.fold.testing.count));
    mx_centre_columns(test.tested.values);
    for (int64_t first = 0; first < MX_RIDGE_PATH; first += together) {
        mx_pool scratch = mx_pool_of(pool->context);
        const maxie_status status =
            try_lambdas(work, &scratch, &test, lambdas + first,
                        mx_rows(gains, first, mx_min(together, MX_RIDGE_PATH - first)));
        mx_pool_free(&scratch);
        MX_TRY(status);
    }
    return mx_progress(pool->context, "cross-validating the ridge", which + 1, folds);
}

/* The index is bounded where the indirect effect is not, so it is the index that is maximised. */
static MX_STATUS cross_validate(ridge *work, mx_pool *scratch, mx_penalty *penalties) {
    const mx_learning *ask = work->ask;
    const mx_design *design = &work->design;
    double *lambdas = NULL;
    mx_mat gains;
    int64_t folds = 0;
    MX_TRY(mx_fold_count(ask, USUAL_FOLDS, &folds));
    MX_TRY(MX_NEW(ask->kept, lambdas, MX_RIDGE_PATH));
    MX_TRY(mx_host_matrix(ask->kept, MX_RIDGE_PATH, 2 * ask->count, &gains));
    /* The path is centred where the penalty equals the mean nonzero eigenvalue. */
    for (int l = 0; l < MX_RIDGE_PATH; l++)
        lambdas[l] = fmax((double)design->p / (double)design->n, 1) *
                     pow(10, DECADES * (l / (MX_RIDGE_PATH - 1.0) - 0.5));
    if (design->wide)
        MX_TRY(mx_fetch(&ask->factor->backend, scratch, work->square, &work->kernel));
    mx_symmetrise(work->kernel);
    for (int64_t which = 0; which < folds; which++) {
        mx_pool pool = mx_pool_of(scratch->context);
        const maxie_status status = try_fold(work, &pool, which, folds, lambdas, gains);
        mx_pool_free(&pool);
        MX_TRY(status);
    }
    mx_scale(1 / (double)folds, gains.data, gains.rows * gains.cols);
    MX_TRY(mx_team_broadcast(scratch->context, gains.data,
                             gains.rows * gains.cols * (int64_t)sizeof(double)));
    for (int64_t c = 0; c < gains.cols; c++) {
        const double *gain = mx_column(gains, c);
        int best = MX_RIDGE_PATH - 1;
        for (int l = best; l >= 0; l--)
            if (gain[l] > gain[best])
                best = l;
        penalties[c] = (mx_penalty){lambdas[best], lambdas, gain, gain[best]};
    }
    return MAXIE_OK;
}

/* Fits every composite whose penalty is that of composite `first`. */
static MX_STATUS fit_at(const ridge *work, mx_pool *scratch, const equations *system,
                        const mx_penalty *penalties, int64_t first, mx_composite *composites) {
    const mx_learning *ask = work->ask;
    const mx_design *design = &work->design;
    const int64_t variables = system->targets.cols;
    mx_projection projection;
    mx_mat solved, weights, scores;
    MX_TRY(mx_host_matrix(ask->kept, design->p, variables, &weights));
    MX_TRY(mx_host_matrix(ask->kept, design->n, variables + 1, &scores));
    MX_TRY(mx_host_matrix(scratch, system->square.rows, variables, &solved));
    path run = {work, system, &penalties[first].lambda, solved};
    MX_TRY(solve_path(scratch, &run, 1));
    MX_TRY(project(scratch, &run, 0, &projection));
    projection.weights = weights;
    projection.scores = mx_cols(scores, 0, variables);
    memcpy(design->wide ? scores.data : weights.data, projection.right.data,
           (size_t)(solved.rows * variables) * sizeof(double));
    if (design->wide)
        mx_design_adjust(design, solved);
    MX_TRY(design->wide ? mx_cross(&ask->factor->backend, design, solved, weights)
                        : mx_apply(&ask->factor->backend, design, weights, projection.scores));
    mx_to_own_units(design, weights);
    for (int64_t c = 0; c < 2 * ask->count; c++) {
        const int64_t k = c % ask->count;
        if (penalties[c].lambda != penalties[first].lambda)
            continue;
        composites[c] = composite_of(work, &projection, k, (maxie_composite)(c / ask->count));
        if (composites[c].exists)
            mx_composite_finish(&composites[c], ask->variables, ask->pairs[k], design->samples,
                                mx_column(scores, variables));
    }
    return MAXIE_OK;
}

static MX_STATUS form_square(ridge *work, mx_pool *scratch, equations *system) {
    const mx_factor *factor = work->ask->factor;
    const mx_backend *backend = &factor->backend;
    const int64_t side = mx_short_side(factor->design);
    const bool rescaled = factor->design->wide && !factor->request.standardize;
    MX_TRY(mx_memory_require(scratch->context,
                             (mx_is_gpu(backend) ? 16 : 24) * (double)side * (double)side,
                             "the ridge"));
    MX_TRY(mx_matrix(backend, scratch, side, side, MAXIE_F64, &work->square));
    MX_TRY(mx_matrix(backend, scratch, side, side, MAXIE_F64, &work->root));
    if (rescaled)
        MX_TRY(mx_design_scale(scratch, &work->design, MX_SCALE_BY_SD));
    MX_TRY(rescaled ? mx_square(backend, &work->design, NULL, work->square)
                    : mx_factor_square(factor, work->square));
    *system = (equations){work->square, work->ask->variables->values, *work->ask->variables,
                          work->design.samples};
    if (work->design.wide)
        return MAXIE_OK;
    MX_TRY(mx_host_matrix(scratch, side, system->targets.cols, &system->targets));
    return mx_cross(backend, &work->design, system->variables.values, system->targets);
}

maxie_status mx_fit_ridge(const mx_learning *ask, const mx_closed_form *form, double lambda,
                          mx_composite *composites, mx_penalty *penalties) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    ridge work = {.ask = ask, .form = form, .design = *ask->factor->design};
    equations system;
    MX_CHECK(form_square(&work, &scratch, &system));
    for (int64_t c = 0; c < 2 * ask->count; c++)
        penalties[c] = (mx_penalty){.lambda = lambda};
    if (lambda == MX_RIDGE_CV)
        MX_CHECK(cross_validate(&work, &scratch, penalties));
    for (int64_t c = 0; c < 2 * ask->count; c++) {
        int64_t first = 0;
        while (penalties[first].lambda != penalties[c].lambda)
            first++;
        if (first == c)
            MX_CHECK(fit_at(&work, &scratch, &system, penalties, c, composites));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
