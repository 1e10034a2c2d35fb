/* Where the block of numbers begins, and what becomes of the rows around it. */
#include "io/table_block.h"

enum { MOST_UNDECIDED = 64 };

/* A row that is undecided is annotation only if annotation follows it. */
typedef enum { DATA, UNDECIDED, ANNOTATION } verdict;

/* Whether two rows above this one, or with `once` one, begin in that column. */
static bool is_corner(const mx_survey *block, int64_t r, int64_t column, bool once) {
    int64_t rows = 0;
    for (int64_t above = 0; above < r; above++)
        rows += column > 0 && block->rows[above].label_column == column &&
                mx_spans_block(block, &block->rows[above]);
    return rows >= (once ? 1 : 2);
}

static bool says_group(const mx_survey *block, int64_t r, int64_t column) {
    const mx_cell cell = mx_cell_at(block->rows[r].record, block->table->dialect, column);
    return mx_record_starts((mx_record){cell.begin, cell.end, 0}, "group");
}

/* Under rows that begin at a corner, one names the columns to its left. To the right it describes
 * the samples once more, and may do so in numbers. */
static bool names_left_columns(const mx_survey *block, int64_t r) {
    const int64_t corner = block->rows[r - 1].label_column;
    mx_record record = block->rows[r].record;
    bool is_unlike_data = false;
    double value = 0;
    mx_cell cell;
    if (block->rows[r].label_column >= corner || !is_corner(block, r, corner, true))
        return false;
    for (int64_t j = 0; j < corner && mx_next_cell(&record, block->table->dialect, &cell); j++) {
        const mx_cell_kind kind = mx_read_cell(cell, '.', &value);
        if (kind == MX_CELL_NUMBER)
            return false;
        is_unlike_data |= kind == MX_CELL_WORD && block->is_measured[j];
    }
    if (is_unlike_data && is_corner(block, r, corner, false))
        return true;
    return says_group(block, r, corner) && !says_group(block, r + 1, corner);
}

static verdict judge_by_shape(const mx_survey *block, int64_t r) {
    const mx_block_row *row = &block->rows[r];
    const bool is_indented = row->label_column > block->key_column;
    const bool follows_annotation = block->is_annotated && r == block->first_data;
    if (mx_is_all_words(row) && (mx_spans_block(block, row) || follows_annotation || is_indented))
        return ANNOTATION;
    if (names_left_columns(block, r))
        return ANNOTATION;
    if (is_indented && !block->is_measured[row->label_column] &&
        is_corner(block, block->first_data, row->label_column, true))
        return ANNOTATION;
    /* pandas gives the name of its index a row of its own, under a header of several levels. */
    if (row->filled == 1 && follows_annotation && mx_id_likelihood(row->label, 1) == MX_SAMPLE_ID)
        return ANNOTATION;
    const bool is_codes = block->has_fractions && row->fractions == 0;
    /* Until a row has spanned the columns, this may be a title or a legend, with numbers in it. */
    const bool is_title = !mx_spans_block(block, &block->rows[block->first_data - 1]) &&
                          !block->is_annotated && !mx_spans_block(block, row);
    if (is_indented || is_codes || is_title || row->numbers <= row->words)
        return UNDECIDED;
    return mx_is_variable(block->import, row->label) ? UNDECIDED : DATA;
}

static MX_STATUS judge(const mx_survey *block, int64_t r, verdict *found) {
    const bool is_labelled = mx_is_labelled_annotation(block, &block->rows[r]);
    bool is_data = false;
    *found = is_labelled ? ANNOTATION : judge_by_shape(block, r);
    /* A variable may stand among the mediators, so it says nothing of the rows above it. */
    if (*found == ANNOTATION && r > block->first_data &&
        mx_is_variable(block->import, block->rows[r].label))
        *found = UNDECIDED;
    /* Annotation here would take the undecided rows above it along. */
    const int64_t last = is_labelled ? r - 1 : r;
    for (int64_t above = block->first_data; *found == ANNOTATION && above <= last; above++) {
        MX_TRY(mx_is_vouched_for(block, &block->rows[above], &is_data));
        if (is_data)
            *found = DATA;
    }
    return MAXIE_OK;
}

static void begin_data_at(mx_survey *block, int64_t r) {
    int64_t spanning = 0;
    block->first_data = r;
    for (int64_t above = 0; above < r; above++)
        spanning += mx_spans_block(block, &block->rows[above]);
    block->is_annotated = spanning > 1;
}

static MX_STATUS judge_rows(mx_survey *block, int64_t first, int64_t end) {
    for (int64_t r = first; r < end; r++)
        MX_TRY(mx_judge_row(block, block->rows[r].record, &block->rows[r]));
    return MAXIE_OK;
}

static MX_STATUS find_first_data(mx_survey *block) {
    verdict found = UNDECIDED;
    MX_TRY(judge_rows(block, 0, block->header + 1));
    begin_data_at(block, block->header + 1);
    for (int64_t r = block->first_data; block->measured > 0 && found != DATA; r++) {
        /* A long run of undecided rows, with few below it, is the block itself. */
        const int64_t undecided = r - block->first_data, below = block->count - 1 - r;
        if (undecided >= mx_min(below, MOST_UNDECIDED))
            break;
        MX_TRY(judge_rows(block, r, r + 1));
        MX_TRY(judge(block, r, &found));
        if (found == ANNOTATION)
            begin_data_at(block, r + 1);
    }
    return MAXIE_OK;
}

/* The first row at or below a line that a flag gives. */
static MX_STATUS find_line(const mx_survey *block, const char *flag, int64_t line, bool exactly,
                           int64_t *row) {
    for (*row = 0; *row < block->count && block->rows[*row].record.line < line;)
        ++*row;
    if (*row < block->count && (exactly ? block->rows[*row].record.line == line : *row > 0))
        return MAXIE_OK;
    return MX_MISUSE(block->import->reader.context,
                     "--%s: line %" PRId64 " of %s is blank, or has no %s", flag, line,
                     block->table->bytes.name, exactly ? "table below it" : "header above it");
}

/* It begins as the first table's header does, or it is words that stand apart under numbers. */
static bool heads_another_table(const mx_survey *block, int64_t r, int64_t rows_of_numbers) {
    const mx_block_row *row = &block->rows[r], *above = row - 1,
                       *first = &block->rows[block->header];
    if (rows_of_numbers < 2 || !mx_spans_block(block, row) || row->fractions > 0)
        return false;
    const bool stands_apart =
        row->record.line > above->record.line + 1 || !mx_spans_block(block, above);
    const bool has_blank_corner = row->label_column > 0 && row->label_column == first->label_column;
    return mx_same(row->label, first->label) ||
           (stands_apart && (has_blank_corner || mx_is_all_words(row)));
}

/* Where tables are stacked, the lines that were asked for go with the nearest header above them. */
static MX_STATUS pass_earlier_tables(mx_survey *block, int64_t *first) {
    int64_t start = 0;
    for (int64_t r = block->header + 1, rows_of_numbers = 0; r < *first; r++) {
        if (heads_another_table(block, r, rows_of_numbers)) {
            start = r;
            rows_of_numbers = 0;
        }
        rows_of_numbers += block->rows[r].numbers > block->rows[r].words;
    }
    if (start == 0)
        return MAXIE_OK;
    block->rows += start;
    block->count -= start;
    block->header = 0;
    *first -= start;
    return MX_REMARK(&block->import->reader,
                     "%s: another table begins on line %" PRId64
                     ", and --lines was read under its header; --header chooses otherwise",
                     block->table->bytes.name, block->rows[0].record.line);
}

static MX_STATUS find_top(mx_survey *block) {
    const mx_read_request *request = block->import->request;
    int64_t first = 0;
    if (request->header_line > 0)
        MX_TRY(find_line(block, "header", request->header_line, true, &block->header));
    if (request->first_line == 0)
        return find_first_data(block);
    MX_TRY(find_line(block, "lines", request->first_line, false, &first));
    MX_TRY(judge_rows(block, 0, first));
    if (request->header_line == 0)
        MX_TRY(pass_earlier_tables(block, &first));
    begin_data_at(block, first);
    block->header = mx_min(block->header, first - 1);
    return MAXIE_OK;
}

/* If the samples prove to be in columns, the row describes them, and a flag may name it. */
static MX_STATUS set_row_aside(const mx_survey *block, const mx_block_row *row) {
    mx_table *table = block->table;
    mx_pool *scratch = &table->reader->scratch;
    mx_frame *frame = &table->described;
    mx_frame_column column = {row->label, NULL, row->record.line};
    int64_t count = 0;
    MX_TRY(mx_list_add(scratch, &table->rows_set_aside, row->label));
    MX_TRY(mx_table_texts(table, row->record, table->width, &column.cells, &count));
    MX_TRY(MX_EXTEND(scratch, frame->columns, frame->count));
    frame->columns[frame->count++] = column;
    return MAXIE_OK;
}

/* Titles are left out of the list. */
static MX_STATUS set_top_aside(const mx_survey *block) {
    mx_table *table = block->table;
    int64_t r = block->first_data > block->header + 1 || block->is_annotated ? 0 : block->header;
    while (r < block->header && !mx_spans_block(block, &block->rows[r]))
        r++;
    table->has_title = r > 0;
    for (; r < block->first_data; r++)
        if (r != block->header)
            MX_TRY(set_row_aside(block, &block->rows[r]));
    if (block->first_data < block->count) {
        table->body.at = block->rows[block->first_data].record.at;
        table->body.line = block->rows[block->first_data].record.line;
    }
    return MAXIE_OK;
}

maxie_status mx_find_block(mx_import *import, mx_table *table) {
    const mx_read_request *request = import->request;
    const bool is_asked = request->header_line > 0 || request->first_line > 0;
    mx_survey block = {.import = import, .table = table, .header = MX_UNSET};
    mx_block_row *foot = NULL;
    int64_t foot_count = 0;
    if (table->is_plain && is_asked)
        return MX_MISUSE(import->reader.context,
                         "%s: its format says where its table is, against --header and --lines",
                         table->bytes.name);
    if (table->is_plain || (request->long_columns.count > 0 && !is_asked))
        return MAXIE_OK;
    MX_TRY(mx_take_survey(&block));
    if (block.header == MX_UNSET) /* it is thousands of comments down */
        return MAXIE_OK;
    MX_TRY(find_top(&block));
    MX_TRY(mx_name_block(&block));
    table->has_asked_names =
        request->names && mx_same(block.rows[block.header].label, request->names);
    MX_TRY(set_top_aside(&block));
    MX_TRY(mx_cut_foot(&block, &foot, &foot_count));
    for (int64_t r = 0; r < foot_count; r++)
        MX_TRY(set_row_aside(&block, &foot[r]));
    return MAXIE_OK;
}

maxie_status mx_report_block(mx_import *import, const mx_table *table, bool rows_are_samples) {
    mx_list listed = {0};
    for (int64_t i = 0; i < table->rows_set_aside.count; i++) {
        const char *label = table->rows_set_aside.items[i];
        if (!rows_are_samples && mx_is_variable(import, label))
            continue;
        MX_TRY(mx_list_add(&import->reader.scratch, &listed, label));
        MX_TRY(mx_data_set_aside(import->reader.data, label, rows_are_samples, MX_ANNOTATION));
    }
    if (listed.count == 0)
        return MAXIE_OK;
    return MX_REMARK(
        &import->reader,
        "%s: the header is line %" PRId64 " and the values begin on line %" PRId64
        "; set aside %s row%s of annotation: %s; --header and --lines choose otherwise",
        table->bytes.name, table->header.line, table->body.line, mx_grouped(listed.count).text,
        mx_plural(listed.count), mx_examples(listed.items, listed.count).text);
}
