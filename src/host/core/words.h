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

/* The letters and digits of a name, in lower case, for comparing it with known ones. */
typedef struct {
    char text[64];
} mx_key;
mx_key mx_key_of(const char *name);

/* Whether the name's key is one of the words, which are separated by spaces. */
bool mx_is_one_of(const char *name, const char *words);
bool mx_key_is_one_of(const mx_key *key, const char *words);

/* The first of the names that is this very one, or that is one of the words; or MX_UNSET. */
int64_t mx_index_of(const char *name, const char *const *names, int64_t count);
int64_t mx_index_of_any(const char *words, const char *const *names, int64_t count);

/* The keys of a name's first and last words: "plate" and "id" in plate_id, Plate ID or PlateID. */
mx_key mx_first_word(const char *name);
mx_key mx_last_word(const char *name);

/* Choices are listed as a flag's help shows them, as in "exact|paper", in their enum's order. */
mx_word mx_choice_name(const char *choices, int number);
int mx_choice_number(const char *choices, const char *name); /* or MX_UNSET */

#endif
