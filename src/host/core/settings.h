/* The options, shared by the program, the C API and the bindings. */
#ifndef MX_CORE_SETTINGS_H
#define MX_CORE_SETTINGS_H

#include "core/base.h"

/* Each list follows the order of the option's choices in settings.c. */
enum { MX_DEVICE_AUTO, MX_DEVICE_CPU, MX_DEVICE_CUDA, MX_DEVICE_REFERENCE };
enum { MX_MAXIE, MX_MAXCOR, MX_REG_Y, MX_REG_A, MX_DM, MX_LASSO_A, MX_LASSO_Y, MX_METHODS };
enum { MX_DF_EXACT, MX_DF_PAPER };
enum { MX_SCHEME_EXPOSURE, MX_SCHEME_OUTCOME };
enum { MX_PRECISION_AUTO, MX_PRECISION_DOUBLE, MX_PRECISION_MIXED };
enum { MX_MISSING_AUTO, MX_MISSING_FILL, MX_MISSING_DROP, MX_MISSING_FAIL };
enum { MX_DECIMAL_AUTO, MX_DECIMAL_POINT, MX_DECIMAL_COMMA };
enum { MX_LAYOUT_AUTO, MX_MEDIATORS_IN_ROWS, MX_MEDIATORS_IN_COLUMNS };

enum { MX_DESIGN_SINGLE, MX_DESIGN_OVERLAP, MX_DESIGN_ANGLE, MX_DESIGN_DENSE };
enum { MX_ENGINE_AUTO, MX_ENGINE_EXACT, MX_ENGINE_DATA };

/* The numbers that a simulation's grid varies. */
enum { MX_N, MX_P, MX_RHO, MX_TAU, MX_SIGMA, MX_ALPHA, MX_BETA, MX_OVERLAP, MX_ANGLE, MX_AXES };

enum { MX_UNSET = -1, MX_RIDGE_CV = -1 };

typedef struct {
    /* The machine */
    int device;
    int64_t gpu, threads, memory, seed;
    const char *out, *command;
    /* Reading */
    const char *exposure, *outcome, *covariates, *exclude, *mediators, *categorical, *blocks,
        *split;
    const char *pheno, *id, *long_table, *where, *na, *sheet;
    bool by_position, keep_controls;
    int layout, missing, decimal;
    double max_missing;
    /* Fitting */
    int method, df, precision, scheme;
    bool standardize, verify, scores, save_null;
    int64_t permutations, stop_after, bootstrap, folds;
    double ridge, lambda, holdout; /* 0 for none; ridge may be MX_RIDGE_CV */
    bool compare;
    const char *model;
    /* Summaries */
    const char *site;
    bool allow_small_site, site_effects;
    /* Simulating */
    int design, engine, errors;
    const char *axes[MX_AXES], *methods, *mediators_from, *write_data, *r2_exposure, *r2_outcome;
    int64_t replicates;
    bool binary;
    double prevalence, level, target;
    /* Sizes that are otherwise chosen from the problem */
    int64_t panel, block, gpu_from;

} mx_settings;

void mx_settings_default(mx_settings *settings);

/* The name of choice number `choice` of an option. */
typedef struct {
    char text[16];
} mx_choice;
mx_choice mx_choice_name(const char *option, int choice);

/* The number of the option's choice with that name, or MX_UNSET. */
int mx_choice_number(const char *option, const char *name);

#endif
