/* The figures of `simulate` and `power`: rejection rates, and T against its null distribution.
 *
 * The setting with the most values runs along the x axis. The next has a colour for each value,
 * the same in every figure. The others make the panels, and each panel's title names its own. */
#include <stdio.h>

#include "report/page.h"

static const char *const settings[] = {"angle",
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
                                       "censoring_effect",
                                       "r2_exposure",
                                       "r2_outcome"};
enum { SETTINGS = MX_COUNT(settings), SAMPLES = 1 };
enum { MOST_VALUES = 200, MOST_PANELS = 12, MOST_CURVES = 20, MOST_QUANTILE_CURVES = 6 };

typedef struct {
    int setting; /* MX_UNSET if there is none to vary */
    int count;
    double values[MOST_VALUES]; /* ascending */
} axis;

typedef struct {
    mx_text *out;
    mx_view cells;
    const char *rates, *intervals, *rate_name; /* the cells' keys, and what people call it */
    double level;
    bool varies[SETTINGS];
    axis across, coloured;
    bool is_abridged;
} sweep;

static double value_of(mx_view cell, int setting) {
    return setting == MX_UNSET ? 0 : mx_number(mx_part_if_any(cell, settings[setting]), "");
}

static int place_of(const axis *along, mx_view cell) {
    const double value = value_of(cell, along->setting);
    for (int k = 0; k < along->count; k++)
        if (along->values[k] == value)
            return k;
    return MX_UNSET;
}

static axis axis_of(mx_view cells, int setting) {
    axis made = {.setting = setting};
    for (int64_t s = 0; s < mx_size(cells) && made.count < MOST_VALUES; s++) {
        const double value = value_of(mx_nth(cells, s), setting);
        if (!isnan(value) && place_of(&made, mx_nth(cells, s)) == MX_UNSET)
            made.values[made.count++] = value;
    }
    mx_sort(made.values, made.count);
    return made;
}

static void choose_axes(sweep *plan) {
    plan->across = axis_of(plan->cells, SAMPLES);
    plan->coloured = axis_of(plan->cells, MX_UNSET);
    for (int k = 0; k < SETTINGS; k++) {
        const axis next = axis_of(plan->cells, k);
        plan->varies[k] = next.count > 1;
        if (next.count > plan->across.count) {
            if (plan->across.count > 1)
                plan->coloured = plan->across;
            plan->across = next;
        } else if (k != SAMPLES && next.count > plan->coloured.count) {
            plan->coloured = next;
        }
    }
    plan->is_abridged = plan->across.count == MOST_VALUES || plan->coloured.count > MOST_CURVES;
    plan->coloured.count = (int)mx_min(plan->coloured.count, MOST_CURVES);
}

/* Whether the setting is one that tells panels apart. `also_free` varies within a panel. */
static bool parts_panels(const sweep *plan, int setting, int also_free) {
    return plan->varies[setting] && setting != plan->across.setting && setting != also_free;
}

static bool share_panel(const sweep *plan, mx_view a, mx_view b, int also_free) {
    for (int k = 0; k < SETTINGS; k++)
        if (parts_panels(plan, k, also_free) && value_of(a, k) != value_of(b, k))
            return false;
    return true;
}

/* Gives a cell of each panel, and returns how many there are. */
static int find_panels(sweep *plan, int also_free, mx_view panels[MOST_PANELS]) {
    int count = 0;
    for (int64_t s = 0; s < mx_size(plan->cells); s++) {
        int known = 0;
        while (known < count &&
               !share_panel(plan, panels[known], mx_nth(plan->cells, s), also_free))
            known++;
        if (known == MOST_PANELS)
            plan->is_abridged = true;
        else if (known == count)
            panels[count++] = mx_nth(plan->cells, s);
    }
    return count;
}

static void append_setting(mx_phrase *label, const char *before, int setting, double value) {
    const size_t at = strlen(label->text);
    (void)snprintf(label->text + at, sizeof label->text - at, "%s%s %.10g", before,
                   settings[setting], value);
}

static mx_phrase title_of(const sweep *plan, const char *subject, mx_view panel, int also_free) {
    mx_phrase title;
    (void)snprintf(title.text, sizeof title.text, "%s", subject);
    for (int k = 0, named = 0; k < SETTINGS; k++)
        if (parts_panels(plan, k, also_free))
            append_setting(&title, named++ ? ", " : ": ", k, value_of(panel, k));
    return title;
}

static void add_key(mx_plot *plot, const axis *along, int place, const char *colour) {
    mx_phrase label = {""};
    if (along->count < 2)
        return;
    append_setting(&label, "", along->setting, along->values[place]);
    mx_plot_key(plot, colour, label.text);
}

/* From amber to dark purple, for values that are ordered, or are too many for the usual colours. */
static mx_word shade(int place, int count) {
    static const double light[] = {240, 175, 60}, dark[] = {60, 10, 110};
    const double share = count > 1 ? (double)place / (count - 1) : 1;
    mx_word colour = {"#"};
    for (size_t k = 0; k < 3; k++)
        (void)snprintf(colour.text + 1 + 2 * k, 3, "%02x",
                       (unsigned char)lround(light[k] + share * (dark[k] - light[k])));
    return colour;
}

static void draw_curve(const sweep *plan, mx_plot *plot, mx_view panel, int curve,
                       const char *test) {
    const mx_word shaded = shade(curve, plan->coloured.count);
    const char *colour = plan->coloured.count > MX_COLOURS ? shaded.text : mx_colour(curve);
    double rates[MOST_VALUES];
    mx_fill(NAN, rates, MOST_VALUES);
    for (int64_t s = 0; s < mx_size(plan->cells); s++) {
        const mx_view cell = mx_nth(plan->cells, s);
        if (place_of(&plan->coloured, cell) != curve ||
            !share_panel(plan, panel, cell, plan->coloured.setting))
            continue;
        const int place = place_of(&plan->across, cell);
        if (place == MX_UNSET)
            continue;
        const mx_view interval = mx_part(mx_part(cell, plan->intervals), test);
        const double x = plan->across.values[place];
        rates[place] = mx_number(mx_part(cell, plan->rates), test);
        mx_plot_line(plot, x, mx_number(interval, "0"), x, mx_number(interval, "1"), colour, false);
        mx_plot_point(plot, x, rates[place], 3, colour);
    }
    for (int k = 1; k < plan->across.count; k++)
        mx_plot_line(plot, plan->across.values[k - 1], rates[k - 1], plan->across.values[k],
                     rates[k], colour, false);
    add_key(plot, &plan->coloured, curve, colour);
}

static bool panel_has(const sweep *plan, mx_view panel, int also_free, const char *object,
                      const char *key) {
    for (int64_t s = 0; s < mx_size(plan->cells); s++) {
        const mx_view cell = mx_nth(plan->cells, s);
        if (mx_holds(mx_part_if_any(mx_part(cell, object), key), "") &&
            share_panel(plan, panel, cell, also_free))
            return true;
    }
    return false;
}

static void draw_rates(sweep *plan, const char *test, const char *subject) {
    const int also_free = plan->coloured.setting;
    const mx_range x = {plan->across.values[0], plan->across.values[plan->across.count - 1]};
    mx_view panels[MOST_PANELS];
    for (int k = 0, count = find_panels(plan, also_free, panels); k < count; k++) {
        const mx_view panel = panels[k];
        if (!panel_has(plan, panel, also_free, plan->rates, test))
            continue;
        const mx_phrase title = title_of(plan, subject, panel, also_free);
        mx_plot plot = mx_plot_open(plan->out, title.text, x, settings[plan->across.setting],
                                    (mx_range){0, 1}, plan->rate_name);
        mx_plot_line(&plot, plot.x.low, plan->level, plot.x.high, plan->level, MX_GREY, true);
        for (int curve = 0; curve < plan->coloured.count; curve++)
            draw_curve(plan, &plot, panel, curve, test);
        mx_figure_close(plan->out,
                        "Bars are 95% Wilson intervals; the dashed line is the tests' level.");
    }
}

/* A few of the panel's cells, evenly spread along the x axis's setting; returns how many. */
static int pick_cells(const sweep *plan, mx_view panel, mx_view picked[MOST_QUANTILE_CURVES]) {
    const int count = (int)mx_min(plan->across.count, MOST_QUANTILE_CURVES);
    for (int k = 0; k < count; k++) {
        const int place = count > 1 ? k * (plan->across.count - 1) / (count - 1) : 0;
        picked[k] = (mx_view){NULL, panel.mistake};
        for (int64_t s = 0; s < mx_size(plan->cells) && !picked[k].node; s++)
            if (share_panel(plan, panel, mx_nth(plan->cells, s), MX_UNSET) &&
                place_of(&plan->across, mx_nth(plan->cells, s)) == place)
                picked[k] = mx_nth(plan->cells, s);
    }
    return count;
}

static double quantile(mx_view cell, const char *path, int64_t q) {
    return mx_number(mx_nth(mx_part(cell, path), q), "");
}

static void draw_quantiles(const sweep *plan, mx_view panel) {
    mx_view cells[MOST_QUANTILE_CURVES];
    mx_range x = MX_NO_RANGE, y = MX_NO_RANGE;
    const int count = pick_cells(plan, panel, cells);
    for (int k = 0; k < count; k++)
        for (int64_t q = 0; q < mx_size(mx_part(cells[k], "t.quantiles")); q++) {
            mx_widen(&x, quantile(cells[k], "t.null_quantiles", q));
            mx_widen(&y, quantile(cells[k], "t.quantiles", q));
        }
    mx_widen(&y, x.low);
    mx_widen(&y, x.high);
    const mx_phrase title = title_of(plan, "T against its null", panel, MX_UNSET);
    mx_plot plot = mx_plot_open(plan->out, title.text, x, "quantile of t", y, "quantile of T");
    mx_plot_line(&plot, x.low, x.low, x.high, x.high, MX_GREY, true);
    for (int k = 0; k < count; k++) {
        const mx_word colour = shade(k, count);
        for (int64_t q = 0; q < mx_size(mx_part(cells[k], "t.quantiles")); q++)
            mx_plot_point(&plot, quantile(cells[k], "t.null_quantiles", q),
                          quantile(cells[k], "t.quantiles", q), 3, colour.text);
        if (mx_holds(cells[k], "t"))
            add_key(&plot, &plan->across, place_of(&plan->across, cells[k]), colour.text);
    }
    mx_figure_close(plan->out, "Under a null, a calibrated test lies on the dashed line.");
}

static void end_section(sweep *plan) {
    mx_text_add(plan->out, "</div>\n");
    if (plan->is_abridged)
        mx_text_add(plan->out, "<p class='quiet'>These figures show only some of the cells; the "
                               "numbers below have them all.</p>\n");
}

static void add_rates(sweep *plan, const char *heading) {
    mx_text_format(plan->out, "<h2>%s</h2><div class='figures'>\n", heading);
    for (int t = 0; t < mx_test_count; t++)
        draw_rates(plan, mx_tests[t]->name, mx_tests[t]->title);
    draw_rates(plan, "permutation", "Permutation test");
    end_section(plan);
}

void mx_simulation_page(mx_text *out, mx_view simulation) {
    sweep plan = {out,
                  mx_part(simulation, "cells"),
                  "reject",
                  "reject_ci",
                  "rejection rate",
                  mx_number(simulation, "level")};
    mx_view panels[MOST_PANELS];
    choose_axes(&plan);
    add_rates(&plan, "Rejection rates");
    if (!mx_any_holds(plan.cells, "t"))
        return;
    plan.is_abridged = plan.across.count > MOST_QUANTILE_CURVES;
    mx_text_add(out, "<h2>Quantiles</h2><div class='figures'>\n");
    for (int k = 0, count = find_panels(&plan, MX_UNSET, panels); k < count; k++)
        if (panel_has(&plan, panels[k], MX_UNSET, "t", "quantiles"))
            draw_quantiles(&plan, panels[k]);
    end_section(&plan);
}

void mx_power_page(mx_text *out, mx_view power) {
    sweep plan = {out,     mx_part(power, "cells"),  "power", "power_ci",
                  "power", mx_number(power, "level")};
    choose_axes(&plan);
    if (plan.across.count > 1 && mx_any_holds(plan.cells, "n"))
        add_rates(&plan, "Power curves");
}
