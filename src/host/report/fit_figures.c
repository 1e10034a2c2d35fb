/* The figures that need no samples. */
#include "core/vector.h"
#include "report/page.h"

static void draw_box(mx_text *out, int x, int y, const char *label, const char *fill) {
    mx_text_format(
        out,
        "<rect x='%d' y='%d' width='128' height='44' rx='8' fill='%s' stroke='" MX_GREY
        "'/><text x='%d' y='%d' text-anchor='middle' style='font-size:14px;font-weight:600'>",
        x, y, fill, x + 64, y + 27);
    mx_html_short(out, label, 13);
    mx_text_add(out, "</text>");
}

static void draw_effect(mx_text *out, int x, int y, const char *name, const json_t *composite,
                        const char *key) {
    mx_text_format(out,
                   "<text x='%d' y='%d' text-anchor='middle' style='font-size:14px'>%s = "
                   "%s</text><text x='%d' y='%d' text-anchor='middle'>%s</text>",
                   x, y, name, mx_shown_at(composite, key, 3).text, x, y + 16,
                   mx_shown_interval(composite, key).text);
}

void mx_draw_paths(mx_text *out, const json_t *entry, const json_t *composite, bool held_out) {
    mx_figure_open(out, held_out ? "The paths, held out" : "The paths, in sample", 260);
    draw_box(out, 2, 176, mx_text_at(entry, "exposure"), "#f3f4f6");
    draw_box(out, 156, 12, "composite", "#eef6fb");
    draw_box(out, 310, 176, mx_text_at(entry, "outcome"), "#f3f4f6");
    mx_arrow(out, 76, 174, 172, 58, mx_colour(MX_BLUE));
    mx_arrow(out, 268, 58, 364, 174, mx_colour(MX_BLUE));
    mx_arrow(out, 132, 198, 308, 198, MX_GREY);
    draw_effect(out, 60, 96, "&alpha;", composite, "alpha");
    draw_effect(out, 380, 96, "&beta;", composite, "beta");
    draw_effect(out, 220, 130, "indirect", composite, "indirect");
    draw_effect(out, 220, 222, "direct", composite, "direct");
    mx_figure_close(out, "The indirect effect is &alpha; &times; &beta;. The composite has an SD "
                         "of 1 where it was fitted.");
}

static void draw_ray(mx_text *out, double angle, const char *colour, const char *label) {
    enum { X = 220, Y = 134, RADIUS = 112 };
    const double c = cos(angle), s = sin(angle);
    mx_arrow(out, X, Y, X + RADIUS * c, Y - RADIUS * s, colour);
    mx_text_format(out, "<text x='%.0f' y='%.0f' text-anchor='%s' style='fill:%s'>%s</text>",
                   X + (RADIUS + 8) * c, Y + 4 - (RADIUS + 10) * s,
                   c > 0.15    ? "start"
                   : c < -0.15 ? "end"
                               : "middle",
                   colour, label);
}

void mx_draw_vectors(mx_text *out, const mx_pair *pair) {
    const double angle = acos(pair->tests.cos);
    if (isnan(angle) || pair->tests.df < 1)
        return;
    mx_figure_open(out, "The two path vectors, and their bisector", 260);
    mx_text_format(
        out,
        "<circle cx='220' cy='134' r='112' fill='none' class='grid'/><path class='dashed' "
        "stroke='" MX_GREY "' d='M254 134A34 34 0 0 0 %.1f %.1f'/>"
        "<text x='208' y='160' text-anchor='end' style='font-size:14px'>&phi; = %.0f&deg;</text>",
        220 + 34 * cos(angle), 134 - 34 * sin(angle), angle * 180 / M_PI);
    draw_ray(out, 0, "#1f2937", "exposure path");
    draw_ray(out, angle, "#1f2937", "outcome path");
    if (angle > 0.25)
        draw_ray(out, angle / 2, mx_colour(MX_BLUE), "concordant");
    if (angle < M_PI - 0.25)
        draw_ray(out, (angle - M_PI) / 2, mx_colour(MX_RED), "suppression");
    mx_figure_close(out,
                    "Unpenalised MaxIE bisects the angle. Without mediation it is near 90&deg;; "
                    "the cosine test asks whether it is further off than chance allows.");
}

void mx_draw_weights(mx_text *out, const json_t *top) {
    enum { ROW = 29, NAMES = 196, BARS = 200 };
    const double largest = fabs(mx_real_at(top, "0.per_sd"));
    if (mx_length(top) == 0)
        return;
    mx_figure_open(out, "The largest weights, per SD", (int)(ROW * mx_length(top) + 12));
    for (int64_t k = 0; k < mx_length(top); k++) {
        const double weight = mx_real_at(mx_item(top, k), "per_sd"),
                     width = BARS * fabs(weight) / largest;
        const int y = (int)(ROW * k + 10);
        mx_text_format(out,
                       "<rect x='%d' y='%d' width='%.1f' height='18' rx='2' fill='%s'/><text "
                       "x='%.0f' y='%d'>%+.2g</text><text x='%d' y='%d' text-anchor='end'>",
                       NAMES, y, width, mx_colour(weight < 0 ? MX_RED : MX_BLUE), NAMES + width + 5,
                       y + 13, weight, NAMES - 6, y + 13);
        mx_html_short(out, mx_text_at(mx_item(top, k), "mediator"), 26);
        mx_text_add(out, "</text>");
    }
    mx_figure_close(
        out, "Blue raises the composite and red lowers it, with the other mediators held fixed.");
}

void mx_draw_null(mx_text *out, const mx_pair *pair, const double *histogram) {
    const double total = mx_sum(histogram, MX_NULL_BINS), t = fmax(fmin(pair->tests.t, 40), -40);
    mx_range x = {-fabs(t), fabs(t)}, y = {0, 0};
    for (int bin = 0; bin < MX_NULL_BINS; bin++) {
        if (histogram[bin] > 0)
            mx_widen(&x, mx_null_bin_start(bin + (bin >= MX_NULL_BINS / 2)));
        mx_widen(&y, 100 * histogram[bin] / total);
    }
    const mx_plot plot = mx_plot_open(out, "The permutation null", x, "T", y, "% of permutations");
    for (int bin = 0; bin < MX_NULL_BINS; bin++) {
        const double left = mx_plot_x(&plot, mx_null_bin_start(bin)),
                     top = mx_plot_y(&plot, 100 * histogram[bin] / total);
        if (histogram[bin] > 0)
            mx_text_format(out,
                           "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='#9ca3af'/>",
                           left, top, 0.92 * (mx_plot_x(&plot, mx_null_bin_start(bin + 1)) - left),
                           mx_plot_y(&plot, 0) - top);
    }
    mx_plot_line(&plot, t, 0, t, y.high, mx_colour(MX_RED), false);
    mx_plot_line(&plot, -t, 0, -t, y.high, mx_colour(MX_RED), true);
    mx_plot_label(&plot, t, y.high, t == pair->tests.t ? "observed" : "observed, off the scale");
    mx_figure_close(out,
                    "The two-sided p-value is the share of permutations beyond the red lines.");
}

typedef struct {
    mx_choice name;
    double at[2], intervals[2][2];
} placed_method;

static placed_method place_rival(const json_t *rival, const char *prediction,
                                 const char *interval) {
    const json_t *held = mx_at(rival, "holdout"),
                 *intervals[2] = {mx_at(held, "r_ma_ci"), mx_at(held, interval)};
    placed_method placed = {.at = {mx_real_at(held, "r_ma"), mx_real_at(held, prediction)}};
    strncpy(placed.name.text, mx_text_at(rival, "method"), sizeof placed.name.text - 1);
    for (int k = 0; k < 4; k++)
        placed.intervals[k / 2][k % 2] = mx_real_at(intervals[k / 2], k % 2 ? "1" : "0");
    return placed;
}

/* Without --compare, the closed-form methods still follow from the geometry, in sample. */
static placed_method place_closed_form(const mx_pair *pair, int method) {
    const mx_products products =
        mx_products_of(pair->geometry, mx_direction_of(pair->geometry, method, MAXIE_CONCORDANT));
    const mx_paths paths = mx_paths_of(pair->geometry.totals, products, products.ma < 0 ? -1 : 1);
    return (placed_method){
        mx_choice_name("method", method), {paths.r_ma, paths.r_my}, {{NAN, NAN}, {NAN, NAN}}};
}

void mx_draw_methods(mx_text *out, const mx_pair *pair, const json_t *entry) {
    const json_t *rivals = mx_at(entry, "compare");
    const bool by_auc = mx_any_has(rivals, "holdout.auc");
    const int64_t count = rivals                                          ? mx_length(rivals)
                          : pair->group->shape.dual || pair->tests.df < 1 ? 0
                                                                          : MX_DM;
    placed_method methods[MX_METHODS + 1];
    mx_range ranges[2] = {MX_NO_RANGE, MX_NO_RANGE};
    if (count == 0)
        return;
    for (int m = 0; m < count; m++) {
        methods[m] = rivals ? place_rival(mx_item(rivals, m), by_auc ? "auc" : "r_my",
                                          by_auc ? "auc_ci" : "r_my_ci")
                            : place_closed_form(pair, m);
        for (int k = 0; k < 6; k++)
            mx_widen(&ranges[k / 3],
                     k % 3 < 2 ? methods[m].intervals[k / 3][k % 3] : methods[m].at[k / 3]);
    }
    mx_plot plot =
        mx_plot_open(out, rivals ? "The methods, held out" : "The methods, in sample", ranges[0],
                     "tracks the exposure: r(composite, exposure)", ranges[1],
                     by_auc ? "predicts the outcome: AUC" : "predicts the outcome: adjusted r");
    for (int m = 0; m < count; m++) {
        const placed_method *one = &methods[m];
        mx_text_add(out, "<g opacity='.3'>");
        mx_plot_line(&plot, one->intervals[0][0], one->at[1], one->intervals[0][1], one->at[1],
                     mx_colour(m), false);
        mx_plot_line(&plot, one->at[0], one->intervals[1][0], one->at[0], one->intervals[1][1],
                     mx_colour(m), false);
        mx_text_add(out, "</g>");
        mx_plot_point(&plot, one->at[0], one->at[1], 6, mx_colour(m));
        mx_plot_key(&plot, mx_colour(m), one->name.text);
    }
    mx_figure_close(out, rivals
                             ? "A mediator must do both, so up and to the right is better. Bars "
                               "are 95% bootstrap intervals."
                             : "A mediator must do both, so up and to the right is better. "
                               "<code>--compare</code> judges every method on held-out samples.");
}

void mx_draw_ridge_path(mx_text *out, const mx_penalty *penalty) {
    mx_range index = MX_NO_RANGE;
    for (int l = 0; l < MX_RIDGE_PATH; l++)
        mx_widen(&index, penalty->index[l]);
    const mx_plot plot =
        mx_plot_open(out, "Choosing the ridge",
                     (mx_range){log10(penalty->tried[0]), log10(penalty->tried[MX_RIDGE_PATH - 1])},
                     "log10 lambda", index, "cross-validated index");
    for (int l = 1; l < MX_RIDGE_PATH; l++)
        mx_plot_line(&plot, log10(penalty->tried[l - 1]), penalty->index[l - 1],
                     log10(penalty->tried[l]), penalty->index[l], mx_colour(MX_BLUE), false);
    mx_plot_point(&plot, log10(penalty->lambda), index.high, 5, mx_colour(MX_RED));
    mx_figure_close(
        out, "The red point is the penalty that was chosen, from the training samples alone.");
}
