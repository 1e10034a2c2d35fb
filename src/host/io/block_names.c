/* The names of a block's columns, when several rows stand above it. */
#include "data/non_mediators.h"
#include "io/id_column.h"
#include "io/table_block.h"

typedef struct {
    const char **cells;
    int64_t count;
    bool is_distinct; /* its cells over the measured columns mostly differ, as names do */
} heading;

static MX_STATUS read_heading(const mx_survey *block, const mx_block_row *row, heading *read) {
    mx_table *table = block->table;
    mx_names seen = {0};
    int64_t number = 0;
    MX_TRY(mx_table_texts(table, row->record, block->window, &read->cells, &read->count));
    for (int64_t j = 0; j < block->window; j++)
        if (block->is_measured[j] && *read->cells[j])
            MX_TRY(mx_names_add(&table->reader->scratch, &seen, read->cells[j], &number));
    read->is_distinct = 2 * seen.count > block->measured;
    return MAXIE_OK;
}

static int64_t row_labelled(const mx_survey *block, const char *label) {
    for (int64_t r = 0; label && r < block->first_data; r++)
        if (mx_same(block->rows[r].label, label) && mx_spans_block(block, &block->rows[r]))
            return r;
    return MX_UNSET;
}

static bool may_hold_ids(const mx_survey *block, const heading *headings, int64_t r) {
    return headings[r].is_distinct && block->rows[r].fractions == 0 &&
           !mx_is_own_run_order(block->import, block->rows[r].label);
}

/* The row that has most of the phenotypes' IDs; the first, among equals. */
static MX_STATUS find_row_of_ids(const mx_survey *block, const heading *headings,
                                 mx_likeness likeness, int64_t *chosen) {
    mx_import *import = block->import;
    int64_t most = 1, shared = 0;
    for (int64_t r = 0; r < block->first_data; r++) {
        mx_ids ids = {.ids = headings[r].cells, .count = headings[r].count, .across = true}, theirs;
        if (!may_hold_ids(block, headings, r))
            continue;
        MX_TRY(mx_apply_id_pattern(&import->reader, &ids));
        MX_TRY(mx_pheno_ids(import, ids, likeness, &theirs, &shared));
        if (shared > most && 4 * shared > mx_min(block->measured, theirs.count)) {
            most = shared;
            *chosen = r;
        }
    }
    return MAXIE_OK;
}

/* The rows above the block, as columns with a cell for each sample. */
static MX_STATUS turn_top(const mx_survey *block, const heading *headings, mx_table_top *top) {
    mx_pool *scratch = &block->table->reader->scratch;
    const char **names = NULL, **cells = NULL;
    *top = (mx_table_top){.file = block->table->bytes.name,
                          .width = block->first_data,
                          .rows = block->measured,
                          .decimal = '.',
                          .is_turned = true};
    MX_TRY(MX_NEW(scratch, names, top->width));
    MX_TRY(MX_NEW(scratch, top->cells, top->width));
    top->names = names;
    for (int64_t r = 0; r < top->width; r++) {
        const mx_block_row *row = &block->rows[r];
        const bool has_label =
            row->label_column < block->window && !block->is_measured[row->label_column];
        names[r] = has_label ? row->label : "the unlabelled row";
        if (!may_hold_ids(block, headings, r))
            continue;
        MX_TRY(MX_NEW(scratch, cells, top->rows));
        for (int64_t j = 0, sample = 0; j < block->window; j++)
            if (block->is_measured[j])
                cells[sample++] = headings[r].cells[j];
        top->cells[r] = cells;
    }
    return MAXIE_OK;
}

/* Rows that match the phenotypes differently are weighed as columns of IDs are. */
static MX_STATUS choose_row_of_ids(const mx_survey *block, const heading *headings,
                                   mx_likeness likeness, int64_t *chosen) {
    mx_id_choice choice = {.column = MX_UNSET};
    mx_table_top top;
    MX_TRY(find_row_of_ids(block, headings, likeness, &choice.column));
    if (choice.column == MX_UNSET)
        return MAXIE_OK;
    MX_TRY(turn_top(block, headings, &top));
    MX_TRY(mx_settle_rival_keys(block->import, &top, &choice));
    *chosen = choice.column;
    return MAXIE_OK;
}

/* Names differ from each other. After that, a header has the columns that the flags name, is
 * not labelled as something else, has a heading for the IDs, and leaves no column out. */
static double merit_of(const mx_survey *block, const mx_block_row *row, heading read) {
    bool has_variable = false, has_id = false;
    for (int64_t j = 0; j < block->window; j++) {
        has_variable |= j > row->label_column && mx_is_variable(block->import, read.cells[j]);
        has_id |= mx_id_likelihood(read.cells[j], 1) == MX_SAMPLE_ID;
    }
    const bool is_other =
        (row->fractions > 0 && mx_labels_annotation(row->label)) || mx_names_run_order(row->label);
    return 16 * read.is_distinct + 8 * has_variable + 4 * !is_other + 2 * has_id +
           (double)row->filled / (double)block->window;
}

static int64_t likeliest_header(const mx_survey *block, const heading *headings) {
    int64_t chosen = block->header;
    double best = 0;
    for (int64_t r = 0; r < block->first_data; r++) {
        if (!headings[r].cells)
            continue;
        const double merit = merit_of(block, &block->rows[r], headings[r]);
        if (merit > best) {
            best = merit;
            chosen = r;
        }
    }
    return chosen;
}

static bool has_samples_in_columns(const mx_survey *block) {
    bool has = block->import->request->layout == MX_MEDIATORS_IN_ROWS;
    for (int64_t r = 0; r < block->first_data; r++)
        has |= r != block->header && mx_is_variable(block->import, block->rows[r].label);
    return has;
}

static MX_STATUS choose_header(mx_survey *block, const heading *headings) {
    const mx_import *import = block->import;
    const mx_read_request *request = import->request;
    int64_t chosen = row_labelled(block, request->data_id);
    const bool may_match = import->has_pheno && request->layout != MX_MEDIATORS_IN_COLUMNS;
    if (chosen == MX_UNSET && may_match)
        MX_TRY(choose_row_of_ids(block, headings, MX_ALIKE, &chosen));
    if (chosen == MX_UNSET && !has_samples_in_columns(block))
        chosen = row_labelled(block, request->names);
    if (chosen == MX_UNSET && may_match)
        MX_TRY(choose_row_of_ids(block, headings, MX_WRAPPED_UNLESS_NUMBERED, &chosen));
    /* Straight above the data, the first guess stands. */
    if (chosen == MX_UNSET && block->first_data > block->header + 1)
        chosen = likeliest_header(block, headings);
    if (chosen != MX_UNSET)
        block->header = chosen;
    return MAXIE_OK;
}

/* Rows that describe the block put their labels in one column, just left of it. */
static int64_t find_corner(const mx_survey *block) {
    int64_t votes[MX_BLOCK_WINDOW] = {0}, corner = MX_UNSET;
    for (int64_t r = 0; r < block->first_data; r++) {
        const mx_block_row *row = &block->rows[r];
        if (row->label_column > 0 && row->filled > 1 && mx_labels_annotation(row->label))
            votes[row->label_column] += 2;
        else if (row->label_column > 0 && mx_spans_block(block, row))
            votes[row->label_column] += !block->is_measured[row->label_column];
    }
    for (int64_t j = 1; j < block->window; j++)
        if (votes[j] > 1 && (corner == MX_UNSET || votes[j] > votes[corner]))
            corner = j;
    return corner;
}

/* Or their labels stand first, and they pass over the columns of annotation, which end in text. */
static int64_t find_end_of_gap(const mx_survey *block, const heading *headings) {
    int64_t gap_end = block->window, rows = 0, corner = MX_UNSET;
    for (int64_t r = 0; r < block->first_data; r++) {
        if (r == block->header || !headings[r].cells)
            continue;
        int64_t j = 1;
        while (j < gap_end && !*headings[r].cells[j])
            j++;
        gap_end = j;
        rows++;
    }
    for (int64_t j = 1; j < gap_end && rows > 1; j++)
        if (block->is_text[j])
            corner = j;
    return corner;
}

/* The fullest row names the columns of annotation that the header leaves blank. It also names the
 * one in which the header has its own label. */
static void borrow_names(const mx_survey *block, const heading *headings) {
    const mx_table *table = block->table;
    int64_t fullest = block->header;
    for (int64_t r = 0; r < block->first_data; r++)
        if (headings[r].cells && block->rows[r].filled > block->rows[fullest].filled)
            fullest = r;
    for (int64_t j = 0; fullest != block->header && j < mx_min(table->width, block->window); j++) {
        const bool is_label =
            j == block->rows[block->header].label_column && j > block->rows[fullest].label_column;
        if ((is_label || !*table->names[j]) && *headings[fullest].cells[j] &&
            (j < table->annotation_columns || !block->is_measured[j]))
            table->names[j] = headings[fullest].cells[j];
    }
}

/* Columns of numbers that several rows of annotation pass over are likely annotation too. */
static MX_STATUS list_undescribed(const mx_survey *block, const heading *headings) {
    mx_table *table = block->table;
    for (int64_t j = 0; j < mx_min(table->width, block->window); j++) {
        int64_t rows = 0, blank = 0;
        for (int64_t r = 0; r < block->first_data; r++) {
            if (r == block->header || !headings[r].cells)
                continue;
            rows++;
            blank += !*headings[r].cells[j];
        }
        if (block->is_measured[j] && rows > 1 && blank == rows)
            MX_TRY(
                mx_list_add(&table->reader->scratch, &block->import->undescribed, table->names[j]));
    }
    return MAXIE_OK;
}

static MX_STATUS move_header(const mx_survey *block) {
    mx_table *table = block->table;
    const mx_record header = block->rows[block->header].record;
    int64_t used = mx_width_of(header, table->dialect).used, count = 0;
    if (header.at == table->header.at)
        return MAXIE_OK;
    for (int64_t r = block->first_data; r < block->count; r++) {
        const mx_width width = mx_width_of(block->rows[r].record, table->dialect);
        if (width.cells == table->typical_width)
            used = mx_max(used, width.used);
    }
    MX_TRY(mx_table_texts(table, header, used, &table->names, &count));
    if (table->names[0][0] == '#')
        table->names[0] += strspn(table->names[0], "# ");
    table->width = used;
    table->header = header;
    table->has_row_names = false;
    return MAXIE_OK;
}

static MX_STATUS name_block(mx_survey *block) {
    mx_table *table = block->table;
    heading *headings = NULL; /* with cells, for the rows that span the block */
    const bool is_only_choice = !block->is_annotated && block->first_data == block->header + 1;
    if (is_only_choice)
        return move_header(block);
    MX_TRY(MX_NEW(&table->reader->scratch, headings, block->first_data));
    for (int64_t r = 0; r < block->first_data; r++)
        if (mx_spans_block(block, &block->rows[r]))
            MX_TRY(read_heading(block, &block->rows[r], &headings[r]));
    const bool is_from_r = table->has_row_names && headings[block->header].is_distinct;
    if (block->import->request->header_line == 0 && !is_from_r)
        MX_TRY(choose_header(block, headings));
    MX_TRY(move_header(block));
    const int64_t corner = mx_max(find_corner(block), find_end_of_gap(block, headings));
    table->annotation_columns = mx_max(table->annotation_columns, corner + 1);
    borrow_names(block, headings);
    return list_undescribed(block, headings);
}

/* The first row is the header for want of another, but people numbered 1, 2, 3 would match it. */
static MX_STATUS refuse_run_order(const mx_survey *block) {
    const mx_import *import = block->import;
    const mx_block_row *header = &block->rows[block->header];
    const mx_read_request *request = import->request;
    const bool is_settled =
        request->header_line > 0 || request->data_id || request->layout == MX_MEDIATORS_IN_COLUMNS;
    const bool is_whole_numbers = header->numbers > header->words && header->fractions == 0;
    if (is_settled || !is_whole_numbers || !mx_joins_by_id(import) ||
        !mx_is_own_run_order(import, header->label))
        return MAXIE_OK;
    return MX_BAD_INPUT(import->reader.context,
                        "%s, line %" PRId64 ": its header is a run order, which names no samples; "
                        "give the line of their IDs with --header",
                        block->table->bytes.name, header->record.line);
}

maxie_status mx_name_block(mx_survey *block) {
    MX_TRY(name_block(block));
    return refuse_run_order(block);
}
