/* The global tests, in the order in which results show them: the first that ran leads. */
#ifndef MX_STUDY_TEST_TABLE_H
#define MX_STUDY_TEST_TABLE_H

#include "mediation/global_test.h"

enum { MX_MOST_TESTS = 4 };

extern const mx_test *const mx_tests[];
extern const int mx_test_count;

/* Which tests to run, by their place in the table. */
typedef struct {
    bool has[MX_MOST_TESTS];
} mx_test_set;

/* Its place in the table, or MX_UNSET. */
int mx_find_test(const char *name);

/* The place of the test whose statistic the permutations use. */
int mx_permuted_test(void);

#endif
