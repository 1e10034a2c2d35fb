// The plug-in's launches, sent to the translation of what nvcc made of its kernels.
#include <map>

#include "launch.hpp"
#include "ptx/executor.hpp"

#include "device/kernels.cu" // NOLINT(bugprone-suspicious-include)

#define ITEM_KERNEL(constant, type, function) \
    {reinterpret_cast<const void *>(for_each_item<type, function>), #function},
#define BLOCK_KERNEL(constant, type, function) \
    {reinterpret_cast<const void *>(for_each_block<type, function>), #function},

void sim_run_grid(const sim_grid &grid) {
    static const std::map<const void *, const char *> names = {MX_KERNELS(ITEM_KERNEL)
                                                                   MX_BLOCK_KERNELS(BLOCK_KERNEL)};
    ptx::run_grid(names.at(grid.kernel), grid);
}
