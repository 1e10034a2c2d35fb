/* What can run on this machine, and whether it gives the reference's answers. */
#ifndef MX_SELFTEST_SELFTEST_H
#define MX_SELFTEST_SELFTEST_H

#include "study/result.h"

MX_STATUS mx_devices(maxie_context *context, mx_origin origin, maxie_result **result);
MX_STATUS mx_selftest(maxie_context *context, mx_origin origin, mx_device_choice device,
                      maxie_result **result);

#endif
