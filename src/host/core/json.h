/* Building and reading JSON, over Jansson. */
#ifndef MX_CORE_JSON_H
#define MX_CORE_JSON_H

#include <jansson.h>

#include "core/pool.h"

/* A place to add to. A failed allocation sticks, so a builder checks once, in mx_json_finish. */
typedef struct {
    json_t *node;
    bool *failed;
} mx_json;

mx_json mx_json_start(bool *failed);

/* Gives the document to the pool, or frees it on failure. */
MX_STATUS mx_json_finish(mx_json root, mx_pool *pool, json_t **document);

/* Each sets a key of an object, or with a NULL key appends to an array. NaN, infinities and NULL
 * text become null. */
mx_json mx_json_object(mx_json parent, const char *key);
mx_json mx_json_array(mx_json parent, const char *key);
void mx_json_real(mx_json parent, const char *key, double value);
void mx_json_whole(mx_json parent, const char *key, int64_t value);
void mx_json_bool(mx_json parent, const char *key, bool value);
void mx_json_text(mx_json parent, const char *key, const char *text);
void mx_json_reals(mx_json parent, const char *key, const double *values, int64_t count);
void mx_json_texts(mx_json parent, const char *key, const char *const *texts, int64_t count);

/* A path is keys and indices joined by dots. What is absent or null reads as NULL, NaN, 0, "". */
const json_t *mx_at(const json_t *node, const char *path);
double mx_real_at(const json_t *node, const char *path);
int64_t mx_whole_at(const json_t *node, const char *path);
const char *mx_text_at(const json_t *node, const char *path);

static inline bool mx_has(const json_t *node, const char *path) {
    const json_t *found = mx_at(node, path);
    return found && !json_is_null(found) && !json_is_false(found);
}

static inline int64_t mx_length(const json_t *array) {
    return (int64_t)json_array_size(array);
}
static inline const json_t *mx_item(const json_t *array, int64_t index) {
    return json_array_get(array, (size_t)index);
}

/* Whether the items of an array differ at a path. */
bool mx_varies(const json_t *items, const char *path);

MX_STATUS mx_json_print(mx_pool *pool, const json_t *document, const char **text);

/* `name` is for the message. */
MX_STATUS mx_json_parse(mx_pool *pool, const char *name, const char *bytes, size_t length,
                        json_t **document);

#endif
