/* The summaries and tables of `simulate` and `power`: a row for each cell. */
#include "core/number.h"
#include "io/cells.h"
#include "report/report.h"

static const char *const settings[] = {
    "design",       "n",           "p",       "rho",   "tau",    "sigma",
    "alpha_signal", "beta_signal", "overlap", "angle", "errors", "prevalence",
    "engine",       "replicates",  "failed"};
static const char *const tests[] = {"cosine", "iut", "permutation"};

static void add_setting(mx_text *out, const json_t *cell, const char *key, int width) {
    if (json_is_string(mx_at(cell, key)))
        mx_text_format(out, "%*s", width, mx_text_at(cell, key));
    else if (mx_has(cell, key))
        mx_text_format(out, "%*.10g", width, mx_real_at(cell, key));
    else
        mx_text_format(out, "%*s", width, "-");
}

/* The settings that vary: their headings if `cell` is NULL. */
static void add_varying(mx_text *out, const json_t *cell, const bool *varying) {
    for (int64_t k = 0; k < MX_COUNT(settings); k++) {
        const int width = (int)mx_max((int64_t)strlen(settings[k]) + 2, 8);
        if (varying[k] && cell)
            add_setting(out, cell, settings[k], width);
        else if (varying[k])
            mx_text_format(out, "%*s", width, settings[k]);
    }
}

static void add_rate(mx_text *out, const json_t *cell, const char *rates, const char *intervals,
                     const char *test) {
    const json_t *interval = mx_at(mx_at(cell, intervals), test);
    if (mx_has(interval, "0"))
        mx_text_format(out, "  %.3f (%.3f-%.3f)", mx_real_at(mx_at(cell, rates), test),
                       mx_real_at(interval, "0"), mx_real_at(interval, "1"));
    else
        mx_text_format(out, "  %19s", "-");
}

static void add_rejections(mx_text *out, const json_t *simulation, const bool *varying) {
    const json_t *cells = mx_at(simulation, "cells");
    const int count = mx_whole_at(simulation, "permutations") > 0 ? 3 : 2;
    mx_text_format(out, "\n\nRejection rates at %g, with 95%% intervals, and T\n",
                   mx_real_at(simulation, "level"));
    add_varying(out, NULL, varying);
    for (int test = 0; test < count; test++)
        mx_text_format(out, "  %19s", tests[test]);
    mx_text_format(out, " %8s %8s %8s %8s\n", "mean T", "SD", "2.5%", "97.5%");
    for (int64_t c = 0; c < mx_length(cells); c++) {
        const json_t *cell = mx_item(cells, c);
        add_varying(out, cell, varying);
        for (int test = 0; test < count; test++)
            add_rate(out, cell, "reject", "reject_ci", tests[test]);
        mx_text_format(out, " %8s %8s %8s %8s\n", mx_shown_at(cell, "t.mean", 3).text,
                       mx_shown_at(cell, "t.sd", 3).text,
                       mx_shown_at(cell, "t.quantiles.2", 3).text,
                       mx_shown_at(cell, "t.quantiles.22", 3).text);
    }
}

static void add_effects(mx_text *out, const json_t *cells, const bool *varying) {
    mx_text_add(out, "\nIn-sample effects of the concordant composite\n");
    add_varying(out, NULL, varying);
    mx_text_format(out, " %8s %10s %8s %10s %8s\n", "method", "indirect", "SD", "index", "SD");
    for (int64_t c = 0; c < mx_length(cells); c++)
        for (int method = 0; method <= MX_DM; method++) {
            const mx_choice name = mx_choice_name("method", method);
            const json_t *mean = mx_at(mx_at(mx_item(cells, c), "mean"), name.text),
                         *sd = mx_at(mx_at(mx_item(cells, c), "sd"), name.text);
            if (!mean)
                continue;
            add_varying(out, mx_item(cells, c), varying);
            mx_text_format(out, " %8s %10s %8s %10s %8s\n", name.text,
                           mx_shown_at(mean, "indirect", 3).text,
                           mx_shown_at(sd, "indirect", 2).text, mx_shown_at(mean, "index", 3).text,
                           mx_shown_at(sd, "index", 2).text);
        }
}

void mx_simulation_text(mx_text *out, const json_t *simulation) {
    const json_t *cells = mx_at(simulation, "cells");
    bool varying[MX_COUNT(settings)];
    mx_text_format(out, "%s cell%s on %s, seed %" PRId64, mx_grouped(mx_length(cells)).text,
                   mx_plural(mx_length(cells)), mx_text_at(simulation, "backend"),
                   mx_whole_at(simulation, "seed"));
    for (int64_t k = 0, shown = 0; k < MX_COUNT(settings); k++) {
        varying[k] = mx_varies(cells, settings[k]);
        if (varying[k] || !mx_has(mx_item(cells, 0), settings[k]))
            continue;
        mx_text_format(out, "%s%s ", shown++ % 7 ? ", " : "\n  ", settings[k]);
        add_setting(out, mx_item(cells, 0), settings[k], 0);
    }
    add_rejections(out, simulation, varying);
    add_effects(out, cells, varying);
}

static void add_tidy_row(mx_file *file, const json_t *cell, const char *statistic, const char *of,
                         double value, const json_t *interval) {
    mx_text *out = &file->buffer;
    mx_text_add(out, mx_text_at(cell, settings[0]));
    for (int64_t k = 1; k < MX_COUNT(settings); k++)
        mx_tsv_field(out, cell, settings[k]);
    mx_text_format(out, "\t%s\t%s", statistic, of);
    mx_tsv_number(out, value);
    mx_tsv_field(out, interval, "0");
    mx_tsv_field(out, interval, "1");
    mx_text_add(out, "\n");
    mx_file_pump(file);
}

static void add_tidy_methods(mx_file *file, const json_t *cell) {
    static const char *const rows[][3] = {{"mean_indirect", "mean", "indirect"},
                                          {"sd_indirect", "sd", "indirect"},
                                          {"mean_index", "mean", "index"},
                                          {"sd_index", "sd", "index"},
                                          {"mean_t", "mean", "t"},
                                          {"sd_t", "sd", "t"}};
    for (int method = 0; method <= MX_DM; method++)
        for (int64_t r = 0; r < MX_COUNT(rows); r++) {
            const mx_choice name = mx_choice_name("method", method);
            const json_t *values = mx_at(mx_at(cell, rows[r][1]), name.text);
            if (values)
                add_tidy_row(file, cell, rows[r][0], name.text, mx_real_at(values, rows[r][2]),
                             NULL);
        }
}

maxie_status mx_write_simulation(maxie_result *result, mx_file *file) {
    const json_t *cells = mx_at(result->json, "cells"),
                 *levels = mx_at(result->json, "quantile_levels");
    char level[MX_NUMBER_SIZE];
    for (int64_t k = 0; k < MX_COUNT(settings); k++)
        mx_text_format(&file->buffer, "%s\t", settings[k]);
    mx_text_add(&file->buffer, "statistic\tof\tvalue\tlow\thigh\n");
    for (int64_t c = 0; c < mx_length(cells); c++) {
        const json_t *cell = mx_item(cells, c);
        for (int test = 0; test < 3; test++)
            if (mx_has(mx_at(cell, "reject"), tests[test]))
                add_tidy_row(file, cell, "reject", tests[test],
                             mx_real_at(mx_at(cell, "reject"), tests[test]),
                             mx_at(mx_at(cell, "reject_ci"), tests[test]));
        add_tidy_methods(file, cell);
        for (int64_t q = 0; q < mx_length(levels); q++) {
            mx_print_number(json_number_value(mx_item(levels, q)), level);
            add_tidy_row(file, cell, "quantile_t", level,
                         mx_real_at(mx_item(mx_at(cell, "t.quantiles"), q), ""), NULL);
        }
    }
    return MAXIE_OK;
}

static void add_needed(mx_text *out, const json_t *power, const json_t *cell, const char *test) {
    const json_t *needed = mx_at(mx_at(cell, "needed"), test);
    mx_text_format(out, "    %-7s", test);
    if (mx_has(needed, "n")) {
        mx_text_format(out, "reaches power %g at n = %s\n", mx_real_at(power, "target"),
                       mx_grouped(mx_whole_at(needed, "n")).text);
        return;
    }
    mx_text_format(out, "no n reaches power %g; the most is %.2f, near n = %s",
                   mx_real_at(power, "target"), mx_real_at(needed, "power"),
                   mx_grouped(mx_whole_at(needed, "power_at")).text);
    if (mx_same(test, "cosine") && !mx_has(cell, "detectable"))
        mx_text_format(out,
                       ".\n           As n grows T settles at %.2f, short of the threshold %.2f",
                       mx_real_at(cell, "delta"), mx_real_at(cell, "threshold"));
    mx_text_add(out, "\n");
}

void mx_power_text(mx_text *out, const json_t *power) {
    static const mx_field columns[] = {{"n", "n"},
                                       {"p", "p"},
                                       {"angle", "angle"},
                                       {"R2 exp.", "r2_exposure"},
                                       {"R2 out.", "r2_outcome"},
                                       {"path angle", "path_angle"},
                                       {"delta", "delta"},
                                       {"threshold", "threshold"},
                                       {"dual ceiling", "dual_ceiling"}};
    const json_t *cells = mx_at(power, "cells");
    const bool finite = mx_any_has(cells, "power.cosine");
    bool shown[MX_COUNT(columns)];
    for (int64_t k = 0; k < MX_COUNT(columns); k++)
        if ((shown[k] = mx_any_has(cells, columns[k].path)))
            mx_text_format(out, "%*s", (int)mx_max((int64_t)strlen(columns[k].heading) + 2, 8),
                           columns[k].heading);
    if (finite)
        mx_text_format(out, "  %19s  %19s", "power, cosine", "power, IUT");
    mx_text_add(out, "\n");
    for (int64_t c = 0; c < mx_length(cells); c++) {
        const json_t *cell = mx_item(cells, c);
        for (int64_t k = 0; k < MX_COUNT(columns); k++) {
            const int width = (int)mx_max((int64_t)strlen(columns[k].heading) + 2, 8);
            if (shown[k] && k < 5)
                add_setting(out, cell, columns[k].path, width);
            else if (shown[k])
                mx_text_format(out, "%*.2f", width,
                               mx_has(cell, columns[k].path) ? mx_real_at(cell, columns[k].path)
                                                             : INFINITY);
        }
        for (int test = 0; test < 2 && finite; test++)
            add_rate(out, cell, "power", "power_ci", tests[test]);
        mx_text_add(out, "\n");
        for (int test = 0; test < 2 && mx_has(cell, "needed"); test++)
            add_needed(out, power, cell, tests[test]);
    }
    mx_text_format(
        out,
        "\nAt level %g. As n grows T settles at delta, so the cosine test's power tends to 1 only "
        "if\n|delta| passes the threshold. The dual ceiling is its limit as p grows at this n.\n"
        "Power is from %s exact replicates (seed %" PRId64
        "), and needs n > p + 1; for wider data use\nmaxie simulate.\n",
        mx_real_at(power, "level"), mx_grouped(mx_whole_at(power, "replicates")).text,
        mx_whole_at(power, "seed"));
}
