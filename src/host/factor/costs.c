/* What a factor will cost, and so where and in what precision to make it. */
#include "core/machine.h"
#include "factor/factor.h"
#include "factor/resident.h"

static bool may_mix(const mx_factor_request *request, mx_factor_use use) {
    return request->precision != MX_PRECISION_DOUBLE && !use.needs_fp64 && !request->remnant &&
           request->device.kind != MX_DEVICE_REFERENCE;
}

static mx_workload workload_of(const mx_factor_request *request, const mx_design *design,
                               mx_factor_use use) {
    const double side = (double)mx_short_side(design);
    const double choleskys = use.shifts ? 1 + MX_SHIFTS : 1;
    const double factoring = side * side * ((double)mx_long_side(design) + choleskys * side / 3);
    /* Dual permutations multiply by a second square. */
    const double squares = design->wide && use.permutation_flops > 0 ? 2 : 1;
    double in_fp32 = 0;
    if (may_mix(request, use))
        in_fp32 += factoring;
    if (use.screened)
        in_fp32 += use.permutation_flops;
    const double flops = factoring + use.permutation_flops;
    return (mx_workload){flops, squares * 8 * side * side + 1024 * side, in_fp32 / flops};
}

/* What must stay free beside the mediators, for keeping them to cost nothing else its place: the
 * root, the square and its shifts; a few vectors; and the permutations' operand, with its blocks.
 */
static double reserve_for(const mx_design *design, mx_factor_use use) {
    const double side = (double)mx_short_side(design), length = (double)mx_long_side(design);
    const double squares = use.shifts ? 3 + MX_SHIFTS : 3;
    const double vectors = 16 + 4 * (double)use.vectors;
    double doubles = squares * side * side + 1024 * side + vectors * length;
    if (use.permutation_flops > 0)
        doubles += 2 * (double)design->n * side;
    return 8 * doubles;
}

bool mx_may_use_gpu(const maxie_context *context, const mx_factor_request *request,
                    const mx_design *design, mx_factor_use use) {
    return mx_looks_for_gpu(context, request->device, workload_of(request, design, use));
}

maxie_status mx_choose_keeper(mx_pool *pool, mx_notes *notes, const mx_factor_request *request,
                              const mx_design *design, mx_factor_use use, mx_pool *keeping,
                              mx_backend *backend) {
    const mx_workload workload = workload_of(request, design, use);
    MX_TRY(mx_backend_choose(pool, request->device, workload, notes, backend));
    if (!keeping || !mx_is_gpu(backend) || request->device.retreat != MX_NO_RETREAT)
        return MAXIE_OK;
    return mx_keep_resident(keeping, pool, notes, backend, design, reserve_for(design, use));
}

mx_backend mx_measuring_backend(maxie_context *context, const mx_factor_request *request) {
    if (request->keeper)
        return *request->keeper;
    if (request->device.kind == MX_DEVICE_REFERENCE)
        return (mx_backend){.context = context, .ops = &mx_plain_operations};
    return mx_cpu_backend(context);
}

/* Compares, for each element of X, the seconds that fp32 saves with those of refinement's passes.
 * The rates of the CPU and of a GPU's memory are typical ones: only their ratios matter. */
static bool mixed_wins(const mx_backend *backend, const mx_design *design, int64_t vectors) {
    const double threads = mx_threads(backend->context), cpu_rate = 4e10 * threads;
    const double fp64 = mx_is_gpu(backend) ? backend->info.fp64_flops : cpu_rate;
    const double fp32 = mx_is_gpu(backend) ? backend->info.fp32_flops : 1.8 * cpu_rate;
    const double saved = (double)mx_short_side(design) * (1 / fp64 - 1 / fp32);
    const double reading = (design->source->streamed ? 1.6e-9 : 1.2e-9) / fmin(threads, 8);
    double pass = reading + 4 * (double)vectors / cpu_rate;
    if (backend->resident)
        pass = 8e-11 + 4 * (double)vectors / fp64;
    return saved > 5 * pass;
}

maxie_status mx_should_mix(mx_factor *factor, bool *should) {
    bool is_singular = false;
    *should = may_mix(&factor->request, factor->use) && mx_has_fp32(&factor->backend);
    if (!*should || factor->request.precision == MX_PRECISION_MIXED)
        return MAXIE_OK;
    *should = mixed_wins(&factor->backend, factor->design, factor->use.vectors);
    if (*should)
        MX_TRY(mx_spot_duplicate(&factor->pool, factor->design, &is_singular));
    *should = *should && !is_singular;
    return MAXIE_OK;
}
