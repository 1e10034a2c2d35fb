/* Whether a table has its mediators in rows or in columns. */
#include "io/read.h"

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

/* Whether the annotation or the first heading shows the rows to be mediators: a run day describes
 * a sample, and a unit a mediator. */
static bool reads_as_rows(const mx_table *table) {
    bool describes_samples =
        mx_is_one_of(table->names[0], "gene geneid cladename proteinids "
                                      "proteingroup biochemical metabolitename");
    for (int64_t i = 0; i < table->rows_set_aside.count; i++) {
        const char *label = table->rows_set_aside.items[i];
        if (mx_is_one_of(label, "unit units lod panel assay olinkid"))
            return false;
        describes_samples |= mx_is_one_of(label, "sampleid samplename sampletype clientidentifier "
                                                 "label groups factors runday runorder boxid "
                                                 "injectionorder");
    }
    return describes_samples;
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

static MX_STATUS weigh_matches(mx_import *import, mx_table *table, double across, bool *in_rows) {
    double down = 0;
    MX_TRY(mx_share_matched_down(import, table, 0, &down));
    /* pandas numbers nameless columns 0, 1, 2, and the samples may be numbered too. */
    if (begins_with_sample_ids(table) && down > 0.5)
        return MAXIE_OK;
    if (across > 0.25 && down > 0.25)
        return MX_BAD_INPUT(import->reader.context,
                            "%s: both its header and its first column match the IDs in %s; say "
                            "which are mediators with --mediators-in rows or columns",
                            table->bytes.name, import->pheno.frame.file);
    *in_rows = across > down;
    return MAXIE_OK;
}

/* IDs are looked for inside the header's names only if no column has them, in any form. */
static MX_STATUS ask_wrapped(mx_import *import, mx_table *table, mx_ids header, bool *in_rows) {
    mx_id_choice down;
    mx_ids theirs;
    int64_t shared = 0;
    MX_TRY(mx_share_matched_down(import, table, 0, &down.share));
    if (down.share == 0)
        MX_TRY(mx_match_id_column(import, table, MX_ALIKE, &down));
    if (down.share == 0)
        MX_TRY(mx_match_id_column(import, table, MX_WRAPPED_UNLESS_NUMBERED, &down));
    if (down.share > 0.25)
        return MAXIE_OK;
    MX_TRY(mx_pheno_ids(import, header, MX_WRAPPED_UNLESS_NUMBERED, &theirs, &shared));
    *in_rows = shared > 1;
    return MAXIE_OK;
}

maxie_status mx_detect_layout(mx_import *import, mx_table *table, mx_layout *layout) {
    mx_ids header, theirs;
    int64_t shared = 0;
    bool in_rows = false;
    MX_TRY(mx_header_ids(table, &header));
    if (!import->has_pheno) {
        MX_TRY(ask_flags(import, table, header, &in_rows));
    } else if (!import->request->by_position) {
        MX_TRY(mx_pheno_ids(import, header, MX_ALIKE, &theirs, &shared));
        const double across =
            (double)shared / (double)mx_max(mx_min(header.count, theirs.count), 1);
        MX_TRY(shared > 1 ? weigh_matches(import, table, across, &in_rows)
                          : ask_wrapped(import, table, header, &in_rows));
    }
    *layout = in_rows ? MX_MEDIATORS_IN_ROWS : MX_MEDIATORS_IN_COLUMNS;
    return MAXIE_OK;
}
