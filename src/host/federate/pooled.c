/* Pooling: rows that stand in for the sites' samples.
 *
 * A fit depends on its data only through their cross-products, so any rows with the pooled ones
 * will do: a Cholesky factor of the sum within sites, and one row for each site's distance from the
 * common mean. Keeping the two apart spares the small from drowning in the large. Each row appears
 * twice, once negated, which centres them exactly. The ordinary fit then does the rest. */
#include <lapack.h>

#include "core/machine.h"
#include "core/vector.h"
#include "federate/match.h"

/* What is left of a column below this share of its variance is the sums' own rounding. */
#define ROUNDING 1e-13
#define SITE_COVARIATE "(site)"

static double mean_at(const mx_pooling *pooling, int64_t s, int64_t c) {
    const int64_t place = pooling->columns[c].places[s];
    return place == MX_UNSET ? 0 : pooling->sites[s].means[place];
}

/* Only the lower triangle is stored. */
static double product_at(const mx_site *site, int64_t i, int64_t j) {
    return mx_get(&site->products, mx_max(i, j), mx_min(i, j));
}

/* The same samples give each mediator the same mean, and the same product with the first. */
static bool is_same_site(const mx_pooling *pooling, int64_t a, int64_t b) {
    const mx_site *first = &pooling->sites[a], *second = &pooling->sites[b];
    if (mx_has(first->header, "site") &&
        json_equal(mx_at(first->header, "site"), mx_at(second->header, "site")))
        return true;
    const int64_t *anchor = pooling->columns[0].places;
    bool alike = first->n == second->n;
    for (int64_t c = 0; c < pooling->mediators && alike; c++) {
        const int64_t i = pooling->columns[c].places[a], j = pooling->columns[c].places[b];
        const double squares = product_at(first, i, i), cross = product_at(first, i, anchor[a]);
        const double mean_gap = fabs(first->means[i] - second->means[j]);
        const double cross_gap = fabs(cross - product_at(second, j, anchor[b]));
        alike = mean_gap <= 1e-12 * (fabs(first->means[i]) + sqrt(squares)) &&
                cross_gap <= 1e-9 * (fabs(cross) + squares);
    }
    return alike;
}

static MX_STATUS refuse_repeats(const mx_pooling *pooling) {
    for (int64_t a = 0; a < pooling->site_count; a++)
        for (int64_t b = a + 1; b < pooling->site_count; b++)
            if (is_same_site(pooling, a, b))
                return MX_BAD_INPUT(pooling->scratch->context,
                                    "%s and %s are the same site twice: they have the same --site "
                                    "name, or the same samples",
                                    pooling->sites[a].file, pooling->sites[b].file);
    return MAXIE_OK;
}

static void add_within(const mx_pooling *pooling, int64_t s, mx_mat within) {
    for (int64_t b = 0; b < pooling->count; b++)
        for (int64_t a = b; a < pooling->count; a++) {
            const int64_t i = pooling->columns[a].places[s], j = pooling->columns[b].places[s];
            if (i != MX_UNSET && j != MX_UNSET)
                mx_column(within, b)[a] += product_at(&pooling->sites[s], i, j);
        }
}

/* Fills the first `count` rows, by a pivoted Cholesky factorisation that bears collinear columns.
 */
static MX_STATUS factor_within(const mx_pooling *pooling, mx_mat rows) {
    const int64_t q = pooling->count;
    const lapack_int order = (lapack_int)q;
    lapack_int *pivots = NULL, rank = 0, info = 0;
    double *norms = NULL, *work = NULL, tolerance = ROUNDING;
    mx_mat within;
    MX_TRY(mx_host_matrix(pooling->scratch, q, q, &within));
    MX_TRY(MX_NEW(pooling->scratch, pivots, q));
    MX_TRY(MX_NEW(pooling->scratch, norms, q));
    MX_TRY(MX_NEW(pooling->scratch, work, 2 * q));
    for (int64_t s = 0; s < pooling->site_count; s++) {
        add_within(pooling, s, within);
        MX_TRY(mx_progress(pooling->scratch->context, "pooling", s + 1, pooling->site_count));
    }
    for (int64_t c = 0; c < q; c++)
        norms[c] = sqrt(mx_column(within, c)[c]);
    for (int64_t b = 0; b < q; b++)
        for (int64_t a = b; a < q; a++) {
            double *product = &mx_column(within, b)[a];
            *product = norms[a] * norms[b] > 0 ? *product / norms[a] / norms[b] : 0;
            if (!(fabs(*product) <= 1 + 1e-6))
                return MX_BAD_INPUT(
                    pooling->scratch->context,
                    "the summaries hold cross-products that no data could give, for '%s'",
                    mx_text_at(pooling->columns[a].column, "name"));
        }
    LAPACK_dpstrf("L", &order, within.data, &order, pivots, &rank, &tolerance, work, &info);
    for (int64_t k = 0; k < rank; k++)
        for (int64_t a = k; a < q; a++)
            mx_column(rows, pivots[a] - 1)[k] = mx_column(within, k)[a] * norms[pivots[a] - 1];
    return MAXIE_OK;
}

/* Columns past the pooled ones are the sites' own indicators. */
static void finish_column(const mx_pooling *pooling, int64_t c, mx_mat rows) {
    const int64_t q = pooling->count, half = rows.rows / 2;
    double *column = mx_column(rows, c), *between = column + q, shift = 0;
    for (int64_t s = 0; s < pooling->site_count; s++)
        between[s] = c < q ? mean_at(pooling, s, c) : s == c - q;
    const double first = between[0];
    for (int64_t s = 0; s < pooling->site_count; s++)
        shift += (between[s] - first) * (double)pooling->sites[s].n /
                 (double)pooling->data->pooled_samples;
    for (int64_t s = 0; s < pooling->site_count; s++)
        between[s] = (between[s] - first - shift) * sqrt((double)pooling->sites[s].n);
    for (int64_t i = 0; i < half; i++) {
        column[half + i] = first + shift - column[i] * M_SQRT1_2;
        column[i] = first + shift + column[i] * M_SQRT1_2;
    }
}

static MX_STATUS keep_text(maxie_data *data, const json_t *column, const char *key,
                           const char **text) {
    return mx_has(column, key) ? mx_pool_string(&data->pool, mx_text_at(column, key), text)
                               : MAXIE_OK;
}

static MX_STATUS add_variable(maxie_data *data, mx_variable variable) {
    variable.column = variable.name;
    variable.complete = true;
    MX_TRY(MX_EXTEND(&data->pool, data->variables, data->variable_count));
    data->variables[data->variable_count++] = variable;
    return MAXIE_OK;
}

static MX_STATUS add_variables(const mx_pooling *pooling, mx_mat rows) {
    maxie_data *data = pooling->data;
    for (int64_t c = pooling->mediators; c < rows.cols; c++) {
        mx_variable variable = {
            .name = SITE_COVARIATE, .role = MAXIE_COVARIATE, .values = mx_column(rows, c)};
        if (c >= pooling->count) {
            const mx_site *site = &pooling->sites[c - pooling->count];
            MX_TRY(mx_pool_string(&data->pool,
                                  mx_has(site->header, "site") ? mx_text_at(site->header, "site")
                                                               : site->file,
                                  &variable.indicates));
        } else {
            const json_t *column = pooling->columns[c].column;
            for (variable.role = 0;
                 !mx_same(mx_role_name(variable.role), mx_text_at(column, "role"));)
                variable.role++;
            MX_TRY(keep_text(data, column, "name", &variable.name));
            MX_TRY(keep_text(data, column, "level", &variable.indicates));
            MX_TRY(keep_text(data, column, "one", &variable.one));
            MX_TRY(keep_text(data, column, "zero", &variable.zero));
        }
        MX_TRY(add_variable(data, variable));
    }
    return MAXIE_OK;
}

static MX_STATUS make_rows(const mx_pooling *pooling) {
    maxie_data *data = pooling->data;
    const int64_t q = pooling->count,
                  indicators = pooling->request->site_effects ? pooling->site_count : 0;
    /* Two spare rows keep even the smallest problem clear of the dual. */
    const int64_t half = q + pooling->site_count + 2;
    mx_mat rows;
    MX_TRY(mx_memory_require(pooling->scratch->context, 24.0 * (double)(half * half),
                             "pooling the summaries"));
    MX_TRY(mx_host_matrix(&data->pool, 2 * half, q + indicators, &rows));
    MX_TRY(factor_within(pooling, rows));
    for (int64_t c = 0; c < rows.cols; c++)
        finish_column(pooling, c, rows);
    data->source.x = mx_cols(rows, 0, pooling->mediators);
    MX_TRY(MX_NEW(&data->pool, data->mediator_names, pooling->mediators));
    for (int64_t c = 0; c < pooling->mediators; c++)
        MX_TRY(keep_text(data, pooling->columns[c].column, "name", &data->mediator_names[c]));
    return add_variables(pooling, rows);
}

static MX_STATUS pool_sites(mx_pooling *pooling, const char *const *paths) {
    maxie_data *data = pooling->data;
    mx_site *sites = NULL;
    double by_means = 0, expected = 0;
    int64_t with_zeros = 0;
    MX_TRY(MX_NEW(pooling->scratch, sites, pooling->site_count));
    pooling->sites = sites;
    for (int64_t s = 0; s < pooling->site_count; s++) {
        MX_REQUIRE(pooling->scratch->context, paths[s]);
        MX_TRY(mx_site_read(pooling->scratch, paths[s], &sites[s]));
        MX_TRY(mx_progress(pooling->scratch->context, "reading", s + 1, pooling->site_count));
        data->pooled_samples += sites[s].n;
        const double filled = (double)mx_whole_at(sites[s].header, "filled");
        if (mx_has(sites[s].header, "gaps_are_expected"))
            expected += filled;
        else
            by_means += filled;
        with_zeros += mx_has(sites[s].header, "gaps_are_zero");
    }
    data->source.gaps_are_zero = with_zeros == pooling->site_count;
    if (with_zeros > 0 && with_zeros < pooling->site_count)
        MX_TRY(MX_NOTE_ON(data,
                          "only %" PRId64 " of the sites took missing values as 0 (--missing zero)",
                          with_zeros));
    MX_TRY(mx_note(&data->pool, &data->notes, "pooled %s samples from %" PRId64 " site%s",
                   mx_grouped(data->pooled_samples).text, pooling->site_count,
                   mx_plural(pooling->site_count)));
    if (by_means > 0)
        MX_TRY(mx_note(&data->pool, &data->notes,
                       "the sites filled %.0f missing values, each with its own means", by_means));
    if (expected > 0)
        MX_TRY(mx_note(
            &data->pool, &data->notes,
            "the sites filled %.0f missing values with expectations, each from its own samples",
            expected));
    MX_TRY(mx_match_columns(pooling));
    MX_TRY(refuse_repeats(pooling));
    return make_rows(pooling);
}

maxie_status mx_pool_summaries(maxie_context *context, const mx_pooling_request *request,
                               const char *const *paths, int64_t count, maxie_data **data) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(context);
    mx_pooling pooling = {.request = request, .scratch = &scratch, .site_count = count};
    const int threads = mx_threads_set(mx_threads(context));
    *data = NULL;
    MX_CHECK(mx_data_new(context, &pooling.data));
    MX_CHECK(pool_sites(&pooling, paths));
    *data = pooling.data;
    pooling.data = NULL;
out:
    maxie_data_free(pooling.data);
    mx_pool_free(&scratch);
    mx_threads_set(threads);
    return status;
}
