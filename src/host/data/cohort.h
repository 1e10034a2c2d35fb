/* The samples and mediators that one factorisation uses, and what became of the others. */
#ifndef MX_DATA_COHORT_H
#define MX_DATA_COHORT_H

#include "core/clusters.h"
#include "data/data.h"
#include "factor/whole.h"
#include "omnibus/curvature.h"

/* A numeric covariate, or the indicator of one level of a categorical one. */
typedef struct {
    const mx_variable *variable;
    int64_t level; /* or MX_UNSET */
} mx_term;

typedef struct {
    mx_design design;
    uint8_t *sample_fates, *mediator_fates; /* by place in the source */
    int64_t filled;                         /* how many values */
    int64_t followed;                       /* how many exposures their expectations follow */
    mx_term *terms;
    mx_mat covariates; /* a column for each term */
    bool *redundant;   /* for each term */
    double *term_means;
    mx_mat triangle; /* the centred terms' products with the basis */
    mx_clusters clusters;
    /* Set this before selecting, to adjust for that exposure's curvature and products, and for the
     * covariates' curvature. Those further terms are then the last columns of the design's basis.
     */
    const mx_variable *curved_for;
    bool by_level; /* every level of a categorical covariate counts as a two-level one */
    int64_t further_terms;
    const mx_variable *first_straight; /* the first covariate for whose terms there was no room */
} mx_cohort;

#define MX_MISSING_NAMES "auto|fill|mean|drop|fail|zero"
typedef enum {
    MX_MISSING_AUTO,
    MX_MISSING_FILL,
    MX_MISSING_MEAN,
    MX_MISSING_DROP,
    MX_MISSING_FAIL,
    MX_MISSING_ZERO
} mx_missing;

/* What to do about gaps in the mediators. */
typedef struct {
    mx_missing missing;
    double max_missing; /* the share that a mediator, or a sample, may lack */
    bool keeps_means;   /* in place of expectations, as a model that was fitted with means does */
} mx_gap_policy;

static inline bool mx_expects_gaps(mx_gap_policy policy) {
    return !policy.keeps_means &&
           (policy.missing == MX_MISSING_AUTO || policy.missing == MX_MISSING_FILL);
}

/* Where a cohort's memory and remarks go. Selecting needs only the pool and the data. */
typedef struct {
    mx_pool *pool;
    mx_notes *notes;
    const maxie_data *data;
    mx_gap_policy gaps;
    /* For what has a row for each sample, if the cohort is to outlast that; or NULL. */
    mx_pool *for_rows;
    const mx_whole *whole; /* which can measure the cohort without a pass over X; or NULL */
    const mx_variable *const *exposures; /* which the gaps' expectations may follow */
    int64_t exposure_count;
    bool rehearses; /* only the shape and the remarks are wanted, so no expectation is computed */
} mx_cohort_builder;

static inline mx_pool *mx_pool_for_rows(mx_cohort_builder builder) {
    return builder.for_rows ? builder.for_rows : builder.pool;
}

/* Fills `fates`, one a sample, with those of the data; samples lacking a covariate are dropped. */
void mx_base_fates(const maxie_data *data, uint8_t *fates);
void mx_drop_lacking(const maxie_data *data, const mx_variable *variable, uint8_t *fates);

/* Selects the data's usable mediators, and the samples of cohort->sample_fates or, if that is NULL,
 * of mx_base_fates. */
MX_STATUS mx_cohort_start(mx_cohort_builder builder, mx_cohort *cohort);

/* The same; then deals with gaps, drops flat mediators, and measures and scales the rest for that
 * factor. */
MX_STATUS mx_cohort_build(mx_cohort_builder builder, const mx_factor_request *request,
                          mx_cohort *cohort);

/* Sets the design's rows and columns from the fates, and expands the covariates. */
MX_STATUS mx_cohort_select(mx_cohort_builder builder, mx_cohort *cohort);

/* The samples and mediators that the readers left usable, as a design with no covariates. */
MX_STATUS mx_usable_design(mx_pool *pool, const maxie_data *data, mx_design *design);

/* Under --missing zero, replaces *data by a view of it in which the mediators' gaps read as 0. The
 * pool holds the view. Nothing is copied, and the data stay as they are for other fits. */
MX_STATUS mx_zero_gaps_if_asked(mx_pool *pool, mx_gap_policy policy, maxie_data **data);

/* Applies any other --missing to a cohort that has a value that is not finite, and sets the fills.
 */
MX_STATUS mx_cohort_mend_gaps(mx_cohort_builder builder, const mx_backend *backend,
                              mx_cohort *cohort);

/* Replaces the means in a cohort's gaps by expectations. */
MX_STATUS mx_cohort_expect_gaps(mx_cohort_builder builder, const mx_backend *backend,
                                mx_cohort *cohort);

/* Takes each mediator's census, and refuses an infinity, or a gap where --missing allows none. */
MX_STATUS mx_refuse_bad_values(mx_cohort_builder builder, mx_pool *scratch, const mx_design *design,
                               mx_mat *census);

/* Marks the design's samples that lack too much, and counts the gaps in the others. */
MX_STATUS mx_drop_gappy_samples(mx_pool *scratch, mx_gap_policy policy, const mx_design *design,
                                uint8_t *fates, int64_t *gaps_left);

int64_t mx_count_fate(const uint8_t *fates, int64_t count, mx_fate fate);

/* The first few mediators with that fate, and how many more. */
mx_phrase mx_mediators_with_fate(const maxie_data *data, const uint8_t *fates, mx_fate fate);

/* NULL for a numeric covariate. */
static inline const char *mx_term_level(mx_term term) {
    return term.level == MX_UNSET ? term.variable->indicates : term.variable->levels[term.level];
}

/* The value of a term for a sample. */
static inline double mx_term_value(mx_term term, int64_t sample) {
    const double value = term.variable->values[sample];
    return term.level == MX_UNSET ? value : value == (double)term.level;
}

/* For each term, its mean and its slope in the regression on the terms of the composite with these
 * weights, in own units. */
void mx_covariate_slopes(const mx_cohort *cohort, const double *weights, double *means,
                         double *slopes);

/* Adds to a composite's adjusted scores their part along the further terms. Scores are adjusted for
 * the plain covariates alone, so that a model needs no exposure to give them. */
void mx_restore_further_terms(const mx_cohort *cohort, const double *weights, double *scores);

/* The numeric and two-level covariates, in their order, and the variable that each column is. */
MX_STATUS mx_simple_covariates(mx_pool *pool, const mx_cohort *cohort, mx_mat *columns,
                               const mx_variable ***variables);

/* The indicators of the other covariates, which have no product with the exposure. */
MX_STATUS mx_level_indicators(mx_pool *pool, const mx_cohort *cohort, mx_mat *columns,
                              const mx_variable ***variables);

/* The covariates' curvature on the cohort's samples. *first_straight is NULL if all have room. */
MX_STATUS mx_cohort_curvature(mx_pool *pool, const mx_cohort *cohort, mx_curvature *curvature,
                              const mx_variable **first_straight);

/* Adds the further terms to the design's basis. */
MX_STATUS mx_cohort_curve(mx_pool *pool, mx_cohort *cohort);

/* A variable's values on the design's rows. */
void mx_gather(const mx_design *design, const mx_variable *variable, double *values);

#endif
