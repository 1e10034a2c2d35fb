// The calls of cuBLAS that the plug-in uses. Products are summed in two halves, the second first,
// so that their rounding differs from the CPU back end's as a GPU's would.
#include <cstring>

#include <cblas.h>
#include <cublas_v2.h>

#include "library.hpp"

struct cublasContext : sim::handle {};

namespace {

using call = sim::call<cublasStatus_t, CUBLAS_STATUS_INVALID_VALUE, CUBLAS_STATUS_EXECUTION_FAILED>;

cublasStatus_t verdict(bool good) {
    return good ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_NOT_INITIALIZED;
}

template <class Real> struct host;
template <> struct host<float> {
    static constexpr auto gemm = cblas_sgemm;
    static constexpr auto syrk = cblas_ssyrk;
    static constexpr auto trsm = cblas_strsm;
};
template <> struct host<double> {
    static constexpr auto gemm = cblas_dgemm;
    static constexpr auto syrk = cblas_dsyrk;
    static constexpr auto trsm = cblas_dtrsm;
};

// op(data), which is rows x cols, repeated `stride` elements apart in a batch.
template <class Real> struct matrix {
    const Real *data;
    cublasOperation_t op;
    int64_t rows, cols, ld, stride = 0;

    bool plain() const {
        return op == CUBLAS_OP_N;
    }
    CBLAS_TRANSPOSE turn() const {
        return plain() ? CblasNoTrans : CblasTrans;
    }
    Real *at(int64_t row, int64_t col, int64_t member = 0) const {
        return const_cast<Real *>(data) + member * stride +
               (plain() ? col * ld + row : row * ld + col);
    }
    void declare(call &to, bool written, int64_t members = 1) const {
        const int64_t height = plain() ? rows : cols, width = plain() ? cols : rows;
        to.uses(data, height, width, ld, sizeof(Real), written);
        if (members == 1)
            return;
        to.require(stride >= ld * (width - 1) + height, "the members of a batch overlap");
        to.uses(data, ld * (width - 1) + height, members, stride, sizeof(Real), written);
    }
};

// What a product really multiplies: the matrix, or where TF32 is forced on, a copy in `storage`
// with 10 bits of each mantissa. Tiny products stay off the tensor cores.
matrix<float> as_multiplied(matrix<float> a, int64_t outputs, std::vector<float> &storage) {
    if (!sim::control().tf32 || outputs < 1024)
        return a;
    for (int64_t col = 0; col < a.cols; col++)
        for (int64_t row = 0; row < a.rows; row++) {
            uint32_t bits = 0;
            std::memcpy(&bits, a.at(row, col), sizeof bits);
            bits = (bits + 0x1000) & ~0x1fffU;
            std::memcpy(&storage.emplace_back(), &bits, sizeof bits);
        }
    return {storage.data(), CUBLAS_OP_N, a.rows, a.cols, a.rows};
}

matrix<double> as_multiplied(matrix<double> a, int64_t /*outputs*/,
                             std::vector<double> & /*storage*/) {
    return a;
}

template <class Real>
cublasStatus_t gemm(cublasHandle_t handle, Real alpha, matrix<Real> a, matrix<Real> b, Real beta,
                    matrix<Real> c, int64_t members) {
    call made(handle, "gemm");
    a.declare(made, false, members);
    b.declare(made, false, members);
    c.declare(made, true, members);
    const int64_t k = a.cols, half = k / 2;
    return made.queue(2.0 * static_cast<double>(c.rows * c.cols * k * members), sizeof(Real), [=] {
        std::vector<Real> storage[2];
        const matrix<Real> x = as_multiplied(a, c.rows * c.cols, storage[0]),
                           y = as_multiplied(b, c.rows * c.cols, storage[1]);
        const auto add = [&](int64_t member, int64_t first, int64_t count, Real kept) {
            host<Real>::gemm(CblasColMajor, x.turn(), y.turn(), c.rows, c.cols, count, alpha,
                             x.at(0, first, member), x.ld, y.at(first, 0, member), y.ld, kept,
                             c.at(0, 0, member), c.ld);
        };
        for (int64_t member = 0; member < members; member++) {
            add(member, half, k - half, beta);
            if (half > 0)
                add(member, 0, half, 1);
        }
    });
}

template <class Real>
cublasStatus_t syrk(cublasHandle_t handle, cublasFillMode_t uplo, Real alpha, matrix<Real> a,
                    Real beta, Real *c, int64_t ldc) {
    call made(handle, "syrk");
    made.require(uplo == CUBLAS_FILL_MODE_LOWER, "the double knows the lower triangle only");
    a.declare(made, false);
    made.uses(c, a.rows, a.rows, ldc, sizeof(Real), true);
    const int64_t half = a.cols / 2;
    return made.queue(static_cast<double>(a.rows * a.rows * a.cols), sizeof(Real), [=] {
        std::vector<Real> storage;
        const matrix<Real> x = as_multiplied(a, a.rows * a.rows, storage);
        host<Real>::syrk(CblasColMajor, CblasLower, x.turn(), x.rows, x.cols - half, alpha,
                         x.at(0, half), x.ld, beta, c, ldc);
        if (half > 0)
            host<Real>::syrk(CblasColMajor, CblasLower, x.turn(), x.rows, half, alpha, x.at(0, 0),
                             x.ld, 1, c, ldc);
        c[0] *= static_cast<Real>(1 + 1e-6 * static_cast<double>(sim::control().syrk_error));
    });
}

struct triangular {
    cublasSideMode_t side;
    cublasFillMode_t uplo;
    cublasOperation_t op;
    cublasDiagType_t diag;
    int64_t m, n, lda, ldb;

    int64_t order() const {
        return side == CUBLAS_SIDE_LEFT ? m : n;
    }
    double flops() const {
        return static_cast<double>(m * n * order());
    }
    template <class Real> void solve(Real alpha, const Real *a, Real *b) const {
        host<Real>::trsm(CblasColMajor, side == CUBLAS_SIDE_LEFT ? CblasLeft : CblasRight,
                         uplo == CUBLAS_FILL_MODE_LOWER ? CblasLower : CblasUpper,
                         op == CUBLAS_OP_N ? CblasNoTrans : CblasTrans,
                         diag == CUBLAS_DIAG_UNIT ? CblasUnit : CblasNonUnit, m, n, alpha, a, lda,
                         b, ldb);
    }
};

template <class Real>
cublasStatus_t trsm(cublasHandle_t handle, triangular shape, Real alpha, const Real *a, Real *b) {
    call made(handle, "trsm");
    made.uses(a, shape.order(), shape.order(), shape.lda, sizeof(Real), false);
    made.uses(b, shape.m, shape.n, shape.ldb, sizeof(Real), true);
    return made.queue(shape.flops(), sizeof(Real), [=] { shape.solve(alpha, a, b); });
}

} // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
    return verdict(sim::create(handle));
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) {
    return verdict(sim::destroy(handle));
}
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t streamId) {
    return verdict(sim::set_stream(handle, streamId));
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t mode) {
    if (mode == CUBLAS_TF32_TENSOR_OP_MATH)
        sim::violate("TF32 must stay off");
    return verdict(sim::enter() == cudaSuccess);
}

// NOLINTBEGIN(bugprone-macro-parentheses): Real is a type
#define FOR_PRECISION(letter, Real)                                                              \
    cublasStatus_t cublas##letter##gemm_v2_64(                                                   \
        cublasHandle_t handle, cublasOperation_t transa, cublasOperation_t transb, int64_t m,    \
        int64_t n, int64_t k, const Real *alpha, const Real *A, int64_t lda, const Real *B,      \
        int64_t ldb, const Real *beta, Real *C, int64_t ldc) {                                   \
        return gemm<Real>(handle, *alpha, {A, transa, m, k, lda}, {B, transb, k, n, ldb}, *beta, \
                          {C, CUBLAS_OP_N, m, n, ldc}, 1);                                       \
    }                                                                                            \
    cublasStatus_t cublas##letter##syrk_v2_64(cublasHandle_t handle, cublasFillMode_t uplo,      \
                                              cublasOperation_t trans, int64_t n, int64_t k,     \
                                              const Real *alpha, const Real *A, int64_t lda,     \
                                              const Real *beta, Real *C, int64_t ldc) {          \
        return syrk<Real>(handle, uplo, *alpha, {A, trans, n, k, lda}, *beta, C, ldc);           \
    }                                                                                            \
    cublasStatus_t cublas##letter##trsm_v2_64(                                                   \
        cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t uplo,                     \
        cublasOperation_t trans, cublasDiagType_t diag, int64_t m, int64_t n, const Real *alpha, \
        const Real *A, int64_t lda, Real *B, int64_t ldb) {                                      \
        return trsm<Real>(handle, {side, uplo, trans, diag, m, n, lda, ldb}, *alpha, A, B);      \
    }
// NOLINTEND(bugprone-macro-parentheses)

FOR_PRECISION(S, float)
FOR_PRECISION(D, double)

cublasStatus_t cublasDgemmStridedBatched_64(cublasHandle_t handle, cublasOperation_t transa,
                                            cublasOperation_t transb, int64_t m, int64_t n,
                                            int64_t k, const double *alpha, const double *A,
                                            int64_t lda, long long strideA, const double *B,
                                            int64_t ldb, long long strideB, const double *beta,
                                            double *C, int64_t ldc, long long strideC,
                                            int64_t batchCount) {
    return gemm<double>(handle, *alpha, {A, transa, m, k, lda, strideA},
                        {B, transb, k, n, ldb, strideB}, *beta,
                        {C, CUBLAS_OP_N, m, n, ldc, strideC}, batchCount);
}

cublasStatus_t cublasDtrsmBatched_64(cublasHandle_t handle, cublasSideMode_t side,
                                     cublasFillMode_t uplo, cublasOperation_t trans,
                                     cublasDiagType_t diag, int64_t m, int64_t n,
                                     const double *alpha, const double *const A[], int64_t lda,
                                     double *const B[], int64_t ldb, int64_t batchCount) {
    const triangular shape{side, uplo, trans, diag, m, n, lda, ldb};
    call made(handle, "trsmBatched");
    made.require(batchCount > 0 && batchCount <= 65535, "a batch is empty or too long");
    made.uses(A, batchCount, 1, batchCount, sizeof(void *), false);
    made.uses(B, batchCount, 1, batchCount, sizeof(void *), false);
    return made.queue(shape.flops() * static_cast<double>(batchCount), sizeof(double),
                      [=, scale = *alpha] {
                          for (int64_t i = 0; i < batchCount; i++)
                              if (sim::batch_entry(A[i], shape.order(), shape.order(), lda) &&
                                  sim::batch_entry(B[i], m, n, ldb))
                                  shape.solve(scale, A[i], B[i]);
                      });
}
