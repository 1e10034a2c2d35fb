/* Usage: library_tests SUITE [DEVICE [PLUGIN]] */
#include <stdlib.h>

#include "support.h"

extern CU_TestInfo kernels_tests[], sweep_kernels_tests[], space_tests[];

#define SUITE(name) \
    { #name, NULL, NULL, start_test, end_test, name##_tests }

int main(int argc, char **argv) {
    CU_SuiteInfo suites[] = {SUITE(checkers),      SUITE(api),   SUITE(tails),
                             SUITE(allocation),    SUITE(cuda),  SUITE(kernels),
                             SUITE(operations),    SUITE(edges), SUITE(properties),
                             SUITE(permutations),  SUITE(size),  SUITE(simulation),
                             SUITE(sweep_kernels), SUITE(space), CU_SUITE_INFO_NULL};
    if (argc < 2 || setenv("MAXIE_CUDA_PLUGIN", argc > 3 ? argv[3] : SIM_PLUGIN, 1) != 0)
        return 2;
    device = mx_same(argv[1], "cuda") ? "cuda" : "cpu";
    if (argc > 2)
        device = argv[2];
    if (CU_initialize_registry() != CUE_SUCCESS || CU_register_suites(suites) != CUE_SUCCESS ||
        !CU_get_suite(argv[1]))
        return 2;
    CU_basic_set_mode(CU_BRM_VERBOSE);
    CU_basic_run_suite(CU_get_suite(argv[1]));
    const bool passed = CU_get_number_of_failures() == 0 && CU_get_number_of_asserts() > 0;
    CU_cleanup_registry();
    return passed ? 0 : 1;
}
