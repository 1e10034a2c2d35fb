/* One replicate's permutations on the CPU, a few at a time. A sweep wants only the verdict, so the
 * count ends once no further draw can change that. In the primal the draws are screened in fp32,
 * and the close calls are made again in fp64. */
#include "simulate/stages.h"

enum { LEAST_RUN = 16 };

typedef struct {
    const mx_workspace *space;
    const mx_data_sets *sets;
    const mx_permutation_stage *stage;
    mx_shuffle_args shuffle;
} counting;

MX_VECTORISED static void add_to_screen(mx_mat columns, mx_mat screen, int64_t *filled) {
    for (int64_t j = 0; j < columns.cols; j++) {
        const double *column = mx_column(columns, j);
        float *to = mx_cols(screen, (*filled)++, 1).data;
        for (int64_t i = 0; i < columns.rows; i++)
            to[i] = (float)column[i];
    }
}

static MX_STATUS make_screen(const counting *work) {
    const mx_permutation_stage *stage = work->stage;
    int64_t filled = 0;
    add_to_screen(stage->operand.first, stage->screen, &filled);
    add_to_screen(work->sets->basis.first, stage->screen, &filled);
    add_to_screen(mx_cols(stage->targets.vectors.first, MX_FIXED, 2), stage->screen, &filled);
    return mx_clear(&work->space->backend,
                    mx_cols(stage->screen, filled, stage->screen.cols - filled));
}

static MX_STATUS run_in_fp64(const counting *work, mx_draws draws, int64_t count) {
    const mx_backend *backend = &work->space->backend;
    mx_shuffle_args shuffle = work->shuffle;
    mx_statistic_args statistic = work->stage->statistic;
    statistic.draws = shuffle.draws = draws;
    statistic.shuffled = shuffle.out = work->stage->shuffled.first;
    statistic.products = work->stage->products.first;
    MX_TRY(mx_run(backend, MX_SHUFFLE, &shuffle, count));
    MX_TRY(mx_multiply_shuffles(work->space, work->sets, work->stage, count));
    return mx_run(backend, MX_STATISTIC, &statistic, count);
}

static mx_mat in_fp32(mx_batch room, int64_t count) {
    return (mx_mat){room.first.data, room.first.rows, count, room.first.ld, MAXIE_F32};
}

static MX_STATUS run_screened(const counting *work, mx_draws draws, int64_t count) {
    const mx_backend *backend = &work->space->backend;
    const mx_permutation_stage *stage = work->stage;
    mx_shuffle_args shuffle = work->shuffle;
    mx_statistic_args statistic = stage->statistic;
    statistic.draws = shuffle.draws = draws;
    statistic.shuffled = shuffle.out = in_fp32(stage->shuffled, count);
    statistic.products = in_fp32(stage->products, count);
    /* The bound for a sum of n products in any order, with the rounding of both factors. */
    statistic.error = 1.01 * (double)(shuffle.slots + 2) * 0x1p-24;
    statistic.undecided = stage->undecided;
    statistic.products.rows = stage->screen.cols;
    stage->undecided[0] = 0;
    MX_TRY(mx_run(backend, MX_SHUFFLE, &shuffle, count));
    MX_TRY(mx_gemm(backend, 1, mx_t(stage->screen), shuffle.out, 0, statistic.products));
    MX_TRY(mx_run(backend, MX_STATISTIC, &statistic, count));
    draws.listed = stage->undecided + 1;
    return run_in_fp64(work, draws, stage->undecided[0]);
}

/* As many draws as should, at the rate so far, end the count; none if even all that remain could
 * not prevent a rejection. */
static int64_t next_run(const mx_run_plan *run, const mx_permutation_stage *stage, int64_t done,
                        int64_t exceedances) {
    const int64_t affordable = stage->most_exceedances - exceedances;
    const int64_t in_question = run->request->permutations - done - affordable;
    const double expected = (double)(affordable + 1) * (double)done / (double)(exceedances + 1);
    const int64_t longest = mx_min(stage->shuffled.first.cols, in_question);
    if (expected >= (double)longest)
        return longest;
    return mx_min(((int64_t)expected / LEAST_RUN + 1) * LEAST_RUN, longest);
}

maxie_status mx_count_on_cpu(const mx_workspace *space, const mx_run_plan *run,
                             const mx_data_sets *sets, const mx_permutation_stage *stage) {
    const counting work = {space,
                           sets,
                           stage,
                           {.key = mx_replicate_seed(run->scenario->key, space->first),
                            .slots = run->scenario->n,
                            .values = mx_column(stage->targets.vectors.first, MX_MOVED),
                            .order = stage->links}};
    const double *statistics = stage->statistic.statistics.data;
    int64_t exceedances = 0;
    if (stage->screen.data)
        MX_TRY(make_screen(&work));
    for (mx_draws draws = {0}; exceedances <= stage->most_exceedances;) {
        const int64_t count = next_run(run, stage, draws.first, exceedances);
        if (count <= 0)
            break;
        if (stage->screen.data)
            MX_TRY(run_screened(&work, draws, count));
        else
            MX_TRY(run_in_fp64(&work, draws, count));
        for (int64_t k = 0; k < count; k++)
            exceedances += !(fabs(statistics[k]) < stage->targets.targets->beyond);
        draws.first += count;
        MX_TRY(mx_heed_cancel(space->backend.context));
    }
    memcpy(stage->targets.exceedances.first.data, &exceedances, sizeof exceedances);
    return MAXIE_OK;
}
