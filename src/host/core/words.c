#include "core/words.h"

#include <ctype.h>
#include <stdio.h>

enum { EXAMPLES = 5, LONGEST_COMPARED = 64 };

static int length_promised_by(unsigned char lead) {
    if (lead < 0xc0 || lead >= 0xf8)
        return 0;
    if (lead >= 0xf0)
        return 4;
    return lead >= 0xe0 ? 3 : 2;
}

int mx_utf8_length(const char *bytes, size_t available) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char lead = (unsigned char)bytes[0];
    if (lead < 0x80)
        return 1;
    const int length = length_promised_by(lead);
    if (length == 0 || (size_t)length > available)
        return 0;
    uint32_t code = lead & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if (((unsigned char)bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | ((unsigned char)bytes[i] & 0x3fU);
    }
    const bool is_surrogate = code >= 0xd800 && code < 0xe000;
    if (code < smallest[length] || code > 0x10ffff || is_surrogate)
        return 0;
    return length;
}

bool mx_utf8_valid(const char *bytes, size_t length) {
    for (size_t at = 0; at < length;) {
        const int step = mx_utf8_length(bytes + at, length - at);
        if (step == 0)
            return false;
        at += (size_t)step;
    }
    return true;
}

int mx_printable_length(const char *string) {
    const unsigned char *bytes = (const unsigned char *)string;
    const bool control =
        bytes[0] < 0x20 || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
    return control ? 0 : mx_utf8_length(string, strnlen(string, 4));
}

mx_word mx_bytes(double bytes) {
    static const char *const units[] = {"bytes", "KB", "MB", "GB", "TB"};
    int unit = 0;
    for (; bytes >= 1024 && unit < 4; unit++)
        bytes /= 1024;
    mx_word word;
    (void)snprintf(word.text, sizeof word.text, "%.*f %s", unit > 0 && bytes < 100, bytes,
                   units[unit]);
    return word;
}

mx_word mx_grouped(int64_t number) {
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%" PRId64, number);
    mx_word word = {{0}};
    for (int i = 0, at = 0; i < length; i++) {
        if (i > (number < 0) && (length - i) % 3 == 0)
            word.text[at++] = ',';
        word.text[at++] = digits[i];
    }
    return word;
}

mx_phrase mx_examples(const char *const *names, int64_t count) {
    mx_phrase phrase = {{0}};
    size_t at = 0;
    for (int64_t i = 0; i < mx_min(count, EXAMPLES); i++) {
        (void)snprintf(phrase.text + at, sizeof phrase.text - at, "%s'%.60s'", i ? ", " : "",
                       names[i]);
        at = strlen(phrase.text);
    }
    if (count > EXAMPLES)
        (void)snprintf(phrase.text + at, sizeof phrase.text - at, " and %s more",
                       mx_grouped(count - EXAMPLES).text);
    return phrase;
}

/* Edits, swaps of neighbours among them, that turn one word into the other, ignoring case. */
static int64_t edit_distance(const char *a, const char *b) {
    const int rows = (int)strnlen(a, LONGEST_COMPARED), columns = (int)strnlen(b, LONGEST_COMPARED);
    int64_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
    for (int i = 0; i <= rows; i++)
        for (int j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const bool differ =
                tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            cost[i][j] =
                mx_min(mx_min(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = mx_min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[rows][columns];
}

mx_phrase mx_suggestion(const char *word, const char *const *names, int64_t count) {
    mx_phrase phrase = {{0}};
    int64_t best = 2 + (int64_t)strlen(word) / 3;
    for (int64_t i = 0; i < count; i++) {
        const int64_t distance =
            strlen(word) > 2 && mx_starts(names[i], word) ? 1 : edit_distance(word, names[i]);
        if (distance < best) {
            best = distance;
            (void)snprintf(phrase.text, sizeof phrase.text, "; did you mean '%.200s'?", names[i]);
        }
    }
    return phrase;
}

static bool is_no_break_space(const char *at) {
    return at[0] == '\xc2' && at[1] == '\xa0';
}

mx_key mx_key_of(const char *name) {
    mx_key key = {{0}};
    for (size_t length = 0; *name && length + 1 < sizeof key.text; name++)
        if (is_no_break_space(name))
            name++;
        else if ((unsigned char)*name >= 0x80 || isalnum((unsigned char)*name))
            key.text[length++] = (char)tolower((unsigned char)*name);
    return key;
}

bool mx_key_is_one_of(const mx_key *key, const char *words) {
    const size_t length = strlen(key->text);
    for (const char *at = words; length > 0 && (at = strstr(at, key->text)); at++)
        if ((at == words || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

bool mx_is_one_of(const char *name, const char *words) {
    const mx_key key = mx_key_of(name);
    return mx_key_is_one_of(&key, words);
}

int64_t mx_index_of(const char *name, const char *const *names, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        if (mx_same(names[i], name))
            return i;
    return MX_UNSET;
}

int64_t mx_index_of_any(const char *words, const char *const *names, int64_t count) {
    for (int64_t i = 0; i < count; i++)
        if (mx_is_one_of(names[i], words))
            return i;
    return MX_UNSET;
}

/* The length of the word at `at`, or 0 if none begins there. */
static size_t word_length(const char *at) {
    size_t length = 0;
    while (((unsigned char)at[length] >= 0x80 || isalnum((unsigned char)at[length])) &&
           !is_no_break_space(at + length)) {
        length++;
        if (islower((unsigned char)at[length - 1]) && isupper((unsigned char)at[length]))
            break;
    }
    return length;
}

static mx_key word_of(const char *name, bool last) {
    mx_key key = {{0}};
    const char *word = name;
    size_t found = 0;
    while (*name && (last || found == 0)) {
        const size_t length = word_length(name);
        if (length == 0) {
            name += is_no_break_space(name) ? 2 : 1;
            continue;
        }
        word = name;
        found = length;
        name += length;
    }
    for (size_t i = 0; i < found && i + 1 < sizeof key.text; i++)
        key.text[i] = (char)tolower((unsigned char)word[i]);
    return key;
}

mx_key mx_first_word(const char *name) {
    return word_of(name, false);
}

mx_key mx_last_word(const char *name) {
    return word_of(name, true);
}

mx_word mx_choice_name(const char *choices, int number) {
    mx_word name;
    for (; number > 0 && *choices; choices++)
        number -= *choices == '|';
    (void)snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(choices, "|"), choices);
    return name;
}

int mx_choice_number(const char *choices, const char *name) {
    for (int number = 0;; number++) {
        const mx_word candidate = mx_choice_name(choices, number);
        if (!candidate.text[0])
            return MX_UNSET;
        if (mx_same(candidate.text, name))
            return number;
    }
}
