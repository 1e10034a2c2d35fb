#include "data/tied_times.h"

#include "core/vector.h"

#define ROUNDING 0x1p-26 /* the root of a double's epsilon */

bool mx_is_rounding(double gap, double size) {
    return fabs(gap) <= ROUNDING * fmax(size, 1);
}

/* Ascending. Sample i's time has the index i, and its entry n + i. */
static void merge_times(const mx_response *response, mx_ranked *merged) {
    const int64_t n = response->n;
    int64_t times = n, entries = response->entry ? n : 0;
    while (times + entries > 0) {
        mx_ranked time = {INFINITY}, entry = {INFINITY};
        if (times > 0)
            time = (mx_ranked){response->time[response->by_time[times - 1]],
                               response->by_time[times - 1]};
        if (entries > 0)
            entry = (mx_ranked){response->entry[response->by_entry[entries - 1]],
                                n + response->by_entry[entries - 1]};
        const bool enters = times == 0 || entry.value < time.value;
        *merged++ = enters ? entry : time;
        entries -= enters;
        times -= !enters;
    }
}

static double mean_of_distinct(const mx_ranked *sorted, int64_t count) {
    double mean = 0, distinct = 0;
    for (int64_t k = 0; k < count; k++)
        if (k == 0 || sorted[k].value != sorted[k - 1].value)
            mean += (sorted[k].value - mean) / ++distinct;
    return mean;
}

/* Returns how many values it changed. */
static int64_t level_runs(mx_ranked *sorted, int64_t count) {
    const double size = mean_of_distinct(sorted, count);
    double before = -INFINITY, least = -INFINITY;
    int64_t changed = 0;
    for (int64_t k = 0; k < count; k++) {
        if (!mx_is_rounding(sorted[k].value - before, size))
            least = sorted[k].value;
        before = sorted[k].value;
        changed += sorted[k].value != least;
        sorted[k].value = least;
    }
    return changed;
}

static MX_STATUS replace_times(mx_pool *pool, const mx_ranked *merged, int64_t count,
                               mx_response *response) {
    const int64_t n = response->n;
    double *values = NULL;
    MX_TRY(MX_NEW(pool, values, count));
    for (int64_t k = 0; k < count; k++)
        values[merged[k].index] = merged[k].value;
    /* A run can reach from a sample's entry to its time, at which it must still be at risk. */
    for (int64_t i = 0; n + i < count; i++)
        if (values[n + i] == values[i])
            values[n + i] = nextafter(values[i], -INFINITY);
    response->time = values;
    if (response->entry)
        response->entry = values + n;
    return mx_response_sort(pool, response);
}

maxie_status mx_tie_times(mx_pool *pool, mx_response *response) {
    const int64_t count = response->entry ? 2 * response->n : response->n;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_ranked *merged = NULL;
    MX_CHECK(MX_NEW(&scratch, merged, count));
    merge_times(response, merged);
    response->retimed = level_runs(merged, count);
    if (response->retimed > 0)
        MX_CHECK(replace_times(pool, merged, count, response));
out:
    mx_pool_free(&scratch);
    return status;
}
