/* Pieces of messages, made without allocating. */
#ifndef MX_CORE_WORDS_H
#define MX_CORE_WORDS_H

#include "core/base.h"

/* The length of the valid UTF-8 character at `bytes`, or 0. */
int mx_utf8_length(const char *bytes, size_t available);
bool mx_utf8_valid(const char *bytes, size_t length);

/* The length of the character that starts `string` if a terminal may be shown it, or 0. */
int mx_printable_length(const char *string);

/* Short strings, returned by value for use inside a message. */
typedef struct {
    char text[32];
} mx_word;
typedef struct {
    char text[400];
} mx_phrase;

mx_word mx_bytes(double bytes);     /* 1.5 GB */
mx_word mx_grouped(int64_t number); /* 866,091 */

/* The first few of the names, quoted, and how many more there are. */
mx_phrase mx_examples(const char *const *names, int64_t count);

/* "; did you mean 'age'?" if one of the names is near the word, else nothing. */
mx_phrase mx_suggestion(const char *word, const char *const *names, int64_t count);

#endif
