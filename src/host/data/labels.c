#include "data/labels.h"

#include <ctype.h>
#include <strings.h>
#include <utf8proc.h>

#include "core/words.h"

enum { PRIVATE_PLANE = 0xf0000, LAST_OF_FIRST_PLANE = 0xfffd };

/* Unicode's compatibility forms would also make 10² into 102, so such characters are moved to a
 * private plane, where nothing decomposes. */
static utf8proc_int32_t shield_raised_and_lowered(utf8proc_int32_t code, void *unused) {
    (void)unused;
    const int kind = utf8proc_get_property(code)->decomp_type;
    const bool has_meaning = kind == UTF8PROC_DECOMP_TYPE_SUPER ||
                             kind == UTF8PROC_DECOMP_TYPE_SUB ||
                             kind == UTF8PROC_DECOMP_TYPE_FRACTION;
    return has_meaning && code <= LAST_OF_FIRST_PLANE ? PRIVATE_PLANE + code : code;
}

static bool is_space(int32_t code) {
    const utf8proc_category_t category = utf8proc_category(code);
    return (code >= '\t' && code <= '\r') || category == UTF8PROC_CATEGORY_ZS ||
           category == UTF8PROC_CATEGORY_ZL || category == UTF8PROC_CATEGORY_ZP;
}

/* Leaves one plain space between words, and none around them; returns the new count. */
static int64_t squeeze_spaces(int32_t *codes, int64_t count) {
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        if (!is_space(codes[i]))
            codes[kept++] = codes[i];
        else if (kept > 0 && codes[kept - 1] != ' ')
            codes[kept++] = ' ';
    }
    return kept > 0 && codes[kept - 1] == ' ' ? kept - 1 : kept;
}

static bool is_digit(int32_t code) {
    return code >= '0' && code <= '9';
}

/* "< 5" is "<5", and "non smoker" is "nonsmoker", but "1 2" is not "12". The spaces must have
 * been squeezed. Returns the new count. */
static int64_t close_up_words(int32_t *codes, int64_t count) {
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++)
        if (codes[i] != ' ' || (is_digit(codes[kept - 1]) && is_digit(codes[i + 1])))
            codes[kept++] = codes[i];
    return kept;
}

const char *mx_fold_label(const char *label, mx_label_folding folding, mx_fold_buffer *buffer) {
    if (folding == MX_FOLD_NOTHING)
        return label;
    int options = UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_IGNORE;
    if (folding == MX_FOLD_CASE)
        options |= UTF8PROC_CASEFOLD | UTF8PROC_LUMP; /* and typeset dashes and quotes */
    int64_t count = utf8proc_decompose_custom((const utf8proc_uint8_t *)label, 0, buffer->codes,
                                              MX_LONGEST_FOLDED, (utf8proc_option_t)options,
                                              shield_raised_and_lowered, NULL);
    /* What is broken, or is more an essay than a label, is like nothing but itself. */
    if (count < 0 || count > MX_LONGEST_FOLDED)
        return label;
    count = squeeze_spaces(buffer->codes, count);
    if (folding == MX_FOLD_CASE)
        count = close_up_words(buffer->codes, count);
    return utf8proc_reencode(buffer->codes, count, 0) < 0 ? label : (const char *)buffer->codes;
}

/* Pairs of one letter, as in Aa, A/a or AaBB. Sets *mixed if a pair has both cases. */
static bool is_genotype(const char *label, bool *mixed) {
    while (isalpha((unsigned char)label[0])) {
        const char *second = label + 1 + (label[1] == '/' || label[1] == '|');
        if (tolower((unsigned char)*second) != tolower((unsigned char)label[0]))
            return false;
        *mixed = *mixed || *second != label[0];
        label = second + 1;
    }
    return *label == '\0';
}

bool mx_are_genotypes(const char *const *labels, int64_t count) {
    bool all = true;
    for (int64_t k = 0; k < count; k++) {
        bool mixed = false;
        const bool fits = is_genotype(labels[k], &mixed);
        if (fits && mixed)
            return true;
        all = all && fits;
    }
    /* Two inbred lines have no mixed pair, and nothing but case to tell them apart. */
    return all && count == 2 && strcasecmp(labels[0], labels[1]) == 0;
}

bool mx_are_one_level(const char *a, const char *b) {
    const char *const both[] = {a, b};
    const mx_label_folding folding = mx_are_genotypes(both, 2) ? MX_FOLD_FORMS : MX_FOLD_CASE;
    mx_fold_buffer left, right;
    return mx_same(mx_fold_label(a, folding, &left), mx_fold_label(b, folding, &right));
}

#define CONTROL_WORDS                                                                           \
    "control controls ctrl ctl ctr hc healthy normal unaffected unexposed untreated placebo "   \
    "vehicle sham wt wildtype never no non not none neg negative absent false benign baseline " \
    "reference saline pbs dmso mock alive survivor lean nein"
/* These are a control's name only as the whole label. */
#define CONTROL_NAMES "con cn nc nl ref wildtype low pre before td ngt"

static bool sounds_like_control(const char *label) {
    char word[sizeof(mx_key)];
    for (const char *at = label; *at;) {
        size_t length = 0;
        while (isalpha((unsigned char)*at) || (unsigned char)*at >= 0x80) {
            if (length + 1 < sizeof word)
                word[length++] = *at;
            at++;
        }
        word[length] = '\0';
        if (mx_is_one_of(word, CONTROL_WORDS))
            return true;
        at += *at != '\0';
    }
    return mx_is_one_of(label, CONTROL_NAMES) || mx_same(label, "-");
}

/* As "nonsmoker" is of "smoker". */
static bool is_negation(const char *label, const char *other) {
    static const char *const prefixes[] = {"non", "not", "no", "un", "never"};
    const mx_key ours = mx_key_of(label), theirs = mx_key_of(other);
    for (int64_t i = 0; i < MX_COUNT(prefixes); i++)
        if (mx_starts(ours.text, prefixes[i]) &&
            mx_same(ours.text + strlen(prefixes[i]), theirs.text))
            return true;
    return false;
}

bool mx_is_control_beside(const char *level, const char *other) {
    if (sounds_like_control(other))
        return false;
    return sounds_like_control(level) || is_negation(level, other);
}
