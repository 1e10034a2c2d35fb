/* report.html: one file, with inline SVG and no scripts. */
#ifndef MX_REPORT_PAGE_H
#define MX_REPORT_PAGE_H

#include "report/report.h"

MX_STATUS mx_page(maxie_result *result, mx_view json, const char *summary, mx_text *out);

/* Adds a user's text, as text. */
void mx_html(mx_text *out, const char *text);

/* The same, cut to `most` characters. */
void mx_html_short(mx_text *out, const char *text, int most);

/* ---- svg.c ---- */

/* Okabe and Ito's colours, which stay apart for colour-blind readers; by number, cyclically. */
const char *mx_colour(int64_t number);
enum { MX_BLUE, MX_RED, MX_GREEN, MX_ORANGE };
#define MX_GREY "#6b7280"

typedef struct {
    double low, high;
} mx_range;

#define MX_NO_RANGE ((mx_range){INFINITY, -INFINITY})
void mx_widen(mx_range *range, double value);

typedef struct {
    mx_text *out;
    mx_range x, y;

    double key_x, key_y; /* where the legend goes on */
} mx_plot;

/* A figure is a title, a drawing 440 wide, and a caption. `caption` is HTML. */
void mx_figure_open(mx_text *out, const char *title, int height);
void mx_figure_close(mx_text *out, const char *caption);

/* The distance between an axis's ticks. */
double mx_tick_step(mx_range range);

/* Opens a figure, with axes a little wider than the ranges. The labels are users' text. */
mx_plot mx_plot_open(mx_text *out, const char *title, mx_range x, const char *x_label, mx_range y,
                     const char *y_label);
double mx_plot_x(const mx_plot *plot, double x);
double mx_plot_y(const mx_plot *plot, double y);

void mx_plot_point(const mx_plot *plot, double x, double y, double radius, const char *colour);
void mx_plot_line(const mx_plot *plot, double x1, double y1, double x2, double y2,
                  const char *colour, bool dashed);
void mx_plot_label(const mx_plot *plot, double x, double y, const char *text);
void mx_plot_key(mx_plot *plot, const char *colour, const char *text);
void mx_arrow(mx_text *out, double x1, double y1, double x2, double y2, const char *colour);

/* ---- The figures of one pair; `entry` is its JSON ---- */

void mx_draw_paths(mx_text *out, mx_view entry, mx_view composite, bool held_out);
void mx_draw_vectors(mx_text *out, const mx_pair *pair);
void mx_draw_weights(mx_text *out, mx_view top);
void mx_draw_null(mx_text *out, const mx_pair *pair, const double *histogram);
void mx_draw_methods(mx_text *out, const mx_pair *pair, mx_view entry);
void mx_draw_ridge_path(mx_text *out, mx_view entry);
MX_STATUS mx_draw_samples(mx_text *out, const maxie_result *result, int64_t pair,
                          maxie_composite which);

/* Kaplan and Meier's curves by tertile of the scores, with the numbers at risk. */
MX_STATUS mx_draw_survival(mx_text *out, mx_pool *scratch, const mx_response *response,
                           const double *scores, const char *time_name, bool held_out);

MX_STATUS mx_fit_page(const maxie_result *result, mx_view fit, mx_text *out);
void mx_simulation_page(mx_text *out, mx_view simulation);

#endif
