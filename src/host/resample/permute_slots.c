/* What is shuffled. Pairs that lack different samples still share each permutation, so that the
 * maximum over pairs keeps their dependence. */
#include "core/vector.h"
#include "resample/permute.h"

/* Each slot's value is its stratum, and its index the sample's place in the source. */
static MX_STATUS list_slots(mx_permutation_plan *plan, const double *strata, mx_ranked **slots,
                            int64_t *count) {
    const int64_t samples = plan->jobs[0].operand->factor->design->source->x.rows;
    bool *used = NULL;
    MX_TRY(MX_NEW(plan->pool, used, samples));
    MX_TRY(MX_NEW(plan->pool, *slots, samples));
    for (int64_t j = 0; j < plan->job_count; j++) {
        const mx_design *design = plan->jobs[j].operand->factor->design;
        for (int64_t i = 0; i < design->n; i++)
            used[mx_pick(design->rows, i)] = true;
    }
    *count = 0;
    for (int64_t i = 0; i < samples; i++)
        if (used[i])
            (*slots)[(*count)++] = (mx_ranked){strata ? strata[i] : 0, i};
    if (strata)
        mx_sort_ranked(*slots, *count);
    return MAXIE_OK;
}

static MX_STATUS map_slots(mx_permutation_plan *plan, mx_operand *operand, const mx_ranked *slots,
                           int64_t count) {
    const mx_design *design = operand->factor->design;
    int32_t *row_of_sample = NULL, *rows = NULL;
    MX_TRY(MX_NEW(plan->pool, row_of_sample, design->source->x.rows));
    MX_TRY(MX_NEW(plan->pool, rows, count));
    /* Counted from 1, so that a sample which the design lacks comes out as -1. */
    for (int64_t i = 0; i < design->n; i++)
        row_of_sample[mx_pick(design->rows, i)] = (int32_t)i + 1;
    for (int64_t slot = 0; slot < count; slot++)
        rows[slot] = row_of_sample[slots[slot].index] - 1;
    return mx_send_array(&plan->backend, plan->pool, rows, count, sizeof *rows,
                         &operand->row_of_slot);
}

maxie_status mx_arrange_slots(mx_permutation_plan *plan, mx_shuffle_args *shuffle) {
    const double *strata = plan->request.strata;
    mx_ranked *slots = NULL;
    int32_t *starts = NULL;
    MX_TRY(list_slots(plan, strata, &slots, &shuffle->slots));
    const int64_t count = shuffle->slots;
    if (strata)
        MX_TRY(MX_NEW(plan->pool, starts, count));
    for (int64_t slot = 1; starts && slot < count; slot++) {
        const bool same_stratum = slots[slot].value == slots[slot - 1].value;
        starts[slot] = same_stratum ? starts[slot - 1] : (int32_t)slot;
    }
    for (int64_t j = 0; j < plan->job_count; j++) {
        mx_operand *operand = plan->jobs[j].operand;
        const bool slots_are_rows = !strata && operand->columns.rows == count;
        if (!slots_are_rows && !operand->row_of_slot)
            MX_TRY(map_slots(plan, operand, slots, count));
    }
    return mx_send_array(&plan->backend, plan->pool, starts, count, sizeof *starts,
                         &shuffle->stratum_start);
}
