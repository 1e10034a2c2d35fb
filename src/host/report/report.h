/* Turning a result into JSON, text, tables and a page. All but the tables of weights and scores,
 * and the page's plots, are made from the JSON, so that every form says the same. */
#ifndef MX_REPORT_REPORT_H
#define MX_REPORT_REPORT_H

#include "core/files.h"
#include "core/vector.h"
#include "report/view.h"
#include "study/result.h"

/* Builds result->json, if it is not there yet. */
MX_STATUS mx_ensure_json(maxie_context *context, maxie_result *result);
MX_STATUS mx_fit_json(maxie_result *result);
MX_STATUS mx_scores_json(maxie_result *result);

void mx_fit_text(mx_text *out, mx_view fit);
void mx_scores_text(mx_text *out, mx_view scores);
void mx_simulation_text(mx_text *out, mx_view simulation);
void mx_power_text(mx_text *out, mx_view power);
void mx_files_text(mx_text *out, mx_view written);
void mx_site_text(mx_text *out, mx_view site);
void mx_inspection_text(mx_text *out, mx_view found);
void mx_devices_text(mx_text *out, mx_view devices);
void mx_selftest_text(mx_text *out, mx_view selftest);

/* Each writes one TSV file of a result. */
typedef maxie_status (*mx_file_writer)(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_weights(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_mediators(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_scores(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_null(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_simulation(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_tests(maxie_result *result, mx_view json, mx_file *file);
MX_STATUS mx_write_dropped(maxie_result *result, mx_view json, mx_file *file);

/* ---- Numbers and names for people ---- */

/* To `digits` significant digits; "-" if undefined. */
mx_word mx_shown(double value, int digits);
mx_word mx_shown_at(mx_view node, const char *path, int digits);

/* The p-value under that key, from its logarithm's key where it underflows. */
mx_word mx_shown_p(mx_view test, const char *key);

/* Line `line` of what a test says of its figures; empty if it has no such line. */
mx_phrase mx_shown_detail(const mx_test *test, mx_view figures, int line);

/* A user's text, made safe for a terminal and padded to `width` characters. */
void mx_add_padded(mx_text *out, const char *text, int width);
int mx_shown_width(const char *text);

/* Our own sentences, as lines for a terminal. */
void mx_add_wrapped(mx_text *out, const char *text);

/* The same, after a margin whose width the further lines keep. */
void mx_add_indented(mx_text *out, const char *margin, const char *text);

/* "age and status", on a new line. */
void mx_add_pair_name(mx_text *out, mx_view entry);

/* "Cosine test" becomes "cosine test", and "IUT" stays. */
mx_word mx_name_in_sentence(const char *title);

/* A field of the JSON as a column of a TSV file. */
typedef struct {
    const char *heading, *path;
} mx_field;

/* The rows of a table of path statistics. */
enum { MX_PATH_ROWS = 9 };
extern const mx_field mx_path_rows[MX_PATH_ROWS];

/* Those that follow, where a composite has them. */
enum { MX_FURTHER_ROWS = 15 };
extern const mx_field mx_further_rows[MX_FURTHER_ROWS];

/* The row's heading, in the words of the pair's family. */
mx_phrase mx_row_heading(mx_view entry, mx_field row);

/* A statistic, with that many digits; "-" if the composite has none such. */
mx_word mx_shown_statistic(mx_view composite, const char *key, int digits);

static inline bool mx_has_statistic(mx_view composite, const char *key) {
    return mx_holds(mx_part_if_any(composite, key), "");
}

/* ---- What people are told of a pair's model ---- */

const mx_family *mx_family_of(mx_view entry);

/* Each is a sentence or two, or empty: on the scale of the effects; on ratios for a common event;
 * and on the leading composite's robustness in `judged`. */
mx_phrase mx_scale_note(mx_view entry);
mx_phrase mx_rarity_note(mx_view entry);
mx_phrase mx_robustness_note(mx_view entry, mx_view judged);

/* "(low, high)" for a statistic that has an interval; else nothing. */
mx_phrase mx_shown_interval(mx_view node, const char *statistic);

void mx_tsv_field(mx_text *out, mx_view node, const char *path);

/* ---- effect_words.c ---- */

/* An effect's key as people should read it: per SD, if the pair's exposure is continuous. */
mx_word mx_scaled_key(mx_view entry, const char *key);

/* "1.2 (95% interval 0.8 to 1.6)". A NULL `interval_key` stands for KEY_ci. */
mx_phrase mx_shown_estimate(mx_view holder, const char *key, const char *interval_key);

/* A few words on what is wrong with the holder's proportion, or none. */
const char *mx_proportion_flag(mx_view holder);

/* If the total may be 0, a proportion may be anything, whatever its resamples' percentiles. */
bool mx_is_unbounded(mx_view paths);

/* What those flags mean, and what "per SD" does; each is empty if the pair has no need of it. */
mx_phrase mx_proportion_note(mx_view entry);
mx_phrase mx_per_sd_note(mx_view entry);

/* "all 90 samples", or "the 63 training samples". */
mx_phrase mx_fitted_samples(mx_view entry);

/* ---- net_scales.c ---- */

enum { MX_NET_ROWS = 3, MX_MOST_NET_SCALES = 3 };
extern const mx_field mx_net_rows[MX_NET_ROWS];

/* Its keys in "net" are a row's, between the prefix and the suffix. */
typedef struct {
    mx_phrase heading;
    const char *prefix, *suffix;
} mx_net_scale;

/* The one to quote comes first; returns how many. */
int mx_net_scales(mx_view entry, mx_net_scale scales[MX_MOST_NET_SCALES]);
mx_word mx_key_on_scale(mx_net_scale scale, int row, bool of_interval);

/* "1.2 (0.8 to 1.6)" */
mx_phrase mx_shown_on_scale(mx_view net, mx_net_scale scale, int row);
mx_phrase mx_shown_proportion(mx_view net);

/* A mixed model's interval if effects are dense, on the first of the scales. */
mx_phrase mx_shown_dense_interval(mx_view entry);

/* "70 against 60" */
mx_phrase mx_shown_contrast(mx_view entry);

bool mx_is_mixed(mx_view net);

/* ---- answers.c. Each is a sentence or two; a note may be empty. ---- */

/* Of one pair among many the verdict follows its q; for a lone pair `holder_of_q` is null. */
mx_phrase mx_path_answer(mx_view entry, mx_view holder_of_q);
mx_phrase mx_net_answer(mx_view entry, bool with_units);
mx_phrase mx_cancelling_note(mx_view entry);
mx_phrase mx_net_assumptions(mx_view entry);
mx_phrase mx_net_legend(mx_view results);
mx_phrase mx_found_legend(mx_view results);
mx_phrase mx_score_answer(mx_view entry);
mx_phrase mx_composite_caveat(mx_view entry);
extern const char mx_score_caveat[];

/* ---- What leads a pair's entry in the JSON ---- */

/* Its leading composite's statistics: in sample, and held out. */
mx_view mx_lead_paths(mx_view entry);
mx_view mx_held_lead_paths(mx_view entry);

/* The p-value to quote. `figures` is null if no test has one. */
typedef struct {
    mx_view figures;
    const char *title;
} mx_leading;
mx_leading mx_leading_test(mx_view entry);

/* " (ignores the clusters)", or nothing. */
const char *mx_cluster_mark(mx_view test);

/* What the composites' names mean, if the total effect is negative; else NULL. */
const char *mx_naming_note(mx_view entry);

/* ---- pair_list.c ---- */

/* Of a finding's p-value, and of a discovery's q. */
#define MX_LEVEL 0.05

typedef struct {
    const char *title, *brief;
    const char *object, *holder_of_q; /* paths in an entry */
} mx_listed_test;

/* The tests that gave some pair a p-value; returns how many. The first leads the whole list, even
 * where it is undefined for a pair, so that one procedure controls the false discovery rate. */
enum { MX_MOST_LISTED_TESTS = MX_MOST_TESTS + 1 };
int mx_listed_tests(mx_view results, mx_listed_test tests[MX_MOST_LISTED_TESTS]);

double mx_surprise(const mx_listed_test *test, mx_view entry); /* -log10 p */
bool mx_is_discovery(const mx_listed_test *test, mx_view entry);
int64_t mx_count_discoveries(const mx_listed_test *test, mx_view results);

/* Adds "ranking": the pairs' places in "results", strongest evidence first. `order` is scratch. */
void mx_add_ranking(mx_json root, mx_ranked *order);
mx_view mx_ranked_pair(mx_view fit, int64_t place);

/* A column of a list of many pairs. */
typedef struct {
    mx_word heading;
    mx_view (*part_of)(mx_view entry); /* or NULL for the entry itself */
    const char *object, *key;
    bool is_p;
    bool is_detail; /* left to --details */
} mx_pair_column;

/* The columns in which some pair has a value; returns how many. */
enum { MX_MOST_PAIR_COLUMNS = 2 * MX_MOST_TESTS + 16 };
int mx_pair_columns(mx_view results, mx_pair_column columns[MX_MOST_PAIR_COLUMNS]);
mx_word mx_shown_in(const mx_pair_column *column, mx_view entry);

#endif
