/* Axes, points, lines, legends and arrows. */
#include <stdio.h>

#include "report/page.h"

enum {
    RIGHT = 426,
    TOP = 8,
    BOTTOM = 256,
    AXIS_ROOM = 42,

    MOST_NAME_ROOM = 232,
    ROW = 22,
    LINE = 18
};
enum { MOST_TICKS = 12, TALLEST = 999 };

/* A saved figure has no page to take its style from. */
static const char style[] =
    "<style>text{font-family:Helvetica,Arial,sans-serif;font-size:12px;fill:" MX_INK "}"
    ".grid{stroke:#e5e7eb}.line,.dashed{fill:none;stroke-width:2}"
    ".dashed{stroke-width:1.2;stroke-dasharray:5 4}</style>";

const char *mx_colour(int64_t number) {
    static const char *const colours[MX_COLOURS] = {"#0072b2", "#d55e00", "#009e73",
                                                    "#cc79a7", "#000000", "#56b4e9",
                                                    "#e69f00", "#8c6d31", "#7b3fbf"};
    return colours[number % MX_COLOURS];
}

void mx_widen(mx_range *range, double value) {
    if (isfinite(value))
        *range = (mx_range){fmin(range->low, value), fmax(range->high, value)};
}

mx_plot mx_figure_open(mx_text *out, const char *title, int height) {
    mx_text_add(out, "<figure><h3>");
    mx_html(out, title);
    mx_text_format(out, "</h3>" MX_FIGURE_OPENING " role='img' viewBox='0 0 %d ", MX_FIGURE_WIDTH);
    const mx_plot plot = {.out = out, .height = height, .height_at = out->length};
    mx_text_format(out, "%03d'><title>", height);
    mx_html(out, title);
    mx_text_format(out, "</title>%s<rect width='100%%' height='100%%' fill='#fff'/>", style);
    return plot;
}

/* The height was written with three digits, so that it can be changed in place. */
int mx_figure_add_line(mx_plot *plot) {
    char digits[16];
    plot->height = (int)mx_min(plot->height + LINE, TALLEST);
    (void)snprintf(digits, sizeof digits, "%03d", plot->height);
    if (!plot->out->failed)
        memcpy(plot->out->bytes + plot->height_at, digits, 3);
    return plot->height - 5;
}

void mx_figure_close(mx_text *out, const char *caption) {
    mx_text_format(out, "</svg><figcaption>%s</figcaption></figure>\n", caption);
}

/* The reader's font is unknown, so these are the widths of a broad one. */
static double letter_width(const char *at, int length) {
    if (length == 0)
        return 28; /* \xNN */
    if (length > 2 || strchr("MWmw@%", *at))
        return 12;
    if (*at == '_')
        return 6;
    if (strchr("fijlrtI .,:;'()|!", *at))
        return 4.4;
    if (strchr("<>=+&#~^", *at))
        return 10;
    return *at >= 'A' && *at <= 'Z' ? 8.6 : 7.6;
}

int mx_svg_width(const char *text) {
    double width = 0;
    for (int length = 0; *text; text += length ? length : 1) {
        length = mx_markup_length(text);
        width += letter_width(text, length);
    }
    return (int)ceil(width);
}

/* The widest characters of a text may all be at its ends, so those are measured. */
void mx_svg_fitted(mx_text *out, const char *text, int room) {
    const int excess = mx_svg_width(text) - room;
    double width = 0;
    int ends[2] = {0, 0};
    if (excess <= 0) {
        mx_html(out, text);
        return;
    }
    const double half = (room - letter_width("\u2026", 3)) / 2;
    for (const char *at = text; *at;) {
        const int length = mx_markup_length(at);
        ends[1] += room + excess - width <= half;
        width += letter_width(at, length);
        ends[0] += width <= half;
        at += length ? length : 1;
    }
    mx_html_ends(out, text, ends[0], ends[1]);
}

void mx_svg_text(mx_text *out, double x, double y, const char *anchor, const char *text, int room) {
    mx_text_format(out, "<text x='%.1f' y='%.1f' text-anchor='%s'>", x, y, anchor);
    mx_svg_fitted(out, text, room);
    mx_text_add(out, "</text>");
}

double mx_plot_x(const mx_plot *plot, double x) {
    return plot->left + (RIGHT - plot->left) * (x - plot->x.low) / (plot->x.high - plot->x.low);
}
double mx_plot_y(const mx_plot *plot, double y) {
    const double share = (y - plot->y.low) / (plot->y.high - plot->y.low);
    return plot->bottom - (plot->bottom - plot->top) * share;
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

typedef struct {
    double values[MOST_TICKS];
    mx_word labels[MOST_TICKS];
    int count, widest;
} ticks;

static ticks ticks_of(mx_range range) {
    const double step = mx_tick_step(range), first = ceil(range.low / step);
    ticks made = {.count = 0};
    for (; made.count < MOST_TICKS && (first + made.count) * step <= range.high; made.count++) {
        mx_word *label = &made.labels[made.count];
        made.values[made.count] = (first + made.count) * step + 0.0; /* never -0 */
        (void)snprintf(label->text, sizeof label->text, "%.10g", made.values[made.count]);
        made.widest = (int)mx_max(made.widest, mx_svg_width(label->text));
    }
    return made;
}

/* A tick goes without its label where that would touch the last one, or leave the figure. */
static void add_x_axis(const mx_plot *plot, const char *label) {
    const ticks across = ticks_of(plot->x);
    double free_from = 0;
    for (int k = 0; k < across.count; k++) {
        const double x = mx_plot_x(plot, across.values[k]), half = across.widest / 2.0;
        mx_text_format(plot->out, "<path class='grid' d='M%.1f %dV%d'/>", x, plot->top,
                       plot->bottom);
        if (x - half < free_from || x + half > MX_FIGURE_WIDTH)
            continue;
        mx_svg_text(plot->out, x, plot->bottom + 16, "middle", across.labels[k].text,
                    across.widest);
        free_from = x + half + 4;
    }
    const double room = MX_FIGURE_WIDTH - 8, half = fmin(mx_svg_width(label), room) / 2;
    mx_svg_text(plot->out, fmin((plot->left + RIGHT) / 2.0, MX_FIGURE_WIDTH - 4 - half),
                plot->bottom + AXIS_ROOM - 7, "middle", label, (int)room);
}

mx_plot mx_plot_open(mx_text *out, const char *title, mx_range x, const char *x_label, mx_range y,
                     const char *y_label) {
    mx_plot plot = mx_figure_open(out, title, BOTTOM + AXIS_ROOM);
    const ticks up = ticks_of(padded(y));
    plot.x = padded(x);
    plot.y = padded(y);
    plot.left = (int)mx_max(58, up.widest + 28);
    plot.top = TOP;
    plot.bottom = BOTTOM;
    add_x_axis(&plot, x_label);
    for (int k = 0; k < up.count; k++) {
        const double at = mx_plot_y(&plot, up.values[k]);
        mx_text_format(out, "<path class='grid' d='M%d %.1fH%d'/>", plot.left, at, RIGHT);
        mx_svg_text(out, plot.left - 6, at + 4, "end", up.labels[k].text, up.widest);
    }
    mx_text_format(out, "<text transform='translate(14 %d) rotate(-90)' text-anchor='middle'>",
                   (TOP + BOTTOM) / 2);
    mx_svg_fitted(out, y_label, BOTTOM);
    mx_text_add(out, "</text>");
    return plot;
}

mx_plot mx_rows_open(mx_text *out, const char *title, mx_range x, const char *x_label, int64_t rows,
                     int widest) {
    const int bottom = TOP + ROW * (int)rows;
    mx_plot plot = mx_figure_open(out, title, bottom + AXIS_ROOM);
    plot.x = padded(x);
    plot.y = (mx_range){(double)rows - 0.5, -0.5};
    plot.left = (int)mx_clamp(widest, 48, MOST_NAME_ROOM) + 10;
    plot.top = TOP;
    plot.bottom = bottom;
    add_x_axis(&plot, x_label);
    return plot;
}

void mx_row_name(const mx_plot *plot, int64_t row, const char *name) {
    mx_svg_text(plot->out, plot->left - 8, mx_plot_y(plot, (double)row) + 4, "end", name,
                plot->left - 10);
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

void mx_plot_key(mx_plot *plot, const char *colour, const char *text) {
    enum { MARK = 13, GAP = 14 };
    const int start = (int)mx_clamp(plot->left, 8, 58), room = MX_FIGURE_WIDTH - start - MARK;
    const int width = MARK + (int)mx_min(mx_svg_width(text), room);
    if (plot->key_y == 0 || plot->key_x + width > MX_FIGURE_WIDTH) {
        plot->key_x = start;
        plot->key_y = mx_figure_add_line(plot);
    }
    mx_text_format(plot->out, "<circle class='key' cx='%d' cy='%d' r='4' fill='%s'/>",
                   plot->key_x + 4, plot->key_y - 4, colour);
    mx_svg_text(plot->out, plot->key_x + MARK, plot->key_y, "start", text, room);
    plot->key_x += width + GAP;
}

void mx_arrow(mx_text *out, double x1, double y1, double x2, double y2, const char *colour) {
    const double length = hypot(x2 - x1, y2 - y1), dx = (x2 - x1) / length, dy = (y2 - y1) / length;
    mx_text_format(out,
                   "<path class='line' stroke='%s' d='M%.1f %.1fL%.1f %.1f'/><path fill='%s' "
                   "d='M%.1f %.1fl%.1f %.1f %.1f %.1fz'/>",
                   colour, x1, y1, x2 - 8 * dx, y2 - 8 * dy, colour, x2, y2, -11 * dx - 4.5 * dy,
                   -11 * dy + 4.5 * dx, 9 * dy, -9 * dx);
}
