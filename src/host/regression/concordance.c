#include "regression/concordance.h"

#include "core/vector.h"

maxie_status mx_rank_scores(mx_pool *pool, const double *scores, int64_t n, mx_score_ranks *ranks) {
    mx_ranked *order = NULL;
    MX_TRY(MX_NEW(pool, order, n));
    MX_TRY(MX_NEW(pool, ranks->of_sample, n));
    for (int64_t i = 0; i < n; i++)
        order[i] = (mx_ranked){scores[i], i};
    mx_sort_ranked(order, n);
    ranks->count = 0;
    for (int64_t k = 0; k < n; k++) {
        ranks->count += k == 0 || order[k].value != order[k - 1].value;
        ranks->of_sample[order[k].index] = (int32_t)ranks->count - 1;
    }
    return MAXIE_OK;
}

static double area_under_curve(const mx_response *response, const mx_score_ranks *ranks,
                               const double *counts, double *scratch) {
    double *controls_at = scratch, *cases_at = scratch + ranks->count;
    double wins = 0, cases = 0, controls = 0;
    mx_fill(0, scratch, 2 * ranks->count);
    for (int64_t i = 0; i < response->n; i++)
        (response->status[i] == 1 ? cases_at : controls_at)[ranks->of_sample[i]] += counts[i];
    for (int64_t rank = 0; rank < ranks->count; rank++) {
        wins += cases_at[rank] * (controls + controls_at[rank] / 2);
        controls += controls_at[rank];
        cases += cases_at[rank];
    }
    return cases * controls > 0 ? wins / (cases * controls) : NAN;
}

/* Those at risk, by rank. Fenwick's tree gives the number below a rank in log n steps. */
typedef struct {
    const mx_score_ranks *ranks;
    double *tree, *at_rank, total;
} risk_set;

static void add(risk_set *set, int64_t sample, double count) {
    const int64_t rank = set->ranks->of_sample[sample];
    set->total += count;
    set->at_rank[rank] += count;
    for (int64_t node = rank + 1; count != 0 && node <= set->ranks->count; node += node & -node)
        set->tree[node] += count;
}

static double outranked_by(const risk_set *set, int64_t sample) {
    const int64_t rank = set->ranks->of_sample[sample];
    double below = set->at_rank[rank] / 2;
    for (int64_t node = rank; node > 0; node -= node & -node)
        below += set->tree[node];
    return below;
}

/* A sample censored at an event's time outlasted it; two events at one time are not compared. */
static double harrells_c(const mx_response *response, const mx_score_ranks *ranks,
                         const double *counts, double *scratch) {
    const int32_t *by_time = response->by_time, *by_entry = response->by_entry;
    const double *status = response->status;
    risk_set set = {ranks, scratch, scratch + ranks->count + 1, 0};
    double wins = 0, pairs = 0;
    mx_fill(0, scratch, 2 * ranks->count + 1);
    for (int64_t first = 0, end = 0, left = 0; first < response->n; first = end) {
        const double time = response->time[by_time[first]];
        for (; by_entry && left < response->n && response->entry[by_entry[left]] >= time; left++)
            add(&set, by_entry[left], -counts[by_entry[left]]);
        for (; end < response->n && response->time[by_time[end]] == time; end++)
            add(&set, by_time[end], (1 - status[by_time[end]]) * counts[by_time[end]]);
        for (int64_t k = first; k < end; k++) {
            const double events = status[by_time[k]] * counts[by_time[k]];
            wins += events > 0 ? events * outranked_by(&set, by_time[k]) : 0;
            pairs += events * set.total;
        }
        for (int64_t k = first; k < end; k++)
            add(&set, by_time[k], status[by_time[k]] * counts[by_time[k]]);
    }
    return pairs > 0 ? wins / pairs : NAN;
}

double mx_concordance(const mx_response *response, const mx_score_ranks *ranks,
                      const double *counts, double *scratch) {
    if (response->time)
        return harrells_c(response, ranks, counts, scratch);
    return area_under_curve(response, ranks, counts, scratch);
}
