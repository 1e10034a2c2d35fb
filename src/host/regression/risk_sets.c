#include "regression/risk_sets.h"

#include "core/vector.h"

/* Shifts are multiples of this. A risk is then within e^128 of its unit, far from overflow. */
#define SHIFT_STEP 256.0

maxie_status mx_risk_sets_make(mx_pool *pool, const mx_response *response, mx_risk_sets *sets) {
    const int64_t n = response->n;
    int64_t most_attached = 1;
    for (int64_t width = n; response->entry && width > 1; width /= 2)
        most_attached += 2; /* one at each end of its span, on each level of the tree */
    *sets = (mx_risk_sets){0};
    MX_TRY(MX_NEW(pool, sets->event_time, n));
    MX_TRY(MX_NEW(pool, sets->starts, n + 1));
    MX_TRY(mx_pool_take_unset(pool, n * most_attached, sizeof *sets->nodes, &sets->nodes));
    MX_TRY(MX_NEW(pool, sets->risk, n));
    MX_TRY(MX_NEW(pool, sets->shift, n));
    MX_TRY(MX_NEW(pool, sets->node_shift, 2 * n + 1));
    return MX_NEW(pool, sets->node_sum, 2 * n + 1);
}

static int64_t parent_of(const mx_risk_sets *sets, int64_t node) {
    return sets->response->entry ? node / 2 : node - 1;
}

static int64_t node_count(const mx_risk_sets *sets) {
    return sets->first_time + sets->times;
}

/* Numbers the times of events. For now event_time holds the number of the latest at which each
 * sample could be at risk, and `ends` that of the latest at which it had not entered. */
static void find_spans(mx_risk_sets *sets, int64_t *ends) {
    const mx_response *response = sets->response;
    const int32_t *by_time = response->by_time, *by_entry = response->by_entry;
    const int64_t n = response->n;
    int64_t left = 0;
    sets->times = 0;
    for (int64_t k = 0; k < n;) {
        const double time = response->time[by_time[k]];
        bool has_event = false;
        for (; by_entry && left < n && response->entry[by_entry[left]] >= time; left++)
            ends[by_entry[left]] = sets->times;
        for (; k < n && response->time[by_time[k]] == time; k++) {
            sets->event_time[by_time[k]] = (int32_t)sets->times;
            has_event |= response->status[by_time[k]] == 1;
        }
        sets->times += has_event;
    }
    for (; left < n; left++)
        ends[by_entry ? by_entry[left] : left] = sets->times;
}

/* Lists the fewest nodes whose descendants are the times of a span; returns how many. */
static int64_t cover(const mx_risk_sets *sets, int64_t first, int64_t end, int32_t *nodes) {
    int64_t count = 0, low = sets->first_time + first, high = sets->first_time + end;
    if (!sets->response->entry) {
        nodes[0] = (int32_t)low;
        return low < high;
    }
    for (; low < high; low /= 2, high /= 2) {
        if (low % 2 == 1)
            nodes[count++] = (int32_t)low++;
        if (high % 2 == 1)
            nodes[count++] = (int32_t)--high;
    }
    return count;
}

static void arrange(mx_risk_sets *sets, const mx_response *response) {
    int64_t *ends = sets->starts + 1; /* each is read just before its place is filled */
    sets->response = response;
    find_spans(sets, ends);
    sets->first_time = response->entry ? mx_max(sets->times, 1) : 1;
    for (int64_t i = 0; i < response->n; i++) {
        const int64_t start = sets->starts[i];
        sets->starts[i + 1] =
            start + cover(sets, sets->event_time[i], ends[i], sets->nodes + start);
        if (response->status[i] != 1)
            sets->event_time[i] = MX_CENSORED;
    }
}

static void raise_to(double *shift, double least) {
    if (*shift < least)
        *shift = least;
}

void mx_set_risks(mx_risk_sets *sets, const mx_regression *fit) {
    if (sets->response != fit->response)
        arrange(sets, fit->response);
    mx_fill(-INFINITY, sets->node_shift, node_count(sets));
    for (int64_t i = 0; i < fit->response->n; i++) {
        const double count = mx_count_of(fit, i), predictor = fit->predictor[i];
        sets->risk[i] = sets->shift[i] = 0;
        if (count == 0)
            continue;
        if (fabs(predictor) > SHIFT_STEP / 2)
            sets->shift[i] = SHIFT_STEP * round(predictor / SHIFT_STEP);
        sets->risk[i] = count * exp(predictor - sets->shift[i]);
        for (int64_t a = sets->starts[i]; a < sets->starts[i + 1]; a++)
            raise_to(&sets->node_shift[sets->nodes[a]], sets->shift[i]);
    }
    for (int64_t node = 1; node < node_count(sets); node++)
        raise_to(&sets->node_shift[node], sets->node_shift[parent_of(sets, node)]);
}

/* The value times the ratio of a unit to one that is no smaller. */
static double rescaled(double value, double smaller_shift, double larger_shift) {
    return smaller_shift == larger_shift ? value : value * exp(smaller_shift - larger_shift);
}

void mx_sum_risks(const mx_risk_sets *sets, const double *x, mx_by_time sums) {
    const double *node_shift = sets->node_shift;
    double *node_sum = sets->node_sum;
    mx_fill(0, node_sum, node_count(sets));
    mx_fill(0, sums.events, sets->times);
    for (int64_t i = 0; i < sets->response->n; i++) {
        const double value = x ? sets->risk[i] * x[i] : sets->risk[i], shift = sets->shift[i];
        const int64_t time = sets->event_time[i];
        if (value == 0)
            continue;
        for (int64_t a = sets->starts[i]; a < sets->starts[i + 1]; a++)
            node_sum[sets->nodes[a]] += rescaled(value, shift, node_shift[sets->nodes[a]]);
        if (time != MX_CENSORED)
            sums.events[time] += rescaled(value, shift, mx_shift_at(sets, time));
    }
    for (int64_t node = 1; node < node_count(sets); node++) {
        const int64_t parent = parent_of(sets, node);
        node_sum[node] += rescaled(node_sum[parent], node_shift[parent], node_shift[node]);
    }
    memcpy(sums.at_risk, node_sum + sets->first_time, (size_t)sets->times * sizeof *node_sum);
}

/* The transpose of mx_sum_risks: hazards pass up the tree, and from its nodes to their samples. */
void mx_expect_counts(const mx_risk_sets *sets, mx_by_time hazards, double *expected) {
    const double *node_shift = sets->node_shift;
    double *node_sum = sets->node_sum;
    mx_fill(0, node_sum, sets->first_time);
    memcpy(node_sum + sets->first_time, hazards.at_risk, (size_t)sets->times * sizeof *node_sum);
    for (int64_t node = node_count(sets) - 1; node > 0; node--) {
        const int64_t parent = parent_of(sets, node);
        node_sum[parent] += rescaled(node_sum[node], node_shift[parent], node_shift[node]);
    }
    for (int64_t i = 0; i < sets->response->n; i++) {
        const int64_t time = sets->event_time[i];
        double hazard = 0;
        expected[i] = 0;
        if (sets->risk[i] == 0)
            continue;
        for (int64_t a = sets->starts[i]; a < sets->starts[i + 1]; a++)
            hazard +=
                rescaled(node_sum[sets->nodes[a]], sets->shift[i], node_shift[sets->nodes[a]]);
        if (time != MX_CENSORED)
            hazard -= rescaled(hazards.events[time], sets->shift[i], mx_shift_at(sets, time));
        expected[i] = sets->risk[i] * hazard;
    }
}
