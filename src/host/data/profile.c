#include "data/profile.h"

#include <stdlib.h>

#include "core/number.h"
#include "core/vector.h"
#include "factor/tile.h"

/* Numbers with no more values than this may well be codes, so each is shown. */
enum { FEW_VALUES = 6 };

static int by_value(const void *left, const void *right) {
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static MX_STATUS add_level(mx_pool *pool, mx_profile *profile, const char *level, int64_t size) {
    const int64_t at = profile->level_count;
    if (at == MX_MOST_PROFILED_LEVELS)
        return MAXIE_OK;
    MX_TRY(MX_EXTEND(pool, profile->levels, at));
    MX_TRY(MX_EXTEND(pool, profile->sizes, at));
    profile->sizes[profile->level_count++] = size;
    return mx_pool_string(pool, level, &profile->levels[at]);
}

/* Equal values stand together in `sorted`; a variable with levels has their numbers for values. */
static MX_STATUS add_runs(mx_pool *pool, const mx_variable *variable, const double *sorted,
                          int64_t count, mx_profile *profile) {
    char digits[MX_NUMBER_SIZE];
    for (int64_t start = 0, end = 0; start < count; start = end) {
        while (end < count && sorted[end] == sorted[start])
            end++;
        mx_print_number(sorted[start], digits);
        const char *level = variable->levels ? variable->levels[(int64_t)sorted[start]] : digits;
        MX_TRY(add_level(pool, profile, level, end - start));
    }
    return MAXIE_OK;
}

static MX_STATUS profile_values(mx_pool *pool, const mx_variable *variable, double *values,
                                int64_t count, mx_profile *profile) {
    qsort(values, (size_t)count, sizeof *values, by_value);
    for (int64_t i = 0; i < count; i++)
        profile->distinct += i == 0 || values[i] != values[i - 1];
    if (!variable->levels && count > 0) {
        profile->least = values[0];
        profile->most = values[count - 1];
    }
    if (!variable->levels && profile->distinct > FEW_VALUES)
        return MAXIE_OK;
    return add_runs(pool, variable, values, count, profile);
}

maxie_status mx_profile_variable(mx_pool *pool, const maxie_data *data, const mx_variable *variable,
                                 mx_profile *profile) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    double *values = NULL;
    int64_t count = 0;
    *profile = (mx_profile){
        .least = NAN, .most = NAN, .holds_levels = variable->levels || variable->coded_levels};
    MX_CHECK(mx_pool_string(pool, variable->name, &profile->name));
    MX_CHECK(MX_NEW(&scratch, values, data->source.x.rows));
    for (int64_t i = 0; i < data->source.x.rows; i++) {
        if (mx_is_used(data->sample_fates, i) && isnan(variable->values[i]))
            profile->missing++;
        else if (mx_is_used(data->sample_fates, i))
            values[count++] = variable->values[i];
    }
    if (!variable->coded_levels) {
        MX_CHECK(profile_values(pool, variable, values, count, profile));
        goto out;
    }
    profile->distinct = variable->coded_count;
    for (int64_t k = 0; k < variable->coded_count; k++)
        MX_CHECK(add_level(pool, profile, variable->coded_levels[k], variable->coded_sizes[k]));
out:
    mx_pool_free(&scratch);
    return status;
}

/* `step` is 1 along a sample, and 0 along the mediator `first`. */
static void profile_line(const double *values, int64_t count, int64_t first, int64_t step,
                         const mx_mediator_profiles *profiles) {
    for (int64_t i = 0; i < count; i++) {
        const int64_t j = first + i * step;
        const double value = values[i];
        profiles->missing[j] += isnan(value) ? 1 : 0;
        profiles->zeros[j] += value == 0;
        if (value < profiles->least[j])
            profiles->least[j] = value;
        if (value > profiles->most[j])
            profiles->most[j] = value;
    }
}

maxie_status mx_profile_mediators(mx_pool *pool, mx_design design, mx_mediator_profiles *profiles) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const bool by_sample = design.source->x.transposed;
    const int64_t lines = by_sample ? design.n : design.p, length = by_sample ? design.p : design.n;
    mx_mat line;
    MX_TRY(MX_NEW(pool, profiles->missing, design.p));
    MX_TRY(MX_NEW(pool, profiles->zeros, design.p));
    MX_TRY(MX_NEW(pool, profiles->least, design.p));
    MX_TRY(MX_NEW(pool, profiles->most, design.p));
    MX_TRY(mx_design_as_stored(pool, &design));
    MX_TRY(mx_host_matrix(pool, length, 1, &line));
    mx_fill(INFINITY, profiles->least, design.p);
    mx_fill(-INFINITY, profiles->most, design.p);
    for (int64_t k = 0; k < lines && length > 0; k++) {
        const mx_tile sample = {mx_t(line), k, 0}, mediator = {line, 0, k};
        MX_TRY(mx_read_checked(pool->context, &design,
                               mx_tile_load(&host, &design, by_sample ? sample : mediator, false)));
        profile_line(line.data, length, by_sample ? 0 : k, by_sample, profiles);
        if (k % 64 == 0)
            MX_TRY(mx_progress(pool->context, "inspecting", k, lines));
    }
    for (int64_t j = 0; j < design.p; j++)
        if (profiles->missing[j] == design.n)
            profiles->least[j] = profiles->most[j] = NAN;
    return MAXIE_OK;
}
