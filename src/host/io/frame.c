#include "io/frame.h"

#include <stdio.h>

#include "io/bytes.h"
#include "io/cells.h"

maxie_status mx_frame_add(mx_pool *pool, mx_frame *frame, const char *name, int64_t place) {
    mx_frame_column column = {name, NULL, place};
    MX_TRY(MX_NEW(pool, column.cells, frame->rows));
    for (int64_t row = 0; row < frame->rows; row++)
        column.cells[row] = "";
    MX_TRY(MX_EXTEND(pool, frame->columns, frame->count));
    frame->columns[frame->count++] = column;
    return MAXIE_OK;
}

const mx_frame_column *mx_frame_find(const mx_frame *frame, const char *name) {
    for (int64_t c = 0; c < frame->count; c++)
        if (mx_same(frame->columns[c].name, name))
            return &frame->columns[c];
    return NULL;
}

const mx_frame_column *mx_frame_at(const mx_frame *frame, int64_t column) {
    for (int64_t c = 0; c < frame->count; c++)
        if (frame->columns[c].place == column + 1)
            return &frame->columns[c];
    return NULL;
}

mx_phrase mx_place(const char *file, int64_t line, int64_t column, const char *name) {
    mx_phrase place;
    (void)snprintf(place.text, sizeof place.text,
                   "%.250s, line %" PRId64 ", column %" PRId64 " ('%.60s')", file, line, column,
                   name);
    return place;
}

mx_phrase mx_frame_place(const mx_frame *frame, const mx_frame_column *column, int64_t row) {
    if (frame->transposed)
        return mx_place(frame->file, column->place, frame->places[row], column->name);
    return mx_place(frame->file, frame->places[row], column->place, column->name);
}

static MX_STATUS add_items(mx_pool *pool, mx_record record, mx_dialect dialect, mx_list *list) {
    bool recoded = false;
    for (mx_cell cell; mx_next_cell(&record, dialect, &cell);) {
        if (cell.begin == cell.end)
            continue;
        MX_TRY(MX_EXTEND(pool, list->items, list->count));
        MX_TRY(mx_cell_text(pool, cell, &list->items[list->count++], &recoded));
    }
    return MAXIE_OK;
}

static MX_STATUS add_lines(mx_pool *pool, const char *path, mx_list *list) {
    const mx_dialect lines = {'\t', '.', '\n'};
    mx_bytes_in bytes;
    MX_TRY(mx_bytes_open(pool, path, &bytes));
    MX_TRY(mx_bytes_decode(pool, &bytes));
    mx_cursor cursor = {bytes.begin + (mx_has_magic(&bytes, "\xef\xbb\xbf", 3) ? 3 : 0), bytes.end,
                        1};
    for (mx_record record; mx_next_record(&cursor, lines, &record);)
        MX_TRY(add_items(pool, record, lines, list));
    return MAXIE_OK;
}

maxie_status mx_list_parse(mx_pool *pool, const char *option, const char *text, mx_list *list) {
    *list = (mx_list){.option = option};
    if (!text)
        return MAXIE_OK;
    if (text[0] == '@')
        MX_TRY(add_lines(pool, text + 1, list));
    else
        MX_TRY(add_items(pool, (mx_record){text, text + strlen(text), 1},
                         (mx_dialect){',', '.', '\n'}, list));
    return list->count > 0
               ? MAXIE_OK
               : MX_FAIL(pool->context, MAXIE_ERROR_USAGE, "--%s %s names nothing", option, text);
}
