// Device memory is one reserved region that the host may not read or write, so a stray access is
// a segmentation fault. Allocations lie apart in it, with guard bytes between them.
#include <algorithm>
#include <cstdlib>
#include <cstring>

#include <sys/mman.h>
#include <unistd.h>

#include "machine.hpp"

namespace sim {
namespace {

constexpr size_t REGION = size_t{32} << 30, GUARD = 256, PAGE = 4096;
constexpr char GUARD_BYTE = 0x5a;

struct block {
    size_t bytes;
    int device;
};
using blocks = std::map<char *, block>;

struct memory {
    char *region = static_cast<char *>(
        mmap(nullptr, REGION, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));

    blocks device, host;
};

memory &all() {
    static auto *state = new memory;
    return *state;
}

blocks::const_iterator find(const blocks &among, const void *address, size_t bytes) {
    auto found = among.upper_bound(const_cast<char *>(static_cast<const char *>(address)));
    if (found == among.begin())
        return among.end();
    --found;
    const auto offset = static_cast<size_t>(static_cast<const char *>(address) - found->first);
    return offset + bytes <= found->second.bytes ? found : among.end();
}

size_t padded(size_t bytes) {
    return (bytes + 2 * GUARD - 1) / GUARD * GUARD;
}

// Changes the access to one allocation's pages alone.
void protect(char *start, size_t bytes, int access) {
    const size_t lead = static_cast<size_t>(start - all().region) % PAGE;
    if (mprotect(start - lead, bytes + lead, access) != 0)
        std::abort();
}

} // namespace

void poison(void *address, size_t bytes) {
    std::memset(address, 0xff, bytes);
}

void unlock_device(bool open) {
    if (all().device.empty())
        return;
    const auto &[last, taken] = *all().device.rbegin();
    protect(all().region, static_cast<size_t>(last - all().region) + padded(taken.bytes),
            open ? PROT_READ | PROT_WRITE : PROT_NONE);
}

void *device_allocate(size_t bytes) {
    const pretending timed;
    if (control().device_bytes + static_cast<int64_t>(bytes) > control().memory)
        return nullptr;
    char *start = all().region + GUARD;
    for (const auto &[address, taken] : all().device) {
        if (start + padded(bytes) <= address)
            break;
        start = address + padded(taken.bytes);
    }

    protect(start, padded(bytes), PROT_READ | PROT_WRITE);
    poison(start, bytes);
    std::memset(start + bytes, GUARD_BYTE, GUARD);
    protect(start, padded(bytes), PROT_NONE);
    all().device[start] = {bytes, current_device()};
    control().allocations++;
    control().device_bytes += static_cast<int64_t>(bytes);
    control().most_device_bytes = std::max(control().most_device_bytes, control().device_bytes);
    return start;
}

bool device_free(void *address) {
    const auto found = all().device.find(static_cast<char *>(address));
    if (found == all().device.end())
        return false;
    char *guard = found->first + found->second.bytes;
    protect(guard, GUARD, PROT_READ);
    if (std::count(guard, guard + GUARD, GUARD_BYTE) != GUARD)
        violate("a kernel wrote past the end of an allocation");
    protect(guard, GUARD, PROT_NONE);
    control().device_bytes -= static_cast<int64_t>(found->second.bytes);
    all().device.erase(found);
    return true;
}

void *pinned_allocate(size_t bytes) {
    auto *start = static_cast<char *>(std::malloc(bytes));
    if (!start)
        return nullptr;
    all().host[start] = {bytes, 0};
    control().pinned_allocations++;
    control().pinned_bytes += static_cast<int64_t>(bytes);
    return start;
}

bool pinned_free(void *address) {
    if (all().host.erase(static_cast<char *>(address)) == 0)
        return false;
    std::free(address);
    return true;
}

bool on_device(const void *address, size_t bytes) {
    const auto found = find(all().device, address, bytes);
    return found != all().device.end() && found->second.device == current_device();
}

bool pinned(const void *address, size_t bytes) {
    return find(all().host, address, bytes) != all().host.end();
}

// Any mapped address but a live device allocation, so a freed device buffer counts too.
bool host_address(const void *address) {
    const auto number = reinterpret_cast<uintptr_t>(address);
    unsigned char resident = 0;
    char *page = const_cast<char *>(static_cast<const char *>(address)) - number % PAGE;
#ifdef __SANITIZE_ADDRESS__
    constexpr int LOWEST_BIT =
        45; // ASan maps all below, so counts and flags would pass for addresses
#else
    constexpr int LOWEST_BIT = 32;
#endif
    return number >> LOWEST_BIT != 0 && !on_device(address, 0) && mincore(page, 1, &resident) == 0;
}

range allocation_at(const void *address) {
    for (const blocks *among : {&all().device, &all().host}) {
        const auto found = find(*among, address, 0);
        if (found != among->end())
            return {found->first, found->second.bytes, true};
    }
    return {address, 0, false};
}

range operand(const char *name, const void *data, int64_t rows, int64_t cols, int64_t ld,
              size_t size, bool written, std::string &fault) {
    const int64_t span = rows > 0 && cols > 0 ? (cols - 1) * ld + rows : 0;
    if (rows < 0 || cols < 0)
        fault = std::string(name) + " has a negative size";
    else if (ld < std::max<int64_t>(rows, 1))
        fault = std::string(name) + " has a wrong leading dimension";
    else if (span > control().operand_limit)
        fault = std::string(name) + " spans too many elements";
    else if (!on_device(data, static_cast<size_t>(span) * size))
        fault = std::string(name) + " is not within device memory";
    return {data, static_cast<size_t>(span) * size, written};
}

} // namespace sim
