/* Setting samples aside before a fit, and judging its composites on them afterwards. */
#include "core/stream.h"
#include "core/vector.h"
#include "io/cells.h"
#include "study/apply.h"

#define USUAL_SHARE 0.3

static MX_STATUS find_held_level(mx_study *study, const mx_variable *split, double *held) {
    const char *const *levels = split->levels;
    *held = 1;
    if (!levels)
        return MAXIE_OK; /* COL=LEVEL has made it an indicator */
    /* In a column called is_train, 1 means the opposite. */
    const bool flags_are_clear = !strstr(mx_key_of(split->name).text, "train");
    for (int level = 0; level < 2 && split->level_count == 2; level++) {
        const bool named =
            mx_is_one_of(levels[level], "test testing holdout heldout validation replication") ||
            mx_is_one_of(levels[!level], "train training discovery");
        *held = level;
        if (named || (flags_are_clear && mx_is_one_of(levels[level], "1 true yes") &&
                      mx_is_one_of(levels[!level], "0 false no")))
            return MAXIE_OK;
    }
    return MX_FAIL(study->context, MAXIE_ERROR_USAGE,
                   "--split: which level of '%s' (%s) is held out? Name it, as in --split %s=LEVEL",
                   split->name, mx_examples(levels, split->level_count).text, split->name);
}

static MX_STATUS split_by_column(mx_study *study, const mx_variable *split, uint8_t *fates) {
    double held = 0;
    MX_TRY(find_held_level(study, split, &held));
    for (int64_t i = 0; i < study->data->source.x.rows; i++)
        if (fates[i] == MX_USED && split->values[i] == held)
            fates[i] = MX_HELD_OUT;
    return MX_WARN(study, "held out the samples whose '%s' is '%s'", split->name,
                   split->levels ? split->levels[(int)held] : split->one);
}

/* The samples are shuffled, sorted by stratum, and then taken at even steps, so that the total and
 * each stratum's share are as near the fraction as they can be. */
static MX_STATUS split_at_random(mx_study *study, double fraction, uint8_t *fates) {
    const maxie_data *data = study->data;
    const mx_variable *exposure = mx_find_role(data, MAXIE_EXPOSURE),
                      *outcome = mx_find_role(data, MAXIE_OUTCOME);
    const bool stratified = outcome && mx_is_binary(outcome->values, data->source.x.rows);
    mx_stream stream =
        mx_stream_of(mx_derive_key((uint64_t)study->context->settings.seed, MX_KEY_SPLIT), 0);
    int64_t *rows = NULL, count = 0;
    mx_ranked *order = NULL;
    MX_TRY(MX_NEW(&study->scratch, rows, data->source.x.rows));
    MX_TRY(MX_NEW(&study->scratch, order, data->source.x.rows));
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (fates[i] == MX_USED)
            rows[count++] = i;
    mx_shuffle_front(&stream, rows, count, count);
    for (int64_t k = 0; k < count; k++) {
        const bool complete =
            exposure && outcome && !isnan(exposure->values[rows[k]] + outcome->values[rows[k]]);
        order[k] = (mx_ranked){!complete ? INFINITY : stratified ? outcome->values[rows[k]] : 0, k};
    }
    mx_sort_ranked(order, count);
    for (int64_t k = 0; k < count; k++)
        if (round(fraction * (double)(k + 1)) > round(fraction * (double)k))
            fates[rows[order[k].index]] = MX_HELD_OUT;
    return MAXIE_OK;
}

bool mx_holds_out(const mx_settings *settings, const maxie_data *data) {
    return settings->holdout > 0 || settings->compare || mx_find_role(data, MAXIE_SPLIT);
}

maxie_status mx_hold_out(mx_study *study, uint8_t *fates) {
    const mx_settings *settings = &study->context->settings;
    const mx_variable *split = mx_find_role(study->data, MAXIE_SPLIT);
    if (!mx_holds_out(settings, study->data))
        return MAXIE_OK;
    if (split && settings->holdout > 0)
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE, "give --holdout or --split, not both");
    if (settings->holdout == 1)
        return MX_FAIL(study->context, MAXIE_ERROR_USAGE, "--holdout must be below 1");
    MX_TRY(split ? split_by_column(study, split, fates)
                 : split_at_random(study, settings->holdout > 0 ? settings->holdout : USUAL_SHARE,
                                   fates));
    return mx_count_fate(fates, study->data->source.x.rows, MX_HELD_OUT) > 0
               ? MAXIE_OK
               : MX_FAIL(study->context, MAXIE_ERROR_DEGENERATE, "no sample is held out");
}

typedef struct {
    mx_study *study;
    const mx_cohort *cohort;
    mx_design design;
    mx_application items[MX_APPLIED_TOGETHER];
    mx_mat buffers; /* for each item: its weights, then its terms' means and slopes */
    int64_t count;
} queue;

static MX_STATUS flush(queue *waiting) {
    const int64_t count = waiting->count;
    waiting->count = 0;
    return count > 0 ? mx_apply_composites(waiting->study, &waiting->design, waiting->items, count)
                     : MAXIE_OK;
}

static MX_STATUS enqueue(queue *waiting, const mx_pair *pair, const mx_composite *composite,
                         mx_applied *applied) {
    const mx_cohort *cohort = waiting->cohort;
    const int64_t terms = cohort->covariates.cols;
    double *weights = mx_column(waiting->buffers, waiting->count),
           *means = weights + cohort->design.p;
    if (!composite->exists)
        return MAXIE_OK;
    mx_composite_weights(composite, cohort->design.p, weights);
    mx_covariate_slopes(cohort, weights, means, means + terms);
    waiting->items[waiting->count++] =
        (mx_application){weights, cohort->terms,  means,         means + terms,
                         terms,   pair->exposure, pair->outcome, applied};
    return waiting->count == waiting->buffers.cols ? flush(waiting) : MAXIE_OK;
}

maxie_status mx_judge_held_out(mx_study *study, mx_group *group) {
    mx_cohort *cohort = &group->cohort;
    const mx_design *trained = &cohort->design;
    queue waiting = {.study = study, .cohort = cohort};
    if (!mx_holds_out(&study->context->settings, study->data))
        return MAXIE_OK;
    MX_TRY(mx_open_new_samples(study, cohort->sample_fates, trained->cols, trained->p,
                               trained->mean, &waiting.design));
    group->held_out = waiting.design.n;
    MX_TRY(mx_host_matrix(&study->scratch, trained->p + 2 * cohort->covariates.cols,
                          mx_min(2 * group->pair_count, MX_APPLIED_TOGETHER), &waiting.buffers));
    for (int64_t k = 0; k < group->pair_count; k++) {
        mx_pair *pair = group->pairs[k];
        for (int which = 0; which < 2; which++)
            MX_TRY(enqueue(&waiting, pair, &pair->composites[which], &pair->applied[which]));
        for (mx_rival *rival = pair->rivals; rival < pair->rivals + pair->rival_count; rival++)
            MX_TRY(enqueue(&waiting, pair, &rival->composite, &rival->applied));
    }
    return flush(&waiting);
}
