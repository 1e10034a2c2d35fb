#include "study/sharing.h"

#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"

enum { CROSSED_TOGETHER = 48, LEAST_SIDE = 64 };

/* Each exposure's own terms, or a scale that depends on the samples, leave nothing to share. */
static bool may_share(const mx_study *study, const mx_factor_request *wanted) {
    return study->result->group_count > 1 && !study->request->curved &&
           !study->data->pooled_samples && wanted->precision != MX_PRECISION_MIXED &&
           wanted->device.kind != MX_DEVICE_REFERENCE;
}

static MX_STATUS select_union(mx_study *study, mx_cohort *cohort) {
    const int64_t n = study->data->source.x.rows;
    MX_TRY(MX_NEW(&study->scratch, cohort->sample_fates, n));
    for (int64_t i = 0; i < n; i++)
        cohort->sample_fates[i] = mx_any_group_uses(study->result, i) ? MX_USED : MX_NOT_SELECTED;
    if (mx_count_fate(cohort->sample_fates, n, MX_USED) == 0)
        return MAXIE_OK; /* the first group will say why */
    return mx_cohort_start((mx_cohort_builder){&study->scratch, NULL, study->data}, cohort);
}

/* Two groups must have most of the samples, and there must be room for the squares. */
static MX_STATUS is_worth_while(const mx_study *study, const mx_factor_request *wanted,
                                const mx_design *design, int64_t *worth) {
    const int64_t n = study->data->source.x.rows, side = mx_short_side(design);
    int64_t large = 0;
    for (int64_t g = 0; g < study->result->group_count; g++)
        large += 2 * mx_count_fate(study->result->groups[g]->cohort.sample_fates, n, MX_USED) >
                 design->n;
    *worth = large >= 2 && side >= LEAST_SIDE && design->m >= 3 &&
             !(design->wide && wanted->standardize) &&
             mx_memory_fits(study->context, 5 * 8.0 * (double)side * (double)side);
    return mx_team_agree(study->context, worth);
}

/* The variable on the whole's samples, about its mean, and 0 where it is missing. */
static void gather_centred(const mx_design *design, const mx_variable *variable, double *values) {
    double sum = 0, count = 0;
    mx_gather(design, variable, values);
    for (int64_t i = 0; i < design->n; i++)
        if (!isnan(values[i])) {
            sum += values[i];
            count++;
        }
    for (int64_t i = 0; i < design->n; i++)
        values[i] = isnan(values[i]) ? 0 : values[i] - sum / count;
}

static MX_STATUS cross_variables(mx_study *study, mx_sharing *sharing) {
    const maxie_data *data = study->data;
    const mx_design *design = &sharing->whole->design;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(study->context);
    mx_mat values;
    MX_CHECK(mx_host_matrix(&study->scratch, design->p, data->variable_count, &sharing->crossed));
    MX_CHECK(mx_host_matrix(&scratch, design->n, mx_min(data->variable_count, CROSSED_TOGETHER),
                            &values));
    for (int64_t first = 0; first < data->variable_count; first += values.cols) {
        values.cols = mx_min(values.cols, data->variable_count - first);
        for (int64_t v = 0; v < values.cols; v++)
            gather_centred(design, &data->variables[first + v], mx_column(values, v));
        MX_CHECK(mx_cross_unadjusted(&sharing->whole->backend, design, values,
                                     mx_cols(sharing->crossed, first, values.cols)));
    }
out:
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_share_square(mx_study *study, const mx_factor_request *wanted,
                             mx_sharing *sharing) {
    mx_whole whole = {mx_measuring_backend(study->context, wanted)};
    mx_cohort cohort = {0};
    int64_t worth = 0;
    bool finite = false;
    *sharing = (mx_sharing){0};
    if (!may_share(study, wanted))
        return MAXIE_OK;
    MX_TRY(select_union(study, &cohort));
    MX_TRY(is_worth_while(study, wanted, &cohort.design, &worth));
    whole.design = cohort.design;
    if (worth)
        MX_TRY(mx_design_measure(&whole.backend, &study->scratch, &whole.design, &finite));
    if (!finite) /* each group fills the mediators' gaps from its own samples */
        return MAXIE_OK;
    MX_TRY(MX_COPY(&study->scratch, sharing->whole, &whole, 1));
    MX_TRY(mx_whole_square(&study->scratch, sharing->whole));
    /* An event's score residuals are not known beforehand. */
    return whole.design.wide || study->request->family->likelihood
               ? MAXIE_OK
               : cross_variables(study, sharing);
}

maxie_status mx_take_share(mx_study *study, const mx_sharing *sharing, mx_group *group,
                           const mx_remnant **remnant) {
    const mx_mat vectors = group->variables.values;
    double *values = NULL;
    mx_mat crossed;
    bool found = true;
    *remnant = NULL;
    if (sharing->whole)
        MX_TRY(mx_derivable_remnant(sharing->whole, &group->cohort.design, remnant));
    if (!*remnant || !sharing->crossed.data || vectors.cols > MX_FEW_VECTORS)
        return MAXIE_OK;
    MX_TRY(MX_NEW(&study->scratch, values, sharing->whole->design.n));
    MX_TRY(mx_host_matrix(&study->scratch, group->cohort.design.p, vectors.cols, &crossed));
    for (int64_t v = 0; v < vectors.cols && found; v++) {
        const mx_variable *variable = group->members[v];
        const mx_crossing known = {mx_column(vectors, v), values,
                                   mx_column(sharing->crossed, variable - study->data->variables)};
        gather_centred(&sharing->whole->design, variable, values);
        MX_TRY(mx_remnant_cross(*remnant, known, mx_column(crossed, v), &found));
    }
    if (found)
        group->variables.crossed = crossed;
    return MAXIE_OK;
}
