#include "io/cells.h"

#include <ctype.h>
#include <strings.h>

#include "core/number.h"
#include "io/input_limits.h"

#define NO_BREAK_SPACE "\xc2\xa0"
#define UNICODE_MINUS "\xe2\x88\x92"

static bool is_space(char c) {
    return c == ' ' || c == '\t' || c == '\r';
}
static bool is_delimiter(char c, mx_dialect dialect) {
    return c == dialect.delimiter || (dialect.delimiter == ' ' && c == '\t');
}
static bool is_padding(char c, mx_dialect dialect) {
    return is_space(c) && c != dialect.newline && (c != dialect.delimiter || c == ' ');
}

static const char *skip_padding(const char *at, const char *end, mx_dialect dialect) {
    while (at < end && is_padding(*at, dialect))
        at++;
    return at;
}

static bool ends_cell(const char *at, const char *end, mx_dialect dialect) {
    if (at < end && is_delimiter(*at, dialect))
        return true;
    at = skip_padding(at, end, dialect);
    return at == end || *at == dialect.delimiter || *at == dialect.newline;
}

/* The quote that closes a cell opened at `open`, or NULL if the opening one is just a character.
 * Inside, a quote is doubled, or as R's write.table has it follows a backslash. */
static const char *closing_quote(const char *open, const char *end, mx_dialect dialect) {
    const char *limit = open + mx_min(end - open, MX_LONGEST_FIELD + 2);
    for (const char *at = open + 1; at < limit && (at = memchr(at, '"', (size_t)(limit - at)));
         at++) {
        const bool last = ends_cell(at + 1, end, dialect), doubled = at + 1 < end && at[1] == '"';
        if (at[-1] == '\\' && (!last || dialect.delimiter == ' '))
            continue;
        if (!doubled)
            return last ? at : NULL;
        at++;
    }
    return NULL;
}

static const char *find(const char *at, const char *end, char c) {
    const char *found = memchr(at, c, (size_t)(end - at));
    return found ? found : end;
}

static bool opens_cell(const char *quote, const char *record, mx_dialect dialect) {
    while (quote > record && !is_delimiter(quote[-1], dialect) && is_padding(quote[-1], dialect))
        quote--;
    return quote == record || is_delimiter(quote[-1], dialect);
}

/* A newline inside quotes does not end the record. */
static const char *record_end(mx_cursor *cursor, mx_dialect dialect) {
    const char *end = find(cursor->at, cursor->end, dialect.newline);
    for (const char *at = cursor->at; (at = find(at, end, '"')) < end; at++) {
        const char *close =
            opens_cell(at, cursor->at, dialect) ? closing_quote(at, cursor->end, dialect) : NULL;
        at = close ? close : at;
        for (; end < at; cursor->line++)
            end = find(end + 1, cursor->end, dialect.newline);
    }
    return end;
}

static bool is_blank(mx_record record, mx_dialect dialect) {
    mx_cell cell;
    while (mx_next_cell(&record, dialect, &cell))
        if (cell.end > cell.begin && !mx_cell_is(cell, "\x1a"))
            return false;
    return true;
}

bool mx_next_record(mx_cursor *cursor, mx_dialect dialect, mx_record *record) {
    while (cursor->at < cursor->end) {
        *record = *cursor;
        record->end = record_end(cursor, dialect);
        cursor->at = record->end + (record->end < cursor->end);
        cursor->line++;
        while (record->end > record->at &&
               (is_padding(record->end[-1], dialect) || record->end[-1] == '\r'))
            record->end--;
        if (!is_blank(*record, dialect))
            return true;
    }
    return false;
}

/* The bytes of the space that a text begins with, or ends with; 0 if there is none. */
static int leading_space(const char *begin, const char *end) {
    if (begin < end && is_space(*begin))
        return 1;
    return end - begin > 1 && !memcmp(begin, NO_BREAK_SPACE, 2) ? 2 : 0;
}
static int trailing_space(const char *begin, const char *end) {
    if (begin < end && is_space(end[-1]))
        return 1;
    return end - begin > 1 && !memcmp(end - 2, NO_BREAK_SPACE, 2) ? 2 : 0;
}

static mx_cell trimmed(const char *begin, const char *end, bool quoted) {
    for (int length = 0; (length = leading_space(begin, end)) > 0;)
        begin += length;
    for (int length = 0; (length = trailing_space(begin, end)) > 0;)
        end -= length;
    return (mx_cell){begin, end, quoted};
}

bool mx_next_cell(mx_record *record, mx_dialect dialect, mx_cell *cell) {
    if (!record->at)
        return false;
    const char *start = skip_padding(record->at, record->end, dialect);
    const char *close =
        start < record->end && *start == '"' ? closing_quote(start, record->end, dialect) : NULL;
    const char *end = close ? close : start;
    while (end < record->end && !is_delimiter(*end, dialect))
        end++;
    *cell = close ? trimmed(start + 1, close, true) : trimmed(start, end, false);
    record->at = end < record->end ? end + 1 : NULL;
    return true;
}

mx_cell mx_cell_at(mx_record record, mx_dialect dialect, int64_t column) {
    mx_cell cell;
    while (mx_next_cell(&record, dialect, &cell))
        if (column-- == 0)
            return cell;
    return mx_cell_of("");
}

mx_width mx_width_of(mx_record record, mx_dialect dialect) {
    mx_width width = {0, 0, 0};
    for (mx_cell cell; mx_next_cell(&record, dialect, &cell);) {
        width.cells++;
        width.filled += cell.end > cell.begin;
        if (cell.end > cell.begin)
            width.used = width.cells;
    }
    return width;
}

bool mx_cell_is(mx_cell cell, const char *text) {
    return (size_t)(cell.end - cell.begin) == strlen(text) &&
           memcmp(cell.begin, text, strlen(text)) == 0;
}

bool mx_cells_alike(mx_cell one, mx_cell other) {
    const int length = mx_cell_length(one);
    return length == mx_cell_length(other) &&
           (length == 0 || memcmp(one.begin, other.begin, (size_t)length) == 0);
}

bool mx_record_starts(mx_record record, const char *prefix) {
    return (size_t)(record.end - record.at) >= strlen(prefix) &&
           strncasecmp(record.at, prefix, strlen(prefix)) == 0;
}

static bool is_token(mx_cell cell, const char *token) {
    return (size_t)(cell.end - cell.begin) == strlen(token) &&
           strncasecmp(cell.begin, token, strlen(token)) == 0;
}

bool mx_is_missing_label(mx_cell cell) {
    static const char *const tokens[] = {"",    "NA",   "NaN",  "N/A", "#N/A",
                                         "#NA", "<NA>", "NULL", "\\N", "."};
    for (int64_t i = 0; i < MX_COUNT(tokens); i++)
        if (is_token(cell, tokens[i]))
            return true;
    return false;
}

mx_cell_kind mx_read_cell(mx_cell cell, char decimal, double *value) {
    const bool minus =
        cell.end - cell.begin > 3 && !memcmp(cell.begin, UNICODE_MINUS, 3) && cell.begin[3] != '-';
    const char *digits = minus ? cell.begin + 3 : cell.begin;
    if (cell.end > digits && mx_scan_number(digits, cell.end, decimal, value) == cell.end) {
        *value = minus ? -*value : *value;
        return isnan(*value) ? MX_CELL_MISSING : MX_CELL_NUMBER;
    }
    *value = NAN;
    return mx_is_missing_label(cell) || is_token(cell, "None") ? MX_CELL_MISSING : MX_CELL_WORD;
}

bool mx_is_dressed_number(mx_cell cell) {
    int64_t digits = 0, dots = 0, since_dot = 0;
    for (const char *at = cell.begin; at < cell.end; at++) {
        const bool edge = digits == 0 || at == cell.end - 1, digit = *at >= '0' && *at <= '9';
        const bool exponent = digits > 0 && (*at == 'e' || *at == 'E') && at + 1 < cell.end &&
                              (at[1] == '+' || at[1] == '-');
        /* Bytes above 127 are currency signs and narrow spaces. */
        if (!digit && !exponent && (unsigned char)*at < 0x80 &&
            !strchr(edge ? ".,' %$()+-=\"" : ".,' %\"", *at))
            return false;
        if (*at == '.' && dots++ == 1 && since_dot < 3)
            return false; /* a date */
        since_dot = *at == '.' ? 0 : since_dot + 1;
        digits += digit;
        at += exponent;
    }
    return digits > 0;
}

bool mx_is_zero_padded(mx_cell cell) {
    bool is_padded = cell.end - cell.begin > 1 && *cell.begin == '0';
    for (const char *at = cell.begin; at < cell.end && is_padded; at++)
        is_padded = *at >= '0' && *at <= '9';
    return is_padded;
}

static bool starts_formula(const char *text, const char *end) {
    while (text < end && *text == '\'')
        text++;
    return text < end && *text && strchr("=+-@", *text);
}

static void add_windows_1252(mx_text *text, unsigned char byte) {
    static const uint16_t above_127[32] = {
        0x20ac, 0x81,   0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021, 0x2c6,  0x2030, 0x160,
        0x2039, 0x152,  0x8d,   0x17d,  0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x9d,   0x17e,  0x178};
    const unsigned code = byte < 0xa0 ? above_127[byte - 0x80] : byte;
    if (code < 0x800)
        mx_text_format(text, "%c%c", 0xc0 | code >> 6, 0x80 | (code & 0x3f));
    else
        mx_text_format(text, "%c%c%c", 0xe0 | code >> 12, 0x80 | (code >> 6 & 0x3f),
                       0x80 | (code & 0x3f));
}

maxie_status mx_cell_text(mx_pool *pool, mx_cell cell, const char **text, bool *recoded) {
    if (cell.begin < cell.end && *cell.begin == '\'' && starts_formula(cell.begin, cell.end))
        cell.begin++;
    const size_t length = (size_t)(cell.end - cell.begin);
    const bool valid = mx_utf8_valid(cell.begin, length);
    if (valid && !(cell.quoted && memchr(cell.begin, '"', length)))
        return mx_pool_span(pool, cell.begin, length, text);
    mx_text built = {0};
    *recoded = *recoded || !valid;
    for (const char *at = cell.begin; at < cell.end; at++) {
        at += cell.quoted && at + 1 < cell.end && at[1] == '"' && (*at == '"' || *at == '\\');
        if (valid || (unsigned char)*at < 0x80)
            mx_text_span(&built, at, 1);
        else
            add_windows_1252(&built, (unsigned char)*at);
    }
    return mx_text_finish(&built, pool, text);
}

static int hex_digit(char c) {
    static const char digits[] = "0123456789abcdef";
    const char *found = c ? strchr(digits, c) : NULL;
    return found ? (int)(found - digits) : MX_UNSET;
}

/* The byte that a \xNN at the start of the text stands for, or 0 if there is none. */
static int spelled_byte(const char *text) {
    if (text[0] != '\\' || text[1] != 'x' || hex_digit(text[2]) < 0 || hex_digit(text[3]) < 0)
        return 0;
    return 16 * hex_digit(text[2]) + hex_digit(text[3]);
}

/* The bytes of the character at `at` if it can be written as it is, or else 0. A terminal would
 * obey a control character, a reader would trim an outer space, and a backslash could be taken for
 * the start of an escape. */
static int plain_length(const char *text, const char *at, const char *end) {
    const int length = mx_printable_length(at);
    const bool is_outer = at == text || at + length == end;
    if (is_outer && leading_space(at, end) > 0)
        return 0;
    if (*at == '\\' && (spelled_byte(at) || at[1] == '"'))
        return 0;
    return length;
}

static void add_cell(mx_text *out, const char *text, const char *needing_quotes) {
    const char *end = text + strlen(text), *unwritten = text;
    const bool quoted = strpbrk(text, needing_quotes) != NULL;
    if (quoted)
        mx_text_add(out, "\"");
    if (starts_formula(text, end))
        mx_text_add(out, "'");
    for (const char *at = text; at < end;) {
        const int length = plain_length(text, at, end);
        if (length > 0 && *at != '"') {
            at += length;
            continue;
        }
        mx_text_span(out, unwritten, (size_t)(at - unwritten));
        if (*at == '"')
            mx_text_add(out, "\"\"");
        else
            mx_text_format(out, "\\x%02x", (unsigned char)*at);
        unwritten = ++at;
    }
    mx_text_add(out, unwritten);
    if (quoted)
        mx_text_add(out, "\"");
}

void mx_tsv_text(mx_text *out, const char *text) {
    add_cell(out, text, "\"");
}
void mx_csv_text(mx_text *out, const char *text) {
    add_cell(out, text, ",\"");
}

maxie_status mx_restore_text(mx_pool *pool, const char **text) {
    if (!strchr(*text, '\\'))
        return MAXIE_OK;
    mx_text built = {0};
    for (const char *at = *text; *at;) {
        const char byte = (char)spelled_byte(at);
        mx_text_span(&built, byte ? &byte : at, 1);
        at += byte ? 4 : 1;
    }
    /* Names are UTF-8, so anything else was spelled by another hand, and stays as it is. */
    if (built.failed || mx_utf8_valid(built.bytes, built.length))
        return mx_text_finish(&built, pool, text);
    mx_text_free(&built);
    return MAXIE_OK;
}

void mx_tsv_number(mx_text *out, double value) {
    char text[MX_NUMBER_SIZE + 1] = "\tNA";
    if (isfinite(value))
        mx_print_number(value, text + 1);
    mx_text_add(out, text);
}
