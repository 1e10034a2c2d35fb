// The plug-in's own kernels, compiled for the host.
#include "launch.hpp"

#include "device/kernels.cu" // NOLINT(bugprone-suspicious-include)
