/* The figures that need no samples. */
#include <stdio.h>

#include "core/vector.h"
#include "report/page.h"

static void draw_box(mx_text *out, int x, int y, const char *label, const char *fill) {
    mx_text_format(out,
                   "<rect x='%d' y='%d' width='148' height='44' rx='8' fill='%s' stroke='" MX_GREY
                   "'/><text x='%d' y='%d' text-anchor='middle' style='font-weight:600'>",
                   x, y, fill, x + 74, y + 26);
    mx_svg_fitted(out, label, 122); /* bold is wider */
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

static void draw_triangle(mx_text *out, mx_view entry, const char *middle) {
    draw_box(out, 2, 168, mx_string(entry, "exposure"), "#f3f4f6");
    draw_box(out, 146, 4, middle, "#eef6fb");
    draw_box(out, 290, 168, mx_string(entry, "outcome"), "#f3f4f6");
    mx_arrow(out, 90, 166, 180, 50, mx_colour(MX_BLUE));
    mx_arrow(out, 260, 50, 350, 166, mx_colour(MX_BLUE));
    mx_arrow(out, 152, 190, 288, 190, MX_GREY);
}

void mx_draw_net(mx_text *out, mx_view entry) {
    static const int heights[2] = {126, 230};
    const mx_view net = mx_part(entry, "net");
    mx_net_scale scales[MX_MOST_NET_SCALES];
    mx_plot plot = mx_figure_open(out, "The net and direct effects", 258);
    mx_net_scales(entry, scales);
    draw_triangle(out, entry, "all mediators");
    for (int row = 0; row < 2; row++) {
        mx_svg_text(out, 220, heights[row], "middle", mx_net_rows[row].heading, MX_FIGURE_WIDTH);
        mx_svg_text(out, 220, heights[row] + 18, "middle",
                    mx_shown_on_scale(net, scales[0], row).text, MX_FIGURE_WIDTH);
    }
    mx_svg_text(out, 220, mx_figure_add_line(&plot), "middle", scales[0].heading.text,
                MX_FIGURE_WIDTH);
    mx_figure_close(out, "In brackets: 95% intervals.");
}

void mx_draw_paths(mx_text *out, mx_view entry, mx_view composite, const char *samples) {
    char title[64];
    (void)snprintf(title, sizeof title, "The paths, %s", samples);
    mx_plot plot = mx_figure_open(out, title, 258);
    draw_triangle(out, entry, "composite");
    draw_effect(out, 76, 68, "α", composite, mx_scaled_key(entry, "alpha").text);
    draw_effect(out, 364, 68, "β", composite, "beta");
    draw_effect(out, 220, 132, "indirect", composite, mx_scaled_key(entry, "indirect").text);
    draw_effect(out, 220, 232, "direct", composite, mx_scaled_key(entry, "direct").text);
    mx_svg_text(out, 220, mx_figure_add_line(&plot), "middle",
                mx_holds(entry, "exposure_sd") ? "α and the effects are per SD of the exposure"
                                               : "α and the effects are per unit of the exposure",
                MX_FIGURE_WIDTH);
    /* These go in the drawing, which is also saved without its caption. */
    const mx_family *family = mx_family_of(entry);
    if (family->likelihood) {
        char scale[64];
        (void)snprintf(scale, sizeof scale, "β and the effects are log %s ratios", family->scale);
        mx_svg_text(out, 220, mx_figure_add_line(&plot), "middle", scale, MX_FIGURE_WIDTH);
    }
    if (mx_has_statistic(composite, "beta_ci"))
        mx_svg_text(out, 220, mx_figure_add_line(&plot), "middle", "In brackets: 95% intervals",
                    MX_FIGURE_WIDTH);
    mx_figure_close(out, "This score's indirect effect is α × β, and is not the effect mediated. "
                         "The composite has an SD of 1 where it was fitted.");
}

/* Rays can lie as close as they like, so the legend names them. */
static void draw_ray(mx_plot *plot, double angle, const char *colour, const char *label) {
    enum { X = 220, Y = 120, RADIUS = 112 };
    mx_arrow(plot->out, X, Y, X + RADIUS * cos(angle), Y - RADIUS * sin(angle), colour);
    mx_plot_key(plot, colour, label);
}

void mx_draw_vectors(mx_text *out, const mx_pair *pair) {
    const double angle = acos(mx_cosine(pair->geometry));
    if (isnan(angle) || pair->group->shape.df < 1)
        return;
    mx_plot plot = mx_figure_open(out, "The two path vectors, and their bisector", 240);
    mx_text_format(
        out,
        "<circle cx='220' cy='120' r='112' fill='none' class='grid'/><path class='dashed' "
        "stroke='" MX_GREY "' d='M254 120A34 34 0 0 0 %.1f %.1f'/>"
        "<text x='208' y='146' text-anchor='end' style='font-size:14px'>φ = %.0f°</text>",
        220 + 34 * cos(angle), 120 - 34 * sin(angle), angle * 180 / M_PI);
    draw_ray(&plot, 0, MX_INK, "exposure path");
    draw_ray(&plot, angle, mx_colour(MX_GREEN), "outcome path");
    if (angle < M_PI)
        draw_ray(&plot, angle / 2, mx_colour(MX_BLUE), "concordant");
    if (angle > 0)
        draw_ray(&plot, (angle - M_PI) / 2, mx_colour(MX_ORANGE), "suppression");
    mx_figure_close(out,
                    "Unpenalised MaxIE bisects the angle, which without mediation is near 90°.");
}

void mx_draw_weights(mx_text *out, mx_view top) {
    const double largest = fabs(mx_number(top, "0.per_sd"));
    int widest = 0;
    if (mx_size(top) == 0)
        return;
    for (int64_t k = 0; k < mx_size(top); k++)
        widest = (int)mx_max(widest, mx_svg_width(mx_string(mx_nth(top, k), "mediator")));
    const mx_plot plot = mx_rows_open(out, "The largest weights", (mx_range){-largest, largest},
                                      "weight per SD of the mediator", mx_size(top), widest);
    const double zero = mx_plot_x(&plot, 0);
    for (int64_t k = 0; k < mx_size(top); k++) {
        const double weight = mx_number(mx_nth(top, k), "per_sd");
        const double end = mx_plot_x(&plot, weight), y = mx_plot_y(&plot, (double)k);
        const bool lowers = weight < 0;
        mx_row_name(&plot, k, mx_string(mx_nth(top, k), "mediator"));
        mx_text_format(
            out, "<rect class='bar' x='%.1f' y='%.1f' width='%.1f' height='16' fill='%s'/>",
            fmin(zero, end), y - 8, fabs(end - zero), mx_colour(lowers ? MX_ORANGE : MX_BLUE));
        mx_svg_text(out, zero + (lowers ? 5 : -5), y + 4, lowers ? "start" : "end",
                    mx_shown(weight, 2).text, 110);
    }
    mx_figure_close(out,
                    "A blue bar, to the right, raises the composite, and an orange one, to the "
                    "left, lowers it, with the other mediators held fixed.");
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
    mx_plot plot = mx_plot_open(out, "The permutation null", x, "T", y, "% of permutations");
    for (int bin = 0; bin < MX_NULL_BINS; bin++) {
        const double left = mx_plot_x(&plot, mx_null_bin_start(bin)),
                     top = mx_plot_y(&plot, 100 * histogram[bin] / total);
        if (histogram[bin] > 0)
            mx_text_format(out,
                           "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='#9ca3af'/>",
                           left, top, 0.92 * (mx_plot_x(&plot, mx_null_bin_start(bin + 1)) - left),
                           mx_plot_y(&plot, 0) - top);
    }
    mx_plot_line(&plot, t, 0, t, y.high, mx_colour(MX_ORANGE), false);
    mx_plot_line(&plot, -t, 0, -t, y.high, mx_colour(MX_ORANGE), true);
    mx_plot_key(&plot, "#9ca3af", "permuted");
    mx_plot_key(&plot, mx_colour(MX_ORANGE),
                t == observed ? "observed" : "observed, off the scale");
    mx_figure_close(out, "The solid orange line is the observed T, and the dashed one its "
                         "negative. The two-sided p-value counts the permutations beyond them.");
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

static void draw_method(mx_plot *plot, const placed_method *one, double radius,
                        const char *colour) {
    mx_text_add(plot->out, "<g opacity='.3'>");
    mx_plot_line(plot, one->intervals[0][0], one->at[1], one->intervals[0][1], one->at[1], colour,
                 false);
    mx_plot_line(plot, one->at[0], one->intervals[1][0], one->at[0], one->intervals[1][1], colour,
                 false);
    mx_text_add(plot->out, "</g>");
    mx_plot_point(plot, one->at[0], one->at[1], radius, colour);
    mx_plot_key(plot, colour, one->name);
}

void mx_draw_methods(mx_text *out, const mx_pair *pair, mx_view entry) {
    const mx_view rivals = mx_part_if_any(entry, "compare");
    const bool held = rivals.node != NULL,
               by_auc = mx_same(mx_family_of(entry)->concordance, "auc") &&
                        mx_any_holds(rivals, "holdout.auc");
    placed_method methods[MX_MOST_METHODS + 2];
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
    /* Each point is smaller than the last, so that methods that agree all show. */
    for (int m = 0; m < count; m++)
        draw_method(&plot, &methods[m], 8.5 - 5.0 * m / count, mx_colour(m));
    (void)snprintf(caption.text, sizeof caption.text,
                   "A mediator must do both, so %s and to the right is better. %s",
                   pair->composites[pair->lead].paths.index < 0 ? "for this negative effect down"
                                                                : "up",
                   held ? "Bars are 95% bootstrap intervals."
                        : "Each is shown with all mediators and no penalty; <code>--compare</code> "
                          "judges them on held-out samples.");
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
            mx_plot_point(&plot, x[l], y[l], 5, mx_colour(MX_ORANGE));
    mx_figure_close(
        out, "The orange point is the penalty that was chosen, from the training samples alone.");
}
