/* A duration or a size is never negative, and a number is the one that the C library reads. */
#include "config/scalar.h"
#include "fuzz/fuzz.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size);
    tide_scalar scalar;
    if (!tide_scalar_parse(TIDE_OPTION_DURATION, text, &scalar))
        REQUIRE(scalar.integer >= 0);
    if (!tide_scalar_parse(TIDE_OPTION_SIZE, text, &scalar))
        REQUIRE(scalar.integer >= 0);
    if (!strchr(text, '_') && !tide_scalar_parse(TIDE_OPTION_INT, text, &scalar))
        REQUIRE((double)scalar.integer == strtod(text, NULL));
    if (!strchr(text, '_') && !tide_scalar_parse(TIDE_OPTION_NUMBER, text, &scalar))
        REQUIRE(fabs(scalar.number - strtod(text, NULL)) <= fabs(scalar.number) * 1e-14 + 1e-280);
    free(text);
    return 0;
}
