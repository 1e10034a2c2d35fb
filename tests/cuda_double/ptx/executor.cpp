#include "ptx/executor.hpp"

#include <algorithm>
#include <bitset>
#include <cstring>
#include <memory>
#include <unordered_map>

#include "grid.hpp"
#include "machine.hpp"
#include "ptx/races.hpp"

namespace ptx {
namespace {

constexpr uint32_t WARP = 32, SECTOR = 32, PAGE = 1024, WORD = 4;

struct page {
    std::array<history, PAGE / WORD> words;
    std::bitset<PAGE / SECTOR> read, written;
};

// A warp's threads make one request when each reaches an instruction for the same time.
struct touch {
    uint64_t request, sector;
    bool operator<(const touch &other) const {
        return request != other.request ? request < other.request : sector < other.sector;
    }
};

} // namespace

struct execution {
    const kernel &code;
    const sim_grid &grid;
    const char *function;
    sim_kernel_counts counts{};
    bool broken = false;
    moment now{};

    std::unordered_map<uint64_t, std::unique_ptr<page>> pages;
    std::vector<char> shared, locals;
    std::vector<history> shared_words;
    std::vector<uint64_t> registers;
    std::vector<thread> threads;
    std::vector<int64_t> instructions; // of each thread of the block, over all its phases
    std::vector<uint32_t> visits;      // by the running thread, to each site
    std::vector<touch> touches;        // by the running warp
};

namespace {

char *refuse(execution &run, const char *fault) {
    sim::violate(std::string(run.function) + ": " + fault);
    run.broken = true;
    return nullptr;
}

// An aligned access lies within one word, or covers whole ones.
bool races(history *words, uint64_t offset, uint32_t size, use how, moment now) {
    const auto bytes = static_cast<uint8_t>(((1U << std::min(size, WORD)) - 1) << offset % WORD);
    bool found = false;
    for (uint64_t word = offset / WORD; word <= (offset + size - 1) / WORD; word++)
        found = words[word].races(how, now, bytes) || found;
    return found;
}

char *reach_global(execution &run, uint64_t address, uint32_t size, use how, uint32_t site) {
    char *at = reinterpret_cast<char *>(address); // NOLINT(performance-no-int-to-ptr)
    if (!sim::on_device(at, size))
        return refuse(run, "an access overruns its allocation");
    std::unique_ptr<page> &known = run.pages[address / PAGE];
    if (!known)
        known = std::make_unique<page>();
    if (races(known->words.data(), address % PAGE, size, how, run.now))
        return refuse(run, "threads race in global memory");
    const size_t sector = address % PAGE / SECTOR;
    known->read[sector] = known->read[sector] || how != use::write;
    known->written[sector] = known->written[sector] || how != use::read;
    run.touches.push_back({uint64_t{site} << 32 | run.visits[site]++, address / SECTOR});
    return at;
}

char *reach_within(execution &run, char *start, size_t bytes, uint64_t offset, uint32_t size) {
    if (offset >= bytes || size > bytes - offset)
        return refuse(run, "an access overruns shared, local or parameter memory");
    return start + offset;
}

char *reach_shared(execution &run, uint32_t offset, uint32_t size, use how) {
    char *at = reach_within(run, run.shared.data(), run.shared.size(), offset, size);
    if (at && races(run.shared_words.data(), offset, size, how, run.now))
        return refuse(run, "threads race in shared memory");
    return at;
}

void count_requests(execution &run) {
    std::sort(run.touches.begin(), run.touches.end());
    for (size_t i = 0; i < run.touches.size(); i++) {
        run.counts.requests += i == 0 || run.touches[i].request != run.touches[i - 1].request;
        run.counts.sectors += i == 0 || run.touches[i - 1] < run.touches[i];
    }
    run.touches.clear();
}

// Returns how many of its threads stopped at a barrier. A warp takes as long as its slowest thread.
uint32_t run_warp(execution &run, uint32_t first) {
    uint32_t waiting = 0;
    effort slowest{};
    for (uint32_t i = first; i < std::min(first + WARP, run.grid.threads) && !run.broken; i++) {
        thread &self = run.threads[i];
        std::fill(run.visits.begin(), run.visits.end(), 0);
        run.now.thread = static_cast<uint16_t>(i);
        self.work = {};
        waiting += run.code.run(self, &run.registers[i * run.code.registers]);
        run.instructions[i] += self.work.instructions;
        slowest = {std::max(slowest.instructions, self.work.instructions),
                   std::max(slowest.divisions, self.work.divisions),
                   std::max(slowest.fp64, self.work.fp64)};
    }
    run.counts.warp_instructions += static_cast<double>(slowest.instructions);
    run.counts.warp_divisions += static_cast<double>(slowest.divisions);
    run.counts.warp_fp64 += static_cast<double>(slowest.fp64);
    count_requests(run);
    return waiting;
}

// Returns whether another phase follows.
bool run_phase(execution &run) {
    uint32_t waiting = 0;
    run.now.phase++;
    for (uint32_t first = 0; first < run.grid.threads; first += WARP)
        waiting += run_warp(run, first);
    if (waiting == 0 || run.broken)
        return false;
    const auto is_elsewhere = [&](const thread &self) {
        return self.barrier != run.threads[0].barrier;
    };
    if (waiting < run.grid.threads ||
        std::any_of(run.threads.begin(), run.threads.end(), is_elsewhere))
        refuse(run, "only some threads of a block reached a barrier");
    return !run.broken;
}

void run_block(execution &run, uint32_t block) {
    const uint32_t size = run.grid.threads;
    run.shared.assign(run.code.shared_bytes, -1);
    run.shared_words.assign((run.code.shared_bytes + WORD - 1) / WORD, {});
    run.locals.assign(size * run.code.local_bytes, -1);
    run.instructions.assign(size, 0);
    run.threads.clear();
    for (uint32_t i = 0; i < size; i++)
        run.threads.push_back({&run,
                               i,
                               block,
                               size,
                               run.grid.blocks,
                               0,
                               {},
                               run.locals.data() + i * run.code.local_bytes});
    run.now.blocks_first_phase = run.now.phase + 1;
    while (run_phase(run)) {
    }
    for (const int64_t count : run.instructions) {
        run.counts.instructions += static_cast<double>(count);
        run.counts.longest_thread = std::max(run.counts.longest_thread, static_cast<double>(count));
    }
}

const kernel *find_kernel(const char *function) {
    const std::string mangled = std::to_string(std::strlen(function)) + function;
    for (const kernel &candidate : kernels)
        if (std::strstr(candidate.name, mangled.c_str()))
            return &candidate;
    return nullptr;
}

} // namespace

char *reach(thread &self, space where, uint64_t address, uint32_t size, use how, uint32_t site) {
    execution &run = *self.launch;
    if (where == space::generic && address < window(space::generic)) {
        where = static_cast<space>(address >> 60);
        address -= window(where);
    }
    if (address % size != 0)
        return refuse(run, "an access is misaligned");
    switch (where) {
    case space::shared: return reach_shared(run, static_cast<uint32_t>(address), size, how);
    case space::local: return reach_within(run, self.local, run.code.local_bytes, address, size);
    case space::param:
        return reach_within(run, const_cast<char *>(run.grid.parameter.data()),
                            run.grid.parameter.size(), address, size);
    default: return reach_global(run, address, size, how, site);
    }
}

void run_grid(const char *function, const sim_grid &grid) {
    const kernel *code = find_kernel(function);
    if (!code || code->param_bytes != grid.parameter.size()) {
        sim::violate(std::string(function) + " has no PTX that takes these arguments");
        return;
    }
    const int64_t sample = sim::control().sampled_blocks;
    const uint32_t count = sample > 0 && sample < grid.blocks ? sample : grid.blocks;
    const uint32_t first = (grid.blocks - count) / 2;
    execution run{*code, grid, function};
    run.registers.resize(grid.threads * code->registers);
    run.visits.resize(code->sites + 1);
    sim_run_on_host(grid, first + count, grid.blocks);
    for (uint32_t block = first; block < first + count && !run.broken; block++)
        run_block(run, block);
    sim_run_on_host(grid, 0, first);
    for (const auto &[number, used] : run.pages)
        run.counts.distinct_sectors +=
            static_cast<double>(used->read.count() + used->written.count());
    run.counts.threads = static_cast<double>(count) * grid.threads;
    sim::count_kernel(function, run.counts, static_cast<double>(grid.blocks) / count);
}

} // namespace ptx
