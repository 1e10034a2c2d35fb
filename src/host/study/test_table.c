#include "study/test_table.h"

#include "omnibus/omnibus.h"

const mx_test *const mx_tests[] = {&mx_omnibus, &mx_cosine_test, &mx_iut};
const int mx_test_count = MX_COUNT(mx_tests);
_Static_assert(MX_COUNT(mx_tests) <= MX_MOST_TESTS, "raise MX_MOST_TESTS");

int mx_find_test(const char *name) {
    for (int t = 0; t < mx_test_count; t++)
        if (mx_same(mx_tests[t]->name, name))
            return t;
    return MX_UNSET;
}

int mx_permuted_test(void) {
    return mx_find_test(mx_cosine_test.name);
}
