#include "core/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/context.h"

static bool reserve(mx_text *text, size_t more) {
    if (!text->failed && (!text->bytes || text->length + more >= text->capacity)) {
        const size_t capacity = 2 * (text->length + more) + 256;
        char *bytes = realloc(text->bytes, capacity);
        text->failed = !bytes;
        if (bytes) {
            text->bytes = bytes;
            text->capacity = capacity;
        }
    }
    return !text->failed;
}

void mx_text_span(mx_text *text, const char *bytes, size_t length) {
    if (!reserve(text, length))
        return;
    memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

void mx_text_add(mx_text *text, const char *string) {
    mx_text_span(text, string, strlen(string));
}

void mx_text_format(mx_text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t length = (size_t)mx_max(vsnprintf(NULL, 0, format, arguments), 0);
    va_end(arguments);
    if (!reserve(text, length))
        return;
    va_start(arguments, format);
    (void)vsnprintf(text->bytes + text->length, length + 1, format, arguments);
    va_end(arguments);
    text->length += length;
}

void mx_text_printable(mx_text *text, const char *string) {
    while (*string) {
        const int length = mx_printable_length(string);
        if (length)
            mx_text_span(text, string, (size_t)length);
        else
            mx_text_format(text, "\\x%02x", (unsigned char)*string);
        string += length ? length : 1;
    }
}

static void release_bytes(void *owner, void *bytes) {
    (void)owner;
    free(bytes);
}

maxie_status mx_text_finish(mx_text *text, mx_pool *pool, const char **string) {
    mx_text_add(text, "");
    if (text->failed) {
        mx_text_free(text);
        return MX_NO_MEMORY(pool->context);
    }
    char *bytes = text->bytes;
    *text = (mx_text){0};
    MX_TRY(mx_pool_adopt(pool, release_bytes, NULL, bytes));
    *string = bytes;
    return MAXIE_OK;
}

void mx_text_free(mx_text *text) {
    free(text->bytes);
    *text = (mx_text){0};
}

maxie_status mx_note(mx_pool *pool, mx_notes *notes, const char *format, ...) {
    char raw[MX_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    mx_text text = {0};
    const char *note = NULL;
    mx_text_printable(&text, raw);
    MX_TRY(mx_text_finish(&text, pool, &note));
    for (int64_t i = 0; i < notes->count; i++)
        if (mx_same(notes->items[i], note))
            return MAXIE_OK;
    MX_TRY(MX_EXTEND(pool, notes->items, notes->count));
    notes->items[notes->count++] = note;
    return MAXIE_OK;
}
