#include "simulate/event_draws.h"

enum { EVENTS_KEY = 1 };

static void repeat_for_duplicates(const mx_scenario *scenario, double *values) {
    memcpy(values + scenario->n - scenario->duplicates, values,
           (size_t)scenario->duplicates * sizeof *values);
}

maxie_status mx_draw_events(mx_pool *pool, const mx_scenario *scenario, int64_t replicate,
                            mx_mat pair, double **times) {
    double *y = mx_column(pair, 1);
    *times = NULL;
    if (!scenario->events)
        return MAXIE_OK;
    mx_stream stream = mx_stream_of(mx_derive_key(scenario->key, EVENTS_KEY), replicate);
    if (scenario->events->has_times)
        MX_TRY(MX_NEW(pool, *times, scenario->n));
    const double censoring = isnan(scenario->at[MX_CENSORING]) ? 0 : scenario->at[MX_CENSORING];
    const mx_response_draw draw = {
        scenario->n, scenario->prevalence, mx_column(pair, 0), censoring, y, *times};
    scenario->events->likelihood->draw(&draw, &stream);
    if (*times)
        repeat_for_duplicates(scenario, *times);
    repeat_for_duplicates(scenario, y);
    return MAXIE_OK;
}
