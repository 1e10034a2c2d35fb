// Runs translated PTX in the test double. It checks each access to memory, and counts the work.
// That tests nvcc's front end and our indexing; it cannot test ptxas.
#ifndef CUDA_DOUBLE_PTX_EXECUTOR_HPP
#define CUDA_DOUBLE_PTX_EXECUTOR_HPP

#include <cstddef>
#include <cstdint>
#include <vector>

struct sim_grid;

namespace ptx {

enum class space { global, shared, local, param, generic };
enum class use { read, write, atomic };

// A generic address is an offset in a space, with the space's number in its top bits.
constexpr uint64_t window(space which) {
    return static_cast<uint64_t>(which) << 60;
}

struct effort {
    int64_t instructions, divisions, fp64;
};

struct thread {
    struct execution *launch;
    uint32_t index, block, block_size, blocks;
    int barrier; // where it waits, or 0 before it starts
    effort work; // since then
    char *local;
};

struct kernel {
    const char *name;
    bool (*run)(thread &self, uint64_t *registers); // returns whether it stopped at a barrier
    size_t registers, sites, param_bytes, shared_bytes, local_bytes;
};

// Written by translate.py.
extern const std::vector<kernel> kernels;

// The host's address for an access; or null, after recording the rule that it breaks.
char *reach(thread &self, space where, uint64_t address, uint32_t size, use how, uint32_t site);

// Runs the grid's kernel, which is the one whose mangled name holds `function`.
void run_grid(const char *function, const sim_grid &grid);

} // namespace ptx

#endif
