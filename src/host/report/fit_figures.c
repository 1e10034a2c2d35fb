/* The figures that need no samples. */
#include <stdio.h>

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

static void draw_effect(mx_text *out, int x, int y, const char *name, mx_view composite,
                        const char *key) {
    mx_text_format(out,
                   "<text x='%d' y='%d' text-anchor='middle' style='font-size:14px'>%s = "
                   "%s</text><text x='%d' y='%d' text-anchor='middle'>%s</text>",
                   x, y, name, mx_shown_at(composite, key, 3).text, x, y + 16,
                   mx_shown_interval(composite, key).text);
}

void mx_draw_paths(mx_text *out, mx_view entry, mx_view composite, bool held_out) {
    mx_figure_open(out, held_out ? "The paths, held out" : "The paths, in sample", 260);
    draw_box(out, 2, 176, mx_string(entry, "exposure"), "#f3f4f6");
    draw_box(out, 156, 12, "composite", "#eef6fb");
    draw_box(out, 310, 176, mx_string(entry, "outcome"), "#f3f4f6");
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

static const char *anchor_for(double cosine) {
    if (fabs(cosine) <= 0.15)
        return "middle";
    return cosine > 0 ? "start" : "end";
}

static void draw_ray(mx_text *out, double angle, const char *colour, const char *label) {
    enum { X = 220, Y = 134, RADIUS = 112 };
    const double c = cos(angle), s = sin(angle);
    mx_arrow(out, X, Y, X + RADIUS * c, Y - RADIUS * s, colour);
    mx_text_format(out, "<text x='%.0f' y='%.0f' text-anchor='%s' style='fill:%s'>%s</text>",
                   X + (RADIUS + 8) * c, Y + 4 - (RADIUS + 10) * s, anchor_for(c), colour, label);
}

void mx_draw_vectors(mx_text *out, const mx_pair *pair) {
    const double angle = acos(mx_cosine(pair->geometry));
    if (isnan(angle) || pair->group->shape.df < 1)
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
    mx_figure_close(
        out, "Unpenalised MaxIE bisects the angle, which without mediation is near 90&deg;.");
}

void mx_draw_weights(mx_text *out, mx_view top) {
    enum { ROW = 29, NAMES = 196, BARS = 200 };
    const double largest = fabs(mx_number(top, "0.per_sd"));
    if (mx_size(top) == 0)
        return;
    mx_figure_open(out, "The largest weights, per SD", (int)(ROW * mx_size(top) + 12));
    for (int64_t k = 0; k < mx_size(top); k++) {
        const double weight = mx_number(mx_nth(top, k), "per_sd"),
                     width = BARS * fabs(weight) / largest;
        const int y = (int)(ROW * k + 10);
        mx_text_format(out,
                       "<rect x='%d' y='%d' width='%.1f' height='18' rx='2' fill='%s'/><text "
                       "x='%.0f' y='%d'>%+.2g</text><text x='%d' y='%d' text-anchor='end'>",
                       NAMES, y, width, mx_colour(weight < 0 ? MX_RED : MX_BLUE), NAMES + width + 5,
                       y + 13, weight, NAMES - 6, y + 13);
        mx_html_short(out, mx_string(mx_nth(top, k), "mediator"), 26);
        mx_text_add(out, "</text>");
    }
    mx_figure_close(
        out, "Blue raises the composite and red lowers it, with the other mediators held fixed.");
}

void mx_draw_null(mx_text *out, const mx_pair *pair, const double *histogram) {
    const double observed = mx_t_statistic(pair->geometry, pair->group->shape.df);
    const double total = mx_sum(histogram, MX_NULL_BINS), t = fmax(fmin(observed, 40), -40);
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
    mx_plot_label(&plot, t, y.high, t == observed ? "observed" : "observed, off the scale");
    mx_figure_close(out,
                    "The two-sided p-value is the share of permutations beyond the red lines.");
}

typedef struct {
    const char *name;
    double at[2], intervals[2][2]; /* across, and up */
} placed_method;

static placed_method place_rival(mx_view rival, bool by_auc) {
    const mx_view held = mx_part(rival, "holdout");
    const mx_view across = mx_part(held, "r_ma_ci"),
                  up = mx_part(held, by_auc ? "auc_ci" : "r_my_ci");
    return (placed_method){mx_string(rival, "method"),
                           {mx_number(held, "r_ma"), mx_number(held, by_auc ? "auc" : "r_my")},
                           {{mx_number(across, "0"), mx_number(across, "1")},
                            {mx_number(up, "0"), mx_number(up, "1")}}};
}

static placed_method place_closed_form(const mx_pair *pair, const mx_method *method) {
    mx_direction direction = method->closed_form->direction(pair->geometry, pair->lead);
    if (isnan(direction.along)) /* the method has just the one composite */
        direction = method->closed_form->direction(pair->geometry, MAXIE_CONCORDANT);
    const mx_products products = mx_products_of(pair->geometry, direction);
    const mx_paths paths = mx_paths_of(pair->geometry.totals, products, copysign(1, products.ma));
    return (placed_method){method->name, {paths.r_ma, paths.r_my}, {{NAN, NAN}, {NAN, NAN}}};
}

/* Without --compare, the closed forms still follow from the geometry, in sample. */
static int place_methods(const mx_pair *pair, mx_view rivals, bool by_auc, placed_method *placed) {
    int count = 0;
    for (; count < mx_size(rivals); count++)
        placed[count] = place_rival(mx_nth(rivals, count), by_auc);
    if (count > 0 || pair->group->shape.dual || pair->group->shape.df < 1)
        return count;
    for (int m = 0; m < mx_method_count; m++)
        if (mx_methods[m].closed_form && !(mx_methods[m].needs_linear && pair->refitted))
            placed[count++] = place_closed_form(pair, &mx_methods[m]);
    return count;
}

static void draw_method(mx_plot *plot, const placed_method *one, const char *colour) {
    mx_text_add(plot->out, "<g opacity='.3'>");
    mx_plot_line(plot, one->intervals[0][0], one->at[1], one->intervals[0][1], one->at[1], colour,
                 false);
    mx_plot_line(plot, one->at[0], one->intervals[1][0], one->at[0], one->intervals[1][1], colour,
                 false);
    mx_text_add(plot->out, "</g>");
    mx_plot_point(plot, one->at[0], one->at[1], 6, colour);
    mx_plot_key(plot, colour, one->name);
}

void mx_draw_methods(mx_text *out, const mx_pair *pair, mx_view entry) {
    const mx_view rivals = mx_part_if_any(entry, "compare");
    const bool held = rivals.node != NULL,
               by_auc = !mx_family_of(entry)->has_times && mx_any_holds(rivals, "holdout.auc");
    placed_method methods[MX_MOST_METHODS + 1];
    mx_range ranges[2] = {MX_NO_RANGE, MX_NO_RANGE};
    mx_phrase caption;
    const int count = place_methods(pair, rivals, by_auc, methods);
    if (count == 0)
        return;
    for (int m = 0; m < count; m++)
        for (int axis = 0; axis < 2; axis++) {
            mx_widen(&ranges[axis], methods[m].at[axis]);
            mx_widen(&ranges[axis], methods[m].intervals[axis][0]);
            mx_widen(&ranges[axis], methods[m].intervals[axis][1]);
        }
    mx_plot plot =
        mx_plot_open(out, held ? "The methods, held out" : "The methods, in sample", ranges[0],
                     "tracks the exposure: r(composite, exposure)", ranges[1],
                     by_auc ? "predicts the outcome: AUC" : "predicts the outcome: adjusted r");
    for (int m = 0; m < count; m++)
        draw_method(&plot, &methods[m], mx_colour(m));
    (void)snprintf(caption.text, sizeof caption.text,
                   "A mediator must do both, so %s and to the right is better. %s",
                   pair->composites[pair->lead].paths.index < 0 ? "for this negative effect down"
                                                                : "up",
                   held ? "Bars are 95% bootstrap intervals."
                        : "<code>--compare</code> judges every method on held-out samples.");
    mx_figure_close(out, caption.text);
}

void mx_draw_ridge_path(mx_text *out, mx_view entry) {
    const mx_view lambdas = mx_part(entry, "cv.lambda"), indices = mx_part(entry, "cv.index");
    double x[MX_RIDGE_PATH], y[MX_RIDGE_PATH];
    mx_range range = MX_NO_RANGE;
    for (int l = 0; l < MX_RIDGE_PATH; l++) {
        x[l] = log10(mx_number(mx_nth(lambdas, l), ""));
        y[l] = mx_number(mx_nth(indices, l), "");
        mx_widen(&range, y[l]);
    }
    const mx_plot plot =
        mx_plot_open(out, "Choosing the ridge", (mx_range){x[0], x[MX_RIDGE_PATH - 1]},
                     "log10 lambda", range, "cross-validated index");
    for (int l = 1; l < MX_RIDGE_PATH; l++)
        mx_plot_line(&plot, x[l - 1], y[l - 1], x[l], y[l], mx_colour(MX_BLUE), false);
    for (int l = 0; l < MX_RIDGE_PATH; l++)
        if (x[l] == log10(mx_number(entry, "lambda")))
            mx_plot_point(&plot, x[l], y[l], 5, mx_colour(MX_RED));
    mx_figure_close(
        out, "The red point is the penalty that was chosen, from the training samples alone.");
}
