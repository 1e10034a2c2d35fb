/* Which column of a table with mediators in rows has their names. */
#include "io/read.h"

typedef struct {
    mx_import *import;
    mx_table *table;
    mx_ids ids; /* of the header */
    int64_t name_column;
} search;

bool mx_heads_annotation(const char *name) {
    return mx_is_one_of(
        name, "id chr chrom chromosome seqnames start end stop pos position mapinfo strand length "
              "width description name gene geneid genename genesymbol symbol entrezid gid pid "
              "probe probeid targetid idref index mz rowmz retentiontime rowretentiontime mass "
              "cm pubchem nsequences nproteotypicsequences");
}

/* Whether the first column only sorts or places the rows, or is empty. */
static bool begins_without_names(const mx_table *table, const bool *text) {
    bool is_empty = true;
    for (int64_t r = 0; r < table->sample_count && is_empty; r++)
        is_empty = mx_cell_is(mx_cell_at(table->sample[r], table->dialect, 0), "");
    return is_empty || (!text[0] && (table->annotation_columns > 1 ||
                                     mx_is_one_of(table->names[0], "chr chrom chromosome")));
}

static MX_STATUS take_named_column(search *work, const char *name) {
    const mx_table *table = work->table;
    work->name_column = mx_table_find(table, name);
    if (work->name_column != MX_UNSET)
        return MAXIE_OK;
    return MX_MISUSE(table->reader->context, "--names: %s has no column '%s'%s", table->bytes.name,
                     name, mx_suggestion(name, table->names, table->width).text);
}

static MX_STATUS repeats_itself(const search *work, int64_t column, bool *repeats) {
    mx_table *table = work->table;
    mx_pool *scratch = &table->reader->scratch;
    mx_names distinct = {0};
    const char *text = NULL;
    int64_t number = 0;
    for (int64_t r = 0; r < table->sample_count; r++) {
        MX_TRY(mx_table_text(table, scratch, mx_cell_at(table->sample[r], table->dialect, column),
                             table->sample[r].line, &text));
        MX_TRY(mx_names_add(scratch, &distinct, text, &number));
    }
    *repeats = 4 * distinct.count <= table->sample_count;
    return MAXIE_OK;
}

/* A class or a tick may stand before the names. */
static MX_STATUS pass_over_classes(search *work, const bool *text) {
    bool repeats = false;
    if (work->import->request->names || work->table->id_column != MX_UNSET)
        return MAXIE_OK;
    MX_TRY(repeats_itself(work, work->name_column, &repeats));
    for (int64_t j = work->name_column + 1; j < work->table->width && repeats; j++) {
        if (text[j])
            MX_TRY(repeats_itself(work, j, &repeats));
        if (!repeats)
            work->name_column = j;
    }
    return MAXIE_OK;
}

/* The first column, unless it counts the rows beside a column of text, or holds measurements. */
static MX_STATUS find_name_column(search *work, const bool *text) {
    const mx_table *table = work->table;
    const bool *first_text = memchr(text, true, (size_t)table->width);
    bool measured = false;
    double value = 0;
    if (first_text && !text[0]) /* counts have no fractions to show it by */
        MX_TRY(mx_is_known_id(work->import, work->ids.ids[0], &measured));
    for (int64_t r = 0; r < table->sample_count && !measured; r++)
        measured = mx_read_cell(mx_cell_at(table->sample[r], table->dialect, 0),
                                table->dialect.decimal, &value) == MX_CELL_NUMBER &&
                   value != floor(value);
    const bool unnamed = mx_id_likelihood(table->names[0], 0) == MX_UNNAMED_ID;
    work->name_column = mx_max(table->id_column, 0);
    if (work->import->request->names)
        return take_named_column(work, work->import->request->names);
    if (table->id_column != MX_UNSET)
        return MAXIE_OK;
    if (first_text &&
        (measured || begins_without_names(table, text) || (unnamed && first_text == text + 1)))
        work->name_column = first_text - text;
    if (first_text || !measured || unnamed || mx_heads_annotation(table->names[0]))
        return MAXIE_OK;
    return MX_BAD_INPUT(table->reader->context,
                        "%s has no column that names the mediators: the first, '%s', holds "
                        "measurements; add one, or leave its heading empty if those are the names",
                        table->bytes.name, table->names[0]);
}

/* A BED file need not name its regions; then their starts do. */
static MX_STATUS spare_first_sample(search *work) {
    mx_table *table = work->table;
    bool is_sample = false;
    if (table->id_column > 1)
        MX_TRY(mx_is_known_id(work->import, work->ids.ids[table->id_column], &is_sample));
    if (is_sample) {
        table->annotation_columns = table->id_column;
        table->id_column = 1;
    }
    return MAXIE_OK;
}

maxie_status mx_find_name_column(mx_import *import, mx_table *table, mx_ids header,
                                 const bool *text, int64_t *column) {
    search work = {import, table, header};
    MX_TRY(spare_first_sample(&work));
    MX_TRY(find_name_column(&work, text));
    MX_TRY(pass_over_classes(&work, text));
    *column = work.name_column;
    return MAXIE_OK;
}
