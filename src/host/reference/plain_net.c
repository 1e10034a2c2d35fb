/* The net effect as docs/method.md defines it, with every matrix written out. */
#include "reference/reference.h"

typedef struct {
    const ref_net_question *question;
    mx_pool *pool;
    int64_t n;
    double m, aa;
    double *a;        /* adjusted */
    ref_matrix fixed; /* orthonormal: the covariates, and all the mediators or the fixed ones */
    double *a_left;   /* on those */
    ref_matrix x;     /* of a mixed model, with columns of length 1 */
    double lambda;
    ref_matrix inverse;                                /* of V */
    ref_matrix without_a, without_fixed, without_both; /* P, for three choices of B */
} working;

static MX_STATUS copy_of(const working *work, ref_matrix from, int64_t spare, ref_matrix *copy) {
    MX_TRY(ref_new(work->pool, from.rows, from.cols + spare, copy));
    memcpy(copy->values, from.values, (size_t)(from.rows * from.cols) * sizeof(double));
    copy->cols = from.cols;
    return MAXIE_OK;
}

static MX_STATUS times(const working *work, ref_matrix a, const double *vector, double **product) {
    MX_TRY(MX_NEW(work->pool, *product, a.rows));
    for (int64_t j = 0; j < a.cols; j++)
        ref_add(vector[j], ref_column(a, j), *product, a.rows);
    return MAXIE_OK;
}

static double trace_of(ref_matrix a) {
    double trace = 0;
    for (int64_t i = 0; i < a.rows; i++)
        trace += ref_column(a, i)[i];
    return trace;
}

static double squares_of(ref_matrix a) {
    return ref_dot(a.values, a.values, a.rows * a.cols);
}

/* P becomes P - P b b'P / b'P b. */
static MX_STATUS take_out(const working *work, ref_matrix p, const double *b) {
    double *pb = NULL;
    MX_TRY(times(work, p, b, &pb));
    const double precision = ref_dot(pb, b, work->n);
    for (int64_t j = 0; j < work->n; j++)
        ref_add(-pb[j] / precision, pb, ref_column(p, j), work->n);
    return MAXIE_OK;
}

static MX_STATUS invert_kernel(working *work) {
    const ref_matrix basis = work->question->problem->basis;
    ref_svd svd;
    MX_TRY(ref_decompose(work->pool, work->x, &svd));
    MX_TRY(ref_new(work->pool, work->n, work->n, &work->inverse));
    for (int64_t i = 0; i < work->n; i++) {
        double *column = ref_column(work->inverse, i);
        column[i] = 1;
        for (int64_t k = 0; k < svd.left.cols; k++) {
            const double d = svd.values[k] * svd.values[k], *u = ref_column(svd.left, k);
            ref_add(-d / (d + work->lambda) * u[i], u, column, work->n);
        }
        ref_remove(basis, column);
    }
    return MAXIE_OK;
}

static MX_STATUS open_mixed(working *work) {
    const ref_net_question *question = work->question;
    MX_TRY(copy_of(work, question->problem->x, 0, &work->x));
    for (int64_t j = 0; j < work->x.cols; j++) {
        double *column = ref_column(work->x, j);
        ref_add(1 / sqrt(ref_dot(column, column, work->n)) - 1, column, column, work->n);
    }
    work->lambda = (double)work->x.cols / work->m / 4;
    MX_TRY(invert_kernel(work));
    MX_TRY(copy_of(work, work->inverse, 0, &work->without_a));
    MX_TRY(take_out(work, work->without_a, work->a));
    MX_TRY(copy_of(work, work->inverse, 0, &work->without_fixed));
    for (int64_t k = 0; k < question->fixed_count; k++)
        MX_TRY(take_out(work, work->without_fixed, ref_column(work->x, question->fixed[k])));
    MX_TRY(copy_of(work, work->without_fixed, 0, &work->without_both));
    return take_out(work, work->without_both, work->a);
}

static MX_STATUS open_working(working *work) {
    const ref_net_question *question = work->question;
    const ref_problem *problem = question->problem;
    const int64_t count = question->is_mixed ? question->fixed_count : problem->rank;
    MX_TRY(MX_COPY(work->pool, work->a, question->exposure, work->n));
    ref_remove(problem->basis, work->a);
    work->aa = ref_dot(work->a, work->a, work->n);
    MX_TRY(copy_of(work, problem->basis, count + 1, &work->fixed));
    for (int64_t k = 0; k < count; k++)
        ref_extend(&work->fixed,
                   question->is_mixed ? ref_column(problem->x, question->fixed[k])
                                      : ref_column(problem->of_x.left, k),
                   0);
    MX_TRY(MX_COPY(work->pool, work->a_left, work->a, work->n));
    ref_remove(work->fixed, work->a_left);
    ref_extend(&work->fixed, work->a, 0);
    return question->is_mixed ? open_mixed(work) : MAXIE_OK;
}

/* What the error in alpha adds to alpha'(1 - H) alpha, and to alpha'H(1 - H) alpha. */
static MX_STATUS find_noise(const working *work, double noise[2]) {
    const int32_t *cluster_of = work->question->cluster_of;
    const int64_t n = work->n;
    double *own = NULL, *weighed = NULL, counted = 0, once = 0, twice = 0;
    MX_TRY(MX_NEW(work->pool, own, n));
    MX_TRY(MX_NEW(work->pool, weighed, n));
    for (int64_t unit = 0; unit < n; unit++) {
        memset(weighed, 0, (size_t)n * sizeof *weighed);
        for (int64_t i = 0; i < n; i++) {
            own[i] = (cluster_of ? cluster_of[i] : i) == unit ? work->a[i] : 0;
            if (own[i] != 0)
                ref_add(own[i], ref_column(work->inverse, i), weighed, n);
        }
        const double squares = ref_dot(own, own, n);
        ref_remove(work->question->problem->basis, own);
        const double free = ref_dot(own, own, n);
        if (free <= 1e-14 * work->aa)
            continue;
        counted += squares;
        once += squares * ref_dot(own, weighed, n) / free;
        twice += squares * ref_dot(weighed, weighed, n) / free;
    }
    const double unit =
        (1 - (double)work->question->fixed_count / (double)work->x.cols) * work->lambda / work->aa;
    noise[0] = unit * (counted / once - 1);
    noise[1] = unit * (counted * twice / (once * once) - 1);
    return MAXIE_OK;
}

/* The variance of the eigenvalues of inverse(V). */
static double unevenness(const working *work) {
    return fmax(squares_of(work->inverse) / work->m - pow(trace_of(work->inverse) / work->m, 2),
                1e-12);
}

/* Gives X alpha over the mediators that are not fixed, c, and the z of their exposure path. */
static MX_STATUS weigh_exposure_path(const working *work, double **score, double *c, double *z) {
    const double m = work->m, p = (double)work->x.cols, trace = trace_of(work->inverse);
    double *alpha = NULL, *weighed = NULL, noise[2];
    MX_TRY(MX_NEW(work->pool, alpha, work->x.cols));
    for (int64_t j = 0; j < work->x.cols; j++)
        alpha[j] = ref_dot(ref_column(work->x, j), work->a, work->n) / work->aa;
    for (int64_t k = 0; k < work->question->fixed_count; k++)
        alpha[work->question->fixed[k]] = 0;
    for (int64_t k = 0; k < work->question->copy_count; k++)
        alpha[work->question->copies[k]] = 0;
    MX_TRY(times(work, work->x, alpha, score));
    MX_TRY(times(work, work->without_a, *score, &weighed));
    MX_TRY(find_noise(work, noise));
    const double missed = ref_dot(alpha, alpha, work->x.cols) -
                          ref_dot(*score, weighed, work->n) / work->lambda - noise[0];
    const double restored = ref_dot(weighed, weighed, work->n) / work->lambda - noise[1];
    const double usual = (trace - squares_of(work->inverse)) / (p - m + trace);
    const double variance = 2 / fmin(m, p) * pow(noise[1] + fmax(restored, 0) / 2, 2);
    const double seen = fmax(missed, 0);
    double prior = pow(usual / 2, 2);
    if (seen > 0)
        prior = fmax(prior, pow(restored / seen - usual, 2) - 4 * variance / (seen * seen));
    const double share =
        (usual * variance + prior * seen * restored) / (variance + prior * seen * seen);
    *c = 1 / fmax(share, usual / 2);
    const double se =
        (noise[0] + work->lambda / work->aa) / (trace / m) * sqrt(2 * unevenness(work) / (m - 1));
    *z = missed / se;
    return MAXIE_OK;
}

static double dimensions_left(const working *work) {
    return (double)(work->n - work->fixed.cols);
}

/* Averages the dense model's effect into the sparse one's. */
static MX_STATUS mix(const working *work, const double *y, ref_net *net) {
    const ref_matrix p = work->without_both;
    const int64_t n = work->n;
    double *score = NULL, *pa = NULL, *py = NULL, *ppy = NULL, c = 0, z_exposure = 0;
    MX_TRY(weigh_exposure_path(work, &score, &c, &z_exposure));
    MX_TRY(times(work, work->without_fixed, work->a, &pa));
    MX_TRY(times(work, p, y, &py));
    MX_TRY(times(work, p, py, &ppy));
    const double ridge = net->total - ref_dot(pa, y, n) / ref_dot(pa, work->a, n);
    const double correction =
        c * (work->m - 1) / dimensions_left(work) * ref_dot(score, ppy, n) / work->lambda;
    const double z_outcome =
        (squares_of(p) / trace_of(p) - ref_dot(py, py, n) / ref_dot(y, py, n)) /
        sqrt(2 * unevenness(work) / dimensions_left(work));
    const double x = fmax(z_exposure, 0), z = fmax(z_outcome, 0);
    net->dense_weight =
        work->question->must_be_dense ? 1 : (1 + tanh(0.75 * (x * x + x * z + z * z - 8.5))) / 2;
    net->indirect += net->dense_weight * (ridge + correction - net->indirect);
    return MAXIE_OK;
}

static MX_STATUS estimate(const working *work, const double *y, ref_net *net) {
    const int64_t n = work->n;
    net->total = ref_dot(work->a, y, n) / work->aa;
    net->indirect =
        net->total - ref_dot(work->a_left, y, n) / ref_dot(work->a_left, work->a_left, n);
    return work->question->is_mixed ? mix(work, y, net) : MAXIE_OK;
}

/* Turns residuals with that many dimensions into what they would each be predicted to be, if left
 * out.
 */
static MX_STATUS predict(const working *work, double dimensions, double *values) {
    double *left = NULL, trace = dimensions_left(work);
    ref_remove(work->question->problem->basis, values);
    if (work->question->is_mixed) {
        MX_TRY(times(work, work->without_both, values, &left));
        trace = trace_of(work->without_both);
    } else {
        MX_TRY(MX_COPY(work->pool, left, values, work->n));
        ref_remove(work->fixed, left);
    }
    ref_add(-dimensions / trace, left, values, work->n);
    return MAXIE_OK;
}

static MX_STATUS find_working_response(const working *work, double *y) {
    const ref_net_question *question = work->question;
    ref_matrix columns;
    ref_event_fit fit;
    double weight = 0;
    MX_TRY(copy_of(work, question->problem->basis, question->in_model_count + 2, &columns));
    ref_extend(&columns, work->a, 0);
    for (int64_t k = 0; k < question->in_model_count; k++)
        ref_extend(&columns, ref_column(question->problem->x, question->in_model[k]), 0);
    MX_TRY(ref_fit_events(work->pool, question->events, columns, &fit));
    if (question->has_score_of_rest) {
        MX_TRY(predict(work, (double)(work->n - columns.cols), fit.residuals));
        ref_extend(&columns, fit.residuals, 0);
        MX_TRY(ref_fit_events(work->pool, question->events, columns, &fit));
    }
    for (int64_t i = 0; i < work->n; i++)
        weight += fit.variances[i] / (double)work->n;
    for (int64_t i = 0; i < work->n; i++)
        y[i] = fit.predictor[i] + fit.residuals[i] / weight;
    return MAXIE_OK;
}

maxie_status ref_net_effect(mx_pool *pool, const ref_net_question *question, ref_net *net) {
    const ref_problem *problem = question->problem;
    working work = {question, pool, problem->x.rows, (double)problem->m};
    ref_event_fit fit;
    double *y = NULL;
    *net = (ref_net){0};
    MX_TRY(open_working(&work));
    MX_TRY(MX_COPY(pool, y, question->outcome, work.n));
    if (question->events && question->is_linearised) {
        MX_TRY(find_working_response(&work, y));
    } else if (question->events) {
        /* The predictor is exactly linear in the columns, so least squares recovers its slopes. */
        MX_TRY(ref_fit_events(pool, question->events, work.fixed, &fit));
        y = fit.predictor;
    }
    ref_remove(problem->basis, y);
    return estimate(&work, y, net);
}
