// The imagined GPU behind the test double: its memory, its streams and its rules.
#ifndef CUDA_DOUBLE_MACHINE_HPP
#define CUDA_DOUBLE_MACHINE_HPP

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include <cuda_runtime_api.h>

#include "control.h"

namespace sim {

// For each stream, how many of its operations are known to come first.
using clock = std::map<int, int64_t>;

} // namespace sim

struct CUstream_st {
    int id, device;
    sim::clock now;
    bool computes = false;
};

struct CUevent_st {
    sim::clock recorded;
};

namespace sim {

sim_control &control();
int &current_device();

// Records a broken rule; returns the error that the offending call should give.
cudaError_t violate(const std::string &rule);

// Starts every call: counts it, and gives the error that it must return, if any.
cudaError_t enter(cudaError_t if_chosen = cudaErrorUnknown);
cudaError_t &last_error();

// ---- Memory: the host cannot touch device memory, except inside deferred work ----

void *device_allocate(size_t bytes);
bool device_free(void *address);
void *pinned_allocate(size_t bytes);
bool pinned_free(void *address);

bool on_device(const void *address, size_t bytes); // inside one allocation of the current device
bool pinned(const void *address, size_t bytes);
bool host_address(const void *address);
void unlock_device(bool open);

struct range {
    const void *start;
    size_t bytes;
    bool written;
};

// The whole allocation around an address; empty if there is none.
range allocation_at(const void *address);

// All bits set: NaN in either precision, and -1 as an integer.
void poison(void *address, size_t bytes);

// ---- Streams: work is queued, and runs only when the host waits for it ----

cudaStream_t create_stream();
bool destroy_stream(cudaStream_t stream);
bool valid(cudaStream_t stream);
cudaError_t defer(cudaStream_t stream, const std::string &name, std::vector<range> touched,
                  std::function<void()> work);
cudaError_t wait_for(const clock &moment);
bool in_use(range memory);
bool others_busy(cudaStream_t stream);

// ---- Operands of the libraries ----

// The span of a matrix; `fault` is set if its leading dimension or address is wrong.
range operand(const char *name, const void *data, int64_t rows, int64_t cols, int64_t ld,
              size_t size, bool written, std::string &fault);
void count_launch(cudaStream_t stream, double flops, size_t size);

// ---- Counts, for maxie_sim_report ----

// Adds the counts of some of a grid's blocks, times `scale`.
void count_kernel(const char *function, const sim_kernel_counts &sample, double scale);
void count_library(double flops, double bytes, size_t size);
void forget_counts();

// Its lifetime is added to seconds_pretending.
class pretending {
  public:
    pretending();
    ~pretending();

  private:
    double start;
};

} // namespace sim

#endif
