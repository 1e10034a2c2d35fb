#include "core/vector.h"
#include "report/page.h"

enum { TERTILES = 3, MOST_TICKS = 12 };
static const char *const tertile_names[TERTILES] = {"lowest", "middle", "highest"};
static const int tertile_colours[TERTILES] = {MX_BLUE, MX_GREEN, MX_ORANGE};

/* The share that is free of the event, after each time at which some had it. */
typedef struct {
    double *times, *shares;
    int64_t steps;
    double last; /* of the tertile's follow-up */
} curve;

typedef struct {
    const mx_response *response;
    uint8_t *tertiles; /* of each sample */
    curve curves[TERTILES];
} survival;

static MX_STATUS find_tertiles(mx_pool *scratch, const double *scores, survival *shown) {
    const int64_t n = shown->response->n;
    double *sorted = NULL;
    MX_TRY(MX_COPY(scratch, sorted, scores, n));
    MX_TRY(MX_NEW(scratch, shown->tertiles, n));
    mx_sort(sorted, n);
    const double lower = mx_quantile(sorted, n, 1.0 / 3), upper = mx_quantile(sorted, n, 2.0 / 3);
    for (int64_t i = 0; i < n; i++)
        shown->tertiles[i] = (uint8_t)((scores[i] > lower) + (scores[i] > upper));
    return MAXIE_OK;
}

/* Walks from the earliest time to the latest: at each, the share falls by events / at risk. */
static MX_STATUS trace(mx_pool *scratch, survival *shown, int tertile) {
    const mx_response *response = shown->response;
    const int32_t *by_time = response->by_time, *by_entry = response->by_entry;
    curve *line = &shown->curves[tertile];
    double at_risk = 0, share = 1;
    MX_TRY(MX_NEW(scratch, line->times, response->n));
    MX_TRY(MX_NEW(scratch, line->shares, response->n));
    for (int64_t k = response->n - 1, entered = k; k >= 0;) {
        const double time = response->time[by_time[k]];
        double events = 0, leaving = 0;
        for (; entered >= 0 && (!by_entry || response->entry[by_entry[entered]] < time); entered--)
            at_risk += shown->tertiles[by_entry ? by_entry[entered] : entered] == tertile;
        for (; k >= 0 && response->time[by_time[k]] == time; k--) {
            const bool is_member = shown->tertiles[by_time[k]] == tertile;
            leaving += is_member;
            events += is_member * response->status[by_time[k]];
        }
        if (events > 0) {
            share *= 1 - events / at_risk;
            line->times[line->steps] = time;
            line->shares[line->steps++] = share;
        }
        line->last = leaving > 0 ? time : line->last;
        at_risk -= leaving;
    }
    return MAXIE_OK;
}

/* Steps too small to see are merged, which keeps a large cohort's page small. */
static void draw_curve(mx_plot *plot, const curve *line, double start, int tertile) {
    const char *colour = mx_colour(tertile_colours[tertile]);
    double drawn = mx_plot_y(plot, 100);
    mx_text_format(plot->out, "<path class='line survival' fill='none' stroke='%s' d='M%.1f %.1f",
                   colour, mx_plot_x(plot, start), drawn);
    for (int64_t step = 0; step < line->steps; step++) {
        const double y = mx_plot_y(plot, 100 * line->shares[step]);
        if (y - drawn < 0.3 && step + 1 < line->steps)
            continue;
        mx_text_format(plot->out, "H%.1fV%.1f", mx_plot_x(plot, line->times[step]), y);
        drawn = y;
    }
    mx_text_format(plot->out, "H%.1f'/>", mx_plot_x(plot, fmax(line->last, start)));
    mx_plot_key(plot, colour, tertile_names[tertile]);
}

static int64_t count_at_risk(const survival *shown, int tertile, double time) {
    const mx_response *response = shown->response;
    int64_t count = 0;
    for (int64_t i = 0; i < response->n; i++)
        count += shown->tertiles[i] == tertile && response->time[i] >= time &&
                 (!response->entry || response->entry[i] < time);
    return count;
}

/* A line for each tertile, with a count under each tick of the time axis. */
static void add_numbers_at_risk(mx_plot *plot, const survival *shown, mx_range times) {
    const double step = mx_tick_step(plot->x), first = ceil(times.low / step);
    const int ticks = (int)fmin(floor(times.high / step) - first + 1, MOST_TICKS);
    mx_svg_text(plot->out, 2, mx_figure_add_line(plot), "start", "At risk", MX_FIGURE_WIDTH);
    for (int tertile = 0; tertile < TERTILES; tertile++) {
        const int y = mx_figure_add_line(plot);
        mx_svg_text(plot->out, 2, y, "start", tertile_names[tertile], plot->left);
        mx_text_add(plot->out, "<g class='at-risk' text-anchor='middle'>");
        for (int tick = 0; tick < ticks; tick++) {
            const double time = (first + tick) * step;
            mx_text_format(plot->out, "<text data-time='%.8g' x='%.1f' y='%d'>%" PRId64 "</text>",
                           time, mx_plot_x(plot, time), y, count_at_risk(shown, tertile, time));
        }
        mx_text_add(plot->out, "</g>");
    }
}

maxie_status mx_draw_survival(mx_text *out, mx_pool *scratch, const mx_response *response,
                              const double *scores, const char *time_name, bool held_out) {
    const int64_t n = response->n;
    const mx_range times = {response->entry ? response->entry[response->by_entry[n - 1]] : 0,
                            response->time[response->by_time[0]]};
    mx_range percents = {100, 100};
    survival shown = {response};
    MX_TRY(find_tertiles(scratch, scores, &shown));
    for (int tertile = 0; tertile < TERTILES; tertile++) {
        const curve *line = &shown.curves[tertile];
        MX_TRY(trace(scratch, &shown, tertile));
        mx_widen(&percents, line->steps > 0 ? 100 * line->shares[line->steps - 1] : 100);
    }
    mx_plot plot =
        mx_plot_open(out, held_out ? "Free of the event, held out" : "Free of the event, in sample",
                     times, time_name, percents, "% free of the event");
    for (int tertile = 0; tertile < TERTILES; tertile++)
        draw_curve(&plot, &shown.curves[tertile], times.low, tertile);
    add_numbers_at_risk(&plot, &shown, times);
    mx_figure_close(out, "Kaplan&ndash;Meier curves by tertile of the composite. They are not "
                         "adjusted for the exposure.");
    return MAXIE_OK;
}
