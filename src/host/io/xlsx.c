/* One sheet of an Excel workbook as tab-separated text, through libzip and Expat. Each row keeps
 * its number as its line, so that later messages point to the right place. */
#include <expat.h>
#include <stdlib.h>
#include <zip.h>

#include "io/bytes.h"
#include "io/input_limits.h"

/* Excel's own limits. */
enum { MOST_ROWS = 1048576, MOST_COLUMNS = 16384, MOST_SHEETS = 4096, CHUNK = 1 << 15 };

typedef struct workbook workbook;
typedef maxie_status (*on_open)(workbook *book, const char *element, const char **attributes);
typedef maxie_status (*on_close)(workbook *book, const char *element);

struct workbook {
    mx_pool *pool;
    const char *name;
    const char *wanted; /* the sheet, or NULL for the first */
    zip_t *archive;
    int64_t budget; /* of decompressed bytes */
    XML_Parser parser;
    maxie_status status;
    on_open opened;
    on_close closed;

    const char *relation, *part;
    mx_sheets sheets;
    const char **strings;
    int64_t string_count;
    mx_sheet_dates *dates; /* or NULL */
    bool in_cell_styles;

    mx_text text; /* of the present string or cell */
    bool collecting, phonetic;
    char type;
    int64_t style, row, column, next_column, width;
    mx_spool *out; /* NULL while the width is measured */
};

static const char *local(const char *name) {
    return strrchr(name, ':') ? strrchr(name, ':') + 1 : name;
}

static const char *attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (mx_same(local(attributes[0]), name))
            return attributes[1];
    return "";
}

static MX_STATUS damaged(const workbook *book, const char *cause) {
    return MX_BAD_INPUT(book->pool->context, "%s is a damaged workbook: %s", book->name, cause);
}

static void stop_on(workbook *book, maxie_status status) {
    if (status == MAXIE_OK)
        return;
    book->status = status;
    (void)XML_StopParser(book->parser, XML_FALSE);
}

static void XMLCALL element_opened(void *user, const char *name, const char **attributes) {
    workbook *book = user;
    name = local(name);
    book->phonetic = book->phonetic || mx_same(name, "rPh");
    book->collecting = !book->phonetic && (mx_same(name, "t") || mx_same(name, "v"));
    if (book->status == MAXIE_OK && book->opened)
        stop_on(book, book->opened(book, name, attributes));
}

static void XMLCALL element_closed(void *user, const char *name) {
    workbook *book = user;
    book->collecting = false;
    book->phonetic = book->phonetic && !mx_same(local(name), "rPh");
    if (book->status == MAXIE_OK && book->closed)
        stop_on(book, book->closed(book, local(name)));
}

static void XMLCALL characters(void *user, const char *bytes, int length) {
    workbook *book = user;
    if (book->collecting)
        mx_text_span(&book->text, bytes, (size_t)length);
    if (book->text.length > MX_LONGEST_FIELD)
        stop_on(book, damaged(book, "a cell is longer than the limit of 1 MB"));
    if (book->text.failed)
        stop_on(book, MX_NO_MEMORY(book->pool->context));
}

static void XMLCALL refuse_doctype(void *user, const char *name, const char *system,
                                   const char *public, int internal) {
    (void)name, (void)system, (void)public, (void)internal;
    stop_on(user, damaged(user, "it declares a document type"));
}

static MX_STATUS feed(workbook *book, zip_file_t *file) {
    char chunk[CHUNK];
    for (zip_int64_t got = 1; got > 0;) {
        got = zip_fread(file, chunk, sizeof chunk);
        if (got < 0)
            return damaged(book, zip_file_strerror(file));
        if ((book->budget -= got) < 0)
            return damaged(book, "it expands past the limit on decompressed size");
        if (XML_Parse(book->parser, chunk, (int)got, got == 0) != XML_STATUS_OK)
            return book->status != MAXIE_OK
                       ? book->status
                       : damaged(book, XML_ErrorString(XML_GetErrorCode(book->parser)));
    }
    return MAXIE_OK;
}

static MX_STATUS parse_part(workbook *book, const char *part, on_open opened, on_close closed) {
    maxie_status status = MAXIE_OK;
    zip_file_t *file = zip_fopen(book->archive, part, ZIP_FL_NOCASE);
    book->parser = XML_ParserCreate(NULL);
    book->opened = opened;
    book->closed = closed;
    if (!file)
        MX_CHECK(damaged(book, zip_strerror(book->archive)));
    if (!book->parser)
        MX_CHECK(MX_NO_MEMORY(book->pool->context));
    XML_SetUserData(book->parser, book);
    XML_SetElementHandler(book->parser, element_opened, element_closed);
    XML_SetCharacterDataHandler(book->parser, characters);
    XML_SetStartDoctypeDeclHandler(book->parser, refuse_doctype);
    MX_CHECK(feed(book, file));
out:
    XML_ParserFree(book->parser);
    if (file)
        (void)zip_fclose(file);
    return status;
}

static MX_STATUS list_sheet(workbook *book, const char *name, bool is_hidden) {
    mx_sheets *sheets = &book->sheets;
    if (sheets->count == MOST_SHEETS)
        return damaged(book, "it lists more than 4,096 sheets");
    MX_TRY(MX_EXTEND(book->pool, sheets->names, sheets->count));
    const int64_t place = is_hidden ? sheets->count : sheets->visible++;
    memmove(sheets->names + place + 1, sheets->names + place,
            (size_t)(sheets->count++ - place) * sizeof *sheets->names);
    return mx_pool_string(book->pool, name, &sheets->names[place]);
}

static maxie_status find_sheet(workbook *book, const char *element, const char **attributes) {
    if (!mx_same(element, "sheet"))
        return MAXIE_OK;
    const char *wanted = book->wanted, *name = attribute(attributes, "name");
    const bool is_hidden = strstr(attribute(attributes, "state"), "idden") != NULL;
    MX_TRY(list_sheet(book, name, is_hidden));
    if (book->relation || (wanted ? !mx_same(wanted, name) : is_hidden))
        return MAXIE_OK;
    return mx_pool_string(book->pool, attribute(attributes, "id"), &book->relation);
}

static maxie_status find_part(workbook *book, const char *element, const char **attributes) {
    if (!mx_same(element, "Relationship") || !mx_same(attribute(attributes, "Id"), book->relation))
        return MAXIE_OK;
    const char *target = attribute(attributes, "Target");
    return mx_pool_format(book->pool, &book->part, "%s%s", *target == '/' ? "" : "xl/",
                          target + (*target == '/'));
}

static const char *take_text(workbook *book) {
    const char *text = book->text.length ? book->text.bytes : "";
    book->text.length = 0;
    return text;
}

static maxie_status keep_string(workbook *book, const char *element) {
    if (!mx_same(element, "si"))
        return MAXIE_OK;
    MX_TRY(MX_EXTEND(book->pool, book->strings, book->string_count));
    return mx_pool_string(book->pool, take_text(book), &book->strings[book->string_count++]);
}

static maxie_status keep_style(workbook *book, const char *element, const char **attributes) {
    const char *format = attribute(attributes, "numFmtId");
    book->in_cell_styles |= mx_same(element, "cellXfs");
    if (mx_same(element, "numFmt"))
        return mx_add_number_format(book->pool, book->dates, format,
                                    attribute(attributes, "formatCode"));
    if (book->in_cell_styles && mx_same(element, "xf"))
        return mx_add_cell_style(book->pool, book->dates, format);
    return MAXIE_OK;
}

/* The values do not depend on the styles, so a workbook may lack them, or have them damaged. */
static MX_STATUS read_styles(workbook *book) {
    const maxie_status status = parse_part(book, "xl/styles.xml", keep_style, NULL);
    book->status = MAXIE_OK;
    take_text(book);
    return status == MAXIE_ERROR_INPUT ? MAXIE_OK : status;
}

static MX_STATUS emit(workbook *book, const char *text, int64_t length) {
    return book->out ? mx_spool_add(book->out, text, length) : MAXIE_OK;
}

static MX_STATUS advance_to(workbook *book, int64_t column) {
    for (; book->column < column; book->column++)
        MX_TRY(emit(book, "\t", 1));
    return MAXIE_OK;
}

static maxie_status open_row_or_cell(workbook *book, const char *element, const char **attributes) {
    const char *reference = attribute(attributes, "r");
    if (mx_same(element, "row")) {
        const int64_t row = *reference ? strtoll(reference, NULL, 10) : book->row + 1;
        if (row <= book->row || row > MOST_ROWS)
            return damaged(book, "its rows are out of order");
        for (; book->row + 1 < row; book->row++)
            MX_TRY(emit(book, "\n", 1));
        book->row = row;
        book->column = book->next_column = 0;
    } else if (mx_same(element, "c")) {
        int64_t column = *reference ? 0 : book->next_column + 1;
        for (; *reference >= 'A' && *reference <= 'Z' && column <= MOST_COLUMNS; reference++)
            column = 26 * column + (*reference - 'A' + 1);
        if (column <= book->next_column || column > MOST_COLUMNS)
            return damaged(book, "its cells are out of order");
        book->next_column = column;
        const char *type = attribute(attributes, "t");
        if (!*type)
            type = "n";
        book->type = (char)(strlen(type) == 1 ? *type : 't');
        book->style = strtoll(attribute(attributes, "s"), NULL, 10);
        take_text(book);
    }
    return MAXIE_OK;
}

/* Numbers go as they are. Text is quoted, with its line breaks made spaces. */
static MX_STATUS emit_cell(workbook *book, const char *text) {
    if (!strpbrk(text, "\t\n\r\",;| "))
        return emit(book, text, (int64_t)strlen(text));
    MX_TRY(emit(book, "\"", 1));
    for (; *text; text++) {
        const bool breaks_line = *text == '\n' || *text == '\r';
        if (*text == '"')
            MX_TRY(emit(book, "\"", 1));
        MX_TRY(emit(book, breaks_line ? " " : text, 1));
    }
    return emit(book, "\"", 1);
}

static maxie_status close_row_or_cell(workbook *book, const char *element) {
    if (mx_same(element, "row")) {
        MX_TRY(advance_to(book, book->width - 1));
        return emit(book, "\n", 1);
    }
    const char *text = mx_same(element, "c") ? take_text(book) : "";
    if (!*text)
        return MAXIE_OK;
    if (book->type == 'b')
        text = *text == '1' ? "TRUE" : "FALSE";
    if (book->type == 's') {
        const long long index = strtoll(text, NULL, 10);
        if (index < 0 || index >= book->string_count)
            return damaged(book, "a cell refers to a string that it lacks");
        text = book->strings[index];
    }
    if (book->type == 'n' && book->dates)
        mx_count_number(book->dates, book->style, book->row, book->next_column - 1);
    book->width = mx_max(book->width, book->next_column);
    MX_TRY(advance_to(book, book->next_column - 1));
    return emit_cell(book, text);
}

static MX_STATUS read_contents(workbook *book) {
    maxie_context *context = book->pool->context;
    if (zip_name_locate(book->archive, "xl/workbook.xml", ZIP_FL_NOCASE) < 0)
        return MX_BAD_INPUT(context,
                            "%s is a zip archive, but no .xlsx workbook; unpack it first (unzip -p "
                            "FILE | maxie fit - ...), or save a spreadsheet as .xlsx or CSV",
                            book->name);
    return parse_part(book, "xl/workbook.xml", find_sheet, NULL);
}

static MX_STATUS convert(workbook *book, mx_spool *out) {
    if (!book->relation)
        return MX_BAD_INPUT(book->pool->context, "%s has no sheet that is visible", book->name);
    MX_TRY(parse_part(book, "xl/_rels/workbook.xml.rels", find_part, NULL));
    if (!book->part)
        return damaged(book, "it lacks the sheet that it lists");
    if (zip_name_locate(book->archive, "xl/sharedStrings.xml", ZIP_FL_NOCASE) >= 0)
        MX_TRY(parse_part(book, "xl/sharedStrings.xml", NULL, keep_string));
    MX_TRY(parse_part(book, book->part, open_row_or_cell, close_row_or_cell));
    if (book->dates) {
        MX_TRY(read_styles(book));
        MX_TRY(mx_start_counting_dates(book->pool, book->dates, book->row, book->width));
    }
    book->row = 0;
    book->out = out;
    return parse_part(book, book->part, open_row_or_cell, close_row_or_cell);
}

/* Lists the sheets, and with `out` converts the wanted one. */
static MX_STATUS read_workbook(workbook *book, mx_bytes_in bytes, mx_spool *out) {
    maxie_status status = MAXIE_OK;
    const int64_t size = mx_size_of(&bytes);
    zip_error_t error;
    zip_error_init(&error);
    book->name = bytes.name;
    book->budget = mx_max(MX_FREE_EXPANSION, MX_MOST_EXPANSION * size);
    zip_source_t *source = zip_source_buffer_create(bytes.begin, (zip_uint64_t)size, 0, &error);
    book->archive = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    if (!book->archive)
        MX_CHECK(damaged(book, zip_error_strerror(&error)));
    MX_CHECK(read_contents(book));
    if (out)
        MX_CHECK(convert(book, out));
out:
    if (book->archive)
        zip_discard(book->archive);
    else
        zip_source_free(source);
    zip_error_fini(&error);
    mx_text_free(&book->text);
    return status;
}

maxie_status mx_xlsx_sheets(mx_pool *pool, mx_bytes_in bytes, mx_sheets *sheets) {
    workbook book = {.pool = pool};
    MX_TRY(read_workbook(&book, bytes, NULL));
    *sheets = book.sheets;
    return MAXIE_OK;
}

maxie_status mx_xlsx_to_text(mx_pool *pool, const char *sheet, mx_bytes_in *bytes,
                             mx_sheet_dates *dates) {
    workbook book = {.pool = pool, .wanted = sheet, .dates = dates};
    mx_spool out = mx_spool_start(pool, bytes->name, mx_size_of(bytes));
    MX_TRY(read_workbook(&book, *bytes, &out));
    return mx_spool_finish(&out, bytes);
}
