#include "report/view.h"

#include <stdio.h>

#include "core/context.h"

static bool is_null(const json_t *node) {
    return !node || json_is_null(node);
}

static void record_mistake(mx_view view, const char *path) {
    if (!view.mistake->text[0])
        (void)snprintf(view.mistake->text, sizeof view.mistake->text, "'%s'", path);
}

mx_view mx_part(mx_view view, const char *path) {
    for (const char *at = path; *at && !is_null(view.node);) {
        char step[64];
        const size_t length = strcspn(at, ".");
        const bool is_index = json_is_array(view.node) && strspn(at, "0123456789") == length;
        (void)snprintf(step, sizeof step, "%.*s", (int)length, at);
        view.node = mx_at(view.node, step);
        if (!view.node && !is_index)
            record_mistake(view, path);
        at += length + (at[length] == '.');
    }
    return view;
}

mx_view mx_part_if_any(mx_view view, const char *key) {
    return (mx_view){json_object_get(view.node, key), view.mistake};
}

double mx_number(mx_view view, const char *path) {
    const json_t *node = mx_part(view, path).node;
    if (!is_null(node) && !json_is_number(node) && !json_is_boolean(node))
        record_mistake(view, path);
    return mx_real_at(node, "");
}

int64_t mx_count(mx_view view, const char *path) {
    const json_t *node = mx_part(view, path).node;
    if (!is_null(node) && !json_is_integer(node))
        record_mistake(view, path);
    return json_integer_value(node);
}

const char *mx_string(mx_view view, const char *path) {
    const json_t *node = mx_part(view, path).node;
    if (!is_null(node) && !json_is_string(node))
        record_mistake(view, path);
    return mx_text_at(node, "");
}

bool mx_holds(mx_view view, const char *path) {
    return mx_has(mx_part(view, path).node, "");
}

bool mx_differs(mx_view array, const char *path) {
    const json_t *first = mx_part(mx_nth(array, 0), path).node;
    for (int64_t k = 1; k < mx_size(array); k++) {
        const json_t *other = mx_part(mx_nth(array, k), path).node;
        if (!is_null(other) && !json_equal(other, first))
            return true;
    }
    return false;
}

bool mx_any_holds(mx_view array, const char *path) {
    for (int64_t k = 0; k < mx_size(array); k++)
        if (mx_holds(mx_nth(array, k), path))
            return true;
    return false;
}

maxie_status mx_check_view(maxie_context *context, mx_view view) {
    if (!view.mistake->text[0])
        return MAXIE_OK;
    return MX_FAIL(context, MAXIE_ERROR_USAGE,
                   "a fault in maxie: a report asked for %s, which the result does not have; the "
                   "JSON is not affected",
                   view.mistake->text);
}
