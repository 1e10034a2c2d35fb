/* The figures of samples: the held-out ones if there are any, else those that were fitted. */
#include <stdio.h>

#include "core/tails.h"
#include "core/vector.h"
#include "report/page.h"

enum { MOST_POINTS = 1200, QUINTILES = 5 };

typedef struct {
    const mx_pair *pair;
    mx_cohort cohort;
    double *exposure, *outcome, *composite;
    bool held_out, binary;
    double jitter; /* how far to spread the points of an exposure with two values */
    double cut;    /* outcomes above it form the upper group */
} samples;

static MX_STATUS gather(mx_pool *scratch, const maxie_result *result, int64_t k,
                        maxie_composite which, samples *shown) {
    const int64_t total = result->data->source.x.rows;
    const mx_pair *pair = &result->pairs[k];
    mx_variable scores = {0};
    double *sorted = NULL;
    *shown = (samples){.pair = pair, .held_out = pair->applied[which].scores != NULL};
    MX_TRY(MX_NEW(scratch, scores.values, total));
    MX_TRY(MX_NEW(scratch, shown->cohort.sample_fates, total));
    MX_TRY(maxie_result_vector(scratch->context, result, MAXIE_SCORES, k, which, scores.values));
    const mx_fate wanted = shown->held_out ? MX_HELD_OUT : MX_USED;
    for (int64_t i = 0; i < total; i++)
        shown->cohort.sample_fates[i] =
            pair->group->cohort.sample_fates[i] == wanted ? MX_USED : MX_NOT_SELECTED;
    MX_TRY(mx_cohort_start((mx_cohort_builder){scratch, NULL, result->data}, &shown->cohort));
    const int64_t n = shown->cohort.design.n;
    MX_TRY(MX_NEW(scratch, shown->exposure, 3 * n));
    shown->outcome = shown->exposure + n;
    shown->composite = shown->outcome + n;
    mx_gather(&shown->cohort.design, pair->exposure, shown->exposure);
    mx_gather(&shown->cohort.design, pair->outcome, shown->outcome);
    mx_gather(&shown->cohort.design, &scores, shown->composite);
    MX_TRY(MX_COPY(scratch, sorted, shown->outcome, n));
    mx_sort(sorted, n);
    shown->binary = mx_is_binary(sorted, n);
    shown->cut = shown->binary ? sorted[0] : mx_quantile(sorted, n, 0.5);
    if (pair->refitted)
        shown->cut = 0;
    return MAXIE_OK;
}

static const char *group_name(const samples *shown, bool upper) {
    const mx_variable *outcome = shown->pair->outcome;
    if (outcome->one && upper)
        return outcome->one;
    if (outcome->one)
        return outcome->zero ? outcome->zero : "other";
    if (shown->pair->refitted)
        return upper ? "event" : "no event";
    if (shown->binary)
        return upper ? "the higher outcome" : "the lower outcome";
    return upper ? "outcome above median" : "outcome below median";
}

/* From -1 to 1. Multiples of the golden ratio fill that range evenly, with no random draw. */
static double offset_of(int64_t sample) {
    return 2 * fmod(0.6180339887498949 * (double)sample, 1) - 1;
}

/* Each group gets its share of the points, so that rare cases are all seen; the line uses all. */
static void draw_group(mx_plot *plot, const samples *shown, bool upper) {
    const int64_t n = shown->cohort.design.n;
    const char *colour = mx_colour(upper ? MX_ORANGE : MX_BLUE);
    double count = 0, sums[4] = {0};
    mx_range x = MX_NO_RANGE;
    for (int64_t i = 0; i < n; i++)
        count += (shown->outcome[i] > shown->cut) == upper;
    mx_text_add(plot->out, "<g opacity='.45'>");
    for (int64_t i = 0, seen = 0, every = mx_ceil_div((int64_t)count + 1, MOST_POINTS / 2); i < n;
         i++) {
        if ((shown->outcome[i] > shown->cut) != upper)
            continue;
        const double a = shown->exposure[i] - shown->exposure[0], m = shown->composite[i];
        mx_axpy(1 / count, (const double[]){a, m, a * a, a * m}, sums, 4);
        mx_widen(&x, a);
        if (seen++ % every == 0)
            mx_plot_point(plot, shown->exposure[i] + shown->jitter * offset_of(i), m,
                          n > 500 ? 2 : 3, colour);
    }
    mx_text_add(plot->out, "</g>");
    const double slope = (sums[3] - sums[0] * sums[1]) / (sums[2] - sums[0] * sums[0]);
    mx_plot_line(plot, shown->exposure[0] + x.low, sums[1] + slope * (x.low - sums[0]),
                 shown->exposure[0] + x.high, sums[1] + slope * (x.high - sums[0]), colour, false);
    mx_plot_key(plot, colour, group_name(shown, upper));
}

static void draw_scatter(mx_text *out, samples *shown) {
    mx_range x = MX_NO_RANGE, y = MX_NO_RANGE;
    for (int64_t i = 0; i < shown->cohort.design.n; i++) {
        mx_widen(&x, shown->exposure[i]);
        mx_widen(&y, shown->composite[i]);
    }
    if (mx_is_binary(shown->exposure, shown->cohort.design.n))
        shown->jitter = 0.05 * (x.high - x.low);
    mx_plot plot = mx_plot_open(out,
                                shown->held_out ? "Composite and exposure, held out"
                                                : "Composite and exposure, in sample",
                                x, shown->pair->exposure->name, y, "composite");
    if (shown->binary || !shown->pair->timing.time)
        draw_group(&plot, shown, false);
    draw_group(&plot, shown, true);
    mx_phrase caption;
    (void)snprintf(caption.text, sizeof caption.text,
                   "Lines are fitted within each group. A slope suggests the first path, and a gap "
                   "the second.%s%s",
                   shown->cohort.design.n > MOST_POINTS / 2
                       ? " The lines use every sample; at most 600 of each group are drawn."
                       : "",
                   shown->jitter > 0 ? " Points are spread sideways, so that they can be seen."
                                     : "");
    mx_figure_close(out, caption.text);
}

/* The mean, and then its 95% interval. */
static void summarise(const samples *shown, const mx_ranked *members, int64_t count,
                      double summary[3]) {
    double sum = 0, squares = 0;
    for (int64_t i = 0; i < count; i++)
        sum += shown->binary ? shown->outcome[members[i].index] > shown->cut
                             : shown->outcome[members[i].index];
    summary[0] = sum / (double)count;
    for (int64_t i = 0; i < count; i++)
        squares += pow(shown->outcome[members[i].index] - summary[0], 2);
    const double half =
        mx_t_critical(0.05, (double)count - 1) * sqrt(squares / (double)(count * (count - 1)));
    summary[1] = summary[0] - half;
    summary[2] = summary[0] + half;
    if (shown->binary)
        mx_wilson(sum, (double)count, summary + 1);
    mx_scale(shown->binary ? 100 : 1, summary, 3);
}

static MX_STATUS draw_quintiles(mx_text *out, mx_pool *scratch, const samples *shown) {
    const mx_design *design = &shown->cohort.design;
    const int64_t n = design->n;
    double summaries[QUINTILES][3];
    mx_ranked *order = NULL;
    mx_range y = shown->binary ? (mx_range){0, 0} : MX_NO_RANGE;
    char label[1024];
    if (n < 2 * (int64_t)QUINTILES)
        return MAXIE_OK;
    MX_TRY(MX_NEW(scratch, order, n));
    mx_design_adjust(design, mx_doubles(shown->exposure, n, 1));
    mx_design_adjust(design, mx_doubles(shown->composite, n, 1));
    const double alpha =
        mx_dot(shown->exposure, shown->composite, n) / mx_dot(shown->exposure, shown->exposure, n);
    for (int64_t i = 0; i < n; i++)
        order[i] = (mx_ranked){
            shown->composite[i] - (isfinite(alpha) ? alpha : 0) * shown->exposure[i], i};
    mx_sort_ranked(order, n);
    for (int q = 0; q < QUINTILES; q++) {
        summarise(shown, order + mx_share(n, q, QUINTILES),
                  mx_share(n, q + 1, QUINTILES) - mx_share(n, q, QUINTILES), summaries[q]);
        for (int k = 0; k < 3; k++)
            mx_widen(&y, summaries[q][k]);
    }
    (void)snprintf(label, sizeof label, shown->binary ? "%% %s" : "mean %s",
                   shown->binary ? group_name(shown, true) : shown->pair->outcome->name);
    const mx_plot plot = mx_plot_open(
        out, shown->held_out ? "Outcome by quintile, held out" : "Outcome by quintile, in sample",
        (mx_range){0.7, 5.3}, "quintile of the adjusted composite", y, label);
    for (int q = 0; q < QUINTILES; q++) {
        mx_plot_line(&plot, q + 1, summaries[q][1], q + 1, summaries[q][2], mx_colour(MX_BLUE),
                     false);
        mx_plot_point(&plot, q + 1, summaries[q][0], 5.5, mx_colour(MX_BLUE));
    }
    mx_figure_close(out, shown->binary ? "The composite is adjusted for the exposure and "
                                         "covariates. Bars are 95% Wilson intervals."
                                       : "The composite is adjusted for the exposure and "
                                         "covariates. Bars are 95% intervals for the mean.");
    return MAXIE_OK;
}

maxie_status mx_draw_samples(mx_text *out, const maxie_result *result, int64_t pair,
                             maxie_composite which) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    samples shown;
    MX_CHECK(gather(&scratch, result, pair, which, &shown));
    draw_scatter(out, &shown);
    if (shown.pair->timing.time) {
        mx_response response;
        MX_CHECK(mx_gather_response(&scratch, result->data, &shown.cohort.design,
                                    shown.pair->outcome, &response));
        MX_CHECK(mx_draw_survival(out, &scratch, &response, shown.composite,
                                  shown.pair->timing.time->name, shown.held_out));
    } else {
        MX_CHECK(draw_quintiles(out, &scratch, &shown));
    }
out:
    mx_pool_free(&scratch);
    return status;
}
