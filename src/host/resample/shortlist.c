/* Sparse composites: the ridge on a few mediators, chosen one at a time from the most promising
 * candidates. Each fold chooses anew, so that its own rows judge the choice as well as the weights.
 * A pair's two composites share one list, which is then all that a laboratory has to assay. */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "resample/nested_ridge.h"
#include "resample/penalised.h"
#include "resample/ranking.h"

enum { USUAL_FOLDS = 10, LEAST_CANDIDATES = 128 };
static const int64_t usual_sizes[MX_MOST_SIZES] = {1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64};

/* The share of the best index that a smaller size may give up. */
#define FORGONE 0.01

typedef struct {
    const mx_learning *ask;
    const mx_closed_form *form;
    double lambda;
    mx_shortlist blank; /* with the folds and sizes that every pair has */
    int64_t largest;    /* of the sizes */
    int64_t width;      /* how many candidates a list has */
    mx_fold *folds;     /* without their variables */
    int64_t *lists;     /* for each pair: each fold's candidates, and then the whole sample's */
} listing;

/* Of one pair: every column that any of its lists names, read from X once. */
typedef struct {
    mx_mat variables, columns;
    int64_t *lists, *places; /* the second has each entry's place among the columns */
    int64_t *chosen;         /* from each list, in order, the largest size */
} candidates;

static int64_t entries_of_pair(const listing *work) {
    return (work->blank.folds + 1) * work->width;
}

static void plan_sizes(listing *work, int64_t size) {
    mx_shortlist *blank = &work->blank;
    const int64_t p = work->ask->factor->design->p;
    work->largest = mx_min(size == MX_SPARSE_CV ? usual_sizes[MX_MOST_SIZES - 1] : size, p);
    for (int s = 0; size == MX_SPARSE_CV && usual_sizes[s] < work->largest; s++)
        blank->sizes[blank->size_count++] = usual_sizes[s];
    blank->sizes[blank->size_count++] = work->largest;
    work->width = mx_min(mx_max(2 * work->largest, LEAST_CANDIDATES), p);
}

static MX_STATUS rank_in_fold(listing *work, mx_pool *lasting, int64_t which) {
    mx_variables none = *work->ask->variables;
    mx_learning without_variables = *work->ask;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(lasting->context);
    none.values.cols = 0;
    without_variables.variables = &none;
    MX_CHECK(
        mx_fold_make(lasting, &without_variables, which, work->blank.folds, &work->folds[which]));
    mx_fold fold = work->folds[which];
    MX_CHECK(mx_fold_adjust(&scratch, &fold, work->ask->variables->values, &fold.variables.values));
    MX_CHECK(mx_rank_mediators(work->ask, &fold, work->width, entries_of_pair(work),
                               work->lists + which * work->width));
    MX_CHECK(mx_progress(lasting->context, "ranking the mediators", which + 1, work->blank.folds));
out:
    mx_pool_free(&scratch);
    return status;
}

static MX_STATUS make_lists(listing *work, mx_pool *pool) {
    const int64_t folds = work->blank.folds, entries = work->ask->count * entries_of_pair(work);
    MX_TRY(MX_NEW(pool, work->folds, folds));
    MX_TRY(MX_NEW(pool, work->lists, entries));
    for (int64_t which = 0; which < folds; which++)
        MX_TRY(rank_in_fold(work, pool, which));
    MX_TRY(mx_rank_mediators(work->ask, NULL, work->width, entries_of_pair(work),
                             work->lists + folds * work->width));
    return mx_team_broadcast(pool->context, work->lists, entries * (int64_t)sizeof(int64_t));
}

/* Lists the different mediators among `count` entries, and gives each entry its place. */
static MX_STATUS list_distinct(mx_pool *pool, const int64_t *entries, int64_t count,
                               int64_t *places, int64_t **distinct, int64_t *distinct_count) {
    mx_ranked *order = NULL;
    MX_TRY(MX_NEW(pool, order, count));
    MX_TRY(MX_NEW(pool, *distinct, count));
    for (int64_t e = 0; e < count; e++)
        order[e] = (mx_ranked){(double)entries[e], e};
    mx_sort_ranked(order, count);
    for (int64_t e = 0; e < count; e++) {
        if (e == 0 || order[e].value != order[e - 1].value)
            (*distinct)[(*distinct_count)++] = entries[order[e].index];
        places[order[e].index] = *distinct_count - 1;
    }
    return MAXIE_OK;
}

static MX_STATUS read_candidates(mx_pool *pool, const listing *work, int64_t k, candidates *read) {
    const mx_learning *ask = work->ask;
    const mx_design *design = ask->factor->design;
    const int64_t entries = entries_of_pair(work);
    int64_t *mediators = NULL, count = 0;
    MX_TRY(MX_NEW(pool, read->places, entries));
    MX_TRY(MX_NEW(pool, read->chosen, (work->blank.folds + 1) * work->largest));
    read->lists = work->lists + k * entries;
    MX_TRY(list_distinct(pool, read->lists, entries, read->places, &mediators, &count));
    const double values =
        (double)design->n * (double)(count + 3 * work->width) + 2 * pow((double)work->width, 2);
    MX_TRY(mx_memory_require(pool->context, values * sizeof(double),
                             "a sparse composite of that size"));
    MX_TRY(mx_host_matrix(pool, design->n, count, &read->columns));
    MX_TRY(mx_extract(&ask->factor->backend, design, mediators, read->columns));
    for (int64_t c = 0; c < count; c++)
        mx_scale(1 / (design->sd[mediators[c]] * design->scale[mediators[c]]),
                 mx_column(read->columns, c), design->n);
    const int64_t both[] = {ask->pairs[k].exposure, ask->pairs[k].outcome};
    return mx_pick_columns(pool, ask->variables->values, both, 2, &read->variables);
}

/* The columns of list number `which`. */
static MX_STATUS take_list(mx_pool *pool, const listing *work, const candidates *read,
                           int64_t which, mx_mat *columns) {
    return mx_pick_columns(pool, read->columns, read->places + which * work->width, work->width,
                           columns);
}

static void note_chosen(const listing *work, const candidates *read, int64_t which,
                        const mx_nested_ridge *ridge) {
    for (int64_t step = 0; step < ridge->root.cols; step++)
        read->chosen[which * work->largest + step] =
            read->lists[which * work->width + ridge->order[step]];
}

static MX_STATUS try_fold(mx_pool *pool, const listing *work, const candidates *read, int64_t which,
                          mx_shortlist *shortlist) {
    const mx_fold *fold = &work->folds[which];
    mx_nested_ridge ridge = {mx_host_of(&work->ask->factor->backend),
                             .samples = fold->training.count};
    mx_variables tested = {0};
    mx_mat columns, training;
    double *buffer = NULL;
    MX_TRY(take_list(pool, work, read, which, &columns));
    MX_TRY(mx_fold_adjust(pool, fold, columns, &training));
    MX_TRY(mx_fold_adjust(pool, fold, read->variables, &ridge.variables.values));
    MX_TRY(mx_pick_rows(pool, columns, fold->testing.rows, fold->testing.count, &ridge.scored));
    MX_TRY(mx_pick_rows(pool, read->variables, fold->testing.rows, fold->testing.count,
                        &tested.values));
    MX_TRY(MX_NEW(pool, buffer, fold->testing.count));
    mx_centre_columns(ridge.scored);
    mx_centre_columns(tested.values);
    MX_TRY(mx_nested_ridge_factor(pool, training, work->largest, work->lambda, &ridge));
    note_chosen(work, read, which, &ridge);
    for (int64_t s = 0; s < shortlist->size_count; s++) {
        MX_TRY(mx_nested_ridge_solve(&ridge, shortlist->sizes[s]));
        for (maxie_composite c = 0; c < 2; c++)
            shortlist->gains[c][s] += mx_fold_gain(mx_nested_composite(&ridge, work->form, c),
                                                   &tested, MX_ONLY_PAIR, buffer) /
                                      (double)shortlist->folds;
    }
    return mx_heed_cancel(pool->context);
}

static double stronger_gain(const mx_shortlist *shortlist, int64_t s) {
    return fmax(shortlist->gains[MAXIE_CONCORDANT][s], shortlist->gains[MAXIE_SUPPRESSION][s]);
}

/* The least size at which the stronger composite does nearly its best. */
static int64_t best_size_number(const mx_shortlist *shortlist) {
    double best = -INFINITY;
    int64_t chosen = 0;
    for (int64_t s = 0; s < shortlist->size_count; s++)
        best = fmax(best, stronger_gain(shortlist, s));
    while (stronger_gain(shortlist, chosen) < best - FORGONE * fabs(best))
        chosen++;
    return chosen;
}

static MX_STATUS cross_validate(const listing *work, const candidates *read,
                                mx_shortlist *shortlist) {
    maxie_context *context = work->ask->kept->context;
    for (int64_t which = 0; which < shortlist->folds; which++) {
        mx_pool scratch = mx_pool_of(context);
        const maxie_status status = try_fold(&scratch, work, read, which, shortlist);
        mx_pool_free(&scratch);
        MX_TRY(status);
    }
    return mx_team_broadcast(context, shortlist->gains, sizeof shortlist->gains);
}

static MX_STATUS keep_lists(const listing *work, const candidates *read, mx_shortlist *shortlist) {
    const int64_t size = shortlist->size;
    MX_TRY(MX_NEW(work->ask->kept, shortlist->in_folds, (shortlist->folds + 1) * size));
    for (int64_t which = 0; which <= shortlist->folds; which++)
        memcpy(shortlist->in_folds + which * size, read->chosen + which * work->largest,
               (size_t)size * sizeof *read->chosen);
    shortlist->mediators = shortlist->in_folds + shortlist->folds * size;
    return MAXIE_OK;
}

/* Fits on all the samples, and gives every mediator a weight in its own units. */
static MX_STATUS fit_whole(mx_pool *pool, const listing *work, const candidates *read,
                           mx_shortlist *shortlist, mx_composite composites[2]) {
    const mx_design *design = work->ask->factor->design;
    mx_nested_ridge ridge = {
        mx_host_of(&work->ask->factor->backend), {read->variables}, design->samples};
    mx_mat weights, scores;
    double *buffer = NULL;
    MX_TRY(take_list(pool, work, read, shortlist->folds, &ridge.scored));
    MX_TRY(mx_nested_ridge_factor(pool, ridge.scored, shortlist->size, work->lambda, &ridge));
    note_chosen(work, read, shortlist->folds, &ridge);
    MX_TRY(keep_lists(work, read, shortlist));
    MX_TRY(mx_nested_ridge_solve(&ridge, shortlist->size));
    MX_TRY(mx_host_matrix(work->ask->kept, design->p, 2, &weights));
    MX_TRY(mx_host_matrix(work->ask->kept, design->n, 2, &scores));
    MX_TRY(mx_combine(&ridge.host, 1, ridge.scores, 0, scores));
    for (int64_t v = 0; v < 2; v++)
        for (int64_t rank = 0; rank < shortlist->size; rank++) {
            const int64_t j = shortlist->mediators[rank];
            mx_column(weights, v)[j] = mx_column(ridge.weights, v)[rank] / design->sd[j];
        }
    ridge.projection.weights = weights;
    ridge.projection.scores = scores;
    MX_TRY(MX_NEW(pool, buffer, design->n));
    for (maxie_composite which = 0; which < 2; which++) {
        composites[which] = mx_nested_composite(&ridge, work->form, which);
        if (composites[which].exists)
            mx_composite_finish(&composites[which], &ridge.variables, MX_ONLY_PAIR, design->samples,
                                buffer);
    }
    return MAXIE_OK;
}

static MX_STATUS fit_pair(const listing *work, int64_t k, mx_composite *composites,
                          mx_penalty *penalties) {
    const mx_learning *ask = work->ask;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    mx_shortlist *shortlist = NULL;
    mx_composite both[2];
    candidates read;
    MX_CHECK(MX_COPY(ask->kept, shortlist, &work->blank, 1));
    MX_CHECK(read_candidates(&scratch, work, k, &read));
    MX_CHECK(cross_validate(work, &read, shortlist));
    const int64_t best = best_size_number(shortlist);
    shortlist->size = shortlist->sizes[best];

    MX_CHECK(fit_whole(&scratch, work, &read, shortlist, both));
    for (int which = 0; which < 2; which++) {
        composites[which * ask->count + k] = both[which];
        penalties[which * ask->count + k] = (mx_penalty){
            work->lambda, .best_gain = shortlist->gains[which][best], .shortlist = shortlist};
    }
    MX_CHECK(mx_progress(scratch.context, "fitting the sparse composites", k + 1, ask->count));
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_fit_sparse(const mx_learning *ask, const mx_closed_form *form, int64_t size,
                           double lambda, mx_composite *composites, mx_penalty *penalties) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    listing work = {ask, form, lambda};
    plan_sizes(&work, size);
    MX_CHECK(mx_fold_count(ask, USUAL_FOLDS, &work.blank.folds));
    MX_CHECK(make_lists(&work, &scratch));
    for (int64_t k = 0; k < ask->count; k++)
        MX_CHECK(fit_pair(&work, k, composites, penalties));
out:
    mx_pool_free(&scratch);
    return status;
}

void mx_chosen_shares(const mx_shortlist *shortlist, int64_t p, double *shares) {
    mx_fill(0, shares, p);
    for (int64_t entry = 0; entry < shortlist->folds * shortlist->size; entry++)
        shares[shortlist->in_folds[entry]]++;
    for (int64_t j = 0; j < p; j++)
        shares[j] /= (double)shortlist->folds;
}
