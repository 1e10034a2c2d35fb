/* Which of a cohort's covariates get curvature and products; and adjusting for those terms. */
#include "core/vector.h"
#include "data/cohort.h"

static bool varies(const double *values, int64_t n) {
    for (int64_t i = 1; i < n; i++)
        if (values[i] != values[0])
            return true;
    return false;
}

/* A numeric covariate has one term, and so has one with two levels among these samples. */
static bool is_simple(const mx_cohort *cohort, int64_t t) {
    const mx_term *terms = cohort->terms;
    const bool shares_with_last = t > 0 && terms[t - 1].variable == terms[t].variable;
    const bool shares_with_next =
        t + 1 < cohort->covariates.cols && terms[t + 1].variable == terms[t].variable;
    return cohort->by_level || (!shares_with_last && !shares_with_next);
}

static bool is_wanted(const mx_cohort *cohort, int64_t t, bool simple) {
    return is_simple(cohort, t) == simple &&
           varies(mx_column(cohort->covariates, t), cohort->design.n);
}

static MX_STATUS copy_terms(mx_pool *pool, const mx_cohort *cohort, bool simple, mx_mat *columns,
                            const mx_variable ***variables) {
    const int64_t n = cohort->design.n;
    int64_t count = 0;
    for (int64_t t = 0; t < cohort->covariates.cols; t++)
        count += is_wanted(cohort, t, simple);
    MX_TRY(mx_host_matrix(pool, n, count, columns));
    MX_TRY(MX_NEW(pool, *variables, count + 1)); /* ending in NULL */
    for (int64_t t = 0, c = 0; c < count; t++) {
        if (!is_wanted(cohort, t, simple))
            continue;
        memcpy(mx_column(*columns, c), mx_column(cohort->covariates, t),
               (size_t)n * sizeof(double));
        (*variables)[c++] = cohort->terms[t].variable;
    }
    return MAXIE_OK;
}

maxie_status mx_simple_covariates(mx_pool *pool, const mx_cohort *cohort, mx_mat *columns,
                                  const mx_variable ***variables) {
    return copy_terms(pool, cohort, true, columns, variables);
}

maxie_status mx_level_indicators(mx_pool *pool, const mx_cohort *cohort, mx_mat *columns,
                                 const mx_variable ***variables) {
    return copy_terms(pool, cohort, false, columns, variables);
}

static MX_STATUS make_curvature(mx_pool *pool, const mx_cohort *cohort, mx_curvature *curvature,
                                const mx_variable **first_straight) {
    const mx_variable **variables = NULL;
    mx_mat columns;
    MX_TRY(mx_simple_covariates(pool, cohort, &columns, &variables));
    MX_TRY(mx_curvature_make(pool, &cohort->design, columns, curvature));
    *first_straight = variables[curvature->covariates.cols];
    return MAXIE_OK;
}

maxie_status mx_cohort_curvature(mx_pool *pool, const mx_cohort *cohort, mx_curvature *curvature,
                                 const mx_variable **first_straight) {
    if (!cohort->curved_for)
        return make_curvature(pool, cohort, curvature, first_straight);
    *curvature = mx_curvature_complete(&cohort->design);
    *first_straight = cohort->first_straight;
    return MAXIE_OK;
}

/* The exposure's curvature and products are orthogonal to it, so they take nothing from its effect.
 * A covariate's curvature is not made so: it may confound, as the covariate itself may, and the
 * part that it shares with the exposure is just the part that has to go. */
maxie_status mx_cohort_curve(mx_pool *pool, mx_cohort *cohort) {
    mx_design *design = &cohort->design;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_curvature curvature;
    mx_exposure_terms own;
    mx_mat basis;
    double *exposure = NULL;
    MX_CHECK(MX_NEW(&scratch, exposure, design->n));
    mx_gather(design, cohort->curved_for, exposure);
    MX_CHECK(make_curvature(&scratch, cohort, &curvature, &cohort->first_straight));
    MX_CHECK(mx_exposure_terms_make(&scratch, &curvature, exposure, &own));
    const mx_mat beyond_line = mx_cols(own.basis, 1, mx_max(own.basis.cols - 1, 0));
    cohort->further_terms = curvature.shared.cols + beyond_line.cols;
    MX_CHECK(mx_host_matrix(pool, design->n, design->basis.cols + cohort->further_terms, &basis));
    basis.cols = 0;
    mx_append_columns(&basis, design->basis);
    mx_append_columns(&basis, curvature.shared);
    mx_append_columns(&basis, beyond_line);
    design->basis = basis;
    design->m -= cohort->further_terms;
    design->wide = design->p >= design->m;
out:
    mx_pool_free(&scratch);
    return status;
}

void mx_restore_further_terms(const mx_cohort *cohort, const double *weights, double *scores) {
    const mx_design *design = &cohort->design;
    for (int64_t c = design->basis.cols - cohort->further_terms; c < design->basis.cols; c++) {
        const double *loadings = mx_column(design->loadings, c - 1);
        double along = 0;
        for (int64_t j = 0; j < design->p; j++)
            along += loadings[j] * weights[j] / design->scale[j];
        mx_axpy(along, mx_column(design->basis, c), scores, design->n);
    }
}
