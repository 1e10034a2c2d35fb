/* Cox's partial likelihood, with Efron's rule for ties and with delayed entry.
 *
 * A sample's risk is exp(predictor). Where d events share a time, the likelihood has d terms, and
 * the l-th divides by the total risk of those at risk less l/d of that of the d. With weights, each
 * term has the mean weight of the d, as in Therneau and Grambsch (2000). */
#include "core/vector.h"
#include "regression/draws.h"
#include "regression/risk_sets.h"

/* All but the sets have a value for each time of an event. */
typedef struct {
    mx_risk_sets sets;
    double *tied, *weight; /* the events that count, and the sum of their counts */
    mx_by_time totals;     /* of the risks */
    mx_by_time scratch;
} cox_room;

static maxie_status make_room(mx_pool *pool, mx_regression *fit) {
    cox_room *room = NULL;
    MX_TRY(MX_NEW(pool, room, 1));
    double **const vectors[] = {
        &room->tied,          &room->weight,          &room->totals.at_risk,
        &room->totals.events, &room->scratch.at_risk, &room->scratch.events};
    for (int64_t v = 0; v < MX_COUNT(vectors); v++)
        MX_TRY(MX_NEW(pool, *vectors[v], fit->x.rows));
    fit->room = room;
    return mx_risk_sets_make(pool, fit->response, &room->sets);
}

/* A term's sum over its risk set; `share` is its l/d. */
static double term_of(mx_by_time sums, int64_t time, double share) {
    return sums.at_risk[time] - share * sums.events[time];
}

/* Counts each time's events, and returns the log of their risks' product, in their times' units. */
static double count_events(const mx_regression *fit, cox_room *room) {
    double log_risks = 0;
    mx_fill(0, room->tied, room->sets.times);
    mx_fill(0, room->weight, room->sets.times);
    for (int64_t i = 0; i < fit->x.rows; i++) {
        const int64_t time = room->sets.event_time[i];
        const double count = mx_count_of(fit, i);
        if (time == MX_CENSORED || count == 0)
            continue;
        room->tied[time]++;
        room->weight[time] += count;
        log_risks += count * (fit->predictor[i] - mx_shift_at(&room->sets, time));
    }
    return log_risks;
}

/* A term adds its weight over its total to the hazard, and each of the tied events missed l/d of
 * that. Returns the log of the totals' product. */
static double find_hazards(const cox_room *room, mx_by_time hazards) {
    double log_totals = 0;
    for (int64_t time = 0; time < room->sets.times; time++) {
        const double tied = room->tied[time];
        hazards.at_risk[time] = hazards.events[time] = 0;
        for (int64_t l = 0; l < (int64_t)tied; l++) {
            const double share = (double)l / tied, weight = room->weight[time] / tied;
            const double total = term_of(room->totals, time, share);
            hazards.at_risk[time] += weight / total;
            hazards.events[time] += share * weight / total;
            log_totals += weight * log(total);
        }
    }
    return log_totals;
}

static double evaluate(mx_regression *fit) {
    cox_room *room = fit->room;
    mx_set_risks(&room->sets, fit);
    mx_sum_risks(&room->sets, NULL, room->totals);
    const double log_risks = count_events(fit, room);
    const double log_likelihood = log_risks - find_hazards(room, room->scratch);
    mx_expect_counts(&room->sets, room->scratch, fit->weights);
    for (int64_t i = 0; i < fit->x.rows; i++) {
        const double count = mx_count_of(fit, i);
        fit->residuals[i] = count > 0 ? fit->response->status[i] - fit->weights[i] / count : 0;
    }
    return isfinite(log_likelihood) ? log_likelihood : -INFINITY;
}

/* Each term's mean of x over its risk set, times the root of its weight. Returns how many. */
static int64_t find_means(const cox_room *room, const double *x, double *means) {
    int64_t terms = 0;
    mx_sum_risks(&room->sets, x, room->scratch);
    for (int64_t time = 0; time < room->sets.times; time++) {
        const double tied = room->tied[time];
        for (int64_t l = 0; l < (int64_t)tied; l++) {
            const double share = (double)l / tied;
            means[terms++] = sqrt(room->weight[time] / tied) * term_of(room->scratch, time, share) /
                             term_of(room->totals, time, share);
        }
    }
    return terms;
}

/* The information is the sum over the terms of x's covariance in the risk set. The squares come to
 * x' diag(expected) x, and here the squares of the means are taken away. */
static maxie_status subtract_means(mx_regression *fit) {
    int64_t terms = 0;
    for (int64_t j = 0; j < fit->x.cols; j++)
        terms = find_means(fit->room, mx_column(fit->x, j), mx_column(fit->scaled, j));
    if (terms == 0)
        return MAXIE_OK;
    const mx_mat means = mx_rows(fit->scaled, 0, terms);
    return mx_gemm(&fit->host, -1, mx_t(means), means, 1, fit->information);
}

/* A sample's score has x less its mean over each risk set. So an event loses its time's mean, and
 * each sample regains the means that it met, weighed by their hazards. */
static void centre_scores(mx_regression *fit, const double *x, double *shifts) {
    const cox_room *room = fit->room;
    const mx_by_time sums = room->scratch; /* which become those weighed hazards */
    double *means = fit->scaled.data;
    mx_sum_risks(&room->sets, x, sums);
    for (int64_t time = 0; time < room->sets.times; time++) {
        const double tied = room->tied[time];
        double at_risk = 0, missed = 0;
        means[time] = 0;
        for (int64_t l = 0; l < (int64_t)tied; l++) {
            const double share = (double)l / tied, total = term_of(room->totals, time, share);
            const double mean = term_of(sums, time, share) / total;
            means[time] += mean / tied;
            at_risk += room->weight[time] / tied * mean / total;
            missed += share * room->weight[time] / tied * mean / total;
        }
        sums.at_risk[time] = at_risk;
        sums.events[time] = missed;
    }
    mx_expect_counts(&room->sets, sums, shifts);
    for (int64_t i = 0; i < fit->x.rows; i++)
        if (room->sets.event_time[i] != MX_CENSORED)
            shifts[i] -= mx_count_of(fit, i) * means[room->sets.event_time[i]];
}

const mx_likelihood mx_cox = {.evaluate = evaluate,
                              .draw = mx_draw_censored,
                              .make_room = make_room,
                              .correct_information = subtract_means,
                              .centre_scores = centre_scores};
