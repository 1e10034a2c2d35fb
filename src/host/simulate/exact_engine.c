/* The exact engine. With Gaussian data in the primal, every statistic depends on two 2 x 2
 * matrices of (A, Y), which can be drawn without the data:
 *   R'R ~ Wishart(n - 1, explained),   U = R + two rows of noise,
 *   H = U'U + Wishart(p - 2, noise),   S = H + Wishart(n - 1 - p, noise). */
#include "backend/cpu_kernels.h"
#include "core/stream.h"
#include "simulate/engine.h"

/* A replicate takes 13 normals and 6 uniforms, from the counters that bear its number. */
enum { NORMAL_BLOCKS = 4, UNIFORM_BLOCKS = 2, RUN = MX_WORD_BLOCK };

typedef struct {
    mx_normal_block normals[NORMAL_BLOCKS];
    mx_word_block words[UNIFORM_BLOCKS];
    int at, normals_used, words_used;
    const mx_chi_squared_law *laws; /* in the order of their use */
    mx_stream spare;                /* for the rare rejection */
} supply;

/* An upper triangle; its product with itself is a covariance. */
typedef struct {
    double aa, ay, yy;
} root;

typedef struct {
    root explained, noise;
} roots;

typedef struct {
    roots fixed;
    mx_chi_squared_law laws[6];
    mx_mat coefficients; /* scratch, a column for each lane */
    int64_t *places;
} exact_state;

static double next_normal(supply *from) {
    const int k = from->normals_used++;
    return from->normals[k / 4].value[k % 4][from->at];
}

static inline double next_chi_squared(supply *from) {
    const int k = from->words_used++;
    const uint32_t word = from->words[k / 4].word[k % 4][from->at];
    const double z = next_normal(from), uniform = ((double)word + 0.5) / 4294967296.0;
    const double drawn = mx_try_chi_squared(&from->laws[k], z, uniform);
    return drawn >= 0 ? drawn : mx_chi_squared(&from->spare, from->laws[k].df);
}

/* A null path, or parallel ones, make the covariance singular. */
static root root_of(const double covariance[3]) {
    const double aa = sqrt(covariance[0]), ay = aa > 0 ? covariance[1] / aa : 0;
    return (root){aa, ay, sqrt(fmax(covariance[2] - ay * ay, 0))};
}

/* Bartlett's factor of a Wishart matrix. */
static inline root draw_root(supply *from, root scale) {
    const bool exists = from->laws[from->words_used].df > 0;
    const double first = sqrt(next_chi_squared(from)), second = sqrt(next_chi_squared(from)),
                 cross = exists ? next_normal(from) : 0;
    return (root){first * scale.aa, first * scale.ay + cross * scale.yy, second * scale.yy};
}

static void add_row(double a, double y, double sums[3]) {
    sums[0] += a * a;
    sums[1] += a * y;
    sums[2] += y * y;
}

static inline void add_wishart(supply *from, root scale, double sums[3]) {
    const root drawn = draw_root(from, scale);
    add_row(drawn.aa, drawn.ay, sums);
    add_row(0, drawn.yy, sums);
}

static mx_moments draw_moments(supply *from, roots scale) {
    const root signal = draw_root(from, scale.explained);
    mx_moments moments = {{0}, {0}};
    for (int row = 0; row < 2; row++) {
        const double first = next_normal(from), second = next_normal(from);
        add_row((row ? 0 : signal.aa) + first * scale.noise.aa,
                (row ? signal.yy : signal.ay) + first * scale.noise.ay + second * scale.noise.yy,
                moments.model);
    }
    add_wishart(from, scale.noise, moments.model);
    memcpy(moments.total, moments.model, sizeof moments.total);
    add_wishart(from, scale.noise, moments.total);
    return moments;
}

static roots roots_of(const mx_run_plan *run, int lane, int64_t replicate) {
    const exact_state *state = run->state;
    double *coefficients = mx_column(state->coefficients, lane);
    mx_draw_coefficients(run->scenario, replicate, coefficients,
                         state->places + lane * run->scenario->p);
    const mx_population population = mx_population_of(run->scenario, coefficients);
    return (roots){root_of(population.explained), root_of(population.noise)};
}

static maxie_status draw_replicates(const mx_run_plan *run, int lane, int64_t first, int64_t count,
                                    mx_replicate *results) {
    const mx_scenario *scenario = run->scenario;
    const exact_state *state = run->state;
    const uint64_t spare_key = mx_derive_key(scenario->key, 1);
    mx_moments moments[RUN];
    mx_geometry geometries[RUN];
    supply from;
    from.laws = state->laws;
    for (int k = 0; k < NORMAL_BLOCKS; k++)
        mx_cpu_normals(scenario->key, MX_FOR_WISHART, 0, first, k, (int)count, &from.normals[k]);
    for (int k = 0; k < UNIFORM_BLOCKS; k++)
        mx_cpu_words(scenario->key, MX_FOR_WISHART, 1, (uint32_t)first, (uint32_t)k, (int)count,
                     &from.words[k]);
    for (from.at = 0; from.at < count; from.at++) {
        const int64_t replicate = first + from.at;
        from.normals_used = from.words_used = 0;
        from.spare = mx_stream_of(spare_key, replicate);
        const roots scale =
            scenario->design == MX_DESIGN_OVERLAP ? roots_of(run, lane, replicate) : state->fixed;
        moments[from.at] = draw_moments(&from, scale);
    }
    /* Each step is a chain of divisions and roots, which overlap only in a loop of their own. */
    for (int64_t r = 0; r < count; r++)
        geometries[r] = mx_geometry_from_moments(moments[r], false);
    for (int64_t r = 0; r < count; r++)
        mx_judge(run, geometries[r], &results[r]);
    return MAXIE_OK;
}

const char *mx_exact_obstacle(const mx_run_plan *run) {
    if (run->shape.dual)
        return "the dual regime";
    if (run->scenario->p < 2)
        return "a single mediator";
    if (run->scenario->errors != MX_GAUSSIAN || !isnan(run->scenario->prevalence))
        return "errors or outcomes that are not Gaussian";
    if (run->scenario->design == MX_DESIGN_PLANTED)
        return "the design 'planted'";
    if (run->scenario->duplicates > 0)
        return "duplicated samples";
    if (mx_tests_need_rows(run->tests))
        return "a test that needs the samples' rows";
    if (mx_first_learnt(run))
        return "a method without a closed form";
    return run->request->permutations > 0 ? "permutations" : NULL;
}

maxie_status mx_start_exact(mx_run_plan *run) {
    exact_state *state = NULL;
    MX_TRY(MX_NEW(run->pool, state, 1));
    run->engine = "exact";
    run->device = mx_cpu_backend(run->pool->context);
    run->work = draw_replicates;
    run->state = state;
    run->lanes = mx_lanes();
    run->batch = RUN;
    run->flops = 5000;
    const int copies = run->scenario->design == MX_DESIGN_OVERLAP ? run->lanes : 1;
    MX_TRY(mx_host_matrix(run->pool, mx_coefficient_count(run->scenario), copies,
                          &state->coefficients));
    MX_TRY(MX_NEW(run->pool, state->places, run->scenario->p * copies));
    const int64_t dfs[3] = {run->scenario->n - 1, run->scenario->p - 2,
                            run->scenario->n - 1 - run->scenario->p};
    for (int k = 0; k < 6; k++) {
        const int64_t df = dfs[k / 2] - k % 2;
        state->laws[k] = mx_chi_squared_of((double)df);
    }
    state->fixed = roots_of(run, 0, 0);
    return MAXIE_OK;
}
