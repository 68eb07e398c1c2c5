/* What the text of a value means, by its option's type. The same in every locale, and never rounded. */
#ifndef TIDE_CONFIG_SCALAR_H
#define TIDE_CONFIG_SCALAR_H

#include <tidemill/blueprint.h>

typedef struct tide_scalar {
    int64_t integer; /* 0 or 1, an integer, milliseconds or bytes */
    double number;
} tide_scalar;

/* Whether the type is a boolean or some kind of number. */
bool tide_type_is_scalar(tide_option_type type);

/* For a type that is scalar. Returns NULL, or else what was expected, to follow "expected". */
const char *tide_scalar_parse(tide_option_type type, const char *text, tide_scalar *scalar);

bool tide_scalar_in_range(const tide_option *option, tide_scalar scalar);

/* The position of `text` among the option's choices, case aside, or -1. */
int tide_option_choice(const tide_option *option, const char *text);

#endif
