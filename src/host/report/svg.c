/* Axes, points, lines and arrows. */
#include "report/page.h"

enum { WIDTH = 440, HEIGHT = 320, LEFT = 58, RIGHT = 428, TOP = 34, BOTTOM = 274 };

const char *mx_colour(int64_t number) {
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#e69f00",
                                          "#cc79a7", "#56b4e9", "#000000", "#8c6d31"};
    return colours[number % MX_COUNT(colours)];
}

void mx_widen(mx_range *range, double value) {
    if (isfinite(value))
        *range = (mx_range){fmin(range->low, value), fmax(range->high, value)};
}

void mx_figure_open(mx_text *out, const char *title, int height) {
    mx_text_format(out, "<figure><h3>%s</h3><svg viewBox='0 0 %d %d' role='img' aria-label='%s'>",
                   title, WIDTH, height, title);
}

void mx_figure_close(mx_text *out, const char *caption) {
    mx_text_format(out, "</svg><figcaption>%s</figcaption></figure>\n", caption);
}

double mx_plot_x(const mx_plot *plot, double x) {
    return LEFT + (RIGHT - LEFT) * (x - plot->x.low) / (plot->x.high - plot->x.low);
}
double mx_plot_y(const mx_plot *plot, double y) {
    return BOTTOM - (BOTTOM - TOP) * (y - plot->y.low) / (plot->y.high - plot->y.low);
}

static mx_range padded(mx_range range) {
    if (!(range.low <= range.high))
        return (mx_range){0, 1};
    const double width = range.high - range.low, margin = width > 1e-9 * fabs(range.low)
                                                              ? 0.06 * width
                                                              : 0.1 * fabs(range.low) + 0.1;
    return (mx_range){range.low - margin, range.high + margin};
}

static double round_multiple(double leading) {
    if (leading > 7)
        return 10;
    if (leading > 3.2)
        return 5;
    return leading > 1.4 ? 2 : 1;
}

/* About five ticks, at multiples of 1, 2 or 5. */
double mx_tick_step(mx_range range) {
    const double rough = (range.high - range.low) / 5, decade = pow(10, floor(log10(rough)));
    return decade * round_multiple(rough / decade);
}

static void add_ticks(const mx_plot *plot, bool across) {
    const mx_range range = across ? plot->x : plot->y;
    const double step = mx_tick_step(range);
    for (int k = 0; k < 12 && (ceil(range.low / step) + k) * step <= range.high; k++) {
        const double value = (ceil(range.low / step) + k) * step + 0.0;
        if (across)
            mx_text_format(plot->out,
                           "<path class='grid' d='M%.1f %dV%d'/><text x='%.1f' y='%d' "
                           "text-anchor='middle'>%.8g</text>",
                           mx_plot_x(plot, value), TOP, BOTTOM, mx_plot_x(plot, value), BOTTOM + 16,
                           value);
        else
            mx_text_format(plot->out,
                           "<path class='grid' d='M%d %.1fH%d'/><text x='%d' y='%.1f' "
                           "text-anchor='end'>%.8g</text>",
                           LEFT, mx_plot_y(plot, value), RIGHT, LEFT - 6,
                           mx_plot_y(plot, value) + 4, value);
    }
}

mx_plot mx_plot_open(mx_text *out, const char *title, mx_range x, const char *x_label, mx_range y,
                     const char *y_label) {
    const mx_plot plot = {out, padded(x), padded(y), LEFT, 10};
    mx_figure_open(out, title, HEIGHT);
    add_ticks(&plot, true);
    add_ticks(&plot, false);
    mx_text_format(out, "<text x='%d' y='%d' text-anchor='middle'>", (LEFT + RIGHT) / 2,
                   HEIGHT - 8);
    mx_html_short(out, x_label, 56);
    mx_text_format(out,
                   "</text><text transform='translate(12 %d) rotate(-90)' text-anchor='middle'>",
                   (TOP + BOTTOM) / 2);
    mx_html_short(out, y_label, 40);
    mx_text_add(out, "</text>");
    return plot;
}

void mx_plot_point(const mx_plot *plot, double x, double y, double radius, const char *colour) {
    if (isfinite(x + y))
        mx_text_format(plot->out, "<circle cx='%.1f' cy='%.1f' r='%g' fill='%s'/>",
                       mx_plot_x(plot, x), mx_plot_y(plot, y), radius, colour);
}

void mx_plot_line(const mx_plot *plot, double x1, double y1, double x2, double y2,
                  const char *colour, bool dashed) {
    if (isfinite(x1 + y1 + x2 + y2))
        mx_text_format(plot->out, "<path class='%s' stroke='%s' d='M%.1f %.1fL%.1f %.1f'/>",
                       dashed ? "dashed" : "line", colour, mx_plot_x(plot, x1), mx_plot_y(plot, y1),
                       mx_plot_x(plot, x2), mx_plot_y(plot, y2));
}

void mx_plot_label(const mx_plot *plot, double x, double y, const char *text) {
    const bool right = mx_plot_x(plot, x) > (LEFT + RIGHT) / 2.0;
    mx_text_format(plot->out, "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>",
                   mx_plot_x(plot, x) + (right ? -6 : 6), mx_plot_y(plot, y) + 4,
                   right ? "end" : "start", text);
}

void mx_plot_key(mx_plot *plot, const char *colour, const char *text) {
    enum { LONGEST = 26 };
    const double width = 24 + 6.3 * (double)mx_min(mx_shown_width(text), LONGEST);
    if (plot->key_x + width > WIDTH + 10) {
        plot->key_x = LEFT;
        plot->key_y += 15;
    }
    mx_text_format(plot->out,
                   "<circle cx='%.0f' cy='%.0f' r='4' fill='%s'/><text x='%.0f' y='%.0f'>",
                   plot->key_x + 4, plot->key_y - 4, colour, plot->key_x + 12, plot->key_y);
    mx_html_short(plot->out, text, LONGEST);
    mx_text_add(plot->out, "</text>");
    plot->key_x += width;
}

void mx_arrow(mx_text *out, double x1, double y1, double x2, double y2, const char *colour) {
    const double length = hypot(x2 - x1, y2 - y1), dx = (x2 - x1) / length, dy = (y2 - y1) / length;
    mx_text_format(out,
                   "<path class='line' stroke='%s' d='M%.1f %.1fL%.1f %.1f'/><path fill='%s' "
                   "d='M%.1f %.1fl%.1f %.1f %.1f %.1fz'/>",
                   colour, x1, y1, x2 - 8 * dx, y2 - 8 * dy, colour, x2, y2, -11 * dx - 4.5 * dy,
                   -11 * dy + 4.5 * dx, 9 * dy, -9 * dx);
}
