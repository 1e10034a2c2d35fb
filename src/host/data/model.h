/* A fitted model: all that scoring new samples needs. docs/formats.md describes its files. */
#ifndef MX_DATA_MODEL_H
#define MX_DATA_MODEL_H

#include "core/json.h"
#include "data/data.h"

#define MX_MODEL_FORMAT "maxie-model"
/* Version 2 adds the family, and gaps that are zeros. A model with neither is still written as
 * version 1, which 0.1 reads. */
enum { MX_LINEAR_MODEL_VERSION = 1, MX_MODEL_VERSION = 2 };

typedef struct {
    const char *name;
    const char **levels; /* NULL if it is numeric */
    int64_t level_count;
} mx_model_covariate;

/* A score is lessened by slope × (term − mean), where the term is a covariate or the indicator of
 * one of its levels. */
typedef struct {
    const char *covariate, *level; /* the level is NULL for a numeric covariate */
    double mean, slope;
} mx_model_term;

typedef struct {
    mx_model_term *terms;
    int64_t term_count;
    bool has_weights;
    double top_weight; /* the one that is largest per SD */
} mx_model_composite;

/* An exposure or an outcome. */
typedef struct {
    const char *name, *one; /* the level coded 1, or NULL */
} mx_model_variable;

typedef struct {
    mx_model_variable exposure, outcome;
    maxie_composite lead;
    const char *time, *entry; /* or NULL */
    double contrast[2];       /* of the exposure; NaN in a linear model */
    int64_t mediator_count;
    bool is_sparse; /* so mediators without weight play no part, not even by their gaps */
    mx_model_composite composites[2];
} mx_model_pair;

/* Each list has an entry for each of a pair's mediators. A composite that does not exist has NaN.
 */
typedef struct {
    int64_t count;
    const char **names;
    double *weights[2], *means;
} mx_model_weights;

/* How far one pass over the weights has come. It starts zeroed. */
typedef struct {
    int64_t pair, offset, line;
} mx_model_place;

/* Gives the weights of place->pair, which last as long as the pool and the model both do. */
typedef maxie_status (*mx_weights_reader)(const void *store, mx_pool *pool,
                                          const mx_model_pair *pair, mx_model_place *place,
                                          mx_model_weights *weights);

/* Nothing changes a model once it is made. The weights are read a pair at a time, since those of
 * many pairs need not fit in memory. */
struct maxie_model {
    mx_pool pool;
    struct mx_input *inputs; /* its files, if it was read */
    mx_model_pair *pairs;
    mx_model_covariate *covariates;
    int64_t pair_count, covariate_count;
    int64_t width;    /* of the matrix that was fitted, with the columns that the fit dropped */
    bool by_position; /* those columns had no names */
    bool curved, by_level;
    bool gaps_are_zero;   /* it was fitted with --missing zero */
    bool expects_gaps;    /* new samples' gaps get expectations, and not its means */
    const char *clusters; /* the column that it was fitted with, or NULL */
    const char *family;   /* NULL for the linear model */
    mx_weights_reader read_weights;
    const void *store;
};

/* A model with all but its weights, from a fit's JSON. `name` is for messages. */
MX_STATUS mx_model_new(maxie_context *context, const json_t *fit, const char *name,
                       maxie_model **model);

/* Hands the model to the caller on success, and frees it otherwise. */
MX_STATUS mx_model_deliver(maxie_status status, maxie_model *made, maxie_model **model);

/* Gives the model every pair's weights, in memory that its pool owns. */
void mx_model_hold(maxie_model *model, const mx_model_weights *weights);

MX_STATUS mx_model_next(const maxie_model *model, mx_pool *pool, mx_model_place *place,
                        mx_model_weights *weights);

/* Refuses data whose columns would be matched by position, and are not as many as the model's. */
MX_STATUS mx_model_check_width(maxie_context *context, const maxie_model *model,
                               const maxie_data *data);

#endif
