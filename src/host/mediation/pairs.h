/* Answering (exposure, outcome) pairs from a factor. */
#ifndef MX_MEDIATION_PAIRS_H
#define MX_MEDIATION_PAIRS_H

#include "factor/factor.h"
#include "mediation/closed_forms.h"

/* Each variable is solved for once, and a composite is a sum of up to three of the resulting
 * vectors. Many pairs therefore cost memory for their variables only. */
enum { MX_TERMS = 3 };
typedef struct {
    bool exists;
    mx_paths paths;
    double coefficient[MX_TERMS];
    const double *weights[MX_TERMS]; /* in the mediators' own units; NULL past the last term */
    const double *scores[MX_TERMS];  /* NULL unless scores were asked for */
} mx_composite;

void mx_composite_weights(const mx_composite *composite, int64_t p, double *weights);
void mx_composite_scores(const mx_composite *composite, int64_t n, double *scores);

/* The adjusted exposures, then the adjusted outcomes. */
typedef struct {
    mx_mat values;
    int64_t exposures;
    const char **names;
    const char *const *mediator_names; /* by place in the source, or NULL */
    mx_mat crossed;                    /* X' values, if that is known already */
} mx_variables;

typedef struct {
    int64_t exposure, outcome; /* columns of the variables */
} mx_pairing;

/* What a factor, or a penalised one, makes of each variable V. */
typedef struct {
    const mx_variables *variables;
    bool dual;
    mx_mat weights; /* least-squares weights of V, in own units; dual: then those of inverse(K) A */
    mx_mat scores;  /* X times those weights, or empty */
    mx_mat left, right;  /* primal: left'right holds the products of the parts that X explains */
    double *unexplained; /* primal: the residual sum of squares of each exposure */
    mx_mat solved;       /* dual: inverse(K) V */
} mx_projection;

/* Weights and scores go in `kept`; the rest, which only the two calls below need, in `scratch`.
 * Fails, naming the column, if the mediators copy a variable. */
MX_STATUS mx_project(mx_factor *factor, mx_pool *kept, mx_pool *scratch,
                     const mx_variables *variables, bool with_scores, mx_projection *projection);

mx_totals mx_pair_totals(const mx_variables *variables, mx_pairing pair);
mx_geometry mx_pair_geometry(const mx_projection *projection, mx_pairing pair, mx_totals totals);

/* The composite of a closed-form method, scaled over `samples`. */
mx_composite mx_pair_composite(const mx_projection *projection, mx_pairing pair,
                               mx_geometry geometry, const mx_closed_form *form,
                               maxie_composite which, int64_t samples);

/* Scales a composite whose terms are set, and takes its path statistics from its scores.
 * `buffer` holds one score a row. */
void mx_composite_finish(mx_composite *composite, const mx_variables *variables, mx_pairing pair,
                         int64_t samples, double *buffer);

/* Whether the geometry magnifies errors by more than a mixed factor can afford. */
bool mx_is_delicate(mx_geometry geometry);

/* Turns weights on X's scaled columns into weights in the mediators' own units. */
void mx_to_own_units(const mx_design *design, mx_mat weights);

/* A mediator's name, or "X7" for the seventh column of an array without names. */
const char *mx_mediator_name(const char *const *names, int64_t place, mx_word *buffer);

#endif
