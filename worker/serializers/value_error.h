/* Describes what is wrong with a value, and where. The path is assembled while the recursion unwinds, so it
 * costs nothing until something fails. */
#ifndef TIDE_SERIALIZERS_VALUE_ERROR_H
#define TIDE_SERIALIZERS_VALUE_ERROR_H

#include <tidemill/value.h>

#define TIDE_COLD __attribute__((cold))

/* Between tide_value_error_begin and tide_value_error_end, the functions that return bool return false for a
 * failure. */
typedef struct tide_value_error {
    tide_error *error; /* may be NULL */
    tide_status status;
    bool path_is_cut;
    size_t path_size;
    char path[200]; /* filled from its end */
} tide_value_error;

static inline void tide_value_error_begin(tide_value_error *failure, tide_error *error)
{
    failure->error = error;
    failure->status = TIDE_OK;
    failure->path_is_cut = false;
    failure->path_size = 0;
}

TIDE_COLD bool tide_value_error_set(tide_value_error *failure, const char *format, ...) TIDE_PRINTF(2, 3);
TIDE_COLD bool tide_value_error_no_memory(tide_value_error *failure);
TIDE_COLD bool tide_value_error_too_deep(tide_value_error *failure, size_t max_depth);

/* "expected <what the format says>, found <the value>" */
TIDE_COLD bool tide_value_error_expected(tide_value_error *failure, const tide_value *found,
                                         const char *format, ...) TIDE_PRINTF(3, 4);

/* Each prepends one step to the path. */
TIDE_COLD bool tide_value_error_in_item(tide_value_error *failure, size_t index);
TIDE_COLD bool tide_value_error_in_member(tide_value_error *failure, const tide_value *key);

/* After a failure: puts the path in front of the message, and returns the status. */
TIDE_COLD tide_status tide_value_error_end(tide_value_error *failure);

TIDE_COLD tide_status tide_error_too_deep(tide_error *error, size_t max_depth);

/* The start of some text in quotes, with what would not print escaped. Returns `quoted`. */
#define TIDE_QUOTED_SIZE 96
const char *tide_quote(tide_bytes text, char quoted[TIDE_QUOTED_SIZE]);

#endif
