/* cmocka, after the standard headers that it expects its includer to provide. */
#ifndef TIDEMILL_TESTS_SUPPORT_TEST_H
#define TIDEMILL_TESTS_SUPPORT_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

/* TIDEMILL_TEST_CASES, a pattern with * and ?, makes any test program run only the cases that match. */
__attribute__((constructor)) static void select_test_cases(void)
{
    cmocka_set_test_filter(getenv("TIDEMILL_TEST_CASES")); /* NOLINT(concurrency-mt-unsafe): before main */
}

#endif
