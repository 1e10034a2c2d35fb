/* maxie: composite mediation analysis.
 *
 * Make a context, set its options, describe the data, fit, and read the result. A call that can
 * fail returns a status and leaves its reason in maxie_message(). A context serves one thread at a
 * time; separate contexts are independent. Every *_free accepts NULL. Free a context after the
 * factors made with it; data, models and results may outlive it. */
#ifndef MAXIE_MAXIE_H
#define MAXIE_MAXIE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MAXIE_VERSION "0.3.0"

#if defined(__GNUC__)
#define MAXIE_API __attribute__((visibility("default")))
#define MAXIE_CHECKED __attribute__((warn_unused_result))
#else
#define MAXIE_API
#define MAXIE_CHECKED
#endif
#define MAXIE_CALL MAXIE_API MAXIE_CHECKED maxie_status

typedef enum {
    MAXIE_OK = 0,
    MAXIE_ERROR_USAGE = 1,      /* a wrong argument, option or column name */
    MAXIE_ERROR_INPUT = 2,      /* a malformed or inconsistent file or array */
    MAXIE_ERROR_DEGENERATE = 3, /* well-formed data that leave nothing to compute */
    MAXIE_ERROR_MEMORY = 4,
    MAXIE_ERROR_DISK = 5,
    MAXIE_ERROR_DEVICE = 6,
    MAXIE_CANCELLED = 7
} maxie_status;

typedef struct maxie_context maxie_context;
typedef struct maxie_data maxie_data;
typedef struct maxie_factor maxie_factor;
typedef struct maxie_frame maxie_frame;
typedef struct maxie_model maxie_model;
typedef struct maxie_result maxie_result;

/* The version of the library that is loaded. */
MAXIE_API const char *maxie_version(void);

/* ---- Context and options ---- */

MAXIE_CALL maxie_context_create(maxie_context **context);
MAXIE_API void maxie_context_free(maxie_context *context);

/* Why the last call failed. Valid until the next call on this context. */
MAXIE_API const char *maxie_message(const maxie_context *context);

/* Options have the names and values of the program's flags, without the dashes:
 * maxie_set(c, "permutations", "9999"). A switch takes "true" or "false". */
MAXIE_CALL maxie_set(maxie_context *context, const char *name, const char *value);

/* Restores every option's default. An open GPU stays open. */
MAXIE_API void maxie_reset(maxie_context *context);

typedef enum {
    MAXIE_OPTION_NAME,
    MAXIE_OPTION_VALUE, /* its placeholder, as in "N" or "exact|paper"; "" for a switch */
    MAXIE_OPTION_HELP,
    MAXIE_OPTION_COMMANDS, /* the commands that it applies to, separated by spaces */
    MAXIE_OPTION_GROUP     /* the title that it shares with its neighbours */
} maxie_option_field;

/* Describes option `index`, counting from 0; NULL past the last. */
MAXIE_API const char *maxie_option(int64_t index, maxie_option_field field);

/* Called on the caller's thread during long steps. A nonzero return cancels: permutations then
 * end early with a result marked partial, and anything else fails with MAXIE_CANCELLED. */
typedef int (*maxie_progress)(void *user, const char *stage, int64_t done, int64_t total);
MAXIE_API void maxie_set_progress(maxie_context *context, maxie_progress progress, void *user);

/* Processes that make the same calls on the same data and share the work. The functions return 0
 * on success. If a call fails on one process, the caller must end the others. */
typedef struct {
    size_t size; /* sizeof(maxie_team) */
    int32_t rank, ranks;
    int32_t node_rank, node_ranks; /* among the processes on this machine */
    void *user;
    int (*sum)(void *user, double *values, int64_t count);    /* in place, on every rank */
    int (*broadcast)(void *user, void *bytes, int64_t count); /* from rank 0 */
} maxie_team;
MAXIE_CALL maxie_set_team(maxie_context *context, const maxie_team *team);

/* ---- Data ---- */

typedef enum { MAXIE_F64 = 0, MAXIE_F32 = 1 } maxie_type;
typedef enum { MAXIE_COLUMN_MAJOR = 0, MAXIE_ROW_MAJOR = 1 } maxie_order;

/* The caller's matrix, with samples in rows. */
typedef struct {
    size_t size; /* sizeof(maxie_array) */
    const void *values;
    int64_t rows, columns;
    int64_t stride; /* elements from one stored column or row to the next; 0 if packed */
    maxie_type type;
    maxie_order order;
} maxie_array;

typedef enum {
    MAXIE_EXPOSURE,
    MAXIE_OUTCOME,
    MAXIE_COVARIATE,
    MAXIE_BLOCKS,   /* the strata within which samples are permuted */
    MAXIE_SPLIT,    /* which samples are held out */
    MAXIE_CLUSTERS, /* samples that are not independent, such as one person's visits */
    /* For a Cox model, whose outcomes are events. Give one for all, or one each in their order. */
    MAXIE_TIME, /* of the event, or of censoring */
    MAXIE_ENTRY /* when follow-up began */
} maxie_role;

/* Borrows the mediators without a copy: they must stay unchanged during a fit, and for as long as
 * a factor made from them is in use. */
MAXIE_CALL maxie_data_from_array(maxie_context *context, const maxie_array *mediators,
                                 maxie_data **data);

/* Reads a file as `maxie fit` does, by the options "exposure", "pheno", "id" and so on. */
MAXIE_CALL maxie_data_read(maxie_context *context, const char *path, maxie_data **data);

/* Pools the files that maxie_summarize wrote at several sites, for maxie_fit alone. */
MAXIE_CALL maxie_data_from_summaries(maxie_context *context, const char *const *paths,
                                     int64_t count, maxie_data **data);

/* Each copies one UTF-8 name for every column, or every row. */
MAXIE_CALL maxie_data_name_mediators(maxie_context *context, maxie_data *data,
                                     const char *const *names);
MAXIE_CALL maxie_data_name_samples(maxie_context *context, maxie_data *data,
                                   const char *const *names);

/* Records samples that the caller left out before making the data, so that results list them:
 * for their missing values if `for_gaps` is not 0, and otherwise by choice. */
MAXIE_CALL maxie_data_record_left_out(maxie_context *context, maxie_data *data,
                                      const char *const *names, int64_t count, int for_gaps);

/* Each copies a variable of one value a sample; NaN, NULL and a blank label are missing. An
 * exposure or outcome named "Class=Impaired" is 1 at that level and 0 elsewhere. A comparison, such
 * as "BMI>=30", is only a name. */
MAXIE_CALL maxie_data_add_numbers(maxie_context *context, maxie_data *data, maxie_role role,
                                  const char *name, const double *values, int64_t count);
MAXIE_CALL maxie_data_add_labels(maxie_context *context, maxie_data *data, maxie_role role,
                                 const char *name, const char *const *labels, int64_t count);

MAXIE_API void maxie_data_free(maxie_data *data);

/* ---- Frames ---- */

/* A frame is a table in the caller's memory, whose columns get their roles by the rules for files.
 * Create it, assign and add its variables, and plan; then fill the columns that the plan asks for,
 * and hand over the mediators. Leave the options as they are from the plan to the last step. */

enum {
    MAXIE_CATEGORIES = 1,        /* the labels are levels, even if they look like numbers or NA */
    MAXIE_NAME_CHOOSES_LEVEL = 2 /* the name is a request, such as "Class=Impaired" */
};

/* Its text is copied. Its numbers are borrowed until maxie_data_from_frame returns. */
typedef struct {
    size_t size; /* sizeof(maxie_column) */
    const char *name;
    int64_t count;
    const double *numbers;     /* NaN is missing. Set this, or else the next. */
    const char *const *labels; /* NULL is missing */
    const char *const *levels; /* the labels' order, if they have one: of two, the second is 1 */
    int64_t level_count;
    uint32_t flags;
} maxie_column;

/* `is_numeric` has a flag for each column of a table. For a matrix it is NULL, as `names` may be:
 * then every column without a role is a mediator, and by default a gap is an error. */
MAXIE_CALL maxie_frame_create(maxie_context *context, const char *const *names,
                              const uint8_t *is_numeric, int64_t width, maxie_frame **frame);

/* If the rows' own names have a heading, as an index of pandas may: the option "id" can name it,
 * and a join weighs it as it does a column's. */
MAXIE_CALL maxie_frame_head_rows(maxie_context *context, maxie_frame *frame, const char *heading);

/* Gives a role to the column of that name; or failing that, to those of a glob or of NAME=LEVEL. */
MAXIE_CALL maxie_frame_assign(maxie_context *context, maxie_frame *frame, maxie_role role,
                              const char *name);

/* Adds a variable that is none of the frame's columns. */
MAXIE_CALL maxie_frame_add(maxie_context *context, maxie_frame *frame, maxie_role role,
                           const maxie_column *column);

/* Adds the samples' IDs or their SampleType, by its name, if that is none of the frame's columns.
 * It serves only to find controls, summaries and repeats. Any other column is passed over. */
MAXIE_CALL maxie_frame_describe(maxie_context *context, maxie_frame *frame,
                                const maxie_column *column);

enum {
    MAXIE_USE_MEDIATOR = 1,
    MAXIE_USE_CELLS = 2,
    MAXIE_USE_ID = 4 /* it is likely to name the samples; its cells and a join have the last word */
};

/* Sets those bits for each column, by the roles and by the options "mediators", "exclude" and "id".
 * Give the `model` if the data are to be scored, and else NULL. */
MAXIE_CALL maxie_frame_plan(maxie_context *context, maxie_frame *frame, const maxie_model *model,
                            uint8_t *uses);

/* Hands over a column marked MAXIE_USE_CELLS. Columns count from 0. */
MAXIE_CALL maxie_frame_fill(maxie_context *context, maxie_frame *frame, int64_t index,
                            const maxie_column *column);

/* Borrows the columns marked MAXIE_USE_MEDIATOR, in their order, as maxie_data_from_array does.
 * `samples` names the rows, or is NULL. Afterwards the frame can only be freed. */
MAXIE_CALL maxie_data_from_frame(maxie_context *context, maxie_frame *frame,
                                 const maxie_array *mediators, const char *const *samples,
                                 maxie_data **data);

MAXIE_API void maxie_frame_free(maxie_frame *frame);

/* ---- Analyses ---- */

/* Shows, without fitting, how the file would be read by the options of maxie_data_read: its layout,
 * the IDs that match, each column's role, levels and gaps, and what is set aside. It needs no
 * exposure or outcome. */
MAXIE_CALL maxie_inspect(maxie_context *context, const char *path, maxie_result **result);

/* The same for data that are made already, which have kept only the columns with a role. */
MAXIE_CALL maxie_data_inspect(maxie_context *context, maxie_data *data, maxie_result **result);

/* Fits every exposure against every outcome. */
MAXIE_CALL maxie_fit(maxie_context *context, maxie_data *data, maxie_result **result);

/* Factors the mediators, adjusted for the covariates, once; maxie_factor_fit then answers every
 * column of `exposures` against every column of `outcomes`, as often as wanted. The factor keeps
 * the options "standardize", "precision", "device", "missing" and "max-missing" as they were when
 * it was made; the others are read by each fit. Samples that a MAXIE_SPLIT variable holds out are
 * left out of the factor, and each fit is judged on them. */
MAXIE_CALL maxie_factor_create(maxie_context *context, maxie_data *data, maxie_factor **factor);
MAXIE_CALL maxie_factor_fit(maxie_factor *factor, const maxie_array *exposures,
                            const maxie_array *outcomes, maxie_result **result);
MAXIE_API void maxie_factor_free(maxie_factor *factor);

/* Applies the fit that maxie_result_write saved in the directory `model` to new samples, matching
 * mediators and covariates by name. With an exposure and an outcome, it judges the composites too.
 */
MAXIE_CALL maxie_score(maxie_context *context, const char *model, maxie_data *data,
                       maxie_result **result);

/* Runs the grid that the options describe. Given `mediators`, which may be NULL, only the exposure
 * and the outcome are drawn. With the option "out", finished cells are kept there and reused. */
MAXIE_CALL maxie_simulate(maxie_context *context, maxie_data *mediators, maxie_result **result);

/* Power and sample size, from the options "n", "p", "angle", "r2-exposure" and "r2-outcome". */
MAXIE_CALL maxie_power(maxie_context *context, maxie_result **result);

/* Writes a site's sample size, means and cross-products to a file; and shows all that one holds. */
MAXIE_CALL maxie_summarize(maxie_context *context, maxie_data *data, const char *path,
                           maxie_result **result);
MAXIE_CALL maxie_summary_show(maxie_context *context, const char *path, maxie_result **result);

/* Writes the mediators as a .npy array, and their names beside it, for maxie_data_read. */
MAXIE_CALL maxie_convert(maxie_context *context, maxie_data *data, const char *path,
                         maxie_result **result);

/* What can run on this machine, or why not. */
MAXIE_CALL maxie_devices(maxie_context *context, maxie_result **result);

/* Checks the chosen device against the reference; the result's "failed" counts the misses. */
MAXIE_CALL maxie_selftest(maxie_context *context, maxie_result **result);

/* ---- Models ---- */

/* A model is what scoring needs of a fit. Nothing changes it, so threads may share one. */

/* Copies the weights; the result may be freed. */
MAXIE_CALL maxie_model_from_result(maxie_context *context, maxie_result *result,
                                   maxie_model **model);

/* Opens what maxie_result_write saved. The weights stay on disk, and are read a pair at a time. */
MAXIE_CALL maxie_model_read(maxie_context *context, const char *directory, maxie_model **model);

/* From the contents of that directory's result.json and weights.tsv, which may then be freed. */
MAXIE_CALL maxie_model_from_bytes(maxie_context *context, const char *json, int64_t json_size,
                                  const char *weights, int64_t weights_size, maxie_model **model);

/* As maxie_data_read, and takes the model's covariates too where the files have them. */
MAXIE_CALL maxie_model_read_data(maxie_context *context, const maxie_model *model, const char *path,
                                 maxie_data **data);

/* As maxie_score. Mediators without names are matched by position, and must be as many as the
 * fit's. */
MAXIE_CALL maxie_model_score(maxie_context *context, const maxie_model *model, maxie_data *data,
                             maxie_result **result);

MAXIE_API void maxie_model_free(maxie_model *model);

/* ---- Results ---- */

typedef enum { MAXIE_JSON, MAXIE_TEXT, MAXIE_HTML } maxie_format;

/* The result as UTF-8, valid until the result is freed. */
MAXIE_CALL maxie_result_render(maxie_context *context, maxie_result *result, maxie_format format,
                               const char **text);

/* Warning number `index`, counting from 0: what was dropped, filled or recoded, and what to
 * beware of. NULL past the last. */
MAXIE_API const char *maxie_result_warning(const maxie_result *result, int64_t index);

/* The number at a path into the JSON, such as "results.0.cosine.p"; NaN where it is null. */
MAXIE_CALL maxie_result_number(maxie_context *context, maxie_result *result, const char *path,
                               double *value);

typedef enum {
    MAXIE_WEIGHTS,        /* one a mediator, in its own units; 0 if it was dropped */
    MAXIE_WEIGHTS_PER_SD, /* the same, times the mediator's SD */
    MAXIE_SCORES,         /* one a sample, NaN if it was dropped; needs the option "scores" */
    MAXIE_NULL,           /* the permuted T statistics; needs the option "save-null" */
    /* With the option "fdr": one a mediator, NaN if it was not tested, the same for both
     * composites.
     */
    MAXIE_ALPHA,    /* the exposure's effect on it, in its own units */
    MAXIE_BETA,     /* its effect on the outcome, given the other mediators */
    MAXIE_INDIRECT, /* their product */
    MAXIE_P_ALPHA,
    MAXIE_P_BETA,
    MAXIE_Q,
    MAXIE_NEG_LOG10_Q, /* which does not underflow */
    /* With the option "sparse": the share of the folds that chose each mediator. */
    MAXIE_CHOSEN_SHARE,
    /* With "fdr": the 95% interval of MAXIE_INDIRECT. */
    MAXIE_INDIRECT_LOW,
    MAXIE_INDIRECT_HIGH,
    /* With "marginal": the same figures for each mediator on its own, given no other. */
    MAXIE_MARGINAL_BETA,
    MAXIE_MARGINAL_INDIRECT,
    MAXIE_MARGINAL_P_BETA,
    MAXIE_MARGINAL_Q
} maxie_vector;
typedef enum { MAXIE_CONCORDANT = 0, MAXIE_SUPPRESSION = 1 } maxie_composite;

/* The length of such a vector, or 0 if the result holds none. */
MAXIE_API int64_t maxie_result_length(const maxie_result *result, maxie_vector vector);

/* The mediator or sample that a vector's element belongs to; NULL if the data have no names. */
MAXIE_API const char *maxie_result_name(const maxie_result *result, maxie_vector vector,
                                        int64_t index);

/* Copies one pair's vector. Pairs are numbered as in the JSON: outcomes vary fastest. */
MAXIE_CALL maxie_result_vector(maxie_context *context, const maxie_result *result,
                               maxie_vector vector, int64_t pair, maxie_composite composite,
                               double *values);

/* Writes the result's files into a directory, which is made if need be. Each file appears whole
 * or not at all. */
MAXIE_CALL maxie_result_write(maxie_context *context, maxie_result *result, const char *directory);

MAXIE_API void maxie_result_free(maxie_result *result);

#ifdef __cplusplus
}
#endif

#endif
