/* Drawing data sets: by the CPU's own loops, or by the kernels of kernels/drawing.h. */
#include "backend/cpu_kernels.h"
#include "simulate/stages.h"

/* Less than this of a chain's earlier value is below its rounding. */
#define FORGOTTEN 1e-18

static maxie_status draw_run(const void *argument, int64_t item, int lane) {
    (void)lane;
    const mx_draw_args *args = argument;
    const int64_t n = args->pair.first.rows, runs = mx_ceil_div(n, MX_WORD_BLOCK);
    const int64_t first = item % runs * MX_WORD_BLOCK;
    mx_cpu_draw(args, item / runs, first, (int)mx_min(MX_WORD_BLOCK, n - first));
    return MAXIE_OK;
}

static MX_STATUS draw_on_cpu(const mx_draw_args *args, int64_t members) {
    const int64_t runs = members * mx_ceil_div(args->pair.first.rows, MX_WORD_BLOCK);
    return mx_for_each(runs, runs > 1 ? mx_lanes() : 1, draw_run, args);
}

static int64_t duplicate_items(const mx_draw_args *args) {
    return args->duplicates * (args->x.first.cols + 1);
}

maxie_status mx_draw_data_set(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                              mx_mat *data) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const int64_t leading = mx_leading_columns(scenario), p = scenario->p;
    mx_draw_args args = mx_draw_args_of(scenario, replicate);
    int64_t *places = NULL;
    MX_TRY(MX_NEW(pool, places, p));
    MX_TRY(mx_host_matrix(pool, mx_coefficient_count(scenario), 1, &args.coefficients));
    MX_TRY(mx_matrix(&host, pool, scenario->n, leading + p + 2, MAXIE_F64, data));
    mx_draw_coefficients(scenario, replicate, args.coefficients.data, places);
    args.leading.first = mx_cols(*data, 0, leading);
    args.x.first = mx_cols(*data, leading, p);
    args.pair.first = mx_cols(*data, leading + p, 2);
    MX_TRY(draw_on_cpu(&args, 1));
    mx_run_items(MX_DUPLICATE, &args, 0, duplicate_items(&args));
    return MAXIE_OK;
}

/* Coefficients that are not redrawn cross the bus once, and are copied to each member there. */
static MX_STATUS send_coefficients(const mx_workspace *space, const mx_run_plan *run,
                                   const mx_drawing *drawing, int64_t members) {
    const mx_mat host = mx_cols(drawing->host_coefficients, 0, members);
    for (int64_t member = 0; member < members; member++)
        mx_draw_coefficients(run->scenario, space->first + member, mx_column(host, member),
                             drawing->places);
    if (run->real)
        mx_to_design_units(&run->real->cohort->design, host);
    return mx_upload(&space->backend, mx_cols(drawing->args.draw.coefficients, 0, members), host);
}

static MX_STATUS start_coefficients(const mx_workspace *space, const mx_run_plan *run,
                                    mx_drawing *drawing) {
    const bool redrawn = mx_is_redrawn(run->scenario);
    mx_mat *sent = &drawing->args.draw.coefficients;
    *sent = drawing->coefficients.first;
    sent->cols = space->capacity;
    MX_TRY(MX_NEW(space->pool, drawing->places, run->scenario->p));
    MX_TRY(mx_host_matrix(space->pool, sent->rows, redrawn ? space->capacity : 1,
                          &drawing->host_coefficients));
    if (redrawn)
        return MAXIE_OK;
    const mx_mat repeated = {sent->data, sent->rows, space->capacity - 1, 0, MAXIE_F64};
    MX_TRY(send_coefficients(space, run, drawing, 1));
    return mx_combine(&space->backend, 1, repeated, 0, mx_cols(*sent, 1, repeated.cols));
}

maxie_status mx_lay_out_drawing(mx_workspace *space, const mx_run_plan *run, mx_drawing *drawing) {
    const mx_scenario *scenario = run->scenario;
    const int64_t n = scenario->n,
                  pieces = run->real ? 0 : mx_ceil_div(scenario->p, MX_CHAIN_PIECE);
    drawing->args.draw = mx_draw_args_of(scenario, 0);
    MX_TRY(mx_lay_out(space, mx_coefficient_count(scenario), 1, &drawing->coefficients));
    if (!mx_is_tuned(space)) {
        MX_TRY(mx_lay_out(space, n, MX_SAMPLE_FIELDS, &drawing->args.samples));
        MX_TRY(mx_lay_out(space, n, 2, &drawing->args.signals));
        MX_TRY(mx_lay_out(space, n, pieces, &drawing->args.ends));
        MX_TRY(mx_lay_out(space, n, scenario->at[MX_RHO] == 0 ? 0 : pieces, &drawing->spare_ends));
    }
    return space->pool ? start_coefficients(space, run, drawing) : MAXIE_OK;
}

static MX_STATUS draw_mediators(const mx_workspace *space, mx_drawing_args args, mx_batch spare) {
    mx_carry_args carry = {spare, args.ends, 1, pow(args.draw.rho, MX_CHAIN_PIECE)};
    MX_TRY(mx_run_elements(space, MX_DRAW_CHAINS, &args, args.ends));
    while (carry.reach < args.ends.first.cols && carry.decay > FORGOTTEN) {
        MX_TRY(mx_run_elements(space, MX_CARRY, &carry, args.ends));
        carry = (mx_carry_args){carry.from, carry.to, 2 * carry.reach, carry.decay * carry.decay};
    }
    args.ends = carry.from;
    return mx_run_elements(space, MX_DRAW_MEDIATORS, &args, args.ends);
}

static MX_STATUS draw_by_kernels(const mx_workspace *space, const mx_run_plan *run,
                                 const mx_drawing *drawing) {
    const mx_drawing_args *args = &drawing->args;
    mx_batch paths = drawing->coefficients;
    paths.first = mx_doubles(paths.first.data, run->scenario->p, 2);
    MX_TRY(mx_run_rows(space, MX_DRAW_SAMPLES, args, args->samples));
    if (!run->real)
        MX_TRY(draw_mediators(space, *args, drawing->spare_ends));
    MX_TRY(mx_gemm_each(space, 1, args->draw.x, paths, 0, args->signals));
    return mx_run_rows(space, MX_DRAW_PAIRS, args, args->samples);
}

maxie_status mx_draw_block(const mx_workspace *space, const mx_run_plan *run, mx_drawing *drawing) {
    drawing->args.draw.first = space->first;
    if (mx_is_redrawn(run->scenario))
        MX_TRY(send_coefficients(space, run, drawing, space->count));
    if (mx_is_tuned(space))
        MX_TRY(draw_on_cpu(&drawing->args.draw, space->count));
    else
        MX_TRY(draw_by_kernels(space, run, drawing));
    mx_draw_args repeated = drawing->args.draw;
    if (run->real) /* which have their duplicates already */
        repeated.x.first.cols = 0;
    return mx_run(&space->backend, MX_DUPLICATE, &repeated,
                  space->count * duplicate_items(&repeated));
}
