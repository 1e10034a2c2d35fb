/* The options as they were set. Only this room sees them: each public call turns them into a
 * request, which is checked as a whole and is all that the rooms below receive. */
#ifndef MX_API_OPTIONS_H
#define MX_API_OPTIONS_H

#include "io/read_request.h"
#include "simulate/sweep_request.h"

enum { MX_MOST_OPTIONS = 128 };

/* An `int` is the number of one of the option's choices. Lists are still text, or NULL. */
typedef struct mx_options {
    mx_pool texts;
    bool given[MX_MOST_OPTIONS]; /* by the option's number */
    /* The machine */
    mx_resources resources;
    mx_device_choice device;
    mx_origin origin;
    const char *out;
    /* Reading */
    const char *roles[MX_ROLES], *exclude, *mediators, *categorical, *numeric;
    const char *pheno, *id, *long_table, *where, *na, *sheet, *model;
    const char *data_name, *pheno_name, *pheno_sheet, *id_pattern, *names, *lines;
    int64_t header_line;
    bool by_position, keep_controls, exact_levels, describes_all;
    int layout, missing, decimal;
    double max_missing;
    /* Fitting */
    const mx_method *method;
    const mx_family *family;
    const char *tests, *contrast;
    int df, precision, scheme;
    bool standardize, curved, by_level, verify, scores, save_null, compare, marginal, details, net;
    int64_t permutations, stop_after, bootstrap, folds, sparse;
    double ridge, lambda, holdout, fdr;
    /* Summaries */
    const char *site;
    bool allow_small_site, site_effects;
    /* Sweeps and power */
    int design, engine, errors, signal, exposure_law, mediator_law, nonlinear;
    const char *axes[MX_AXES], *methods, *mediators_from, *write_data, *r2_exposure, *r2_outcome;
    int64_t replicates, duplicates;
    bool binary;
    double prevalence, level, target;
} mx_options;

/* Sets every default. `texts` is left empty, not freed. */
void mx_options_default(maxie_context *context, mx_options *options);

/* Whether the option has been set since the last reset. */
bool mx_is_given(const mx_options *options, const char *name);

#endif
