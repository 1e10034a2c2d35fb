// Deferred work, the order between streams, and injected faults.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <set>

#include <unistd.h>

#include "machine.hpp"

namespace sim {
namespace {

struct operation {
    std::string name;
    int stream;
    int64_t number;
    std::vector<range> touched;
    std::function<void()> work;
};

enum class health { sound, faulted_unseen, faulted };

struct queues {
    std::list<operation> pending;
    std::set<cudaStream_t> streams;
    int next_id = 1;
    health state = health::sound;
    pid_t owner = getpid();
};

queues &all() {
    static auto *state = new queues;
    return *state;
}

int64_t from_environment(const char *name, int64_t otherwise) {
    const char *text = std::getenv(name);
    return text ? std::strtoll(text, nullptr, 10) : otherwise;
}

sim_control healthy() {
    sim_control made{};
    made.devices = from_environment("MAXIE_SIM_DEVICES", 1);
    made.memory = from_environment("MAXIE_SIM_MEMORY", int64_t{4} << 30);
    made.syrk_error = from_environment("MAXIE_SIM_ERROR", 0);
    made.tf32 = from_environment("NVIDIA_TF32_OVERRIDE", 0);
    made.sampled_blocks = from_environment("MAXIE_SIM_SAMPLE", 0);
    made.driver = CUDART_VERSION;
    made.fp64_slowdown = 32;
    made.max_pitch = made.operand_limit = INT32_MAX;
    made.eigen_limit = 32768;
    return made;
}

bool precedes(const operation &earlier, const clock &moment) {
    const auto known = moment.find(earlier.stream);
    return known != moment.end() && known->second >= earlier.number;
}

bool conflict(const std::vector<range> &first, const std::vector<range> &second) {
    for (const range &a : first)
        for (const range &b : second) {
            const auto *x = static_cast<const char *>(a.start),
                       *y = static_cast<const char *>(b.start);
            if ((a.written || b.written) && x < y + b.bytes && y < x + a.bytes)
                return true;
        }
    return false;
}

} // namespace

sim_control &control() {
    static sim_control state = healthy();
    return state;
}

int &current_device() {
    static thread_local int device = 0;
    return device;
}

cudaError_t &last_error() {
    static thread_local cudaError_t error = cudaSuccess;
    return error;
}

// A broken rule also faults the device, so that no program under test can sail past it.
cudaError_t violate(const std::string &rule) {
    if (control().violations++ == 0)
        (void)std::snprintf(control().violation, sizeof control().violation, "%s", rule.c_str());
    all().state = health::faulted;
    return last_error() = cudaErrorInvalidValue;
}

cudaError_t enter(cudaError_t if_chosen) {
    if (getpid() != all().owner)
        return last_error() = cudaErrorInitializationError;
    const bool chosen = ++control().calls == control().fail_at;
    if (chosen && control().late)
        all().state = health::faulted_unseen;
    else if (chosen)
        return last_error() = if_chosen;
    return all().state == health::faulted ? last_error() = cudaErrorIllegalAddress : cudaSuccess;
}

cudaStream_t create_stream() {
    return *all().streams.insert(new CUstream_st{all().next_id++, current_device(), {}}).first;
}

bool destroy_stream(cudaStream_t stream) {
    if (all().streams.erase(stream) == 0)
        return false;
    delete stream;
    return true;
}

bool valid(cudaStream_t stream) {
    return all().streams.count(stream) != 0 && stream->device == current_device();
}

cudaError_t defer(cudaStream_t stream, const std::string &name, std::vector<range> touched,
                  std::function<void()> work) {
    if (!valid(stream))
        return violate(name + " needs a created stream of the current device, not stream 0");
    for (const operation &earlier : all().pending)
        if (!precedes(earlier, stream->now) && conflict(earlier.touched, touched))
            return violate("missing wait: " + name + " races with " + earlier.name +
                           " on another stream");
    all().pending.push_back(
        {name, stream->id, ++stream->now[stream->id], std::move(touched), std::move(work)});
    return cudaSuccess;
}

// Runs only what the moment depends on. A faulted device drops the work instead.
cudaError_t wait_for(const clock &moment) {
    const pretending timed;
    control().waits++;
    if (all().state == health::faulted_unseen)
        all().state = health::faulted;
    bool open = false;
    for (auto next = all().pending.begin(); next != all().pending.end();) {
        if (!precedes(*next, moment)) {
            ++next;
            continue;
        }
        if (!open)
            unlock_device(open = true);
        if (all().state == health::sound)
            next->work();
        next = all().pending.erase(next);
    }
    if (open)
        unlock_device(false);
    return all().state == health::sound ? cudaSuccess : last_error() = cudaErrorIllegalAddress;
}

bool in_use(range memory) {
    return std::any_of(all().pending.begin(), all().pending.end(),
                       [&](const operation &queued) { return conflict(queued.touched, {memory}); });
}

bool others_busy(cudaStream_t stream) {
    return std::any_of(all().pending.begin(), all().pending.end(),
                       [&](const operation &queued) { return !precedes(queued, stream->now); });
}

void count_launch(cudaStream_t stream, double flops, size_t size) {
    control().launches++;
    (size == sizeof(float) ? control().fp32_flops : control().fp64_flops) += flops;
    if (valid(stream))
        stream->computes = true;
}

} // namespace sim

sim_control *maxie_sim(void) {
    return &sim::control();
}

void maxie_sim_reset(void) {
    sim_control fresh = sim::healthy();
    fresh.live_objects = sim::control().live_objects;
    fresh.device_bytes = sim::control().device_bytes;
    sim::control() = fresh;
    sim::forget_counts();
    sim::all().pending.clear();
    sim::all().state = sim::health::sound;
    sim::last_error() = cudaSuccess;
}
