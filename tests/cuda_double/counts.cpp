// The counts that a projection of a GPU's time is made from.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <sstream>
#include <utility>

#include "machine.hpp"

namespace sim {
namespace {

struct library_work {
    double flops, bytes;
};

struct counts {
    std::map<std::string, sim_kernel_counts> kernels;
    // By the size of an element and by flops a byte, to within a factor of 2, since that ratio
    // decides which of its limits a GPU meets.
    std::map<std::pair<size_t, int>, library_work> library;
};

counts &all() {
    static auto *state = new counts;
    return *state;
}

// All but longest_thread add up.
using count_field = std::pair<const char *, double sim_kernel_counts::*>;
constexpr count_field SUMS[] = {{"threads", &sim_kernel_counts::threads},
                                {"instructions", &sim_kernel_counts::instructions},
                                {"warp_instructions", &sim_kernel_counts::warp_instructions},
                                {"warp_divisions", &sim_kernel_counts::warp_divisions},
                                {"warp_fp64", &sim_kernel_counts::warp_fp64},
                                {"requests", &sim_kernel_counts::requests},
                                {"sectors", &sim_kernel_counts::sectors},
                                {"distinct_sectors", &sim_kernel_counts::distinct_sectors}};

double now() {
    const auto since = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since).count();
}

void write_kernels(std::ostream &out) {
    const char *comma = "";
    for (const auto &[name, seen] : all().kernels) {
        out << std::exchange(comma, ",") << '"' << name << "\":{";
        for (const auto &[key, member] : SUMS)
            out << '"' << key << "\":" << seen.*member << ',';
        out << "\"longest_thread\":" << seen.longest_thread << '}';
    }
}

void write_library(std::ostream &out) {
    const char *comma = "";
    for (const auto &[kind, work] : all().library)
        out << std::exchange(comma, ",") << "\"fp" << 8 * kind.first << " at 2^" << kind.second
            << " flops a byte\":{\"flops\":" << work.flops << ",\"bytes\":" << work.bytes << '}';
}

} // namespace

void count_kernel(const char *function, const sim_kernel_counts &sample, double scale) {
    sim_kernel_counts &total = all().kernels[function];
    for (const auto &[key, member] : SUMS)
        total.*member += scale * sample.*member;
    total.longest_thread = std::max(total.longest_thread, sample.longest_thread);
}

void count_library(double flops, double bytes, size_t size) {
    library_work &total = all().library[{size, std::ilogb((flops + 1) / (bytes + 1))}];
    total.flops += flops;
    total.bytes += bytes;
}

void forget_counts() {
    all() = {};
}

pretending::pretending() : start(now()) {}

pretending::~pretending() {
    control().seconds_pretending += now() - start;
}

} // namespace sim

sim_kernel_counts maxie_sim_kernel(const char *function) {
    const auto found = sim::all().kernels.find(function);
    return found == sim::all().kernels.end() ? sim_kernel_counts{} : found->second;
}

const char *maxie_sim_report(void) {
    static std::string text;
    const sim_control &seen = sim::control();
    std::ostringstream out;
    out.precision(15);
    out << "{\"launches\":" << seen.launches << ",\"waits\":" << seen.waits
        << ",\"allocations\":" << seen.allocations << ",\"pinned_bytes\":" << seen.pinned_bytes
        << ",\"bytes_moved\":" << seen.bytes_up + seen.bytes_down
        << ",\"seconds_pretending\":" << seen.seconds_pretending << ",\"kernels\":{";
    sim::write_kernels(out);
    out << "},\"library\":{";
    sim::write_library(out);
    out << "}}";
    text = out.str();
    return text.c_str();
}
