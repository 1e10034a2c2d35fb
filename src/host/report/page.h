/* report.html: one file, with inline SVG and no scripts. */
#ifndef MX_REPORT_PAGE_H
#define MX_REPORT_PAGE_H

#include "report/report.h"

MX_STATUS mx_page(maxie_result *result, mx_view json, const char *summary, mx_text *out);

/* Adds a user's text, as text that is right in both HTML and XML. */
void mx_html(mx_text *out, const char *text);

/* The same, with its middle left out if it has more than `most` characters. */
void mx_html_short(mx_text *out, const char *text, int most);

/* The same, with only that many of its first and last characters. */
void mx_html_ends(mx_text *out, const char *text, int first, int last);

/* Adds our own words, keeping each number whole: a browser would break 1e-50 at its hyphen. */
void mx_html_numbers(mx_text *out, const char *words);

/* The length of the character that starts `text`; 0 if its first byte must be spelled out. */
int mx_markup_length(const char *text);

/* ---- svg.c ----
 * Every figure is also saved as a file, named after its title: see figure_files.h. So what is drawn
 * must be XML, in which every element is closed and characters are UTF-8, not named entities. */

/* Okabe and Ito's colours and two more, which stay apart for colour-blind readers; by number,
 * cyclically. */
const char *mx_colour(int64_t number);
enum { MX_BLUE, MX_ORANGE, MX_GREEN, MX_COLOURS = 9 };
#define MX_GREY "#6b7280"
#define MX_INK "#1f2937"

typedef struct {
    double low, high;
} mx_range;

#define MX_NO_RANGE ((mx_range){INFINITY, -INFINITY})
void mx_widen(mx_range *range, double value);

typedef struct {
    mx_text *out;
    mx_range x, y;
    int left, top, bottom; /* of the area that the axes span */
    int height;            /* so far */
    size_t height_at;      /* where `out` states it */
    int key_x, key_y;      /* where the legend goes on; 0 before it starts */
} mx_plot;

enum { MX_FIGURE_WIDTH = 440 };
#define MX_FIGURE_OPENING "<svg xmlns='http://www.w3.org/2000/svg'"

/* A figure is a title, a drawing and a caption. The title is plain text, and the caption HTML. */
mx_plot mx_figure_open(mx_text *out, const char *title, int height);
void mx_figure_close(mx_text *out, const char *caption);

/* Adds a line of text's height at the foot of the figure, and returns its baseline. */
int mx_figure_add_line(mx_plot *plot);

/* At the usual size, in the figure's units. */
int mx_svg_width(const char *text);

/* A user's text, shortened to fit `room` at the usual size. `anchor` is start, middle or end. */
void mx_svg_text(mx_text *out, double x, double y, const char *anchor, const char *text, int room);

/* Adds just the characters, for a text element with other attributes. */
void mx_svg_fitted(mx_text *out, const char *text, int room);

/* The distance between an axis's ticks. */
double mx_tick_step(mx_range range);

/* Opens a figure, with axes a little wider than the ranges. The labels are users' text. */
mx_plot mx_plot_open(mx_text *out, const char *title, mx_range x, const char *x_label, mx_range y,
                     const char *y_label);

/* Opens one whose y counts named rows downwards from 0. `widest` is the longest name's width. */
mx_plot mx_rows_open(mx_text *out, const char *title, mx_range x, const char *x_label, int64_t rows,
                     int widest);
void mx_row_name(const mx_plot *plot, int64_t row, const char *name);

double mx_plot_x(const mx_plot *plot, double x);
double mx_plot_y(const mx_plot *plot, double y);

void mx_plot_point(const mx_plot *plot, double x, double y, double radius, const char *colour);
void mx_plot_line(const mx_plot *plot, double x1, double y1, double x2, double y2,
                  const char *colour, bool dashed);

/* Adds to the legend, which grows below the drawing and so never covers it. */
void mx_plot_key(mx_plot *plot, const char *colour, const char *text);
void mx_arrow(mx_text *out, double x1, double y1, double x2, double y2, const char *colour);

/* ---- The figures of one pair; `entry` is its JSON ---- */

/* `samples` ends the title, as in "held out". */
void mx_draw_paths(mx_text *out, mx_view entry, mx_view composite, const char *samples);
void mx_draw_net(mx_text *out, mx_view entry);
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

/* ---- finding.c: a pair's result in words ---- */

/* The name of the entry's "exposure" or "outcome", in bold and with the level that is coded 1. */
void mx_page_name(mx_text *out, mx_view entry, const char *key);

/* The first two of the three questions. `holder_of_q` is as for mx_path_answer. */
void mx_page_path_answer(mx_text *out, mx_view fit, mx_view entry, mx_view holder_of_q);
void mx_page_net_answer(mx_text *out, mx_view entry);

/* A sentence on the leading composite in `judged`, whose samples are `which`, as in "held-out". */
void mx_page_judged_finding(mx_text *out, mx_view entry, mx_view judged, const char *which);
void mx_page_score(mx_text *out, mx_view entry);

/* ---- page_tables.c ---- */

/* A statistic, with its interval. */
void mx_page_cell(mx_text *out, mx_view holder, const char *key);

void mx_page_net_table(mx_text *out, mx_view entry);
void mx_page_tests(mx_text *out, mx_view entry);
void mx_page_effects(mx_text *out, mx_view entry);
void mx_page_comparison(mx_text *out, mx_view entry);

/* One table of the two composites in `holder`, and the notes that such tables need. */
void mx_page_composites(mx_text *out, mx_view entry, mx_view holder);
void mx_page_effect_notes(mx_text *out, mx_view entry);

/* ---- Whole sections and pages ---- */

/* A paragraph for a paper, true of the options that ran. */
void mx_page_methods(mx_text *out, const maxie_result *result, mx_view json);

void mx_page_all_pairs(mx_text *out, mx_view fit);
MX_STATUS mx_fit_page(const maxie_result *result, mx_view fit, mx_text *out);
void mx_scores_page(mx_text *out, mx_view scores);
void mx_simulation_page(mx_text *out, mx_view simulation);
void mx_power_page(mx_text *out, mx_view power);

#endif
