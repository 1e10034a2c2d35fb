/* Turning a result into JSON, text, tables and a page. All but the tables of weights and scores,
 * and the page's plots, are made from the JSON, so that every form says the same. */
#ifndef MX_REPORT_REPORT_H
#define MX_REPORT_REPORT_H

#include "core/files.h"
#include "study/result.h"

/* Builds result->json, if it is not there yet. */
MX_STATUS mx_ensure_json(maxie_context *context, maxie_result *result);
MX_STATUS mx_fit_json(maxie_result *result);
MX_STATUS mx_scores_json(maxie_result *result);

static inline const char *mx_composite_key(int which) {
    return which == MAXIE_CONCORDANT ? "concordant" : "suppression";
}

void mx_fit_text(mx_text *out, const json_t *fit);
void mx_scores_text(mx_text *out, const json_t *scores);
void mx_simulation_text(mx_text *out, const json_t *simulation);
void mx_power_text(mx_text *out, const json_t *power);
void mx_files_text(mx_text *out, const json_t *written);
void mx_site_text(mx_text *out, const json_t *site);
void mx_devices_text(mx_text *out, const json_t *devices);
void mx_selftest_text(mx_text *out, const json_t *selftest);

/* Each writes one table of a result. */
typedef maxie_status (*mx_table_writer)(maxie_result *result, mx_file *file);
MX_STATUS mx_write_weights(maxie_result *result, mx_file *file);
MX_STATUS mx_write_scores(maxie_result *result, mx_file *file);
MX_STATUS mx_write_null(maxie_result *result, mx_file *file);
MX_STATUS mx_write_simulation(maxie_result *result, mx_file *file);
MX_STATUS mx_write_tests(maxie_result *result, mx_file *file);
MX_STATUS mx_write_dropped(maxie_result *result, mx_file *file);

/* ---- Numbers and names for people ---- */

/* To `digits` significant digits; "-" if undefined. */
mx_word mx_shown(double value, int digits);
mx_word mx_shown_at(const json_t *node, const char *path, int digits);

/* The "p" of a test's object, from its "neg_log10_p" where p underflows. */
mx_word mx_shown_p(const json_t *test);

/* A user's text, made safe for a terminal and padded to `width` characters. */
void mx_add_padded(mx_text *out, const char *text, int width);
int mx_shown_width(const char *text);

/* A field of the JSON as a column of a TSV file. */
typedef struct {
    const char *heading, *path;
} mx_field;

/* The rows of a table of path statistics. */
enum { MX_PATH_ROWS = 9 };
extern const mx_field mx_path_rows[MX_PATH_ROWS];

/* "(low, high)" for a statistic that has an interval; else nothing. */
mx_phrase mx_shown_interval(const json_t *node, const char *statistic);

void mx_tsv_field(mx_text *out, const json_t *node, const char *path);

#endif
