/* Which mediators: the discoveries of --fdr and the list of --sparse, in each form of a result. */
#ifndef MX_REPORT_SELECTION_H
#define MX_REPORT_SELECTION_H

#include "report/page.h"

/* The name of a column of the pair's design. */
const char *mx_name_in_pair(const maxie_result *result, const mx_pair *pair, int64_t mediator,
                            mx_word *buffer);

/* Adds "fdr", "selected", "nearest" and any "marginal" to a pair's entry. */
void mx_add_findings(mx_json entry, const maxie_result *result, const mx_pair *pair);

/* Adds "sparse" to a composite. `shares` is scratch, as long as the weights. */
void mx_add_shortlist(mx_json composite, const maxie_result *result, const mx_pair *pair,
                      maxie_composite which, const double *weights, double *shares);

/* The leading composite's "sparse", or null. */
static inline mx_view mx_shortlist_of(mx_view entry) {
    return mx_part_if_any(mx_lead_paths(entry), "sparse");
}

/* What a reader of the discoveries must know; one or two sentences each. */
mx_phrase mx_discovery_count(mx_view entry);
mx_phrase mx_discovery_units(mx_view entry);
mx_phrase mx_marginal_count(mx_view entry);
extern const char mx_discovery_caveat[];

/* The discoveries or, if there are none, the nearest candidates. */
static inline mx_view mx_mediators_shown(mx_view entry) {
    return mx_part(entry, mx_holds(entry, "selected.0") ? "selected" : "nearest");
}

/* As many of those as fit in that many lines. */
void mx_brief_discoveries(mx_text *out, mx_view entry, int64_t lines);

/* Each adds nothing unless its option was given. */
void mx_discoveries_text(mx_text *out, mx_view fit);
void mx_shortlist_text(mx_text *out, mx_view entry);
MX_STATUS mx_page_discoveries(mx_text *out, const maxie_result *result, mx_view fit);
void mx_page_shortlist(mx_text *out, mx_view entry);

MX_STATUS mx_draw_findings(mx_text *out, const maxie_result *result, const mx_pair *pair);
void mx_draw_sizes(mx_text *out, mx_view shortlist);

#endif
