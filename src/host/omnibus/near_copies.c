/* A sample's distance from its nearest neighbour is set against two yardsticks: that from its own
 * tenth nearest, which serves even if every sample has a copy; and the other samples' distances
 * from their nearest, which serves where one factor strings the samples out. How small a ratio gets
 * by chance depends on how many dimensions the data really fill, which each yardstick also shows.
 */
#include "core/machine.h"
#include "core/vector.h"
#include "factor/passes.h"
#include "factor/tile.h"
#include "omnibus/assumptions.h"

enum {
    NEIGHBOURS = 20,
    LEAST_SAMPLES = 12,
    LEAST_MEDIATORS = 10,
    PAIRS_TRIED = 50,
    MEDIATORS_TRIED = 2000
};
#define MOST_FLOPS_IF_TALL 1e9
#define LARGEST_RATIO 0.15 /* of squared distances */
#define FULL_LEVERAGE (1 - 1e-9)
#define FALSE_ALARMS 1e-3 /* expected, in a whole study */

typedef struct {
    int64_t n, kept;
    mx_mat distances; /* for each sample, the squares of its nearest few, ascending */
    int64_t *nearest; /* of another cluster, if `to_nearest` is finite */
    double *to_nearest;
} neighbourhood;

static void offer(const neighbourhood *near, int64_t sample, int64_t other, double distance,
                  bool apart) {
    double *list = mx_column(near->distances, sample);
    int64_t at = near->kept - 1;
    if (distance >= list[at])
        return;
    for (; at > 0 && list[at - 1] > distance; at--)
        list[at] = list[at - 1];
    list[at] = distance;
    if (apart && distance < near->to_nearest[sample]) {
        near->to_nearest[sample] = distance;
        near->nearest[sample] = other;
    }
}

/* |x_i - x_j|^2 = K_ii + K_jj - 2 K_ij, from the lower triangle. Adjusting leaves nothing of a
 * sample that is alone in its level, so two such samples coincide without being copies. */
static MX_STATUS find_neighbours(mx_pool *pool, mx_mat kernel, const mx_space *space,
                                 neighbourhood *near) {
    const int64_t n = kernel.rows;
    double *diagonal = NULL, *leverages = NULL;
    *near = (neighbourhood){n, mx_min(NEIGHBOURS, (n - 1) / 2 * 2)};
    MX_TRY(mx_host_matrix(pool, near->kept, n, &near->distances));
    MX_TRY(MX_NEW(pool, near->nearest, n));
    MX_TRY(MX_NEW(pool, near->to_nearest, n));
    MX_TRY(MX_NEW(pool, diagonal, n));
    MX_TRY(MX_NEW(pool, leverages, n));
    mx_space_leverages(space, leverages);
    mx_fill(INFINITY, near->distances.data, near->kept * n);
    mx_fill(INFINITY, near->to_nearest, n);
    for (int64_t i = 0; i < n; i++)
        diagonal[i] = mx_get(&kernel, i, i);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j + 1; i < n; i++) {
            const double distance = fmax(diagonal[i] + diagonal[j] - 2 * mx_get(&kernel, i, j), 0);
            const bool apart = mx_unit_of(&space->clusters, i) != mx_unit_of(&space->clusters, j) &&
                               (leverages[i] < FULL_LEVERAGE || leverages[j] < FULL_LEVERAGE);
            offer(near, i, j, distance, apart);
            offer(near, j, i, distance, apart);
        }
    return MAXIE_OK;
}

static double to_middle_neighbour(const neighbourhood *near, int64_t sample) {
    return mx_column(near->distances, sample)[near->kept / 2 - 1];
}

/* In D dimensions, twice as many points lie within 2^(2/D) times a squared distance. So if `step`
 * is that factor, a point within the yardstick is within `ratio` times it with the probability
 * ratio^(1 / log2(step)). Returns the ratio that none of so many points would reach by chance. */
static double unlikely_ratio(double step, double points) {
    return fmin(pow(FALSE_ALARMS / points, log2(step)), LARGEST_RATIO);
}

/* For each sample, the squared distance below which its nearest neighbour is a near copy. */
static MX_STATUS find_bars(mx_pool *pool, const neighbourhood *near, double **bars) {
    const int64_t n = near->n;
    double *steps = NULL, *nearest = NULL;
    MX_TRY(MX_NEW(pool, *bars, n));
    MX_TRY(MX_NEW(pool, steps, n));
    MX_TRY(MX_NEW(pool, nearest, n));
    for (int64_t i = 0; i < n; i++) {
        const double middle = to_middle_neighbour(near, i);
        steps[i] = middle > 0 ? mx_column(near->distances, i)[near->kept - 1] / middle : INFINITY;
        nearest[i] = mx_column(near->distances, i)[0];
    }
    mx_sort(steps, n);
    mx_sort(nearest, n);
    const double own_ratio = unlikely_ratio(steps[n / 2], (double)(n * near->kept) / 2);
    /* This step is from few numbers, so the wider one to the upper quartile stands in for it. */
    const double quartile = nearest[n / 4];
    const double common_bar =
        quartile > 0 ? quartile * unlikely_ratio(nearest[3 * n / 4] / quartile, (double)n / 4) : 0;
    for (int64_t i = 0; i < n; i++)
        (*bars)[i] = fmax(own_ratio * to_middle_neighbour(near, i), common_bar);
    return MAXIE_OK;
}

/* Two people can agree by chance on a few genotypes, or on measurements that are mostly 0. The log
 * of that chance is summed as if the mediators were independent; since they are not, it must fall
 * several times as low as would otherwise do. */
static bool could_agree_by_chance(const mx_design *design) {
    const int64_t tried = mx_min(design->n - 1, PAIRS_TRIED);
    const double enough = 4 * log(FALSE_ALARMS / ((double)design->n * (double)design->n));
    double log_chance = 0;
    for (int64_t j = 0; j < mx_min(design->p, MEDIATORS_TRIED) && log_chance > enough; j++) {
        const int64_t column = mx_pick(design->cols, j);
        const int64_t apart = (design->n + 1) / 2; /* since true copies tend to be neighbours */
        double agreeing = 0;
        for (int64_t i = 0; i < tried; i++)
            agreeing += mx_source_value(design->source, mx_pick(design->rows, i), column) ==
                        mx_source_value(design->source,
                                        mx_pick(design->rows, (i + apart) % design->n), column);
        log_chance += log(fmax(agreeing / (double)tried, 1e-6));
    }
    return log_chance > enough;
}

/* The kernel has no data if it is not to be had cheaply. */
static MX_STATUS find_kernel(mx_pool *pool, const mx_factor *factor, mx_mat *kernel) {
    const mx_backend host = mx_host_of(&factor->backend);
    mx_design by_sample = *factor->design;
    const double n = (double)by_sample.n;
    *kernel = (mx_mat){0};
    if (by_sample.wide)
        return factor->square.data ? mx_fetch(&factor->backend, pool, factor->square, kernel)
                                   : MAXIE_OK;
    int64_t affordable = n * n * (double)(by_sample.p + NEIGHBOURS) <= MOST_FLOPS_IF_TALL &&
                         n <= 20 * (double)by_sample.p && mx_memory_fits(pool->context, 8 * n * n);
    MX_TRY(mx_team_agree(pool->context, &affordable));
    if (!affordable)
        return MAXIE_OK;
    by_sample.wide = true;
    MX_TRY(mx_matrix(&host, pool, by_sample.n, by_sample.n, MAXIE_F32, kernel));
    return mx_square(&host, &by_sample, NULL, *kernel);
}

maxie_status mx_find_near_copies(mx_pool *pool, const mx_factor *factor,
                                 const mx_clusters *clusters, mx_near_copy **copies,
                                 int64_t *count) {
    const mx_space space = mx_space_of(factor->design, clusters);
    mx_mat kernel;
    neighbourhood near;
    double *bars = NULL;
    *count = 0;
    if (factor->design->n < LEAST_SAMPLES || factor->rank < LEAST_MEDIATORS ||
        could_agree_by_chance(factor->design))
        return MAXIE_OK;
    MX_TRY(find_kernel(pool, factor, &kernel));
    if (!kernel.data)
        return MAXIE_OK;
    MX_TRY(find_neighbours(pool, kernel, &space, &near));
    MX_TRY(find_bars(pool, &near, &bars));
    MX_TRY(MX_NEW(pool, *copies, near.n));
    for (int64_t i = 0; i < near.n; i++) {
        const int64_t other = near.nearest[i];
        const bool is_listed =
            other < i && near.nearest[other] == i && near.to_nearest[other] < bars[other];
        if (near.to_nearest[i] < bars[i] && !is_listed)
            (*copies)[(*count)++] = (mx_near_copy){mx_min(i, other), mx_max(i, other)};
    }
    return MAXIE_OK;
}
