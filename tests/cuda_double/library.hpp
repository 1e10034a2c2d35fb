// What the doubles of cuBLAS and cuSOLVER share.
#ifndef CUDA_DOUBLE_LIBRARY_HPP
#define CUDA_DOUBLE_LIBRARY_HPP

#include "machine.hpp"

namespace sim {

// A new handle works on stream 0, which the double refuses.
struct handle {
    cudaStream_t stream = nullptr;
};

// One call of a library: gathers its operands, then queues its work. Both libraries' statuses
// have the same meanings under different numbers.
template <class Status, Status invalid, Status failed> class call {
  public:
    call(const handle *owner, const char *routine)
        : stream(owner->stream), name(routine), refused(enter() != cudaSuccess) {}

    void uses(const void *data, int64_t rows, int64_t cols, int64_t ld, size_t size, bool written) {
        touched.push_back(operand("an operand", data, rows, cols, ld, size, written, fault));
        bytes += static_cast<double>(rows * cols) * static_cast<double>(size);
    }

    void require(bool condition, const char *otherwise) {
        if (!condition)
            fault = otherwise;
    }

    Status queue(double flops, size_t size, std::function<void()> work) {
        if (refused)
            return failed;
        if (!fault.empty()) {
            violate(name + ": " + fault);
            return invalid;
        }
        count_launch(stream, flops, size);
        count_library(flops, bytes, size);
        return defer(stream, name, touched, std::move(work)) == cudaSuccess ? Status{} : invalid;
    }

  private:
    cudaStream_t stream;
    std::string name, fault;
    std::vector<range> touched;
    double bytes = 0;
    bool refused;
};

// A batched routine reads its pointers on the device, so they are checked as the work runs.
inline bool batch_entry(const void *data, int64_t rows, int64_t cols, int64_t ld) {
    std::string fault;
    operand("an entry of a batch", data, rows, cols, ld, sizeof(double), true, fault);
    return fault.empty() || violate(fault) == cudaSuccess;
}

template <class Object> bool create(Object **made) {
    if (enter() != cudaSuccess)
        return false;
    control().live_objects++;
    *made = new Object;
    return true;
}

template <class Object> bool destroy(Object *made) {
    delete made;
    control().live_objects--;
    return enter() == cudaSuccess;
}

inline bool set_stream(handle *owner, cudaStream_t stream) {
    if (enter() != cudaSuccess)
        return false;
    owner->stream = stream;
    return true;
}

} // namespace sim

#endif
