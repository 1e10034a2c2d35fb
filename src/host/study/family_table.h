/* The models of an outcome. Fits, sweeps and reports know a family only through its row. */
#ifndef MX_STUDY_FAMILY_TABLE_H
#define MX_STUDY_FAMILY_TABLE_H

#include "data/events.h"
#include "reference/reference.h"
#include "resample/assess.h"

typedef struct {
    const char *name;
    const char *title;             /* for people */
    const char *concordance;       /* the JSON's key for how well a score orders the samples */
    const char *concordance_title; /* and its name for people */
    /* The rest is for outcomes that are events, and is empty for the linear model. */
    const mx_likelihood *likelihood; /* with its link */
    const ref_likelihood *reference; /* for --verify */
    /* Refuses outcomes that the likelihood cannot take, and notes how the others are read. */
    maxie_status (*check_response)(mx_pool *pool, mx_notes *notes, const maxie_data *data);
    bool has_times;        /* it takes --time and --entry; this says nothing else of the model */
    const char *scale;     /* what a ratio of effects compares */
    const char *log_scale; /* and what the effects themselves add to */
} mx_family;

/* Whether its effects are also given as differences in risk. */
static inline bool mx_has_risks(const mx_family *family) {
    return family->likelihood && family->likelihood->inverse_link;
}

/* The first is the default, the linear model. */
extern const mx_family mx_families[];
extern const char mx_family_names[]; /* as the flag's help lists them */

/* NULL if there is none of that name. */
const mx_family *mx_find_family(const char *name);

#endif
