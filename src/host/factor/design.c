#include "factor/design.h"

#include "core/vector.h"
#include "factor/passes.h"
#include "factor/tile_pass.h"
#include "space/partition.h"

/* Below this share of its variance, what the covariates leave of a column is measured directly
 * and not by subtraction. */
#define TRUSTED_REMAINDER 1e-5

bool mx_is_flat(double mean, double sd) {
    return sd <= 4e-15 * fabs(mean) || sd < 1e-140;
}

/* Sums are taken about the first sample, so that a large mean cancels before it is squared. */
static MX_STATUS guess_means(const mx_backend *host, mx_pool *pool, mx_design *design) {
    double *first = NULL;
    MX_TRY(MX_NEW(pool, design->mean, design->p));
    MX_TRY(MX_NEW(pool, first, design->p));
    const mx_span own = design->wide ? mx_own_span(host->context, design) : (mx_span){0, design->p};
    const mx_tile tile = {
        mx_tile_view(design, first + own.first, 1, own.end - own.first, MAXIE_F64), 0, own.first};
    if (own.end > own.first)
        MX_TRY(mx_read_checked(host->context, design, mx_tile_load(host, design, tile, false)));
    if (design->wide)
        MX_TRY(mx_team_sum(host->context, first, design->p));
    design->mean = first;
    return MAXIE_OK;
}

/* Returns whether the column's norm needs measuring directly. */
static bool finish_column(mx_design *design, mx_mat sums, int64_t j) {
    const int64_t k = design->basis.cols;
    const double along = mx_get(&sums, j, 0),
                 centred = fmax(mx_get(&sums, j, k) - along * along, 0);
    double left = centred;
    for (int64_t c = 1; c < k; c++)
        left -= pow(mx_get(&sums, j, c), 2);
    design->mean[j] += along / sqrt((double)design->n);
    design->sd[j] = sqrt(centred / (double)(design->samples - 1));
    if (mx_is_flat(design->mean[j], design->sd[j]))
        design->sd[j] = 0;
    design->norm[j] = design->sd[j] > 0 ? sqrt(fmax(left, 0)) : 0;
    return design->sd[j] > 0 && left < TRUSTED_REMAINDER * centred;
}

static MX_STATUS remeasure_norms(const mx_backend *backend, mx_pool *pool, mx_design *design) {
    mx_mat sums;
    MX_TRY(mx_host_matrix(pool, design->p, design->basis.cols + 1, &sums));
    MX_TRY(mx_sum_moments(backend, design, true, sums));
    for (int64_t j = 0; j < design->p; j++) {
        const double norm = sqrt(mx_get(&sums, j, design->basis.cols));
        const double before = design->sd[j] * sqrt((double)(design->samples - 1));
        design->norm[j] = before > 0 && norm > MX_RANK_TOLERANCE * before ? norm : 0;
    }
    return MAXIE_OK;
}

maxie_status mx_design_from_sums(const mx_backend *backend, mx_pool *pool, mx_design *design,
                                 mx_mat sums) {
    bool doubtful = false;
    MX_TRY(MX_NEW(pool, design->sd, design->p));
    MX_TRY(MX_NEW(pool, design->norm, design->p));
    design->loadings = mx_cols(sums, 1, design->basis.cols - 1);
    for (int64_t j = 0; j < design->p; j++)
        doubtful |= finish_column(design, sums, j);
    return doubtful ? remeasure_norms(backend, pool, design) : MAXIE_OK;
}

maxie_status mx_design_measure(const mx_backend *backend, mx_pool *pool, mx_design *design,
                               bool *finite) {
    const mx_backend host = mx_host_of(backend);
    const int64_t p = design->p, k = design->basis.cols;
    mx_mat sums;
    MX_TRY(MX_NEW(pool, design->scale, p));
    MX_TRY(mx_host_matrix(pool, p, k + 1, &sums));
    mx_fill(1, design->scale, p);
    if (!design->filled)
        MX_TRY(guess_means(&host, pool, design));
    MX_TRY(mx_sum_moments(backend, design, false, sums));
    *finite = isfinite(mx_sum(mx_column(sums, k), p));
    return *finite ? mx_design_from_sums(backend, pool, design, sums) : MAXIE_OK;
}

maxie_status mx_design_drop_flat(mx_pool *pool, mx_design *design) {
    int64_t kept = 0, *cols = NULL;
    for (int64_t j = 0; j < design->p; j++)
        kept += design->norm[j] > 0;
    if (kept == design->p)
        return MAXIE_OK;
    MX_TRY(MX_NEW(pool, cols, kept));
    for (int64_t j = 0, at = 0; j < design->p; j++) {
        if (design->norm[j] == 0)
            continue;
        cols[at] = mx_pick(design->cols, j);
        design->mean[at] = design->mean[j];
        design->sd[at] = design->sd[j];
        for (int64_t c = 0; c < design->loadings.cols; c++)
            mx_column(design->loadings, c)[at] = mx_column(design->loadings, c)[j];
        design->norm[at++] = design->norm[j];
    }
    design->cols = cols;
    design->p = design->loadings.rows = kept;
    design->wide = kept >= design->m;
    return MAXIE_OK;
}

static MX_STATUS find_offsets(mx_pool *pool, mx_design *design) {
    const mx_backend host = mx_cpu_backend(pool->context);
    const mx_mat to_basis = design->levels.to_basis;
    MX_TRY(mx_host_matrix(pool, design->p, to_basis.rows, &design->levels.offsets));
    return mx_gemm(&host, 1, design->loadings, mx_t(mx_cols(to_basis, 1, design->loadings.cols)), 0,
                   design->levels.offsets);
}

maxie_status mx_design_scale(mx_pool *pool, mx_design *design, mx_scaling scaling) {
    const mx_design old = *design;
    MX_TRY(MX_NEW(pool, design->scale, old.p));
    MX_TRY(mx_host_matrix(pool, old.p, old.loadings.cols, &design->loadings));
    /* One common factor keeps own units, and keeps them within the range of fp32. */
    const double common = sqrt((double)old.p / mx_dot(old.norm, old.norm, old.p));
    for (int64_t j = 0; j < old.p; j++) {
        switch (scaling) {
        case MX_SCALE_BY_NORM: design->scale[j] = 1 / old.norm[j]; break;
        case MX_SCALE_BY_SD: design->scale[j] = 1 / old.sd[j]; break;
        case MX_SCALE_OWN_UNITS: design->scale[j] = common; break;
        }
    }
    for (int64_t c = 0; c < old.loadings.cols; c++)
        for (int64_t j = 0; j < old.p; j++)
            mx_column(design->loadings, c)[j] =
                mx_column(old.loadings, c)[j] * design->scale[j] / old.scale[j];
    return mx_has_levels(design) ? find_offsets(pool, design) : MAXIE_OK;
}

maxie_status mx_design_as_stored(mx_pool *pool, mx_design *design) {
    design->filled = false;
    MX_TRY(MX_NEW(pool, design->mean, design->p));
    MX_TRY(MX_NEW(pool, design->scale, design->p));
    mx_fill(1, design->scale, design->p);
    return MAXIE_OK;
}

static MX_STATUS subset_levels(mx_pool *pool, const int64_t *rows, int64_t count,
                               mx_levels *levels) {
    int32_t *of_sample = NULL;
    MX_TRY(MX_NEW(pool, of_sample, count));
    for (int64_t i = 0; i < count; i++)
        of_sample[i] = levels->of_sample[rows[i]];
    levels->of_sample = of_sample;
    levels->groups = (mx_clusters){0};
    return mx_pick_rows(pool, levels->within, rows, count, &levels->within);
}

static MX_STATUS subset_but_for_basis(mx_pool *pool, const mx_design *whole, const int64_t *rows,
                                      int64_t count, mx_design *part) {
    int64_t *places = NULL;
    *part = *whole;
    MX_TRY(MX_NEW(pool, places, count));
    for (int64_t i = 0; i < count; i++)
        places[i] = mx_pick(whole->rows, rows[i]);
    part->rows = places;
    part->n = count;
    part->basis = mx_doubles(NULL, count, whole->basis.cols);
    return whole->levels.count > 0 ? subset_levels(pool, rows, count, &part->levels) : MAXIE_OK;
}

maxie_status mx_design_subset(mx_pool *pool, const mx_design *whole, const int64_t *rows,
                              int64_t count, mx_design *part) {
    MX_TRY(subset_but_for_basis(pool, whole, rows, count, part));
    return mx_pick_rows(pool, whole->basis, rows, count, &part->basis);
}

maxie_status mx_subset_sums(mx_pool *pool, const mx_backend *backend, const mx_design *whole,
                            const int64_t *rows, int64_t count, mx_mat *sums) {
    mx_design part;
    if (mx_has_levels(whole) && whole->levels.offsets.data)
        MX_TRY(subset_but_for_basis(pool, whole, rows, count, &part)); /* no tile needs it */
    else
        MX_TRY(mx_design_subset(pool, whole, rows, count, &part));
    if (part.levels.count > 0)
        return mx_sum_by_levels(pool, backend, &part, true, sums);
    MX_TRY(mx_host_matrix(pool, part.p, part.basis.cols + 1, sums));
    return mx_sum_moments(backend, &part, true, *sums);
}
