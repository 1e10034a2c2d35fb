// The test double is worth something only if it catches mistakes. Each test makes one.
#include <cmath>
#include <csignal>
#include <cstring>
#include <vector>

#include <CUnit/Basic.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cuda_double/control.h"
#include "cuda_double/launch.hpp"
#include "cuda_double/suite.hpp"

void sim_run_grid(const sim_grid &grid) {
    sim_run_on_host(grid, 0, grid.blocks);
}

namespace {

constexpr size_t BYTES = 16 * sizeof(double);
constexpr double ONE = 1, ZERO = 0;

struct rig {
    cudaStream_t compute = nullptr, copy = nullptr;
    cudaEvent_t event = nullptr;
    cublasHandle_t blas = nullptr;
    double *pinned = nullptr, *a = nullptr, *c = nullptr;

    rig() {
        maxie_sim_reset();
        cudaStreamCreateWithFlags(&compute, cudaStreamNonBlocking);
        cudaStreamCreateWithFlags(&copy, cudaStreamNonBlocking);
        cudaEventCreateWithFlags(&event, 0);
        cublasCreate(&blas);
        cublasSetStream(blas, compute);
        cudaMallocHost(reinterpret_cast<void **>(&pinned), BYTES);
        cudaMalloc(reinterpret_cast<void **>(&a), BYTES);
        cudaMalloc(reinterpret_cast<void **>(&c), BYTES);
        std::fill(pinned, pinned + 16, 2.0);
    }
    ~rig() {
        maxie_sim_reset();
        cudaFree(a);
        cudaFree(c);
        cudaFreeHost(pinned);
        cublasDestroy(blas);
        cudaEventDestroy(event);
        cudaStreamDestroy(copy);
        cudaStreamDestroy(compute);
        CU_ASSERT_EQUAL(maxie_sim()->live_objects, 0);
    }
    cudaError_t send() const {
        return cudaMemcpyAsync(a, pinned, BYTES, cudaMemcpyHostToDevice, copy);
    }
    cudaError_t fetch() const {
        return cudaMemcpyAsync(pinned, c, BYTES, cudaMemcpyDeviceToHost, compute);
    }
    void wait_for_copy() const {
        cudaEventRecord(event, copy);
        cudaStreamWaitEvent(compute, event, 0);
    }
    cublasStatus_t square(const double *from, int64_t ld) const {
        return cublasDsyrk_64(blas, CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, 4, 4, &ONE, from, ld,
                              &ZERO, c, 4);
    }
};

bool caught(const char *rule) {
    return maxie_sim()->violations > 0 && std::strstr(maxie_sim()->violation, rule) != nullptr;
}

void a_correct_program_passes() {
    const rig gpu;
    gpu.send();
    gpu.wait_for_copy();
    CU_ASSERT_EQUAL(gpu.square(gpu.a, 4), CUBLAS_STATUS_SUCCESS);
    cudaStreamSynchronize(gpu.copy);
    gpu.fetch();
    CU_ASSERT(std::isnan(gpu.pinned[0])); // nothing has run yet
    CU_ASSERT_EQUAL(cudaStreamSynchronize(gpu.compute), cudaSuccess);
    CU_ASSERT_EQUAL(gpu.pinned[1], 16);
    CU_ASSERT(std::isnan(gpu.pinned[4])); // the upper triangle was never written
    CU_ASSERT_EQUAL(maxie_sim()->violations, 0);
}

void a_missing_wait_between_streams() {
    const rig gpu;
    gpu.send();
    CU_ASSERT_NOT_EQUAL(gpu.square(gpu.a, 4), CUBLAS_STATUS_SUCCESS);
    CU_ASSERT(caught("missing wait"));
}

void a_wait_for_an_unrecorded_event() {
    const rig gpu;
    gpu.send();
    cudaStreamWaitEvent(gpu.compute, gpu.event, 0);
    gpu.square(gpu.a, 4);
    CU_ASSERT(caught("missing wait"));
}

void a_pinned_buffer_reused_early() {
    const rig gpu;
    gpu.send();
    gpu.pinned[3] = 7;
    CU_ASSERT_NOT_EQUAL(cudaStreamSynchronize(gpu.copy), cudaSuccess);
    CU_ASSERT(caught("reused"));
}

void memory_freed_while_in_use() {
    rig gpu;
    gpu.send();
    cudaFree(gpu.a);
    CU_ASSERT(caught("freed while"));
    maxie_sim_reset();
    cudaMalloc(reinterpret_cast<void **>(&gpu.a), BYTES);
}

void a_host_pointer_to_cublas() {
    const rig gpu;
    CU_ASSERT_EQUAL(gpu.square(gpu.pinned, 4), CUBLAS_STATUS_INVALID_VALUE);
    CU_ASSERT(caught("not within device memory"));
}

void store(double *where) {
    where[threadIdx.x] = 1;
}

void a_host_pointer_to_a_kernel() {
    rig gpu;
    void *parameters[] = {&gpu.pinned};
    CU_ASSERT_NOT_EQUAL(cudaLaunchKernel(store, dim3(1), dim3(4), parameters, 0, gpu.compute),
                        cudaSuccess);
    CU_ASSERT(caught("kernel's argument"));
}

void a_kernel_that_overruns() {
    rig gpu;
    void *parameters[] = {&gpu.a};
    cudaLaunchKernel(store, dim3(1), dim3(17), parameters, 0, gpu.compute);
    cudaStreamSynchronize(gpu.compute);
    cudaFree(gpu.a);
    CU_ASSERT(caught("past the end"));
    maxie_sim_reset();
    cudaMalloc(reinterpret_cast<void **>(&gpu.a), BYTES);
}

void a_wrong_leading_dimension() {
    const rig gpu;
    CU_ASSERT_EQUAL(gpu.square(gpu.a, 3), CUBLAS_STATUS_INVALID_VALUE);
    CU_ASSERT(caught("leading dimension"));
    maxie_sim_reset();
    CU_ASSERT_EQUAL(gpu.square(gpu.a, 5), CUBLAS_STATUS_INVALID_VALUE);
    CU_ASSERT(caught("not within device memory"));
}

void pageable_memory_and_stream_zero() {
    const rig gpu;
    const std::vector<double> pageable(16);
    cudaMemcpyAsync(gpu.a, pageable.data(), BYTES, cudaMemcpyHostToDevice, gpu.copy);
    CU_ASSERT(caught("pageable"));
    maxie_sim_reset();
    cudaMemsetAsync(gpu.a, 0, BYTES, nullptr);
    CU_ASSERT(caught("stream 0"));
}

int status_of_child(void (*action)(const rig &)) {
    const rig gpu;
    const pid_t child = fork();
    if (child == 0) {
        (void)std::signal(SIGSEGV, SIG_DFL);
        action(gpu);
        _exit(0);
    }
    int status = 0;
    waitpid(child, &status, 0);
    return status;
}

void the_host_reads_device_memory() {
    const int status =
        status_of_child([](const rig &gpu) { _exit(*static_cast<volatile double *>(gpu.a) > 0); });
    CU_ASSERT(WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV);
}

void a_forked_child_uses_cuda() {
    const int status = status_of_child([](const rig &) { _exit(cudaSetDevice(0)); });
    CU_ASSERT_EQUAL(WEXITSTATUS(status), cudaErrorInitializationError);
}

void a_late_error_shows_at_the_next_wait_and_stays() {
    const rig gpu;
    maxie_sim()->fail_at = maxie_sim()->calls + 1;
    maxie_sim()->late = 1;
    CU_ASSERT_EQUAL(gpu.send(), cudaSuccess);
    CU_ASSERT_EQUAL(cudaStreamSynchronize(gpu.copy), cudaErrorIllegalAddress);
    CU_ASSERT_EQUAL(cudaSetDevice(0), cudaErrorIllegalAddress);
}

} // namespace

int main() {
    CU_TestInfo tests[] = {TEST(a_correct_program_passes),
                           TEST(a_missing_wait_between_streams),
                           TEST(a_wait_for_an_unrecorded_event),
                           TEST(a_pinned_buffer_reused_early),
                           TEST(memory_freed_while_in_use),
                           TEST(a_host_pointer_to_cublas),
                           TEST(a_host_pointer_to_a_kernel),
                           TEST(a_kernel_that_overruns),
                           TEST(a_wrong_leading_dimension),
                           TEST(pageable_memory_and_stream_zero),
                           TEST(the_host_reads_device_memory),
                           TEST(a_forked_child_uses_cuda),
                           TEST(a_late_error_shows_at_the_next_wait_and_stays),
                           CU_TEST_INFO_NULL};
    return run_suite("double", tests);
}
