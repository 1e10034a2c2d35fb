// Finding races. Blocks run one after another, and each a phase at a time, between its barriers.
// Two threads' accesses are ordered only if they are in one block and in different phases.
#ifndef CUDA_DOUBLE_PTX_RACES_HPP
#define CUDA_DOUBLE_PTX_RACES_HPP

#include <array>

#include "ptx/executor.hpp"

namespace ptx {

// Phases are numbered from 1, through the whole grid.
struct moment {
    uint32_t phase, blocks_first_phase;
    uint16_t thread;
};

// What a launch has done to four bytes of memory.
class history {
  public:
    // Records an access to the bytes in the mask; returns whether it races with an earlier one.
    bool races(use how, moment now, uint8_t bytes) {
        bool found = false;
        for (const use earlier : {use::read, use::write, use::atomic})
            if (earlier != how || how == use::write)
                found = found || of(earlier).is_unordered(now, bytes);
        of(how).add(now, bytes);
        return found;
    }

  private:
    struct accesses {
        static constexpr uint16_t SEVERAL = UINT16_MAX;
        uint32_t first_phase = 0, last_phase = 0;
        uint16_t last_thread = 0;
        uint8_t bytes = 0;

        bool is_unordered(moment now, uint8_t wanted) const {
            const bool by_another_block = first_phase < now.blocks_first_phase;
            const bool by_a_neighbour = last_phase == now.phase && last_thread != now.thread;
            return (bytes & wanted) != 0 && (by_another_block || by_a_neighbour);
        }

        void add(moment now, uint8_t touched) {
            if (bytes == 0)
                first_phase = now.phase;
            last_thread =
                last_phase == now.phase && last_thread != now.thread ? SEVERAL : now.thread;
            last_phase = now.phase;
            bytes |= touched;
        }
    };

    accesses &of(use how) {
        return uses[static_cast<size_t>(how)];
    }

    std::array<accesses, 3> uses;
};

} // namespace ptx

#endif
