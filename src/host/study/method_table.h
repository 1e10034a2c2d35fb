/* The ways to choose a composite. Fits, --compare, --verify, sweeps and reports know a method only
 * through its row. */
#ifndef MX_STUDY_METHOD_TABLE_H
#define MX_STUDY_METHOD_TABLE_H

#include "reference/reference.h"
#include "resample/penalised.h"

/* Fills a composite for each pair, and its penalty if it has one. */
typedef maxie_status (*mx_learner)(const mx_learning *ask, double lambda, mx_composite *composites,
                                   mx_penalty *penalties);

typedef struct {
    const char *name;
    /* One of these two. A closed form takes --ridge; a learner needs an fp64 factor. */
    const mx_closed_form *closed_form;
    mx_learner learn;
    const ref_method *reference; /* for --verify */
    bool needs_primal;           /* a rank below the samples' dimensions, or else a ridge */
    bool needs_tall;             /* fewer mediators than those dimensions */
    bool needs_linear;           /* outcome: it is defined by least squares on the outcome itself */
    bool takes_lambda;           /* and cross-validates it if none is given */
    bool ignores_outcome;        /* in choosing the weights */
    const char *how;             /* it completes "Weights were chosen" */
} mx_method;

enum { MX_MOST_METHODS = 12 };

/* The first is the default, MaxIE. */
extern const mx_method mx_methods[];
extern const int mx_method_count;
extern const char mx_method_names[]; /* as the flag's help lists them */

/* NULL if there is none of that name. */
const mx_method *mx_find_method(const char *name);

/* Why the method cannot serve p mediators of this shape, or NULL if it can. */
const char *mx_method_obstacle(const mx_method *method, mx_shape shape, int64_t p, double ridge);

#endif
