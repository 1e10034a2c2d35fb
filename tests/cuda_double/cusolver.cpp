// The calls of cuSOLVER that the plug-in uses, as unhelpful as their contracts allow.
#include <cmath>
#include <cstring>

#include <cusolverDn.h>
#include <lapack.h>

#include "library.hpp"

struct cusolverDnContext : sim::handle {};
struct cusolverDnParams {};

namespace {

using call =
    sim::call<cusolverStatus_t, CUSOLVER_STATUS_INVALID_VALUE, CUSOLVER_STATUS_EXECUTION_FAILED>;
constexpr size_t HOST_WORKSPACE = 64;

cusolverStatus_t verdict(bool good) {
    return good ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_NOT_INITIALIZED;
}
size_t size_of(cudaDataType type) {
    return type == CUDA_R_32F ? sizeof(float) : sizeof(double);
}
size_t potrf_workspace(int64_t n) {
    return static_cast<size_t>(n) * 64;
}
size_t syevd_workspace(int64_t n) {
    return static_cast<size_t>(3 * n * n) * sizeof(double);
}

void declare(call &made, cublasFillMode_t uplo, void *device, size_t device_bytes, size_t needed,
             void *host, size_t host_bytes, int *info) {
    made.require(uplo == CUBLAS_FILL_MODE_LOWER, "the double knows the lower triangle only");
    made.require(device_bytes >= needed && host_bytes >= HOST_WORKSPACE,
                 "a workspace is too small");
    made.require(host && !sim::on_device(host, 1), "the host workspace is not on the host");
    made.uses(device, static_cast<int64_t>(needed), 1, static_cast<int64_t>(needed), 1, true);
    made.uses(info, 1, 1, 1, sizeof *info, true);
}

// NaN passes with info = 0, and the other triangle is destroyed.
template <class Real> int cholesky(Real *a, lapack_int n, lapack_int ld) {
    lapack_int info = 0;
    bool has_nan = false;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j; i < n; i++)
            has_nan = has_nan || std::isnan(a[j * ld + i]);
    if (has_nan)
        a[int64_t{n - 1} * (ld + 1)] = NAN;
    else if constexpr (sizeof(Real) == sizeof(float))
        LAPACK_spotrf("L", &n, a, &ld, &info);
    else
        LAPACK_dpotrf("L", &n, a, &ld, &info);
    for (int64_t j = 1; j < n; j++)
        sim::poison(a + j * ld, static_cast<size_t>(j) * sizeof(Real));
    return info;
}

// Every other eigenvector has its sign flipped.
int eigen(double *a, lapack_int n, lapack_int ld, double *values) {
    const lapack_int reals = 2 * n * n + 6 * n + 1, integers = 5 * n + 3;
    std::vector<double> work(static_cast<size_t>(reals));
    std::vector<lapack_int> indices(static_cast<size_t>(integers));
    lapack_int info = 0;
    LAPACK_dsyevd("V", "L", &n, a, &ld, values, work.data(), &reals, indices.data(), &integers,
                  &info);
    for (int64_t j = 0; j < n; j += 2)
        for (int64_t i = 0; i < n; i++)
            a[j * ld + i] *= -1;
    return info;
}

double cube(int64_t n) {
    return std::pow(static_cast<double>(n), 3);
}

} // namespace

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t *handle) {
    static cusolverDnContext rubbish;
    *handle = &rubbish;
    return verdict(sim::create(handle));
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
    return verdict(sim::destroy(handle));
}
cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t *params) {
    return verdict(sim::create(params));
}
cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t params) {
    return verdict(sim::destroy(params));
}
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t streamId) {
    return verdict(sim::set_stream(handle, streamId));
}

#if CUDART_VERSION >= 12030
cusolverStatus_t cusolverDnSetDeterministicMode(cusolverDnHandle_t /*handle*/,
                                                cusolverDeterministicMode_t /*mode*/) {
    return verdict(sim::enter() == cudaSuccess);
}
#endif

cusolverStatus_t
cusolverDnXpotrf_bufferSize(cusolverDnHandle_t /*handle*/, cusolverDnParams_t /*params*/,
                            cublasFillMode_t /*uplo*/, int64_t n, cudaDataType /*dataTypeA*/,
                            const void * /*A*/, int64_t /*lda*/, cudaDataType /*computeType*/,
                            size_t *workspaceInBytesOnDevice, size_t *workspaceInBytesOnHost) {
    *workspaceInBytesOnDevice = potrf_workspace(n);
    *workspaceInBytesOnHost = HOST_WORKSPACE;
    return verdict(sim::enter() == cudaSuccess);
}

cusolverStatus_t cusolverDnXpotrf(cusolverDnHandle_t handle, cusolverDnParams_t /*params*/,
                                  cublasFillMode_t uplo, int64_t n, cudaDataType dataTypeA, void *A,
                                  int64_t lda, cudaDataType computeType, void *bufferOnDevice,
                                  size_t workspaceInBytesOnDevice, void *bufferOnHost,
                                  size_t workspaceInBytesOnHost, int *info) {
    call made(handle, "potrf");
    made.require(computeType == dataTypeA, "the types differ");
    made.uses(A, n, n, lda, size_of(dataTypeA), true);
    declare(made, uplo, bufferOnDevice, workspaceInBytesOnDevice, potrf_workspace(n), bufferOnHost,
            workspaceInBytesOnHost, info);
    const auto order = static_cast<lapack_int>(n), ld = static_cast<lapack_int>(lda);
    return made.queue(cube(n) / 3, size_of(dataTypeA), [=] {
        sim::poison(bufferOnHost, HOST_WORKSPACE);
        *info = dataTypeA == CUDA_R_32F ? cholesky(static_cast<float *>(A), order, ld)
                                        : cholesky(static_cast<double *>(A), order, ld);
    });
}

cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t uplo, int n,
                                         double *Aarray[], int lda, int *infoArray, int batchSize) {
    call made(handle, "potrfBatched");
    made.require(uplo == CUBLAS_FILL_MODE_LOWER, "the double knows the lower triangle only");
    made.require(batchSize > 0 && batchSize <= 65535, "a batch is empty or too long");
    made.uses(Aarray, batchSize, 1, batchSize, sizeof(void *), false);
    made.uses(infoArray, batchSize, 1, batchSize, sizeof(int), true);
    return made.queue(batchSize * cube(n) / 3, sizeof(double), [=] {
        for (int i = 0; i < batchSize; i++)
            if (sim::batch_entry(Aarray[i], n, n, lda))
                infoArray[i] = cholesky(Aarray[i], n, lda);
    });
}

cusolverStatus_t cusolverDnXsyevd_bufferSize(
    cusolverDnHandle_t /*handle*/, cusolverDnParams_t /*params*/, cusolverEigMode_t /*jobz*/,
    cublasFillMode_t /*uplo*/, int64_t n, cudaDataType /*dataTypeA*/, const void * /*A*/,
    int64_t /*lda*/, cudaDataType /*dataTypeW*/, const void * /*W*/, cudaDataType /*computeType*/,
    size_t *workspaceInBytesOnDevice, size_t *workspaceInBytesOnHost) {
    if (n > sim::control().eigen_limit)
        return CUSOLVER_STATUS_INVALID_VALUE;
    *workspaceInBytesOnDevice = syevd_workspace(n);
    *workspaceInBytesOnHost = HOST_WORKSPACE;
    return verdict(sim::enter() == cudaSuccess);
}

cusolverStatus_t cusolverDnXsyevd(cusolverDnHandle_t handle, cusolverDnParams_t /*params*/,
                                  cusolverEigMode_t jobz, cublasFillMode_t uplo, int64_t n,
                                  cudaDataType dataTypeA, void *A, int64_t lda,
                                  cudaDataType dataTypeW, void *W, cudaDataType computeType,
                                  void *bufferOnDevice, size_t workspaceInBytesOnDevice,
                                  void *bufferOnHost, size_t workspaceInBytesOnHost, int *info) {
    call made(handle, "syevd");
    made.require(jobz == CUSOLVER_EIG_MODE_VECTOR && dataTypeA == CUDA_R_64F &&
                     dataTypeW == CUDA_R_64F && computeType == CUDA_R_64F,
                 "the double knows fp64 with vectors only");
    made.uses(A, n, n, lda, sizeof(double), true);
    made.uses(W, n, 1, n, sizeof(double), true);
    declare(made, uplo, bufferOnDevice, workspaceInBytesOnDevice, syevd_workspace(n), bufferOnHost,
            workspaceInBytesOnHost, info);
    return made.queue(5 * cube(n), sizeof(double), [=] {
        sim::poison(bufferOnHost, HOST_WORKSPACE);
        *info = eigen(static_cast<double *>(A), static_cast<lapack_int>(n),
                      static_cast<lapack_int>(lda), static_cast<double *>(W));
    });
}
