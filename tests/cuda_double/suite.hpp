// The main function of a program that is one suite of CUnit tests.
#ifndef MX_CUDA_DOUBLE_SUITE_HPP
#define MX_CUDA_DOUBLE_SUITE_HPP

#include <CUnit/Basic.h>

#define TEST(name) \
    { #name, name }

inline int run_suite(const char *name, CU_TestInfo *tests) {
    CU_SuiteInfo suites[] = {{name, nullptr, nullptr, nullptr, nullptr, tests}, CU_SUITE_INFO_NULL};
    if (CU_initialize_registry() != CUE_SUCCESS || CU_register_suites(suites) != CUE_SUCCESS)
        return 2;
    CU_basic_run_tests();
    const bool passed = CU_get_number_of_failures() == 0 && CU_get_number_of_asserts() > 0;
    CU_cleanup_registry();
    return passed ? 0 : 1;
}

#endif
