/* A simulation's figures: power curves, and T against its null distribution. */
#include <stdio.h>

#include "report/page.h"

static const char *const axes[] = {"angle",
                                   "n",
                                   "p",
                                   "alpha_signal",
                                   "beta_signal",
                                   "overlap",
                                   "rho",
                                   "tau",
                                   "sigma",
                                   "active",
                                   "exposed",
                                   "sd_ratio",
                                   "nonlinear_x",
                                   "nonlinear_y",
                                   "cluster_size",
                                   "icc",
                                   "censoring_effect"};
enum { AXES = MX_COUNT(axes), CURVES_IN_A_FIGURE = 4, MOST_FIGURES = 6, MOST_POINTS = 200 };

/* Whether two scenarios agree on every setting but `free`. */
static bool on_one_curve(mx_view a, mx_view b, int free) {
    for (int k = 0; k < AXES; k++)
        if (k != free && !json_equal(mx_part(a, axes[k]).node, mx_part(b, axes[k]).node))
            return false;
    return true;
}

/* The setting that takes the most values. */
static int longest_axis(mx_view scenarios) {
    int best = 1;
    int64_t most = 1;
    for (int k = 0; k < AXES; k++) {
        int64_t values = 0;
        for (int64_t s = 0; s < mx_size(scenarios); s++)
            values += on_one_curve(mx_nth(scenarios, 0), mx_nth(scenarios, s), k);
        best = values > most ? k : best;
        most = mx_max(most, values);
    }
    return best;
}

/* A label has no room for "_signal". */
static int name_length(const char *axis) {
    const char *suffix = strstr(axis, "_signal");
    return (int)(suffix ? (size_t)(suffix - axis) : strlen(axis));
}

static mx_phrase label_of(mx_view scenarios, mx_view scenario, int without) {
    mx_phrase label = {""};
    for (int k = 0; k < AXES; k++) {
        const size_t at = strlen(label.text);
        if (k != without && mx_differs(scenarios, axes[k]))
            (void)snprintf(label.text + at, sizeof label.text - at, "%s%.*s %g", at ? ", " : "",
                           name_length(axes[k]), axes[k], mx_number(scenario, axes[k]));
    }
    return label;
}

static void draw_curve(mx_plot *plot, mx_view scenarios, mx_view first, int axis, const char *test,
                       const char *colour) {
    double last[2] = {NAN, NAN};
    for (int64_t s = 0, points = 0; s < mx_size(scenarios) && points < MOST_POINTS; s++) {
        const mx_view scenario = mx_nth(scenarios, s),
                      interval = mx_part(mx_part(scenario, "reject_ci"), test);
        if (!on_one_curve(first, scenario, axis))
            continue;
        const double x = mx_number(scenario, axes[axis]),
                     y = mx_number(mx_part(scenario, "reject"), test);
        mx_plot_line(plot, last[0], last[1], x, y, colour, false);
        mx_plot_line(plot, x, mx_number(interval, "0"), x, mx_number(interval, "1"), colour, false);
        mx_plot_point(plot, x, y, 3, colour);
        last[0] = x;
        last[1] = y;
        points++;
    }
    const mx_phrase label = label_of(scenarios, first, axis);
    if (*label.text)
        mx_plot_key(plot, colour, label.text);
}

static void draw_power(mx_text *out, mx_view simulation, int axis, const char *test,
                       const char *title) {
    const mx_view scenarios = mx_part(simulation, "cells");
    char path[48];
    (void)snprintf(path, sizeof path, "reject.%s", test);
    if (!mx_any_holds(scenarios, path))
        return;
    const double start = mx_number(mx_nth(scenarios, 0), axes[axis]),
                 level = mx_number(simulation, "level");
    mx_range x = MX_NO_RANGE;
    for (int64_t s = 0; s < mx_size(scenarios); s++)
        mx_widen(&x, mx_number(mx_nth(scenarios, s), axes[axis]));
    for (int64_t s = 0, figures = 0; figures < MOST_FIGURES; figures++) {
        while (s < mx_size(scenarios) && mx_number(mx_nth(scenarios, s), axes[axis]) != start)
            s++;
        if (s == mx_size(scenarios))
            return;
        mx_plot plot = mx_plot_open(out, title, x, axes[axis], (mx_range){0, 1}, "rejection rate");
        mx_plot_line(&plot, plot.x.low, level, plot.x.high, level, MX_GREY, true);
        for (int curves = 0; s < mx_size(scenarios) && curves < CURVES_IN_A_FIGURE; s++)
            if (mx_number(mx_nth(scenarios, s), axes[axis]) == start)
                draw_curve(&plot, scenarios, mx_nth(scenarios, s), axis, test, mx_colour(curves++));
        mx_figure_close(out, "Bars are 95% Wilson intervals; the dashed line is the tests' level.");
    }
}

static void draw_quantiles(mx_text *out, mx_view scenarios, int64_t first, int64_t step) {
    const int64_t end = mx_min(first + CURVES_IN_A_FIGURE * step, mx_size(scenarios));
    mx_range x = MX_NO_RANGE, y = MX_NO_RANGE;
    for (int64_t s = first; s < end; s += step)
        for (int64_t q = 0; q < mx_size(mx_part(mx_nth(scenarios, s), "t.quantiles")); q++) {
            mx_widen(&x,
                     mx_number(mx_nth(mx_part(mx_nth(scenarios, s), "t.null_quantiles"), q), ""));
            mx_widen(&y, mx_number(mx_nth(mx_part(mx_nth(scenarios, s), "t.quantiles"), q), ""));
        }
    mx_plot plot = mx_plot_open(out, "T against its null distribution", x, "quantile of t", y,
                                "quantile of T");
    mx_plot_line(&plot, fmax(x.low, y.low), fmax(x.low, y.low), fmin(x.high, y.high),
                 fmin(x.high, y.high), MX_GREY, true);
    for (int64_t s = first; s < end; s += step) {
        const mx_view scenario = mx_nth(scenarios, s), quantiles = mx_part(scenario, "t.quantiles");
        const mx_phrase label = label_of(scenarios, scenario, MX_UNSET);
        for (int64_t q = 0; q < mx_size(quantiles); q++)
            mx_plot_point(&plot, mx_number(mx_nth(mx_part(scenario, "t.null_quantiles"), q), ""),
                          mx_number(mx_nth(quantiles, q), ""), 3, mx_colour((s - first) / step));
        if (*label.text)
            mx_plot_key(&plot, mx_colour((s - first) / step), label.text);
    }
    mx_figure_close(out, "Under a null, a calibrated test lies on the dashed line.");
}

void mx_simulation_page(mx_text *out, mx_view simulation) {
    const mx_view scenarios = mx_part(simulation, "cells");
    const int axis = longest_axis(scenarios);
    const int64_t step =
        mx_ceil_div(mx_size(scenarios), (int64_t)CURVES_IN_A_FIGURE * MOST_FIGURES);
    mx_text_add(out, "<h2>Power</h2><div class='figures'>\n");
    for (int t = 0; t < mx_test_count; t++)
        draw_power(out, simulation, axis, mx_tests[t]->name, mx_tests[t]->title);
    draw_power(out, simulation, axis, "permutation", "Permutation test");
    if (!mx_any_holds(scenarios, "t")) {
        mx_text_add(out, "</div>\n");
        return;
    }
    mx_text_format(out, "</div><h2>Quantiles%s</h2><div class='figures'>\n",
                   step > 1 ? " of some of the cells" : "");
    for (int64_t first = 0; first < mx_size(scenarios); first += CURVES_IN_A_FIGURE * step)
        draw_quantiles(out, scenarios, first, step);
    mx_text_add(out, "</div>\n");
}
