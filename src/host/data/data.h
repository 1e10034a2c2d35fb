/* A study's data: the mediators, and the variables that go with them. */
#ifndef MX_DATA_DATA_H
#define MX_DATA_DATA_H

#include <stdatomic.h>

#include "core/names.h"
#include "data/reading.h"
#include "factor/design.h"

enum { MX_ROLES = MAXIE_ENTRY + 1 };

/* What became of a sample or a mediator. X(constant, key in the JSON, reason in words) */
#define MX_FATES(X)                                                                      \
    X(MX_USED, "used", "used")                                                           \
    X(MX_HELD_OUT, "held_out", "held out")                                               \
    X(MX_NOT_SELECTED, "not_selected", "left out by --mediators or --exclude")           \
    X(MX_FILTERED, "filtered", "left out by --where or a subset")                        \
    X(MX_OMITTED, "omitted", "omitted for a missing value")                              \
    X(MX_UNMATCHED, "unmatched", "not in the phenotype table")                           \
    X(MX_NO_MEDIATORS, "no_mediators", "only in the phenotype table")                    \
    X(MX_CONTROL, "control", "marked as a control")                                      \
    X(MX_TEXT, "text", "holds text")                                                     \
    X(MX_ANNOTATION, "annotation", "an annotation, a counter or an ID")                  \
    X(MX_DETECTION_P, "detection_p", "holds detection p-values")                         \
    X(MX_NOT_AT_EVERY_SITE, "not_at_every_site", "not at every site")                    \
    X(MX_LACKS_VARIABLE, "incomplete", "lacks the exposure, the outcome or a covariate") \
    X(MX_NEVER_AT_RISK, "never_at_risk", "its follow-up ends as it begins")              \
    X(MX_TOO_MANY_GAPS, "too_many_missing", "too many values missing")                   \
    X(MX_HAS_GAP, "has_missing", "lacks a mediator's value")                             \
    X(MX_CONSTANT, "constant", "constant")                                               \
    X(MX_EXPLAINED, "explained", "explained entirely by the covariates")

#define MX_FATE_CONSTANT(constant, key, reason) constant,
typedef enum { MX_FATES(MX_FATE_CONSTANT) MX_FATE_COUNT } mx_fate;
const char *mx_fate_key(mx_fate fate);
const char *mx_fate_reason(mx_fate fate);

/* `fates` is NULL where nothing was left out. */
static inline bool mx_is_used(const uint8_t *fates, int64_t i) {
    return !fates || fates[i] == MX_USED;
}

typedef struct mx_variable {
    const char *name; /* as shown: the column's, with the level if that alone tells two apart */
    const char *column, *file; /* the file is NULL if it came from memory */
    maxie_role role;
    double *values; /* NaN is missing; a level's number if there are levels */
    bool complete;
    const char **levels;
    int64_t level_count;
    const char *one, *zero; /* how an exposure or outcome was coded; zero is NULL for "the rest" */
    bool coding_is_doubted; /* a note says so already */
    const char **coded_levels; /* the levels that it had before that, and their sizes */
    int64_t *coded_sizes, coded_count;
    const struct mx_variable
        *as_written;   /* a covariate before its spellings were joined; or NULL */
    bool exact_levels; /* no spellings were to be joined */
    /* Pooled summaries have a covariate for each level, one after another: this is its level. */
    const char *indicates;
} mx_variable;

/* Something in the files that has no row or column in the matrix. */
typedef struct {
    const char *name;
    bool is_sample;
    mx_fate fate;
} mx_set_aside;

struct maxie_data {
    mx_pool pool;
    atomic_llong references;
    mx_source source; /* a view copies this and all that follows */
    bool is_table;    /* gaps are ordinary in a table, and a mistake in a bare array */
    const char **mediator_names, **sample_names; /* or NULL */
    bool names_are_positions;               /* the mediators' names were made up: X1, X2, ... */
    uint8_t *mediator_fates, *sample_fates; /* as read; or NULL, if all are usable */
    mx_variable *variables;
    int64_t variable_count;
    mx_set_aside *set_aside;
    int64_t set_aside_count;
    mx_notes notes;
    mx_reading reading;
    struct mx_profile *profiles; /* of the columns with no role, if they were asked for */
    int64_t profile_count, unprofiled_count;
    int64_t pooled_samples; /* if the rows only stand in for pooled summaries */
};

#define MX_NOTE_ON(data, ...) mx_note(&(data)->pool, &(data)->notes, __VA_ARGS__)

MX_STATUS mx_data_new(maxie_context *context, maxie_data **data);

/* Keeps the data alive for as long as the pool. */
MX_STATUS mx_data_retain(mx_pool *pool, maxie_data *data);

/* Data that share all of `data` but have notes of their own. The pool holds them. */
MX_STATUS mx_data_view(mx_pool *pool, maxie_data *data, maxie_data **view);

MX_STATUS mx_array_view(maxie_context *context, const maxie_array *array, const char *what,
                        mx_mat *view);

/* A label without the spaces around it. */
typedef struct {
    const char *text;
    size_t length;
} mx_label;
mx_label mx_trimmed(const char *label);

/* A variable as it arrives: numbers, or labels. */
typedef struct {
    maxie_role role;
    const char *name, *file;
    const char *level; /* the one to code 1, or NULL */
    const double *numbers;
    const char *const *labels;
    bool numbers_are_codes;
    const char *const *order; /* of the levels, if it was declared */
    int64_t order_count;
    bool order_is_incidental; /* as that of the codes 1 for yes and 2 for no is */
    bool exact_levels, for_model;
} mx_raw_variable;
MX_STATUS mx_data_add(maxie_data *data, mx_raw_variable raw);

/* Refuses a variable that has not one value a sample. */
MX_STATUS mx_check_length(const maxie_data *data, maxie_role role, const char *name, int64_t count);

/* The order of levels that have no declared one. */
void mx_sort_levels(const char **levels, int64_t count);

/* Refuses a name that is NULL, or is not UTF-8. */
MX_STATUS mx_copy_names(mx_pool *pool, const char *const *names, int64_t count, const char ***copy);

MX_STATUS mx_data_set_aside(maxie_data *data, const char *name, bool is_sample, mx_fate fate);

/* Whether the role only sorts samples into groups. Its column may have another role too. */
static inline bool mx_is_grouping(maxie_role role) {
    return role == MAXIE_BLOCKS || role == MAXIE_CLUSTERS;
}

static inline bool mx_is_timing(maxie_role role) {
    return role == MAXIE_TIME || role == MAXIE_ENTRY;
}

/* Whether a gap in it drops a sample from some pairs only. */
static inline bool mx_belongs_to_pairs(maxie_role role) {
    return role == MAXIE_EXPOSURE || role == MAXIE_OUTCOME || mx_is_timing(role);
}

const char *mx_role_name(maxie_role role);
int64_t mx_count_role(const maxie_data *data, maxie_role role);

/* The first variable in that role, or NULL. */
const mx_variable *mx_find_role(const maxie_data *data, maxie_role role);

/* Whether a variable is such an indicator, and not its covariate's first. */
static inline bool mx_is_later_level(const maxie_data *data, const mx_variable *variable) {
    return variable->indicates && variable > data->variables && variable[-1].indicates &&
           mx_same(variable[-1].name, variable->name);
}

static inline bool mx_is_by_position(const maxie_data *data) {
    return !data->mediator_names || data->names_are_positions;
}

/* What messages call the mediators: their file, or X if they came from memory. */
static inline const char *mx_data_title(const maxie_data *data) {
    return data->source.name ? data->source.name : "X";
}

/* A sample's name, or its row number counted from 1. */
const char *mx_sample_name(const maxie_data *data, int64_t row, mx_word *buffer);

#endif
