/* Permutation tests on a block of replicates, each from its own factor. The draws are those of a
 * fit of that replicate, and so is the verdict. */
#include "resample/permute.h"
#include "simulate/stages.h"

/* How much of one member to shuffle at a time: the CPU's draws stay in its cache. */
enum { CPU_DRAWS = 96, LEAST_DRAWS = 32, MOST_SHUFFLED = 1 << 18 };

/* Work that a GPU has queued cannot be cancelled, so an enormous count waits now and then. */
enum { MOST_QUEUED_DRAWS = 1 << 17 };

static mx_permuted_form form_of(const mx_run_plan *run) {
    const bool exposure_moves = run->request->scheme == MX_SCHEME_EXPOSURE;
    if (run->shape.dual)
        return exposure_moves ? MX_DUAL_EXPOSURE : MX_DUAL_OUTCOME;
    return exposure_moves ? MX_PRIMAL_EXPOSURE : MX_PRIMAL_OUTCOME;
}

static int64_t draws_at_once(const mx_workspace *space, const mx_run_plan *run) {
    const int64_t count = run->request->permutations;
    if (mx_is_tuned(space))
        return mx_min(count, CPU_DRAWS);
    const int64_t most = mx_max(MOST_SHUFFLED / run->scenario->n, LEAST_DRAWS);
    return mx_ceil_div(count, mx_ceil_div(count, most));
}

/* -1 if too few permutations are asked for ever to reject. */
static int64_t most_exceedances(const mx_sweep_request *request) {
    mx_permuted permuted = {.count = request->permutations};
    int64_t *exceedances = &permuted.exceedances[MX_TWO_SIDED];
    *exceedances = (int64_t)(request->level * ((double)permuted.count + 1));
    while (*exceedances >= 0 && mx_permuted_p(&permuted, MX_TWO_SIDED) > request->level)
        --*exceedances;
    return *exceedances;
}

static MX_STATUS lay_out_operand(mx_workspace *space, const mx_run_plan *run,
                                 const mx_data_sets *sets, mx_permutation_stage *stage) {
    const int64_t n = run->scenario->n;
    if (form_of(run) == MX_DUAL_OUTCOME)
        stage->operand = (mx_batch){mx_doubles(NULL, n, 0)};
    else if (run->real)
        stage->operand = sets->operand;
    else if (!run->shape.dual)
        stage->operand = sets->x;
    else
        return mx_lay_out(space, n, n, &stage->operand);
    return MAXIE_OK;
}

/* The dual's sums cancel too much for fp32 unless its operand is shifted, which would cost more. */
static MX_STATUS lay_out_for_cpu(mx_workspace *space, const mx_run_plan *run,
                                 mx_permutation_stage *stage) {
    const int64_t n = run->scenario->n, draws = stage->shuffled.first.cols;
    const mx_mat products = stage->products.first;
    /* SGEMM is slow on a last few rows; the products' own padding has room for some more. */
    const int64_t whole = mx_min(mx_ceil_div(products.rows, 4) * 4, products.ld);
    MX_TRY(mx_lay_out_array(space, n * draws * (int64_t)sizeof(int32_t), &stage->links));
    if (run->shape.dual)
        return MAXIE_OK;
    stage->screen = mx_packed(NULL, n, whole, MAXIE_F32);
    MX_TRY(mx_lay_out_array(space, (draws + 1) * (int64_t)sizeof(int64_t), &stage->undecided));
    return mx_lay_out_array(space, whole * n * (int64_t)sizeof(float), &stage->screen.data);
}

static MX_STATUS lay_out_for_kernels(mx_workspace *space, mx_permutation_stage *stage) {
    const mx_mat shuffled = stage->shuffled.first;
    const int64_t quadratic = stage->statistic.quadratic;
    MX_TRY(mx_lay_out_array(space, 3 * shuffled.rows * shuffled.cols * (int64_t)sizeof(int32_t),
                            &stage->links));
    MX_TRY(mx_lay_out_summing(space, quadratic, shuffled.cols, &stage->squares));
    return mx_lay_out_summing(space, quadratic, shuffled.cols, &stage->with_self);
}

maxie_status mx_lay_out_permutations(mx_workspace *space, const mx_run_plan *run,
                                     const mx_data_sets *sets, mx_permutation_stage *stage) {
    const int64_t n = run->scenario->n, draws = draws_at_once(space, run);
    mx_targets_args *targets = &stage->targets;
    mx_statistic_args *statistic = &stage->statistic;
    *targets = (mx_targets_args){sets->moments,       sets->pair,
                                 sets->solved,        .form = form_of(run),
                                 .df = run->shape.df, .exceedances = mx_record(space, 1, 1)};
    stage->most_exceedances = most_exceedances(run->request);
    MX_TRY(lay_out_operand(space, run, sets, stage));
    MX_TRY(mx_lay_out(space, n, MX_UNIT_VECTORS, &targets->vectors));
    MX_TRY(mx_lay_out_array(space, sizeof(mx_target), &targets->targets));
    *statistic = (mx_statistic_args){.form = targets->form,
                                     .quadratic = stage->operand.first.cols,
                                     .basis = sets->basis.first.cols,
                                     .targets = targets->targets,
                                     .target_count = 1,
                                     .pairs = 1,
                                     .statistics = mx_doubles(NULL, draws * space->capacity, 1)};
    MX_TRY(mx_lay_out_array(space, draws * (int64_t)sizeof(double), &statistic->statistics.data));
    MX_TRY(mx_lay_out(space, n, draws, &stage->shuffled));
    MX_TRY(mx_lay_out(space, statistic->quadratic + statistic->basis + 2, draws, &stage->products));
    return mx_is_tuned(space) ? lay_out_for_cpu(space, run, stage)
                              : lay_out_for_kernels(space, stage);
}

/* From the factor L: in the primal X inverse(L'), whose columns are orthonormal. */
static MX_STATUS make_operand(const mx_workspace *space, const mx_run_plan *run,
                              const mx_data_sets *sets, mx_batch operand) {
    const mx_batch root = mx_mediators_square(run, sets);
    const mx_projector_args projector = {operand, sets->basis, sets->moments};
    if (!run->shape.dual)
        return mx_trsm_each(space, root, mx_each_t(operand));
    MX_TRY(mx_run_elements(space, MX_PROJECTOR, &projector, operand));
    return mx_potrs_each(space, root, operand);
}

static MX_STATUS make_image(const mx_workspace *space, const mx_run_plan *run,
                            const mx_permutation_stage *stage) {
    const mx_batch fixed = mx_each_cols(stage->targets.vectors, MX_FIXED, 1);
    const mx_batch image = mx_each_cols(stage->targets.vectors, MX_IMAGE, 1);
    const mx_batch coordinates = mx_each_block(stage->products, 0, 0, stage->operand.first.cols, 1);
    if (run->shape.dual)
        return mx_gemm_each(space, 1, stage->operand, fixed, 0, image);
    MX_TRY(mx_gemm_each(space, 1, mx_each_t(stage->operand), fixed, 0, coordinates));
    return mx_gemm_each(space, 1, stage->operand, coordinates, 0, image);
}

maxie_status mx_multiply_shuffles(const mx_workspace *space, const mx_data_sets *sets,
                                  const mx_permutation_stage *stage, int64_t draws) {
    const mx_batch parts[] = {stage->operand, sets->basis,
                              mx_each_cols(stage->targets.vectors, MX_FIXED, 2)};
    for (int64_t k = 0, row = 0; k < MX_COUNT(parts); row += parts[k++].first.cols)
        MX_TRY(mx_gemm_each(space, 1, mx_each_t(parts[k]), mx_each_cols(stage->shuffled, 0, draws),
                            0, mx_each_block(stage->products, row, 0, parts[k].first.cols, draws)));
    return MAXIE_OK;
}

static MX_STATUS shuffle(const mx_workspace *space, const mx_run_plan *run,
                         const mx_permutation_stage *stage, int64_t first_draw) {
    const mx_mat one = stage->shuffled.first;
    const int64_t slots = one.rows * one.cols * (run->real ? 1 : space->count);
    const mx_shuffles_args args = {run->real ? mx_real_seed(run->scenario) : run->scenario->key,
                                   space->first,
                                   first_draw,
                                   run->real != NULL,
                                   {stage->links, stage->links + slots, stage->links + 2 * slots},
                                   mx_each_cols(stage->targets.vectors, MX_MOVED, 1),
                                   stage->shuffled};
    MX_TRY(mx_clear(&space->backend, mx_packed(args.links.head, slots, 1, MAXIE_F32)));
    MX_TRY(mx_run(&space->backend, MX_LINK_EACH, &args, slots));
    return mx_run_elements(space, MX_SHUFFLE_EACH, &args, stage->shuffled);
}

static MX_STATUS count_exceedances(const mx_workspace *space, const mx_permutation_stage *stage,
                                   int64_t wanted) {
    const mx_backend *backend = &space->backend;
    mx_exceedances_args args = {stage->statistic, stage->shuffled.first.cols, wanted,
                                stage->targets.exceedances};
    args.statistic.products = mx_side_by_side(space, stage->products);
    args.statistic.squares = stage->squares.sums;
    args.statistic.with_self = stage->with_self.sums;
    const mx_mat quadratic = mx_rows(args.statistic.products, 0, args.statistic.quadratic);
    MX_TRY(
        mx_column_dots(backend, quadratic, quadratic, stage->squares.scratch, stage->squares.sums));
    if (args.statistic.form == MX_DUAL_EXPOSURE)
        MX_TRY(mx_column_dots(backend, quadratic, mx_side_by_side(space, stage->shuffled),
                              stage->with_self.scratch, stage->with_self.sums));
    return mx_run(backend, MX_EXCEEDANCES, &args, quadratic.cols);
}

maxie_status mx_permute_block(const mx_workspace *space, const mx_run_plan *run,
                              const mx_data_sets *sets, const mx_permutation_stage *stage) {
    const int64_t count = run->request->permutations, draws = stage->shuffled.first.cols;
    const bool has_operand = stage->operand.first.cols > 0;
    MX_TRY(mx_run(&space->backend, MX_TARGETS, &stage->targets, space->count));
    MX_TRY(mx_run_rows(space, MX_UNIT_PAIR, &stage->targets, sets->pair));
    if (has_operand && !run->real)
        MX_TRY(make_operand(space, run, sets, stage->operand));
    if (has_operand)
        MX_TRY(make_image(space, run, stage));
    if (mx_is_tuned(space))
        return mx_count_on_cpu(space, run, sets, stage);
    for (int64_t first = 0; first < count; first += draws) {
        MX_TRY(shuffle(space, run, stage, first));
        MX_TRY(mx_multiply_shuffles(space, sets, stage, draws));
        MX_TRY(count_exceedances(space, stage, count - first));
        if ((first + draws) / MOST_QUEUED_DRAWS > first / MOST_QUEUED_DRAWS)
            MX_TRY(mx_fetch_records(space));
        MX_TRY(mx_heed_cancel(space->backend.context));
    }
    return MAXIE_OK;
}

bool mx_read_permutations(const mx_workspace *space, const mx_permutation_stage *stage,
                          int64_t member) {
    int64_t exceedances = 0;
    memcpy(&exceedances, mx_recorded(space, stage->targets.exceedances, member).data,
           sizeof exceedances);
    return exceedances <= stage->most_exceedances;
}
