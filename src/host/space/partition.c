#include "space/partition.h"

#include "core/stream.h"
#include "core/vector.h"

/* Lists the units in random order. A seed's draws are fixed for good: folds read the shuffle as
 * each unit's place, and a hold-out as each place's unit. */
static MX_STATUS shuffle_units(mx_pool *pool, const mx_dealing *dealing, int64_t units,
                               int64_t **shuffled) {
    const bool into_folds = dealing->folds > 0;
    const uint64_t key = mx_derive_key(dealing->seed, into_folds ? MX_KEY_FOLDS : MX_KEY_SPLIT);
    mx_stream stream = mx_stream_of(key, 0);
    int64_t *drawn = NULL;
    MX_TRY(MX_NEW(pool, drawn, units));
    for (int64_t unit = 0; unit < units; unit++)
        drawn[unit] = unit;
    mx_shuffle_front(&stream, drawn, units, units);
    *shuffled = drawn;
    if (!into_folds)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, *shuffled, units));
    for (int64_t unit = 0; unit < units; unit++)
        (*shuffled)[drawn[unit]] = unit;
    return MAXIE_OK;
}

static double stratum_of(const mx_dealing *dealing, int64_t unit) {
    const mx_clusters *clusters = &dealing->clusters;
    double sum = 0;
    if (clusters->count == 0)
        return dealing->strata[unit];
    for (int32_t k = clusters->starts[unit]; k < clusters->starts[unit + 1]; k++)
        sum += dealing->strata[clusters->members[k]];
    return sum / (clusters->starts[unit + 1] - clusters->starts[unit]);
}

static int64_t part_at(const mx_dealing *dealing, int64_t place) {
    if (dealing->folds > 0)
        return place % dealing->folds;
    return round(dealing->share * (double)(place + 1)) > round(dealing->share * (double)place);
}

static MX_STATUS deal(mx_pool *scratch, const mx_dealing *dealing, int64_t *part_of) {
    const int64_t units = mx_units(&dealing->clusters, dealing->n);
    int64_t *shuffled = NULL, *of_unit = NULL;
    mx_ranked *order = NULL;
    MX_TRY(shuffle_units(scratch, dealing, units, &shuffled));
    MX_TRY(MX_NEW(scratch, order, units));
    MX_TRY(MX_NEW(scratch, of_unit, units));
    for (int64_t k = 0; k < units; k++)
        order[k] = (mx_ranked){dealing->strata ? stratum_of(dealing, shuffled[k]) : 0, k};
    if (dealing->strata)
        mx_sort_ranked(order, units);
    for (int64_t place = 0; place < units; place++)
        of_unit[shuffled[order[place].index]] = part_at(dealing, place);
    for (int64_t i = 0; i < dealing->n; i++)
        part_of[i] = of_unit[mx_unit_of(&dealing->clusters, i)];
    return MAXIE_OK;
}

maxie_status mx_partition_make(mx_pool *pool, mx_dealing dealing, mx_partition *partition) {
    mx_pool scratch = mx_pool_of(pool->context);
    partition->n = dealing.n;
    MX_TRY(MX_NEW(pool, partition->part_of, dealing.n));
    const maxie_status status = deal(&scratch, &dealing, partition->part_of);
    mx_pool_free(&scratch);
    return status;
}

maxie_status mx_partition_rows(mx_pool *pool, const mx_partition *partition, int64_t part,
                               mx_row_list *inside, mx_row_list *outside) {
    int64_t size = 0;
    for (int64_t i = 0; i < partition->n; i++)
        size += partition->part_of[i] == part;
    MX_TRY(MX_NEW(pool, inside->rows, size));
    MX_TRY(MX_NEW(pool, outside->rows, partition->n - size));
    inside->count = outside->count = 0;
    for (int64_t i = 0; i < partition->n; i++) {
        mx_row_list *list = partition->part_of[i] == part ? inside : outside;
        list->rows[list->count++] = i;
    }
    return MAXIE_OK;
}

maxie_status mx_pick_rows(mx_pool *pool, mx_mat from, const int64_t *rows, int64_t count,
                          mx_mat *picked) {
    MX_TRY(mx_host_matrix(pool, count, from.cols, picked));
    for (int64_t j = 0; j < from.cols; j++)
        for (int64_t i = 0; i < count; i++)
            mx_column(*picked, j)[i] = mx_column(from, j)[rows[i]];
    return MAXIE_OK;
}
