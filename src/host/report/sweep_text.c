/* The summaries and tables of `simulate` and `power`: a row for each scenario. */
#include "core/number.h"
#include "io/cells.h"
#include "report/report.h"

static const char *const settings[] = {"design",
                                       "n",
                                       "p",
                                       "rho",
                                       "tau",
                                       "sigma",
                                       "alpha_signal",
                                       "beta_signal",
                                       "overlap",
                                       "angle",
                                       "errors",
                                       "prevalence",
                                       "engine",
                                       "replicates",
                                       "failed",
                                       "active",
                                       "signal",
                                       "exposure_law",
                                       "exposed",
                                       "mediator_law",
                                       "nonlinear",
                                       "nonlinear_x",
                                       "nonlinear_y",
                                       "sd_ratio",
                                       "cluster_size",
                                       "icc",
                                       "duplicates",
                                       "family",
                                       "censoring_effect"};

/* simulation.tsv always has a column for each of these first ones, and for the rest where used. */
enum { CONSTANT_COLUMNS = 15 };

static bool has_column(mx_view scenario, int64_t setting) {
    return setting < CONSTANT_COLUMNS || mx_holds(scenario, settings[setting]);
}

/* The keys of a scenario's rejection rates: each test's, and last the permutation test's. */
static const char *rate_key(int rate) {
    return rate < mx_test_count ? mx_tests[rate]->name : "permutation";
}

static bool any_has_rate(mx_view scenarios, const char *rates, int rate) {
    for (int64_t s = 0; s < mx_size(scenarios); s++)
        if (mx_holds(mx_part(mx_nth(scenarios, s), rates), rate_key(rate)))
            return true;
    return false;
}

static void add_setting(mx_text *out, mx_view scenario, const char *key, int width) {
    if (json_is_string(mx_part(scenario, key).node))
        mx_text_format(out, "%*s", width, mx_string(scenario, key));
    else if (mx_holds(scenario, key))
        mx_text_format(out, "%*.10g", width, mx_number(scenario, key));
    else
        mx_text_format(out, "%*s", width, "-");
}

/* The settings that vary: their headings if `scenario` is null. */
static void add_varying(mx_text *out, mx_view scenario, const bool *varying) {
    for (int64_t k = 0; k < MX_COUNT(settings); k++) {
        const int width = (int)mx_max((int64_t)strlen(settings[k]) + 2, 8);
        if (varying[k] && scenario.node)
            add_setting(out, scenario, settings[k], width);
        else if (varying[k])
            mx_text_format(out, "%*s", width, settings[k]);
    }
}

static void add_rate(mx_text *out, mx_view scenario, const char *rates, const char *intervals,
                     const char *test) {
    const mx_view interval = mx_part(mx_part(scenario, intervals), test);
    if (mx_holds(interval, "0"))
        mx_text_format(out, "  %.3f (%.3f-%.3f)", mx_number(mx_part(scenario, rates), test),
                       mx_number(interval, "0"), mx_number(interval, "1"));
    else
        mx_text_format(out, "  %19s", "-");
}

static bool has_events(mx_view scenario) {
    return mx_holds(scenario, "family");
}

/* What follows a row's rates. */
static void add_statistics(mx_text *out, mx_view scenario) {
    if (has_events(scenario))
        mx_text_format(out, " %8s %8s\n", mx_shown_at(scenario, "events.mean", 4).text,
                       mx_shown_at(scenario, "events.share", 3).text);
    else
        mx_text_format(out, " %8s %8s %8s %8s\n", mx_shown_at(scenario, "t.mean", 3).text,
                       mx_shown_at(scenario, "t.sd", 3).text,
                       mx_shown_at(scenario, "t.quantiles.2", 3).text,
                       mx_shown_at(scenario, "t.quantiles.22", 3).text);
}

static void add_rejections(mx_text *out, mx_view simulation, const bool *varying) {
    const mx_view scenarios = mx_part(simulation, "cells");
    const bool events = has_events(mx_nth(scenarios, 0));
    bool shown[MX_MOST_TESTS + 1];
    for (int rate = 0; rate <= mx_test_count; rate++)
        shown[rate] = any_has_rate(scenarios, "reject", rate);
    mx_text_format(out, "\n\nRejection rates at %g, with 95%% intervals, and %s\n",
                   mx_number(simulation, "level"), events ? "mean events" : "T");
    add_varying(out, (mx_view){0}, varying);
    for (int test = 0; test <= mx_test_count; test++)
        if (shown[test])
            mx_text_format(out, "  %19s", rate_key(test));
    if (events)
        mx_text_format(out, " %8s %8s\n", "events", "share");
    else
        mx_text_format(out, " %8s %8s %8s %8s\n", "mean T", "SD", "2.5%", "97.5%");
    for (int64_t s = 0; s < mx_size(scenarios); s++) {
        const mx_view scenario = mx_nth(scenarios, s);
        add_varying(out, scenario, varying);
        for (int test = 0; test <= mx_test_count; test++)
            if (shown[test])
                add_rate(out, scenario, "reject", "reject_ci", rate_key(test));
        add_statistics(out, scenario);
    }
}

static void add_effects(mx_text *out, mx_view scenarios, const bool *varying) {
    mx_text_add(out, "\nIn-sample effects of the composite on the side of the true effect\n");
    add_varying(out, (mx_view){0}, varying);
    mx_text_format(out, " %8s %10s %8s %10s %8s\n", "method", "indirect", "SD", "index", "SD");
    for (int64_t s = 0; s < mx_size(scenarios); s++)
        for (int method = 0; method < mx_method_count; method++) {
            const char *name = mx_methods[method].name;
            const mx_view mean = mx_part_if_any(mx_part(mx_nth(scenarios, s), "mean"), name),
                          sd = mx_part_if_any(mx_part(mx_nth(scenarios, s), "sd"), name);
            if (!mean.node)
                continue;
            add_varying(out, mx_nth(scenarios, s), varying);
            mx_text_format(
                out, " %8s %10s %8s %10s %8s\n", name, mx_shown_at(mean, "lead_indirect", 3).text,
                mx_shown_at(sd, "lead_indirect", 2).text, mx_shown_at(mean, "lead_index", 3).text,
                mx_shown_at(sd, "lead_index", 2).text);
        }
}

void mx_simulation_text(mx_text *out, mx_view simulation) {
    const mx_view scenarios = mx_part(simulation, "cells");
    bool varying[MX_COUNT(settings)];
    mx_text_format(out, "%s cell%s on %s, seed %" PRId64, mx_grouped(mx_size(scenarios)).text,
                   mx_plural(mx_size(scenarios)), mx_string(simulation, "backend"),
                   mx_count(simulation, "seed"));
    for (int64_t k = 0, shown = 0; k < MX_COUNT(settings); k++) {
        varying[k] = mx_differs(scenarios, settings[k]);
        if (varying[k] || !mx_holds(mx_nth(scenarios, 0), settings[k]))
            continue;
        mx_text_format(out, "%s%s ", shown++ % 7 ? ", " : "\n  ", settings[k]);
        add_setting(out, mx_nth(scenarios, 0), settings[k], 0);
    }
    add_rejections(out, simulation, varying);
    if (!has_events(mx_nth(scenarios, 0)))
        add_effects(out, scenarios, varying);
}

static void add_tidy_row(mx_file *file, mx_view scenario, const char *statistic, const char *of,
                         double value, mx_view interval) {
    mx_text *out = &file->buffer;
    mx_text_add(out, mx_string(scenario, settings[0]));
    for (int64_t k = 1; k < MX_COUNT(settings); k++)
        if (has_column(scenario, k))
            mx_tsv_field(out, scenario, settings[k]);
    mx_text_format(out, "\t%s\t%s", statistic, of);
    mx_tsv_number(out, value);
    mx_tsv_field(out, interval, "0");
    mx_tsv_field(out, interval, "1");
    mx_text_add(out, "\n");
    mx_file_pump(file);
}

static void add_tidy_methods(mx_file *file, mx_view scenario) {
    static const char *const rows[][3] = {{"mean_indirect", "mean", "indirect"},
                                          {"sd_indirect", "sd", "indirect"},
                                          {"mean_index", "mean", "index"},
                                          {"sd_index", "sd", "index"},
                                          {"mean_lead_indirect", "mean", "lead_indirect"},
                                          {"sd_lead_indirect", "sd", "lead_indirect"},
                                          {"mean_lead_index", "mean", "lead_index"},
                                          {"sd_lead_index", "sd", "lead_index"},
                                          {"mean_t", "mean", "t"},
                                          {"sd_t", "sd", "t"}};
    for (int method = 0; method < mx_method_count; method++)
        for (int64_t r = 0; r < MX_COUNT(rows); r++) {
            const char *name = mx_methods[method].name;
            const mx_view values = mx_part_if_any(mx_part(scenario, rows[r][1]), name);
            if (values.node)
                add_tidy_row(file, scenario, rows[r][0], name, mx_number(values, rows[r][2]),
                             (mx_view){0});
        }
}

static void add_tidy_events(mx_file *file, mx_view scenario) {
    add_tidy_row(file, scenario, "mean_events", "count", mx_number(scenario, "events.mean"),
                 (mx_view){0});
    add_tidy_row(file, scenario, "mean_events", "share", mx_number(scenario, "events.share"),
                 (mx_view){0});
}

maxie_status mx_write_simulation(maxie_result *result, mx_view json, mx_file *file) {
    (void)result;
    const mx_view scenarios = mx_part(json, "cells"), levels = mx_part(json, "quantile_levels");
    char level[MX_NUMBER_SIZE];
    for (int64_t k = 0; k < MX_COUNT(settings); k++)
        if (has_column(mx_nth(scenarios, 0), k))
            mx_text_format(&file->buffer, "%s\t", settings[k]);
    mx_text_add(&file->buffer, "statistic\tof\tvalue\tlow\thigh\n");
    for (int64_t s = 0; s < mx_size(scenarios); s++) {
        const mx_view scenario = mx_nth(scenarios, s);
        for (int test = 0; test <= mx_test_count; test++)
            if (mx_holds(mx_part(scenario, "reject"), rate_key(test)))
                add_tidy_row(file, scenario, "reject", rate_key(test),
                             mx_number(mx_part(scenario, "reject"), rate_key(test)),
                             mx_part(mx_part(scenario, "reject_ci"), rate_key(test)));
        if (has_events(scenario)) {
            add_tidy_events(file, scenario);
            continue;
        }
        add_tidy_methods(file, scenario);
        for (int64_t q = 0; q < mx_size(levels); q++) {
            mx_print_number(mx_number(mx_nth(levels, q), ""), level);
            add_tidy_row(file, scenario, "quantile_t", level,
                         mx_number(mx_nth(mx_part(scenario, "t.quantiles"), q), ""), (mx_view){0});
        }
    }
    return MAXIE_OK;
}

static void add_needed(mx_text *out, mx_view power, mx_view scenario, const char *test) {
    const mx_view needed = mx_part_if_any(mx_part_if_any(scenario, "needed"), test);
    if (!needed.node)
        return;
    mx_text_format(out, "    %-8s", test);
    if (mx_holds(needed, "n")) {
        mx_text_format(out, "reaches power %g at n = %s\n", mx_number(power, "target"),
                       mx_grouped(mx_count(needed, "n")).text);
        return;
    }
    if (mx_tests[mx_find_test(test)]->from_rows) {
        mx_text_format(out, "does not reach power %g by n = %s, where the search ends\n",
                       mx_number(power, "target"),
                       mx_grouped(mx_count(needed, "searched_to")).text);
        return;
    }
    mx_text_format(out, "no n reaches power %g; the most is %.2f, near n = %s",
                   mx_number(power, "target"), mx_number(needed, "power"),
                   mx_grouped(mx_count(needed, "power_at")).text);
    if (mx_same(test, "cosine") && !mx_holds(scenario, "detectable"))
        mx_text_format(out,
                       ".\n           As n grows T settles at %.2f, short of the threshold %.2f",
                       mx_number(scenario, "delta"), mx_number(scenario, "threshold"));
    mx_text_add(out, "\n");
}

static const mx_field power_columns[] = {{"n", "n"},
                                         {"p", "p"},
                                         {"angle", "angle"},
                                         {"R2 exp.", "r2_exposure"},
                                         {"R2 out.", "r2_outcome"},
                                         {"path angle", "path_angle"},
                                         {"delta", "delta"},
                                         {"threshold", "threshold"},
                                         {"dual ceiling", "dual_ceiling"}};
enum { POWER_SETTINGS = 5, POWER_COLUMNS = MX_COUNT(power_columns) };

/* The columns of the table that any scenario fills. */
typedef struct {
    bool column[POWER_COLUMNS], test[MX_MOST_TESTS];
} power_layout;

static int width_of(int column) {
    return (int)mx_max((int64_t)strlen(power_columns[column].heading) + 2, 8);
}

static power_layout add_power_headings(mx_text *out, mx_view scenarios) {
    power_layout shown = {{false}, {false}};
    for (int k = 0; k < POWER_COLUMNS; k++) {
        shown.column[k] = mx_any_holds(scenarios, power_columns[k].path);
        if (shown.column[k])
            mx_text_format(out, "%*s", width_of(k), power_columns[k].heading);
    }
    for (int test = 0; test < mx_test_count; test++) {
        const char *name = rate_key(test);
        shown.test[test] = any_has_rate(scenarios, "power", test);
        if (shown.test[test])
            mx_text_format(out, "  %*s%s", 19 - (int)strlen(name), "power, ", name);
    }
    mx_text_add(out, "\n");
    return shown;
}

static void add_power_row(mx_text *out, mx_view scenario, const power_layout *shown) {
    for (int k = 0; k < POWER_COLUMNS; k++) {
        const char *path = power_columns[k].path;
        if (!shown->column[k])
            continue;
        if (k < POWER_SETTINGS)
            add_setting(out, scenario, path, width_of(k));
        else /* JSON has no infinity */
            mx_text_format(out, "%*.2f", width_of(k),
                           mx_holds(scenario, path) ? mx_number(scenario, path) : INFINITY);
    }
    for (int test = 0; test < mx_test_count; test++)
        if (shown->test[test])
            add_rate(out, scenario, "power", "power_ci", rate_key(test));
    mx_text_add(out, "\n");
}

void mx_power_text(mx_text *out, mx_view power) {
    const mx_view scenarios = mx_part(power, "cells");
    const mx_view drawn = mx_part_if_any(power, "data_replicates");
    const power_layout shown = add_power_headings(out, scenarios);
    for (int64_t s = 0; s < mx_size(scenarios); s++) {
        add_power_row(out, mx_nth(scenarios, s), &shown);
        for (int test = 0; test < mx_test_count; test++)
            add_needed(out, power, mx_nth(scenarios, s), rate_key(test));
    }
    mx_text_format(
        out,
        "\nAt level %g. As n grows T settles at delta, so the cosine test's power tends to 1 only "
        "if\n|delta| passes the threshold. The dual ceiling is its limit as p grows at this n.\n"
        "The cosine test's and the IUT's power is from %s exact replicates (seed %" PRId64
        "), and\nneeds n > p + 1; for wider data use maxie simulate.\n",
        mx_number(power, "level"), mx_grouped(mx_count(power, "replicates")).text,
        mx_count(power, "seed"));
    if (drawn.node)
        mx_text_format(out,
                       "The omnibus test's is from %s data sets, of any shape, in which two "
                       "mediators carry the paths;\nit is lower where many share them.\n",
                       mx_grouped(mx_count(drawn, "")).text);
}
