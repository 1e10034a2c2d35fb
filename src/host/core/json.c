#include "core/json.h"

#include <errno.h>
#include <stdlib.h>

#include "core/context.h"

mx_json mx_json_start(bool *failed) {
    json_t *node = json_object();
    *failed = !node;
    return (mx_json){node, failed};
}

static void release_document(void *owner, void *document) {
    (void)owner;
    json_decref(document);
}

maxie_status mx_json_finish(mx_json root, mx_pool *pool, json_t **document) {
    if (*root.failed) {
        json_decref(root.node);
        return MX_NO_MEMORY(pool->context);
    }
    MX_TRY(mx_pool_adopt(pool, release_document, NULL, root.node));
    *document = root.node;
    return MAXIE_OK;
}

/* Jansson frees the value when it cannot be added. */
static mx_json add(mx_json parent, const char *key, json_t *value) {
    const int code = key ? json_object_set_new(parent.node, key, value)
                         : json_array_append_new(parent.node, value);
    *parent.failed = *parent.failed || code != 0;
    return (mx_json){code == 0 ? value : NULL, parent.failed};
}

mx_json mx_json_object(mx_json parent, const char *key) {
    return add(parent, key, json_object());
}
mx_json mx_json_array(mx_json parent, const char *key) {
    return add(parent, key, json_array());
}
void mx_json_real(mx_json parent, const char *key, double value) {
    add(parent, key, isfinite(value) ? json_real(value) : json_null());
}
void mx_json_whole(mx_json parent, const char *key, int64_t value) {
    add(parent, key, json_integer(value));
}
void mx_json_bool(mx_json parent, const char *key, bool value) {
    add(parent, key, json_boolean(value));
}

/* A path or a command line need not be UTF-8, as JSON must. */
void mx_json_text(mx_json parent, const char *key, const char *text) {
    if (!text || mx_utf8_valid(text, strlen(text))) {
        add(parent, key, text ? json_string(text) : json_null());
        return;
    }
    mx_text spelled = {0};
    mx_text_printable(&spelled, text);
    add(parent, key, spelled.failed ? NULL : json_string(spelled.bytes));
    mx_text_free(&spelled);
}

void mx_json_reals(mx_json parent, const char *key, const double *values, int64_t count) {
    const mx_json array = mx_json_array(parent, key);
    for (int64_t i = 0; i < count; i++)
        mx_json_real(array, NULL, values[i]);
}

void mx_json_texts(mx_json parent, const char *key, const char *const *texts, int64_t count) {
    const mx_json array = mx_json_array(parent, key);
    for (int64_t i = 0; i < count; i++)
        mx_json_text(array, NULL, texts[i]);
}

const json_t *mx_at(const json_t *node, const char *path) {
    while (node && *path) {
        const size_t length = strcspn(path, ".");
        if (json_is_array(node))
            node = strspn(path, "0123456789") == length
                       ? json_array_get(node, strtoull(path, NULL, 10))
                       : NULL;
        else
            node = json_object_getn(node, path, length);
        path += length + (path[length] == '.');
    }
    return node;
}

double mx_real_at(const json_t *node, const char *path) {
    const json_t *found = mx_at(node, path);
    if (json_is_boolean(found))
        return json_is_true(found);
    return json_is_number(found) ? json_number_value(found) : NAN;
}

int64_t mx_whole_at(const json_t *node, const char *path) {
    return json_integer_value(mx_at(node, path));
}

const char *mx_text_at(const json_t *node, const char *path) {
    const char *text = json_string_value(mx_at(node, path));
    return text ? text : "";
}

bool mx_varies(const json_t *items, const char *path) {
    for (int64_t c = 1; c < mx_length(items); c++)
        if (mx_has(mx_item(items, c), path) &&
            !json_equal(mx_at(mx_item(items, c), path), mx_at(mx_item(items, 0), path)))
            return true;
    return false;
}

static int append(const char *bytes, size_t length, void *text) {
    mx_text_span(text, bytes, length);
    return 0;
}

maxie_status mx_json_print(mx_pool *pool, const json_t *document, const char **text) {
    mx_text printed = {0};
    /* ASCII, so that no name can act on a terminal. */
    if (json_dump_callback(document, append, &printed, JSON_INDENT(2) | JSON_ENSURE_ASCII) != 0)
        printed.failed = true;
    mx_text_add(&printed, "\n");
    return mx_text_finish(&printed, pool, text);
}

maxie_status mx_json_parse(mx_pool *pool, const char *name, const char *bytes, size_t length,
                           json_t **document) {
    json_error_t error;
    json_t *parsed = NULL;
    /* Jansson can report a failed allocation as a syntax error, so a failure must repeat. */
    for (int attempt = 0; attempt < 2 && !parsed; attempt++) {
        errno = 0;
        parsed = json_loadb(bytes, length, JSON_REJECT_DUPLICATES, &error);
    }
    if (!parsed && errno == ENOMEM)
        return MX_NO_MEMORY(pool->context);
    if (!parsed)
        return MX_FAIL(pool->context, MAXIE_ERROR_INPUT, "%s, line %d: damaged JSON (%s)", name,
                       error.line, error.text);
    MX_TRY(mx_pool_adopt(pool, release_document, NULL, parsed));
    *document = parsed;
    return MAXIE_OK;
}
