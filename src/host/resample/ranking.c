#include "resample/ranking.h"

#include "core/vector.h"
#include "factor/passes.h"

/* Promises are rounded to this, so that of two exact copies the first is chosen on any device. */
#define GRAIN 1e-11

typedef struct {
    const mx_learning *ask;
    const mx_variables *variables;
    mx_mat crossed;  /* X' variables */
    double *squares; /* of each mediator */
    int64_t count, stride, *lists;
    mx_ranked *orders; /* 2 * count for each lane */
} ranking;

static double whole_squares(const mx_design *design, int64_t j) {
    return pow(design->norm[j] * design->scale[j], 2);
}

static MX_STATUS measure_whole(mx_pool *pool, ranking *work) {
    const mx_factor *factor = work->ask->factor;
    work->variables = work->ask->variables;
    MX_TRY(mx_host_matrix(pool, factor->design->p, work->variables->values.cols, &work->crossed));
    return mx_cross(&factor->backend, factor->design, work->variables->values, work->crossed);
}

/* The training rows' squares are the whole's, less the fold's, less those along their own basis. */
static MX_STATUS measure_training(mx_pool *pool, const mx_fold *fold, ranking *work) {
    const mx_factor *factor = work->ask->factor;
    const int64_t p = factor->design->p;
    mx_mat sums;
    work->variables = &fold->variables;
    MX_TRY(mx_fold_cross(pool, work->ask, fold, &work->crossed));
    MX_TRY(mx_subset_sums(pool, &factor->backend, factor->design, fold->testing.rows,
                          fold->testing.count, &sums));
    mx_axpy(-1, mx_column(sums, sums.cols - 1), work->squares, p);
    for (int64_t c = fold->variables.values.cols; c < work->crossed.cols; c++)
        for (int64_t j = 0; j < p; j++)
            work->squares[j] -= pow(mx_column(work->crossed, c)[j], 2);
    return MAXIE_OK;
}

/* A difference below `rounding` is nothing: the mediator varies only in the fold, or with A. */
static double promise_of(double xa, double xy, double xx, mx_totals totals, double rounding) {
    if (xx <= rounding || !(totals.aa > 0))
        return 0;
    const double zy = xy - totals.total * xa, zz = xx - xa * xa / totals.aa;
    const double to_outcome = zz > rounding && totals.yy > 0 ? fabs(zy) / sqrt(zz * totals.yy) : 0;
    return GRAIN * round((fabs(xa) / sqrt(xx * totals.aa) + to_outcome) / GRAIN);
}

/* Gathers up to twice the count, sorts, and keeps the better half, which then sets the bar. */
static maxie_status rank_pair(const void *argument, int64_t k, int lane) {
    const ranking *work = argument;
    const mx_design *design = work->ask->factor->design;
    const mx_pairing pair = work->ask->pairs[k];
    const mx_totals totals = mx_pair_totals(work->variables, pair);
    const double *xa = mx_column(work->crossed, pair.exposure),
                 *xy = mx_column(work->crossed, pair.outcome);
    mx_ranked *order = work->orders + 2 * work->count * lane;
    int64_t gathered = 0;
    double bar = -1;
    for (int64_t j = 0; j < design->p; j++) {
        const double promise =
            promise_of(xa[j], xy[j], work->squares[j], totals, 1e-10 * whole_squares(design, j));
        if (promise > bar)
            order[gathered++] = (mx_ranked){-promise, j};
        if (gathered == 2 * work->count) {
            mx_sort_ranked(order, gathered);
            gathered = work->count;
            bar = -order[gathered - 1].value;
        }
    }
    mx_sort_ranked(order, gathered);
    for (int64_t rank = 0; rank < work->count; rank++)
        work->lists[k * work->stride + rank] = order[rank].index;
    return MAXIE_OK;
}

maxie_status mx_rank_mediators(const mx_learning *ask, const mx_fold *fold, int64_t count,
                               int64_t stride, int64_t *lists) {
    const mx_design *design = ask->factor->design;
    const int lanes = (int)mx_min(mx_lanes(), ask->count);
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(ask->kept->context);
    ranking work = {ask, .count = count, .stride = stride};
    work.lists = lists;
    MX_CHECK(MX_NEW(&scratch, work.squares, design->p));
    MX_CHECK(MX_NEW(&scratch, work.orders, 2 * count * lanes));
    for (int64_t j = 0; j < design->p; j++)
        work.squares[j] = whole_squares(design, j);
    MX_CHECK(fold ? measure_training(&scratch, fold, &work) : measure_whole(&scratch, &work));
    MX_CHECK(mx_for_each(ask->count, lanes, rank_pair, &work));
out:
    mx_pool_free(&scratch);
    return status;
}
