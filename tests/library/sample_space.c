/* The sample space and the partition, against their definitions. A whole weight is a count of
 * copies, so plain least squares on the copies says what the weighted one must give. */
#include "space/partition.h"
#include "support.h"

enum { N = 120, FEW_LEVELS = 5, MANY_LEVELS = 20, COLUMNS = 3 };

/* Two numbers, and then the indicators. The last level has one sample, the first. */
static mx_mat covariates_of(int64_t levels) {
    const mx_mat covariates = random_matrix(N, 1 + levels);
    for (int64_t level = 1; level < levels; level++)
        for (int64_t i = 0; i < N; i++)
            mx_column(covariates, 1 + level)[i] = level == (i ? i % (levels - 1) : levels - 1);
    return covariates;
}

static mx_design design_of(mx_mat values) {
    mx_design design = {.n = N, .samples = N};
    mx_covariates covariates = {values, 2, values.cols - 2};
    OK(MX_NEW(&pool, covariates.redundant, values.cols));
    OK(mx_host_matrix(&pool, values.cols + 1, values.cols, &covariates.triangle));
    OK(mx_design_basis(&pool, &design, covariates));
    return design;
}

static mx_space space_of(mx_mat covariates) {
    const mx_design design = design_of(covariates);
    return mx_space_of(&design, NULL);
}

/* From 0 to 3; the level of one sample is left out, and no other. */
static double *random_counts(void) {
    double *counts = zeros(N);
    for (int64_t i = 1; i < N; i++)
        counts[i] = i <= MANY_LEVELS ? 1 : (double)mx_below(&stream, 4);
    return counts;
}

static mx_mat copies_of(mx_mat a, const double *counts) {
    const int64_t rows = (int64_t)mx_sum(counts, N);
    const mx_mat copies = mx_doubles(zeros(rows * a.cols), rows, a.cols);
    for (int64_t j = 0; j < a.cols; j++)
        for (int64_t i = 0, at = 0; i < N; i++)
            for (int copy = 0; copy < (int)counts[i]; copy++)
                mx_column(copies, j)[at++] = mx_column(a, j)[i];
    return copies;
}

static mx_mat residuals_in(const mx_space *space, mx_mat columns) {
    const mx_mat residuals = copy_of(columns);
    mx_space_weigh(space, residuals);
    mx_space_residualise(space, residuals);
    return residuals;
}

static void expect_least_squares(const mx_space *space, mx_mat covariates) {
    const mx_mat y = random_matrix(N, 1);
    const double *ours = residuals_in(space, y).data, *expected = residual_on(covariates, y.data);
    for (int64_t i = 0; i < N; i++)
        NEAR(ours[i], expected[i], 1e-12);
}

static void residuals_are_those_of_least_squares(void) {
    for (int64_t levels = FEW_LEVELS; levels <= MANY_LEVELS; levels *= 4) {
        const mx_mat covariates = covariates_of(levels);
        const mx_space space = space_of(covariates);
        CU_ASSERT_EQUAL(space.levels.count, levels == MANY_LEVELS ? levels : 0);
        CU_ASSERT_EQUAL(space.m, N - 1 - covariates.cols);
        expect_least_squares(&space, covariates);
    }
}

static void terms_added_later_are_removed_with_the_levels(void) {
    const mx_mat covariates = covariates_of(MANY_LEVELS), all = random_matrix(N, MANY_LEVELS + 2);
    mx_design design = design_of(covariates);
    const mx_space before = mx_space_of(&design, NULL);
    mx_mat basis = mx_doubles(zeros(N * (all.cols + 2)), N, 0), known = mx_cols(all, 0, 0);
    mx_append_columns(&known, covariates);
    mx_append_columns(&basis, design.basis);
    mx_mat added = mx_cols(basis, basis.cols, 0);
    for (int attempt = 0; attempt < 2; attempt++) { /* the second adds nothing */
        memcpy(mx_column(added, added.cols), mx_column(all, known.cols), N * sizeof(double));
        CU_ASSERT_EQUAL(mx_space_extend(&before, (mx_mat){0}, 1e-7, &added) > 0, attempt == 0);
    }
    design.basis = mx_cols(basis, 0, basis.cols + added.cols);
    const mx_space space = mx_space_of(&design, NULL);
    CU_ASSERT(space.levels.count == MANY_LEVELS && space.further.cols == 1);
    expect_least_squares(&space, all);
}

/* What is left of it is too little for the basis, so the space must not remove that either. */
static void a_nearly_redundant_covariate_is_not_in_the_space(void) {
    const mx_mat covariates = covariates_of(MANY_LEVELS);
    for (int64_t i = 0; i < N; i++)
        mx_column(covariates, 1)[i] =
            mx_column(covariates, 0)[i] + 1e-10 * mx_column(covariates, 1)[i];
    const mx_space space = space_of(covariates);
    memcpy(mx_column(covariates, 1), covariates.data, N * sizeof(double));
    expect_least_squares(&space, mx_cols(covariates, 1, covariates.cols - 1));
}

static void a_weight_is_a_count_of_copies(void) {
    for (int64_t levels = FEW_LEVELS; levels <= MANY_LEVELS; levels *= 4) {
        const mx_mat covariates = covariates_of(levels), y = random_matrix(N, 1);
        const mx_space whole = space_of(covariates);
        const double *counts = random_counts();
        const mx_mat kept = copies_of(mx_cols(covariates, 0, covariates.cols - 1), counts);
        const double *expected = residual_on(kept, copies_of(y, counts).data);
        mx_space space;
        int64_t counted = 0;
        OK(mx_space_reweigh(&pool, &whole, counts, &space));
        const double *ours = residuals_in(&space, y).data;
        for (int64_t i = 0, at = 0; i < N; at += (int64_t)counts[i++]) {
            NEAR(ours[i], counts[i] > 0 ? sqrt(counts[i]) * expected[at] : 0, 1e-12);
            counted += counts[i] > 0;
        }
        CU_ASSERT_EQUAL(space.m, counted - 1 - kept.cols);
        NEAR(mx_small_sample_factor(&space, MX_BY_DIMENSIONS, 0), (double)counted / (double)space.m,
             1e-15);
    }
}

static mx_space weighted_space(int64_t levels, double scale) {
    const mx_space whole = space_of(covariates_of(levels));
    double *weights = zeros(N);
    mx_space space;
    for (int64_t i = 0; i < N; i++)
        weights[i] = scale * exp(mx_normal(&stream));
    OK(mx_space_reweigh(&pool, &whole, weights, &space));
    return space;
}

static void the_scale_of_weights_changes_no_rank(void) {
    CU_ASSERT_EQUAL(weighted_space(FEW_LEVELS, 1e-30).m, N - 2 - FEW_LEVELS);
    CU_ASSERT_EQUAL(weighted_space(MANY_LEVELS, 1e30).m, N - 2 - MANY_LEVELS);
}

static void centring_removes_the_weighted_mean(void) {
    const mx_space space = weighted_space(FEW_LEVELS, 1);
    const mx_mat y = random_matrix(N, 1), centred = copy_of(y);
    mx_space_weigh(&space, centred);
    const double mean = mx_dot(space.roots, centred.data, N) / mx_dot(space.roots, space.roots, N);
    mx_space_centre(&space, centred);
    for (int64_t i = 0; i < N; i++)
        NEAR(mx_column(centred, 0)[i] / space.roots[i], mx_column(y, 0)[i] - mean, 1e-12);
}

static void a_resamples_products_are_those_of_its_residuals(void) {
    for (int64_t levels = FEW_LEVELS; levels <= MANY_LEVELS; levels *= 4) {
        const mx_space space = weighted_space(levels, 1);
        const mx_mat columns = random_matrix(N, COLUMNS), ours = random_matrix(COLUMNS, COLUMNS);
        const double *counts = random_counts();
        mx_space resampled;
        OK(mx_space_reweigh(&pool, &space, counts, &resampled));
        const mx_mat residuals = residuals_in(&resampled, columns);
        mx_space_products(&space, counts, residuals_in(&space, columns),
                          zeros(mx_products_scratch(&space, COLUMNS)), ours);
        for (int64_t j = 0; j < COLUMNS; j++)
            for (int64_t i = j; i < COLUMNS; i++)
                NEAR(mx_column(ours, j)[i],
                     mx_dot(mx_column(residuals, i), mx_column(residuals, j), N), 1e-11);
    }
}

/* Column i of the projection is what residualising takes from the i-th unit vector. */
static void leverages_and_directions_are_those_of_the_projection(void) {
    for (int64_t levels = FEW_LEVELS; levels <= MANY_LEVELS; levels *= 4) {
        const mx_space space = weighted_space(levels, 1);
        double *leverages = zeros(N);
        mx_mat directions;
        mx_space_leverages(&space, leverages);
        OK(mx_space_directions(&pool, &space, &directions));
        const mx_mat projection = product(directions, mx_t(directions));
        for (int64_t i = 0; i < N; i++) {
            double *left = zeros(N);
            left[i] = 1;
            mx_space_residualise(&space, mx_doubles(left, N, 1));
            NEAR(leverages[i], 1 - left[i], 1e-12);
            NEAR(mx_get(&projection, N - 1, i), (i == N - 1) - left[N - 1], 1e-12);
        }
        NEAR(leverages[0], 1, 1e-12);
        NEAR(mx_sum(leverages, N), (double)(N - space.m), 1e-12);
    }
}

static mx_clusters random_clusters(int64_t count) {
    double *labels = zeros(N);
    mx_clusters clusters;
    for (int64_t i = 0; i < N; i++)
        labels[i] = (double)(i < count ? i : mx_below(&stream, count));
    OK(mx_clusters_make(&pool, labels, NULL, N, &clusters));
    return clusters;
}

static void a_covariance_sums_over_the_pairs_within_a_unit(void) {
    mx_space space = space_of(covariates_of(FEW_LEVELS));
    const double *x = random_matrix(N, 1).data, *y = random_matrix(N, 1).data;
    for (int clustered = 0; clustered < 2; clustered++) {
        double covariance = 0, of_x = 0, of_products = 0, *sums = zeros(N);
        if (clustered)
            space.clusters = random_clusters(11);
        for (int64_t i = 0; i < N; i++)
            for (int64_t j = 0; j < N; j++) {
                const bool together =
                    mx_unit_of(&space.clusters, i) == mx_unit_of(&space.clusters, j);
                covariance += together * x[i] * y[j];
                of_x += together * x[i] * x[j];
                of_products += together * x[i] * y[i] * x[j] * y[j];
            }
        for (int64_t g = 0; g < mx_space_units(&space); g++)
            sums[g] = mx_unit_product(&space, g, x, NULL);
        NEAR(mx_space_covariance(&space, x, y), covariance, 1e-12);
        NEAR(mx_dot(sums, sums, mx_space_units(&space)), of_x, 1e-12);
        NEAR(mx_sandwich(&space.clusters, x, y, N), of_products, 1e-12);
    }
}

static void small_samples_have_their_rules(void) {
    mx_space space = space_of(covariates_of(FEW_LEVELS));
    NEAR(mx_small_sample_factor(&space, MX_BY_DIMENSIONS, 3), 120.0 / 110, 1e-15);
    NEAR(mx_small_sample_factor(&space, MX_BY_UNITS, 3), 120.0 / 117, 1e-15);
    space.clusters = random_clusters(11);
    NEAR(mx_small_sample_factor(&space, MX_BY_UNITS, 3), 11.0 / 8, 1e-15);
}

static const int64_t *parts_of(mx_dealing dealing) {
    mx_partition partition;
    mx_row_list inside, outside;
    OK(mx_partition_make(&pool, dealing, &partition));
    OK(mx_partition_rows(&pool, &partition, 1, &inside, &outside));
    CU_ASSERT_EQUAL(inside.count + outside.count, N);
    for (int64_t k = 0; k < inside.count; k++)
        CU_ASSERT_EQUAL(partition.part_of[inside.rows[k]], 1);
    for (int64_t k = 0; k < outside.count; k++)
        CU_ASSERT_NOT_EQUAL(partition.part_of[outside.rows[k]], 1);
    return partition.part_of;
}

static const mx_dealing ways[] = {{N, .folds = 7}, {N, .share = 0.3}};

static double share_of_part_1(mx_dealing dealing) {
    return dealing.folds > 0 ? 1 / (double)dealing.folds : dealing.share;
}

static void each_stratum_is_divided_evenly(void) {
    double *strata = zeros(N), sizes[3] = {0};
    for (int64_t i = 0; i < N; i++) {
        strata[i] = (double)mx_below(&stream, 3);
        sizes[(int)strata[i]]++;
    }
    for (uint64_t seed = 0; seed < 20; seed++) {
        mx_dealing dealing = ways[seed % 2];
        double dealt[3] = {0};
        dealing.strata = strata;
        dealing.seed = seed;
        const int64_t *parts = parts_of(dealing);
        for (int64_t i = 0; i < N; i++)
            dealt[(int)strata[i]] += parts[i] == 1;
        for (int s = 0; s < 3; s++)
            CU_ASSERT(fabs(dealt[s] - share_of_part_1(dealing) * sizes[s]) <= 1);
    }
}

static void clusters_stay_whole_and_are_equally_likely(void) {
    enum { CLUSTERS = 30, SEEDS = 400 };
    const mx_clusters clusters = random_clusters(CLUSTERS); /* sample g is in cluster g */
    for (int64_t way = 0; way < MX_COUNT(ways); way++) {
        mx_dealing dealing = ways[way];
        const double share = dealing.folds > 0 ? 5.0 / CLUSTERS : 9.0 / CLUSTERS;
        double times[CLUSTERS] = {0};
        dealing.clusters = clusters;
        for (dealing.seed = 0; dealing.seed < SEEDS; dealing.seed++) {
            const int64_t *parts = parts_of(dealing);
            for (int64_t i = 0; i < N; i++)
                CU_ASSERT_EQUAL(parts[i], parts[clusters.of_sample[i]]);
            for (int64_t g = 0; g < CLUSTERS; g++)
                times[g] += parts[g] == 1;
        }
        NEAR(mx_sum(times, CLUSTERS), SEEDS * CLUSTERS * share, 1e-12);
        for (int64_t g = 0; g < CLUSTERS; g++)
            NEAR(times[g] / SEEDS, share, 4 * sqrt(share * (1 - share) / SEEDS));
    }
}

CU_TestInfo space_tests[] = {TEST(residuals_are_those_of_least_squares),
                             TEST(terms_added_later_are_removed_with_the_levels),
                             TEST(a_nearly_redundant_covariate_is_not_in_the_space),
                             TEST(a_weight_is_a_count_of_copies),
                             TEST(the_scale_of_weights_changes_no_rank),
                             TEST(centring_removes_the_weighted_mean),
                             TEST(a_resamples_products_are_those_of_its_residuals),
                             TEST(leverages_and_directions_are_those_of_the_projection),
                             TEST(a_covariance_sums_over_the_pairs_within_a_unit),
                             TEST(small_samples_have_their_rules),
                             TEST(each_stratum_is_divided_evenly),
                             TEST(clusters_stay_whole_and_are_equally_likely),
                             CU_TEST_INFO_NULL};
