/* The CPU back end: OpenBLAS, LAPACK and OpenMP. */
#include <cblas.h>
#include <lapack.h>
#include <omp.h>
#include <stdlib.h>

#include "backend/backend.h"
#include "backend/cpu_kernels.h"
#include "backend/cpu_thin.h"
#include "core/machine.h"
#include "core/threads.h"

enum { FEW_VECTORS = 3, STRIP = 24, UNBLOCKED = 128 };

/* Up to this many multiplications, OpenBLAS's GEMM works without first copying its operands. */
#define SMALL_PRODUCT 1000000

/* A few milliseconds of work. Each parallel step waits for its slowest thread, and on a busy
 * machine that can be as long, since the thread may have no core. */
#define WORTH_THREADS 1e8

static enum CBLAS_TRANSPOSE op(mx_mat a) {
    return a.transposed ? CblasTrans : CblasNoTrans;
}

static maxie_status gemm(void *state, double alpha, mx_mat a, mx_mat b, double beta, mx_mat c) {
    (void)state;
    const blasint m = (blasint)c.rows, n = (blasint)c.cols, k = (blasint)a.cols;
    if (mx_thin_gemm(alpha, a, b, beta, c))
        return MAXIE_OK;
    if (c.type == MAXIE_F32)
        cblas_sgemm(CblasColMajor, op(a), op(b), m, n, k, (float)alpha, a.data, (blasint)a.ld,
                    b.data, (blasint)b.ld, (float)beta, c.data, (blasint)c.ld);
    else
        cblas_dgemm(CblasColMajor, op(a), op(b), m, n, k, alpha, a.data, (blasint)a.ld, b.data,
                    (blasint)b.ld, beta, c.data, (blasint)c.ld);
    return MAXIE_OK;
}

static maxie_status syrk_by_strips(mx_mat a, double beta, mx_mat c) {
    for (int64_t first = 0; first < a.rows; first += STRIP) {
        const int64_t below = a.rows - first, width = mx_min(STRIP, below);
        MX_TRY(gemm(NULL, 1, mx_rows(a, first, below), mx_t(mx_rows(a, first, width)), beta,
                    mx_block(c, first, first, below, width)));
    }
    return MAXIE_OK;
}

static maxie_status syrk(void *state, mx_mat a, double beta, mx_mat c) {
    (void)state;
    if (a.rows <= 2 * (int64_t)STRIP && a.rows * STRIP * a.cols <= SMALL_PRODUCT)
        return syrk_by_strips(a, beta, c);
    const blasint n = (blasint)a.rows, k = (blasint)a.cols;
    if (c.type == MAXIE_F32)
        cblas_ssyrk(CblasColMajor, CblasLower, op(a), n, k, 1, a.data, (blasint)a.ld, (float)beta,
                    c.data, (blasint)c.ld);
    else
        cblas_dsyrk(CblasColMajor, CblasLower, op(a), n, k, 1, a.data, (blasint)a.ld, beta, c.data,
                    (blasint)c.ld);
    return MAXIE_OK;
}

static void trsv(mx_mat l, mx_mat vector) {
    const blasint step = vector.transposed ? (blasint)vector.ld : 1;
    if (l.type == MAXIE_F32)
        cblas_strsv(CblasColMajor, CblasLower, op(l), CblasNonUnit, (blasint)l.rows, l.data,
                    (blasint)l.ld, vector.data, step);
    else
        cblas_dtrsv(CblasColMajor, CblasLower, op(l), CblasNonUnit, (blasint)l.rows, l.data,
                    (blasint)l.ld, vector.data, step);
}

static maxie_status trsm(void *state, mx_mat l, mx_mat b) {
    (void)state;
    /* TRSM first copies the whole triangle, which a few vectors do not repay. */
    if (b.cols <= FEW_VECTORS) {
        for (int64_t j = 0; j < b.cols; j++)
            trsv(l, mx_cols(b, j, 1));
        return MAXIE_OK;
    }
    const enum CBLAS_SIDE side = b.transposed ? CblasRight : CblasLeft;
    const enum CBLAS_TRANSPOSE turn = op(b.transposed ? mx_t(l) : l);
    const blasint m = (blasint)mx_stored(b).rows, n = (blasint)mx_stored(b).cols;
    if (b.type == MAXIE_F32)
        cblas_strsm(CblasColMajor, side, CblasLower, turn, CblasNonUnit, m, n, 1, l.data,
                    (blasint)l.ld, b.data, (blasint)b.ld);
    else
        cblas_dtrsm(CblasColMajor, side, CblasLower, turn, CblasNonUnit, m, n, 1, l.data,
                    (blasint)l.ld, b.data, (blasint)b.ld);
    return MAXIE_OK;
}

static maxie_status potrf(void *state, mx_mat a, bool *positive) {
    (void)state;
    const lapack_int n = (lapack_int)a.rows, ld = (lapack_int)a.ld;
    lapack_int info = 0;
    if (a.type == MAXIE_F32)
        LAPACK_spotrf("L", &n, a.data, &ld, &info);
    else if (n <= UNBLOCKED)
        LAPACK_dpotf2("L", &n, a.data, &ld, &info);
    else
        LAPACK_dpotrf("L", &n, a.data, &ld, &info);
    *positive = info == 0;
    return MAXIE_OK;
}

/* DSYEVR needs one more square where DSYEVD needs two, and its workspace sizes fit 32 bits. */
static maxie_status eigen(void *state, mx_mat a, double *values) {
    (void)state;
    const lapack_int n = (lapack_int)a.rows, ld = (lapack_int)a.ld, unused = 0;
    const lapack_int reals = 70 * n, integers = 10 * n;
    const double zero = 0;
    lapack_int found = 0, info = 0;
    double *vectors = malloc((size_t)(a.rows * a.rows + reals) * sizeof *vectors);
    lapack_int *support = malloc((size_t)(2 * a.rows + integers) * sizeof *support);
    maxie_status status = MAXIE_ERROR_MEMORY;
    if (!vectors || !support)
        goto out;
    LAPACK_dsyevr("V", "A", "L", &n, a.data, &ld, &zero, &zero, &unused, &unused, &zero, &found,
                  values, vectors, &n, support, vectors + a.rows * a.rows, &reals,
                  support + 2 * a.rows, &integers, &info);
    status = info == 0 && found == n ? MAXIE_OK : MAXIE_ERROR_DEGENERATE;
    for (int64_t j = 0; status == MAXIE_OK && j < a.rows; j++)
        memcpy(mx_column(a, j), vectors + j * a.rows, (size_t)a.rows * sizeof *vectors);
out:
    free(vectors);
    free(support);
    return status;
}

const mx_operations mx_cpu_operations = {.name = "cpu",
                                         .gemm = gemm,
                                         .syrk = syrk,
                                         .trsm = trsm,
                                         .potrf = potrf,
                                         .eigen = eigen,
                                         .run = mx_cpu_run};

/* OpenBLAS built on OpenMP follows the calling thread's setting by itself; built on pthreads, it
 * has a count of its own. */
static void set_pthread_blas(int threads) {
    if (openblas_get_parallel() == OPENBLAS_THREAD && !omp_in_parallel())
        openblas_set_num_threads(threads);
}

int mx_threads_set(int threads) {
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
    set_pthread_blas(threads);
    return before;
}

int mx_threads_for(const maxie_context *context, double flops) {
    return flops < WORTH_THREADS ? 1 : mx_threads(context);
}

int mx_lanes(void) {
    return omp_in_parallel() ? 1 : (int)mx_min(omp_get_max_threads(), mx_most_threads());
}

maxie_status mx_for_each(int64_t items, int lanes, mx_lane_work work, const void *job) {
    if (lanes == 1) {
        for (int64_t item = 0; item < items; item++)
            MX_TRY(work(job, item, 0));
        return MAXIE_OK;
    }
    unsigned worst = MAXIE_OK;
    set_pthread_blas(1);
    /* A fixed assignment keeps each lane's sums, and so their rounding, the same in every run. */
#pragma omp parallel for schedule(static) num_threads(lanes) reduction(max : worst)
    for (int64_t item = 0; item < items; item++)
        if (worst == MAXIE_OK)
            worst = work(job, item, omp_get_thread_num());
    set_pthread_blas(omp_get_max_threads());
    return (maxie_status)worst;
}

const char *mx_blas_kernel(void) {
    return openblas_get_corename();
}
const char *mx_blas_version(void) {
    return openblas_get_config();
}
