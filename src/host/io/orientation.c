/* Whether a table has its mediators in rows or in columns. */
#include <stdio.h>

#include "data/accessions.h"
#include "data/non_mediators.h"
#include "io/id_column.h"

static MX_STATUS has_variable_rows(mx_import *import, mx_table *table, bool *has) {
    const char *label = NULL;
    *has = false;
    for (int64_t c = 0; c < table->described.count; c++)
        *has |= mx_is_variable(import, table->described.columns[c].name);
    for (int64_t r = 0; r < table->sample_count && !*has; r++) {
        MX_TRY(mx_table_text(table, &table->reader->scratch,
                             mx_cell_at(table->sample[r], table->dialect, 0), table->sample[r].line,
                             &label));
        *has = mx_is_variable(import, label);
    }
    return MAXIE_OK;
}

/* As in PLINK's .traw. */
static bool begins_with_variants(const mx_table *table) {
    return table->width > 2 && mx_is_one_of(table->names[0], "chr chrom") &&
           mx_is_one_of(table->names[1], "snp pos");
}

/* R and pandas leave the heading over the rows' names blank, but the names may tell. */
static bool begins_with_accessions(const mx_table *table) {
    enum { ROWS_SEEN = 32 };
    const int64_t seen = mx_min(table->sample_count, ROWS_SEEN);
    int64_t accessions = 0;
    char name[64];
    for (int64_t r = 0; r < seen; r++) {
        const mx_cell cell = mx_cell_at(table->sample[r], table->dialect, 0);
        (void)snprintf(name, sizeof name, "%.*s", mx_cell_length(cell), cell.begin);
        accessions += mx_is_accession(name);
    }
    return 2 * accessions > seen;
}

/* Whether the annotation or the first column shows the rows to be mediators: a run day describes
 * a sample, and a unit a mediator. */
static bool reads_as_rows(const mx_table *table) {
    bool describes_samples =
        mx_is_one_of(table->names[0], "gene geneid cladename proteinids "
                                      "proteingroup pgproteingroups otuid biochemical "
                                      "metabolitename metabolite compound analyte");
    for (int64_t i = 0; i < table->rows_set_aside.count; i++) {
        const char *label = table->rows_set_aside.items[i];
        if (mx_is_one_of(label, "unit units lod panel assay olinkid"))
            return false;
        describes_samples |= mx_is_one_of(label, "sampleid samplename sampletype clientidentifier "
                                                 "label groups factors runday boxid") ||
                             mx_names_run_order(label);
    }
    return describes_samples || begins_with_variants(table) || begins_with_accessions(table);
}

/* With no phenotypes to match, the flags tell: they name columns or rows, or a pattern fits the
 * header. Failing that, the table itself may. */
static MX_STATUS ask_flags(mx_import *import, mx_table *table, mx_ids header, bool *in_rows) {
    const mx_read_request *request = import->request;
    int64_t fitting = 0;
    for (int64_t j = 0; j < table->width; j++)
        if (mx_is_variable(import, table->names[j]))
            return MAXIE_OK;
    for (int64_t j = 0; request->id_pattern && j < header.count; j++)
        fitting += *header.ids[j] != '\0';
    MX_TRY(has_variable_rows(import, table, in_rows));
    *in_rows |=
        fitting > 1 || (!request->data_id && !table->has_asked_names && reads_as_rows(table));
    return MAXIE_OK;
}

/* "id" is often the heading over a column of mediators' names. */
static bool begins_with_sample_ids(const mx_table *table) {
    return mx_id_likelihood(table->names[0], 0) == MX_SAMPLE_ID &&
           !mx_is_one_of(table->names[0], "id");
}

static MX_STATUS refuse_tie(const mx_import *import, const mx_table *table) {
    return MX_BAD_INPUT(import->reader.context,
                        "%s: both its header and its first column match the IDs in %s; say which "
                        "are mediators with --mediators-in rows or columns",
                        table->bytes.name, import->pheno.frame.file);
}

static MX_STATUS weigh_matches(mx_import *import, mx_table *table, double across, bool *in_rows) {
    const mx_table_top top = mx_top_of(table);
    double down = 0;
    MX_TRY(mx_share_matched_down(import, &top, 0, &down));
    /* pandas numbers nameless columns 0, 1, 2, and the samples may be numbered too. */
    if (begins_with_sample_ids(table) && down > 0.5)
        return MAXIE_OK;
    if (across > 0.25 && down > 0.25)
        return refuse_tie(import, table);
    *in_rows = across > down;
    return MAXIE_OK;
}

static MX_STATUS share_matched_across(mx_import *import, mx_ids header, mx_likeness likeness,
                                      double *share) {
    mx_ids theirs;
    int64_t shared = 0;
    MX_TRY(mx_pheno_ids(import, header, likeness, &theirs, &shared));
    *share = shared > 1 ? (double)shared / (double)mx_min(header.count, theirs.count) : 0;
    return MAXIE_OK;
}

/* OTU_1 and IL2 match numbered samples as well as Sample_1 does, so a match of numbers alone does
 * not turn a table, and two such matches are a tie. */
static MX_STATUS ask_numbering(mx_import *import, mx_table *table, double across) {
    const mx_table_top top = mx_top_of(table);
    mx_id_choice down;
    if (across <= 0.25 || begins_with_sample_ids(table))
        return MAXIE_OK;
    MX_TRY(mx_match_id_column(import, &top, MX_WRAPPED, &down));
    return down.share > 0.25 ? refuse_tie(import, table) : MAXIE_OK;
}

/* No name in the header is an ID as it stands, but the names may hold IDs. */
static MX_STATUS ask_wrapped(mx_import *import, mx_table *table, mx_ids header, bool *in_rows) {
    const mx_table_top top = mx_top_of(table);
    mx_id_choice down = {0};
    double across = 0, across_as_numbers = 0;
    MX_TRY(mx_share_matched_down(import, &top, 0, &down.share));
    if (down.share > 0.25 && begins_with_sample_ids(table))
        return MAXIE_OK;
    if (down.share == 0)
        MX_TRY(mx_match_id_column(import, &top, MX_ALIKE, &down));
    if (down.share == 0)
        MX_TRY(mx_match_id_column(import, &top, MX_WRAPPED_UNLESS_NUMBERED, &down));
    /* A study's own table has every sample, which spares the search of a long header. */
    if (down.share > 0.9 && !reads_as_rows(table))
        return MAXIE_OK;
    MX_TRY(share_matched_across(import, header, MX_WRAPPED, &across_as_numbers));
    if (reads_as_rows(table) && (across_as_numbers > 0.25 || down.share == 0)) {
        *in_rows = true;
        return MAXIE_OK;
    }
    MX_TRY(share_matched_across(import, header, MX_WRAPPED_UNLESS_NUMBERED, &across));
    if (down.share > 0.25)
        return across > down.share ? refuse_tie(import, table) : MAXIE_OK;
    *in_rows = across > 0;
    return *in_rows ? MAXIE_OK : ask_numbering(import, table, across_as_numbers);
}

maxie_status mx_detect_layout(mx_import *import, mx_table *table, mx_layout *layout) {
    mx_ids header;
    double across = 0;
    bool in_rows = false;
    MX_TRY(mx_header_ids(table, &header));
    if (!import->has_pheno) {
        MX_TRY(ask_flags(import, table, header, &in_rows));
    } else if (!import->request->by_position) {
        MX_TRY(share_matched_across(import, header, MX_ALIKE, &across));
        MX_TRY(across > 0 ? weigh_matches(import, table, across, &in_rows)
                          : ask_wrapped(import, table, header, &in_rows));
    }
    *layout = in_rows ? MX_MEDIATORS_IN_ROWS : MX_MEDIATORS_IN_COLUMNS;
    return MAXIE_OK;
}
