#include "discover/single_paths.h"

#include "core/tails.h"
#include "core/vector.h"
#include "factor/fills.h"

#define Z_975 1.959963984540054
enum { ANGLES = 16, REFINEMENTS = 4 };

maxie_status mx_path_tests_make(mx_pool *pool, int64_t p, mx_path_tests *tests) {
    double **const lists[] = {&tests->effects, &tests->log_p, &tests->margins};
    for (int64_t k = 0; k < MX_COUNT(lists); k++) {
        MX_TRY(MX_NEW(pool, *lists[k], p));
        mx_fill(NAN, *lists[k], p);
    }
    return MAXIE_OK;
}

/* Sets the p-values, and returns with each margin as a share of its effect. A strength is a squared
 * correlation, so t^2 = (nu - 1) strength / (1 - strength). */
static void test_scores(const mx_rows_problem *problem, int64_t terms, const double *scores,
                        mx_mat moments, int64_t v, mx_path_tests tests) {
    const mx_design *design = problem->factor->design;
    const mx_curvature *curvature = problem->curvature;
    const mx_score_law law =
        mx_score_law_of(problem->clusters, design->n,
                        curvature->space.m - curvature->shared.cols - terms, design->p);
    const double critical = law.nu > 1 ? mx_t_critical(0.05, law.nu - 1) : NAN;
    const double *squares = mx_column(moments, 0), *sandwiches = mx_column(moments, 1 + v);
    for (int64_t j = 0; j < design->p; j++) {
        if (!mx_has_residual(design, j, squares[j]))
            continue;
        const double strength = mx_score_strength(&law, scores[j], sandwiches[j], squares[j]);
        tests.log_p[j] = mx_strength_log_p(&law, strength);
        tests.margins[j] = critical * sqrt(fmax(1 - strength, 0) / ((law.nu - 1) * strength));
    }
}

static void set_effect(mx_path_tests tests, int64_t j, double effect) {
    if (isnan(tests.log_p[j]))
        return;
    tests.effects[j] = effect;
    tests.margins[j] *= fabs(effect);
}

maxie_status mx_test_exposure_paths(mx_pool *scratch, const mx_rows_problem *problem,
                                    mx_omnibus_part part, mx_path_tests tests,
                                    const double **residual_squares) {
    const mx_design *design = problem->factor->design;
    const double *exposure =
        mx_column(problem->variables->values, problem->pairs[part.first_pair].exposure);
    const double length = mx_dot(part.terms.data, exposure, design->n);
    mx_omnibus_batch batch = {&part, 1, mx_cols(part.terms, 0, 1)};
    part.pairs = 0;
    MX_TRY(mx_scan_mediators(scratch, problem, &batch));
    const double *scores = batch.products.data;
    test_scores(problem, 0, scores, part.exposure_moments, 0, tests);
    for (int64_t j = 0; j < design->p; j++) {
        set_effect(tests, j, scores[j] / (length * design->scale[j]));
        tests.margins[j] = hypot(tests.margins[j], Z_975 * sqrt(mx_fill_doubt(design, j)) / length);
    }
    if (residual_squares)
        *residual_squares = mx_column(part.outcome_moments, 0);
    return MAXIE_OK;
}

maxie_status mx_test_marginal_paths(mx_pool *scratch, const mx_rows_problem *problem,
                                    mx_omnibus_part part, mx_mat outcomes, const double *lengths,
                                    const mx_path_tests *tests) {
    const mx_design *design = problem->factor->design;
    mx_omnibus_batch batch = {&part, 1};
    MX_TRY(mx_host_matrix(scratch, design->n, 1 + outcomes.cols, &batch.vectors));
    batch.vectors.cols = 0;
    mx_append_columns(&batch.vectors, mx_cols(part.terms, 0, 1));
    mx_append_columns(&batch.vectors, outcomes);
    MX_TRY(mx_scan_mediators(scratch, problem, &batch));
    const double *squares = mx_column(part.outcome_moments, 0);
    for (int64_t k = 0; k < part.pairs; k++) {
        const double *scores = mx_column(batch.products, 1 + k);
        if (lengths[k] == 0)
            continue;
        /* An event's is Newton's first step, whose information is the residuals' mean square. */
        const double unit = problem->likelihood ? (double)design->n / lengths[k] : lengths[k];
        test_scores(problem, part.terms.cols, scores, part.outcome_moments, k, tests[k]);
        for (int64_t j = 0; j < design->p; j++)
            set_effect(tests[k], j, unit * design->scale[j] * scores[j] / squares[j]);
    }
    return MAXIE_OK;
}

static double product_at(double a, double b, double angle) {
    return (a + cos(angle)) * (b + sin(angle));
}

/* The greatest product on the unit circle about (a, b): the best of a few angles, and then Newton's
 * steps for as long as they gain. */
static double greatest_product(double a, double b) {
    double best = M_PI_4;
    for (int k = 1; k < ANGLES; k++) {
        const double angle = M_PI_4 + 2 * M_PI * k / ANGLES;
        if (product_at(a, b, angle) > product_at(a, b, best))
            best = angle;
    }
    for (int step = 0; step < REFINEMENTS; step++) {
        const double slope = a * cos(best) - b * sin(best) + cos(2 * best);
        const double bend = a * sin(best) + b * cos(best) + 2 * sin(2 * best);
        if (product_at(a, b, best + slope / bend) > product_at(a, b, best))
            best += slope / bend;
    }
    return product_at(a, b, best);
}

/* The likelihood's interval: the products over the ellipse whose axes are the two paths' own
 * intervals. It is skewed as a product is, and excludes 0 just when both of theirs do. */
void mx_product_interval(mx_path_tests alpha, mx_path_tests beta, int64_t mediator,
                         double interval[2]) {
    const double unit = alpha.margins[mediator] * beta.margins[mediator];
    const double a = alpha.effects[mediator] / alpha.margins[mediator];
    const double b = beta.effects[mediator] / beta.margins[mediator];
    interval[0] = -unit * greatest_product(-a, b);
    interval[1] = unit * greatest_product(a, b);
}
