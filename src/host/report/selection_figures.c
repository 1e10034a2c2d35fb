#include "core/tails.h"
#include "report/selection.h"

/* Mediators that fall in one small cell are drawn once, which bounds the file's size. */
enum { CELL = 3, CELLS_ACROSS = MX_FIGURE_WIDTH / CELL + 1 };
enum { MOST_LABELS = 12, LABEL_ROOM = 170, LABEL_HEIGHT = 13, GAP = 6 };

/* The normal deviate that has this two-sided p-value, and the effect's sign. */
static double z_of(double log_p, double effect) {
    const double size =
        log_p > -600 ? -mx_normal_quantile(exp(log_p) / 2) : sqrt(-2 * log_p - log(-M_PI * log_p));
    return copysign(size, effect);
}

/* A path that is certain has no finite z, so it is drawn at the edge. */
static void keep_within(mx_range range, double *values, int64_t count) {
    for (int64_t j = 0; j < count; j++)
        if (isinf(values[j]))
            values[j] = values[j] > 0 ? range.high : range.low;
}

typedef struct {
    mx_plot plot;
    const double *x, *y;
    uint8_t *drawn; /* for each cell, the last layer that has a dot there */
} scatter;

static void open_layer(const scatter *dots, const char *colour, double width) {
    mx_text_format(dots->plot.out,
                   "<path fill='none' stroke='%s' stroke-width='%g' stroke-linecap='round' d='M0 0",
                   colour, width);
}

static void add_dot(const scatter *dots, int64_t j, uint8_t layer) {
    if (isnan(dots->x[j] + dots->y[j]))
        return;
    const int x = (int)lround(mx_plot_x(&dots->plot, dots->x[j])),
              y = (int)lround(mx_plot_y(&dots->plot, dots->y[j]));
    uint8_t *cell = &dots->drawn[y / CELL * CELLS_ACROSS + x / CELL];
    if (*cell != layer)
        mx_text_format(dots->plot.out, "M%d %dh.1", x, y);
    *cell = layer;
}

typedef struct {
    double left, right, top;
} label_box;

static bool is_free(const mx_plot *plot, label_box box, const label_box *taken, int count) {
    if (box.left < plot->left || box.right > MX_FIGURE_WIDTH || box.top < 0 ||
        box.top + LABEL_HEIGHT > plot->bottom)
        return false;
    for (int k = 0; k < count; k++)
        if (box.left < taken[k].right && taken[k].left < box.right &&
            fabs(box.top - taken[k].top) < LABEL_HEIGHT)
            return false;
    return true;
}

/* Tries right and left of the point, then a line higher or lower, and so on. */
static bool find_room(const mx_plot *plot, double x, double y, int width, label_box *taken,
                      int count) {
    for (int attempt = 0; attempt < 18; attempt++) {
        const int step = attempt / 2, lines = step % 2 ? -(step + 1) / 2 : step / 2;
        const double left = attempt % 2 ? x - GAP - width : x + GAP;
        taken[count] =
            (label_box){left, left + width, y - LABEL_HEIGHT / 2.0 + lines * LABEL_HEIGHT};
        if (is_free(plot, taken[count], taken, count))
            return true;
    }
    return false;
}

/* The labelled points count as taken, so that no label covers one. */
static void add_labels(const scatter *dots, const maxie_result *result, const mx_pair *pair) {
    const mx_plot *plot = &dots->plot;
    const int labels = (int)mx_min(pair->findings->count, MOST_LABELS);
    label_box taken[2 * MOST_LABELS];
    int count = labels;
    mx_word buffer;
    for (int k = 0; k < labels; k++) {
        const int64_t j = pair->findings->discoveries[k].mediator;
        const double x = mx_plot_x(plot, dots->x[j]);
        taken[k] = (label_box){x - 3, x + 3, mx_plot_y(plot, dots->y[j]) - LABEL_HEIGHT / 2.0};
    }
    for (int k = 0; k < labels; k++) {
        const char *name =
            mx_name_in_pair(result, pair, pair->findings->discoveries[k].mediator, &buffer);
        const double x = taken[k].left + 3, y = taken[k].top + LABEL_HEIGHT / 2.0;
        if (!find_room(plot, x, y, (int)mx_min(mx_svg_width(name), LABEL_ROOM), taken, count))
            continue;
        const label_box box = taken[count++];
        const double end = box.left > x ? box.left : box.right,
                     middle = box.top + LABEL_HEIGHT / 2.0;
        mx_text_format(plot->out, "<path stroke='%s' d='M%.1f %.1fL%.1f %.1f'/>",
                       mx_colour(MX_ORANGE), x, y, end, middle);
        mx_svg_text(plot->out, end, middle + 4, box.left > x ? "start" : "end", name, LABEL_ROOM);
    }
}

static void draw_layers(scatter *dots, const mx_pair *pair) {
    const mx_findings *findings = pair->findings;
    mx_plot *plot = &dots->plot;
    mx_plot_line(plot, plot->x.low, 0, plot->x.high, 0, MX_GREY, true);
    mx_plot_line(plot, 0, plot->y.low, 0, plot->y.high, MX_GREY, true);
    open_layer(dots, "#9ca3af", 3.5);
    for (int64_t j = 0; j < pair->group->cohort.design.p; j++)
        add_dot(dots, j, 1);
    mx_text_add(plot->out, "'/>");
    open_layer(dots, mx_colour(MX_ORANGE), 7);
    for (int64_t k = 0; k < findings->count; k++)
        add_dot(dots, findings->discoveries[k].mediator, 2);
    mx_text_add(plot->out, "'/>");
    if (findings->count > 0)
        mx_plot_key(plot, mx_colour(MX_ORANGE), "discovery");
    mx_plot_key(plot, "#9ca3af", "other mediator");
}

maxie_status mx_draw_findings(mx_text *out, const maxie_result *result, const mx_pair *pair) {
    const mx_findings *findings = pair->findings;
    const int64_t p = pair->group->cohort.design.p;
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(result->pool.context);
    mx_range across = {-2, 2}, up = {-2, 2};
    double *x = NULL, *y = NULL;
    if (findings->tested == 0)
        return status;
    MX_CHECK(MX_NEW(&scratch, x, p));
    MX_CHECK(MX_NEW(&scratch, y, p));
    for (int64_t j = 0; j < p; j++) {
        mx_widen(&across, x[j] = z_of(findings->alpha.log_p[j], findings->alpha.effects[j]));
        mx_widen(&up, y[j] = z_of(findings->beta.log_p[j], findings->beta.effects[j]));
    }
    keep_within(across, x, p);
    keep_within(up, y, p);
    scatter dots = {mx_plot_open(out, "Each mediator's two paths", across, "exposure path, z", up,
                                 "outcome path given the others, z"),
                    x, y};
    MX_CHECK(MX_NEW(&scratch, dots.drawn, (int64_t)(dots.plot.bottom / CELL + 1) * CELLS_ACROSS));
    draw_layers(&dots, pair);
    add_labels(&dots, result, pair);
    mx_figure_close(
        out, "A mediator needs both paths, so it lies away from both axes: up and right, or down "
             "and left, if its indirect effect is positive. The strongest discoveries are named.");
out:
    mx_pool_free(&scratch);
    return status;
}

void mx_draw_sizes(mx_text *out, mx_view shortlist) {
    const mx_view path = mx_part_if_any(shortlist, "path");
    const int64_t count = mx_size(path);
    mx_range range = {0, 0};
    if (count < 2 || !mx_holds(shortlist, "cv_index"))
        return;
    for (int64_t s = 0; s < count; s++)
        mx_widen(&range, mx_number(mx_nth(path, s), "index"));
    const mx_plot plot =
        mx_plot_open(out, "Choosing the number of mediators",
                     (mx_range){0, mx_number(mx_nth(path, count - 1), "k")},
                     "mediators in the composite, K", range, "cross-validated index");
    for (int64_t s = 0; s < count; s++) {
        const mx_view point = mx_nth(path, s), before = mx_nth(path, mx_max(s - 1, 0));
        mx_plot_line(&plot, mx_number(before, "k"), mx_number(before, "index"),
                     mx_number(point, "k"), mx_number(point, "index"), mx_colour(MX_BLUE), false);
        mx_plot_point(&plot, mx_number(point, "k"), mx_number(point, "index"), 2.5,
                      mx_colour(MX_BLUE));
    }
    mx_plot_point(&plot, mx_number(shortlist, "k"), mx_number(shortlist, "cv_index"), 5,
                  mx_colour(MX_ORANGE));
    mx_figure_close(
        out, "The orange point is the size that was chosen, from the training samples alone: the "
             "least within 1% of the best. Its index is therefore a little optimistic.");
}
