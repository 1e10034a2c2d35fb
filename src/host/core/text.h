/* Growing strings, and lists of remarks. */
#ifndef MX_CORE_TEXT_H
#define MX_CORE_TEXT_H

#include "core/pool.h"
#include "core/words.h"

/* A growing string. A failed allocation sticks, so a writer checks once, in mx_text_finish. */
typedef struct {
    char *bytes;
    size_t length, capacity;
    bool failed;
} mx_text;

void mx_text_span(mx_text *text, const char *bytes, size_t length);
void mx_text_add(mx_text *text, const char *string);
void mx_text_format(mx_text *text, const char *format, ...) MX_PRINTF(2);

/* Adds a user's text with control characters and broken UTF-8 spelled out as \xNN. */
void mx_text_printable(mx_text *text, const char *string);

/* Moves the string into a pool; the text is empty afterwards, whatever the status. */
MX_STATUS mx_text_finish(mx_text *text, mx_pool *pool, const char **string);
void mx_text_free(mx_text *text);

/* Remarks for the user, in the order they were made and without repeats. */
typedef struct {
    const char **items;
    int64_t count;
} mx_notes;
MX_STATUS mx_note(mx_pool *pool, mx_notes *notes, const char *format, ...) MX_PRINTF(3);

#endif
