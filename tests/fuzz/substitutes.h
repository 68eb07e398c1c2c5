/* Variables and files for the fuzzers, which must not reach the real ones. */
#ifndef TIDE_TESTS_FUZZ_SUBSTITUTES_H
#define TIDE_TESTS_FUZZ_SUBSTITUTES_H

#include "config/interpolate.h"

/* Only the file "x" exists. */
static inline tide_status read_pretend_file(const char *path, size_t limit, tide_buffer *text,
                                            tide_error *error)
{
    (void)limit;
    if (strcmp(path, "x") != 0)
        return tide_error_set(error, TIDE_NOT_FOUND, "system", "there is none");
    tide_buffer_add_text(text, "content\n");
    return TIDE_OK;
}

static inline tide_interpolation pretend_substitutes(void)
{
    static const char *const variables[] = {"A=a: ${B}", "E=", "TOKEN=secret", NULL};
    return (tide_interpolation){.variables = variables, .read_file = read_pretend_file};
}

#endif
