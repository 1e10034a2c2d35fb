/* The annotation under a block of numbers: limits of detection, rates of missing values, means,
 * notes. */
#include "data/non_mediators.h"
#include "io/table_block.h"

enum { MOST_ROWS = 256, MOST_UNSURE = 2 };

/* The line that ends at *end, which moves to its start. It is false if that line is blank. */
static bool previous_line(const mx_table *table, const char **end, mx_record *record) {
    const char *begin = table->body.at;
    const char *newline = memrchr(begin, table->dialect.newline, (size_t)(*end - 1 - begin));
    mx_cursor line = {newline ? newline + 1 : begin, *end, 0};
    *end = line.at;
    return mx_next_record(&line, table->dialect, record);
}

/* A line that is cut off has no newline after it. */
static bool is_footnote(const mx_survey *block, const mx_block_row *row) {
    const mx_table *table = block->table;
    const size_t after = (size_t)(table->body.end - row->record.end);
    return row->filled == 1 && block->window > 2 && strchr(row->label, ' ') &&
           memchr(row->record.end, table->dialect.newline, after);
}

static bool is_comment(const mx_table *table, mx_record record) {
    mx_record data;
    return !mx_table_next(table, &record, &data);
}

typedef struct {
    const char *start; /* of the foot, as far as is certain */
    bool has_labelled; /* some row so far is labelled as annotation */
    bool has_summary;  /* the row below is a mean or the like */
    int64_t unsure;    /* how many are not annotation by themselves */
} ascent;

/* `above` is where the line above the row ends. */
static MX_STATUS judge_summary(const mx_survey *block, const mx_block_row *row, const char *above,
                               ascent *foot) {
    mx_block_row higher = {.label = ""};
    mx_record record;
    bool is_data = false;
    const bool follows = foot->has_summary;
    foot->has_summary = false;
    if (!mx_may_name_a_summary(row->label) || above <= block->table->body.at ||
        (block->has_initials && mx_may_be_initials(row->label)))
        return MAXIE_OK;
    if (previous_line(block->table, &above, &record))
        MX_TRY(mx_judge_row(block, record, &higher));
    MX_TRY(mx_is_vouched_for(block, row, &is_data));
    foot->has_summary = !is_data && (follows || mx_names_a_summary(row->label) ||
                                     mx_may_name_a_summary(higher.label));
    return MAXIE_OK;
}

/* Sets *goes_on to whether a higher line could belong to the foot too. */
static MX_STATUS climb(const mx_survey *block, mx_record record, ascent *foot, bool *goes_on) {
    mx_block_row row;
    bool is_data = false;
    MX_TRY(mx_judge_row(block, record, &row));
    MX_TRY(judge_summary(block, &row, record.at, foot));
    const bool is_labelled = foot->has_summary || mx_is_labelled_annotation(block, &row);
    const bool is_shaped =
        is_footnote(block, &row) || (block->is_annotated && mx_is_all_words(&row));
    if (!is_labelled && (is_shaped || block->is_annotated))
        MX_TRY(mx_is_vouched_for(block, &row, &is_data));
    foot->has_labelled |= is_labelled;
    foot->unsure += is_data || !(is_labelled || is_shaped);
    if (foot->unsure == 0)
        foot->start = record.at;
    *goes_on =
        foot->unsure == 0 || (block->is_annotated && !is_data && foot->unsure <= MOST_UNSURE);
    return MAXIE_OK;
}

/* Under annotation at the top, all that follows a blank line is the foot, if some of it is labelled
 * as annotation and little of it could be data. */
static MX_STATUS find_foot(const mx_survey *block, const char **start) {
    const mx_table *table = block->table;
    ascent foot = {.start = table->body.end};
    const char *at = table->body.end, *below = at;
    bool goes_on = true, has_passed_blank = false;
    mx_record record;
    for (int64_t lines = 0; goes_on && lines < MOST_ROWS && at > table->body.at; lines++) {
        const bool is_blank = !previous_line(table, &at, &record);
        if (is_blank && foot.has_labelled && !has_passed_blank && foot.unsure > 0) {
            foot.start = below;
            break;
        }
        has_passed_blank |= is_blank && foot.has_labelled;
        if (is_blank || is_comment(table, record))
            continue;
        MX_TRY(climb(block, record, &foot, &goes_on));
        below = at;
    }
    *start = foot.start;
    return MAXIE_OK;
}

/* The last rows are gathered upwards, as far as one that is known to be data. */
static MX_STATUS find_summaries(const mx_survey *block, const char **start) {
    const mx_table *table = block->table;
    const char *at = table->body.end, *labels[MX_MOST_SUMMARIES], *starts[MX_MOST_SUMMARIES];
    int64_t first = MX_MOST_SUMMARIES;
    bool is_data = false;
    mx_block_row row;
    mx_record record;
    while (first > 0 && at > table->body.at) {
        if (!previous_line(table, &at, &record) || at <= table->body.at)
            continue;
        MX_TRY(mx_judge_row(block, record, &row));
        MX_TRY(mx_is_vouched_for(block, &row, &is_data));
        if (is_data)
            break;
        labels[--first] = row.label;
        starts[first] = at;
    }
    first += mx_start_of_summaries(labels + first, MX_MOST_SUMMARIES - first, block->has_initials);
    if (first < MX_MOST_SUMMARIES && starts[first] < *start)
        *start = starts[first];
    return MAXIE_OK;
}

/* Only now are the lines counted, for the sake of messages. */
static mx_cursor cursor_at(const mx_table *table, const char *start, int64_t last_line) {
    mx_cursor cursor = table->body, before = cursor;
    for (mx_record record; mx_next_record(&cursor, table->dialect, &record); before = cursor)
        if (record.at >= start || record.line > last_line)
            return before;
    return cursor;
}

maxie_status mx_cut_foot(const mx_survey *block, mx_block_row **rows, int64_t *count) {
    mx_table *table = block->table;
    const mx_read_request *request = block->import->request;
    const char *start = table->body.end;
    if (request->first_line == 0 && block->measured > 0) {
        MX_TRY(find_foot(block, &start));
        MX_TRY(find_summaries(block, &start));
    }
    if (start == table->body.end && request->last_line == 0)
        return MAXIE_OK;
    mx_cursor foot = cursor_at(table, start, request->last_line ? request->last_line : INT64_MAX);
    table->body.end = foot.at;
    for (mx_record record; *count < MOST_ROWS && mx_table_next(table, &foot, &record); ++*count) {
        MX_TRY(MX_EXTEND(&table->reader->scratch, *rows, *count));
        MX_TRY(mx_judge_row(block, record, &(*rows)[*count]));
    }
    if (*count < MOST_ROWS)
        return MAXIE_OK;
    return MX_REMARK(table->reader,
                     "%s: --lines leaves out all below line %" PRId64
                     ", and only the first rows of that are listed",
                     table->bytes.name, request->last_line);
}
