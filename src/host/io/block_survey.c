/* What the first rows of a table hold, and what that says of any one row. */
#include "data/non_mediators.h"
#include "io/id_column.h"
#include "io/table_block.h"

enum { FEWEST_ROWS = 8, ENOUGH_ROWS = 200, MOST_ROWS = 5000, SETTLED_RUN = 4 };
#define ENOUGH_BYTES MX_MEGABYTE
#define MOST_BYTES (32 * MX_MEGABYTE)

/* What laboratories write in place of a value. A row of these is data, and no annotation. */
static bool stands_for_value(mx_cell cell) {
    char text[32] = "";
    memcpy(text, cell.begin, (size_t)mx_min(mx_cell_length(cell), sizeof text - 1));
    const mx_key first = mx_first_word(text);
    return *text == '<' || *text == '>' || mx_key_is_one_of(&first, "below above") ||
           mx_is_one_of(text, "nd nq bdl blq bloq bql oor tag fail failed invalid missing "
                              "notdetected undetermined nodata div0 value");
}

/* The decimal mark is not known yet. */
static mx_cell_kind kind_of(const mx_table *table, mx_cell cell, double *value) {
    const mx_cell_kind kind = mx_read_mediator(table->reader, cell, '.', "", value);
    if (kind != MX_CELL_WORD || mx_read_cell(cell, ',', value) == MX_CELL_NUMBER)
        return kind == MX_CELL_MISSING ? kind : MX_CELL_NUMBER;
    *value = 0.5;
    return stands_for_value(cell) || mx_is_dressed_number(cell) ? MX_CELL_NUMBER : MX_CELL_WORD;
}

static int64_t count_numbers(const mx_survey *block, mx_record record) {
    int64_t numbers = 0;
    double value = 0;
    mx_cell cell;
    for (int64_t j = 0; j < block->window && mx_next_cell(&record, block->table->dialect, &cell);
         j++)
        numbers += kind_of(block->table, cell, &value) == MX_CELL_NUMBER;
    return numbers;
}

/* Very wide rows are read only until several in a row begin with a name and hold numbers. */
static MX_STATUS read_rows(mx_survey *block) {
    const mx_table *table = block->table;
    const mx_read_request *request = block->import->request;
    const int64_t needed = mx_max(request->first_line, request->header_line) + FEWEST_ROWS;
    mx_cursor cursor = table->top;
    mx_record record;
    for (int64_t run = 0, seen = 0; block->count < MOST_ROWS;) {
        const bool is_past_header = cursor.at > table->header.at;
        const int64_t bytes = cursor.at - table->top.at;
        const bool is_enough = seen >= ENOUGH_ROWS ||
                               (bytes > ENOUGH_BYTES && run >= SETTLED_RUN) ||
                               (bytes > MOST_BYTES && seen >= FEWEST_ROWS);
        if ((is_enough && cursor.line > needed) ||
            !(is_past_header ? mx_table_next(table, &cursor, &record)
                             : mx_next_record(&cursor, table->dialect, &record)))
            break;
        if (record.at == table->header.at)
            block->header = block->count;
        const int64_t numbers = count_numbers(block, record);
        run = numbers > 0 && *record.at != table->dialect.delimiter ? run + 1 : 0;
        seen += is_past_header;
        MX_TRY(MX_EXTEND(&table->reader->scratch, block->rows, block->count));
        block->rows[block->count++] = (mx_block_row){.record = record, .numbers = numbers};
    }
    return MAXIE_OK;
}

typedef struct {
    int64_t numbers, words, filled, changes;
    mx_cell previous;
} tally;

/* Returns whether the row has fractions. */
static bool add_to_tallies(const mx_survey *block, mx_record record, tally *tallies) {
    bool has_fractions = false;
    double value = 0;
    mx_cell cell;
    for (int64_t j = 0; j < block->window && mx_next_cell(&record, block->table->dialect, &cell);
         j++) {
        const mx_cell_kind kind = kind_of(block->table, cell, &value);
        tallies[j].numbers += kind == MX_CELL_NUMBER;
        tallies[j].words += kind == MX_CELL_WORD;
        tallies[j].filled += cell.end > cell.begin;
        tallies[j].changes += !mx_cells_alike(cell, tallies[j].previous);
        tallies[j].previous = cell;
        has_fractions |= kind == MX_CELL_NUMBER && value != floor(value);
    }
    return has_fractions;
}

/* The columns are judged by the later half of the rows with numbers, which is past the top's
 * annotation. */
static MX_STATUS judge_columns(mx_survey *block) {
    tally *tallies = NULL;
    int64_t candidates = 0, judged = 0, fractional = 0;
    MX_TRY(MX_NEW(&block->table->reader->scratch, tallies, block->window));
    for (int64_t r = block->header + 1; r < block->count; r++)
        candidates += block->rows[r].numbers > 0;
    for (int64_t r = block->count - 1; r > block->header; r--)
        if (block->rows[r].numbers > 0 && judged < mx_max(candidates / 2, FEWEST_ROWS)) {
            fractional += add_to_tallies(block, block->rows[r].record, tallies);
            judged++;
        }
    block->has_fractions = 4 * fractional > 3 * judged;
    for (int64_t j = block->window - 1; j >= 0; j--) {
        block->is_measured[j] = tallies[j].numbers > tallies[j].words;
        block->is_text[j] = !block->is_measured[j] && tallies[j].words > 0;
        block->measured += block->is_measured[j];
        if (block->is_measured[j])
            block->first_measured = j;
        if (4 * tallies[j].filled >= 3 * judged && 4 * tallies[j].changes >= 3 * judged)
            block->key_column = j;
    }
    return MAXIE_OK;
}

maxie_status mx_judge_row(const mx_survey *block, mx_record record, mx_block_row *row) {
    mx_table *table = block->table;
    double value = 0;
    mx_cell cell;
    *row = (mx_block_row){.record = record, .label = ""};
    for (int64_t j = 0; j < block->window && mx_next_cell(&record, table->dialect, &cell); j++) {
        const mx_cell_kind kind = kind_of(table, cell, &value);
        const bool is_label = cell.end > cell.begin && row->filled++ == 0;
        if (is_label) {
            row->label_column = j;
            MX_TRY(mx_table_text(table, &table->reader->scratch, cell, record.line, &row->label));
        }
        if (!block->is_measured[j] || (is_label && kind == MX_CELL_WORD))
            continue;
        row->numbers += kind == MX_CELL_NUMBER;
        row->fractions += kind == MX_CELL_NUMBER && value != floor(value);
        row->words += kind == MX_CELL_WORD;
    }
    return MAXIE_OK;
}

static MX_STATUS judge_labels(mx_survey *block) {
    enum { MOST_SEEN = 40, LONGEST = 8 };
    mx_table *table = block->table;
    const char *labels[MOST_SEEN];
    int64_t count = 0;
    for (int64_t r = block->header + 1; r < block->count && count < MOST_SEEN; r++) {
        const mx_cell cell = mx_cell_at(block->rows[r].record, table->dialect, 0);
        const size_t length = (size_t)mx_min(mx_cell_length(cell), LONGEST);
        MX_TRY(mx_pool_span(&table->reader->scratch, cell.begin, length, &labels[count++]));
    }
    block->has_initials = mx_are_initials(labels, count);
    return MAXIE_OK;
}

maxie_status mx_take_survey(mx_survey *block) {
    block->window =
        mx_min(mx_max(block->table->typical_width, block->table->width), MX_BLOCK_WINDOW);
    MX_TRY(read_rows(block));
    MX_TRY(judge_labels(block));
    return judge_columns(block);
}

/* In a plain table, "LOD" in a column of numbers is a stray word, unless those are IDs. */
bool mx_is_labelled_annotation(const mx_survey *block, const mx_block_row *row) {
    const mx_import *import = block->import;
    if (stands_for_value(mx_cell_of(row->label)) ||
        mx_list_has(&import->request->mediators, row->label))
        return false;
    if (row->label_column == 0 && block->is_measured[0] && !block->is_annotated &&
        !mx_is_named_as_id(block->table->names[0], 0))
        return false;
    return mx_labels_annotation(row->label) || mx_is_filter(import, row->label);
}

maxie_status mx_is_vouched_for(const mx_survey *block, const mx_block_row *row, bool *is) {
    mx_table *table = block->table;
    mx_record record = row->record;
    const char *text = NULL;
    mx_cell cell;
    *is = mx_list_has(&block->import->request->mediators, row->label);
    for (int64_t j = 0; !*is && j < mx_max(block->first_measured, 1) &&
                        mx_next_cell(&record, table->dialect, &cell);
         j++) {
        MX_TRY(mx_table_text(table, &table->reader->scratch, cell, record.line, &text));
        MX_TRY(mx_is_known_id(block->import, text, is));
    }
    return MAXIE_OK;
}
