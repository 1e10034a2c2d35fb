/* A test of whether any composite mediates. Fits, sweeps and reports know a test only through this
 * description; study/test_table.c lists them. */
#ifndef MX_MEDIATION_GLOBAL_TEST_H
#define MX_MEDIATION_GLOBAL_TEST_H

#include "mediation/geometry.h"
#include "reference/reference.h"

typedef enum {
    MX_REAL,
    MX_WHOLE,
    MX_LOG_P /* a p-value, held as its natural logarithm, and reported in both forms */
} mx_figure_kind;

/* One of the numbers that a test reports. */
typedef struct {
    const char *key;    /* in the JSON; NULL past the last figure */
    const char *column; /* in tests.tsv */
    mx_figure_kind kind;
} mx_figure;

/* The first figure is the test's p-value. */
enum { MX_TEST_P, MX_MOST_FIGURES = 8 };

typedef struct {
    bool ran;
    double figures[MX_MOST_FIGURES]; /* NaN where undefined */
    double log_q;                    /* Benjamini and Hochberg's, over a study's pairs */
} mx_test_result;

/* What a sweep works out once, so that a replicate needs no tail probability. */
typedef struct {
    double values[2];
} mx_critical;

struct mx_rows_problem;

typedef struct {
    const char *name;      /* in --tests and the JSON */
    const char *title;     /* for people */
    const char *detail[2]; /* lines for people, in which {key} stands for that figure */
    const char *undefined; /* what people read where it has no p-value */
    const char *dissent;   /* what they read if it rejects, and the leading test does not */
    mx_figure figures[MX_MOST_FIGURES + 1];
    bool is_permuted; /* --permutations gives its statistic a second p-value */

    bool allows_clusters;
    bool allows_events; /* under a logistic or Cox model */

    bool (*applies)(mx_shape shape); /* NULL if always */

    /* A test that needs the samples' rows has these two. It fills a result for each pair. */
    maxie_status (*from_rows)(const struct mx_rows_problem *problem, mx_test_result *results);
    maxie_status (*reference)(mx_pool *scratch, const ref_sample *sample, double *figures);

    /* One that follows from the geometry has these three. */
    void (*from_geometry)(mx_geometry geometry, mx_shape shape, double *figures);
    mx_critical (*critical)(mx_shape shape, double level); /* NaN if it can never reject */
    bool (*rejects)(mx_geometry geometry, mx_shape shape, mx_critical critical);
} mx_test;

extern const mx_test mx_cosine_test, mx_iut;

static inline bool mx_test_applies(const mx_test *test, mx_shape shape) {
    return !test->applies || test->applies(shape);
}

#endif
