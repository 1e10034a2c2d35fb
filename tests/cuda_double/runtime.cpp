// The calls of the CUDA runtime that the plug-in uses.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <string_view>
#include <utility>

#include "launch.hpp"
#include "machine.hpp"

using sim::control;

uint3 threadIdx, blockIdx;

#define ENTER(...)                                           \
    if (const cudaError_t refused = sim::enter(__VA_ARGS__)) \
    return refused

namespace {

template <class Object> cudaError_t created(Object made, Object *where) {
    if (!made)
        return sim::last_error() = cudaErrorMemoryAllocation;
    control().live_objects++;
    *where = made;
    return cudaSuccess;
}

// A release takes effect even if it reports an error, so that a leak is always the caller's.
cudaError_t released(bool known) {
    if (!known)
        return sim::violate("released something twice, or something never created");
    control().live_objects--;
    return sim::enter();
}

void require_idle(void *address) {
    if (sim::in_use(sim::allocation_at(address)))
        sim::violate("missing wait: memory was freed while queued work uses it");
}

// A wait that is made to fail still waits: the work it guarded is no longer in flight.
cudaError_t synchronise(const sim::clock &moment) {
    const cudaError_t refused = sim::enter(), waited = sim::wait_for(moment);
    return refused ? refused : waited;
}

size_t fingerprint(const void *bytes, size_t count) {
    return std::hash<std::string_view>{}({static_cast<const char *>(bytes), count});
}

struct strided {
    char *start;
    size_t pitch;
};

cudaError_t copy(strided to, strided from, size_t width, size_t height, cudaMemcpyKind kind,
                 cudaStream_t stream) {
    const sim::pretending timed;
    const bool up = kind == cudaMemcpyHostToDevice;
    const size_t to_bytes = (height - 1) * to.pitch + width,
                 from_bytes = (height - 1) * from.pitch + width;
    if (!up && kind != cudaMemcpyDeviceToHost)
        return sim::violate("a copy in a direction that the double does not know");
    if (!(up ? sim::on_device(to.start, to_bytes) : sim::on_device(from.start, from_bytes)))
        return sim::violate("a copy's device side is not within device memory");
    if (!(up ? sim::pinned(from.start, from_bytes) : sim::pinned(to.start, to_bytes)))
        return sim::violate("an asynchronous copy uses pageable host memory");
    (up ? control().bytes_up : control().bytes_down) += static_cast<int64_t>(width * height);
    if (sim::valid(stream) && !stream->computes)
        control().panel_bytes += static_cast<int64_t>(width * height);
    if (sim::valid(stream) && sim::others_busy(stream))
        control().overlapped_copies++;
    for (size_t row = 0; row < height && !up; row++)
        sim::poison(to.start + row * to.pitch, width);
    const size_t before = up ? fingerprint(from.start, from_bytes) : 0;
    return sim::defer(
        stream, "a copy", {{to.start, to_bytes, true}, {from.start, from_bytes, false}}, [=] {
            if (up && fingerprint(from.start, from_bytes) != before)
                sim::violate("missing wait: a pinned buffer was reused before its copy ran");
            for (size_t row = 0; row < height; row++)
                std::memcpy(to.start + row * to.pitch, from.start + row * from.pitch, width);
        });
}

strided at(const void *start, size_t pitch) {
    return {const_cast<char *>(static_cast<const char *>(start)), pitch};
}

} // namespace

cudaError_t cudaGetDeviceCount(int *count) {
    if (control().start_error)
        return static_cast<cudaError_t>(control().start_error);
    ENTER();
    if (control().devices == 0)
        return cudaErrorNoDevice;
    *count = static_cast<int>(control().devices);
    return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int *driverVersion) {
    *driverVersion = static_cast<int>(control().driver);
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    ENTER();
    if (device < 0 || device >= control().devices)
        return cudaErrorInvalidDevice;
    control().last_device = sim::current_device() = device;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *prop, int device) {
    ENTER();
    *prop = {};
    (void)std::snprintf(prop->name, sizeof prop->name, "simulated GPU %d (the test double)",
                        device);
    prop->major = 7;
    prop->minor = 5;
    prop->multiProcessorCount = 40;
    prop->totalGlobalMem = static_cast<size_t>(control().memory);
    return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attr, int /*device*/) {
    ENTER();
    if (attr == cudaDevAttrClockRate)
        *value = 1590000;
    else if (attr == cudaDevAttrSingleToDoublePrecisionPerfRatio)
        *value = static_cast<int>(control().fp64_slowdown);
    else if (attr == cudaDevAttrMaxPitch)
        *value = static_cast<int>(control().max_pitch);
    else
        return sim::violate("an attribute that the double does not know");
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    ENTER();
    *total = static_cast<size_t>(control().memory);
    *free = static_cast<size_t>(std::max<int64_t>(control().memory - control().device_bytes, 0));
    return cudaSuccess;
}

cudaError_t cudaGetLastError() {
    return std::exchange(sim::last_error(), cudaSuccess);
}

const char *cudaGetErrorString(cudaError_t error) {
    if (control().violations)
        return control().violation;
    return error == cudaErrorMemoryAllocation ? "out of memory" : "a simulated error";
}

cudaError_t cudaMalloc(void **devPtr, size_t size) {
    ENTER(cudaErrorMemoryAllocation);
    return created(sim::device_allocate(size), devPtr);
}

cudaError_t cudaMallocHost(void **ptr, size_t size) {
    ENTER(cudaErrorMemoryAllocation);
    return created(sim::pinned_allocate(size), ptr);
}

cudaError_t cudaFree(void *devPtr) {
    require_idle(devPtr);
    return released(sim::device_free(devPtr));
}

cudaError_t cudaFreeHost(void *ptr) {
    require_idle(ptr);
    return released(sim::pinned_free(ptr));
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned /*flags*/) {
    ENTER();
    return created(sim::create_stream(), pStream);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    return released(sim::destroy_stream(stream));
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    return stream ? synchronise(stream->now) : sim::violate("waited for stream 0");
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned /*flags*/) {
    ENTER();
    return created(new CUevent_st, event);
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    delete event;
    return released(true);
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    ENTER();
    if (!sim::valid(stream))
        return sim::violate("recorded an event on stream 0");
    event->recorded = stream->now;
    return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    return synchronise(event->recorded);
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
    ENTER();
    if (!sim::valid(stream))
        return sim::violate("made stream 0 wait");
    for (const auto &[other, count] : event->recorded)
        stream->now[other] = std::max(stream->now[other], count);
    return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
    ENTER();
    return copy(at(dst, count), at(src, count), count, 1, kind, stream);
}

cudaError_t cudaMemcpy2DAsync(void *dst, size_t dpitch, const void *src, size_t spitch,
                              size_t width, size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream) {
    ENTER();
    const size_t device_pitch = kind == cudaMemcpyHostToDevice ? dpitch : spitch;
    if (width > std::min(dpitch, spitch) ||
        device_pitch > static_cast<size_t>(control().max_pitch)) {
        sim::violate("a copy has a wrong pitch");
        return cudaErrorInvalidPitchValue;
    }
    return copy(at(dst, dpitch), at(src, spitch), width, height, kind, stream);
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream) {
    ENTER();
    if (!sim::on_device(devPtr, count))
        return sim::violate("cudaMemsetAsync is not within device memory");
    return sim::defer(stream, "a memset", {{devPtr, count, true}},
                      [=] { std::memset(devPtr, value, count); });
}

void sim_violate(const char *rule) {
    sim::violate(rule);
}

void sim_run_on_host(const sim_grid &grid, uint32_t first_block, uint32_t end) {
    for (blockIdx.x = end; blockIdx.x-- > first_block;)
        grid.block();
}

// Every word of the parameter that is an address counts as a write to its whole allocation.
cudaError_t sim_launch(const sim_grid &grid, cudaStream_t stream) {
    ENTER();
    if (control().launch_error)
        return sim::last_error() = static_cast<cudaError_t>(control().launch_error);
    if (grid.blocks == 0 || grid.blocks > INT32_MAX || grid.threads == 0 || grid.threads > 1024)
        return sim::violate("a launch has an impossible grid");
    std::vector<sim::range> touched;
    for (size_t offset = 0; offset + sizeof(void *) <= grid.parameter.size();
         offset += sizeof(void *)) {
        const void *word = nullptr;
        std::memcpy(&word, &grid.parameter[offset], sizeof word);
        if (sim::host_address(word))
            return sim::violate("a kernel's argument is not within device memory");
        touched.push_back(sim::allocation_at(word));
    }
    sim::count_launch(stream, 0, sizeof(double));
    return sim::defer(stream, "a kernel", touched, [=] { sim_run_grid(grid); });
}
