/* --where: conditions on columns, which choose the rows of DATA or of the phenotypes. */
#include "core/number.h"
#include "io/read.h"

bool mx_is_filter(const mx_import *import, const char *name) {
    for (int64_t i = 0; i < import->request->where.count; i++)
        if (mx_test_on(import->request->where.items[i], name))
            return true;
    return false;
}

/* 0 and 0.0 are one visit, but the ID 007 is not 7. */
static bool is_value(const mx_read_request *request, const char *value, mx_cell cell,
                     char decimal) {
    double wanted = 0, held = 0;
    if (mx_cell_is_level(request, cell, value))
        return true;
    return !mx_is_zero_padded(cell) && mx_parse_number(value, &wanted) &&
           mx_read_cell(cell, decimal, &held) == MX_CELL_NUMBER && held == wanted;
}

bool mx_passes_where(const mx_import *import, const char *name, mx_cell cell, char decimal) {
    for (int64_t i = 0; i < import->request->where.count; i++) {
        const char *test = mx_test_on(import->request->where.items[i], name);
        if (!test)
            continue;
        const char *value = test[1] == '=' ? test + 2 : test + 1; /* after !=, == or = */
        if (is_value(import->request, value, cell, decimal) != (*test == '='))
            return false;
    }
    return true;
}

maxie_status mx_note_filter(mx_import *import, const char *name) {
    return mx_is_filter(import, name)
               ? mx_list_add(&import->reader.scratch, &import->filtered_columns, name)
               : MAXIE_OK;
}

/* To keep nothing is a mistake, and to keep everything may be one. */
static MX_STATUS show_values(mx_import *import, const mx_frame *frame,
                             const mx_frame_column *column, int64_t kept) {
    mx_names values = {0};
    int64_t number = 0;
    for (int64_t row = 0; row < frame->rows; row++)
        MX_TRY(mx_names_add(&import->reader.scratch, &values, column->cells[row], &number));
    if (kept > 0)
        return MX_REMARK(&import->reader, "%s: --where left nothing out by '%s', which holds %s",
                         frame->file, column->name, mx_examples(values.items, values.count).text);
    return MX_BAD_INPUT(import->reader.context, "--where keeps nothing of %s, where '%s' holds %s",
                        frame->file, column->name, mx_examples(values.items, values.count).text);
}

static MX_STATUS filter_by(mx_import *import, const mx_frame *frame, const mx_frame_column *column,
                           uint8_t *fates) {
    int64_t before = 0, kept = 0;
    for (int64_t row = 0; row < frame->rows; row++) {
        if (fates[row] != MX_USED)
            continue;
        before++;
        if (mx_passes_where(import, column->name, mx_cell_of(column->cells[row]), frame->decimal))
            kept++;
        else
            fates[row] = MX_FILTERED;
    }
    MX_TRY(mx_note_filter(import, column->name));
    if (kept == 0 || kept == before)
        return show_values(import, frame, column, kept);
    return MX_REMARK(&import->reader, "%s: --where kept %s of %s %s, by '%s'", frame->file,
                     mx_grouped(kept).text, mx_grouped(before).text,
                     frame->transposed ? "columns" : "rows", column->name);
}

maxie_status mx_apply_where(mx_import *import, const mx_frame *frame, uint8_t *fates) {
    for (int64_t c = 0; c < frame->count; c++)
        if (mx_is_filter(import, frame->columns[c].name))
            MX_TRY(filter_by(import, frame, &frame->columns[c], fates));
    return MAXIE_OK;
}

static MX_STATUS refuse_absent(mx_import *import, const char *condition) {
    const char *name = NULL;
    const mx_description *pheno = &import->pheno, *own = &import->own;
    MX_TRY(mx_pool_span(&import->reader.scratch, condition, strcspn(condition, "!="), &name));
    if (mx_ends_in(name, "<") || mx_ends_in(name, ">"))
        return MX_MISUSE(import->reader.context,
                         "--where takes = and !=, so for '%s' add a column that says which rows "
                         "to keep",
                         condition);
    mx_phrase nearest = mx_suggestion(name, pheno->names, pheno->name_count);
    if (!*nearest.text)
        nearest = mx_suggestion(name, own->names, own->name_count);
    return MX_MISUSE(import->reader.context, "--where: %s has no column '%s'%s%s%s",
                     mx_data_title(import->reader.data), name,
                     import->has_pheno ? ", nor has " : "",
                     import->has_pheno ? pheno->frame.file : "", nearest.text);
}

maxie_status mx_check_where(mx_import *import) {
    const mx_list *where = &import->request->where, *columns = &import->filtered_columns;
    for (int64_t i = 0; i < where->count; i++) {
        bool is_applied = false;
        for (int64_t c = 0; c < columns->count; c++)
            is_applied |= mx_test_on(where->items[i], columns->items[c]) != NULL;
        if (!is_applied)
            return refuse_absent(import, where->items[i]);
    }
    return MAXIE_OK;
}
