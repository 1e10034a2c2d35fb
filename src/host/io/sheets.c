/* Which sheet of a workbook to read, for DATA and for the phenotypes. */
#include <stdlib.h>
#include <strings.h>

#include "io/id_column.h"

enum { HEAD_ROWS = 50, FEWEST_ROWS = 3, MOST_TRIED = 32, HEADED = 64 };

static const mx_dialect tabs = {'\t', '.', '\n'};

/* What a sheet holds. */
typedef struct {
    int64_t numbers, rows_of_numbers;
    int64_t variables; /* how many of the flags' items one of its first rows names */
} contents;

static void mark_named(const mx_read_request *request, const char *text, bool *named) {
    const char *level = NULL;
    for (int role = 0; role < MX_ROLES; role++)
        for (int64_t i = 0; i < request->roles[role].count; i++, named++) {
            const char *item = request->roles[role].items[i];
            *named |= mx_item_matches(item, text, &level) || strcasecmp(item, text) == 0;
        }
}

static int64_t count_and_clear(bool *marks, int64_t count) {
    int64_t marked = 0;
    for (int64_t i = 0; i < count; i++) {
        marked += marks[i];
        marks[i] = false;
    }
    return marked;
}

typedef struct {
    const mx_read_request *request;
    mx_pool *pool;
    bool *named;            /* for each of the flags' items, whether this row has it */
    bool holds_ids[HEADED]; /* by the word above: such numbers do not count */
} surveyor;

static MX_STATUS count_numbers(surveyor *work, mx_record record, bool is_head, int64_t *numbers) {
    const char *text = NULL;
    bool recoded = false;
    double value = 0;
    mx_cell cell;
    for (int64_t j = 0; mx_next_cell(&record, tabs, &cell); j++) {
        const mx_cell_kind kind = mx_read_cell(cell, '.', &value);
        if (kind == MX_CELL_NUMBER || mx_read_cell(cell, ',', &value) == MX_CELL_NUMBER)
            *numbers += j >= HEADED || !work->holds_ids[j];
        if (kind != MX_CELL_WORD || !is_head)
            continue;
        MX_TRY(mx_cell_text(work->pool, cell, &text, &recoded));
        mark_named(work->request, text, work->named);
        if (j < HEADED)
            work->holds_ids[j] = mx_is_named_as_id(text, j);
    }
    return MAXIE_OK;
}

static MX_STATUS survey(const mx_read_request *request, mx_pool *pool, mx_bytes_in text,
                        contents *found) {
    surveyor work = {request, pool};
    mx_cursor cursor = {text.begin, text.end, 1};
    mx_record record;
    int64_t items = 0;
    for (int role = 0; role < MX_ROLES; role++)
        items += request->roles[role].count;
    MX_TRY(MX_NEW(pool, work.named, items));
    for (int64_t row = 0; mx_next_record(&cursor, tabs, &record); row++) {
        int64_t numbers = 0;
        MX_TRY(count_numbers(&work, record, row < HEAD_ROWS, &numbers));
        found->numbers += numbers;
        found->rows_of_numbers += numbers > 1;
        found->variables = mx_max(found->variables, count_and_clear(work.named, items));
    }
    return MAXIE_OK;
}

static MX_STATUS survey_sheet(mx_reader *reader, mx_bytes_in book, const char *sheet,
                              contents *found) {
    maxie_status status = MAXIE_OK;
    mx_pool scratch = mx_pool_of(reader->context);
    *found = (contents){0};
    MX_CHECK(mx_xlsx_to_text(&scratch, sheet, &book, NULL));
    MX_CHECK(survey(reader->request, &scratch, book, found));
out:
    mx_pool_free(&scratch);
    return status;
}

/* The first of the sheets that name most of the variables in one row, as no dictionary does. */
static MX_STATUS find_phenotypes(mx_reader *reader, mx_bytes_in book, mx_sheets sheets,
                                 int64_t *chosen) {
    contents found;
    for (int64_t s = 0, most = 0; s < mx_min(sheets.visible, MOST_TRIED); s++) {
        MX_TRY(survey_sheet(reader, book, sheets.names[s], &found));
        if (found.variables <= most)
            continue;
        most = found.variables;
        *chosen = s;
    }
    return MAXIE_OK;
}

/* The first sheet, if it has a table of numbers. Failing that, the first that has nearly as many
 * as any, which passes over the sheets that describe the samples or the assays. */
static MX_STATUS find_mediators(mx_reader *reader, mx_bytes_in book, mx_sheets sheets,
                                int64_t *chosen) {
    const char *pheno = reader->request->pheno;
    const bool holds_both = pheno && mx_same(pheno, book.name);
    int64_t numbers[MOST_TRIED] = {0}, most = 0;
    contents found;
    for (int64_t s = 0; s < mx_min(sheets.visible, MOST_TRIED); s++) {
        MX_TRY(survey_sheet(reader, book, sheets.names[s], &found));
        if (found.rows_of_numbers < FEWEST_ROWS || (holds_both && found.variables > 0))
            continue;
        if (s == 0)
            return MAXIE_OK;
        numbers[s] = found.numbers;
        most = mx_max(most, found.numbers);
    }
    while (2 * numbers[*chosen] < most)
        ++*chosen;
    return MAXIE_OK;
}

/* By its name, in any case, or by its number among the visible ones. */
static int64_t find_named(mx_sheets sheets, const char *name) {
    char *end = NULL;
    for (int64_t s = 0; s < sheets.count; s++)
        if (strcasecmp(sheets.names[s], name) == 0)
            return s;
    const long long number = strtoll(name, &end, 10);
    return !*end && number >= 1 && number <= sheets.visible ? number - 1 : MX_UNSET;
}

static MX_STATUS list_names(mx_pool *pool, mx_sheets sheets, const char **list) {
    mx_text text = {0};
    for (int64_t s = 0; s < mx_min(sheets.count, MOST_TRIED); s++)
        mx_text_format(&text, "%s'%.40s'", s > 0 ? ", " : "", sheets.names[s]);
    if (sheets.count > MOST_TRIED)
        mx_text_add(&text, " and more");
    return mx_text_finish(&text, pool, list);
}

/* --sheet is DATA's if that is a workbook, and then the phenotypes' only if they have it too. */
static const char *sheet_asked(const mx_reader *reader, mx_bytes_in book, mx_sheets sheets,
                               bool is_pheno) {
    const mx_read_request *request = reader->request;
    const mx_file_facts *data = &reader->data->reading.data;
    if (is_pheno && request->pheno_sheet)
        return request->pheno_sheet;
    if (!is_pheno || !request->sheet || !data->sheet)
        return request->sheet;
    const bool is_there = find_named(sheets, request->sheet) != MX_UNSET;
    return is_there && !mx_same(data->name, book.name) ? request->sheet : NULL;
}

maxie_status mx_open_sheet(mx_reader *reader, bool is_pheno, mx_bytes_in *bytes) {
    const char *flag = is_pheno ? "--pheno-sheet" : "--sheet", *list = NULL;
    mx_file_facts *facts = mx_facts_of(reader, is_pheno);
    mx_sheets sheets;
    MX_TRY(mx_xlsx_sheets(&reader->scratch, *bytes, &sheets));
    if (sheets.count == 0)
        return MX_BAD_INPUT(reader->context, "%s is a workbook with no sheets", bytes->name);
    MX_TRY(list_names(&reader->scratch, sheets, &list));
    const char *asked = sheet_asked(reader, *bytes, sheets, is_pheno);
    int64_t chosen = asked ? find_named(sheets, asked) : 0;
    if (chosen == MX_UNSET)
        return MX_BAD_INPUT(reader->context, "%s has no sheet '%s'; it has %s", bytes->name, asked,
                            list);
    if (!asked && sheets.visible > 1)
        MX_TRY((is_pheno ? find_phenotypes : find_mediators)(reader, *bytes, sheets, &chosen));
    MX_TRY(mx_pool_string(&reader->data->pool, sheets.names[chosen], &facts->sheet));
    if (sheets.count > 1) {
        const char **choice = &reader->sheet_choices[is_pheno];
        MX_TRY(mx_pool_format(&reader->scratch, choice,
                              "%s has the sheets %s; read '%s' (%s chooses another)", bytes->name,
                              list, facts->sheet, flag));
        if (!asked)
            MX_TRY(MX_REMARK(reader, "%s", *choice));
    }
    return mx_xlsx_to_text(&reader->scratch, facts->sheet, bytes, is_pheno ? NULL : &reader->dates);
}

maxie_status mx_blame_sheets(mx_reader *reader, maxie_status status) {
    const bool may_be_why = status == MAXIE_ERROR_INPUT || status == MAXIE_ERROR_USAGE ||
                            status == MAXIE_ERROR_DEGENERATE;
    for (int64_t i = 0; i < MX_COUNT(reader->sheet_choices) && may_be_why; i++)
        if (reader->sheet_choices[i])
            mx_describe(reader->context, "%s. %s", reader->context->message,
                        reader->sheet_choices[i]);
    return status;
}
