/* When two labels are spellings of one level, and what a level's name suggests. */
#ifndef MX_DATA_LABELS_H
#define MX_DATA_LABELS_H

#include "core/base.h"

/* What makes no difference between two labels. Each includes the one before. */
typedef enum {
    MX_FOLD_NOTHING,
    MX_FOLD_FORMS, /* the kind and number of spaces, and Unicode's forms: what no reader can see */
    MX_FOLD_CASE   /* case, the spaces between words, and the kind of dash or quote */
} mx_label_folding;

enum { MX_LONGEST_FOLDED = 512 }; /* in characters */
typedef struct {
    int32_t codes[MX_LONGEST_FOLDED + 1];
} mx_fold_buffer;

/* A text that all spellings of the label share. It lasts as long as the label and the buffer. */
const char *mx_fold_label(const char *label, mx_label_folding folding, mx_fold_buffer *buffer);

/* Whether they are genotypes such as AA, Aa and aa, in which case is all the meaning. */
bool mx_are_genotypes(const char *const *labels, int64_t count);

/* Whether they differ at most in case, spaces and Unicode form, and are no genotypes. */
bool mx_are_one_level(const char *a, const char *b);

/* Whether `level` sounds like the group that `other` is compared with, as "healthy" does. */
bool mx_is_control_beside(const char *level, const char *other);

#endif
