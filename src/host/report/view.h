/* Reading a result's own JSON. Every key that a report asks for must be there, so a path that leads
 * nowhere is a mistake in the report: it is recorded, and the rendering fails. Null is no mistake.
 * It, and all below it, reads as NaN, 0, "" or false. */
#ifndef MX_REPORT_VIEW_H
#define MX_REPORT_VIEW_H

#include "core/json.h"
#include "core/words.h"

typedef struct {
    const json_t *node;
    mx_phrase *mistake; /* the first path that led nowhere; empty if none has */
} mx_view;

/* A path is keys and indices joined by dots. An index past an array's end gives null. */
mx_view mx_part(mx_view view, const char *path);

/* For the few keys that only some results have. */
mx_view mx_part_if_any(mx_view view, const char *key);

double mx_number(mx_view view, const char *path);
int64_t mx_count(mx_view view, const char *path);
const char *mx_string(mx_view view, const char *path);

/* Whether it is neither null nor false. */
bool mx_holds(mx_view view, const char *path);

static inline int64_t mx_size(mx_view array) {
    return mx_length(array.node);
}
static inline mx_view mx_nth(mx_view array, int64_t index) {
    return (mx_view){mx_item(array.node, index), array.mistake};
}

/* Whether the items of an array differ at a path, and whether any holds a value there. */
bool mx_differs(mx_view array, const char *path);
bool mx_any_holds(mx_view array, const char *path);

MX_STATUS mx_check_view(maxie_context *context, mx_view view);

#endif
