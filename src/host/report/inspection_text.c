/* The summary of `inspect`: a screen or two, however large the files are. */
#include <stdio.h>

#include "report/report.h"

enum {
    WIDEST_NAME = 40,
    LINE = 100,
    MOST_COLUMNS = 150,
    MOST_MEDIATORS = 30,
    FIRST_MEDIATORS = 10
};
enum { MOST_DOUBTS = 20, LONGEST_SHOWN = 40 };

/* A user's text, cut short at the end of a character. */
static void add_brief(mx_text *out, const char *text) {
    char brief[LONGEST_SHOWN + 1] = "";
    size_t length = strnlen(text, LONGEST_SHOWN);
    while (length > 0 && ((unsigned char)text[length] & 0xc0) == 0x80)
        length--;
    memcpy(brief, text, length);
    mx_text_printable(out, *text ? brief : "(no name)");
    mx_text_add(out, text[length] ? "..." : "");
}

/* As it would be typed, with no trailing zeros. */
static mx_word shown_value(mx_view node, const char *key) {
    mx_word word = {"-"};
    if (mx_holds(node, key))
        (void)snprintf(word.text, sizeof word.text, "%.7g", mx_number(node, key));
    return word;
}

static void add_fact(mx_text *out, const char *before, mx_view node, const char *key,
                     const char *after) {
    if (!mx_holds(node, key))
        return;
    mx_text_add(out, before);
    mx_text_printable(out, mx_string(node, key));
    mx_text_add(out, after);
}

static const char *layout_in_words(const char *layout) {
    if (mx_same(layout, "long"))
        return "a row for each measurement";
    if (mx_same(layout, "array"))
        return "an array";
    return mx_same(layout, "memory") ? "in memory" : layout;
}

static void add_file(mx_text *out, const char *heading, mx_view file) {
    mx_text_format(out, "%-9s", heading);
    add_fact(out, "", file, "file", ": ");
    mx_text_add(out, layout_in_words(mx_string(file, "layout")));
    add_fact(out, "; ", file, "format", "");
    add_fact(out, "; sheet '", file, "sheet", "'");
    add_fact(out, "; separated by ", file, "separator", "");
    if (mx_same(mx_string(file, "decimal"), ","))
        mx_text_add(out, "; decimal commas");
    if (mx_count(file, "header_line") > 1)
        mx_text_format(out, "; header on line %" PRId64, mx_count(file, "header_line"));
    if (!mx_holds(file, "id_column"))
        mx_text_add(out, "; no IDs");
    else if (mx_same(mx_string(file, "id_column"), "the header"))
        mx_text_add(out, "; IDs in the header");
    else
        add_fact(out, "; IDs in '", file, "id_column", "'");
    mx_text_add(out, "\n");
}

static void add_size(mx_text *out, mx_view node) {
    const int64_t n = mx_count(node, "n"), p = mx_count(node, "p");
    mx_text_format(out, "%s sample%s and %s mediator%s\n", mx_grouped(n).text, mx_plural(n),
                   mx_grouped(p).text, mx_plural(p));
}

static void add_overview(mx_text *out, mx_view found) {
    add_file(out, "Data", mx_part(found, "data"));
    if (mx_holds(found, "pheno"))
        add_file(out, "Pheno", mx_part(found, "pheno"));
    if (mx_holds(found, "join")) {
        const int64_t respelled = mx_count(found, "join.respelled");
        mx_text_format(out, "Joined   by %s: %s matched",
                       mx_same(mx_string(found, "join.by"), "id") ? "ID" : "position",
                       mx_grouped(mx_count(found, "join.matched")).text);
        if (respelled > 0)
            mx_text_format(out, ", %s of them not written alike", mx_grouped(respelled).text);
        mx_text_add(out, "\n");
    }
    mx_text_add(out, "Read     ");
    add_size(out, found);
    if (mx_holds(found, "fit.problem")) {
        add_fact(out, "A fit    would stop: ", found, "fit.problem", "\n");
        return;
    }
    mx_text_add(out, "A fit    would use ");
    add_size(out, mx_part(found, "fit"));
}

static int name_width(mx_view items, int64_t count) {
    int64_t width = (int64_t)strlen("Mediator");
    for (int64_t k = 0; k < count; k++)
        width = mx_max(width, mx_shown_width(mx_string(mx_nth(items, k), "name")));
    return (int)mx_min(width, WIDEST_NAME);
}

/* As many as fit in about `room` bytes, and then how many more. */
static void add_levels(mx_text *out, mx_view column, size_t room) {
    const mx_view levels = mx_part(column, "levels");
    const size_t start = out->length;
    int64_t shown = 0;
    for (; shown < mx_size(levels); shown++) {
        const bool is_last = shown + 1 == mx_count(column, "distinct");
        if (shown >= 2 && !is_last && out->length - start >= room)
            break;
        const mx_view level = mx_nth(levels, shown);
        mx_text_add(out, shown > 0 ? ", " : "");
        add_brief(out, mx_string(level, "level"));
        mx_text_format(out, " (%s)", mx_grouped(mx_count(level, "count")).text);
    }
    if (shown < mx_count(column, "distinct"))
        mx_text_format(out, " and %s more", mx_grouped(mx_count(column, "distinct") - shown).text);
}

static void add_contents(mx_text *out, mx_view column, size_t room) {
    const int64_t distinct = mx_count(column, "distinct");
    if (distinct == 0) {
        mx_text_add(out, "nothing");
    } else if (mx_same(mx_string(column, "type"), "levels")) {
        mx_text_format(out, "%s level%s: ", mx_grouped(distinct).text, mx_plural(distinct));
        add_levels(out, column, room);
    } else if (mx_size(mx_part(column, "levels")) > 0) {
        mx_text_add(out, "numbers: ");
        add_levels(out, column, room);
    } else {
        mx_text_format(out, "numbers from %s to %s", shown_value(column, "min").text,
                       shown_value(column, "max").text);
    }
    add_fact(out, "; 1 is ", column, "one", "");
}

static void add_columns(mx_text *out, mx_view found) {
    const mx_view columns = mx_part(found, "columns");
    const int64_t count = mx_min(mx_size(columns), MOST_COLUMNS);
    const int64_t unshown = mx_size(columns) - count + mx_count(found, "columns_not_described");
    const int width = name_width(columns, count);
    const bool has_two_files = mx_holds(found, "pheno");
    if (count > 0)
        mx_text_format(out, "\n%-*s  %s%-9s %8s  Holds\n", width, "Column",
                       has_two_files ? "In     " : "", "Role", "Missing");
    for (int64_t c = 0; c < count; c++) {
        const mx_view column = mx_nth(columns, c);
        const char *place = "";
        if (has_two_files)
            place = mx_same(mx_string(column, "file"), mx_string(found, "pheno.file")) ? "pheno  "
                                                                                       : "data   ";
        mx_add_padded(out, mx_string(column, "name"), width);
        mx_text_format(out, "  %s%-9s %8s  ", place, mx_string(column, "role"),
                       mx_grouped(mx_count(column, "missing")).text);
        add_contents(out, column, (size_t)(LINE - 60 - width));
        if (!mx_same(mx_string(column, "role"), "id"))
            add_fact(out, "\n    as a covariate it would be refused: ", column, "problem", "");
        mx_text_add(out, "\n");
    }
    if (unshown > 0)
        mx_text_format(out, "and %s more columns\n", mx_grouped(unshown).text);
}

static void add_mediator_row(mx_text *out, const char *name, int width, mx_view figures) {
    mx_add_padded(out, name, width);
    mx_text_format(out, " %11s %11s %13s %13s\n", mx_grouped(mx_count(figures, "missing")).text,
                   mx_grouped(mx_count(figures, "zeros")).text, shown_value(figures, "min").text,
                   shown_value(figures, "max").text);
}

static void add_mediators(mx_text *out, mx_view found) {
    const mx_view mediators = mx_part(found, "mediators"), listed = mx_part(mediators, "listed"),
                  doubtful = mx_part(mediators, "doubtful");
    const int64_t p = mx_count(found, "p"), count = p <= MOST_MEDIATORS ? p : FIRST_MEDIATORS;
    const int width = name_width(listed, count);
    mx_text_format(out, "\n%-*s %11s %11s %13s %13s\n", width, "Mediator", "Missing", "Zeros",
                   "Least", "Most");
    for (int64_t j = 0; j < count; j++)
        add_mediator_row(out, mx_string(mx_nth(listed, j), "name"), width, mx_nth(listed, j));
    if (count < p)
        mx_text_format(out, "and %s more\n", mx_grouped(p - count).text);
    add_mediator_row(out, "In all", width, mediators);
    if (mx_size(doubtful) > 0)
        mx_text_add(out, "\nUsed as mediators, but doubtful (--exclude leaves them out)\n");
    for (int64_t k = 0; k < mx_min(mx_size(doubtful), MOST_DOUBTS); k++) {
        add_fact(out, "  ", mx_nth(doubtful, k), "name", "");
        add_fact(out, ": ", mx_nth(doubtful, k), "reason", "\n");
    }
    if (mx_size(doubtful) > MOST_DOUBTS)
        mx_text_add(out, "  and more, which --json lists\n");
}

/* What they are in the file, where "samples" that hold p-values are only columns. */
static const char *noun_for(mx_view group, bool is_turned) {
    if (!mx_same(mx_string(group, "kind"), "sample"))
        return is_turned ? "row" : "column";
    if (!mx_is_one_of(mx_string(group, "key"), "annotation detectionp text"))
        return "sample";
    return is_turned ? "column" : "row";
}

static void add_set_aside(mx_text *out, mx_view found) {
    const mx_view groups = mx_part(found, "set_aside");
    const bool is_turned = mx_same(mx_string(found, "data.layout"), "samples in columns");
    mx_text_add(out, mx_size(groups) > 0 ? "\nSet aside\n" : "");
    for (int64_t g = 0; g < mx_size(groups); g++) {
        const mx_view group = mx_nth(groups, g), names = mx_part(group, "names");
        const int64_t count = mx_count(group, "count");
        const size_t start = out->length;
        int64_t shown = 0;
        mx_text_format(out, "  %s %s%s (%s): ", mx_grouped(count).text, noun_for(group, is_turned),
                       mx_plural(count), mx_string(group, "reason"));
        for (; shown < mx_size(names) && (shown == 0 || out->length - start < LINE - 20); shown++) {
            mx_text_add(out, shown > 0 ? ", " : "");
            add_brief(out, mx_string(mx_nth(names, shown), ""));
        }
        if (shown < count)
            mx_text_format(out, " and %s more", mx_grouped(count - shown).text);
        mx_text_add(out, "\n");
    }
}

void mx_inspection_text(mx_text *out, mx_view found) {
    add_overview(out, found);
    add_columns(out, found);
    add_mediators(out, found);
    add_set_aside(out, found);
}
