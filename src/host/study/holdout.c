/* Setting samples aside before a fit, and judging its composites on them afterwards. */
#include "space/partition.h"
#include "study/apply.h"

static bool is_held_out_level(const mx_variable *split, int level) {
    const char *own = split->levels[level], *other = split->levels[!level];
    if (mx_is_one_of(own, "test testing holdout heldout validation replication") ||
        mx_is_one_of(other, "train training discovery"))
        return true;
    /* In a column called is_train, 1 means the opposite. */
    return !strstr(mx_key_of(split->name).text, "train") && mx_is_one_of(own, "1 true yes") &&
           mx_is_one_of(other, "0 false no");
}

static MX_STATUS find_held_level(maxie_context *context, const mx_variable *split, int *held) {
    *held = 1;
    if (!split->levels)
        return MAXIE_OK; /* COL=LEVEL has made it an indicator */
    for (*held = 0; *held < 2 && split->level_count == 2; ++*held)
        if (is_held_out_level(split, *held))
            return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_USAGE,
                   "--split: which level of '%s' (%s) is held out? Name it, as in --split %s=LEVEL",
                   split->name, mx_examples(split->levels, split->level_count).text, split->name);
}

static MX_STATUS require_some(mx_cohort_builder builder, const uint8_t *fates) {
    if (mx_count_fate(fates, builder.data->source.x.rows, MX_HELD_OUT) > 0)
        return MAXIE_OK;
    return MX_FAIL(builder.pool->context, MAXIE_ERROR_DEGENERATE, "no sample is held out");
}

/* A cluster on both sides would let the fit see the very people that it is judged on. */
static MX_STATUS require_whole_clusters(mx_cohort_builder builder, const mx_variable *split,
                                        const uint8_t *fates) {
    const mx_variable *clusters = mx_find_role(builder.data, MAXIE_CLUSTERS);
    uint8_t *sides = NULL; /* a bit for each fate that the cluster has */
    if (!clusters)
        return MAXIE_OK;
    MX_TRY(MX_NEW(builder.pool, sides, clusters->level_count));
    for (int64_t i = 0; i < builder.data->source.x.rows; i++) {
        if (fates[i] > MX_HELD_OUT)
            continue;
        const int64_t level = (int64_t)clusters->values[i];
        sides[level] |= (uint8_t)(1 << fates[i]);
        if (sides[level] == (1 << MX_USED | 1 << MX_HELD_OUT))
            return MX_FAIL(builder.pool->context, MAXIE_ERROR_INPUT,
                           "--split: '%s' divides the cluster '%s' of '%s'; hold out whole "
                           "clusters, as --holdout does",
                           split->name, clusters->levels[level], clusters->name);
    }
    return MAXIE_OK;
}

maxie_status mx_split_by_column(mx_cohort_builder builder, uint8_t *fates) {
    const mx_variable *split = mx_find_role(builder.data, MAXIE_SPLIT);
    int held = 0;
    MX_TRY(find_held_level(builder.pool->context, split, &held));
    for (int64_t i = 0; i < builder.data->source.x.rows; i++)
        if (fates[i] == MX_USED && split->values[i] == held)
            fates[i] = MX_HELD_OUT;
    MX_TRY(require_some(builder, fates));
    MX_TRY(require_whole_clusters(builder, split, fates));
    return mx_note(builder.pool, builder.notes, "held out the samples whose '%s' is '%s'",
                   split->name, split->levels ? split->levels[held] : split->one);
}

/* A binary outcome's two values are strata. They are put in an order that negating the outcome
 * leaves alone, so that it is split the same way: by size, and -c and c as they first appear. */
static double first_stratum(const double *outcome, int64_t count) {
    double first = NAN;
    for (int64_t i = 0; i < count; i++)
        if (isnan(first) || fabs(outcome[i]) < fabs(first))
            first = outcome[i];
    return first;
}

/* For each listed sample 0 or 1; or 2 if it lacks the first exposure or outcome. */
static void find_strata(const maxie_data *data, mx_row_list list, double *strata) {
    const mx_variable *exposure = mx_find_role(data, MAXIE_EXPOSURE);
    const mx_variable *outcome = mx_find_role(data, MAXIE_OUTCOME);
    const int64_t n = data->source.x.rows;
    if (!exposure || !outcome)
        return;
    const bool binary = mx_is_binary(outcome->values, n);
    const double first = first_stratum(outcome->values, n);
    for (int64_t k = 0; k < list.count; k++) {
        const int64_t i = list.rows[k];
        if (isnan(exposure->values[i] + outcome->values[i]))
            strata[k] = 2;
        else
            strata[k] = binary && outcome->values[i] != first;
    }
}

static MX_STATUS split_at_random(mx_study *study, uint8_t *fates) {
    const maxie_data *data = study->data;
    const mx_variable *clusters = mx_find_role(data, MAXIE_CLUSTERS);
    mx_pool *pool = &study->scratch;
    mx_row_list used = {0};
    mx_partition partition;
    double *strata = NULL;
    MX_TRY(MX_NEW(pool, used.rows, data->source.x.rows));
    for (int64_t i = 0; i < data->source.x.rows; i++)
        if (fates[i] == MX_USED)
            used.rows[used.count++] = i;
    MX_TRY(MX_NEW(pool, strata, used.count));
    find_strata(data, used, strata);
    mx_dealing dealing = {used.count, .strata = strata,
                          .seed = (uint64_t)study->request->origin.seed,
                          .share = study->request->holdout};
    if (clusters)
        MX_TRY(mx_clusters_make(pool, clusters->values, used.rows, used.count, &dealing.clusters));
    MX_TRY(mx_partition_make(pool, dealing, &partition));
    for (int64_t k = 0; k < used.count; k++)
        if (partition.part_of[k] == 1)
            fates[used.rows[k]] = MX_HELD_OUT;
    return require_some(mx_builder_of(study), fates);
}

maxie_status mx_hold_out(mx_study *study, uint8_t *fates) {
    if (mx_find_role(study->data, MAXIE_SPLIT))
        return mx_split_by_column(mx_builder_of(study), fates);
    return study->request->holdout > 0 ? split_at_random(study, fates) : MAXIE_OK;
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
        (mx_application){weights,        cohort->terms, means,          means + terms, terms,
                         pair->exposure, pair->outcome, pair->contrast, applied};
    return waiting->count == waiting->buffers.cols ? flush(waiting) : MAXIE_OK;
}

maxie_status mx_judge_held_out(mx_study *study, mx_group *group) {
    mx_cohort *cohort = &group->cohort;
    const mx_design *trained = &cohort->design;
    queue waiting = {.study = study, .cohort = cohort};
    if (!mx_holds_out(study->request, study->data))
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
