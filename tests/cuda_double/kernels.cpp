// The plug-in's own kernels, compiled for the host.
#include "launch.hpp"

#include "device/kernels.cu" // NOLINT(bugprone-suspicious-include)

void sim_run_grid(const sim_grid &grid) {
    sim_run_on_host(grid, 0, grid.blocks);
}
