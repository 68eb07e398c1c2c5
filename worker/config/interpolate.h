/* Substitutes ${VAR}, ${VAR:-default} and ${file:/path} in one value. Results are not expanded again. */
#ifndef TIDE_CONFIG_INTERPOLATE_H
#define TIDE_CONFIG_INTERPOLATE_H

#include "base/buffer.h"

/* Set the first two fields and zero the rest. The buffers are appended to. */
typedef struct tide_interpolation {
    const char *const *variables; /* "NAME=value", ended by NULL */
    /* tide_text_file_read, or a stand-in for it. */
    tide_status (*read_file)(const char *path, size_t limit, tide_buffer *text, tide_error *error);
    tide_buffer value;
    tide_buffer secrets;  /* the parts from a file or a secret-looking variable, each ended by a NUL */
    tide_buffer problems; /* empty if all went well; quotes nothing but names of variables and files */
    tide_buffer warnings; /* about files that were used as they are */
    size_t blank_files;   /* how many were empty or missing */
} tide_interpolation;

/* False when memory runs out. */
bool tide_interpolate(tide_interpolation *interpolation, const char *text);
void tide_interpolation_free(tide_interpolation *interpolation);

/* NULL if it is not set. */
const char *tide_variable_find(const char *const *variables, tide_bytes name);

#endif
