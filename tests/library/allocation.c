/* Fails each allocation in turn. The linker sends the library's calls of malloc here. */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "scenarios.h"

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void __real_free(void *block);

static atomic_llong calls, live;
static long long fail_at;

long long allocations_so_far(void) {
    return calls;
}

static bool refused(void) {
    return ++calls == fail_at;
}

static void *counted(void *block) {
    live += block != NULL;
    return block;
}

void *__wrap_malloc(size_t size) {
    return refused() ? NULL : counted(__real_malloc(size));
}
void *__wrap_calloc(size_t count, size_t size) {
    return refused() ? NULL : counted(__real_calloc(count, size));
}
void *__wrap_realloc(void *old, size_t size) {
    return !old ? __wrap_malloc(size) : refused() ? NULL : __real_realloc(old, size);
}

void __wrap_free(void *block) {
    live -= block != NULL;
    __real_free(block);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static maxie_status play_in_own_context(const scenario *plan, double *value) {
    maxie_context *outer = context;
    maxie_status status = maxie_context_create(&context);
    if (status == MAXIE_OK)
        status = play(plan, value);
    CU_ASSERT(status == MAXIE_OK || strstr(maxie_message(context), "memory"));
    maxie_context_free(context);
    context = outer;
    return status;
}

static void fail_each_allocation_of(const scenario *plan) {
    double expected = 0, value = 0;
    calls = 0;
    CU_ASSERT_EQUAL_FATAL(play_in_own_context(plan, &expected), MAXIE_OK);
    const long long total = calls, before = live;
    long long refusals = 0;
    for (long long k = 1; k <= total; k++) {
        calls = 0;
        fail_at = k;
        const maxie_status status = play_in_own_context(plan, &value);
        fail_at = 0;
        refusals += status == MAXIE_ERROR_MEMORY;
        if (status == MAXIE_OK)
            NEAR(value, expected, 1e-12);
        else if (status != MAXIE_ERROR_MEMORY)
            printf("\n%s: allocation %lld gave status %d", plan->name, k, status);
        CU_ASSERT(status == MAXIE_OK || status == MAXIE_ERROR_MEMORY);
        CU_ASSERT_EQUAL_FATAL(live, before);
    }
    /* Not every failure shows: a JSON text that fails to parse is parsed once more. */
    CU_ASSERT(10 * refusals > total);
    printf("\n    %s: %lld allocations", plan->name, total);
}

static void no_failed_allocation_leaks_or_crashes(void) {
    json_set_alloc_funcs(__wrap_malloc, __wrap_free);
    for (int index = 0;; index++) {
        const scenario plan = scenario_number(index);
        if (!plan.name)
            break;
        fail_each_allocation_of(&plan);
    }
}

CU_TestInfo allocation_tests[] = {TEST(no_failed_allocation_leaks_or_crashes), CU_TEST_INFO_NULL};
