#include "core/clusters.h"

#include "core/vector.h"

maxie_status mx_clusters_make(mx_pool *pool, const double *labels, const int64_t *rows, int64_t n,
                              mx_clusters *clusters) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(pool->context);
    mx_ranked *order = NULL;
    *clusters = (mx_clusters){0};
    MX_CHECK(MX_NEW(&scratch, order, n));
    MX_CHECK(MX_NEW(pool, clusters->members, n));
    MX_CHECK(MX_NEW(pool, clusters->starts, n + 1));
    MX_CHECK(MX_NEW(pool, clusters->of_sample, n));
    for (int64_t i = 0; i < n; i++)
        order[i] = (mx_ranked){labels[mx_pick(rows, i)], i};
    mx_sort_ranked(order, n);
    for (int64_t k = 0; k < n; k++) {
        if (k == 0 || order[k].value != order[k - 1].value)
            clusters->starts[clusters->count++] = (int32_t)k;
        clusters->members[k] = (int32_t)order[k].index;
        clusters->of_sample[order[k].index] = (int32_t)clusters->count - 1;
    }
    clusters->starts[clusters->count] = (int32_t)n;
out:
    mx_pool_free(&scratch);
    return status;
}

/* Kish's formula: n^2 over the sum of the squared sizes. */
double mx_effective_clusters(const mx_clusters *clusters) {
    const double n = clusters->starts[clusters->count];
    double squares = 0;
    for (int64_t g = 0; g < clusters->count; g++)
        squares += pow(clusters->starts[g + 1] - clusters->starts[g], 2);
    return n * n / squares;
}
