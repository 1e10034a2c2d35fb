// The PTX executor must catch each mistake of ptx/mistakes.cu, pass its sound kernels, and count.
#include <cstring>
#include <numeric>
#include <vector>

#include <CUnit/Basic.h>

#include "control.h"
#include "grid.hpp"
#include "ptx/executor.hpp"
#include "suite.hpp"

// Here a grid's kernel is just its name.
void sim_run_grid(const sim_grid &grid) {
    ptx::run_grid(static_cast<const char *>(grid.kernel), grid);
}

namespace {

constexpr size_t COUNT = 256, BYTES = COUNT * sizeof(double);

// Runs a kernel on the values 0, 1, 2, ..., and returns what it leaves.
std::vector<double> run(const char *name, uint32_t blocks, uint32_t threads) {
    cudaStream_t stream = nullptr;
    double *pinned = nullptr, *device = nullptr;
    maxie_sim_reset();
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMallocHost(reinterpret_cast<void **>(&pinned), BYTES);
    cudaMalloc(reinterpret_cast<void **>(&device), BYTES);
    std::iota(pinned, pinned + COUNT, 0);
    cudaMemcpyAsync(device, pinned, BYTES, cudaMemcpyHostToDevice, stream);
    const auto *parameter = reinterpret_cast<const char *>(&device);
    sim_launch({name, nullptr, {parameter, parameter + sizeof device}, blocks, threads}, stream);
    cudaStreamSynchronize(stream);
    cudaMemcpyAsync(pinned, device, BYTES, cudaMemcpyDeviceToHost, stream);
    cudaStreamSynchronize(stream);
    std::vector<double> values(pinned, pinned + COUNT);
    cudaFree(device);
    cudaFreeHost(pinned);
    cudaStreamDestroy(stream);
    return values;
}

bool is_caught(const char *name, uint32_t blocks, uint32_t threads, const char *rule) {
    run(name, blocks, threads);
    return maxie_sim()->violations > 0 && std::strstr(maxie_sim()->violation, rule) != nullptr;
}

void sound_kernels_pass() {
    CU_ASSERT_EQUAL(run("reverse_in_shared", 1, 64)[3], 60);
    CU_ASSERT_EQUAL(run("count_atomically", 3, 50)[0], 150);
    CU_ASSERT_EQUAL(run("count_plainly", 1, 1)[0], 1);
    CU_ASSERT_EQUAL(run("trust_a_barrier_between_blocks", 1, 1)[8], 1);
}

void races() {
    CU_ASSERT(is_caught("forget_the_barrier", 1, 64, "race in shared"));
    CU_ASSERT(is_caught("count_plainly", 1, 2, "race in global"));
    CU_ASSERT(is_caught("write_neighbours", 2, 1, "race in global"));
    CU_ASSERT(is_caught("overwrite_what_another_read", 1, 2, "race in global"));
    CU_ASSERT(is_caught("trust_a_barrier_between_blocks", 2, 1, "race in global"));
}

void a_barrier_that_some_threads_miss() {
    CU_ASSERT(is_caught("leave_before_the_barrier", 1, 64, "only some threads"));
}

void misalignment() {
    CU_ASSERT(is_caught("read_misaligned", 1, 1, "misaligned"));
}

void overruns() {
    CU_ASSERT(is_caught("read_the_next", 1, 1, "overruns its allocation"));
    CU_ASSERT(is_caught("write_far_apart", 1, 65, "overruns its allocation"));
    CU_ASSERT(is_caught("reverse_in_shared", 1, 65, "overruns shared"));
}

// A sector holds four doubles, and a warp has 32 threads.
void sectors_are_counted() {
    run("write_neighbours", 1, 64);
    const sim_kernel_counts close = maxie_sim_kernel("write_neighbours");
    CU_ASSERT(close.threads == 64 && close.requests == 2 && close.sectors == 16);
    run("write_far_apart", 1, 64);
    const sim_kernel_counts apart = maxie_sim_kernel("write_far_apart");
    CU_ASSERT(apart.requests == 2 && apart.sectors == 64 && apart.distinct_sectors == 64);
}

// Thread i loops i times, so each further thread adds one turn to the longest.
void instructions_are_counted() {
    sim_kernel_counts seen[3];
    for (uint32_t k = 0; k < 3; k++) {
        CU_ASSERT_EQUAL(run("loop_for_own_value", 1, 11 + k)[10], 45);
        seen[k] = maxie_sim_kernel("loop_for_own_value");
    }
    const double turn = seen[1].longest_thread - seen[0].longest_thread;
    CU_ASSERT(turn >= 4 && turn <= 10 && seen[2].longest_thread == seen[1].longest_thread + turn);
    CU_ASSERT_EQUAL(seen[2].instructions, seen[1].instructions + seen[2].longest_thread);
    CU_ASSERT_EQUAL(seen[2].warp_instructions, seen[2].longest_thread);
}

} // namespace

int main() {
    CU_TestInfo tests[] = {TEST(sound_kernels_pass),
                           TEST(races),
                           TEST(a_barrier_that_some_threads_miss),
                           TEST(misalignment),
                           TEST(overruns),
                           TEST(sectors_are_counted),
                           TEST(instructions_are_counted),
                           CU_TEST_INFO_NULL};
    return run_suite("ptx", tests);
}
