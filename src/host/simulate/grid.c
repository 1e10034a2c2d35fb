/* From the options to the cells. */
#include "core/number.h"
#include "core/stream.h"
#include "simulate/cell.h"

enum { MOST_CELLS = 1000000 };

/* The defaults are the paper's, by design: single, overlap, angle, dense. */
static const struct {
    const char *option, *key;
    double defaults[4], least, most;
} axes[MX_AXES] = {
    {"n", "n", {NAN, NAN, NAN, NAN}, 4, INT32_MAX},
    {"p", "p", {NAN, NAN, NAN, NAN}, 1, INT32_MAX - 8},
    {"rho", "rho", {0.75, 0.75, 0, NAN}, -0.999999, 0.999999},
    {"tau", "tau", {0.25, 0.25, 0, 0}, -1e6, 1e6},
    {"sigma", "sigma", {0.5, 0.5, 0.5, 1}, 1e-6, 1e6},
    {"alpha-signal", "alpha_signal", {0.2, 1, 0.5, 0.5}, -1e6, 1e6},
    {"beta-signal", "beta_signal", {0.2, 1, 0.5, 0.5}, -1e6, 1e6},
    {"overlap", "overlap", {NAN, 0.5, NAN, NAN}, 0, 1},
    {"angle", "angle", {NAN, NAN, 55, 60}, 0, 180},
};

static MX_STATUS add_range(mx_pool *pool, const char *option, const double range[3],
                           mx_axis *axis) {
    const double steps = floor((range[1] - range[0]) / range[2] + 1e-9);
    if (!(steps >= 0 && steps + (double)axis->count < MOST_CELLS))
        return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                       "--%s has a range that is empty, or far too long", option);
    for (int64_t k = 0; k <= (int64_t)steps; k++) {
        /* Rounded, so that 0:1:0.1 holds 0.3 itself, and the same cell as typing it would. */
        const double value =
            k == 0 ? range[0] : round((range[0] + (double)k * range[2]) * 1e9) / 1e9;
        MX_TRY(MX_EXTEND(pool, axis->values, axis->count));
        axis->values[axis->count++] = value;
    }
    return MAXIE_OK;
}

maxie_status mx_parse_axis(mx_pool *pool, const char *option, const char *text, double otherwise,
                           mx_axis *axis) {
    *axis = (mx_axis){NULL, !text};
    if (!text)
        return MX_COPY(pool, axis->values, &otherwise, 1);
    for (const char *at = text, *end = text + strlen(text); at <= end; at++) {
        double range[3] = {NAN, NAN, 1};
        int parts = 0;
        for (; parts == 0 || (parts < 3 && *at == ':'); parts++) {
            at += parts > 0;
            at = mx_scan_number(at + strspn(at, " "), end, '.', &range[parts]);
        }
        if (parts == 1)
            range[1] = range[0];
        if ((*at && *at != ',') || !isfinite(range[0] + range[1] + range[2]))
            return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                           "--%s takes numbers or FROM:TO:STEP, separated by commas, not '%s'",
                           option, text);
        MX_TRY(add_range(pool, option, range, axis));
    }
    return MAXIE_OK;
}

maxie_status mx_check_axis(maxie_context *context, const char *option, mx_axis axis, double least,
                           double most, bool whole) {
    for (const double *value = axis.values; value < axis.values + axis.count; value++)
        if (*value < least || *value > most || (whole && *value > floor(*value)))
            return MX_FAIL(context, MAXIE_ERROR_USAGE, "--%s must be %sfrom %.10g to %.10g, not %g",
                           option, whole ? "a whole number " : "", least, most, *value);
    return MAXIE_OK;
}

void mx_grid_point(const mx_axis *lists, int count, int64_t index, double *point) {
    for (int k = count - 1; k >= 0; index /= lists[k--].count)
        point[k] = lists[k].values[index % lists[k].count];
}

maxie_status mx_check_draws(maxie_context *context, int64_t replicates) {
    if (replicates < 1 || replicates > INT32_MAX)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--replicates must be from 1 to 2,147,483,647");
    const double level = context->settings.level;
    return level > 0 && level < 1
               ? MAXIE_OK
               : MX_FAIL(context, MAXIE_ERROR_USAGE, "--level must lie strictly between 0 and 1");
}

static MX_STATUS read_axis(mx_pool *pool, int which, double fixed, mx_axis *axis) {
    maxie_context *context = pool->context;
    const int design = context->settings.design;
    const char *text = context->settings.axes[which], *option = axes[which].option;
    const bool real = fixed > 0;
    if (real && which <= MX_RHO) {
        if (text)
            return MX_FAIL(context, MAXIE_ERROR_USAGE,
                           "--%s does not go with --mediators-from: the file decides it", option);
        return mx_parse_axis(pool, option, NULL, which == MX_RHO ? NAN : fixed, axis);
    }
    if (which <= MX_P && !text)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "a simulation needs --%s, or --mediators-from",
                       option);
    if (which > MX_P && text && isnan(axes[which].defaults[design]))
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "--%s does not apply to the design '%s'", option,
                       mx_choice_name("design", design).text);
    MX_TRY(mx_parse_axis(pool, option, text, axes[which].defaults[design], axis));
    return mx_check_axis(context, option, *axis, axes[which].least, axes[which].most,
                         which <= MX_P);
}

/* The key follows from the seed and the settings, not from the cell's place in the grid. */
static MX_STATUS finish_cell(maxie_context *context, mx_cell_plan *cell) {
    const mx_settings *settings = &context->settings;
    cell->design = settings->design;
    cell->errors = settings->errors;
    cell->prevalence = settings->binary ? settings->prevalence : NAN;
    cell->n = (int64_t)cell->at[MX_N];
    cell->p = (int64_t)cell->at[MX_P];
    cell->sigma_a = cell->sigma_y = cell->at[MX_SIGMA];
    cell->key =
        mx_derive_key(mx_derive_key((uint64_t)settings->seed, 4 * cell->errors + cell->design),
                      settings->binary ? cell->prevalence : 0);
    for (int which = 0; which < MX_AXES; which++)
        cell->key = mx_derive_key(cell->key, isnan(cell->at[which]) ? 0 : cell->at[which]);
    if (cell->p < 2 && cell->design != MX_DESIGN_SINGLE)
        return MX_FAIL(context, MAXIE_ERROR_USAGE, "the design '%s' needs at least two mediators",
                       mx_choice_name("design", cell->design).text);
    return MAXIE_OK;
}

maxie_status mx_expand_grid(mx_pool *pool, int64_t n, int64_t p, mx_cell_plan **cells,
                            int64_t *count) {
    mx_axis lists[MX_AXES];
    *count = 1;
    for (int which = 0; which < MX_AXES; which++) {
        MX_TRY(read_axis(pool, which, (double)(which == MX_P ? p : n), &lists[which]));
        if ((*count *= lists[which].count) > MOST_CELLS)
            return MX_FAIL(pool->context, MAXIE_ERROR_USAGE,
                           "the lists multiply into more than a million cells");
    }
    MX_TRY(MX_NEW(pool, *cells, *count));
    for (int64_t c = 0; c < *count; c++) {
        mx_grid_point(lists, MX_AXES, c, (*cells)[c].at);
        MX_TRY(finish_cell(pool->context, &(*cells)[c]));
    }
    return MAXIE_OK;
}

void mx_describe_cell(mx_json into, const mx_cell_plan *cell) {
    mx_json_text(into, "design", mx_choice_name("design", cell->design).text);
    mx_json_whole(into, "n", cell->n);
    mx_json_whole(into, "p", cell->p);
    for (int which = MX_RHO; which < MX_AXES; which++)
        mx_json_real(into, axes[which].key, cell->at[which]);
    mx_json_text(into, "errors", mx_choice_name("errors", cell->errors).text);
    mx_json_real(into, "prevalence", cell->prevalence);
}
